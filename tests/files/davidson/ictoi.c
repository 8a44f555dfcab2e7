// Davidson's ictoi, of appendix G: the number in an array of int, after any blanks and tabs.
//> run native
//> prints
//> | 3567 12 0 32767
//> case pdp11-O0: --target pdp11 -O0
//> case pdp11-O2: --target pdp11 -O2
//> case pdp11-Os: --target pdp11 -Os
//> case vax-O2: --target vax -O2
//> case vax-Os: --target vax -Os
int printf(const char *, ...);

__attribute__((noinline)) int ictoi(const int in[]) {
  int i = 0, sum = 0;
  while (in[i] == ' ' || in[i] == '\t') i = i + 1;
  while (in[i] >= '0' && in[i] <= '9') {
    sum = sum * 10 + in[i] - '0';
    i = i + 1;
  }
  return sum;
}

const int texts[][8] = {{' ', ' ', ' ', '3', '5', '6', '7'}, {'\t', ' ', '1', '2', ':'}, {' ', '/', '1'}, {'3', '2', '7', '6', '7'}};

int main(void) { printf("%d %d %d %d\n", ictoi(texts[0]), ictoi(texts[1]), ictoi(texts[2]), ictoi(texts[3])); }
