// A location that a loop updates is stored when the loop ends, and only if the source stored it.
//> emit ir
//> loop accumulate
//> case on
//> not @a
//> case off: --disable sink-stores
//> check store.i32 @a
int a;
void accumulate(const short *v, int n) { for (int k = 0; k < n; k++) a += v[k]; }

//> case on
//> loop aliased
//> check store.i32 @a
void aliased(const int *v, int n) { for (int k = 0; k < n; k++) a += v[k]; }

//> loop observed
//> check store.i32 @a
__attribute__((weak)) void look(void) {}
void observed(int n) { for (int k = 0; k < n; k++) { a += k; look(); } }

// A store that was never made would fault here: the total is in read-only memory.
//> loop count
//> not store
//> run
__attribute__((noinline)) void count(const short *v, int n, int *total) {
  for (int k = 0; k < n; k++) if (v[k]) *total = k;
}
static const int fixed = 5;
int main(void) {
  count((short[]){0, 0, 0}, 3, (int *)&fixed);
  count((short[]){0, 1, 0}, 3, &a);
  return a != 1;
}
