/* Questions on the terminal. When its input ends, so does the program, with nothing written. */
#ifndef LORATNC_CLI_SETUP_PROMPT_H
#define LORATNC_CLI_SETUP_PROMPT_H

#include "base/files.h"

struct answer {
    char text[PATH_SIZE];
};

/* Without the blanks around it. Enter alone gives `usual`, which may be empty. */
struct answer ask(const char *question, const char *usual);
bool confirm(const char *question, bool usually);

struct menu_item {
    const char *name;
    const char *hint;
};

/* Lists the items, and asks until one is chosen by its number or name. */
size_t choose(const char *question, const char *usual, const struct menu_item *items, size_t count);
/* Likewise, with the items numbered from `first`. */
size_t choose_from(size_t first, const char *question, const char *usual,
                   const struct menu_item *items, size_t count);
/* The index that "1", "2" ... stands for, else `count`. */
size_t menu_choice(const char *text, size_t count);

/* A paragraph's line, escaped. */
void tell(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif
