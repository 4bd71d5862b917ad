#include "cli/selftest/pattern.h"

#include <assert.h>
#include <ctype.h>
#include <loratnc/hex.h>
#include <string.h>

enum {
    STEP = 37, /* from one byte to the next; keys for trials often count up by 1 */
    SECRET_BYTES = 6,
    SECRET_DIGITS = 2 * SECRET_BYTES,
};

struct packet pattern_packet(size_t length)
{
    static uint8_t first;
    struct packet packet = {.length = length};
    assert(length <= sizeof packet.bytes);
    first++;
    for (size_t i = 0; i < length; i++)
        packet.bytes[i] = (uint8_t)(first + STEP * i);
    return packet;
}

static bool is_hex(char c)
{
    return isxdigit((unsigned char)c);
}

static bool is_pattern(const char digits[SECRET_DIGITS])
{
    uint8_t bytes[SECRET_BYTES] = {0};
    size_t length = 0;
    ltnc_hex_decode(digits, SECRET_DIGITS, bytes, sizeof bytes, &length);
    for (size_t i = 1; i < SECRET_BYTES; i++) {
        if (bytes[i] != (uint8_t)(bytes[i - 1] + STEP))
            return false;
    }
    return true;
}

/* A run is hex digits with at most one separator between them. Returns its end. */
static char *hide_run(char *start)
{
    char digits[SECRET_DIGITS];
    size_t count = 0;
    char *end = start;
    for (; is_hex(*end) || (*end && strchr(" :-", *end) && is_hex(end[1])); end++) {
        if (is_hex(*end) && count < SECRET_DIGITS)
            digits[count++] = *end;
    }
    for (char *c = start; count == SECRET_DIGITS && !is_pattern(digits) && c < end; c++) {
        if (is_hex(*c))
            *c = 'x';
    }
    return end;
}

void pattern_hide_others(char *text)
{
    while (*text)
        text = is_hex(*text) ? hide_run(text) : text + 1;
}
