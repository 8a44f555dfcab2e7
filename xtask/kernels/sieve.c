/* Sieve: the first 2,000 primes by the sieve of Eratosthenes, in loops with no calls. */
#include "kernel.h"

enum { PRIMES = 2000, LAST_PRIME = 17389, LIMIT = 17500 };
static char is_candidate[LIMIT];

static uint32_t run_once(void) {
  uint32_t sum = 0;
  unsigned number = 1;
  for (int i = 0; i < LIMIT; i++) is_candidate[i] = 1;
  for (int found = 0; found < PRIMES; found++) {
    do number++; while (!is_candidate[number]);
    for (unsigned multiple = 2 * number; multiple < LIMIT; multiple += number) is_candidate[multiple] = 0;
    sum += number;
  }
  REQUIRE(number == LAST_PRIME);
  return sum;
}
