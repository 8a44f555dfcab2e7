// Code that no path reaches goes; code that only looks idle stays.
//> emit ir
//> function unreached
//> case on
//> not call
//> case off: --disable propagate,ranges
//> check call
void report(void);
void unreached(int x) { if (x > 10) if (x < 5) report(); }

//> case on
//> function reached
//> check call
void reached(int x) { if (x > 10) if (x < 15) report(); }
