/* Cuts a byte stream into lines at CR, LF or CRLF, in a buffer that the caller owns. */
#ifndef LORATNC_BASE_LINES_H
#define LORATNC_BASE_LINES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct line_reader {
    char *text; /* NUL-terminated once the line is whole; it may hold other NULs */
    size_t size;
    size_t length;
    bool overlong; /* the line had more than size - 1 bytes; `text` has its start */
    bool whole;
    bool after_cr;
};

struct line_reader line_reader_of(char *buffer, size_t size);

/* Takes one byte. True when it ends a line, perhaps an empty one, which lasts until the next. */
bool line_reader_take(struct line_reader *reader, uint8_t byte);

#endif
