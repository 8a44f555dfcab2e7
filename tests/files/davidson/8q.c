// The eight queens of Davidson's appendix G: the first and last solutions, and how many there are.
//> run native
//> prints
//> | 1 5 8 6 3 7 2 4
//> | 8 4 1 3 6 2 7 5
//> | 92 solutions
//> case pdp11-O0: --target pdp11 -O0
//> case pdp11-O2: --target pdp11 -O2
//> case pdp11-Os: --target pdp11 -Os
//> case vax-O2: --target vax -O2
//> case vax-Os: --target vax -Os
int printf(const char *, ...);
int putchar(int);

int up[15], down[15], rows[8], queen[8], solutions;

static void print(void) {
  for (int column = 0; column < 8; column++) {
    putchar('1' + queen[column]);
    putchar(column < 7 ? ' ' : '\n');
  }
}

static void place(int column) {
  for (int row = 0; row < 8; row++) {
    if (rows[row] || up[row - column + 7] || down[row + column]) continue;
    rows[row] = up[row - column + 7] = down[row + column] = 1;
    queen[column] = row;
    if (column < 7) place(column + 1);
    else if (++solutions % 91 == 1) print();
    rows[row] = up[row - column + 7] = down[row + column] = 0;
  }
}

int main(void) {
  place(0);
  printf("%d solutions\n", solutions);
}
