// Calls are simplified only where they reach the C library, and `errno` cannot tell.
//> emit ir
//> case hosted
//> case no-errno: -fno-math-errno
//> case hosted, no-errno
//> not @strlen(
//> not @memcmp(
//> count 1 @printf(
//> check @puts(
//> case hosted
//> count 1 @pow(
//> case no-errno
//> not @pow(
//> case no-builtin: -fno-builtin -fno-math-errno
//> case freestanding: -ffreestanding
//> case no-builtin, freestanding
//> check @strlen(
//> check @memcmp(
//> count 2 @pow(
//> not @puts(
//> case not-printf: -fno-builtin-printf
//> case not-puts: -fno-builtin-puts
//> case own-puts: -DOWN=puts
//> case not-printf, not-puts, own-puts
//> count 2 call @printf(
//> case own-strlen: -DOWN=strlen
//> check call @strlen(
int printf(const char *, ...), memcmp(const void *, const void *, unsigned long);
unsigned long strlen(const char *);
double pow(double, double);
#ifdef OWN
int puts(const char *);
__attribute__((noinline)) __typeof__(OWN("")) OWN(const char *s) { return *(volatile char *)s; }
#endif

static const char *word(void) { return "four"; }
unsigned long length(void) { return strlen(word()); }
int order(void) { return memcmp(word(), "foul", 4); }
void greet(void) { printf("hello\n"); }
int count(void) { return printf("hello\n"); }
double square(double x) { return pow(x, 2); }
double small_square(int x) { return pow(x, 2); }
