/* Deflates mixed data at three levels, inflates each result a few times, and takes its CRC. */
#include "corpus.h"
#include <zlib.h>

int main(int argc, char **argv) {
  uLong size = 24000ul * scale_of(argc, argv), room = compressBound(size);
  Bytef *input = (Bytef *)make_corpus(size), *packed = malloc(room), *unpacked = malloc(size);
  static const int levels[] = {1, 6, 9};
  for (int i = 0; i < 3; i++) {
    uLong packed_size = room, unpacked_size = size, crc = 0;
    REQUIRE(compress2(packed, &packed_size, input, size, levels[i]) == Z_OK);
    for (int round = 0; round < 4; round++) {
      REQUIRE(uncompress(unpacked, &unpacked_size, packed, packed_size) == Z_OK);
      crc = crc32(crc, unpacked, unpacked_size);
    }
    printf("crc %08lx\n", crc);
    report("level", levels[i], (char *)input, (char *)unpacked, size, packed, packed_size);
  }
  return 0;
}
