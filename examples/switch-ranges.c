// With switch-ranges.rules, a switch over consecutive cases is a branch before the last saturation.
//> options --rules switch-ranges.rules
//> schedule
//> | promote
//> | simplify
//> emit ir
//> function is_octal
//> not switch
//> check ule
//> function is_blank
//> check switch
//> run
//> prints
//> | 8 3
int printf(const char *, ...);

int is_octal(int c) {
    switch (c) { case '0' ... '7': return 1; default: return 0; }
}

int is_blank(int c) {
    switch (c) { case '\t': case '\n': case '\r': return 1; default: return 0; }
}

int main(void) {
    int octal = 0, blank = 0;
    for (int c = 0; c < 128; c++) octal += is_octal(c), blank += is_blank(c);
    printf("%d %d\n", octal, blank);
}
