// The steps that remove branches and loops, and where each must leave them.
//> emit ir
//> options --target x86_64
void look(void);

//> function larger
//> not branch
//> check smax
int larger(int a, int b) { int m = a; if (b > m) m = b; return m; }

//> function may_fault
//> check branch
int may_fault(int *p) { return p ? *p : 0; }

//> function digit
//> count 1 branch
//> check ule
void digit(int c) { if (c >= '0' && c <= '9') look(); }

//> function either_case
//> count 1 branch
void either_case(int c) { if (c == 'e' || c == 'E') look(); }

//> function unrelated
//> count 2 branch
void unrelated(int c, int d) { if (c >= '0' && d <= '9') look(); }

//> function factorial
//> not call
unsigned factorial(unsigned n) { return n < 2 ? 1 : n * factorial(n - 1); }

//> function lends_frame
//> check call
int lends_frame(int n, int *outer) { int own = n; return n ? lends_frame(n - 1, &own) : *outer; }

//> function four
//> not branch
//> count 4 load
int four(int *v) { int s = 0; for (int i = 0; i < 4; i++) s += v[i]; return s; }

//> function idle
//> count ..1 branch
long idle(int n) { long s = 0; for (int i = 0; i < n; i++) s += 3; return s; }

//> loop endless
//> check branch
void endless(unsigned n) { for (unsigned i = 0; i != n; i += 2) {} }

//> function clear
//> check memset
void clear(int *v, int n) { for (int i = 0; i < n; i++) v[i] = 0; }

//> function copy
//> check memcpy
void copy(int *restrict to, const int *from, int n) { for (int i = 0; i < n; i++) to[i] = from[i]; }

//> loop overlapping
//> check store
void overlapping(char *to, const char *from, int n) { for (int i = 0; i < n; i++) to[i] = from[i]; }

//> loop memset
//> check store
void *memset(void *to, int byte, unsigned long n) { for (unsigned long i = 0; i < n; i++) ((char *)to)[i] = byte; return to; }

// Rotation leaves the two loops apart, so what changes only in the outer one leaves the inner.
//> function nested
//> check = mul
//> check {{b\d+\(.*\):}}
//> check load
void nested(const int *v, int *out, int n) {
  for (int i = 0; i < n; i++) { do v++; while (*v != i * i); *out += 1; }
}
