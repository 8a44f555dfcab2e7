// A value is computed, and so held, only on the paths that use it.
//> emit ir
//> function partly_dead
//> case on
//> check branch
//> check = mul
//> case off: --disable sink
//> check = mul
//> check branch
int a, b;
void partly_dead(int x, int y, int k) { int product = x * y; if (k) a = product; }

// The load must come before the store that may change it.
//> case on
//> function too_late
//> check load
//> check store
//> check branch
void too_late(int *p, int *q, int k) { int old = *p; *q = 0; if (k) a = old; }

// Saving the value across the call would cost more than computing it again.
//> function across_call
//> count 2 xor
//> not {{b\d+\(v\d+: i32\):}}
void look(void);
int across_call(int x, int y, int k) { if (k) { a = x ^ y; look(); } else b = 0; return x ^ y; }
