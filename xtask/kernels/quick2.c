/* Quick2: quicksort without recursion, as one would write it in Fortran. It keeps a stack of
   ranges, and leaves the short ones to a last pass of insertion. */
#include "kernel.h"

enum { COUNT = 2000, SHORT = 8, DEPTH = 16 };
static int values[COUNT];

static void sort(void) {
  int lows[DEPTH] = {0}, highs[DEPTH] = {COUNT - 1};
  for (int pending = 1; pending > 0;) {
    pending--;
    int low = lows[pending], high = highs[pending];
    while (high - low > SHORT) {
      int pivot = values[low], i = low, j = high;
      while (i < j) {
        while (i < j && values[j] >= pivot) j--;
        values[i] = values[j];
        while (i < j && values[i] <= pivot) i++;
        values[j] = values[i];
      }
      values[i] = pivot;
      /* The longer part waits, which bounds the stack by the logarithm of the count. */
      if (i - low > high - i) {
        lows[pending] = low, highs[pending] = i - 1, low = i + 1;
      } else {
        lows[pending] = i + 1, highs[pending] = high, high = i - 1;
      }
      pending++;
    }
  }
  for (int i = 1; i < COUNT; i++) {
    int value = values[i], j = i;
    for (; j > 0 && values[j - 1] > value; j--) values[j] = values[j - 1];
    values[j] = value;
  }
}

static uint32_t run_once(void) { return try_sort(values, COUNT, sort); }
