#include "port/aprs_is/protocol.h"

#include "codec/cursor.h"
#include "link/aprs/header.h"
#include "link/aprs/path.h"

/* "# logresp N0CALL-10 verified, server T2TEST", after its '#'. */
static enum aprs_is_line read_comment(struct reader in)
{
    skip_spaces(&in);
    if (!read_literal(&in, "logresp "))
        return APRS_IS_COMMENT;
    skip_spaces(&in);
    read_until(&in, ' ');
    skip_spaces(&in);
    return read_literal(&in, "verified") ? APRS_IS_VERIFIED : APRS_IS_UNVERIFIED;
}

enum aprs_is_line aprs_is_read(const uint8_t *line, size_t length, struct ltnc_tnc2 *packet)
{
    struct reader in = reader_of(line, length);
    if (length == 0 || read_literal(&in, "#"))
        return read_comment(in);
    return ltnc_tnc2_parse(line, length, packet) == LTNC_OK ? APRS_IS_PACKET : APRS_IS_GARBAGE;
}

bool aprs_is_allows_to_air(const struct ltnc_tnc2 *packet)
{
    /* TCPXX and qAX mark a sender who gave no passcode, and so may hold no licence. */
    return !header_forbids_gating(packet) && !header_has_hop(packet, "TCPXX") &&
           !header_has_hop(packet, "qAX") && !ltnc_tnc2_is_third_party(packet);
}

struct ltnc_span aprs_is_connected_station(const struct ltnc_tnc2 *packet)
{
    if (header_has_hop(packet, "TCPIP"))
        return packet->source;
    for (struct ltnc_span path = packet->path, hop; ltnc_tnc2_take_hop(&path, &hop);) {
        const bool names_igate = header_address_is(hop, "qAR") || header_address_is(hop, "qAO");
        if (names_igate && ltnc_tnc2_take_hop(&path, &hop))
            return hop;
    }
    return (struct ltnc_span){0};
}

/* Strips third-party headers. False if the packet, or one around it, must stay on the air. */
static bool unwrap_for_server(struct ltnc_tnc2 *packet)
{
    while (!header_forbids_gating(packet) && !header_has_been_on_internet(packet)) {
        if (!ltnc_tnc2_is_third_party(packet))
            return packet->info.length > 0 && packet->info.bytes[0] != '?' &&
                   !path_has_empty_hop(packet->path);
        if (ltnc_tnc2_unwrap(packet, packet) != LTNC_OK)
            return false;
    }
    return false;
}

/* Servers drop a packet that has "-0" in an address. From AX.25 it would never have one. */
static void write_addresses(struct writer *out, struct ltnc_span text)
{
    for (struct reader in = reader_of(text.bytes, text.length); in.left > 0;) {
        struct reader after = in;
        if (read_literal(&after, "-0") && (after.left == 0 || strchr(",*", peek_byte(&after))))
            in = after;
        else
            write_byte(out, read_byte(&in));
    }
}

size_t aprs_is_write(const struct ltnc_tnc2 *packet, enum aprs_is_route route, const char *gate,
                     uint8_t out[APRS_IS_LINE_SIZE])
{
    struct ltnc_tnc2 inner = *packet;
    if (!unwrap_for_server(&inner) ||
        (route == APRS_IS_OWN && !header_address_is(inner.source, gate)))
        return 0;

    struct writer line = writer_of(out, APRS_IS_LINE_SIZE);
    write_addresses(&line, inner.source);
    write_byte(&line, '>');
    write_addresses(&line, inner.destination);
    if (route == APRS_IS_OWN) {
        write_text(&line, ",TCPIP*");
    } else {
        write_text(&line, inner.path.length > 0 ? "," : "");
        write_addresses(&line, inner.path);
        write_text(&line, route == APRS_IS_HEARD_TWO_WAY ? ",qAR," : ",qAO,");
        write_text(&line, gate);
    }
    write_byte(&line, ':');
    write_bytes(&line, inner.info.bytes, inner.info.length);
    write_text(&line, "\r\n");
    return line.failed ? 0 : line.length;
}
