/* Each record, behind its length, is tried as a datagram from the kernel and as a frame from the
 * air. */
#include "port.h"

#include "codec/cursor.h"
#include "link/ip/headers.h"
#include "port/ip/chatter.h"
#include "port/ip/weeding.h"

struct subjects {
    struct header_contexts sender, receiver, listener;
    struct radio *radio;
};

static void send_it(struct subjects *subjects, const uint8_t *bytes, size_t length)
{
    uint8_t wire[UINT8_MAX + HEADERS_MAX_LENGTH + HEADERS_MAX_GROWTH], again[sizeof wire];
    struct datagram datagram;
    const size_t sent = headers_compress(&subjects->sender, bytes, length, wire);
    const size_t restored = headers_expand(&subjects->receiver, wire, sent, again, sizeof again);
    assert(sent <= length + HEADERS_MAX_GROWTH);
    assert(restored == length && memcmp(again, bytes, length) == 0);
    if (!datagram_parse(bytes, length, &datagram) || chatter_is_link_control(&datagram))
        return;
    const struct frame frame = {bytes, length, FRAME_IP,
                                .flow = weeding_flow_number(&datagram.flow)};
    weed_after(subjects->radio, &datagram);
    if (!chatter_is_discovery(&datagram) && weed_for(subjects->radio, &datagram, 1000) == DROP_NONE)
        radio_send_later(subjects->radio, "ip", &frame, NULL, NULL);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char keys[] = "device = \"none\"; link = \"arq\"; frequency = \"915\";";
    struct subjects subjects = {.radio = create_radio(keys)};
    struct reader in = reader_of(data, size);
    while (in.left > 0) {
        uint8_t heard[UINT8_MAX + HEADERS_MAX_LENGTH];
        const size_t length = read_byte(&in);
        const uint8_t *record = read_span(&in, length);
        if (!record)
            break;
        send_it(&subjects, record, length);
        send_it(&subjects, heard,
                headers_expand(&subjects.listener, record, length, heard, sizeof heard));
    }
    radio_destroy(subjects.radio);
    return 0;
}
