// What the combiner makes of x86-64 code.
//> options --target x86_64
int a, b;
void use(int);

// Davidson and Fraser 3.2: one division gives both results, in either order.
//> function both
//> count 1 div
//> not mul
void both(int n, int d) { a = n / d; b = n % d; }

//> function remainder_first
//> count 1 div
//> not mul
void remainder_first(unsigned n, unsigned d) { b = n % d; if (a) a = n / d; }

// A remainder is not free where the quotient comes from a multiplication.
//> function by_ten
//> not div
void by_ten(unsigned n) { a = n / 10; b = n % 10; }

// The flags are set on the way.
//> function masked
//> not test
//> not cmp
void masked(int x, int y) { x &= y; if (x < 0) a = x; }

// After an addition they tell only whether the result is zero.
//> function summed
//> check {{^(test|cmp)}}
void summed(unsigned x, unsigned y) { int sum = x + y; if (sum > 0) a = sum; }

// One comparison serves two branches.
//> function three_ways
//> count 1 cmp
void three_ways(int x, int y) { if (x < y) use(1); else if (x > y) a = 2; }

// Stack arguments are addressed directly.
//> function eighth
//> count 2 (%rsp)
//> not lea
long eighth(long p, long q, long r, long s, long t, long u, long v, long w) { return v - w; }

// A volatile access stays as it is.
//> function twice
//> count 2 movl (%rdi)
//> count 2 {{^movl %.*, \(%rdi\)}}
void twice(volatile int *p) { *p += 1; *p += 1; }

// A load stays above a store that may overlap it.
//> function exchange
//> check (%rdi),
//> check {{, \(%rsi\)$}}
int exchange(int *p, int *q, int x) { int old = *p; *q = 0; return old + x; }

// Constants and addresses leave a loop.
//> loop hash
//> not movabs
//> not (%rip)
extern unsigned char text[];
unsigned long hash(unsigned long h) { for (long i = 0; text[i]; i++) h = (h ^ text[i]) * 0x100000001b3; return h; }

// But they are not kept across a call.
//> loop calling
//> check movabs
int more(unsigned long);
void calling(unsigned long h) { while (more(h *= 0x100000001b3)) {} }
