/* Loads a shared library on first need, so that a station pays no memory for what it leaves off. */
#ifndef LORATNC_BASE_LIBRARY_H
#define LORATNC_BASE_LIBRARY_H

#include "base/problem.h"

#include <stddef.h>

/* For a struct of function pointers, each named and typed like the function it will hold. */
#define LIBRARY_FUNCTION(name) __typeof__(name) *name /* NOLINT(bugprone-macro-parentheses) */
#define LIBRARY_SYMBOL(functions, name)                                                            \
    {                                                                                              \
#name, &(functions).name                                                                   \
    }

struct library_symbol {
    const char *name; /* NULL ends the list */
    void *slot;
};

/* Fills every slot. The library stays loaded for good. `package` is the remedy to name. */
bool library_load(const char *soname, const char *package, const struct library_symbol *symbols,
                  struct problem *problem);

#endif
