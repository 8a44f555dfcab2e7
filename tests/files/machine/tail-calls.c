// Which calls become jumps. Without `simplify`, each `return` leads through empty blocks to one exit.
//> options --target x86_64

//> case time
//> schedule
//> | promote
//> | select
//> | tail-calls
//> | layout
//> function direct
//> check jmp g
//> function either
//> count 1 jmp g
//> count 1 jmp h
//> function mixed
//> check jmp g
//> function other_result
//> check call g
//> function by_a_detour
//> check jmp g
//> function handed_over
//> check call wide
//> function with_slot
//> check call keep
//> function with_alloca
//> check call keep
//> function with_setjmp
//> not jmp g
//> function computed_before
//> check jmp nothing

//> case size
//> schedule
//> | aim size
//> | promote
//> | select
//> | tail-calls
//> function after_a_call
//> check jmp g
//> function either
//> count 1 jmp g
//> count 1 jmp h
//> function mixed
//> check call g

int g(int), h(int), keep(void *);
long double wide(void);
void nothing(void);
__attribute__((returns_twice)) int mark(void);

int direct(int x) { return g(x); }
int after_a_call(int x) { return g(h(x)); }
int either(int x) { return x ? g(x) : h(x); }
int mixed(int x) { return x ? g(x) : h(x) + 1; }
int other_result(int x) { if (x) g(x); return x; }
int by_a_detour(int x) { int r = 0; if (x) { r = g(x); goto on; on:; } return r; }
long double handed_over(void) { return wide(); }
int with_slot(void) { int local; return keep(&local); }
int with_alloca(int n) { return keep(__builtin_alloca(n)); }
int with_setjmp(void) { mark(); return g(1); }
void computed_before(int x) { if (x) nothing(); }
