// The hook inlines a call that the budgets would not, and leaves the other call alone.
//> emit ir
//> schedule
//> | promote
//> | inline budget=0 argument=0 loop=0
//> function first
//> case without
//> count 2 call @mix
//> case with
//> rules
//> | inline(c) :- callee(c, @mix), argument(c, 1, k), const(k, _).
//> count 1 call @mix
//> not i32 7)
int mix(int x, int n) { return (x ^ n) * (x + n) / (x - n) * (x | n) % (x & n); }
int first(int x, int y) { return mix(x, 7) + mix(x, y); }
