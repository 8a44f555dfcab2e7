// No path computes a value twice, and none computes a value that it did not before.
//> emit ir
//> function partial
//> case on
//> count 2 = mul
//> check {{b\d+\(v\d+: i32\):}}
//> next return
//> case off: --disable partial-redundancy
//> not {{b\d+\(v\d+: i32\):}}
int a, b;
int partial(int x, int y, int k) { if (k) a = x * y; else b = 0; return x * y; }

// Only the path with the call loads again.
//> case on
//> function reloaded
//> check call
//> next load
void grow(void);
int reloaded(void) { if (a > 100) grow(); return a; }

// The byte that ends one trip starts the next.
//> loop hash
//> count 1 load
unsigned hash(const unsigned char *s) { unsigned h = 0; while (*s) h = h * 31 + *s++; return h; }

// Not every path from the join divides, so none may be made to.
//> function not_anticipated
//> count 2 sdiv
//> not {{b\d+\(v\d+: i32\):}}
void not_anticipated(int x, int y, int k, int j) { if (k) a = x / y; else b = 0; if (j) b = x / y; }
