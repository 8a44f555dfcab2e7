/* Inverse: inverts a matrix by Gauss-Jordan elimination, and multiplies back to the unit matrix. */
#include "kernel.h"

enum { ORDER = 25 };
static double original[ORDER][ORDER], work[ORDER][2 * ORDER];

static double magnitude(double x) { return x < 0 ? -x : x; }

/* Turns the left half of `work` into the unit matrix, and so the right half into the inverse. */
static void eliminate(void) {
  for (int k = 0; k < ORDER; k++) {
    int best = k;
    for (int i = k + 1; i < ORDER; i++)
      if (magnitude(work[i][k]) > magnitude(work[best][k])) best = i;
    double pivot = work[best][k];
    for (int j = k; j < 2 * ORDER; j++) {
      double held = work[best][j];
      work[best][j] = work[k][j];
      work[k][j] = held / pivot;
    }
    for (int i = 0; i < ORDER; i++) {
      if (i == k) continue;
      double factor = work[i][k];
      for (int j = k; j < 2 * ORDER; j++) work[i][j] -= factor * work[k][j];
    }
  }
}

static uint32_t run_once(void) {
  /* One dominant element in each row and column keeps the matrix far from singular. */
  for (int i = 0; i < ORDER; i++)
    for (int j = 0; j < ORDER; j++) {
      work[i][j] = original[i][j] = next_random() / 32768.0 + (j == i * 7 % ORDER ? ORDER : 0);
      work[i][ORDER + j] = i == j;
    }
  eliminate();
  for (int i = 0; i < ORDER; i++)
    for (int j = 0; j < ORDER; j++) {
      double element = 0;
      for (int k = 0; k < ORDER; k++) element += original[i][k] * work[k][ORDER + j];
      REQUIRE(magnitude(element - (i == j)) < 1e-9);
    }
  return (uint32_t)(int32_t)(1e6 * work[3][ORDER + 4]);
}
