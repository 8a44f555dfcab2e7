// A machine that needs its accesses aligned reaches the members of a packed structure in parts.
// The simulator stops at a misaligned access.
//> run simulated
//> case riscv64: --target riscv64
//> case riscv64-O0: --target riscv64 -O0
//> case pdp11: --target pdp11
struct __attribute__((packed)) record { char tag; short small; long large; long long huge; };
struct record records[2] = {{1, -2, 0x12345678, 0x1122334455667788}};

__attribute__((noinline)) void step(struct record *to, volatile struct record *from) {
  to->small = from->small - 1;
  to->large = from->large + 1;
  to->huge = from->huge + 1;
}

int main(void) {
  step(&records[1], &records[0]);
  return records[1].small != -3 || records[1].large != 0x12345679 || records[1].huge != 0x1122334455667789;
}
