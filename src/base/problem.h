/* What went wrong, worded for the operator: the cause, then the remedy. */
#ifndef LORATNC_BASE_PROBLEM_H
#define LORATNC_BASE_PROBLEM_H

#include <stdbool.h>

struct problem {
    char text[512];
    unsigned line;   /* in the configuration file, or 0 */
    const char *key; /* or the configuration key at fault, from which the line is looked up */
};

/* Both return false, so that a failing function can end in `return problem_set(...)`. */
bool problem_set(struct problem *problem, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
bool problem_with_key(struct problem *problem, const char *key, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif
