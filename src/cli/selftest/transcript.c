#include "cli/selftest/transcript.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/problem.h"
#include "base/text.h"
#include "cli/selftest/pattern.h"
#include "driver/trace.h"

#include <stdarg.h>
#include <string.h>

enum {
    TRANSCRIPT_SIZE = 1 << 20, /* a whole test of two modules takes a tenth */
    ENTRY_SIZE = 4096,
};

static char transcript[TRANSCRIPT_SIZE];
static size_t transcript_length;
static unsigned long entries_left_out;
static double started_s;
static struct problem warning;

static void add(const char *label, char mark, const void *bytes, size_t length)
{
    char text[ENTRY_SIZE];
    char *end = transcript + transcript_length;
    pattern_hide_others(text_escape(text, sizeof text, bytes, length));
    if (entries_left_out == 0 &&
        text_format(end, sizeof transcript - transcript_length, "%8.4f %s %c %s\n",
                    clock_now_s() - started_s, label, mark, text))
        transcript_length += strlen(end);
    else
        entries_left_out++;
}

static void take_log(enum log_level level, const char *message)
{
    add(" ", '#', message, strlen(message));
    if (level <= LEVEL_WARNING && !*warning.text)
        problem_set(&warning, "%s", message);
}

void transcript_start(void)
{
    started_s = clock_now_s();
    log_set_level(LEVEL_DEBUG);
    log_divert(take_log);
    trace_divert(add);
}

void transcript_note(const char *label, const char *format, ...)
{
    char text[ENTRY_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    add(label, '=', text, strlen(text));
}

const char *transcript_take_warning(void)
{
    static struct problem taken;
    taken = warning;
    warning = (struct problem){0};
    return taken.text;
}

void transcript_write(FILE *report)
{
    fputs("\nTranscript, in seconds: > to a module, < from it, = its driver's orders and events,\n"
          "# the log. Long hex that is not the test's own is overwritten with x.\n\n",
          report);
    fwrite(transcript, 1, transcript_length, report);
    if (entries_left_out > 0)
        fprintf(report, "There was no room for %lu more lines.\n", entries_left_out);
}
