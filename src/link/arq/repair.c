#include "link/arq/repair.h"

#include "link/arq/timing.h"

#include <math.h>

enum {
    POLL_AFTER_SEGMENTS = 32, /* or when there is no more to broadcast */
    CROWDING_FRAMES = 16,
    MAX_UNANSWERED_POLLS = 6,
    MAX_JOINS = 10, /* each after twice the wait of the one before */
};

/* ---- Of our broadcasts ---- */

static bool could_be_member(const struct peer *peer, double now_s)
{
    return peer->is_extended && peer_is_there(peer, now_s) &&
           peer->membership.unanswered_polls <= MAX_UNANSWERED_POLLS;
}

/* To wait for a silent member does no harm while there is room, or while nobody else answers. */
static bool holds_up_others(const struct peer_table *peers, double now_s)
{
    const struct arq_sender *broadcasts = &peers->everyone.sender;
    if (broadcasts->next < broadcasts->oldest + POLL_AFTER_SEGMENTS &&
        arq_sender_frame_count(broadcasts) < CROWDING_FRAMES)
        return false;
    for (size_t i = 0; i < peers->count; i++)
        if (peer_is_there(peers->all[i], now_s) && peers->all[i]->unanswered == 0)
            return true;
    return false;
}

/* A poll or a repair that came much later would be taken for one about other segments. */
static void withdraw_notes(struct peer *peer)
{
    if (peer->membership.state == MEMBER_IDLE)
        return;
    arq_sender_drop_notes(&peer->sender);
    peer_restart(peer, "its station stopped answering while it was on its way.");
}

static struct membership *membership_of(const struct peer_table *peers, struct peer *peer)
{
    struct membership *member = &peer->membership;
    const struct peer *everyone = &peers->everyone;
    if (member->broadcast_id != everyone->own_id) {
        withdraw_notes(peer);
        *member = (struct membership){everyone->own_id, .wants_poll = member->wants_poll};
    }
    if (member->has_before < everyone->sender.oldest) {
        const uint64_t gone = everyone->sender.oldest - member->has_before;
        member->lacks = gone < ARQ_WINDOW ? member->lacks >> gone : 0;
        member->has_before += gone;
    }
    return member;
}

static void queue_repairs(const struct peer_table *peers, struct peer *peer)
{
    struct membership *member = &peer->membership;
    for (unsigned i = 0; member->lacks != 0; i++) {
        if (!(member->lacks >> i & 1))
            continue;
        const struct note repair = {
            NOTE_REPAIR, .broadcast = {member->broadcast_id,
                                       .segment = arq_sender_kept(&peers->everyone.sender,
                                                                  member->has_before + i)}};
        if (!peer_send_note(peer, &repair))
            return;
        member->lacks ^= UINT64_C(1) << i;
    }
}

static void queue_poll(const struct peer_table *peers, struct peer *peer, double now_s)
{
    const struct arq_sender *broadcasts = &peers->everyone.sender;
    struct membership *member = &peer->membership;
    const uint64_t end = arq_sender_sent_before(broadcasts);
    const bool is_due = end >= member->has_before + POLL_AFTER_SEGMENTS ||
                        (end > member->has_before && !peer_has_business(&peers->everyone));
    const struct note poll = {
        NOTE_POLL, .broadcast = {member->broadcast_id, (uint8_t)member->has_before, (uint8_t)end}};
    if (!(member->wants_poll || (member->is_owed && is_due)) || !peer_send_note(peer, &poll))
        return;
    member->state = MEMBER_POLLED;
    member->polled_before = end;
    member->unanswered_polls++;
    member->wants_poll = false;
    member->polled_at_s = now_s;
}

/* The session delivers repairs for certain, so they need no second poll. */
static void follow_repairs(const struct peer_table *peers, struct peer *peer)
{
    struct membership *member = &peer->membership;
    const struct arq_sender *session = &peer->sender;
    queue_repairs(peers, peer);
    if (member->state == MEMBER_REPAIRING && member->lacks == 0 && !arq_sender_has_notes(session) &&
        !(session->body.bytes && !session->body.queued)) {
        member->state = MEMBER_REPAIRED;
        member->repairs_before = session->next;
    }
    if (member->state == MEMBER_REPAIRED && session->oldest >= member->repairs_before) {
        member->state = MEMBER_IDLE;
        member->has_before =
            member->polled_before > member->has_before ? member->polled_before : member->has_before;
    }
}

static double serve_member(const struct peer_table *peers, struct peer *peer, double wait_s,
                           double now_s)
{
    struct membership *member = &peer->membership;
    if (peer_has_business(peer))
        member->polled_at_s = now_s;
    if (member->state == MEMBER_POLLED && now_s >= member->polled_at_s + wait_s)
        member->state = MEMBER_IDLE;
    if (member->state == MEMBER_IDLE)
        queue_poll(peers, peer, now_s);
    return member->state == MEMBER_POLLED ? member->polled_at_s + wait_s : INFINITY;
}

/* What is settled counts as sent to each member. */
static void release(struct peer_table *peers, uint64_t before, double now_s)
{
    const size_t bytes = arq_sender_release(&peers->everyone.sender, before, now_s);
    for (size_t i = 0; i < peers->count && bytes > 0; i++)
        if (could_be_member(peers->all[i], now_s) && !peers->all[i]->is_silent)
            meter_add(&peers->all[i]->sender.counters.arrived, bytes, now_s);
}

double repair_serve(struct peer_table *peers, double wait_s, double now_s)
{
    struct arq_sender *broadcasts = &peers->everyone.sender;
    const bool waits_for_silent = !holds_up_others(peers, now_s);
    uint64_t all_have_before = arq_sender_sent_before(broadcasts);
    double due_s = INFINITY;
    for (size_t i = 0; i < peers->count; i++) {
        struct peer *peer = peers->all[i];
        struct membership *member = membership_of(peers, peer);
        follow_repairs(peers, peer);
        const bool is_member = could_be_member(peer, now_s) &&
                               (!peer->is_silent || (waits_for_silent && member->is_owed));
        if (member->is_owed && !is_member) {
            arq_sender_mark_missed(broadcasts, member->has_before);
            withdraw_notes(peer);
        }
        member->is_owed = is_member && member->has_before < broadcasts->repairs_before;
        if (member->is_owed && member->has_before < all_have_before)
            all_have_before = member->has_before;
        if (is_member)
            due_s = fmin(due_s, serve_member(peers, peer, wait_s, now_s));
    }
    release(peers, all_have_before, now_s);
    peers->everyone.repairs = arq_sender_has_repairable(broadcasts);
    return due_s;
}

static void hear_report(struct peer_table *peers, struct peer *peer,
                        const struct broadcast_facts *report)
{
    struct membership *member = membership_of(peers, peer);
    if (report->id != member->broadcast_id || member->state != MEMBER_POLLED ||
        report->end != (uint8_t)member->polled_before)
        return;
    if (report->has_skipped && member->is_owed)
        arq_sender_mark_missed(&peers->everyone.sender, member->has_before);
    const uint64_t first = member->polled_before + (uint64_t)(int8_t)(report->first - report->end);
    const uint64_t lacks = ~(report->beyond << 1);
    member->state = MEMBER_REPAIRING;
    member->unanswered_polls = 0;
    for (uint64_t number = member->has_before; number < member->polled_before; number++)
        if (number - first < ARQ_WINDOW && lacks >> (number - first) & 1)
            member->lacks |= UINT64_C(1) << (number - member->has_before);
}

void repair_hear_member(struct peer_table *peers, struct peer *from, const struct note *note)
{
    if (note->type == NOTE_REPORT) {
        hear_report(peers, from, &note->broadcast);
        return;
    }
    from->membership.wants_poll = from->membership.state != MEMBER_POLLED;
    from->membership.unanswered_polls = 0;
}

/* ---- Of those that we hear ---- */

static void join(struct arq_stream *stream, struct peer *from, double now_s)
{
    peer_send_note(from, &(struct note){.type = NOTE_JOIN});
    stream->joins += stream->joins < MAX_JOINS;
    stream->waits_since_s = now_s;
}

static double join_due_s(const struct arq_stream *stream, double wait_s)
{
    return stream->waits_since_s + ldexp(wait_s, (int)stream->joins);
}

bool repair_hear_broadcast(const struct peer_table *peers, struct arq_stream *stream,
                           struct peer *from, const struct arq_header *header, double now_s)
{
    const struct rf_plan *plan = peers->host->plan;
    if (!plan->sends || (from && !from->is_extended))
        return false;
    if (header->has_names)
        stream->plain_until_s =
            header->names.repairs ? -INFINITY : now_s + 2 * arq_rest_s(&plan->listen, header->rest);
    if (from && header->names.repairs && from->session == SESSION_NONE && stream->joins == 0)
        join(stream, from, now_s);
    stream->is_invited |= header->names.repairs;
    return !stream->is_unrepaired && now_s > stream->plain_until_s;
}

void repair_hear_sender(struct peer_table *peers, struct peer *from, const struct note *note,
                        const struct arrivals *arrivals, double now_s)
{
    const struct broadcast_facts *facts = &note->broadcast;
    struct arq_stream *stream =
        streams_add(&peers->streams, arq_key(facts->id, 0), from->callsign, "", now_s);
    struct arq_receiver *receiver = &stream->follower.receiver;
    if (note->type == NOTE_REPAIR) {
        if (stream->follower.has_begun)
            arq_receiver_take(receiver, &facts->segment, arrivals);
        return;
    }
    if (stream->polled_in != 0 && stream->polled_in != from->own_id)
        stream->has_skipped |= follower_flush(&stream->follower, arrivals);
    stream->polled_in = from->own_id;
    follower_begin_at(&stream->follower, facts->first, arrivals);
    const struct note report = {NOTE_REPORT, .broadcast = {facts->id, receiver->next, facts->end,
                                                           stream->has_skipped,
                                                           arq_receiver_ack(receiver).beyond}};
    peer_send_note(from, &report);
    stream->has_gap = stream->is_unrepaired = stream->has_skipped = false;
    stream->joins = 0;
}

double repair_await(struct arq_stream *stream, struct peer *from, double wait_s,
                    const struct arrivals *arrivals, double now_s)
{
    if (from && stream->is_unrepaired && stream->is_invited && now_s >= join_due_s(stream, wait_s))
        join(stream, from, now_s);
    const bool had_gap = stream->has_gap;
    stream->is_invited = false;
    stream->has_gap = arq_receiver_ack(&stream->follower.receiver).beyond != 0;
    if (!stream->has_gap)
        return INFINITY;
    if (!had_gap)
        stream->waits_since_s = now_s;
    if (now_s < join_due_s(stream, wait_s))
        return join_due_s(stream, wait_s);
    if (from && stream->joins < MAX_JOINS && (stream->joins == 0 || !from->is_silent)) {
        join(stream, from, now_s);
        return join_due_s(stream, wait_s);
    }
    if (!stream->from[0]) { /* later frames of its sender may have been delivered */
        streams_forget(stream);
        arrivals->lost(arrivals->owner, DROP_INCOMPLETE);
        return INFINITY;
    }
    stream->is_unrepaired = from != NULL;
    stream->has_skipped = follower_flush(&stream->follower, arrivals);
    return INFINITY;
}

void repair_end(struct peer_table *peers, const struct peer *from, const struct arrivals *arrivals)
{
    for (struct arq_stream *each = peers->streams.all; each < peers->streams.all + MAX_STREAMS;
         each++)
        if (each->has_gap && each->from[0] &&
            (from ? strcmp(each->from, from->callsign) == 0 : each->polled_in == 0))
            each->has_skipped |= follower_flush(&each->follower, arrivals);
}
