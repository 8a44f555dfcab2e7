// Each family of rules on views, on C that spells its idea in a roundabout way.
//> emit ir
//> case on

//> function logic
//> check and
//> next xor
//> not = or.
int logic(int a, int b, int c) { return (a & b & ~c) | (~a & c) | (~b & c); }

//> function ranges
//> check add.i32 v0, -3
//> next ule.i32 {{v[0-9]+}}, 6
int ranges(unsigned x) { return (x - 3 < 2) | (x == 5) | (x >> 1 == 3) | (x - 8 <= 1); }

//> function masks
//> check and.i32 v0, 22
//> next eq.i32 {{v[0-9]+}}, 18
int masks(int x) { return ((x & 2) != 0) & ((x >> 2 & 1) == 0) & ((x & 16) == 16); }

//> function orders
//> check {{sle.i32 v0, v1|sge.i32 v1, v0}}
//> not smax
int orders(int x, int y) { return ((x > y ? x : y) == y) | (x == y); }

//> function implied
//> check select.i32 {{v[0-9]+}}, v1, v3
//> not v2,
int implied(int x, int a, int b, int c) { int inner = x > 5 ? a : b; return x > 9 ? inner : c; }

//> function demanded
//> check add.i32 {{v0, v1|v1, v0}}
//> next and.i32 {{v[0-9]+}}, 255
int demanded(unsigned x, unsigned y) { return ((x | 0x100) + (y & 0xfff)) & 0xff; }

//> function fields
//> check lshr.i32 v0, 3
//> next and.i32 {{v[0-9]+}}, 60
//> not shl
unsigned fields(unsigned x) { return (x >> 5 & 3) << 2 | (x << 1 >> 8 & 3) << 4; }

//> case without-a-case: --disable range-union
//> function ranges
//> check = or.
