#include "port/ip/backlog.h"

#include "base/memory.h"

#include <assert.h>
#include <string.h>

static bool is_of(const struct backlog_entry *entry, const struct ip_flow *flow)
{
    return !flow || same_bytes(&entry->flow, flow, sizeof *flow);
}

static bool has_data(const struct backlog_entry *entry)
{
    return entry->segment.data.start != entry->segment.data.end;
}

size_t backlog_bytes(const struct backlog *backlog, const struct ip_flow *flow)
{
    size_t bytes = 0;
    for (size_t i = 0; i < backlog->count; i++)
        bytes += is_of(&backlog->entries[i], flow) ? backlog->entries[i].burden : 0;
    return bytes;
}

static size_t places_taken(const struct backlog *backlog)
{
    size_t places = 0;
    for (size_t i = 0; i < backlog->count; i++)
        places += (backlog->entries[i].burden + QUEUE_PLACE_BYTES - 1) / QUEUE_PLACE_BYTES;
    return places;
}

size_t backlog_remove(struct backlog *backlog, uint32_t tag)
{
    size_t kept = 0, length = 0;
    for (size_t i = 0; i < backlog->count; i++) {
        if (backlog->entries[i].tag != tag)
            backlog->entries[kept++] = backlog->entries[i];
        else
            length = backlog->entries[i].length;
    }
    backlog->count = kept;
    return length;
}

static bool withdraw(struct backlog *backlog, struct backlog_entry *entry, enum drop_reason reason)
{
    entry->is_begun = entry->is_begun || !backlog->cancel(backlog->owner, entry->tag, reason);
    if (entry->is_begun)
        return false;
    backlog_remove(backlog, entry->tag);
    return true;
}

/* The link repairs its own losses, so a second copy could only arrive after the first. */
static bool is_queued(const struct backlog *backlog, const struct backlog_entry *arrival)
{
    const struct span *wanted = &arrival->segment.data;
    uint32_t covered = wanted->start;
    for (size_t i = 0; i < backlog->count; i++) {
        const struct span *data = &backlog->entries[i].segment.data;
        if (is_of(&backlog->entries[i], &arrival->flow) &&
            covered - data->start < data->end - data->start)
            covered = data->end;
    }
    return has_data(arrival) && !sequence_is_before(covered, wanted->end);
}

static void thin_acks(struct backlog *backlog, const struct backlog_entry *arrival)
{
    for (size_t i = backlog->count; i-- > 0;) {
        struct backlog_entry *entry = &backlog->entries[i];
        if (is_of(entry, &arrival->flow) && segment_replaces(&arrival->segment, &entry->segment))
            withdraw(backlog, entry, DROP_WITHDRAWN);
    }
}

/*
 * Of two in one flow. A TCP stream is of no use beyond a gap, so it loses its end, and an ack frees
 * too little. Of other datagrams the older one is the staler.
 */
static bool goes_sooner(const struct backlog_entry *later, const struct backlog_entry *earlier)
{
    return has_data(later) && (!has_data(earlier) || sequence_is_before(earlier->segment.data.start,
                                                                        later->segment.data.start));
}

/* From the fattest flow, or from the one that is named. */
static struct backlog_entry *victim_in(struct backlog *backlog, const struct ip_flow *flow)
{
    struct backlog_entry *victim = NULL;
    size_t most = 0;
    for (size_t i = 0; i < backlog->count; i++) {
        struct backlog_entry *entry = &backlog->entries[i];
        if (entry->is_begun || !is_of(entry, flow))
            continue;
        const size_t bytes = backlog_bytes(backlog, &entry->flow);
        if (!victim || bytes > most ||
            (is_of(entry, &victim->flow) && goes_sooner(entry, victim))) {
            victim = entry;
            most = bytes;
        }
    }
    return victim;
}

static bool shed(struct backlog *backlog, const struct ip_flow *flow)
{
    struct backlog_entry *victim = NULL;
    do
        victim = victim_in(backlog, flow);
    while (victim && !withdraw(backlog, victim, DROP_CONGESTION));
    return victim != NULL;
}

/* The arrival itself stays: only by its ack can TCP learn of a loss without a long timeout. */
static bool make_room(struct backlog *backlog, const struct datagram *datagram, size_t limit_bytes)
{
    /* One lost fragment wastes the airtime of all the others. */
    const bool is_limited = !datagram->is_fragment && datagram->flow.protocol != IPPROTO_FRAGMENT;
    while (is_limited && backlog_bytes(backlog, &datagram->flow) >= limit_bytes) {
        if (!shed(backlog, &datagram->flow))
            break;
    }
    while (places_taken(backlog) >= BACKLOG_PLACES || backlog->count == BACKLOG_PLACES) {
        if (!shed(backlog, NULL))
            return false;
    }
    return true;
}

enum drop_reason backlog_add(struct backlog *backlog, const struct datagram *datagram,
                             size_t flow_limit_bytes, uint32_t *tag)
{
    struct backlog_entry arrival = {.tag = ++backlog->last_tag,
                                    .flow = datagram->flow,
                                    .segment = segment_of(datagram),
                                    .length = datagram->length,
                                    .burden = datagram->length};
    if (is_queued(backlog, &arrival))
        return DROP_DUPLICATE;
    thin_acks(backlog, &arrival);
    if (!make_room(backlog, datagram, flow_limit_bytes))
        return DROP_CONGESTION;
    assert(backlog->count < BACKLOG_PLACES);
    backlog->entries[backlog->count++] = arrival;
    *tag = arrival.tag;
    return DROP_NONE;
}

static struct ip_flow reverse_of(const struct ip_flow *flow)
{
    const uint8_t *ports = flow->ports;
    return (struct ip_flow){
        flow->destination, flow->source, flow->protocol, {ports[2], ports[3], ports[0], ports[1]}};
}

/* TCP answers an ack with new segments before the radio's receipts for the old ones have come. */
void backlog_hear(struct backlog *backlog, const struct datagram *datagram)
{
    const struct segment heard = segment_of(datagram);
    const struct ip_flow flow = reverse_of(&datagram->flow);
    for (size_t i = backlog->count; heard.has_ack && i-- > 0;) {
        struct backlog_entry *entry = &backlog->entries[i];
        if (is_of(entry, &flow) && has_data(entry) &&
            !sequence_is_before(heard.ack, entry->segment.data.end) &&
            !withdraw(backlog, entry, DROP_DUPLICATE))
            entry->burden = 0;
    }
}
