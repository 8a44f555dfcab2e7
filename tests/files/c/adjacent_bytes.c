// Accesses of adjacent bytes become one, where the machine allows any alignment.
//> run
//> prints
//> | 1020304 807060504030201 102 bbaa0304 ff020304 1
//> case x86_64: --target x86_64
//> function big
//> count 1 (%rdi)
//> check bswap
//> function little
//> instructions 2
//> function put
//> count 1 (%rdi)
//> function clear
//> count 1 (%rdi)
//> function interrupted
//> not bswap
//> not rol
//> case off: --target x86_64 --disable merge-accesses
//> function big
//> count 4 (%rdi)
//> case riscv64: --target riscv64
//> function big
//> count 4 lbu
typedef unsigned char byte;
typedef unsigned long word;
int printf(const char *, ...);
#define KEPT __attribute__((noinline))

KEPT unsigned big(const byte *p) { return (unsigned)p[0] << 24 | p[1] << 16 | p[2] << 8 | p[3]; }

KEPT word little(const byte *p) {
  return p[0] + ((word)p[1] << 8) + ((word)p[2] << 16) + ((word)p[3] << 24) + ((word)p[4] << 32) +
         ((word)p[5] << 40) + ((word)p[6] << 48) + ((word)p[7] << 56);
}

KEPT void put(byte *p, unsigned x) { p[0] = x >> 8, p[1] = x; }

KEPT void clear(byte *p) { p[1] = 2, p[0] = 255, p[2] = 3, p[3] = 4; }

// The store may change the second byte, or find the first one already read.
KEPT unsigned interrupted(const byte *p, byte *q) {
  unsigned high = p[0];
  *q = 2;
  return high << 8 | p[1];
}

int main(void) {
  byte bytes[8] = {1, 2, 3, 4, 5, 6, 7, 8};
  printf("%x %lx ", big(bytes), little(bytes));
  printf("%x ", interrupted(bytes, bytes));
  put(bytes, 0xccbbaa);
  printf("%x ", big(bytes));
  clear(bytes);
  printf("%x %d\n", big(bytes), bytes[4] == 5);
}
