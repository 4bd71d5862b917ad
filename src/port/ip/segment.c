#include "port/ip/segment.h"

#include "codec/cursor.h"

#include <netinet/tcp.h>

bool sequence_is_before(uint32_t a, uint32_t b)
{
    return (a - b) >> 31;
}

/* False if there is any but timestamps and selective acks. */
static bool read_options(struct reader in, struct segment *segment)
{
    while (in.left > 0 && peek_byte(&in) != TCPOPT_EOL) {
        const uint8_t kind = read_byte(&in);
        if (kind == TCPOPT_NOP)
            continue;
        const size_t length = read_byte(&in);
        const uint8_t *value = length >= 2 ? read_span(&in, length - 2) : NULL;
        if (!value || (kind != TCPOPT_SACK && kind != TCPOPT_TIMESTAMP))
            return false;
        struct reader blocks = reader_of(value, kind == TCPOPT_SACK ? length - 2 : 0);
        while (blocks.left >= 8 && segment->sack_count < SEGMENT_MAX_SACKS) {
            struct span *sack = &segment->sacks[segment->sack_count++];
            sack->start = read_number(&blocks, 4);
            sack->end = read_number(&blocks, 4);
        }
    }
    return true;
}

struct segment segment_of(const struct datagram *datagram)
{
    if (!datagram_has(datagram, IPPROTO_TCP))
        return (struct segment){0};
    const size_t at = datagram->transport_at, options_at = at + TCP_HEADER_LENGTH;
    const uint32_t flags = datagram_field(datagram, at + TCP_OFFSET_AT, 2) & 0x0FFF;
    const uint32_t start = datagram_field(datagram, at + TCP_SEQUENCE_AT, 4);
    const uint32_t length = (uint32_t)(datagram->length - datagram->payload_at) +
                            !!(flags & TH_SYN) + !!(flags & TH_FIN);
    struct segment segment = {
        .data = {start, flags & TH_RST ? start : start + length},
        .ack = datagram_field(datagram, at + TCP_ACK_AT, 4),
        .window = (uint16_t)datagram_field(datagram, at + TCP_WINDOW_AT, 2),
        .has_ack = (flags & (TH_ACK | TH_RST | TH_SYN)) == TH_ACK,
    };
    const bool has_usual_options = read_options(
        reader_of(datagram->bytes + options_at, datagram->payload_at - options_at), &segment);
    segment.is_bare_ack = flags == TH_ACK && length == 0 && has_usual_options;
    return segment;
}

static bool acknowledges(const struct segment *segment, const struct span *span)
{
    for (size_t i = 0; i < segment->sack_count; i++) {
        if (!sequence_is_before(span->start, segment->sacks[i].start) &&
            !sequence_is_before(segment->sacks[i].end, span->end))
            return true;
    }
    return !sequence_is_before(segment->ack, span->end);
}

bool segment_replaces(const struct segment *later, const struct segment *earlier)
{
    if (!earlier->is_bare_ack || !later->has_ack || sequence_is_before(later->ack, earlier->ack))
        return false;
    for (size_t i = 0; i < earlier->sack_count; i++) {
        const bool reports_duplicate = !sequence_is_before(earlier->ack, earlier->sacks[i].end);
        if (reports_duplicate || !acknowledges(later, &earlier->sacks[i]))
            return false;
    }
    /* A sender without selective acks counts repeated ones, to learn of a loss. */
    const bool is_repeated = later->is_bare_ack && later->ack == earlier->ack &&
                             later->window == earlier->window && later->sack_count == 0;
    return !is_repeated;
}
