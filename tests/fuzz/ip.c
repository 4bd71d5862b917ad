/* Each record, behind its length, is tried as a datagram from the kernel and as a frame from the
 * air. */
#include "fuzz.h"

#include "codec/cursor.h"
#include "link/ip/headers.h"
#include "port/ip/backlog.h"
#include "port/ip/chatter.h"

struct subjects {
    struct header_contexts sender, receiver, listener;
    struct backlog backlog;
};

static bool cancel(void *owner, uint32_t tag, enum drop_reason reason)
{
    (void)owner, (void)reason;
    return tag % 3 != 0;
}

static void send_it(struct subjects *subjects, const uint8_t *bytes, size_t length)
{
    uint8_t wire[UINT8_MAX + HEADERS_MAX_LENGTH + HEADERS_MAX_GROWTH], again[sizeof wire];
    struct datagram datagram;
    uint32_t tag = 0;
    const size_t sent = headers_compress(&subjects->sender, bytes, length, wire);
    const size_t restored = headers_expand(&subjects->receiver, wire, sent, again, sizeof again);
    assert(sent <= length + HEADERS_MAX_GROWTH);
    assert(restored == length && memcmp(again, bytes, length) == 0);
    if (!datagram_parse(bytes, length, &datagram) || chatter_is_link_control(&datagram))
        return;
    backlog_hear(&subjects->backlog, &datagram);
    if (!chatter_is_discovery(&datagram))
        backlog_add(&subjects->backlog, &datagram, 1000, &tag);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct subjects subjects = {.backlog.cancel = cancel};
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
    return 0;
}
