/* The product of two square matrices of `element`, for Intmm and Mm. */
#include "kernel.h"

enum { ORDER = 40 };
typedef element matrix[ORDER][ORDER];
static matrix left, right, product;

static void fill(matrix m) {
  for (int row = 0; row < ORDER; row++)
    for (int column = 0; column < ORDER; column++) m[row][column] = (next_random() >> 10) - 16;
}

static void inner_product(element *result, matrix a, matrix b, int row, int column) {
  *result = 0;
  for (int k = 0; k < ORDER; k++) *result += a[row][k] * b[k][column];
}

static uint32_t run_once(void) {
  fill(left);
  fill(right);
  for (int row = 0; row < ORDER; row++)
    for (int column = 0; column < ORDER; column++)
      inner_product(&product[row][column], left, right, row, column);
  /* The product's elements add up to the left's column sums times the right's row sums.
     All are small whole numbers, so this is exact in floating point too. */
  int32_t total = 0, expected = 0;
  for (int k = 0; k < ORDER; k++) {
    element column_sum = 0, row_sum = 0;
    for (int i = 0; i < ORDER; i++) {
      column_sum += left[i][k];
      row_sum += right[k][i];
      total += (int32_t)product[k][i];
    }
    expected += (int32_t)column_sum * (int32_t)row_sum;
  }
  REQUIRE(total == expected);
  return (uint32_t)(total + (int32_t)product[3][5]);
}
