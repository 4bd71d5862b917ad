/* Finds a typed name among the known ones, or else the one that was probably meant. */
#ifndef LORATNC_CONFIG_SPELLING_H
#define LORATNC_CONFIG_SPELLING_H

#include "base/problem.h"

#include <stddef.h>

/* Set `typed`, and leave the rest zeroed. */
struct suggestion {
    const char *typed;
    const char *nearest;
    size_t distance;
    char all[200];
};

/* True if `name` is what was typed, in any letter case. */
bool suggestion_offer(struct suggestion *suggestion, const char *name);
bool suggestion_is_close(const struct suggestion *suggestion);
/* Words "unknown WHAT ..." with the nearest name and all the others. Returns false. */
bool suggestion_refuse(const struct suggestion *suggestion, const char *what,
                       struct problem *problem);

#endif
