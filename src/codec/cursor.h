/* A bounded reader and writer. Going past the end sets a sticky flag, so callers check once. */
#ifndef LORATNC_CODEC_CURSOR_H
#define LORATNC_CODEC_CURSOR_H

#include <loratnc/error.h>

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

struct reader {
    const uint8_t *next;
    size_t left;
    bool failed;
};

struct writer {
    uint8_t *start;
    size_t capacity;
    size_t length;
    bool failed;
};

static inline struct reader reader_of(const void *bytes, size_t length)
{
    return (struct reader){.next = bytes, .left = length};
}

/* The next `count` bytes in place, or NULL. */
static inline const uint8_t *read_span(struct reader *in, size_t count)
{
    if (count > in->left) {
        in->failed = true;
        return NULL;
    }
    const uint8_t *span = in->next;
    in->next += count;
    in->left -= count;
    return span;
}

/* A big-endian number of one to four bytes; 0 past the end. */
static inline uint32_t read_number(struct reader *in, size_t width)
{
    uint32_t value = 0;
    for (size_t i = 0; width <= in->left && i < width; i++)
        value = value << 8 | in->next[i];
    read_span(in, width);
    return value;
}

static inline uint8_t read_byte(struct reader *in)
{
    return (uint8_t)read_number(in, 1);
}

/* The next byte without taking it; -1 at the end. */
static inline int peek_byte(const struct reader *in)
{
    return in->left > 0 ? *in->next : -1;
}

/* Takes `literal` if it comes next. */
static inline bool read_literal(struct reader *in, const char *literal)
{
    const size_t length = strlen(literal);
    if (length > in->left || (length > 0 && memcmp(in->next, literal, length) != 0))
        return false;
    read_span(in, length);
    return true;
}

/* Takes what precedes `delimiter` (all that is left if there is none), and the delimiter too. */
static inline struct reader read_until(struct reader *in, uint8_t delimiter)
{
    struct reader field = reader_of(in->next, 0);
    while (in->left > 0 && read_byte(in) != delimiter)
        field.left++;
    return field;
}

static inline void skip_spaces(struct reader *in)
{
    while (peek_byte(in) == ' ' || peek_byte(in) == '\t')
        read_byte(in);
}

static inline bool is_digit(int c)
{
    return c >= '0' && c <= '9';
}

static inline bool is_capital(int c)
{
    return c >= 'A' && c <= 'Z';
}

/* ASCII only, whatever the locale. */
static inline uint8_t to_capital(uint8_t c)
{
    return c >= 'a' && c <= 'z' ? (uint8_t)(c - 'a' + 'A') : c;
}

/* One to nine decimal digits. False if there are none, or more. */
static inline bool read_decimal(struct reader *in, uint32_t *value)
{
    size_t digits = 0;
    for (*value = 0; is_digit(peek_byte(in)); digits++)
        *value = digits < 9 ? *value * 10 + (uint32_t)(read_byte(in) - '0') : read_byte(in);
    return digits >= 1 && digits <= 9;
}

static inline struct writer writer_of(void *buffer, size_t capacity)
{
    return (struct writer){.start = buffer, .capacity = capacity};
}

static inline void write_bytes(struct writer *out, const void *bytes, size_t count)
{
    if (out->failed || count > out->capacity - out->length) {
        out->failed = true;
    } else if (count > 0) {
        memcpy(out->start + out->length, bytes, count);
        out->length += count;
    }
}

static inline void write_byte(struct writer *out, uint8_t byte)
{
    write_bytes(out, &byte, 1);
}

/* Big-endian, in one to four bytes. */
static inline void write_number(struct writer *out, uint32_t value, size_t width)
{
    while (width-- > 0)
        write_byte(out, (uint8_t)(value >> (8 * width)));
}

static inline void write_little_endian(struct writer *out, uint32_t value, size_t width)
{
    for (; width > 0; width--, value >>= 8)
        write_byte(out, (uint8_t)value);
}

static inline void write_text(struct writer *out, const char *text)
{
    write_bytes(out, text, strlen(text));
}

/* Padded with zeros to at least `width` digits. */
static inline void write_decimal(struct writer *out, uint32_t value, size_t width)
{
    uint8_t digits[10];
    size_t count = 0;
    do {
        digits[count++] = (uint8_t)('0' + value % 10);
        value /= 10;
    } while (value > 0);
    for (; width > count; width--)
        write_byte(out, '0');
    while (count > 0)
        write_byte(out, digits[--count]);
}

static inline enum ltnc_error writer_finish(const struct writer *out, size_t *length)
{
    *length = out->failed ? 0 : out->length;
    return out->failed ? LTNC_E_NO_SPACE : LTNC_OK;
}

#endif
