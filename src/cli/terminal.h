/* Writing for people: colour where it will show, and no byte that could steer their terminal. */
#ifndef LORATNC_CLI_TERMINAL_H
#define LORATNC_CLI_TERMINAL_H

#include <stddef.h>

enum style {
    STYLE_PLAIN,
    STYLE_BOLD,
    STYLE_FAINT,
    STYLE_GOOD,
    STYLE_BAD,
    STYLE_SENT,
};

/* To stdout, escaped, so a newline is not for here. Returns how many characters it wrote. */
size_t show(enum style style, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Moves from column `used` to column `width`, if that lies further right. */
void show_padding(size_t used, size_t width);
/* How many characters show() would write. */
size_t shown_width(const char *text);

/* One escaped line to stderr, after "loratnc: ". Returns EXIT_FAILURE. */
int complain(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif
