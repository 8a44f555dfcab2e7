// Selection knows which extensions will be dropped, and moves one out of a loop's way.
//> case loaded: --target aarch64
//> function tag
//> not uxtb
//> check cmp {{[wx]\d+}}, 3
//> case carried: --target x86_64
//> loop walk
//> not movl %e
//> case native
//> run native
//> case simulated: --target x86_64
//> run simulated
int tag(unsigned char *p, int *q) {
  unsigned char c = *p;
  if (c == 3) { q[0] = 1; return 0; }
  if (c == 19) { q[1] = 2; return 5; }
  return q[2];
}

__attribute__((noinline)) long walk(unsigned long start, const unsigned short *next, long sum) {
  unsigned at = start;
  do {
    sum += at;
    at = next[at];
  } while (at);
  return sum;
}

int main(void) {
  static const unsigned short next[] = {0, 3, 1, 0};
  volatile unsigned long start = 0xdead00000002;
  return walk(start, next, 0) != 6;
}
