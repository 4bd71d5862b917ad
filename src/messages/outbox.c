#include "messages/outbox.h"

#include "base/memory.h"
#include "base/random.h"
#include "base/text.h"
#include "config/callsign.h"

#include <assert.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    LATER_TRIES = 2,    /* in each row but the first */
    FIRST_PAUSE_S = 15, /* between rows to a station that is heard; four times as long each time */
    FIRST_CALL_S = 600, /* until a silent station is called again; twice as long each time */
    LONGEST_CALL_S = 7200,
    HINDRANCE_S = 15,    /* after the radio could not take or send a try */
    LATE_ANSWER_S = 600, /* a message that is over may yet be confirmed */
    USUAL_PACKET_LENGTH = 100,
};

enum outgoing_phase {
    OUTGOING_DUE,
    OUTGOING_QUEUED,
    OUTGOING_AWAITED,
    OUTGOING_AWAY,
    OUTGOING_OVER,
};

struct outgoing {
    TAILQ_ENTRY(outgoing) order;
    struct text_message message;
    enum outgoing_phase phase;
    double due_s; /* when the phase ends by itself */
    double expires_s;
    uint32_t tag;        /* of its frame's receipt */
    double patience_s;   /* for an answer to this try */
    double answer_due_s; /* until when this try may still be being answered */
    unsigned tries;      /* in this row */
    unsigned rows;       /* that have gone unanswered */
    unsigned rows_while_heard;
    double paused_until_s;
    bool is_peer_heard; /* since this row was called for */
    bool is_overdue;    /* it has been on the air, and its answer has failed to come */
};

static void run(void *owner);

void outbox_open(struct outbox *outbox, const struct outbox_handlers *handlers, void *owner)
{
    *outbox = (struct outbox){.handlers = handlers, .owner = owner};
    TAILQ_INIT(&outbox->entries);
    timer_init(&outbox->timer, run, outbox);
}

void outbox_wake(struct outbox *outbox)
{
    if (!TAILQ_EMPTY(&outbox->entries))
        timer_start(&outbox->timer, 0);
}

/* ---- One message ---- */

static const struct message_operations *operations_of(const struct radio *radio)
{
    return radio_settings(radio)->link->messages;
}

static bool shares_link(const struct outgoing *entry, const struct radio *radio)
{
    return strcmp(entry->message.link, radio_settings(radio)->link->name) == 0;
}

static struct radio *radio_of(const struct outbox *outbox, const struct outgoing *entry)
{
    struct radio *radio = outbox->handlers->radio(outbox->owner, entry->message.radio);
    return radio && shares_link(entry, radio) ? radio : NULL;
}

static struct air_message on_air(const struct text_message *message)
{
    struct air_message air = {.text = message->text, .length = message->length};
    text_copy(air.peer, sizeof air.peer, message->peer);
    text_copy(air.id, sizeof air.id, message->air_id);
    return air;
}

__attribute__((format(printf, 4, 5))) static void report(struct outbox *outbox,
                                                         struct outgoing *entry,
                                                         enum message_state state,
                                                         const char *format, ...)
{
    struct text_message *message = &entry->message;
    char detail[MESSAGE_DETAIL_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);
    if (message->state == state && strcmp(message->detail, detail) == 0)
        return;
    message->state = state;
    text_copy(message->detail, sizeof message->detail, detail);
    outbox->handlers->changed(outbox->owner, message, entry->phase == OUTGOING_OVER);
}

static void enter(struct outgoing *entry, enum outgoing_phase phase, double wait_s)
{
    entry->phase = phase;
    entry->due_s = clock_now_s() + wait_s;
}

/* Takes back what of it has not left yet. */
static void withdraw(struct outbox *outbox, struct outgoing *entry)
{
    struct radio *radio = radio_of(outbox, entry);
    const struct air_message air = on_air(&entry->message);
    if (radio && entry->phase == OUTGOING_QUEUED)
        radio_cancel(radio, outbox, entry->tag, DROP_WITHDRAWN);
    if (radio && operations_of(radio)->abandon)
        operations_of(radio)->abandon(radio_link(radio), &air);
}

static void end(struct outbox *outbox, struct outgoing *entry, enum message_state state,
                const char *detail)
{
    withdraw(outbox, entry);
    enter(entry, OUTGOING_OVER, LATE_ANSWER_S);
    report(outbox, entry, state, "%s", detail);
}

static void end_row(struct outbox *outbox, struct outgoing *entry, const char *cause)
{
    struct radio *radio = radio_of(outbox, entry);
    double wait_s = INFINITY;
    if (entry->is_peer_heard) {
        wait_s = FIRST_PAUSE_S * pow(4, entry->rows_while_heard++);
        entry->paused_until_s = clock_now_s() + wait_s;
    } else if (radio && operations_of(radio)->customs(radio_link(radio), NULL).calls_now_and_then) {
        wait_s = fmin(FIRST_CALL_S * pow(2, entry->rows), LONGEST_CALL_S);
    }
    enter(entry, OUTGOING_AWAY, wait_s);
    entry->rows++;
    entry->tries = 0;
    report(outbox, entry, MESSAGE_WAITING, "%s %s. The message is kept for a day, and goes %s.",
           entry->message.peer, cause,
           entry->is_peer_heard ? "again later" : "when that station is heard");
    entry->is_peer_heard = false;
}

static void note_drop(struct outbox *outbox, struct outgoing *entry, enum drop_reason reason)
{
    withdraw(outbox, entry);
    if (reason == DROP_UNDELIVERED || reason == DROP_NO_ROUTE) {
        end_row(outbox, entry, "does not answer");
    } else if (reason == DROP_NOT_HEARD) {
        end_row(outbox, entry, "has not been heard lately");
    } else {
        enter(entry, OUTGOING_DUE, HINDRANCE_S);
        report(outbox, entry, MESSAGE_WAITING, "%s could not send it (%s), and will try again.",
               entry->message.radio, drop_name(reason));
    }
}

static void note_outcome(struct outbox *outbox, struct outgoing *entry, enum drop_reason outcome)
{
    /* The link has learnt what the peer lacks, or the peer is there and may have restarted. */
    if (outcome == DROP_UNSUPPORTED ||
        (outcome == DROP_UNDELIVERED && entry->is_peer_heard && ++entry->tries < LATER_TRIES)) {
        enter(entry, OUTGOING_DUE, 0);
    } else if (outcome != DROP_NONE) {
        note_drop(outbox, entry, outcome);
    } else {
        entry->answer_due_s = clock_now_s() + ldexp(entry->patience_s, -(int)entry->tries++);
        enter(entry, OUTGOING_AWAITED, entry->patience_s);
        report(outbox, entry, MESSAGE_SENT, "%s", "");
    }
}

static void on_settled(void *owner, uint32_t tag, enum drop_reason outcome)
{
    struct outbox *outbox = owner;
    struct outgoing *entry = TAILQ_FIRST(&outbox->entries);
    while (entry && entry->tag != tag)
        entry = TAILQ_NEXT(entry, order);
    if (entry && outcome == DROP_NONE && entry->patience_s == 0)
        end(outbox, entry, MESSAGE_CONFIRMED,
            "Its older loratnc has no inbox, and gave the text to its clients.");
    else if (entry && entry->phase == OUTGOING_QUEUED)
        note_outcome(outbox, entry, outcome);
    outbox_wake(outbox);
}

static bool is_final(enum drop_reason refusal)
{
    return refusal != DROP_QUEUE_FULL && refusal != DROP_CONGESTION && refusal != DROP_NOT_HEARD;
}

static void queue_try(struct outbox *outbox, struct outgoing *entry, struct radio *radio,
                      const struct message_try *try)
{
    const struct receipt receipt = {on_settled, outbox, ++outbox->last_tag};
    struct problem why = {0};
    entry->tag = receipt.tag;
    entry->patience_s = try->patience_s;
    enter(entry, OUTGOING_QUEUED, INFINITY);
    const enum drop_reason refusal = radio_send(radio, "messages", &try->frame, &receipt, &why);
    if (refusal != DROP_NONE && is_final(refusal))
        end(outbox, entry, MESSAGE_FAILED, why.text);
    else if (refusal != DROP_NONE)
        note_drop(outbox, entry, refusal);
    else if (entry->message.state == MESSAGE_WAITING)
        report(outbox, entry, MESSAGE_WAITING, "%s",
               radio_is_stalled(radio) ? "The duty cycle is used up for now." : "");
}

static void send_try(struct outbox *outbox, struct outgoing *entry, struct radio *radio)
{
    struct text_message *message = &entry->message;
    const struct message_operations *link = operations_of(radio);
    const char *obstacle = link->customs(radio_link(radio), message->peer).obstacle;
    const struct packet_timing packet = radio_timing(radio, USUAL_PACKET_LENGTH);
    struct air_message air = on_air(message);
    struct message_try try = {&air, message->serial, .number = entry->tries};
    if (obstacle) {
        end(outbox, entry, MESSAGE_FAILED, obstacle);
        return;
    }
    if (!link->compose(radio_link(radio), &try,
                       packet.cycle_s + radio_answer_s(radio, packet, packet))) {
        enter(entry, OUTGOING_DUE, HINDRANCE_S);
        return;
    }
    if (strcmp(air.id, message->air_id) != 0) {
        text_copy(message->air_id, sizeof message->air_id, air.id);
        if (isinf(try.patience_s)) /* the link's own count, which the serial does not give again */
            outbox->handlers->changed(outbox->owner, message, true);
    }
    queue_try(outbox, entry, radio, &try);
}

/* ---- Whose turn it is ---- */

static bool are_in_one_line(const struct outgoing *a, const struct outgoing *b)
{
    return a->phase != OUTGOING_OVER && strcmp(a->message.peer, b->message.peer) == 0 &&
           strcmp(a->message.radio, b->message.radio) == 0;
}

/*
 * Messages to a station go in order, and only the first is repeated. But each goes once when those
 * before it are overdue, since many an APRS station shows messages and confirms none.
 */
static const struct outgoing *blocker_of(const struct outbox *outbox, const struct outgoing *entry)
{
    const struct outgoing *earlier = TAILQ_FIRST(&outbox->entries);
    for (; earlier != entry; earlier = TAILQ_NEXT(earlier, order))
        if (are_in_one_line(earlier, entry) && (entry->is_overdue || !earlier->is_overdue))
            return earlier;
    return NULL;
}

/* A second message would talk over the first one's answer. */
static bool is_line_busy(const struct outbox *outbox, const struct outgoing *entry)
{
    const struct outgoing *other = NULL;
    TAILQ_FOREACH (other, &outbox->entries, order)
        if ((other->phase == OUTGOING_QUEUED ||
             (other->phase == OUTGOING_AWAITED && clock_now_s() < other->answer_due_s)) &&
            are_in_one_line(other, entry))
            return true;
    return false;
}

static void take_turn(struct outbox *outbox, struct outgoing *entry)
{
    const struct text_message *message = &entry->message;
    const struct outgoing *blocker = blocker_of(outbox, entry);
    struct radio *radio = radio_of(outbox, entry);
    if (blocker && (blocker->rows > 0 || blocker->is_overdue))
        report(outbox, entry, MESSAGE_WAITING, "An earlier message to %s is not confirmed yet.",
               message->peer);
    else if (!radio)
        report(outbox, entry, MESSAGE_WAITING, "The station has no %s radio called %s now.",
               message->link, message->radio);
    else if (!radio_is_up(radio))
        report(outbox, entry, MESSAGE_WAITING, "%s is down.", message->radio);
    else if (!blocker && !is_line_busy(outbox, entry))
        send_try(outbox, entry, radio);
}

static void note_silence(struct outbox *outbox, struct outgoing *entry)
{
    struct radio *radio = radio_of(outbox, entry);
    const unsigned tries = radio ? operations_of(radio)->customs(radio_link(radio), NULL).tries : 0;
    entry->is_overdue = true;
    if (entry->tries < tries && (entry->rows == 0 || entry->tries < LATER_TRIES))
        enter(entry, OUTGOING_DUE, 0);
    else
        end_row(outbox, entry, "has not confirmed it");
}

static void advance(struct outbox *outbox, struct outgoing *entry)
{
    if (entry->phase != OUTGOING_OVER && clock_now_s() >= entry->expires_s)
        end(outbox, entry, MESSAGE_FAILED, "It was not confirmed within a day.");
    if (entry->phase == OUTGOING_AWAITED && clock_now_s() >= entry->due_s)
        note_silence(outbox, entry);
    if (entry->phase == OUTGOING_AWAY && clock_now_s() >= entry->due_s)
        enter(entry, OUTGOING_DUE, 0);
    if (entry->phase == OUTGOING_DUE && clock_now_s() >= entry->due_s)
        take_turn(outbox, entry);
}

static void discard(struct outbox *outbox, struct outgoing *entry)
{
    TAILQ_REMOVE(&outbox->entries, entry, order);
    assert(TAILQ_FIRST(&outbox->entries) != entry);
    free(entry);
}

static void run(void *owner)
{
    struct outbox *outbox = owner;
    const double started_s = clock_now_s();
    double next_s = INFINITY;
    size_t over = 0;
    for (struct outgoing *entry = TAILQ_FIRST(&outbox->entries), *next; entry; entry = next) {
        next = TAILQ_NEXT(entry, order);
        const bool was_due = entry->due_s <= started_s;
        advance(outbox, entry);
        if (entry->phase == OUTGOING_OVER && (entry->due_s <= started_s || ++over > OUTBOX_LIMIT)) {
            discard(outbox, entry);
            continue;
        }
        if (entry->phase != OUTGOING_OVER)
            next_s = fmin(next_s, entry->expires_s);
        if (entry->phase == OUTGOING_AWAITED && entry->answer_due_s > started_s)
            next_s = fmin(next_s, entry->answer_due_s);
        /* One that is due and could not go waits for whatever clears its way. */
        if (!was_due || entry->due_s > clock_now_s())
            next_s = fmin(next_s, entry->due_s);
    }
    if (isfinite(next_s))
        timer_start(&outbox->timer, next_s - clock_now_s());
}

/* ---- From outside ---- */

static struct outgoing *find(const struct outbox *outbox, int64_t id)
{
    struct outgoing *entry = TAILQ_FIRST(&outbox->entries);
    while (entry && entry->message.id != id)
        entry = TAILQ_NEXT(entry, order);
    return entry;
}

const struct text_message *outbox_find(const struct outbox *outbox, int64_t id)
{
    const struct outgoing *entry = find(outbox, id);
    return entry ? &entry->message : NULL;
}

size_t outbox_count(const struct outbox *outbox, const char *peer)
{
    size_t count = 0;
    const struct outgoing *entry = NULL;
    TAILQ_FOREACH (entry, &outbox->entries, order)
        count += entry->phase != OUTGOING_OVER && (!peer || strcmp(entry->message.peer, peer) == 0);
    return count;
}

void outbox_add(struct outbox *outbox, const struct text_message *message)
{
    const struct moment now = moment_now();
    struct outgoing *entry = allocate(sizeof *entry), *old = find(outbox, message->id);
    entry->message = *message;
    entry->expires_s =
        now.uptime_s + MESSAGE_LIFETIME_S - moment_age(&message->since, &now).likely_s;
    if (old) {
        withdraw(outbox, old);
        discard(outbox, old);
    }
    struct outgoing *other = TAILQ_FIRST(&outbox->entries);
    for (; other && other->message.id < message->id; other = TAILQ_NEXT(other, order))
        if (are_in_one_line(other, entry) && other->phase == OUTGOING_AWAY && !other->is_overdue)
            other->due_s = now.uptime_s; /* it holds up the new one, so it calls again */
    if (other)
        TAILQ_INSERT_BEFORE(other, entry, order);
    else
        TAILQ_INSERT_TAIL(&outbox->entries, entry, order);
    outbox_wake(outbox);
}

void outbox_cancel(struct outbox *outbox, int64_t id)
{
    struct outgoing *entry = find(outbox, id);
    if (entry && entry->phase != OUTGOING_OVER)
        end(outbox, entry, MESSAGE_FAILED, "It was cancelled.");
    outbox_wake(outbox);
}

static void take_news(struct outbox *outbox, struct outgoing *entry, enum message_news news)
{
    const bool is_under_way = entry->phase == OUTGOING_QUEUED || entry->phase == OUTGOING_AWAITED;
    if (news == MESSAGE_WAS_CONFIRMED) {
        end(outbox, entry, MESSAGE_CONFIRMED, "");
    } else if (news == MESSAGE_WAS_REJECTED && entry->phase != OUTGOING_OVER) {
        end(outbox, entry, MESSAGE_FAILED, "The other station rejected it.");
    } else if (is_under_way) {
        entry->is_overdue = true;
        entry->is_peer_heard |= news == MESSAGE_WAS_NOT_KEPT;
        end_row(outbox, entry,
                news == MESSAGE_WAS_NOT_KEPT ? "cannot store it now" : "has not confirmed it");
    }
}

void outbox_hear_event(struct outbox *outbox, const struct radio *radio,
                       const struct message_event *event)
{
    struct outgoing *entry = NULL;
    TAILQ_FOREACH (entry, &outbox->entries, order) {
        const struct text_message *message = &entry->message;
        if (shares_link(entry, radio) && *message->air_id && message->state != MESSAGE_CONFIRMED &&
            strcmp(message->air_id, event->message.id) == 0 &&
            callsign_equal(message->peer, event->message.peer))
            take_news(outbox, entry, event->news);
    }
    outbox_wake(outbox);
}

static void note_heard(struct outgoing *entry)
{
    /* Not at once: the station may have more to send, such as its answer. */
    const double soon_s = clock_now_s() + 1 + random_fraction();
    if (entry->phase == OUTGOING_AWAY) {
        entry->due_s = fmin(entry->due_s, fmax(soon_s, entry->paused_until_s));
    } else if (entry->phase == OUTGOING_AWAITED && isfinite(entry->patience_s)) {
        entry->due_s =
            fmin(entry->due_s, soon_s + ldexp(entry->patience_s, -(int)entry->tries - 1));
        entry->tries = 0;
    }
    entry->is_peer_heard = true;
}

void outbox_hear_station(struct outbox *outbox, const struct radio *radio, const char *callsign)
{
    struct outgoing *entry = NULL;
    TAILQ_FOREACH (entry, &outbox->entries, order) {
        if (!entry->is_peer_heard && entry->phase != OUTGOING_OVER &&
            callsign_equal(entry->message.peer, callsign) && shares_link(entry, radio)) {
            note_heard(entry);
            outbox_wake(outbox);
        }
    }
}

static void stop_trying(struct outbox *outbox, struct outgoing *entry)
{
    if (entry->phase != OUTGOING_QUEUED && entry->phase != OUTGOING_AWAITED)
        return;
    withdraw(outbox, entry);
    enter(entry, OUTGOING_DUE, 0);
}

void outbox_leave_radio(struct outbox *outbox, struct radio *radio)
{
    struct outgoing *entry = NULL;
    TAILQ_FOREACH (entry, &outbox->entries, order)
        if (radio_of(outbox, entry) == radio)
            stop_trying(outbox, entry);
    radio_forget(radio, outbox);
    outbox_wake(outbox);
}

void outbox_clear(struct outbox *outbox)
{
    timer_stop(&outbox->timer);
    for (struct outgoing *entry = TAILQ_FIRST(&outbox->entries), *next; entry; entry = next) {
        next = TAILQ_NEXT(entry, order);
        stop_trying(outbox, entry);
        discard(outbox, entry);
    }
}
