// A user's rules about calls meet them before the inliner or the shipped rules do.
//> rules
//> | rule square: call("pow", x, 2.0) => fmul(x, x)
//> | rule length: call("strlen", "abc") => 7
//> | rule own: call("slow", x) => add(x, 1)
//> | rule show: unused(call("show", x.f64)) => call("printf", "%.1f\n", variadic(x))
//> | rule round-trip: call("decode", call("encode", x)) => x
//> | rule peek: eq(call("peek", p.ptr), 0) => eq(load.i8(p), 0)
//> | rule clear: memset(p, 0, 16) => call("wipe", p)
//> case O1: -O1
//> case O2: -O2
//> case Os: -Os
//> case O1, O2, Os
//> run
//> prints
//> | 9.0
//> | 7 3 5 -5 1 0 1
//> emit ir
//> not pow
double pow(double, double);
unsigned long strlen(const char *);
int printf(const char *, ...);
#define APART __attribute__((noinline))
static int slow(int x) { return 100 * x; }
APART void show(double x) { printf("%g?\n", x); }
int key = 1, wiped;
APART int encode(int x) { return x * key; }
APART int decode(int x) { return x / key; }
APART int peek(char *p) { return *p; }
APART void wipe(char *p) { wiped++; }
volatile double three = 3;
char text[16];

int main(void) {
    const char *abc = "abc";
    show(pow(three, 2));
    int same = decode(encode(5)), coded = encode(5);
    key = -1;
    int stale = decode(coded), before = peek(text);
    text[0] = 1;
    int was_empty = before == 0, is_empty = peek(text) == 0;
    __builtin_memset(text, 0, 16);
    printf("%d %d %d %d %d %d %d\n", (int)strlen(abc), slow(2), same, stale, was_empty, is_empty, wiped);
    return 0;
}
