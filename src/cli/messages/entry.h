/*
 * The line that is being typed in a chat. On a terminal it takes the last row and scrolls sideways,
 * so it can be wiped for other output and put back. From a pipe, it only gathers lines.
 */
#ifndef LORATNC_CLI_MESSAGES_ENTRY_H
#define LORATNC_CLI_MESSAGES_ENTRY_H

#include "link/messages.h"

struct typed_line {
    bool is_on_terminal;
    char text[2 * MESSAGE_MAX_TEXT]; /* what does not fit is left out; the rest is refused */
    size_t length, cursor;
    enum {
        ESCAPE_NONE,
        ESCAPE_BEGUN,
        ESCAPE_SEQUENCE
    } escape;
    char escape_digit;
    uint8_t last_key;
};

enum typed_event {
    TYPED_NOTHING,
    TYPED_LINE,
    TYPED_END,
};

/* Takes the terminal until the program ends or is suspended. */
void entry_open(struct typed_line *line);
enum typed_event entry_take(struct typed_line *line, uint8_t key);
void entry_clear(struct typed_line *line);
void entry_hide(const struct typed_line *line);
void entry_show(const struct typed_line *line);

/* Of the terminal. */
size_t entry_columns(void);
/* At most how many of them a text takes. */
size_t entry_width(const char *text, size_t length);

#endif
