/* Quick: recursive quicksort. */
#include "kernel.h"

enum { COUNT = 2000 };
static int values[COUNT];

static void quicksort(int *a, int low, int high) {
  int pivot = a[(low + high) / 2], i = low, j = high;
  while (i <= j) {
    while (a[i] < pivot) i++;
    while (a[j] > pivot) j--;
    if (i > j) break;
    int held = a[i];
    a[i++] = a[j];
    a[j--] = held;
  }
  if (low < j) quicksort(a, low, j);
  if (i < high) quicksort(a, i, high);
}

static void sort(void) { quicksort(values, 0, COUNT - 1); }

static uint32_t run_once(void) { return try_sort(values, COUNT, sort); }
