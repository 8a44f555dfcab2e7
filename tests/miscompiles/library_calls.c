// Folded and simplified library calls give what the library does.
//> run
//> prints
//> | line
//> |
//> | x%
//> | word
//> | ypl%ain word z
//> | 4 2 3 0 1
//> | -1 0 1 0 1 -1 1
//> | 1 4 -1 3 -1
//> | 1 0 1 0
//> | ab 2 word 4
//> | 6.25 9 1 2.5 3 -3 2 -0
#include <math.h>
#include <stdio.h>
#include <string.h>
static int sign(int n) { return (n > 0) - (n < 0); }
static int place(const char *found, const char *in) { return found ? found - in : -1; }
volatile int yes = 1, three = 3;
volatile float half = 2.5f;
char *volatile text = "word";
static const char padded[8] = "a\0b";

int main(void) {
    const char *word = "word", *high = "\xff", *empty = "", *either = "abc";
    char buffer[8], other[8];
    printf("line\n");
    printf("\n");
    printf("");
    printf("x");
    printf("%%\n");
    printf("%s\n", word);
    printf("%c", 'y');
    fprintf(stdout, "pl");
    fprintf(stdout, "%%ain ");
    fprintf(stdout, "%s", text);
    fprintf(stdout, "%c", ' ');
    printf("z\n");
    if (!yes) either = "no";
    printf("%d %d %d %d %d\n", (int)strlen(word), (int)strlen(word + 2), (int)strlen(either),
           strlen(text) == 0, (int)strlen(padded));
    printf("%d %d %d %d %d %d %d\n", sign(strcmp(word, "words")), sign(strcmp(padded, "a")),
           sign(strcmp(high, word)), sign(strncmp(word, "work", 3)), sign(memcmp(padded, "a\0a", 3)),
           sign(memcmp(text, high, 1)), sign(strcmp(text, empty)));
    printf("%d %d %d %d %d\n", place(strchr(word, 'o' + 256), word), place(strchr(word, 0), word),
           place(strchr(padded, 'b'), padded), place(memchr(word, 'd', 4), word),
           place(memchr(word, 'd', 3), word));
    printf("%d %d %d %d\n", memcmp(text, "word", 4) == 0, memcmp(text, "work", 4) == 0,
           memcmp(text, "wa", 2) != 0, memcmp(text, high, 0));
    int written = sprintf(buffer, "ab");
    printf("%s %d %s %d\n", buffer, written, other, (int)(stpcpy(other, word) - other));
    printf("%g %g %g %g %g %g %g %g\n", pow(half, 2), pow(three, 2), pow(half, 0), pow(half, 1),
           sqrt(9), floor(-half), rint(half), ceil(-half / 5));
    return 0;
}
