/* The frame of each of the thirteen benchmarks that section 6.1 of Chow's thesis describes.
   A kernel defines `run_once`, which checks its own answer and gives a checksum of it. The program's
   argument is the number of rounds; with none, there is one. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define REQUIRE(holds) \
  do { if (!(holds)) { printf("line %d: wrong answer\n", __LINE__); exit(1); } } while (0)

static uint32_t run_once(void);

/* A number from 0 to 32767. */
static inline int next_random(void) {
  static uint32_t state = 1;
  state = state * 1664525u + 1013904223u;
  return (int)(state >> 17);
}

static inline void fill_randomly(int *values, int count) {
  for (int i = 0; i < count; i++) values[i] = next_random() - 16384;
}

/* The same for any order of the values. */
static inline uint32_t contents_of(const int *values, int count) {
  uint32_t sum = 0;
  for (int i = 0; i < count; i++) sum += (uint32_t)values[i] * ((uint32_t)values[i] + 3);
  return sum;
}

/* Sorts random values with `sort`, and checks the result. */
static inline uint32_t try_sort(int *values, int count, void sort(void)) {
  fill_randomly(values, count);
  uint32_t contents = contents_of(values, count);
  sort();
  for (int i = 1; i < count; i++) REQUIRE(values[i - 1] <= values[i]);
  REQUIRE(contents_of(values, count) == contents);
  return contents + (uint32_t)values[count / 2];
}

int main(int argc, char **argv) {
  uint32_t sum = 0;
  for (int rounds = argc > 1 ? atoi(argv[1]) : 1; rounds > 0; rounds--) sum = sum * 31 + run_once();
  printf("%lu\n", (unsigned long)sum);
  return 0;
}
