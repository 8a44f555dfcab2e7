// Every integer operator at every width, on boundary operands, with a little of everything else.
// The host's case shows that the checksums are right.
//> run native
//> prints
//> | s8 e2c3a921
//> | u8 6a07104a
//> | s16 57476797
//> | u16 2a346cea
//> | s32 e668cf81
//> | u32 e8011dcc
//> | abcdefgh abZdefgh 100001 9 -2
//> | control 8e5e57fb
//> case host: -O0
//> case pdp11-O0: --target pdp11 -O0
//> case pdp11-O2: --target pdp11 -O2
//> case pdp11-Os: --target pdp11 -Os
//> case vax-O0: --target vax -O0
//> case vax-O2: --target vax -O2
//> case vax-Os: --target vax -Os
int printf(const char *, ...);
typedef __INT8_TYPE__ s8;
typedef __UINT8_TYPE__ u8;
typedef __INT16_TYPE__ s16;
typedef __UINT16_TYPE__ u16;
typedef __INT32_TYPE__ s32;
typedef __UINT32_TYPE__ u32;
#define APART __attribute__((noinline))

static u32 sum;
APART static void mix(u32 value) { sum = (sum << 5 | sum >> 27) + (value ^ 0x9e3779b9); }
static void report(const char *what) { printf("%s %08lx\n", what, (unsigned long)sum), sum = 0; }

volatile u32 samples[] = {0, 1, 2, 3, 7, 10, 0x7f, 0x80, 0xff, 0x100, 0x7fff, 0x8000, 0xfffe, 0x10000, 0x12345678,
                          0x7fffffff, 0x80000000, 0xdeadbeef, 0xffff8000, 0xffffffff};
#define COUNT (int)(sizeof samples / sizeof *samples)

// W is unsigned, and as wide as T but no narrower than int.
#define OPERATORS(T, W)                                                                               \
  APART static void operators_##T(T a, T b) {                                                         \
    int n = b & (8 * sizeof(T) - 1);                                                                  \
    mix((T)((W)a + (W)b)), mix((T)((W)a - (W)b)), mix((T)((W)a * (W)b)), mix((T) - (W)a);             \
    mix((T)(a & b)), mix((T)(a | b)), mix((T)(a ^ b)), mix((T)(a & ~b)), mix((T)(a & 0x55));          \
    mix((T)((W)a << n)), mix((T)(a >> n)), mix((T)((W)a << 3)), mix((T)(a >> 1)), mix((T)(a >> 5));   \
    mix(a < b), mix(a <= b), mix(a == b), mix(a > 9), mix(a < b ? a : b), mix(a && !b);               \
    mix((T)(a / 10)), mix((T)(a % 7)), mix((T)(a / 4)), mix((T)((W)a * 10));                          \
    if (b != 0 && (b > 0 || b != (T)-1)) mix((T)(a / b)), mix((T)(a % b));                            \
    if ((T)((W)a + (W)b) > 0) mix(1);                                                                 \
  }                                                                                                   \
  static void test_##T(void) {                                                                        \
    for (int i = 0; i < COUNT; i++)                                                                   \
      for (int j = 0; j < COUNT; j++) operators_##T((T)samples[i], (T)samples[j]);                    \
    report(#T);                                                                                       \
  }
OPERATORS(s8, unsigned)
OPERATORS(u8, unsigned)
OPERATORS(s16, unsigned)
OPERATORS(u16, unsigned)
OPERATORS(s32, u32)
OPERATORS(u32, u32)

struct pair { s16 a, b; };
struct record { s32 key; char name[9]; s16 *link; };
s16 table[12] = {3, 1, 4, 1, 5, 9, 2, 6};
struct record first = {100000, "abcdefgh", table + 5};

APART struct pair swapped(struct pair p) { return (struct pair){p.b, p.a}; }
APART struct record renamed(char letter, struct record r) { return r.name[2] = letter, r.key++, r; }
APART void copy(char *to, const char *from) { while ((*to++ = *from++)) {} }
APART void reverse(s16 *to, const s16 *from, const s16 *end) { while (end != from) *to++ = *--end; }
APART s16 kind(int n) {
  switch (n) {
  case 0: return table[1];
  case 1: mix(7);
  case 2: return 40;
  case 3: mix(1); break;
  case 4: return -table[2];
  case 6: mix(9); break;
  }
  return (s16)n;
}
APART void scratch(int count) {
  s16 cells[count];
  reverse(cells, table, table + count);
  while (count--) mix((u32)cells[count]);
}

int main(void) {
  test_s8(), test_u8(), test_s16(), test_u16(), test_s32(), test_u32();
  char text[12];
  struct record second = renamed('Z', first);
  copy(text, second.name);
  printf("%s %s %ld %d %d\n", first.name, text, (long)second.key, *second.link, swapped((struct pair){1, -2}).a);
  s16 (*volatile choose)(int) = kind;
  for (int n = -1; n < 8; n++) mix((u32)choose(n));
  scratch(kind(7));
  report("control");
}
