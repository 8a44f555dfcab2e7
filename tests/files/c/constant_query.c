// `__builtin_constant_p` is answered after inlining, and under any schedule.
//> run
//> case shipped
//> prints
//> | 1 0
//> case unanswered: --disable inline
//> prints
//> | 0 0
int printf(const char *, ...);
static inline int is_known(int x) { return __builtin_constant_p(x); }
int main(int count, char **words) { printf("%d %d\n", is_known(6 * 7), is_known(count)); }
