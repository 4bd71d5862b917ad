/* The link that adds nothing: one frame is one packet. */
#include "base/memory.h"
#include "link/adapter.h"
#include "link/opaque.h"
#include "link/telemetry.h"

#include <stdlib.h>
#include <string.h>

static enum drop_reason check_frame(const void *link, const struct frame *frame,
                                    struct problem *why)
{
    const struct adapter *adapter = link;
    if (!frame->to)
        return opaque_check_length(raw_link.name, frame, adapter->host->max_payload, why);
    problem_set(why, "raw has no addresses. Leave out --to.");
    return DROP_UNSUPPORTED;
}

static enum drop_reason encode(void *link, struct frame *frame, struct encoded_frame *encoded,
                               struct problem *why)
{
    const enum drop_reason refusal = check_frame(link, frame, why);
    if (refusal == DROP_NONE) {
        memcpy(encoded->packets[0].bytes, frame->bytes, frame->length);
        encoded->packets[0].length = frame->length;
        encoded->count = 1;
    }
    return refusal;
}

static void *open_link(struct link_host *host, const void *settings)
{
    (void)settings;
    return copy_of(&(struct adapter){.host = host, .encode = encode}, sizeof(struct adapter));
}

static void describe(void *link, const struct packet *packet, struct packet_summary *summary)
{
    (void)link;
    if (!telemetry_describe(packet, summary))
        opaque_describe(packet->bytes, packet->length, summary);
}

static enum drop_reason receive(void *link, const struct received_packet *heard,
                                struct packet_summary *summary)
{
    const struct adapter *adapter = link;
    const struct frame frame = {.bytes = heard->packet->bytes, .length = heard->packet->length};
    describe(link, heard->packet, summary);
    adapter->host->services->deliver(adapter->host, &frame);
    return DROP_NONE;
}

const struct link_type raw_link = {
    .name = "raw",
    .defaults = opaque_defaults,
    .plan = opaque_plan,
    .open = open_link,
    .close = free,
    .check_frame = check_frame,
    ADAPTER_MEMBERS,
    .receive = receive,
    .describe = describe,
};
