/*
 * What passed, a timed line each. After a module's label, > marks bytes written, < bytes read, and
 * = an order to its driver or an event from it. A line of the log has # and no label.
 */
#ifndef LORATNC_CLI_SELFTEST_TRANSCRIPT_H
#define LORATNC_CLI_SELFTEST_TRANSCRIPT_H

#include <stdio.h>

/* Takes over the log and the serial trace. */
void transcript_start(void);
void transcript_note(const char *label, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* The first warning that was logged since the last call, or "". It lasts until the next. */
const char *transcript_take_warning(void);
void transcript_write(FILE *report);

#endif
