#include "base/text.h"

#include "codec/cursor.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

static bool is_harmless(uint32_t code)
{
    const bool is_control = code < 0x20 || (code >= 0x7F && code < 0xA0);
    const bool reorders = (code >= 0x2028 && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069);
    const bool is_surrogate = code >= 0xD800 && code <= 0xDFFF;
    return !is_control && !reorders && !is_surrogate && code <= 0x10FFFF;
}

/* The length of the harmless UTF-8 character that `in` starts with, or 0. */
static size_t harmless_length(struct reader in)
{
    static const uint32_t least_code[] = {0, 0, 0x80, 0x800, 0x10000};
    const uint8_t lead = read_byte(&in);
    if (lead < 0x80)
        return is_harmless(lead) ? 1 : 0;
    if (lead < 0xC0 || lead > 0xF4)
        return 0;

    const size_t length = 2U + (lead >= 0xE0) + (lead >= 0xF0);
    uint32_t code = lead & 0x7FU >> length;
    for (size_t i = 1; i < length; i++) {
        const uint8_t next = read_byte(&in);
        if ((next & 0xC0) != 0x80)
            return 0;
        code = code << 6 | (next & 0x3FU);
    }
    return code >= least_code[length] && is_harmless(code) ? length : 0;
}

char *text_escape(char *out, size_t size, const void *bytes, size_t length)
{
    struct reader in = reader_of(bytes, length);
    struct writer text = writer_of(out, size - 1);
    while (in.left > 0 && !text.failed) {
        const size_t count = harmless_length(in);
        char escaped[sizeof "<0x00>"] = "";
        if (count > 0) {
            write_bytes(&text, in.next, count);
            read_span(&in, count);
        } else {
            text_format(escaped, sizeof escaped, "<0x%02x>", read_byte(&in));
            write_bytes(&text, escaped, sizeof escaped - 1);
        }
    }
    out[text.length] = '\0';
    return out;
}

bool text_is_prose(const void *bytes, size_t length)
{
    struct reader in = reader_of(bytes, length);
    while (in.left > 0) {
        const bool is_space = *in.next == '\n' || *in.next == '\r' || *in.next == '\t';
        const size_t count = is_space ? 1 : harmless_length(in);
        if (count == 0)
            return false;
        read_span(&in, count);
    }
    return true;
}

size_t text_whole_prefix(const void *bytes, size_t length, size_t limit)
{
    if (length <= limit)
        return length;
    while (limit > 0 && (((const uint8_t *)bytes)[limit] & 0xC0) == 0x80)
        limit--;
    return limit;
}

__attribute__((format(printf, 3, 0))) static bool fits(char *out, size_t size, const char *format,
                                                       va_list arguments)
{
    const int length = vsnprintf(out, size, format, arguments);
    return length >= 0 && (size_t)length < size;
}

bool text_format(char *out, size_t size, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const bool whole = fits(out, size, format, arguments);
    va_end(arguments);
    return whole;
}

bool text_append(char *out, size_t size, const char *format, ...)
{
    const size_t used = strlen(out);
    va_list arguments;
    va_start(arguments, format);
    const bool whole = fits(out + used, size - used, format, arguments);
    va_end(arguments);
    return whole;
}

bool text_copy(char *out, size_t size, const char *text)
{
    return text_format(out, size, "%s", text);
}

void text_capitalise(char *text)
{
    for (; *text; text++)
        *text = (char)to_capital((uint8_t)*text);
}

bool text_to_quantity(const char *text, const char *unit, double *number)
{
    char *rest = NULL;
    *number = strtod(text, &rest);
    if (rest == text || !isfinite(*number))
        return false;
    return !*rest || (unit && strcasecmp(rest + strspn(rest, " "), unit) == 0);
}

bool text_to_number(const char *text, double *number)
{
    return text_to_quantity(text, NULL, number);
}
