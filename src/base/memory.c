#include "base/memory.h"

#include <stdio.h>
#include <stdlib.h>

void *allocate(size_t size)
{
    void *memory = calloc(1, size > 0 ? size : 1);
    if (!memory) {
        fputs("out of memory\n", stderr);
        abort();
    }
    return memory;
}
