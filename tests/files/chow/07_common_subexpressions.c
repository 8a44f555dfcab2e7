// Equal expressions share a class in the e-graph, unless memory has changed between them.
//> emit ir
//> function twice
//> case on
//> count 1 = mul
//> case off: --disable saturate --disable partial-redundancy
//> count 2 = mul
int a;
int twice(int x, int y) { a = x * y; return y * x; }

//> case on
//> function overwritten
//> count 2 load
int overwritten(int *p, int *q) { int first = *p; *q = 0; return first + *p; }
