#include "config/encoding.h"

#include "base/memory.h"
#include "config/characters.h"

#include <assert.h>
#include <stdlib.h>

#define UTF8_MARK "\xEF\xBB\xBF"

enum {
    BYTE_ORDER_MARK = 0xFEFF,
    LAST_CHARACTER = 0x10FFFF,
    DOS_END_OF_FILE = 0x1A,
};

struct encoding {
    size_t width;
    bool big_endian;
};

/* Without a BOM, the zeros around the first character, which is ASCII, tell just as well. */
static struct encoding detect(const char *bytes, size_t length)
{
    struct reader in = reader_of(bytes, length);
    const uint32_t first = read_number(&in, 2), second = read_number(&in, 2);
    if (in.failed)
        return (struct encoding){1, false};
    if (first == 0 || second == 0)
        return (struct encoding){4, first == 0};
    if (first == BYTE_ORDER_MARK || first < 0x100)
        return (struct encoding){2, true};
    return (struct encoding){first == 0xFFFE || (first & 0xFF) == 0 ? 2 : 1, false};
}

static uint32_t read_unit(struct reader *in, struct encoding encoding)
{
    const uint32_t unit = read_number(in, encoding.width);
    return encoding.big_endian ? unit : __builtin_bswap32(unit) >> (32 - 8 * encoding.width);
}

char *encoding_to_plain(const char *bytes, size_t length)
{
    const struct encoding encoding = detect(bytes, length);
    const size_t size = 3 * length + sizeof "\n";
    char *text = allocate(size);
    struct reader in = reader_of(bytes, length);
    struct writer out = writer_of(text, size - 1);

    while (encoding.width == 1 && read_literal(&in, UTF8_MARK))
        continue;
    for (uint32_t code = 0, previous = 0; in.left > 0; previous = code) {
        code = read_unit(&in, encoding);
        if (encoding.width == 2 && code >= 0xD800 && code < 0xDC00)
            code = 0x10000 + ((code & 0x3FF) << 10 | (read_unit(&in, encoding) & 0x3FF));
        if (code == 0 || code > LAST_CHARACTER) {
            free(text);
            return NULL;
        }
        if (code == BYTE_ORDER_MARK || code == DOS_END_OF_FILE ||
            (code == '\n' && previous == '\r'))
            continue;
        if (encoding.width == 1 || code == '\r')
            write_byte(&out, code == '\r' ? '\n' : (uint8_t)code);
        else
            write_character(&out, code);
    }
    write_byte(&out, '\n');
    return text;
}

char *encoding_like(const char *plain, const char *bytes, size_t length)
{
    assert(*plain && plain[strlen(plain) - 1] == '\n');
    const size_t size = sizeof UTF8_MARK + 2 * strlen(plain);
    const bool has_crlf = memchr(bytes, '\r', length) && memchr(bytes, '\n', length);
    struct reader original = reader_of(bytes, length);
    struct writer out = writer_of(allocate(size), size - 1);
    write_text(&out, read_literal(&original, UTF8_MARK) ? UTF8_MARK : "");
    /* The last newline is encoding_to_plain()'s own. */
    for (; plain[1]; plain++) {
        write_text(&out, *plain == '\n' && has_crlf ? "\r" : "");
        write_byte(&out, (uint8_t)*plain);
    }
    return (char *)out.start;
}
