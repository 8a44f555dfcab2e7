/* Perm: every permutation of seven items, by recursion and exchanges. */
#include "kernel.h"

enum { ITEMS = 7, PERMUTATIONS = 5040 };
static int items[ITEMS];
static uint32_t visited, leaders;

static void exchange(int *a, int *b) {
  int held = *a;
  *a = *b;
  *b = held;
}

static void permute(int settled) {
  if (settled == ITEMS) {
    visited++;
    leaders += (uint32_t)items[0];
  }
  for (int i = settled; i < ITEMS; i++) {
    exchange(&items[settled], &items[i]);
    permute(settled + 1);
    exchange(&items[settled], &items[i]);
  }
}

static uint32_t run_once(void) {
  uint32_t total = 0;
  for (int i = 0; i < ITEMS; i++) total += (uint32_t)(items[i] = next_random());
  visited = leaders = 0;
  permute(0);
  REQUIRE(visited == PERMUTATIONS && leaders == total * (PERMUTATIONS / ITEMS));
  return leaders;
}
