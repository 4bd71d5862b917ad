/* AX.25 frames and addresses, and the flavor headers that go around them. */
#include "fuzz.h"

#include <assert.h>
#include <loratnc/ax25.h>
#include <loratnc/flavor.h>
#include <string.h>

static void try_frame(const uint8_t *data, size_t size)
{
    struct ltnc_ax25_frame frame, again;
    uint8_t out[LTNC_AX25_MAX_FRAME];
    size_t length = 0;
    if (ltnc_ax25_decode(data, size, &frame) != LTNC_OK)
        return;
    assert(ltnc_ax25_next_hop(&frame)->callsign[0] && ltnc_ax25_previous_hop(&frame)->callsign[0]);
    ltnc_ax25_format(&frame, out, sizeof out, &length);
    if (ltnc_ax25_encode(&frame, out, sizeof out, &length) != LTNC_OK)
        return;
    const enum ltnc_error error = ltnc_ax25_decode(out, length, &again);
    assert(error == LTNC_OK && length == size && again.info_length == frame.info_length);
    assert(strcmp(again.source.callsign, frame.source.callsign) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct ltnc_flavor_address self = {"N0CALL", 1};
    struct ltnc_ax25_address address;
    char text[LTNC_AX25_ADDRESS_TEXT_SIZE];
    if (ltnc_ax25_parse_address((const char *)data, size, &address) == LTNC_OK)
        ltnc_ax25_format_address(&address, text);
    try_frame(data, size);

    for (enum ltnc_flavor flavor = LTNC_FLAVOR_1; flavor <= LTNC_FLAVOR_2; flavor++) {
        struct ltnc_flavor_packet packet;
        if (ltnc_flavor_decode(flavor, data, size, &packet) == LTNC_OK &&
            ltnc_flavor_admit(flavor, &packet, &self) == LTNC_OK)
            try_frame(packet.payload, packet.payload_length);
    }
    return 0;
}
