/* Tower: the Tower of Hanoi, with each peg a linked stack of discs. */
#include "kernel.h"

enum { DISCS = 13, NONE = -1 };
static struct { int size, below; } discs[DISCS];
static int tops[3];
static uint32_t moves;

static void put(int disc, int peg) {
  REQUIRE(tops[peg] == NONE || discs[tops[peg]].size > discs[disc].size);
  discs[disc].below = tops[peg];
  tops[peg] = disc;
}

static int take(int peg) {
  int disc = tops[peg];
  REQUIRE(disc != NONE);
  tops[peg] = discs[disc].below;
  return disc;
}

static void move_tower(int height, int from, int to) {
  int spare = 3 - from - to;
  if (height > 1) move_tower(height - 1, from, spare);
  put(take(from), to);
  moves++;
  if (height > 1) move_tower(height - 1, spare, to);
}

static uint32_t run_once(void) {
  int from = next_random() % 3, to = (from + 1) % 3;
  for (int peg = 0; peg < 3; peg++) tops[peg] = NONE;
  for (int disc = 0; disc < DISCS; disc++) {
    discs[disc].size = DISCS - disc;
    put(disc, from);
  }
  moves = 0;
  move_tower(DISCS, from, to);
  REQUIRE(moves == (1u << DISCS) - 1 && tops[from] == NONE && tops[to] == DISCS - 1);
  return moves + (uint32_t)to;
}
