/* Any text, spelt as nearly as 42 characters allow. */
#include "codec/aprs438/fields.h"

enum {
    FIRST_ACCENTED = 0xC0,
    SILENT = '\0',
};

/* U+00C0 to U+017F without their accents. */
static const char unaccented[] = "AAAAAAACEEEEIIIIDNOOOOOXOUUUUYTSAAAAAAACEEEEIIIIDNOOOOO/OUUUUYTY"
                                 "AAAAAACCCCCCCCDDDDEEEEEEEEEEGGGGGGGGHHHHIIIIIIIIIIIIJJKKKLLLLLLL"
                                 "LLLNNNNNNNNNOOOOOOOORRRRRRSSSSSSSSTTTTTTUUUUUUUUUUUUWWYYYZZZZZZS";

/* Not '=', '~' or '+' for '-': "T=5" must not come to read "T-5". */
static const struct stand_in {
    uint32_t first;
    uint32_t last;
    uint8_t character;
} stand_ins[] = {
    {'!', '!', '.'},          {',', ',', '.'}, {':', ';', '.'},       {'_', '_', '-'},
    {'\\', '\\', '/'},        {'|', '|', '/'}, {0x00BF, 0x00BF, '?'}, /* inverted question mark */
    {0x0218, 0x0219, 'S'},                                            /* with a comma below */
    {0x021A, 0x021B, 'T'},                                            /* likewise */
    {0x0300, 0x036F, SILENT}, /* accents that follow their letter */
    {0x2010, 0x2015, '-'},    /* hyphens and dashes */
    {0x2026, 0x2026, '.'},    /* ellipsis */
    {0x2212, 0x2212, '-'},    /* minus sign */
};

/* UTF-8. A byte that is no part of that is taken for Latin-1, which older clients send. */
static uint32_t read_character(struct reader *in)
{
    const uint8_t lead = read_byte(in);
    if (lead < 0xC2 || lead > 0xF4)
        return lead;

    const size_t followers = 1U + (lead >= 0xE0) + (lead >= 0xF0);
    struct reader ahead = *in;
    uint32_t code = lead & 0x3FU >> followers;
    for (size_t i = 0; i < followers; i++) {
        const uint8_t next = read_byte(&ahead);
        if ((next & 0xC0) != 0x80)
            return lead;
        code = code << 6 | (next & 0x3FU);
    }
    *in = ahead;
    return code;
}

static uint8_t nearest(uint32_t code)
{
    if (is_alphanumeric((int)code) || (code < 0x80 && is_one_of((int)code, "-./?@")))
        return to_capital((uint8_t)code);
    if (code >= FIRST_ACCENTED && code - FIRST_ACCENTED < strlen(unaccented))
        return (uint8_t)unaccented[code - FIRST_ACCENTED];
    for (size_t i = 0; i < COUNT_OF(stand_ins); i++) {
        if (code >= stand_ins[i].first && code <= stand_ins[i].last)
            return stand_ins[i].character;
    }
    return ' ';
}

void aprs438_spell(struct writer *out, struct ltnc_span text)
{
    size_t spaces = 0;
    for (struct reader in = reader_of_span(text); in.left > 0;) {
        const uint8_t c = nearest(read_character(&in));
        if (c == ' ') {
            spaces += out->length > 0;
        } else if (c != SILENT) {
            for (; spaces > 0; spaces--)
                write_byte(out, ' ');
            write_byte(out, c);
        }
    }
}
