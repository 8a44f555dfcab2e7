// A use of a copy becomes a use of the original, unless something may have changed the copy.
//> emit ir
//> function copied
//> case on
//> check return v0
//> case off: --disable simplify --disable propagate
//> not return v0
int copied(int x, int k) { int y = x, z = y; while (k--) { y = z; z = y; } return z; }

//> case on
//> function changed
//> check call
//> check load
void change(int *);
int changed(int x) { int y = x; change(&y); return y; }
