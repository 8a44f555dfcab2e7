// A variable that only feeds itself goes, unless it is volatile.
//> emit ir
//> function unused
//> case on
//> not mul
//> case off: --disable dead-code
//> check mul
int more(void);
void unused(void) { unsigned x = 1; while (more()) x *= 77; }

//> case on
//> function kept
//> check mul
void kept(void) { volatile unsigned x = 1; while (more()) x *= 77; }
