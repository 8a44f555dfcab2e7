// A counter that only ends its loop gives way to another, unless that one could wrap first.
//> emit ir
//> options --target x86_64
//> loop column
//> case on
//> count 1 {{add.i64}}
//> case off: --disable replace-tests
//> count 2 {{add.i64}}
int grid[100][100];
int column(int j) { int s = 0; for (int r = 0; r < 100; r++) s += grid[r][j]; return s; }

//> case on
//> loop find
//> check {{add.i64 .*, 1\b}}
int find(const int (*rows)[100], unsigned long most) {
  for (unsigned long i = 0; i < most; i++) if (rows[i][0]) return 1;
  return 0;
}
