/* An AT command line, as the Wio-E5 reads it. */
#ifndef LORATNC_SIM_AT_H
#define LORATNC_SIM_AT_H

#include <stdbool.h>
#include <stddef.h>

enum {
    AT_MAX_LINE = 528, /* with its CRLF */
    AT_MAX_PARAMETERS = 15,
};

enum at_error {
    AT_OK = 0,
    AT_BAD_PARAMETER = -1,
    AT_UNKNOWN_COMMAND = -10,
    AT_BAD_FORMAT = -11,
    AT_WRONG_MODE = -12,
    AT_TOO_MANY_PARAMETERS = -20,
    AT_LINE_TOO_LONG = -21,
};

struct at_command {
    const char *name; /* "AT" for the bare command, and if the line has no name */
    /* Without quotes or the blanks around them. A query has none: AT+X, AT+X? or AT+X=?. */
    const char *parameters[AT_MAX_PARAMETERS];
    size_t count;
};

/* Cuts up `line`, which has no line end but has a NUL after it. Capitalises what is not quoted. */
enum at_error at_parse(char *line, size_t length, struct at_command *command);

/* Digits with an optional minus sign. */
bool at_integer(const char *text, long min, long max, long *value);
bool at_switch(const char *text, bool *on);

#endif
