/* Allocation that cannot fail. Every table is bounded, so running out means the host is lost. */
#ifndef LORATNC_BASE_MEMORY_H
#define LORATNC_BASE_MEMORY_H

#include <stddef.h>

/* Zeroed. Release it with free(). */
void *allocate(size_t size) __attribute__((malloc, returns_nonnull));

#endif
