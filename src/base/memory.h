/* Allocation that cannot fail. Every table is bounded, so running out means the host is lost. */
#ifndef LORATNC_BASE_MEMORY_H
#define LORATNC_BASE_MEMORY_H

#include <stdbool.h>
#include <stddef.h>

/* Zeroed. Release it with free(). */
void *allocate(size_t size) __attribute__((malloc, returns_nonnull));
/* What it gains is not zeroed. */
void *reallocate(void *memory, size_t size) __attribute__((returns_nonnull));
void *copy_of(const void *bytes, size_t size) __attribute__((malloc, returns_nonnull));

/* For plain data that started zeroed, so that its padding agrees too. */
bool same_bytes(const void *a, const void *b, size_t size);

#endif
