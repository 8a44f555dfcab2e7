// The constant parts of subscripts become one offset, unless a subscript may wrap.
//> emit ir
//> function element
//> case on
//> count 1 {{add.*, \d+}}
//> check , 252
//> case off: --disable reassociate
//> not , 252
int element(int (*m)[30], long i, long j) { return m[i + 2][j + 3]; }

//> case on
//> function wrapping
//> check {{add.i32 .*, 3}}
//> check zext
int wrapping(int *v, unsigned i) { return v[i + 3]; }
