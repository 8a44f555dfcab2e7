// clang reaches a packed run of bit-fields as one integer, however long it is.
//> run
//> prints
//> | -5 536870911 -268435456 77 -1 1000000
//> | -6 536870911 -268435455 77 0 999999
//> case O0: -O0
//> case O2: -O2
//> case riscv64: --target riscv64
int printf(const char *, ...);
#pragma pack(1)
struct run { int a : 29; unsigned b : 29; int c : 29; unsigned d : 22; int e : 30; long long f : 58; };
struct run run = {-5, 536870911, -268435456, 77, -1, 1000000};

void show(void) { printf("%d %d %d %d %d %lld\n", run.a, run.b, run.c, run.d, run.e, (long long)run.f); }

int main(void) {
  show();
  run.a--, run.c++, run.e++, run.f--;
  show();
}
