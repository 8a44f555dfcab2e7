/* Large and moving frames, thread-local and atomic variables, and jump tables. */
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void (*volatile touch)(void *, int, size_t) = (void (*)(void *, int, size_t))memset;

/* More values than registers live across the calls, so that spills lie beyond the array. */
#define MANY(DO) DO(0) DO(1) DO(2) DO(3) DO(4) DO(5) DO(6) DO(7) DO(8) DO(9) DO(10) DO(11) DO(12) DO(13) DO(14) DO(15)
#define DEFINE(n) long x##n = seed * (seed + n); double y##n = seed / (n + 1.0);
#define USE(n) sum = sum * 3 + x##n + (long)(y##n * (sum & 7));
#define FRAME(name, size, ...) \
  __attribute__((noinline)) static long name(long seed, long b, long c, long d, long e, long f, long g, long h, long last, ...) { \
    va_list list; \
    va_start(list, last); \
    MANY(DEFINE) \
    __VA_ARGS__ char bytes[size]; \
    long after[600]; \
    touch(bytes, 1, sizeof bytes), touch(after, 2, sizeof after); \
    long sum = bytes[0] + bytes[sizeof bytes - 1] + (after[599] & 255) + last + va_arg(list, long); \
    sum += (long)bytes % __alignof__(bytes); \
    MANY(USE) \
    va_end(list); \
    return sum; \
  }
FRAME(small, 1) FRAME(medium, 4099) FRAME(large, 70001) FRAME(huge, 5000003)
FRAME(aligned, 40000, _Alignas(256)) FRAME(moving, 1000 * seed)

static __thread int own = 5;
__thread long also_own[3];
static struct { _Atomic char before, byte; _Atomic short half; _Atomic int word; _Atomic long whole; } shared;

static void *count(void *result) {
  for (int i = 0; i < 3001; i++) {
    own++, also_own[2] += own;
    shared.byte += 3, shared.half -= 5, shared.word -= 1000, shared.whole += 1l << 33;
  }
  *(long *)result = also_own[2];
  return 0;
}

__attribute__((noinline)) static int choose(int k, int x) {
  switch (k) {
  case -1: return x + 1;
  case 0: return x * 3;
  case 1: return x << 4;
  case 2: return x / 3;
  case 4: return -x;
  case 5: return x ^ 77;
  case 6: return x % 5;
  default: return 0;
  }
}

int main(void) {
  static long (*const volatile frames[])(long, long, long, long, long, long, long, long, long, ...) =
      {small, medium, large, huge, aligned, moving};
  for (int i = 0; i < 6; i++) printf("%ld\n", frames[i](i + 7, 2, 3, 4, 5, 6, 7, 8, 9, 10l));
  pthread_t thread;
  long results[2];
  pthread_create(&thread, 0, count, results);
  count(results + 1);
  pthread_join(thread, 0);
  printf("%ld %ld %d\n", results[0], results[1], own);
  printf("%d %d %d %d %ld\n", shared.before, shared.byte, shared.half, shared.word, shared.whole);
  for (int k = -3; k < 9; k++) printf("%d\n", choose(k, 100 + k));
}
