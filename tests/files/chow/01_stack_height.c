// The operand that takes more registers is computed first, but never across an effect.
//> emit ir
//> case on
//> function lopsided
//> check = mul
//> check = udiv
//> case off: --disable order
//> function lopsided
//> check = udiv
//> check = mul
unsigned lopsided(unsigned a, unsigned b, unsigned c, unsigned d) { return a / b - ((a * c) ^ (b | d)); }

//> case on
//> function across_call
//> check load
//> check call
//> check = mul
int next(void);
int across_call(int *p, int a, int b) { int first = *p, later = next(); return first - ((later * a) ^ (b | later)); }

// A pointer is advanced after its last use, so that one register serves for both values.
//> function advance
//> check store
//> check add
char *advance(char *p) { *p++ = 0; return p; }
