// The papers' derivations on the papers' machines.
int c, i;
void use(int *);

//> case pdp11: --target pdp11
//> case vax: --target vax

// Davidson 5.2.2; Fraser and Wendt.
//> case pdp11
//> function increment
//> expect
//> | inc @#c.i
//> | rts pc
//> case vax
//> function increment
//> expect
//> | incl @#c.i
//> | rsb
void increment(void) { i = i + 1; }

// Davidson 2.1: the move sets the condition codes. A `tst` of the stack only moves its pointer.
//> case pdp11, vax
//> function condition
//> check {{^movl? @#c.c, @#c.i}}
//> next {{^b(ne|eq)}}
void condition(void) { i = c; if (i == 0) use(0); }

// Both pointers are stepped by the move, whose codes end the loop.
//> loop copy
//> check {{^movb \(r\d\)\+, \(r\d\)\+$}}
//> instructions 2
void copy(char *to, const char *from) { while ((*to++ = *from++)) {} }

//> loop backward
//> check {{^addl?2? -\(r\d\), r\d$}}
int backward(const int *start, const int *end) { int sum = 0; do sum += *--end; while (end != start); return sum; }

// Memory to memory.
//> function accumulate
//> check {{^addl?2? @#c.c, @#c.i}}
//> instructions 2
void accumulate(void) { i += c; }
