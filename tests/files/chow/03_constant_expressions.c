// Operations on constants are done by the compiler, unless they would fault.
//> emit ir
//> options --disable propagate
//> function product
//> case on
//> check return 42
//> case off: --disable fold
//> not return 42
int product(void) { int a = 126, b = 3; return a / b; }

//> case on
//> function faulting
//> check div.i32
int faulting(void) { int a = 6, b = 0; return a / b; }
