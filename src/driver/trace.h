/* The serial trace of `loratncd -v`: one log line for each line or frame that passes. */
#ifndef LORATNC_DRIVER_TRACE_H
#define LORATNC_DRIVER_TRACE_H

#include <stddef.h>
#include <stdint.h>

/* Set `name`, and leave the rest zeroed. */
struct trace {
    const char *name;
    uint8_t input[600];
    size_t length;
};

void trace_input(struct trace *trace, uint8_t byte);
void trace_output(struct trace *trace, const void *bytes, size_t length);
/* Logs input that has not made a whole line. */
void trace_flush(struct trace *trace);

#endif
