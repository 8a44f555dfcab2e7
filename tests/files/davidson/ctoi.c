// Davidson's ctoi, of appendix G: the number in an array of char, after any blanks and tabs.
//> run native
//> prints
//> | 3567 12 0 32767
//> case pdp11-O0: --target pdp11 -O0
//> case pdp11-O2: --target pdp11 -O2
//> case pdp11-Os: --target pdp11 -Os
//> case vax-O2: --target vax -O2
//> case vax-Os: --target vax -Os

// His compiler needs 32 instructions for it, in section 6.1.1.
//> case pdp11-Os
//> function ctoi
//> instructions ..31
int printf(const char *, ...);

__attribute__((noinline)) int ctoi(const char in[]) {
  int i = 0, sum = 0;
  while (in[i] == ' ' || in[i] == '\t') i = i + 1;
  while (in[i] >= '0' && in[i] <= '9') {
    sum = sum * 10 + in[i] - '0';
    i = i + 1;
  }
  return sum;
}

int main(void) { printf("%d %d %d %d\n", ctoi("   3567"), ctoi("\t 12:"), ctoi(" /1"), ctoi("32767")); }
