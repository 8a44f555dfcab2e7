// A product of a counter becomes a sum, unless the address does it for nothing.
//> emit ir
//> options --target x86_64
//> loop column
//> case on
//> not mul
//> not {{[sz]ext}}
//> case off: --disable reduce-strength
//> check mul
//> case narrow: --disable widen
//> check {{[sz]ext}}
int grid[100][100];
int column(int j) { int s = 0; for (int r = 0; r < 100; r++) s += grid[r][j]; return s; }

//> case on
//> loop three
//> count 1 {{b\d+\(v\d+: i64\):}}
//> check shl
void three(int *a, int *b, int *c, int n) { for (int i = 0; i < n; i++) a[i] = b[i] + c[i]; }

// With no scaled index, each array gets a pointer.
//> case unscaled: --target riscv64
//> loop three
//> not shl

// This counter may wrap, so it stays narrow. The next meets its bound first.
//> case on
//> loop wraps
//> check zext
void wraps(int *v, unsigned from, unsigned to) { for (unsigned i = from; i != to; i++) v[i] += 1; }
//> loop bounded
//> not zext
void bounded(int *v, unsigned from, unsigned to) { for (unsigned i = from; i < to; i++) v[i] += 1; }
