/* The link that adds nothing: one frame is one packet. */
#include "link/opaque.h"
#include "link/telemetry.h"

#include <string.h>

/* It needs no state but its host. */
static void *open_link(struct link_host *host, const void *settings)
{
    (void)settings;
    return host;
}

static void close_link(void *link)
{
    (void)link;
}

static enum drop_reason send_frame(void *link, const struct host_frame *frame,
                                   struct link_output *output, struct problem *why)
{
    const struct link_host *host = link;
    if (frame->to) {
        problem_set(why, "raw has no addresses. Leave out --to.");
        return DROP_UNSUPPORTED;
    }
    const enum drop_reason refusal =
        opaque_check_length(raw_link.name, frame, host->max_payload, why);
    if (refusal == DROP_NONE) {
        memcpy(output->packets[0].bytes, frame->bytes, frame->length);
        output->packets[0].length = frame->length;
        output->count = 1;
    }
    return refusal;
}

static enum drop_reason receive(void *link, const struct packet *packet,
                                const struct signal_report *signal)
{
    (void)signal;
    struct link_host *host = link;
    host->services->deliver(host, packet->bytes, packet->length);
    return DROP_NONE;
}

static void describe(const void *link, const struct packet *packet, struct packet_summary *summary)
{
    (void)link;
    if (!telemetry_describe(packet, summary))
        opaque_describe(packet->bytes, packet->length, summary);
}

const struct link_type raw_link = {
    .name = "raw",
    .defaults = opaque_defaults,
    .open = open_link,
    .close = close_link,
    .send = send_frame,
    .receive = receive,
    .describe = describe,
};
