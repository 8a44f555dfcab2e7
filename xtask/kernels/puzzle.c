/* Puzzle: packs eighteen blocks into a cube of side five, by backtracking. The cube lies in the
   corner of a larger grid whose other cells are full, so that a block cannot stick out. */
#include "kernel.h"

enum { SIDE = 5, GRID = 8, CELLS = GRID * GRID * GRID, KINDS = 4, SHAPES = 13, LARGEST = 8 };

/* Each way to turn each kind of block. */
static const struct { int kind, x, y, z; } extents[SHAPES] = {
  {0, 4, 2, 1}, {0, 2, 1, 4}, {0, 1, 4, 2}, {0, 2, 4, 1}, {0, 4, 1, 2}, {0, 1, 2, 4},
  {1, 3, 1, 1}, {1, 1, 3, 1}, {1, 1, 1, 3},
  {2, 2, 2, 1}, {2, 2, 1, 2}, {2, 1, 2, 2},
  {3, 2, 2, 2},
};
static const int supply[KINDS] = {13, 3, 1, 1};

static int full[CELLS], left[KINDS], volume[SHAPES], offsets[SHAPES][LARGEST];
static uint32_t trials;

static int fits(int shape, int corner) {
  for (int i = 0; i < volume[shape]; i++)
    if (full[corner + offsets[shape][i]]) return 0;
  return 1;
}

/* Gives the first cell that is still empty. */
static int insert(int shape, int corner) {
  for (int i = 0; i < volume[shape]; i++) full[corner + offsets[shape][i]] = 1;
  left[extents[shape].kind]--;
  while (corner < CELLS && full[corner]) corner++;
  return corner;
}

static void withdraw(int shape, int corner) {
  for (int i = 0; i < volume[shape]; i++) full[corner + offsets[shape][i]] = 0;
  left[extents[shape].kind]++;
}

static int complete(int corner) {
  trials++;
  for (int shape = 0; shape < SHAPES; shape++) {
    if (left[extents[shape].kind] == 0 || !fits(shape, corner)) continue;
    int next = insert(shape, corner);
    if (next == CELLS || complete(next)) return 1;
    withdraw(shape, corner);
  }
  return 0;
}

static uint32_t run_once(void) {
  for (int cell = 0; cell < CELLS; cell++)
    full[cell] = cell % GRID >= SIDE || cell / GRID % GRID >= SIDE || cell / (GRID * GRID) >= SIDE;
  for (int kind = 0; kind < KINDS; kind++) left[kind] = supply[kind];
  for (int shape = 0; shape < SHAPES; shape++) {
    volume[shape] = 0;
    for (int z = 0; z < extents[shape].z; z++)
      for (int y = 0; y < extents[shape].y; y++)
        for (int x = 0; x < extents[shape].x; x++)
          offsets[shape][volume[shape]++] = x + GRID * (y + GRID * z);
  }
  trials = 0;
  REQUIRE(complete(insert(0, 0)));
  for (int kind = 0; kind < KINDS; kind++) REQUIRE(left[kind] == 0);
  return trials;
}
