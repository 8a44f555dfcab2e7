/* Compresses mixed data with LZ4's fast, high and framed coders, and expands each result. */
#include "corpus.h"
#include <lz4.h>
#include <lz4frame.h>
#include <lz4hc.h>

static char *input, *packed, *unpacked;
static int size, room;

static void expand_block(const char *method, int level, int packed_size) {
  for (int round = 0; round < 8; round++)
    REQUIRE(LZ4_decompress_safe(packed, unpacked, packed_size, size) == size);
  report(method, level, input, unpacked, size, packed, packed_size);
}

static void frame(void) {
  LZ4F_preferences_t preferences = {.frameInfo.contentChecksumFlag = LZ4F_contentChecksumEnabled};
  LZ4F_dctx *context;
  size_t packed_size = 0, unpacked_size = size;
  REQUIRE(!LZ4F_isError(LZ4F_createDecompressionContext(&context, LZ4F_VERSION)));
  for (int round = 0; round < 6; round++) {
    packed_size = LZ4F_compressFrame(packed, room, input, size, &preferences);
    REQUIRE(!LZ4F_isError(packed_size));
    REQUIRE(LZ4F_decompress(context, unpacked, &unpacked_size, packed, &packed_size, NULL) == 0);
  }
  LZ4F_freeDecompressionContext(context);
  report("frame", 0, input, unpacked, size, packed, packed_size);
}

int main(int argc, char **argv) {
  size = 25000 * scale_of(argc, argv);
  room = 2 * size;
  input = make_corpus(size), packed = malloc(room), unpacked = malloc(size);
  for (int acceleration = 1; acceleration <= 4; acceleration *= 4) {
    int packed_size = 0;
    for (int round = 0; round < 8; round++)
      packed_size = LZ4_compress_fast(input, packed, size, room, acceleration);
    expand_block("fast", acceleration, packed_size);
  }
  for (int level = 4; level <= 10; level += 6)
    expand_block("high", level, LZ4_compress_HC(input, packed, size, room, level));
  frame();
  return 0;
}
