#include "link/aprs/header.h"

#include "base/text.h"

#include <string.h>

struct ltnc_span span_of_text(const char *text)
{
    return (struct ltnc_span){(const uint8_t *)text, strlen(text)};
}

void header_callsign(struct ltnc_span address, char callsign[CALLSIGN_SIZE])
{
    if (address.length > 2 && memcmp(address.bytes + address.length - 2, "-0", 2) == 0)
        address.length -= 2;
    text_format(callsign, CALLSIGN_SIZE, "%.*s", (int)address.length, (const char *)address.bytes);
    text_capitalise(callsign);
}

bool header_address_is(struct ltnc_span address, const char *callsign)
{
    char found[CALLSIGN_SIZE];
    char wanted[CALLSIGN_SIZE];
    header_callsign(address, found);
    header_callsign(span_of_text(callsign), wanted);
    return strcmp(found, wanted) == 0;
}

bool header_has_hop(const struct ltnc_tnc2 *packet, const char *hop)
{
    for (struct ltnc_span path = packet->path, next; ltnc_tnc2_take_hop(&path, &next);) {
        if (header_address_is(next, hop))
            return true;
    }
    return false;
}

bool header_was_digipeated(const struct ltnc_tnc2 *packet)
{
    return packet->path.length > 0 && memchr(packet->path.bytes, '*', packet->path.length);
}

bool header_forbids_gating(const struct ltnc_tnc2 *packet)
{
    return header_has_hop(packet, "NOGATE") || header_has_hop(packet, "RFONLY");
}

bool header_has_been_on_internet(const struct ltnc_tnc2 *packet)
{
    for (struct ltnc_span path = packet->path, hop; ltnc_tnc2_take_hop(&path, &hop);) {
        if (hop.length == 3 && hop.bytes[0] == 'q')
            return true;
    }
    return header_has_hop(packet, "TCPIP") || header_has_hop(packet, "TCPXX");
}
