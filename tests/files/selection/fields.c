// Each machine takes its own form of a scaled field, and of a product.
//> case x86_64: --target x86_64
//> function field
//> check andl $4080
//> not shl
//> case aarch64: --target aarch64
//> function field
//> instructions 3
//> case riscv64: --target riscv64
//> function masked
//> instructions 3
//> function hash
//> count 5 lbu
char *field(char *base, unsigned word) { return base + ((word >> 16) & 0xff) * 16ul; }
unsigned long masked(unsigned long x) { return (x & 0xfffff) << 3; }
struct __attribute__((packed)) anywhere { unsigned long word; };
unsigned long hash(const struct anywhere *p) { return p->word * 0x123456789000000; }
