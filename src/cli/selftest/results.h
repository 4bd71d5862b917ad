/* The self-test's findings, a line each, on the screen as they come and in the report. */
#ifndef LORATNC_CLI_SELFTEST_RESULTS_H
#define LORATNC_CLI_SELFTEST_RESULTS_H

#include <stdbool.h>
#include <stdio.h>

enum outcome {
    OUTCOME_OK,
    OUTCOME_SKIPPED,
    OUTCOME_NOTE, /* not as expected, but the module can be used */
    OUTCOME_FAILED,
};

/* Each line also goes into this file, the report. */
void results_start(FILE *file);
void say(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* The checks that follow are about this module, or this pair. */
void results_heading(const char *label, const char *title);
unsigned results_count(enum outcome outcome);
/* All that check_advise() was given. */
void results_say_advice(void);

/* A check begins with what is expected, and ends with what came. `name` is static. */
void check_begin(const char *name, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* What to do about it, in sentences. Before check_end(). */
void check_advise(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* False if it has failed. */
bool check_end(enum outcome outcome, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
