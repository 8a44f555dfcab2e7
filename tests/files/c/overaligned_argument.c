// An argument that is more aligned than the stack is still where va_arg looks for it.
//> options --target x86_64
//> run
//> case O0: -O0
//> case O2: -O2
#include <stdarg.h>

struct __attribute__((aligned(64))) wide { long a, b, c; };

__attribute__((noinline)) static long sum(int count, ...) {
  va_list list;
  long total = 0;
  va_start(list, count);
  while (count--) total += va_arg(list, struct wide).c;
  va_end(list);
  return total;
}

// Each level of recursion leaves the stack at another distance from a multiple of 64.
__attribute__((noinline)) static int right_at_every_depth(int depth) {
  struct wide first = {1, 2, depth}, second = {4, 5, 6};
  return sum(2, first, second) == depth + 6 && (depth == 0 || right_at_every_depth(depth - 1));
}

int main(void) { return !right_at_every_depth(4); }
