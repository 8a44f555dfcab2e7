/* What the drivers share: repeatable input, checksums, and the scale argument. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REQUIRE(holds) \
  do { if (!(holds)) { printf("line %d: %s is false\n", __LINE__, #holds); exit(1); } } while (0)

static inline int scale_of(int argc, char **argv) {
  int scale = argc > 1 ? atoi(argv[1]) : 1;
  REQUIRE(scale > 0);
  return scale;
}

static inline uint32_t random_below(uint32_t limit) {
  static uint64_t state = 1;
  state = state * 6364136223846793005u + 1442695040888963407u;
  return (uint32_t)((state >> 32) * limit >> 32);
}

#define FIRST_CHECKSUM 2166136261u

static inline uint32_t checksum(uint32_t sum, const void *data, size_t size) {
  const unsigned char *bytes = data;
  for (size_t i = 0; i < size; i++) sum = (sum ^ bytes[i]) * 16777619u;
  return sum;
}

/* Writes one of 4,096 words, a few of which are far more common than the rest, as in prose. */
static inline size_t put_word(char *out) {
  uint32_t rank = random_below(2u << random_below(12)), letters = (rank + 1) * 2654435761u;
  size_t length = 2 + rank % 3 + (rank > 30) * (rank % 5);
  for (size_t i = 0; i < length; i++, letters = letters / 13 + rank)
    out[i] = "etaoinshrdlucmfwypvbgk"[letters % 22 * (letters % 7 + 1) / 7];
  return length;
}

/* Writes at most 256 bytes of one kind of content. `serial` counts the pieces. */
static inline size_t put_piece(char *out, unsigned kind, uint32_t serial) {
  size_t size = 0;
  if (kind < 8) { /* a sentence */
    for (uint32_t words = 4 + random_below(14); words > 0; words--) {
      size += put_word(out + size);
      out[size++] = words > 1 ? ' ' : '\n';
    }
  } else if (kind < 11) { /* a line of a log */
    size = sprintf(out, "{\"id\": %u, \"status\": %u, \"path\": \"/", serial, 200 + random_below(4));
    size += put_word(out + size);
    size += sprintf(out + size, "\", \"bytes\": %u}\n", random_below(50000));
  } else if (kind < 14) { /* a binary record */
    uint32_t record[8] = {serial, 0x7f000000 + serial * 48, 0, 1, 0, 0xffffffff};
    record[2] = random_below(16);
    record[6] = random_below(1000);
    memcpy(out, record, size = sizeof record);
  } else if (kind < 15) { /* a run */
    size = 1 + random_below(200);
    memset(out, (int)random_below(4), size);
  } else { /* noise */
    while (size < 64) out[size++] = (char)random_below(256);
  }
  return size;
}

/* Stretches of text, logs, tables, runs and noise, as in an archive of mixed files. */
static inline char *make_corpus(size_t size) {
  char *data = malloc(size + 256);
  REQUIRE(data);
  uint32_t serial = 0;
  for (size_t at = 0; at < size;) at += put_piece(data + at, at / 2048 * 7 % 16, serial++);
  return data;
}

/* Checks that `unpacked` is the input again, and prints what `packed` came to. */
static inline void report(const char *method, int level, const char *input, char *unpacked,
                          size_t size, const void *packed, size_t packed_size) {
  REQUIRE(memcmp(input, unpacked, size) == 0);
  memset(unpacked, 0, size);
  printf("%s %d: %zu -> %zu, %08x\n", method, level, size, packed_size,
         checksum(FIRST_CHECKSUM, packed, packed_size));
}
