// Tail calls, and frames that only some ways through a function build.
//> case x86_64: --target x86_64
//> function forwards
//> check jmp other@PLT
//> not call
//> function through
//> check pop
//> check jmp *
//> function lends
//> check call use@PLT
//> function early
//> check {{^}}j
//> check %rsp
//> check call other@PLT
//> case aarch64: --target aarch64
//> function forwards
//> check b other
//> function early
//> check {{^}}{{cbn?z|b\.}}
//> check [sp
//> case riscv64: --target riscv64
//> function forwards
//> check jump other
//> case off: --target x86_64 --disable tail-calls,shrink-wrap
//> function forwards
//> check call other@PLT
//> function early
//> check %rsp
//> check {{^}}j
int other(int);
void use(int *);

int forwards(int x) { return other(x + 1); }

int through(int (*next)(int), int x) { return next(other(x)); }

void lends(int x) { use(&x); }

int early(int *p, int x) {
  if (!p) return x;
  return other(*p) + x;
}
