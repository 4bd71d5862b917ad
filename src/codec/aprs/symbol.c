/* Symbols that are named by the destination ("GPSMV", "GPSC30"), or else by the source's SSID. */
#include "codec/aprs/symbol.h"

/* Runs of symbols. A name is a letter for the run and table, then one that counts along the run. */
static const struct run {
    uint8_t first_code;
    uint8_t last_code;
    uint8_t primary_letter;
    uint8_t alternate_letter;
    uint8_t first_counter;
} runs[] = {
    {'!', '/', 'B', 'O', 'B'}, {'0', '9', 'P', 'A', '0'}, {':', '@', 'M', 'N', 'R'},
    {'A', 'Z', 'P', 'A', 'A'}, {'[', '`', 'H', 'D', 'S'}, {'a', 'z', 'L', 'S', 'A'},
    {'{', '~', 'J', 'Q', '1'},
};

static bool read_numbered(struct reader name, struct ltnc_aprs_position *position)
{
    const uint8_t table = read_byte(&name);
    uint32_t number = 0;
    if (!is_one_of(table, "CE") || !read_digits(&name, 2, &number) ||
        !is_within(number, 1, '~' - ' '))
        return false;
    position->symbol_table = table == 'C' ? '/' : '\\';
    position->symbol_code = (char)(' ' + number);
    return true;
}

static bool read_lettered(struct reader name, struct ltnc_aprs_position *position)
{
    const uint8_t letter = read_byte(&name);
    const uint8_t counter = read_byte(&name);
    const uint8_t overlay = read_byte(&name);
    for (size_t i = 0; i < COUNT_OF(runs); i++) {
        const struct run *run = &runs[i];
        const int code = run->first_code + counter - run->first_counter;
        if (!is_within(code, run->first_code, run->last_code))
            continue;
        if (letter == run->primary_letter)
            position->symbol_table = '/';
        else if (letter == run->alternate_letter)
            position->symbol_table =
                (char)(is_digit(overlay) || is_capital(overlay) ? overlay : '\\');
        else
            continue;
        position->symbol_code = (char)code;
        return true;
    }
    return false;
}

void aprs_symbol_from_addresses(const struct ltnc_tnc2 *packet, struct ltnc_aprs_position *position)
{
    static const char code_of_ssid[] = "/aUfbYX's><OjRkv";
    struct reader name = reader_of_span(packet->destination);
    if ((read_literal(&name, "GPS") || read_literal(&name, "SPC") || read_literal(&name, "SYM")) &&
        (read_numbered(name, position) || read_lettered(name, position)))
        return;

    struct reader source = reader_of_span(packet->source);
    uint32_t ssid = 0;
    read_until(&source, '-');
    if (!read_decimal(&source, &ssid) || ssid >= strlen(code_of_ssid))
        ssid = 0;
    position->symbol_table = '/';
    position->symbol_code = code_of_ssid[ssid];
}
