/* Callsigns as numbers in base 37, and text as numbers in base 42. */
#include "codec/aprs438/fields.h"

enum {
    CALLSIGN_BASE = 37,
    CALLSIGN_LENGTH = 6,
    CALLSIGN_BYTES = 4,
    TEXT_BASE = 42,
    MAX_TEXT_BYTES = 35,
};

static const char digits[] = " 0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-./?@";

/* Big-endian. */
struct number {
    uint8_t bytes[MAX_TEXT_BYTES];
};

static void append_digit(struct number *number, uint32_t base, uint32_t digit)
{
    uint32_t carry = digit;
    for (size_t i = MAX_TEXT_BYTES; i-- > 0; carry >>= 8) {
        carry += number->bytes[i] * base;
        number->bytes[i] = (uint8_t)carry;
    }
}

static uint32_t take_last_digit(struct number *number, uint32_t base)
{
    uint32_t remainder = 0;
    for (size_t i = 0; i < MAX_TEXT_BYTES; i++) {
        const uint32_t dividend = remainder << 8 | number->bytes[i];
        number->bytes[i] = (uint8_t)(dividend / base);
        remainder = dividend % base;
    }
    return remainder;
}

static size_t significant_bytes(const struct number *number)
{
    size_t count = MAX_TEXT_BYTES;
    while (count > 0 && number->bytes[MAX_TEXT_BYTES - count] == 0)
        count--;
    return count;
}

/* Takes as many bytes as the highest number of that many digits would. */
static bool write_digits(struct writer *out, uint32_t base, const char *text, size_t min_length)
{
    const size_t length = strlen(text);
    struct number number = {0};
    struct number highest = {0};
    for (size_t i = 0; i < length || i < min_length; i++) {
        const char *digit = memchr(digits, i < length ? text[i] : ' ', base);
        if (!digit)
            return false;
        append_digit(&number, base, (uint32_t)(digit - digits));
        append_digit(&highest, base, base - 1);
    }
    const size_t count = significant_bytes(&highest);
    write_bytes(out, number.bytes + MAX_TEXT_BYTES - count, count);
    return true;
}

/* Fills `text` with exactly `length` digits, so with leading spaces. False if there are more. */
static bool read_digits_of(struct reader field, uint32_t base, char *text, size_t length)
{
    struct number number = {0};
    if (field.left > MAX_TEXT_BYTES)
        return false;
    memcpy(number.bytes + MAX_TEXT_BYTES - field.left, field.next, field.left);
    text[length] = '\0';
    while (length-- > 0)
        text[length] = digits[take_last_digit(&number, base)];
    return significant_bytes(&number) == 0;
}

static bool is_callsign(const char *text)
{
    const size_t length = strnlen(text, CALLSIGN_LENGTH + 1);
    return length > 0 && length <= CALLSIGN_LENGTH && !strchr(text, ' ');
}

bool aprs438_read_callsign(struct reader *in, char *callsign)
{
    if (!read_digits_of(read_field(in, CALLSIGN_BYTES), CALLSIGN_BASE, callsign, CALLSIGN_LENGTH))
        return false;
    cut_trailing_spaces(callsign);
    return is_callsign(callsign);
}

bool aprs438_write_callsign(struct writer *out, const char *callsign)
{
    return is_callsign(callsign) && write_digits(out, CALLSIGN_BASE, callsign, CALLSIGN_LENGTH);
}

bool aprs438_read_text(struct reader *in, char *text, size_t max_length)
{
    if (!read_digits_of(read_field(in, in->left), TEXT_BASE, text, max_length))
        return false;
    const size_t padding = strspn(text, " ");
    memmove(text, text + padding, max_length - padding + 1);
    return true;
}

bool aprs438_write_text(struct writer *out, const char *text, size_t min_length)
{
    return write_digits(out, TEXT_BASE, text, min_length);
}
