// A machine that has extremes but no select keeps its branches for any other choice.
//> options --target inputs/without-select.machine
//> emit ir
//> function least
//> check smin
//> function other
//> not select
int least(int a, int b) { if (b < a) a = b; return a; }
int other(int a, int b, int c) { if (b < a) a = c; return a; }
