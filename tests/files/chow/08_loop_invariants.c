// What a loop does not change is computed before it, if that cannot fault and pays.
//> emit ir
//> loop scale
//> case on
//> not sdiv
//> count 1 load
//> case off: --disable hoist
//> check sdiv
//> count 2 load
//> case unrotated: --disable rotate
//> check sdiv
void scale(int *v, int n, const short *by, int d) { for (int i = 0; i < n; i++) v[i] += *by / d; }

//> case on
//> loop guarded
//> check sdiv
//> check load.i16
void guarded(int *v, int n, const short *by, int d) {
  for (int i = 0; i < n; i++) if (v[i]) v[i] = 100 / d + *by;
}

//> loop after_call
//> check sdiv
int may_exit(int);
void after_call(int n, int d) { for (int i = 0; i < n; i++) { may_exit(i); may_exit(100 / d); } }

//> loop aliased
//> count 2 load
void aliased(int *v, int n, const int *by) { for (int i = 0; i < n; i++) v[i] += *by; }

// A speculated sum may wrap where the source would not have computed it.
//> function speculated
//> not {{mul.*nsw}}
//> loop speculated
//> not mul
void speculated(int *v, int n, int a, int b) { for (int i = 0; i < n; i++) if (v[i]) v[i] = a * b; }

// One arm of many runs too seldom to be worth a register.
//> loop interpret
//> check = mul
#define ARM(k) case k: may_exit(k * k); break;
void interpret(const char *code, int a, int b) {
  for (;;) switch (*code++) {
    ARM(1) ARM(2) ARM(3) ARM(4) ARM(5) ARM(6) ARM(7) ARM(8) ARM(9) ARM(10) ARM(11) ARM(12)
    case 13: may_exit(a * b); break;
    default: return;
  }
}
