/* A command's options as rows, from which both its parsing and its --help follow. */
#ifndef LORATNC_CLI_OPTIONS_H
#define LORATNC_CLI_OPTIONS_H

#include <stdbool.h>
#include <stddef.h>

enum {
    MAX_REPEATS = 32,
};

struct repeated_option {
    const char *values[MAX_REPEATS];
    size_t count;
};

/* Set one of `flag`, `value` and `repeated`. */
struct option_row {
    const char *name;     /* NULL ends the table */
    const char *argument; /* what --help calls it; NULL for a flag */
    const char *help;
    bool *flag;
    const char **value;
    struct repeated_option *repeated;
    char letter; /* optional */
};

struct usage {
    const char *operands; /* as --help shows them; NULL if the command takes none */
    const char *summary;
    const struct option_row *options;
};

/*
 * `argv[0]` is the command's name. Returns the index of the first operand. After --help, and
 * after a mistake, it does not return.
 */
int options_parse(int argc, char **argv, const struct usage *usage);

/* Says what is wrong with the command line, points to --help, and exits with EXIT_USAGE. */
_Noreturn void usage_error(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* The value of what the user knows as `name`: a number from `min` to `max`, or a usage error. */
double option_number(const char *name, const char *text, double min, double max);
long option_integer(const char *name, const char *text, long min, long max);

#endif
