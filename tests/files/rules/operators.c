// A declared operator is one unit to extraction, and descriptions and rules share it.
//> rules
//> | rule intrinsic: call("mean", x, y) => average(x, y)
//> | rule by-halves: add(add(lshr(x, 1), lshr(y, 1)), and(and(x, y), 1)) => average(x, y)
//> | rule by-or: average(x, y) => sub(or(x, y), sub(xor(x, y), lshr(xor(x, y), 1)))
//> case in-the-description: --target inputs/average.machine
//> function called
//> check avgu
//> instructions 2
//> function spelled
//> check avgu
//> instructions 2
typedef unsigned long word;
word mean(word, word);
word called(word a, word b) { return mean(a, b); }
word spelled(word a, word b) { return (a >> 1) + (b >> 1) + (a & b & 1); }
