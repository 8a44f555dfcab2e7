/* Bubble: bubble sort. */
#include "kernel.h"

enum { COUNT = 250 };
static int values[COUNT];

static void sort(void) {
  for (int last = COUNT - 1; last > 0; last--)
    for (int i = 0; i < last; i++)
      if (values[i] > values[i + 1]) {
        int held = values[i];
        values[i] = values[i + 1];
        values[i + 1] = held;
      }
}

static uint32_t run_once(void) { return try_sort(values, COUNT, sort); }
