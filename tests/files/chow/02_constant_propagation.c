// A value is constant if every path that can run gives it the same one.
//> emit ir
//> function steady
//> case on
//> check return 1
//> case off: --disable propagate
//> not return 1
int more(void);
int steady(void) { int x = 1; while (more()) if (x != 1) x = more(); return x; }

//> case on
//> function unsteady
//> not return 1
int unsteady(void) { int x = 1; while (more()) if (x == 1) x = more(); return x; }
