#include "link/adapter.h"

#include "base/memory.h"

#include <assert.h>
#include <math.h>
#include <string.h>

enum {
    MAX_TRIES = 3,
};

/* A queued frame's link data. */
struct progress {
    struct encoded_frame encoded;
    size_t sent;
    unsigned tries; /* of the packet that is next */
    bool modem_restarted;
};

/* Asked again before each packet, since the modem and the duty cycle may change meanwhile. */
static enum drop_reason check_packet(struct link_host *host, const struct queued_frame *queued,
                                     const struct packet *packet, struct problem *why)
{
    const double airtime_s = (double)ltnc_airtime_us(&queued->rf, packet->length) / 1e6;
    if (packet->length > host->max_payload) {
        problem_set(why,
                    "it takes %zu bytes on the air, and the modem sends at most %zu. Shorten it.",
                    packet->length, host->max_payload);
        return DROP_TOO_LONG;
    }
    if (isinf(host->services->duty_wait_s(host, airtime_s, queued->frame.priority))) {
        problem_set(why,
                    "its %.1f s of airtime are more than duty_cycle allows in an hour. Shorten it, "
                    "or lower spreading_factor.",
                    airtime_s);
        return DROP_DUTY_CYCLE;
    }
    return DROP_NONE;
}

static enum drop_reason encode(struct adapter *adapter, struct frame *frame,
                               struct encoded_frame *encoded, struct problem *why)
{
    if (frame->protocol != FRAME_PACKET)
        return adapter->encode(adapter, frame, encoded, why);
    assert(frame->length <= sizeof encoded->packets[0].bytes);
    memcpy(encoded->packets[0].bytes, frame->bytes, frame->length);
    encoded->packets[0].length = frame->length;
    encoded->count = 1;
    return DROP_NONE;
}

enum drop_reason adapter_accept(void *link, struct queued_frame *queued, struct problem *why)
{
    struct adapter *adapter = link;
    struct progress *progress = queued->link_data = allocate(sizeof *progress);
    const struct encoded_frame *encoded = &progress->encoded;
    enum drop_reason refusal = encode(adapter, &queued->frame, &progress->encoded, why);
    for (size_t i = 0; i < encoded->count && refusal == DROP_NONE; i++)
        refusal = check_packet(adapter->host, queued, &encoded->packets[i], why);
    if (encoded->count == 0)
        queued->state = FRAME_DONE;
    return refusal;
}

static bool must_go_on(const struct queued_frame *queued)
{
    const struct progress *progress = queued->link_data;
    return progress->sent > 0 && progress->encoded.is_unbroken;
}

static struct queued_frame *choose_frame(struct link_host *host)
{
    struct queued_frame *first = host->services->next_frame(host, NULL);
    for (struct queued_frame *each = first; each; each = host->services->next_frame(host, each)) {
        if (must_go_on(each))
            return each;
    }
    return first ? host->services->fairest_frame(host, NULL) : NULL;
}

double adapter_pull(void *link, double now_s, struct transmission *next)
{
    (void)now_s;
    struct adapter *adapter = link;
    struct link_host *host = adapter->host;
    for (struct queued_frame *queued = choose_frame(host); queued; queued = choose_frame(host)) {
        const struct progress *progress = queued->link_data;
        struct problem why;
        next->packet = progress->encoded.packets[progress->sent];
        const enum drop_reason refusal = check_packet(host, queued, &next->packet, &why);
        if (refusal != DROP_NONE) {
            host->services->settle(host, queued, refusal, why.text);
            continue;
        }
        next->rf = queued->rf;
        next->priority = queued->frame.priority;
        next->holds_turn = must_go_on(queued);
        queued->state = FRAME_TAKEN;
        adapter->pulled = queued;
        return 0;
    }
    return INFINITY;
}

static void note_failure(struct link_host *host, struct queued_frame *queued,
                         enum modem_result result)
{
    struct progress *progress = queued->link_data;
    progress->modem_restarted |= result == MODEM_RESET;
    if (++progress->tries < MAX_TRIES)
        return;
    host->services->settle(
        host, queued, DROP_MODEM_FAILED,
        progress->modem_restarted
            ? "the module restarts when it sends. Its power supply is too weak: use a powered hub "
              "or a shorter cable, or lower power."
            : "the module failed to send it three times. The log says what it answered.");
}

void adapter_sent(void *link, enum modem_result result, double started_s, double finished_s)
{
    (void)started_s, (void)finished_s;
    struct adapter *adapter = link;
    struct queued_frame *queued = adapter->pulled;
    assert(queued);
    struct progress *progress = queued->link_data;
    adapter->pulled = NULL;

    if (result == MODEM_SENT) {
        const size_t length = progress->encoded.packets[progress->sent].length;
        adapter->host->services->charge(adapter->host, queued,
                                        (double)ltnc_airtime_us(&queued->rf, length));
        progress->tries = 0;
        if (++progress->sent == progress->encoded.count)
            adapter->host->services->settle(adapter->host, queued, DROP_NONE, NULL);
        return;
    }
    if (progress->sent == 0)
        queued->state = FRAME_WAITING;
    if (result != MODEM_NOT_TRIED)
        note_failure(adapter->host, queued, result);
}

enum drop_reason adapter_transmit(struct link_host *host, const struct packet *packet,
                                  enum priority priority, double lifetime_s,
                                  const struct receipt *receipt)
{
    const struct frame frame = {packet->bytes,        packet->length,           FRAME_PACKET,
                                .priority = priority, .lifetime_s = lifetime_s, .receipt = receipt};
    return host->services->transmit(host, &frame);
}
