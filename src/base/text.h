/* Text that is safe to show, and bounded string building. */
#ifndef LORATNC_BASE_TEXT_H
#define LORATNC_BASE_TEXT_H

#include <stdbool.h>
#include <stddef.h>

/* Room that always suffices to escape `length` bytes. */
#define TEXT_ESCAPED_SIZE(length) (6 * (length) + 1)

/*
 * Copies `bytes` as one line of valid UTF-8. Control characters, text direction overrides and
 * invalid bytes become "<0x1b>". Stops early if `out` is full. Returns `out`.
 */
char *text_escape(char *out, size_t size, const void *bytes, size_t length);

/* Whether it is UTF-8 that needs no escapes but for its line breaks and tabs. */
bool text_is_prose(const void *bytes, size_t length);
/* The length of its longest start that has at most `limit` bytes, and splits no UTF-8 character. */
size_t text_whole_prefix(const void *bytes, size_t length, size_t limit);

/* Like snprintf, but false if the result was cut. */
bool text_format(char *out, size_t size, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
bool text_append(char *out, size_t size, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
bool text_copy(char *out, size_t size, const char *text);
void text_capitalise(char *text);

/* A finite number and nothing else. */
bool text_to_number(const char *text, double *number);
/* Likewise, but `unit` may follow it, if that is not NULL: "868.1 MHz". */
bool text_to_quantity(const char *text, const char *unit, double *number);

#endif
