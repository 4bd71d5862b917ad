#include "port/ip/weeding.h"

#include "base/hash.h"
#include "port/ip/segment.h"
#include "radio/queue.h"

uint32_t weeding_flow_number(const struct ip_flow *flow)
{
    return (uint32_t)hash_of(flow, sizeof *flow);
}

static struct queued_frame *next_of(const struct radio *radio, const uint32_t *flow,
                                    struct queued_frame *after)
{
    do
        after = radio_next_frame(radio, after);
    while (after && (after->frame.protocol != FRAME_IP || (flow && after->frame.flow != *flow)));
    return after;
}

static struct segment segment_in(const struct queued_frame *queued)
{
    struct datagram datagram;
    const bool is_valid = datagram_parse(queued->frame.bytes, queued->frame.length, &datagram);
    return is_valid ? segment_of(&datagram) : (struct segment){0};
}

static bool has_data(const struct segment *segment)
{
    return segment->data.start != segment->data.end;
}

size_t weeding_queued_bytes(const struct radio *radio, const uint32_t *flow)
{
    size_t bytes = 0;
    for (struct queued_frame *each = NULL; (each = next_of(radio, flow, each));)
        bytes += each->frame.length;
    return bytes;
}

/* The link repairs its own losses, so a second copy could only arrive after the first. */
static bool is_queued(const struct radio *radio, uint32_t flow, const struct segment *arrival)
{
    uint32_t covered = arrival->data.start;
    for (struct queued_frame *each = NULL; (each = next_of(radio, &flow, each));) {
        const struct span data = segment_in(each).data;
        if (covered - data.start < data.end - data.start)
            covered = data.end;
    }
    return has_data(arrival) && !sequence_is_before(covered, arrival->data.end);
}

static void withdraw_needless(struct radio *radio, uint32_t flow, const struct segment *news,
                              bool (*outdates)(const struct segment *, const struct segment *),
                              enum drop_reason reason)
{
    for (struct queued_frame *each = next_of(radio, &flow, NULL), *next; each; each = next) {
        const struct segment queued = segment_in(each);
        next = next_of(radio, &flow, each);
        if (each->state == FRAME_WAITING && outdates(news, &queued))
            radio_withdraw(radio, each, reason);
    }
}

/*
 * A TCP stream is of no use beyond a gap, so it loses its end, and an ack frees too little. Of
 * other datagrams the older one is the staler. False if the link has begun on them all.
 */
static bool shed_from(struct radio *radio, uint32_t flow)
{
    struct queued_frame *victim = NULL;
    struct segment worst = {0};
    for (struct queued_frame *each = NULL; (each = next_of(radio, &flow, each));) {
        const struct segment segment = segment_in(each);
        const bool lies_beyond =
            has_data(&segment) &&
            (!has_data(&worst) || sequence_is_before(worst.data.start, segment.data.start));
        if (each->state == FRAME_WAITING && (!victim || lies_beyond)) {
            victim = each;
            worst = segment;
        }
    }
    if (victim)
        radio_withdraw(radio, victim, DROP_CONGESTION);
    return victim != NULL;
}

static size_t places_taken(const struct radio *radio, bool are_held)
{
    size_t places = 0;
    for (struct queued_frame *each = NULL; (each = next_of(radio, NULL, each));)
        places += each->is_held == are_held ? queue_places_of(&each->frame) : 0;
    return places;
}

static bool shed_from_fattest(struct radio *radio, bool are_held)
{
    uint32_t fattest = 0;
    size_t most = 0;
    for (struct queued_frame *each = NULL; (each = next_of(radio, NULL, each));) {
        const bool can_shed = each->state == FRAME_WAITING && each->is_held == are_held;
        const size_t bytes = can_shed ? weeding_queued_bytes(radio, &each->frame.flow) : 0;
        if (bytes > most) {
            fattest = each->frame.flow;
            most = bytes;
        }
    }
    return most > 0 && shed_from(radio, fattest);
}

static bool make_room_among(struct radio *radio, bool are_held)
{
    while (places_taken(radio, are_held) >= WEEDING_PLACES) {
        if (!shed_from_fattest(radio, are_held))
            return false;
    }
    return true;
}

/* The arrival itself stays: only by its ack can TCP learn of a loss without a long timeout. */
enum drop_reason weed_for(struct radio *radio, const struct datagram *datagram,
                          size_t flow_limit_bytes)
{
    const uint32_t flow = weeding_flow_number(&datagram->flow);
    const struct segment arrival = segment_of(datagram);
    if (is_queued(radio, flow, &arrival))
        return DROP_DUPLICATE;
    withdraw_needless(radio, flow, &arrival, segment_replaces, DROP_WITHDRAWN);

    /* One lost fragment wastes the airtime of all the others. */
    const bool is_limited = !datagram->is_fragment && datagram->flow.protocol != IPPROTO_FRAGMENT;
    while (is_limited && weeding_queued_bytes(radio, &flow) >= flow_limit_bytes &&
           shed_from(radio, flow))
        continue;
    make_room_among(radio, true);
    return make_room_among(radio, false) ? DROP_NONE : DROP_CONGESTION;
}

static bool acknowledges(const struct segment *heard, const struct segment *queued)
{
    return heard->has_ack && has_data(queued) && !sequence_is_before(heard->ack, queued->data.end);
}

void weed_after(struct radio *radio, const struct datagram *heard)
{
    const struct ip_flow *flow = &heard->flow;
    const uint8_t *ports = flow->ports;
    const struct ip_flow reverse = {
        flow->destination, flow->source, flow->protocol, {ports[2], ports[3], ports[0], ports[1]}};
    const struct segment segment = segment_of(heard);
    withdraw_needless(radio, weeding_flow_number(&reverse), &segment, acknowledges, DROP_DUPLICATE);
}
