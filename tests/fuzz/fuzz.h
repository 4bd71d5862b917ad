/* What every libFuzzer target includes. */
#ifndef LORATNC_TESTS_FUZZ_FUZZ_H
#define LORATNC_TESTS_FUZZ_FUZZ_H

#include <assert.h>
#include <stddef.h>
#include <stdint.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#endif
