#include "base/log.h"

#include "base/clock.h"
#include "base/text.h"

#include <math.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    LINE_SIZE = 4096, /* PIPE_BUF: a pipe that polls as writable takes this without blocking */
    LIMIT_BURST = 5,
    LIMIT_INTERVAL_S = 60,
};

static enum log_level shown_level = LEVEL_INFO;
static unsigned long lines_lost;
static void (*diversion)(enum log_level level, const char *message);

void log_set_level(enum log_level level)
{
    shown_level = level;
}

bool log_shows(enum log_level level)
{
    return level <= shown_level;
}

void log_divert(void (*take)(enum log_level level, const char *message))
{
    diversion = take;
}

static bool stderr_is_journal(void)
{
    const char *journal = getenv("JOURNAL_STREAM");
    struct stat status;
    char identity[48];
    return journal && fstat(STDERR_FILENO, &status) == 0 &&
           text_format(identity, sizeof identity, "%llu:%llu", (unsigned long long)status.st_dev,
                       (unsigned long long)status.st_ino) &&
           strcmp(identity, journal) == 0;
}

static void write_to_stderr(enum log_level level, const char *message)
{
    char line[LINE_SIZE] = "";
    if (lines_lost > 0)
        text_format(line, sizeof line, "%lu log lines were lost: nothing read them\n", lines_lost);
    if (stderr_is_journal())
        text_append(line, sizeof line, "<%d>", (int)level);
    size_t length = strlen(line);
    length += strlen(text_escape(line + length, sizeof line - length, message, strlen(message)));
    line[length++] = '\n';

    struct pollfd output = {.fd = STDERR_FILENO, .events = POLLOUT};
    const bool written = poll(&output, 1, 0) == 1 && write(STDERR_FILENO, line, length) > 0;
    lines_lost = written ? 0 : lines_lost + 1;
}

static void emit(enum log_level level, const char *message)
{
    (diversion ? diversion : write_to_stderr)(level, message);
}

void log_line(enum log_level level, const char *format, ...)
{
    if (!log_shows(level))
        return;
    char message[LINE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    emit(level, message);
}

void log_limited(struct log_limit *limit, enum log_level level, const char *format, ...)
{
    const double now_s = clock_now_s();
    if (!log_shows(level))
        return;
    if (limit->busy_until_s > now_s + (LIMIT_BURST - 1) * LIMIT_INTERVAL_S &&
        !log_shows(LEVEL_DEBUG)) {
        limit->left_out++;
        return;
    }
    char message[LINE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    if (limit->left_out > 0)
        text_append(message, sizeof message, " (%u more like this were not logged)",
                    limit->left_out);
    *limit =
        (struct log_limit){.busy_until_s = fmax(limit->busy_until_s, now_s) + LIMIT_INTERVAL_S};
    emit(level, message);
}
