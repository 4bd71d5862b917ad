/* One line as a person types it: backspace, Ctrl-U, and any line ending. */
#ifndef LORATNC_PORT_CONSOLE_EDITOR_H
#define LORATNC_PORT_CONSOLE_EDITOR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    EDITOR_MAX_LINE = 600, /* "!pktx" with the longest packet in hex fits */
    KEY_INTERRUPT = 0x03,
    KEY_END_OF_FILE = 0x04,
    KEY_ERASE_LINE = 0x15,
    KEY_ESCAPE = 0x1B,
    KEY_DELETE = 0x7F,
};

enum editor_state {
    EDITOR_TYPING,
    EDITOR_AFTER_CR,
    EDITOR_AFTER_ESCAPE,
    EDITOR_IN_SEQUENCE, /* such as an arrow key's */
};

/* Start it zeroed. */
struct editor {
    char text[EDITOR_MAX_LINE + 1]; /* NUL-terminated, with no control character */
    size_t length;
    bool overlong; /* `text` has only the start */
    enum editor_state state;
};

/* True when `key` ends the line, which then stays until editor_clear(). */
bool editor_take(struct editor *editor, uint8_t key);
void editor_clear(struct editor *editor);

#endif
