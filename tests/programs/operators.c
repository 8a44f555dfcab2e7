/* Every operator at every type, on boundary values and with the constants that instructions treat
   specially. It prints a hash for each, to be compared with another compiler's. */
#include <stdio.h>
#include <string.h>

typedef unsigned long word;
static const word values[] = {
    0, 1, 2, 7, 31, 63, 127, 128, 255, 2047, 2048, 0x7fff, 0x8000, 0xffff, 0x7fffffff, 0x80000000,
    0xffffffff, 0x100000000, 0x123456789abcdef0, -1ul / 2, 1ul << 63, -2049, -128, -2, -1};
enum { COUNT = sizeof values / sizeof *values };

static word hash;
__attribute__((noinline)) static void mix(word value) { hash = (hash ^ value ^ hash >> 29) * 0x9e3779b97f4a7c15; }

static void run(const char *name, void (*volatile test)(word, word)) {
  hash = 0;
  for (int i = 0; i < COUNT; i++)
    for (int j = 0; j < COUNT; j++) test(values[i], values[j]);
  printf("%s %lx\n", name, hash);
}

#define BITS(T) (8 * sizeof(T))
/* The operands are truncated here, so that registers hold junk above them. */
#define TEST(group, T, U, ...) \
  static void group##_##T(word x, word y) { \
    T a = x, b = y; U u = x, v = y; int n = y % BITS(T); T r[] = {__VA_ARGS__}; \
    for (unsigned i = 0; i < sizeof r / sizeof *r; i++) mix(r[i]); \
  }
#define IF(c) ({ if (c) mix(__COUNTER__); c; })
#define WITH(k) u + k, u - k, u & k, u | k, u ^ k, a == (__typeof__(a))k, IF(a < (__typeof__(a))k)
#define TESTS(T, U) \
  TEST(arithmetic, T, U, u + v, u - v, 1u * u * v, -u, ~u, u & ~v, u | ~v, u ^ ~v, u & u - 1, u & -u, \
       u + 1u * v * u, u + (v << 3), u - (v >> 2), u + (signed char)v, u + ((U)(unsigned short)v << 2), \
       b && b != -1 ? a / b + a % b : 0, a / 7, a % 10, a / 8, u * 45, (long)(int)x * (int)y >> 32) \
  TEST(shifts, T, U, 1u * u << n, a >> n, a >> 3, u << 5, u << 3 | u >> BITS(T) - 3, u << 3 | v >> BITS(T) - 3, \
       1u * u << n | u >> (-n & BITS(T) - 1), a >> 2 & 15, (u & 15) << 3, (T)(u << 2) >> 5, (u & ~0x38) | (v << 3 & 0x38), \
       (u & ~7) | (v & 7), (word)(unsigned)x << 3 >> n, __builtin_popcountl(u), __builtin_popcount(u), \
       u ? __builtin_clzl(u) + __builtin_ctzl(u) : 0, __builtin_bswap16(u), __builtin_bswap32(u), __builtin_bswap64(u)) \
  TEST(choices, T, U, IF(a == b), IF(a < b), IF(a <= b), IF(a < 0), IF(a > 0), IF(!a), IF(!(a & 64)), IF((a & b) != 0), \
       a < b ? a : b, a > b ? a : b, a < 0 ? -u : u, a ? u + 1 : v, a < b ? ~u : 0, -(a != b), u + (a > b), (a < 3) & (b > 5)) \
  TEST(constants, T, U, WITH(5), WITH(2048), WITH(-2048), WITH(0x1000), WITH(0xffff), WITH(0x7ffff800), WITH(0xff00ff00), \
       WITH(0xffffffff), WITH(0x1234500000000), WITH(0xffff1234ffff5678), WITH(0x123456789abc), WITH(0x8123456789abcdef))

typedef signed char s8; typedef unsigned char u8; typedef short s16; typedef unsigned short u16;
typedef int s32; typedef unsigned u32; typedef long s64; typedef word u64;
#define EACH(DO) DO(s8, u8) DO(u8, u8) DO(s16, u16) DO(u16, u16) DO(s32, u32) DO(u32, u32) DO(s64, u64) DO(u64, u64)
EACH(TESTS)

static void wide(word x, word y) {
  unsigned __int128 a = (unsigned __int128)x << 64 | y, b = (__int128)(long)x * (long)y;
  unsigned __int128 r[] = {a + b, a - b, a * b, a << y % 128, (__int128)a >> y % 128, a < b, b ? a / b : 0};
  for (unsigned i = 0; i < sizeof r / sizeof *r; i++) mix(r[i]), mix(r[i] >> 64);
}

#ifndef NO_FLOATS
#define FLOATS(F) \
  static void floats_##F(word x, word y) { \
    F a = (long)x, b = y == 7 ? __builtin_nan("") : y == 2 ? -0.0 : (F)(int)y / 4; \
    F r[] = {a + b, a - b, a * b, a / b, -a, __builtin_fabs(b), __builtin_copysign(a, b), x, (unsigned)x, (short)x, (float)a, \
             a < b ? a : b, a * 0.1 + 2.0, IF(a == b), IF(a != b), IF(a < b), IF(!(a <= b)), IF(b > 0), \
             IF(__builtin_islessgreater(a, b)), IF(__builtin_isunordered(a, b))}; \
    for (unsigned i = 0; i < sizeof r / sizeof *r; i++) { \
      word bits = 0; \
      if (r[i] == r[i]) memcpy(&bits, &r[i], sizeof(F)); \
      mix(bits); \
    } \
    if (y != 7) mix((int)b), mix((long)b), mix((unsigned)__builtin_fabs(b)), mix((word)__builtin_fabs(a)); \
  }
FLOATS(float) FLOATS(double)
#endif

#define RUN(name) run(#name, name);
#define RUN_ALL(T, U) RUN(arithmetic_##T) RUN(shifts_##T) RUN(choices_##T) RUN(constants_##T)
int main(void) {
  EACH(RUN_ALL) RUN(wide)
#ifndef NO_FLOATS
  RUN(floats_float) RUN(floats_double)
#endif
}
