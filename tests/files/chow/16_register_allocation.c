// What a loop uses stays in registers from one trip to the next.
//> options --target x86_64
//> loop weighted
//> case on
//> not (%rsp)
//> case backtracking: --regalloc backtracking
//> not (%rsp)
//> case off: --regalloc lru
//> count 4.. (%rsp)
int weighted(const int *v, int n, int weight) {
  int sum = 0;
  for (int i = 0; i < n; i++) sum = sum * weight + v[i];
  return sum;
}

// A volatile local stays in memory.
//> case on
//> loop counted
//> count 1.. (%rsp)
int counted(int n) {
  volatile int count = 0;
  while (n--) count++;
  return count;
}

// A range is split around a call that is seldom made, so the usual way reloads nothing.
//> function seldom
//> not push
//> check call
//> check (%rsp)
void complain(void);
long seldom(long kept, int bad) {
  if (__builtin_expect(bad, 0)) complain();
  return kept * 3;
}
