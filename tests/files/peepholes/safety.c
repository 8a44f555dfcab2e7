// What a rule does not state is kept: order, side effects, upper bits. Every rule here is right.
//> options --disable combine

//> case pairs: --target aarch64 --rules ../../../examples/peepholes.rules
//> function apart
//> count 1 ldp
//> function across_store
//> not ldp
//> function volatiles
//> not ldp
//> function too_far
//> not ldp

//> case neighbours: --target aarch64
//> rules
//> | peephole next-word: r <- load.i64(a); s <- load.i64(add(a, 8))
//> |     => r <- load(a), s <- load(add(a, 8))  if !mentions(a, r), r != s
//> function further
//> count 1 ldp
//> function too_far
//> not ldp

// A copy of an int to itself also clears the upper half.
//> case upper-bits: --target x86_64
//> rules
//> | peephole narrow-copy: r <- r => nothing
//> function widened
//> count 1 movl %eax, %eax

// There is no such instruction, so nothing is emitted for it.
//> case no-instruction: --target riscv64
//> rules
//> | peephole fold-load: r <- load(a); s <- add(x, r) => s <- add(x, load(a))
//> |     if dead(r) || r == s, !mentions(x, r)
//> function sum
//> count 1 ld
//> count 1 add

// Once the comparison has set the flags, zero can no longer be made by `xorl`.
//> case flags: --target x86_64
//> rules
//> | peephole zero-late: r <- 0; flags <- compare(x, y) => flags <- compare(x, y); r <- 0
//> |     if !mentions(x, r), !mentions(y, r)
//> function below
//> check cmp
//> next movl $0

//> case branch: --target x86_64
//> rules
//> | peephole exclusive: flags <- compare(x, 9); br(C(flags), L, _)
//> |     => flags <- compare(x, N); br(D(flags), L, _)  if dead(flags)
//> |     for (C, D, N) in (sgt, sge, 10), (sle, slt, 10)
//> function small
//> check cmpl $10

//> case endless: --target x86_64
//> rules
//> | peephole grow: r <- add(r, #k) => r <- add(r, k + 1); r <- add(r, -1)
//> warning rule `grow` kept applying until the budget ran out
//> function bump
//> instructions 10..40

//> case pairs, neighbours, upper-bits, flags, branch, endless, no-instruction
//> run simulated
//> prints
//> | 3 1 -1 3 4294967295 4 0 7 0 5 35 10
struct pair { long a, b; };
#define KEEP __attribute__((noinline))
int printf(const char *, ...);
KEEP long apart(struct pair *p, long x) { long a = p->a * x; return a + p->b; }
KEEP long across_store(struct pair *p, long *q) { long a = p->a; *q = 0; return a - p->b; }
KEEP long volatiles(volatile struct pair *p) { return p->a - p->b; }
KEEP long further(long *p) { return p[1] * p[2]; }
KEEP long too_far(long *p) { return p[0] + p[2]; }
KEEP unsigned long widened(unsigned long x, unsigned long y) { return (unsigned)(x / y); }
KEEP long sum(long x, long *p) { return x + *p; }
KEEP int below(int x, int y, int z) { return x < y ? 0 : z; }
KEEP int small(int x, int *p) { if (x > 9) return *p; return 0; }
KEEP int bump(int x, int y) { return x * y + 5; }

int main(void) {
    struct pair p = {1, 2}, q = {1, 2};
    long three[] = {1, 5, 2};
    int one = 5;
    printf("%ld %ld %ld %ld %lu %ld %d %d %d %d %d %ld\n", apart(&p, 1), across_store(&q, &q.b), volatiles(&p),
           too_far(three), widened(-1, 1), sum(3, three), below(1, 2, 7), below(2, 1, 7),
           small(9, &one), small(10, &one), bump(5, 6), further(three));
}
