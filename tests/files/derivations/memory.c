// What the papers on memory optimization derive by hand.
//> emit ir
int a;
struct point { int x, y; };

// Pfenning 5: p->y is loaded once and p->x twice. Without types, p->y is loaded twice too.
//> case untyped: -fno-strict-aliasing
//> function mult
//> count 8 load
//> case typed
//> function mult
//> count 7 load
//> count 2 load.i32 v1 tag
void mult(int *m, struct point *p, struct point *q) {
  q->x = m[0] * p->x + m[1] * p->y;
  q->y = m[2] * p->x + m[3] * p->y;
}

// Pfenning 8: different allocations do not alias, so *p is never loaded. That is not known of a
// function that only shares the library's name.
//> case freestanding: -ffreestanding
//> function fresh
//> count 1 load
//> case typed, untyped
//> function fresh
//> not load
//> check return 1
void *malloc(__SIZE_TYPE__);
int fresh(int **out) {
  int *p = malloc(4), *q = malloc(4);
  *p = 1;
  *q = 2;
  int r = *p;
  out[0] = p;
  out[1] = q;
  return r;
}

// Chow 3.5: one store.
//> function overwritten
//> count 1 store
void overwritten(int x) { a = x; a = x + 1; }
