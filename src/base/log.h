/* One escaped line to stderr per call. A reader that stalls loses lines and delays nobody. */
#ifndef LORATNC_BASE_LOG_H
#define LORATNC_BASE_LOG_H

#include <stdbool.h>
#include <stddef.h>

/* Syslog's numbers, which the journal reads from a prefix. */
enum log_level {
    LEVEL_ERROR = 3,
    LEVEL_WARNING = 4,
    LEVEL_INFO = 6,
    LEVEL_DEBUG = 7,
};

/* Lets a few lines through, then one a minute with a count of those left out. Start it zeroed. */
struct log_limit {
    double busy_until_s;
    unsigned left_out;
};

/* The least important level that is still written. LEVEL_INFO until set. */
void log_set_level(enum log_level level);
bool log_shows(enum log_level level);
/* From now on `take` gets each message, not yet escaped, in place of stderr. */
void log_divert(void (*take)(enum log_level level, const char *message));

void log_line(enum log_level level, const char *format, ...) __attribute__((format(printf, 2, 3)));
void log_limited(struct log_limit *limit, enum log_level level, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#define log_error(...) log_line(LEVEL_ERROR, __VA_ARGS__)
#define log_warning(...) log_line(LEVEL_WARNING, __VA_ARGS__)
#define log_info(...) log_line(LEVEL_INFO, __VA_ARGS__)
#define log_debug(...) log_line(LEVEL_DEBUG, __VA_ARGS__)

#endif
