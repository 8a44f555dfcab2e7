// What `share` computes once, drops and moves. Selection makes an address anew in each block.
//> options --target x86_64
//> schedule
//> | promote
//> | simplify
//> | select
//> | share

void call(void);
#define USE *p = &outside; if (!*p) return
#define TEN(x) x x x x x x x x x x

// A wide address is shared with the nearest one that stays, and not across a call.
extern int outside;
//> function addresses
//> count 2 outside@GOTPCREL
void addresses(int *volatile *p) {
    USE; USE; USE;
    call();
    USE;
}

//> function far
//> count 2 outside@GOTPCREL
void far(int *volatile *p, int *q) { USE; TEN(TEN(*p = q; *p = q;)) USE; }

// Both quotient and remainder come from one instruction, which is dear enough to outlast a call.
//> function divided
//> count 1 divq
void divided(volatile unsigned long *p, unsigned long x, unsigned long y) { *p = x / y; call(); *p = x % y; }

// The two divisions are alike, but neither block dominates the other.
//> function either
//> count 2 divq
unsigned long either(unsigned long x, unsigned long y, int c) { return c ? x / y : x % y; }

// Each load of an argument has its own address, so none stays in a register across the call.
//> function on_the_stack
//> count 2 leaq
long on_the_stack(long a, long b, long c, long d, long e, long f, long g, long h) { return g * h; }

// The step moves below the use of the old value, so no copy is needed.
//> loop stepped
//> not movq %r{{[a-z0-9]+}}, %r
void stepped(volatile long *p, long n) {
    long i = 0;
    do {
        long old = i++;
        p[old] = n;
    } while (i < n);
}
