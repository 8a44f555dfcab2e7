/* Arithmetic, comparisons and conversions of the widest floats, to be compared with another compiler's. */
#include <math.h>
#include <stdio.h>

#define TEST(name, F) \
  static volatile F name##_values[] = {0.0L, -0.0L, 1.0L / 3, -2.75L, 1e9L + 0.5L, 0x1p63L + 1, 1e4000L, NAN}; \
  __attribute__((noinline)) static F name##_show(F x) { \
    if (x != x) printf("nan "); else printf("%La ", (long double)x); \
    return x; \
  } \
  static void name(void) { \
    for (int i = 0; i < 8; i++) { \
      F a = name##_values[i], kept = a / 7; \
      for (int j = 0; j < 8; j++) { \
        F b = name##_values[j]; \
        F r[] = {a + b, a - b, a * b, a / b, -a, a < b ? a : b, a != b ? a : 2, j == 7 ? 0 : copysignl(a, b)}; \
        for (int k = 0; k < 8; k++) name##_show(r[k]); \
        printf("%d%d%d%d%d%d%d\n", a == b, a != b, a < b, a <= b, !(a > b), islessgreater(a, b), isunordered(a, b)); \
      } \
      /* Calls preserve only part of some registers. */ \
      name##_show(kept); \
      name##_show((float)a), name##_show((double)a), name##_show(fabsl(a)), name##_show(sqrtl(a)); \
      if (i < 5) printf("%d %ld %d ", (int)a, (long)a, (short)(a / 1e6f)); \
      if (i < 6 && a >= 0) printf("%u %lu %lx ", (unsigned)(a / 1e10), (unsigned long)a, (long)((__int128)(a * 1e6) >> 40)); \
      long n = -0x123456789abcdefl * i; \
      name##_show(n), name##_show((unsigned long)n), name##_show((int)n), name##_show((unsigned)n); \
      name##_show((signed char)n), name##_show((_Bool)n), name##_show((__int128)n * n); \
      puts(""); \
    } \
  }

TEST(extended, long double)
#ifdef __x86_64__
TEST(quadruple, __float128)
#endif

int main(void) {
  extended();
#ifdef __x86_64__
  quadruple();
#endif
}
