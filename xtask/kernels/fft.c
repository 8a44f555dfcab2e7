/* Fft: a fast Fourier transform, checked by transforming back. */
#include "kernel.h"

enum { POINTS = 512 };
struct complex { double re, im; };
static struct complex signal[POINTS], roots[POINTS / 2];
static int samples[POINTS];

static struct complex times(struct complex a, struct complex b) {
  return (struct complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

/* The powers of the first root of unity, which comes from the series for the exponential. */
static void make_roots(double direction) {
  struct complex first = {1, 0}, term = {1, 0};
  for (int n = 1; n < 10; n++) {
    term = times(term, (struct complex){0, direction * 6.283185307179586 / POINTS / n});
    first.re += term.re;
    first.im += term.im;
  }
  roots[0] = (struct complex){1, 0};
  for (int k = 1; k < POINTS / 2; k++) roots[k] = times(roots[k - 1], first);
}

static void reverse_bits(struct complex *z) {
  for (int i = 1, j = 0; i < POINTS; i++) {
    int bit = POINTS / 2;
    for (; j & bit; bit /= 2) j -= bit;
    j += bit;
    if (i < j) {
      struct complex held = z[i];
      z[i] = z[j];
      z[j] = held;
    }
  }
}

static void transform(struct complex *z, double direction) {
  make_roots(direction);
  reverse_bits(z);
  for (int half = 1, stride = POINTS / 2; half < POINTS; half *= 2, stride /= 2)
    for (int start = 0; start < POINTS; start += 2 * half)
      for (int k = 0; k < half; k++) {
        struct complex even = z[start + k], odd = times(z[start + k + half], roots[k * stride]);
        z[start + k] = (struct complex){even.re + odd.re, even.im + odd.im};
        z[start + k + half] = (struct complex){even.re - odd.re, even.im - odd.im};
      }
}

static uint32_t run_once(void) {
  fill_randomly(samples, POINTS);
  for (int i = 0; i < POINTS; i++) signal[i] = (struct complex){samples[i], 0};
  transform(signal, -1);
  uint32_t sum = (uint32_t)(int32_t)signal[1].re + (uint32_t)(int32_t)signal[77].im;
  transform(signal, 1);
  for (int i = 0; i < POINTS; i++) {
    double error = signal[i].re / POINTS - samples[i];
    REQUIRE(error > -1e-6 && error < 1e-6);
  }
  return sum;
}
