/* Compresses mixed data with the smallest and the largest blocks, and expands it both ways. */
#include "corpus.h"
#include <bzlib.h>

int main(int argc, char **argv) {
  unsigned size = 16000u * scale_of(argc, argv), room = size + size / 50 + 600;
  char *input = make_corpus(size), *packed = malloc(room), *unpacked = malloc(size);
  for (int blocks = 1; blocks <= 9; blocks += 8) {
    unsigned packed_size = room, unpacked_size = size;
    int frugal = blocks == 1;
    REQUIRE(BZ2_bzBuffToBuffCompress(packed, &packed_size, input, size, blocks, 0, 0) == BZ_OK);
    REQUIRE(BZ2_bzBuffToBuffDecompress(unpacked, &unpacked_size, packed, packed_size, frugal, 0) == BZ_OK);
    report("blocks", blocks, input, unpacked, size, packed, packed_size);
  }
  return 0;
}
