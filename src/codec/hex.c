#include "codec/cursor.h"

#include <loratnc/hex.h>

enum ltnc_error ltnc_hex_encode(const uint8_t *bytes, size_t length, char *text, size_t capacity)
{
    static const uint8_t digits[] = "0123456789ABCDEF";
    struct writer out = writer_of(text, capacity);
    for (size_t i = 0; i < length; i++) {
        write_byte(&out, digits[bytes[i] >> 4]);
        write_byte(&out, digits[bytes[i] & 0x0F]);
    }
    write_byte(&out, '\0');
    return out.failed ? LTNC_E_NO_SPACE : LTNC_OK;
}

static int read_nibble(struct reader *in)
{
    const uint8_t c = to_capital(read_byte(in));
    if (is_digit(c))
        return c - '0';
    return c >= 'A' && c <= 'F' ? c - 'A' + 10 : -1;
}

enum ltnc_error ltnc_hex_decode(const char *text, size_t text_length, uint8_t *bytes,
                                size_t capacity, size_t *length)
{
    struct reader in = reader_of(text, text_length);
    struct writer out = writer_of(bytes, capacity);
    *length = 0;
    for (skip_spaces(&in); in.left > 0; skip_spaces(&in)) {
        const int high = read_nibble(&in);
        const int low = read_nibble(&in);
        if (high < 0 || low < 0)
            return LTNC_E_HEX;
        write_byte(&out, (uint8_t)(high << 4 | low));
    }
    return writer_finish(&out, length);
}
