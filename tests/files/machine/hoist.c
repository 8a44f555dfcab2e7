// What leaves a loop. These constants are too wide for an immediate, so selection makes them in each block.
//> options --target x86_64

#define A 0x1111111111111111
#define B 0x2222222222222222
#define C 0x3333333333333333
#define OFTEN(k) if (*p) *p = k
void call(void);

//> case roomy
//> schedule
//> | promote
//> | simplify
//> | select
//> | hoist

// It leaves both loops, and one stands for the two.
//> function nested
//> count 1 movabsq
//> loop nested
//> not movabsq
void nested(volatile long *p, long n) {
    for (long i = 0; i < n; i++)
        for (long j = 0; j < n; j++) { *p = A; if (*p) *p = j ^ A; }
}

//> loop calling
//> check movabsq
void calling(volatile long *p, long n) { do { *p = A; call(); } while (--n); }

// The product needs its constant, which leaves with it. What depends on the counter stays.
//> loop chain
//> count 1 imulq
//> not movabsq
void chain(volatile long *p, long x, long n) { do { *p = x * A; *p = n * n + x; } while (--n); }

// What depends on a load stays, though its own block has no parameter.
//> loop loaded
//> check imulq
void loaded(volatile long *p, long n) { do { long x = *p; *p = x * x; } while (--n); }

// The constant is overwritten by its user, so a copy would be no better.
//> loop overwritten
//> check movl $5
void overwritten(volatile long *p, long n) { do *p = 5 - n; while (--n); }

// Extending the product is cheaper than a copy, but with the product it is worth one.
//> loop dear_chain
//> not imul
void dear_chain(volatile long *p, long x, long n) { do *p = (x * x & 0xffffffff) - n; while (--n); }

// The fourth level of loops is left alone.
//> loop deep
//> count 1 movabsq
#define LOOP(i) for (long i = 0; i < n; i++)
void deep(volatile long *p, long n) { LOOP(i) LOOP(j) LOOP(k) LOOP(l) *p = A; }

// Of 15 registers, this loop needs 4: `p`, `x`, the counter and a constant.
// What it leaves for afterwards counts only where it is made.
long crowded(volatile long *p, long x, long n) {
    long last;
    do { last = *p; OFTEN(A); OFTEN(B); OFTEN(B); OFTEN(B); OFTEN(C); OFTEN(C); *p = x; } while (--n);
    return last;
}

//> case one-to-spare
//> schedule
//> | promote
//> | simplify
//> | select
//> | hoist reserve=10
//> loop crowded
//> count 1 $1229782938247303441
//> not $2459565876494606882
//> count 2 $3689348814741910323

//> case two-to-spare
//> schedule
//> | promote
//> | simplify
//> | select
//> | hoist reserve=9
//> loop crowded
//> count 1 movabsq
