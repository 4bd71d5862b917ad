#include "base/memory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *checked(void *memory)
{
    if (!memory) {
        fputs("out of memory\n", stderr);
        abort();
    }
    return memory;
}

void *allocate(size_t size)
{
    return checked(calloc(1, size > 0 ? size : 1));
}

void *reallocate(void *memory, size_t size)
{
    return checked(realloc(memory, size > 0 ? size : 1));
}

void *copy_of(const void *bytes, size_t size)
{
    return memcpy(allocate(size), bytes, size);
}

bool same_bytes(const void *a, const void *b, size_t size)
{
    return memcmp(a, b, size) == 0;
}
