// An operator from a file of rules serves a description, and its cost decides whether `saturate`
// keeps it. The machine has the last word.
//> options --target inputs/user.machine
//> rules
//> | define half(x) = lshr(x, 1)
//> | operator average(a, b) = add(and(a, b), half(xor(a, b)))
//> | rule small: half(add(x @ zext(_.i32), y @ zext(_.i32))) => average(x, y)
//> case cheap
//> check avgu
//> case dear
//> rules
//> | cost average = 9
//> check avgu
//> emit ir
//> not xor
unsigned long mean(unsigned a, unsigned b) { return ((unsigned long)a + b) >> 1; }
