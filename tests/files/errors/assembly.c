// What cannot be compiled is reported at its line of C.
unsigned random_bits(void) {
  unsigned bits;
  //> error-below assembly
  __asm__("rdrand %0" : "=r"(bits));
  return bits;
}
