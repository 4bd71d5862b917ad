/* What every cmocka test includes, with a seeded generator for the property tests. */
#ifndef LORATNC_TESTS_CODEC_CHECK_H
#define LORATNC_TESTS_CODEC_CHECK_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#define TEST(name) static void name(void **state __attribute__((unused)))

/* SplitMix64: the same sequence on every architecture. */
static inline uint32_t random_below(uint64_t *seed, uint32_t bound)
{
    uint64_t mixed = *seed += 0x9E3779B97F4A7C15U;
    mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9U;
    mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EBU;
    return (uint32_t)((mixed ^ mixed >> 31) % bound);
}

static inline void random_bytes(uint64_t *seed, uint8_t *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++)
        bytes[i] = (uint8_t)random_below(seed, 256);
}

#define assert_bytes_equal(bytes, length, literal)                                                 \
    do {                                                                                           \
        assert_int_equal(length, sizeof(literal) - 1);                                             \
        assert_memory_equal(bytes, literal, sizeof(literal) - 1);                                  \
    } while (0)

#endif
