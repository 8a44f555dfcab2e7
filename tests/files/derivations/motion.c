// Chow's examples of code motion, as machine code.
//> options --target x86_64
int a, b;

// 3.6: no path multiplies twice. One product is in each arm, and none where they join.
//> function partial
//> count 2 imul
//> check {{j[a-z]+ }}
//> check imul
//> check ret
//> check imul
int partial(int x, int y, int k) { if (k) a = x * y; else b = 0; return x * y; }

// 3.7 and 3.8: no multiplication in the loop, and one induction variable.
//> loop column
//> instructions 4
//> check addl ({{%r..?}})
//> next addq $400
//> next cmpq
int grid[100][100];
int column(int j) { int s = 0; for (int r = 0; r < 100; r++) s += grid[r][j]; return s; }

// 3.9: the loop neither loads nor stores a.
//> loop accumulate
//> check movswl
//> not a(%rip)
void accumulate(const short *v, int n) { for (int k = 0; k < n; k++) a += v[k]; }
