/* Questions on the terminal. When its input ends, so does the program, with nothing written. */
#ifndef LORATNC_CLI_SETUP_PROMPT_H
#define LORATNC_CLI_SETUP_PROMPT_H

#include "base/files.h"

struct answer {
    char text[PATH_SIZE];
};

/* Without the blanks around it. Enter alone gives `usual`, which may be empty. */
struct answer ask(const char *question, const char *usual);
/* Enter alone means no. */
bool confirm(const char *question);
/* A paragraph's line, escaped. */
void tell(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif
