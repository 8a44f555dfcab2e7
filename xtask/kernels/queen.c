/* Queen: all the ways to place eight queens, by one recursive procedure. */
#include "kernel.h"

enum { SIDE = 8 };

struct board {
  int column_taken[SIDE], rising_taken[2 * SIDE - 1], falling_taken[2 * SIDE - 1];
  int column_of[SIDE];
  uint32_t solutions, sum;
};

static void place(struct board *board, int row) {
  for (int column = 0; column < SIDE; column++) {
    int rising = row + column, falling = row - column + SIDE - 1;
    if (board->column_taken[column] || board->rising_taken[rising] || board->falling_taken[falling])
      continue;
    board->column_of[row] = column;
    board->column_taken[column] = board->rising_taken[rising] = board->falling_taken[falling] = 1;
    if (row + 1 < SIDE) {
      place(board, row + 1);
    } else {
      board->solutions++;
      for (int i = 0; i < SIDE; i++) board->sum = board->sum * 9 + (uint32_t)board->column_of[i];
    }
    board->column_taken[column] = board->rising_taken[rising] = board->falling_taken[falling] = 0;
  }
}

static uint32_t run_once(void) {
  struct board board = {.sum = (uint32_t)next_random()};
  place(&board, 0);
  REQUIRE(board.solutions == 92);
  return board.sum;
}
