/* The serial trace of `loratncd -v`: one log line for each line or frame that passes. */
#ifndef LORATNC_DRIVER_TRACE_H
#define LORATNC_DRIVER_TRACE_H

#include <stddef.h>
#include <stdint.h>

enum {
    TRACE_LINE_SIZE = 800, /* a Wio-E5's longest, with a space after each byte of hex */
};

/* Set `name`, and leave the rest zeroed. */
struct trace {
    const char *name;
    uint8_t input[TRACE_LINE_SIZE];
    size_t length;
};

/* From now on `take` gets each line or frame, in place of the log. '<' marks input, '>' output. */
void trace_divert(void (*take)(const char *name, char direction, const void *bytes, size_t length));

void trace_input(struct trace *trace, uint8_t byte);
void trace_output(const struct trace *trace, const void *bytes, size_t length);
/* Logs input that has not made a whole line. */
void trace_flush(struct trace *trace);

#endif
