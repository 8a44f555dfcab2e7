// A store goes if another overwrites it before anything can read it.
//> emit ir
//> function overwritten
//> case on
//> count 1 store
//> case off: --disable dead-stores
//> count 2 store
int a;
void overwritten(int x) { a = x; a = x + 1; }

//> case on
//> function observed
//> count 2 store
void look(void);
void observed(int x) { a = x; look(); a = x + 1; }
