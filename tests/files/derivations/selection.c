// What the papers on peephole code generation derive by hand.
//> options --target x86_64
int a, b, c, i;
void use(int *);

// Davidson and Fraser 3.2: one load of c, one addition.
//> function common
//> count 1 c(%rip)
//> count 1 {{^(add|lea)}}
void common(void) { a = c + 3; b = c + 3; }

// Davidson 5.2.2: one instruction, and the return.
//> function increment
//> check {{^(add|inc)l .*}}i(%rip)
//> instructions 2
void increment(void) { i = i + 1; }

// Fraser and Wendt: one load with a scaled index.
//> function scaled_index
//> expect
//> | movl (%rdi,%rsi,4), %eax
//> | ret
int scaled_index(int *v, long k) { return v[k]; }

// Pfenning 2: only the dominating multiplication is left.
//> function dominated
//> count 1 imul
//> check imul
//> check {{^j}}
int dominated(int x, int y, int k) { a = x * y; if (k) use(0); return x * y; }
