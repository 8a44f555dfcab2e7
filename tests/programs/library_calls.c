/* Calls into the library and back, on any machine. It needs no headers. */
typedef __SIZE_TYPE__ size_t;
int printf(const char *, ...);
int vprintf(const char *, __builtin_va_list);
void qsort(void *, size_t, size_t, int (*)(const void *, const void *));
int atexit(void (*)(void));
__attribute__((returns_twice)) int setjmp(void *);
_Noreturn void longjmp(void *, int);

static long long landing[64];

static void say(const char *format, ...) {
  __builtin_va_list rest;
  __builtin_va_start(rest, format);
  printf("%d:", __builtin_va_arg(rest, int));
  vprintf(format, rest);
  __builtin_va_end(rest);
}

static int ascending(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }
static int escaping(const void *a, const void *b) { longjmp(landing, ascending(a, b) != 0); }
static void farewell(void) { printf("bye\n"); }

int main(int count, char **arguments) {
  int numbers[] = {5, -3, 9, 1};
  volatile long wide = -1000000;
  atexit(farewell);
  if (!setjmp(landing)) qsort(numbers, 4, sizeof(int), escaping);
  qsort(numbers, 4, sizeof(int), ascending);
  printf("%d %d %d %d %s %ld %ld %d %d\n", numbers[0], numbers[1], numbers[2], numbers[3], arguments[1],
         wide / (count + 5), wide % (count + 5), 8, 9);
  say("%d %ld %d %d %d %d %d %s\n", 0, 1, wide, 3, 4, 5, 6, 7, "end");
#if __SIZEOF_POINTER__ == 8
  volatile __int128 huge = (__int128)wide << 70;
  volatile long double third = wide / 3.0L;
  say("%.1f %d %.2f %ld\n", 1, 0.5, 2, (double)(third * 2), (long)(huge / ((__int128)count << 69)));
#endif
  return 40 + count;
}
