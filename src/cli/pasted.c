#include "cli/pasted.h"

#include <loratnc/hex.h>

static bool read_hex_pair(struct reader *in, uint8_t *byte)
{
    size_t length = 0;
    const char *digits = (const char *)read_span(in, 2);
    return digits && !ltnc_hex_decode(digits, 2, byte, 1, &length) && length == 1;
}

/* "<0x1c>", as decode and Direwolf show a byte that a terminal cannot. */
static bool read_escape(struct reader *in, uint8_t *byte)
{
    struct reader ahead = *in;
    if (!read_literal(&ahead, "<0x") || !read_hex_pair(&ahead, byte) ||
        !read_literal(&ahead, ">") || (*byte >= ' ' && *byte <= '~'))
        return false;
    *in = ahead;
    return true;
}

/* Direwolf and kissutil put "[0]" or "[0.3]" before a packet. No header starts with a bracket. */
static void skip_channel(struct reader *in)
{
    struct reader ahead = *in;
    read_until(&ahead, ']');
    if (peek_byte(in) == '[' && read_literal(&ahead, " "))
        *in = ahead;
}

void pasted_text(struct reader line, struct writer *out)
{
    skip_channel(&line);
    for (uint8_t byte = 0; line.left > 0;)
        write_byte(out, read_escape(&line, &byte) ? byte : read_byte(&line));
}

static bool skip_decoration(struct reader *in)
{
    static const char *const decorations[] = {" ", "\t", ",", ":", "\"", "0x", "0X"};
    for (size_t i = 0; i < COUNT_OF(decorations); i++)
        if (read_literal(in, decorations[i]))
            return true;
    return false;
}

bool pasted_hex(struct reader line, struct packet *packet, struct problem *problem)
{
    struct writer out = writer_of(packet->bytes, sizeof packet->bytes);
    for (uint8_t byte = 0; line.left > 0;) {
        if (skip_decoration(&line))
            continue;
        if (!read_hex_pair(&line, &byte))
            return problem_set(problem, "%s", ltnc_strerror(LTNC_E_HEX));
        write_byte(&out, byte);
    }
    return writer_finish(&out, &packet->length) == LTNC_OK ||
           problem_set(problem, "a LoRa packet has at most %zu bytes", sizeof packet->bytes);
}
