/*
 * Every node drops an ID that it has seen. A retry under the same ID is therefore never shown
 * twice, even by the firmware, but it cannot pass a relay that carried the first try. So a message
 * takes a new ID only where a relay may be what it needs.
 */
#include "link/loramador/confirm.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/random.h"
#include "base/text.h"
#include "link/loramador/reach.h"
#include "link/messages.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_UNCONFIRMED = 64,
    TRIES_UNDER_FIRST_ID = 3,
    USUAL_RETRIES = 7,
    USUAL_RELAYED_RETRIES = 15, /* every hop, there and back, is a chance to be lost */
    TURNAROUND_S = 2,
    ROUND_TRIP_AIRTIMES = 6,
    RELAYED_FACTOR = 3,
    MAX_BACKOFF_FACTOR = 4,
    MAX_WAIT_S = 600,
    MAX_POSTPONEMENT_S = 120,
    /* The destination forgets the first ID after 20 minutes, and would show a later try again. */
    LIFETIME_S = 19 * 60,
    NOTICE_SIZE = 128,
};

struct unconfirmed {
    LIST_ENTRY(unconfirmed) others;
    struct confirmations *all;
    enum {
        TRY_QUEUED,
        TRY_SENT, /* the timer runs */
    } state;
    uint32_t flow;
    struct timer timer;
    struct ltnc_mesh_packet packet;     /* as last sent */
    uint32_t ids[1 + MESH_MAX_RETRIES]; /* of each try */
    uint32_t first_id;                  /* which an earlier row of tries may have had */
    unsigned tries;
    double first_sent_at_s;
    double due_at_s;
    bool goes_by_relay;
};

static void withdraw(struct link_host *host, uint32_t flow)
{
    struct queued_frame *queued = host->services->next_frame(host, NULL);
    while (queued && queued->frame.flow != flow)
        queued = host->services->next_frame(host, queued);
    if (queued && queued->state == FRAME_WAITING)
        host->services->settle(host, queued, DROP_WITHDRAWN, NULL);
}

static void discard(struct unconfirmed *message)
{
    timer_stop(&message->timer);
    LIST_REMOVE(message, others);
    message->all->awaited_count--;
    if (message->state == TRY_QUEUED && message->tries > 1)
        withdraw(message->all->sender->host, message->flow);
    free(message);
}

static double backlog_s(const struct confirmations *all)
{
    return all->sender->host->services->backlog_s(all->sender->host);
}

static enum reach reach_to(const struct confirmations *all, const struct ltnc_mesh_packet *packet)
{
    return reach_of(neighbours_get(all->sender->host->neighbours, packet->to));
}

static double answer_time_s(const struct unconfirmed *message)
{
    const struct confirmations *all = message->all;
    double wait_s = all->sender->settings->retry_interval_s;
    if (isnan(wait_s))
        wait_s =
            TURNAROUND_S + ROUND_TRIP_AIRTIMES * sender_airtime_s(all->sender, &message->packet);
    if (message->goes_by_relay)
        wait_s *= RELAYED_FACTOR;
    wait_s *= fmin(0.5 + 0.5 * message->tries, MAX_BACKOFF_FACTOR);
    /* The jitter parts two stations whose retries collide. */
    return wait_s * (1 + 0.5 * random_fraction());
}

static void wait_for_answer(struct unconfirmed *message)
{
    const double queued_s = fmin(backlog_s(message->all), MAX_POSTPONEMENT_S);
    const double wait_s = fmin(queued_s + answer_time_s(message), MAX_WAIT_S);
    message->state = TRY_SENT;
    message->due_at_s = clock_now_s() + wait_s;
    timer_start(&message->timer, wait_s);
}

static void tell_of_message(const struct confirmations *all, enum message_news news,
                            const char *peer, uint32_t first_id)
{
    struct message_event event = {.news = news};
    text_copy(event.message.peer, CALLSIGN_SIZE, peer);
    text_format(event.message.id, AIR_ID_SIZE, "%u", first_id);
    all->sender->host->services->message(all->sender->host, &event);
}

static void give_up(struct unconfirmed *message)
{
    struct link_host *host = message->all->sender->host;
    char notice[NOTICE_SIZE];
    text_format(notice, sizeof notice, "Packet #%u was not confirmed by %s after %u %s.",
                message->ids[0], message->packet.to, message->tries,
                message->tries == 1 ? "try" : "tries");
    const struct unconfirmed ended = *message;
    discard(message);
    tell_of_message(ended.all, MESSAGE_WENT_UNANSWERED, ended.packet.to, ended.first_id);
    host->services->count_drop(host, DROP_UNCONFIRMED, notice);
    host->services->notify(host, notice);
}

static unsigned max_tries(const struct unconfirmed *message)
{
    const unsigned retries = message->all->sender->settings->retries;
    if (retries != MESH_RETRIES_NOT_SET)
        return 1 + retries;
    return 1 + (message->goes_by_relay ? USUAL_RELAYED_RETRIES : USUAL_RETRIES);
}

/* A station that we hear directly may yet hear us only through a relay. */
static bool needs_new_id(const struct unconfirmed *message)
{
    const bool has_persisted = message->tries >= TRIES_UNDER_FIRST_ID;
    if (reach_to(message->all, &message->packet) == REACH_DIRECT)
        return message->goes_by_relay && has_persisted;
    return message->goes_by_relay || has_persisted;
}

static void try_again(struct unconfirmed *message)
{
    struct mesh_sender *sender = message->all->sender;
    bool is_ready = true;
    assert(message->state == TRY_SENT);
    if (needs_new_id(message)) {
        ltnc_mesh_set_number(&message->packet, RETRY_KEY, message->first_id);
        is_ready = sender_originate(sender, &message->packet);
    }
    message->ids[message->tries++] = message->packet.id;
    message->state = TRY_QUEUED;
    if (!is_ready || !sender_transmit(sender, &message->packet, PRIORITY_NORMAL, message->flow))
        wait_for_answer(message);

    char notice[NOTICE_SIZE];
    text_format(notice, sizeof notice, "Sending packet #%u again, try %u of %u.", message->ids[0],
                message->tries, max_tries(message));
    sender->host->services->notify(sender->host, notice);
}

static void answer_is_overdue(void *owner)
{
    struct unconfirmed *message = owner;
    const double now_s = clock_now_s();
    const double patience_s = message->due_at_s + MAX_POSTPONEMENT_S - now_s;
    const double queued_s = backlog_s(message->all);
    /* While this radio is still sending, the answer cannot get through. */
    if (queued_s > 0 && patience_s > 0)
        timer_start(&message->timer,
                    fmin(queued_s + random_fraction() * answer_time_s(message), patience_s));
    else if (message->tries >= max_tries(message) || now_s - message->first_sent_at_s > LIFETIME_S)
        give_up(message);
    else
        try_again(message);
}

bool confirm_has_room(const struct confirmations *all, struct problem *why)
{
    return all->awaited_count < MAX_UNCONFIRMED ||
           problem_set(why, "%d messages still await their confirmation. Try again later.",
                       MAX_UNCONFIRMED);
}

uint32_t confirm_await(struct confirmations *all, const struct ltnc_mesh_packet *packet)
{
    struct unconfirmed *message = allocate(sizeof *message);
    *message = (struct unconfirmed){
        .all = all,
        .flow = all->last_flow = all->last_flow % UINT32_MAX + 1,
        .packet = *packet,
        .ids = {packet->id},
        .first_id = sender_first_id(packet),
        .tries = 1,
        .goes_by_relay = reach_to(all, packet) == REACH_RELAYED,
    };
    LIST_INSERT_HEAD(&all->awaited, message, others);
    all->awaited_count++;
    timer_init(&message->timer, answer_is_overdue, message);
    return message->flow;
}

void confirm_note_settled(struct confirmations *all, uint32_t flow, enum drop_reason outcome)
{
    struct unconfirmed *message = LIST_FIRST(&all->awaited);
    while (message && message->flow != flow)
        message = LIST_NEXT(message, others);
    if (!message)
        return;
    if (message->tries == 1 && outcome != DROP_NONE) {
        /* Its client hears that it was dropped, so it must not turn up later. */
        char notice[NOTICE_SIZE];
        text_format(notice, sizeof notice, "Packet #%u was dropped unsent (%s).", message->ids[0],
                    drop_name(outcome));
        discard(message);
        all->sender->host->services->notify(all->sender->host, notice);
        return;
    }
    if (message->tries == 1)
        message->first_sent_at_s = clock_now_s();
    wait_for_answer(message);
}

static struct unconfirmed *find(const struct confirmations *all, const char *to, uint32_t id)
{
    struct unconfirmed *message = NULL;
    LIST_FOREACH (message, &all->awaited, others)
        for (unsigned i = 0; i < message->tries; i++)
            if (message->ids[i] == id && strcmp(message->packet.to, to) == 0)
                return message;
    return NULL;
}

void confirm_note_echo(struct confirmations *all, const struct ltnc_mesh_packet *packet)
{
    struct unconfirmed *message = find(all, packet->to, packet->id);
    if (message && !message->goes_by_relay) {
        message->goes_by_relay = true;
        if (message->state == TRY_SENT)
            wait_for_answer(message);
    }
}

void confirm_note_answer(struct confirmations *all, const struct ltnc_mesh_packet *packet)
{
    const uint32_t id = ltnc_mesh_confirmed_id(packet);
    struct unconfirmed *message = find(all, packet->from, id);
    if (!message && id != 0) /* it comes late */
        tell_of_message(all, MESSAGE_WAS_CONFIRMED, packet->from, id);
    if (!message)
        return;
    const uint32_t first_id = message->first_id;
    char notice[NOTICE_SIZE];
    text_format(notice, sizeof notice, "Packet #%u was confirmed by %s.", message->ids[0],
                packet->from);
    discard(message);
    tell_of_message(all, MESSAGE_WAS_CONFIRMED, packet->from, first_id);
    all->sender->host->services->notify(all->sender->host, notice);
}

void confirm_abandon(struct confirmations *all, const char *to, uint32_t first_id)
{
    struct unconfirmed *message = LIST_FIRST(&all->awaited);
    while (message && (message->first_id != first_id || strcmp(message->packet.to, to) != 0))
        message = LIST_NEXT(message, others);
    if (message)
        discard(message);
}

void confirm_give_up_all(struct confirmations *all)
{
    struct unconfirmed *next = NULL;
    for (struct unconfirmed *message = LIST_FIRST(&all->awaited); message; message = next) {
        next = LIST_NEXT(message, others);
        give_up(message);
    }
}
