#include "driver/trace.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"

#include <math.h>

enum {
    KISS_FEND = 0xC0,
};

static void log_bytes(const char *name, char direction, const void *bytes, size_t length)
{
    char text[TEXT_ESCAPED_SIZE(TRACE_LINE_SIZE)];
    log_debug("%s: %8.3f %c %s", name, fmod(clock_now_s(), 10000), direction,
              text_escape(text, sizeof text, bytes, length));
}

static void (*show)(const char *name, char direction, const void *bytes, size_t length) = log_bytes;

void trace_divert(void (*take)(const char *name, char direction, const void *bytes, size_t length))
{
    show = take;
}

void trace_flush(struct trace *trace)
{
    if (trace->length > 0)
        show(trace->name, '<', trace->input, trace->length);
    trace->length = 0;
}

/* Text is shown without its line end. A KISS frame may hold any byte. */
void trace_input(struct trace *trace, uint8_t byte)
{
    if (!log_shows(LEVEL_DEBUG))
        return;
    const bool is_frame = trace->length > 0 && trace->input[0] == KISS_FEND;
    const bool ends_line = !is_frame && (byte == '\r' || byte == '\n');
    if (!ends_line)
        trace->input[trace->length++] = byte;
    if (ends_line || byte == '\n' || (byte == KISS_FEND && trace->length > 1) ||
        trace->length == sizeof trace->input)
        trace_flush(trace);
}

void trace_output(const struct trace *trace, const void *bytes, size_t length)
{
    if (log_shows(LEVEL_DEBUG))
        show(trace->name, '>', bytes, length);
}
