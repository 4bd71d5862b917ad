#include "driver/trace.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"

#include <math.h>

enum {
    KISS_FEND = 0xC0,
};

static void show(const struct trace *trace, char direction, const void *bytes, size_t length)
{
    char text[TEXT_ESCAPED_SIZE(sizeof trace->input)];
    log_debug("%s: %8.3f %c %s", trace->name, fmod(clock_now_s(), 10000), direction,
              text_escape(text, sizeof text, bytes, length));
}

void trace_flush(struct trace *trace)
{
    if (trace->length > 0)
        show(trace, '<', trace->input, trace->length);
    trace->length = 0;
}

void trace_input(struct trace *trace, uint8_t byte)
{
    if (!log_shows(LEVEL_DEBUG))
        return;
    trace->input[trace->length++] = byte;
    if (byte == '\n' || (byte == KISS_FEND && trace->length > 1) ||
        trace->length == sizeof trace->input)
        trace_flush(trace);
}

void trace_output(struct trace *trace, const void *bytes, size_t length)
{
    if (!log_shows(LEVEL_DEBUG))
        return;
    trace_flush(trace);
    show(trace, '>', bytes, length);
}
