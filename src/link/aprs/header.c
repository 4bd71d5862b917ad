#include "link/aprs/header.h"

#include "base/text.h"
#include "config/callsign.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

struct ltnc_span span_of_text(const char *text)
{
    return (struct ltnc_span){(const uint8_t *)text, strlen(text)};
}

bool header_is_address(struct ltnc_span text)
{
    for (size_t i = 0; i < text.length; i++) {
        if (!(isascii(text.bytes[i]) && isalnum(text.bytes[i])) && text.bytes[i] != '-')
            return false;
    }
    return text.length > 0 && text.length <= LTNC_TNC2_MAX_ADDRESS;
}

void header_callsign(struct ltnc_span address, char callsign[CALLSIGN_SIZE])
{
    text_format(callsign, CALLSIGN_SIZE, "%.*s", (int)address.length, (const char *)address.bytes);
    callsign_normalise(callsign);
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

bool header_is_passed_on(const struct ltnc_tnc2 *packet)
{
    return header_was_digipeated(packet) || ltnc_tnc2_is_third_party(packet);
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

uint32_t hash_of(struct ltnc_span bytes)
{
    uint32_t hash = 2166136261U;
    for (size_t i = 0; i < bytes.length; i++)
        hash = (hash ^ bytes.bytes[i]) * 16777619U;
    return hash;
}

/* Some digipeaters and i-gates cut what a payload ends in, or add to it. */
void header_fingerprint(const struct ltnc_tnc2 *packet, char key[FINGERPRINT_SIZE])
{
    struct ltnc_span payload = packet->info;
    while (payload.length > 0 && strchr(" \r\n", payload.bytes[payload.length - 1]))
        payload.length--;
    header_callsign(packet->source, key);
    text_append(key, FINGERPRINT_SIZE, " %" PRIx32, hash_of(payload));
}
