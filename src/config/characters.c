#include "config/characters.h"

#include "base/text.h"

enum {
    FIRST_FOREIGN = 0x80,
    EN_DASH = 0x2013,
    EM_DASH = 0x2014,
    FULL_WIDTH_FIRST = 0xFF01, /* ASCII from '!' on, as East Asian keyboards type it */
    FULL_WIDTH_LAST = 0xFF5E,
};

static uint32_t from_windows_1252(uint8_t byte)
{
    static const uint16_t from_0x80[32] = {
        0x20AC, 0x0081, 0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021, 0x02C6, 0x2030, 0x0160,
        0x2039, 0x0152, 0x008D, 0x017D, 0x008F, 0x0090, 0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
        0x2013, 0x2014, 0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0x009D, 0x017E, 0x0178,
    };
    return byte >= 0x80 && byte < 0xA0 ? from_0x80[byte - 0x80] : byte;
}

uint32_t read_character(struct reader *in)
{
    static const uint32_t least_code[] = {0, 0x80, 0x800, 0x10000};
    const uint8_t lead = read_byte(in);
    if (lead < 0xC2 || lead > 0xF4)
        return from_windows_1252(lead);

    struct reader ahead = *in;
    const size_t followers = 1U + (lead >= 0xE0) + (lead >= 0xF0);
    uint32_t code = lead & 0x3FU >> followers;
    for (size_t i = 0; i < followers; i++) {
        const uint8_t next = read_byte(&ahead);
        if ((next & 0xC0) != 0x80)
            return from_windows_1252(lead);
        code = code << 6 | (next & 0x3FU);
    }
    if (code < least_code[followers] || code > 0x10FFFF)
        return from_windows_1252(lead);
    *in = ahead;
    return code;
}

void write_character(struct writer *out, uint32_t code)
{
    static const uint8_t leads[] = {0x00, 0xC0, 0xE0, 0xF0};
    size_t followers = 0U + (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    write_byte(out, (uint8_t)(leads[followers] | code >> 6 * followers));
    while (followers-- > 0)
        write_byte(out, (uint8_t)(0x80 | (code >> 6 * followers & 0x3F)));
}

bool character_is_invisible(uint32_t code)
{
    static const struct {
        uint32_t first, last;
    } ranges[] = {
        {0x00AD, 0x00AD}, {0x034F, 0x034F}, {0x061C, 0x061C},   {0x180E, 0x180E},
        {0x200B, 0x200F}, {0x202A, 0x202E}, {0x2060, 0x206F},   {0xFE00, 0xFE0F},
        {0xFEFF, 0xFEFF}, {0xFFFC, 0xFFFC}, {0xE0000, 0xE01EF},
    };
    for (size_t i = 0; i < COUNT_OF(ranges); i++) {
        if (code >= ranges[i].first && code <= ranges[i].last)
            return true;
    }
    return false;
}

uint32_t character_as_plain(uint32_t code)
{
    static const struct {
        uint16_t first, last;
        uint8_t plain;
    } lookalikes[] = {
        {0x0085, 0x0085, ' '},  {0x00A0, 0x00A0, ' '}, {0x2000, 0x200A, ' '},
        {0x2028, 0x2029, ' '},  {0x202F, 0x202F, ' '}, {0x205F, 0x205F, ' '},
        {0x3000, 0x3000, ' '},  {0x2010, 0x2015, '-'}, {0x2212, 0x2212, '-'},
        {0xFE63, 0xFE63, '-'},  {0x00AB, 0x00AB, '"'}, {0x00BB, 0x00BB, '"'},
        {0x201C, 0x201F, '"'},  {0x2033, 0x2033, '"'}, {0x2018, 0x201B, '\''},
        {0x2032, 0x2032, '\''}, {0x037E, 0x037E, ';'},
    };
    if (code >= FULL_WIDTH_FIRST && code <= FULL_WIDTH_LAST)
        return code - FULL_WIDTH_FIRST + '!';
    for (size_t i = 0; code >= FIRST_FOREIGN && i < COUNT_OF(lookalikes); i++) {
        if (code >= lookalikes[i].first && code <= lookalikes[i].last)
            return lookalikes[i].plain;
    }
    return code;
}

/* A dash with a space or nothing after it is punctuation. Any other stands for a hyphen. */
static uint32_t as_plain_in_text(uint32_t code, int next)
{
    const uint32_t plain = character_as_plain(code);
    if (code == EN_DASH || code == EM_DASH)
        return next > ' ' ? plain : code;
    return plain == ' ' || plain == '-' ? plain : code;
}

/* Bytes are moved as they are, so that the text never grows. */
static void rewrite(char *text, bool makes_plain)
{
    struct reader in = reader_of(text, strlen(text));
    bool follows_foreign = false;
    while (in.left > 0) {
        const uint8_t *start = in.next;
        const uint32_t code = read_character(&in);
        const uint32_t plain = makes_plain ? as_plain_in_text(code, peek_byte(&in)) : code;
        if (character_is_invisible(code) && !follows_foreign)
            continue;
        follows_foreign = character_as_plain(code) >= FIRST_FOREIGN;
        if (plain != code) {
            *text++ = (char)plain;
        } else {
            memmove(text, start, (size_t)(in.next - start));
            text += in.next - start;
        }
    }
    *text = '\0';
}

void characters_drop_invisible(char *text)
{
    rewrite(text, false);
}

void characters_make_plain(char *text)
{
    rewrite(text, true);
}

void characters_trim(char *text)
{
    const char *start = text + strspn(text, " \t");
    size_t length = strlen(start);
    while (length > 0 && (start[length - 1] == ' ' || start[length - 1] == '\t'))
        length--;
    memmove(text, start, length);
    text[length] = '\0';
}

void characters_name_foreign(const char *text, struct problem *problem)
{
    for (struct reader in = reader_of(text, strlen(text)); in.left > 0;) {
        const uint32_t code = read_character(&in);
        if (code < FIRST_FOREIGN)
            continue;
        char shown[sizeof "\U0010FFFF"] = "";
        struct writer out = writer_of(shown, sizeof shown);
        write_character(&out, code);
        text_append(problem->text, sizeof problem->text,
                    " The character \"%s\" (U+%04X) is not ASCII: delete or retype it.", shown,
                    (unsigned)code);
        return;
    }
}
