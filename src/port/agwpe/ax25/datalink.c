#include "port/agwpe/ax25/datalink.h"

#include <assert.h>
#include <math.h>
#include <string.h>

enum {
    N2 = 10,
    XID_TRIES = 4, /* an older station may ignore it */
    MAX_STALLS = 2 * N2,
    USUAL_PACLEN = 256,
    MODULO_8_WINDOW = 7,
    MODULO_128_WINDOW = 32,
    USUAL_T1_MS = 3000,
};

static const double t3_s = 300;
static const double max_t1_hold_s = 45; /* a channel that never falls quiet must not stop T1 */
static const double max_stall_s = 600;  /* behind a busy peer, while someone waits for us */
static const double gaps_in_t2 = 2.2;   /* a burst may go on after a frame that we lost */

static size_t clamp(size_t value, size_t least, size_t most)
{
    return value < least ? least : value > most ? most : value;
}

/* States */

static bool is_connecting(const struct datalink *link)
{
    return link->state == DATALINK_AWAITING_V22_CONNECTION ||
           link->state == DATALINK_AWAITING_CONNECTION;
}

static bool awaits_final(const struct datalink *link)
{
    return link->state == DATALINK_AWAITING_ANSWER || link->state == DATALINK_TIMER_RECOVERY;
}

static bool is_open(const struct datalink *link)
{
    return link->state == DATALINK_CONNECTED || awaits_final(link);
}

static bool has_data(const struct datalink *link)
{
    return sender_outstanding_frames(&link->sender) > 0;
}

static void enter(struct datalink *link, enum datalink_state state)
{
    link->state = state;
    link->tries = link->polls_heard = link->burst_count = 0;
    link->owed.command = state != DATALINK_DISCONNECTED && state != DATALINK_CONNECTED &&
                         state != DATALINK_AWAITING_ANSWER;
    link->owed.xid &= is_open(link);
}

static void respond(struct datalink *link, enum ax25_type type, bool is_final)
{
    link->owed.response = type;
    link->owed.response_is_final = is_final;
}

static void end(struct datalink *link, enum datalink_ending ending)
{
    enter(link, DATALINK_DISCONNECTED);
    link->ending = ending;
    link->owed = (struct owed_frames){.response = AX25_UNKNOWN};
    link->quiet_until_s = -INFINITY;
}

static void break_off(struct datalink *link, enum datalink_ending ending)
{
    end(link, ending);
    respond(link, AX25_DM, false);
}

static void restart_timer(struct datalink *link, double now_s)
{
    unsigned tries = link->peer_is_busy ? link->tries + link->stalls : link->tries;
    if (link->state == DATALINK_AWAITING_V22_CONNECTION)
        tries = 0; /* silence may only mean an older station, which should soon get its SABM */
    link->timer = (struct datalink_timer){
        .started_s = now_s,
        .t1_s = timing_t1_s(&link->timing, link->poll_length) +
                timing_backoff_s(&link->timing, tries > 0 ? tries - 1 : 0),
        .held_until_s = now_s,
    };
}

/*
 * Data does not wait for XID, but starts with the defaults of version 2.2. Since XID is a poll, it
 * ends the caller's first turn. With no data before it, it leaves time for the peer's greeting.
 */
static void establish(struct datalink *link, enum ax25_modulus modulus, double now_s)
{
    const bool is_v22 = modulus == AX25_MODULO_128;
    link->modulus = modulus;
    link->has_connected = true;
    link->has_srej = false;
    link->sender.window = is_v22 ? MODULO_128_WINDOW : MODULO_8_WINDOW;
    link->progress_s = now_s;
    link->sender.may_segment = is_v22;
    sender_repeat_all(&link->sender);
    enter(link, DATALINK_CONNECTED);
    link->xid_tries = 0;
    link->owed.xid = is_v22 && link->is_caller;
    link->xid_due_s = now_s + timing_gap_s(&link->timing, link->timing.costs.paclen);
}

/* The client's side */

void datalink_init(struct datalink *link, const struct channel_costs *costs, uint32_t seed)
{
    assert(costs->paclen >= AX25_MIN_PACLEN && costs->paclen <= AX25_MAX_PACLEN);
    *link = (struct datalink){
        .modulus = AX25_MODULO_8,
        .sender = {.paclen = clamp(costs->paclen, 0, USUAL_PACLEN), .window = MODULO_8_WINDOW},
        .timing = timing_of(costs, seed),
        .owed.response = AX25_UNKNOWN,
        .burst_limit = MODULO_8_WINDOW,
        .quiet_until_s = -INFINITY,
        .last_left_s = -INFINITY,
        .last_heard_s = -INFINITY,
    };
}

void datalink_free(struct datalink *link)
{
    sender_clear(&link->sender);
    receiver_clear(&link->receiver);
}

void datalink_connect(struct datalink *link, unsigned sabme_tries, double now_s)
{
    assert(link->state == DATALINK_DISCONNECTED && link->ending == ENDING_NONE);
    link->is_caller = true;
    link->progress_s = now_s;
    link->sabme_tries = sabme_tries;
    enter(link, sabme_tries > 0 ? DATALINK_AWAITING_V22_CONNECTION : DATALINK_AWAITING_CONNECTION);
}

void datalink_write(struct datalink *link, uint8_t pid, const uint8_t *bytes, size_t length,
                    double now_s)
{
    assert(!link->is_closing);
    if (!has_data(link))
        link->progress_s = now_s;
    sender_add(&link->sender, pid, bytes, length);
}

/* The end of a busy spell is told in a poll, which is repeated until it is heard. */
size_t datalink_read(struct datalink *link, uint8_t *out, size_t most)
{
    const bool was_busy = link->receiver.is_busy;
    const size_t length = receiver_read(&link->receiver, out, most);
    if (was_busy && !link->receiver.is_busy && link->state == DATALINK_CONNECTED)
        enter(link, DATALINK_TIMER_RECOVERY);
    return length;
}

void datalink_close(struct datalink *link, double now_s)
{
    link->is_closing = true;
    link->progress_s = now_s;
    if (is_connecting(link) && !has_data(link))
        datalink_abort(link);
}

void datalink_abort(struct datalink *link)
{
    if (is_connecting(link) && link->attempts + link->queued_count == 0)
        end(link, ENDING_ABORTED);
    else if (link->state != DATALINK_DISCONNECTED)
        break_off(link, ENDING_ABORTED);
}

/* Frames from the peer */

static bool is_poll(const struct ax25_frame *frame)
{
    return frame->is_command && frame->poll_final;
}

static bool is_final(const struct ax25_frame *frame)
{
    return !frame->is_command && frame->poll_final;
}

static bool is_xid_command(const struct ax25_frame *frame)
{
    return frame->type == AX25_XID && frame->is_command;
}

static bool has_queued(const struct datalink *link, bool (*matches)(const struct ax25_frame *))
{
    for (size_t i = 0; i < link->queued_count; i++) {
        if (matches(&link->queued[i].frame))
            return true;
    }
    return false;
}

/* A peer that only repeats its question must not send our answer to the back of the queue. */
bool datalink_is_outdated_by(const struct datalink *link, const struct ax25_frame *frame)
{
    return !(frame->type == AX25_RR && is_poll(frame) && has_queued(link, is_final));
}

/* No data has passed, so starting again loses and repeats none. */
static bool is_fresh(const struct datalink *link)
{
    return link->receiver.expected == 0 && link->sender.acknowledged == 0 &&
           !receiver_find_gap(&link->receiver, &(uint32_t){0});
}

static void take_call(struct datalink *link, const struct ax25_frame *frame, double now_s)
{
    const bool is_v22 = frame->type == AX25_SABME;
    if (link->state == DATALINK_AWAITING_RELEASE || !is_fresh(link)) {
        end(link, ENDING_RESET);
    } else if (is_v22 && link->state == DATALINK_AWAITING_CONNECTION) {
        respond(link, AX25_DM, frame->poll_final);
    } else {
        establish(link, is_v22 ? AX25_MODULO_128 : AX25_MODULO_8, now_s);
        respond(link, AX25_UA, frame->poll_final);
    }
}

static void take_while_connecting(struct datalink *link, const struct ax25_frame *frame,
                                  double now_s)
{
    const bool is_v22 = link->state == DATALINK_AWAITING_V22_CONNECTION;
    const bool is_refusal = frame->type == AX25_FRMR || (frame->type == AX25_DM && is_final(frame));
    if (frame->type == AX25_DISC)
        respond(link, AX25_DM, frame->poll_final);
    else if (link->tries == 0)
        return; /* it answers an earlier question */
    else if (frame->type == AX25_UA)
        establish(link, is_v22 ? AX25_MODULO_128 : AX25_MODULO_8, now_s);
    else if (is_refusal && is_v22)
        enter(link, DATALINK_AWAITING_CONNECTION);
    else if (is_refusal)
        end(link, ENDING_REFUSED);
}

static void take_while_releasing(struct datalink *link, const struct ax25_frame *frame)
{
    if (frame->type == AX25_UA || frame->type == AX25_DM || is_poll(frame))
        end(link, ENDING_CLOSED);
    if (is_poll(frame))
        respond(link, frame->type == AX25_DISC ? AX25_UA : AX25_DM, true);
}

static void take_xid(struct datalink *link, const struct ax25_frame *frame, double now_s)
{
    const bool is_v22 = link->modulus == AX25_MODULO_128;
    struct xid theirs = {.has_srej = true, .paclen = USUAL_PACLEN, .window = link->sender.window};
    if (!xid_read(frame->info, frame->length, &theirs))
        return;
    link->has_srej = is_v22 && theirs.has_srej;
    link->sender.paclen = clamp(theirs.paclen, AX25_MIN_PACLEN, link->timing.costs.paclen);
    link->sender.window =
        (uint32_t)clamp(theirs.window, 1, is_v22 ? AX25_MAX_WINDOW : MODULO_8_WINDOW);
    if (frame->is_command)
        respond(link, AX25_XID, frame->poll_final);
    if (!frame->is_command && link->state == DATALINK_AWAITING_ANSWER) {
        link->poll_length = 0; /* the ack of our burst follows at once */
        restart_timer(link, now_s);
    }
    link->xid_tries = 0;
    link->owed.xid = false;
}

static void take_information(struct datalink *link, const struct ax25_frame *frame)
{
    if (receiver_take(&link->receiver, frame, link->modulus, link->has_srej))
        link->owed.reject = REJECT_NONE;
    else if (!link->has_srej && link->owed.reject == REJECT_NONE)
        link->owed.reject = REJECT_DUE;
    link->owed.ack = true;
    link->peer_turns = 2;
}

static void take_ack(struct datalink *link, uint32_t number, double now_s)
{
    if (number == link->sender.acknowledged)
        return;
    sender_acknowledge(&link->sender, number);
    link->stalls = 0;
    link->progress_s = now_s;
}

/* Without SREJ a loss wastes the rest of its burst, so bursts shrink with each and grow back. */
static void fit_burst(struct datalink *link, bool has_lost)
{
    link->burst_limit = (unsigned)clamp(
        has_lost ? link->burst_limit * 2 / 3 : link->burst_limit + 1, 2, link->sender.window + 1);
}

/* The peer has said how our last burst fared. */
static void take_answer(struct datalink *link, const struct ax25_frame *frame)
{
    const bool has_lost = link->sender.acknowledged != link->sender.numbered;
    if (frame->type != AX25_SREJ)
        sender_repeat_all(&link->sender);
    fit_burst(link, has_lost);
    enter(link, DATALINK_CONNECTED);
    link->peer_turns -= link->peer_turns > 0;
    if (has_data(link) && ++link->stalls > MAX_STALLS && !link->peer_is_busy)
        break_off(link, ENDING_NO_PROGRESS);
}

static bool is_answer(const struct datalink *link, const struct ax25_frame *frame)
{
    const bool asks_again = frame->type == AX25_REJ || frame->type == AX25_SREJ;
    if (!awaits_final(link))
        return false;
    if (link->state == DATALINK_AWAITING_ANSWER &&
        link->sender.acknowledged == link->sender.numbered)
        return true;
    return (is_final(frame) || asks_again) && !has_queued(link, is_poll);
}

/* Its T2 ran out at the end of our burst, so there is no point in waiting for T1. */
static bool has_missed_poll(const struct datalink *link, const struct ax25_frame *frame)
{
    return link->state == DATALINK_AWAITING_ANSWER && (link->has_srej || link->xid_tries > 0) &&
           link->queued_count == 0 && frame->type == AX25_RR && !frame->is_command;
}

static void take_supervisory(struct datalink *link, const struct ax25_frame *frame, uint32_t number)
{
    if (link->peer_is_busy && frame->type != AX25_RNR)
        link->stalls = 0;
    link->peer_is_busy = frame->type == AX25_RNR;
    if (frame->type == AX25_REJ)
        sender_repeat_all(&link->sender);
    if (frame->type == AX25_SREJ) {
        sender_repeat(&link->sender, number);
        link->has_srej = link->modulus == AX25_MODULO_128;
    }
}

/* Its first poll may have crossed ours. Its second shows that ours, or the answer, was lost. */
static void take_poll(struct datalink *link)
{
    link->owed.final = true;
    if (!awaits_final(link) || ++link->polls_heard < 2 || has_queued(link, is_poll))
        return;
    if (link->state == DATALINK_AWAITING_ANSWER)
        enter(link, DATALINK_TIMER_RECOVERY);
    link->owed.command |= link->tries < N2;
}

static void take_numbered(struct datalink *link, const struct ax25_frame *frame, double now_s)
{
    uint32_t number = 0;
    if (!sender_resolve(&link->sender, frame->nr, link->modulus, &number)) {
        if (frame->type != AX25_SREJ)
            break_off(link, ENDING_PROTOCOL_ERROR);
        return;
    }
    /* The peer's turn has ended with no XID in it, so ours goes again, to end our next turn. */
    link->owed.xid |= frame->poll_final && link->xid_tries > 0 && link->xid_tries < XID_TRIES &&
                      !has_queued(link, is_xid_command);
    if (frame->type != AX25_SREJ || frame->poll_final)
        take_ack(link, number, now_s);
    if (frame->type == AX25_I)
        take_information(link, frame);
    else
        take_supervisory(link, frame, number);

    if (frame->type == AX25_I || is_poll(frame)) {
        link->owed.next_gap = link->receiver.expected;
        link->owed.srej = receiver_find_gap(&link->receiver, &link->owed.next_gap);
    }
    if (is_answer(link, frame))
        take_answer(link, frame);
    else if (has_missed_poll(link, frame))
        enter(link, DATALINK_TIMER_RECOVERY);
    if (is_poll(frame) && is_open(link) && datalink_is_outdated_by(link, frame))
        take_poll(link);
}

static void take_while_open(struct datalink *link, const struct ax25_frame *frame, double now_s)
{
    if (ax25_is_numbered(frame->type)) {
        take_numbered(link, frame, now_s);
    } else if (frame->type == AX25_XID) {
        take_xid(link, frame, now_s);
    } else if (frame->type == AX25_DISC) {
        end(link, ENDING_BY_PEER);
        respond(link, AX25_UA, frame->poll_final);
    } else if (frame->type == AX25_DM) {
        end(link, ENDING_BY_PEER);
    } else if (frame->type == AX25_FRMR && link->xid_tries > 0 && is_fresh(link)) {
        enter(link, DATALINK_AWAITING_CONNECTION);
    } else if (frame->type == AX25_FRMR) {
        break_off(link, ENDING_PROTOCOL_ERROR);
    }
}

/*
 * T2. A poll ends the peer's burst. After any other I frame or an SREJ, more of the kind may
 * follow. So may data after an answer, if the peer had some in its last turn.
 */
static double quiet_s(const struct datalink *link, const struct ax25_frame *frame)
{
    if (is_poll(frame) || !is_open(link))
        return 0;
    const bool is_in_burst = frame->type == AX25_I && 2 * frame->length > link->sender.paclen;
    const double data_s = timing_gap_s(&link->timing, link->timing.costs.paclen);
    const double srej_s =
        frame->type == AX25_SREJ ? gaps_in_t2 * timing_gap_s(&link->timing, 0) : 0;
    return fmax(srej_s, link->peer_turns == 0 ? 0 : data_s * (is_in_burst ? gaps_in_t2 : 1));
}

/* After a second try, nobody can tell which one it answers. */
static bool is_first_answer(const struct datalink *link, const struct ax25_frame *frame)
{
    const bool is_first_call = link->tries == 1 && link->state != DATALINK_TIMER_RECOVERY;
    return is_final(frame) && link->queued_count == 0 &&
           (link->state == DATALINK_AWAITING_ANSWER || is_first_call);
}

void datalink_receive(struct datalink *link, const struct ax25_frame *frame, double now_s)
{
    assert(link->ending == ENDING_NONE);
    if (link->queued_count == 0 || link->last_heard_s > link->last_left_s)
        timing_note_interval(&link->timing, now_s - fmax(link->last_left_s, link->last_heard_s),
                             frame->length);
    /* Our own stalled radio can keep T1 from running out, and that says nothing of the peer. */
    const bool is_in_time = now_s <= link->timer.started_s + link->timer.t1_s + max_t1_hold_s;
    if (is_first_answer(link, frame) && is_in_time)
        timing_note_answer(&link->timing, now_s - link->timer.started_s, link->poll_length);
    link->last_heard_s = now_s;

    if (ax25_is_call(frame->type))
        take_call(link, frame, now_s);
    else if (is_connecting(link))
        take_while_connecting(link, frame, now_s);
    else if (link->state == DATALINK_AWAITING_RELEASE)
        take_while_releasing(link, frame);
    else if (is_open(link))
        take_while_open(link, frame, now_s);

    link->quiet_until_s = now_s + quiet_s(link, frame);
    if (link->state == DATALINK_CONNECTED)
        restart_timer(link, now_s);
}

/* Timers */

void datalink_note_traffic(struct datalink *link, double now_s)
{
    struct datalink_timer *timer = &link->timer;
    timer->held_until_s =
        fmin(now_s + timing_t1_s(&link->timing, 0), timer->started_s + timer->t1_s + max_t1_hold_s);
}

static bool can_send_information(const struct datalink *link)
{
    return link->state == DATALINK_CONNECTED && !link->peer_is_busy &&
           sender_has_next(&link->sender) && !has_queued(link, is_xid_command);
}

static bool has_output_but_xid(const struct datalink *link)
{
    const struct owed_frames *owed = &link->owed;
    return owed->response != AX25_UNKNOWN || owed->final || owed->ack || owed->srej ||
           owed->command || can_send_information(link);
}

static bool has_output(const struct datalink *link)
{
    return has_output_but_xid(link) || (link->owed.xid && link->state != DATALINK_TIMER_RECOVERY);
}

static double output_due_s(const struct datalink *link)
{
    const bool is_lone_xid = !has_output_but_xid(link) && link->queued_count == 0;
    return is_lone_xid ? fmax(link->quiet_until_s, link->xid_due_s) : link->quiet_until_s;
}

/* Neither runs until all that there is to send has left. */
static double timer_expires_s(const struct datalink *link)
{
    const struct datalink_timer *timer = &link->timer;
    if (link->state == DATALINK_DISCONNECTED || link->queued_count > 0 || has_output(link))
        return INFINITY;
    if (link->state == DATALINK_CONNECTED && !has_data(link))
        return timer->started_s + t3_s;
    return fmax(timer->started_s + timer->t1_s, timer->held_until_s);
}

static void time_out(struct datalink *link, double now_s)
{
    if (link->state == DATALINK_AWAITING_V22_CONNECTION && link->tries >= link->sabme_tries)
        enter(link, DATALINK_AWAITING_CONNECTION);
    else if ((link->is_closing || link->holds_up_writer) &&
             now_s - link->progress_s > max_stall_s && link->peer_is_busy && has_data(link))
        break_off(link, ENDING_NO_PROGRESS);
    else if (link->state == DATALINK_CONNECTED || link->state == DATALINK_AWAITING_ANSWER)
        enter(link, DATALINK_TIMER_RECOVERY);
    else if (link->tries < N2)
        link->owed.command = true;
    else if (link->state == DATALINK_TIMER_RECOVERY)
        break_off(link, ENDING_NO_ANSWER);
    else
        end(link, link->state == DATALINK_AWAITING_RELEASE ? ENDING_CLOSED : ENDING_NO_ANSWER);
    restart_timer(link, now_s);
}

void datalink_expire(struct datalink *link, double now_s)
{
    if (now_s >= timer_expires_s(link))
        time_out(link, now_s);
    if (link->is_closing && is_open(link) && !has_data(link))
        enter(link, DATALINK_AWAITING_RELEASE);
}

double datalink_wait_s(const struct datalink *link, double now_s)
{
    if (has_output(link))
        return output_due_s(link) > now_s ? output_due_s(link) - now_s : INFINITY;
    return timer_expires_s(link) - now_s;
}

bool datalink_is_finished(const struct datalink *link)
{
    return link->ending != ENDING_NONE && !has_output(link);
}

/* Frames to the peer */

static uint8_t wrapped(const struct datalink *link, uint32_t number)
{
    return (uint8_t)(number % link->modulus);
}

static struct ax25_frame unnumbered(struct datalink *link, enum ax25_type type, bool is_command,
                                    bool poll_final)
{
    struct ax25_frame frame = {type, is_command, poll_final, .info = link->xid};
    const double t1_ms = 1000 * timing_t1_s(&link->timing, link->timing.costs.paclen);
    const struct xid ours = {
        .has_srej = is_command || link->has_srej,
        .is_modulo_128 = link->modulus == AX25_MODULO_128,
        .paclen = (uint32_t)(is_command ? link->timing.costs.paclen : link->sender.paclen),
        .window = is_command ? AX25_MAX_WINDOW : link->sender.window,
        .t1_ms = (uint32_t)fmax(USUAL_T1_MS, t1_ms),
        .retries = N2,
    };
    if (type == AX25_XID)
        frame.length = xid_write(&ours, link->xid);
    return frame;
}

static struct ax25_frame readiness(struct datalink *link, bool is_command, bool poll_final)
{
    link->owed.ack = false;
    return (struct ax25_frame){link->receiver.is_busy ? AX25_RNR : AX25_RR, is_command, poll_final,
                               .nr = wrapped(link, link->receiver.expected)};
}

static struct ax25_frame pull_response(struct datalink *link)
{
    const enum ax25_type type = link->owed.response;
    link->owed.response = AX25_UNKNOWN;
    return unnumbered(link, type, false, link->owed.response_is_final);
}

static struct ax25_frame pull_srej(struct datalink *link, bool poll_final)
{
    struct owed_frames *owed = &link->owed;
    const uint8_t missing = wrapped(link, owed->next_gap++);
    owed->srej = receiver_find_gap(&link->receiver, &owed->next_gap);
    return (struct ax25_frame){AX25_SREJ, false, poll_final, .nr = missing};
}

/* Only a final SREJ acknowledges, and so it must name the first gap. */
static struct ax25_frame pull_ack(struct datalink *link)
{
    struct owed_frames *owed = &link->owed;
    struct ax25_frame frame = readiness(link, false, owed->final);
    owed->final = false;
    owed->srej &= frame.type != AX25_RNR;
    if (owed->srej && frame.poll_final && owed->next_gap == link->receiver.expected)
        return pull_srej(link, true);
    if (owed->reject == REJECT_DUE && frame.type == AX25_RR) {
        frame.type = AX25_REJ;
        owed->reject = REJECT_SENT;
    }
    return frame;
}

static struct ax25_frame pull_command(struct datalink *link)
{
    static const enum ax25_type commands[] = {
        [DATALINK_AWAITING_V22_CONNECTION] = AX25_SABME,
        [DATALINK_AWAITING_CONNECTION] = AX25_SABM,
        [DATALINK_AWAITING_RELEASE] = AX25_DISC,
    };
    link->owed.command = false;
    link->tries++;
    return link->state == DATALINK_TIMER_RECOVERY
               ? readiness(link, true, true)
               : unnumbered(link, commands[link->state], true, true);
}

static struct ax25_frame pull_xid(struct datalink *link)
{
    link->owed.xid = false;
    link->xid_tries++;
    return unnumbered(link, AX25_XID, true, true);
}

static struct ax25_frame pull_information(struct datalink *link, uint32_t *number)
{
    struct ax25_frame frame = {AX25_I, true, .nr = wrapped(link, link->receiver.expected)};
    *number = sender_next(&link->sender, &frame);
    frame.ns = wrapped(link, *number);
    link->owed.ack = false;
    link->burst_count++;
    frame.poll_final = !sender_has_next(&link->sender) ||
                       link->burst_count >= timing_burst_frames(&link->timing) ||
                       (!link->has_srej && link->burst_count >= link->burst_limit);
    if (frame.poll_final)
        enter(link, DATALINK_AWAITING_ANSWER);
    if (frame.poll_final && link->owed.xid) {
        frame.poll_final = false;
        link->xid_due_s = -INFINITY;
    }
    return frame;
}

/* An I frame acknowledges too, but cannot say more than RR. */
static bool needs_own_ack(const struct datalink *link)
{
    const struct owed_frames *owed = &link->owed;
    return owed->final || (owed->ack && (!can_send_information(link) || link->receiver.is_busy ||
                                         owed->reject == REJECT_DUE));
}

static bool is_retry(const struct datalink *link, const struct queued_ax25 *queued)
{
    if (queued->frame.type == AX25_I)
        return link->sender.slots[queued->number % SENDER_SLOTS].transmissions > 1;
    if (is_connecting(link))
        return link->attempts > 0;
    return link->tries > 1;
}

bool datalink_can_pull(const struct datalink *link, double now_s)
{
    return has_output(link) && now_s >= output_due_s(link) &&
           link->queued_count < DATALINK_MAX_QUEUED;
}

const struct queued_ax25 *datalink_pull(struct datalink *link, double now_s)
{
    if (!datalink_can_pull(link, now_s))
        return NULL;
    struct queued_ax25 *next = &link->queued[link->queued_count++];
    *next = (struct queued_ax25){.tag = ++link->last_tag};
    if (link->owed.response != AX25_UNKNOWN)
        next->frame = pull_response(link);
    else if (needs_own_ack(link))
        next->frame = pull_ack(link);
    else if (link->owed.srej)
        next->frame = pull_srej(link, false);
    else if (link->owed.command)
        next->frame = pull_command(link);
    else if (can_send_information(link))
        next->frame = pull_information(link, &next->number);
    else
        next->frame = pull_xid(link);
    next->is_retry = is_retry(link, next);
    return next;
}

void datalink_left(struct datalink *link, uint32_t tag, double now_s)
{
    size_t index = 0;
    while (index < link->queued_count && link->queued[index].tag != tag)
        index++;
    assert(index < link->queued_count);
    const struct ax25_frame frame = link->queued[index].frame;
    if (frame.is_command && !is_xid_command(&frame)) {
        link->attempts++;
        link->retries += link->queued[index].is_retry;
    }
    link->queued_count--;
    memmove(&link->queued[index], &link->queued[index + 1],
            (link->queued_count - index) * sizeof *link->queued);

    link->last_left_s = now_s;
    if (frame.is_command || frame.type == AX25_UA) {
        if (!is_xid_command(&frame) || link->state != DATALINK_AWAITING_ANSWER)
            link->poll_length = frame.length;
        restart_timer(link, now_s);
    }
    if (is_xid_command(&frame) && link->state == DATALINK_CONNECTED)
        link->quiet_until_s = now_s + timing_t1_s(&link->timing, frame.length);
}

static void take_back_response(struct datalink *link, const struct ax25_frame *frame)
{
    struct owed_frames *owed = &link->owed;
    if (!ax25_is_numbered(frame->type)) {
        respond(link, frame->type, frame->poll_final);
        return;
    }
    owed->ack = true;
    owed->final |= frame->poll_final;
    owed->next_gap = link->receiver.expected;
    owed->srej = receiver_find_gap(&link->receiver, &owed->next_gap);
    if (frame->type == AX25_REJ)
        owed->reject = REJECT_DUE;
}

void datalink_withdraw_newest(struct datalink *link)
{
    assert(link->queued_count > 0);
    const struct queued_ax25 *newest = &link->queued[--link->queued_count];
    if (link->state == DATALINK_DISCONNECTED)
        return;
    if (newest->frame.type == AX25_I) {
        sender_take_back(&link->sender, newest->number);
        link->burst_count = 0;
        if (link->state == DATALINK_AWAITING_ANSWER)
            enter(link, DATALINK_CONNECTED);
    } else if (!newest->frame.is_command) {
        take_back_response(link, &newest->frame);
    } else if (is_xid_command(&newest->frame)) {
        link->owed.xid = link->xid_tries > 0 && is_open(link);
        link->xid_tries -= link->xid_tries > 0;
    } else if (link->tries > 0) {
        link->tries--;
        link->owed.command = true;
    }
}
