// With few registers, those that carry arguments are not allocated, but a call still changes them.
//> options --target x86_64 --registers 6 --regalloc backtracking
//> run
void *memset(void *, int, unsigned long);
char buffer[64];
__attribute__((noinline)) char *cleared(char *bytes, int byte, unsigned long count) {
  memset(bytes, byte, count);
  return bytes;
}
__attribute__((noinline)) long forget(long a) { return *cleared(buffer, 7, a) + a; }
__attribute__((noinline)) long kept(long a) { return forget(a) + a; }
int main(void) { return kept(5) != 17; }
