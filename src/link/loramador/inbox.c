#include "link/loramador/inbox.h"

#include "base/clock.h"
#include "base/text.h"
#include "link/loramador/reach.h"
#include "link/messages.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_CONFIRMED = 512,
};

/* A packet to us with C. */
struct confirmable {
    struct ltnc_mesh_packet packet;
    enum {
        CONFIRMABLE_BEING_STORED,
        CONFIRMABLE_SAFE,
        CONFIRMABLE_LOST
    } state;
};

struct table *inbox_create_confirmed(void)
{
    return table_create(MAX_CONFIRMED, sizeof(struct confirmable), SEEN_LIFETIME_S);
}

/* Relays write into a route, so its text differs from try to try. */
static bool says_the_same(const struct ltnc_mesh_packet *a, const struct ltnc_mesh_packet *b)
{
    return (ltnc_mesh_is_route(a) && ltnc_mesh_is_route(b)) ||
           (a->message_length == b->message_length &&
            memcmp(a->message, b->message, a->message_length) == 0);
}

/* A person's, for this node. */
static bool is_message(const struct inbox *inbox, const struct ltnc_mesh_packet *packet)
{
    static const char *const protocols[] = {"CO", "PING", "PONG", "RREQ", "RRSP"};
    const char *callsign = inbox->sender->store.options.callsign;
    for (size_t i = 0; i < sizeof protocols / sizeof *protocols; i++)
        if (ltnc_mesh_has(packet, protocols[i]))
            return false;
    return packet->message_length > 0 && strcmp(packet->to, callsign) == 0 &&
           strcmp(packet->from, callsign) != 0;
}

/*
 * Another try of the same message, or NULL. RETRY= alone cannot tell: other software may mean
 * something else by it, and no signature covers it.
 */
static struct confirmable *earlier_try(struct inbox *inbox, const struct ltnc_mesh_packet *packet)
{
    char name[PACKET_NAME_SIZE];
    sender_name(inbox->sender, packet, sender_first_id(packet), name);
    struct confirmable *earlier = table_get(inbox->confirmed, name, clock_now_s());
    return earlier && says_the_same(&earlier->packet, packet) ? earlier : NULL;
}

static void note_try(struct inbox *inbox, const struct ltnc_mesh_packet *packet)
{
    char name[PACKET_NAME_SIZE];
    sender_name(inbox->sender, packet, sender_first_id(packet), name);
    *(struct confirmable *)table_put(inbox->confirmed, name, clock_now_s()) = (struct confirmable){
        *packet, is_message(inbox, packet) ? CONFIRMABLE_BEING_STORED : CONFIRMABLE_SAFE};
}

static void show(const struct inbox *inbox, const struct ltnc_mesh_packet *packet)
{
    uint8_t text[LINK_MAX_TEXT];
    struct frame frame = {.bytes = text};
    ltnc_mesh_format(packet, text, sizeof text, &frame.length);
    inbox->sender->host->services->deliver(inbox->sender->host, &frame);
}

static void send_answer(struct inbox *inbox, struct ltnc_mesh_packet *answer,
                        enum priority priority)
{
    if (!sender_originate(inbox->sender, answer))
        return;
    if (sender_is_local(inbox->sender, answer))
        show(inbox, answer);
    else
        sender_transmit(inbox->sender, answer, priority, 0);
}

static void confirm_if_wanted(struct inbox *inbox, const struct ltnc_mesh_packet *packet)
{
    struct ltnc_mesh_packet answer;
    if (!ltnc_mesh_wants_confirmation(packet) || !sender_trusts(inbox->sender, packet))
        return;
    ltnc_mesh_confirmation(packet, inbox->sender->settings->profile, &answer);
    send_answer(inbox, &answer, PRIORITY_URGENT);
}

static void offer_to_store(struct inbox *inbox, const struct ltnc_mesh_packet *packet)
{
    struct message_event event = {MESSAGE_ARRIVED,
                                  {.text = packet->message, .length = packet->message_length},
                                  .goes_to_clients = true};
    text_copy(event.message.peer, CALLSIGN_SIZE, packet->from);
    text_format(event.message.id, AIR_ID_SIZE, "%u", sender_first_id(packet));
    if (ltnc_mesh_wants_confirmation(packet))
        text_format(event.answer_id, AIR_ID_SIZE, "%u", packet->id);
    inbox->sender->host->services->message(inbox->sender->host, &event);
}

void inbox_answer(struct inbox *inbox, const struct message_event *arrival, bool is_safe)
{
    struct ltnc_mesh_packet request = {.id = (uint32_t)strtoul(arrival->answer_id, NULL, 10)};
    char name[PACKET_NAME_SIZE];
    if (!*arrival->answer_id)
        return;
    text_copy(request.from, sizeof request.from, arrival->message.peer);
    ltnc_mesh_set(&request, "C", NULL);
    sender_name(inbox->sender, &request, (uint32_t)strtoul(arrival->message.id, NULL, 10), name);
    struct confirmable *noted = table_get(inbox->confirmed, name, clock_now_s());
    if (noted)
        noted->state = is_safe ? CONFIRMABLE_SAFE : CONFIRMABLE_LOST;
    if (is_safe)
        confirm_if_wanted(inbox, &request);
}

static void respond(struct inbox *inbox, const struct ltnc_mesh_packet *packet, int rssi_dbm)
{
    struct mesh_sender *sender = inbox->sender;
    struct ltnc_mesh_packet answer;
    if (ltnc_mesh_has(packet, "RREQ")) {
        if (ltnc_mesh_route_response(packet, sender->settings->profile,
                                     sender->store.options.callsign, rssi_dbm, &answer))
            sender->host->services->count_drop(sender->host, DROP_TOO_LONG, NULL);
        else
            send_answer(inbox, &answer, PRIORITY_NORMAL);
    } else if (ltnc_mesh_has(packet, "PING") && sender_trusts(sender, packet)) {
        ltnc_mesh_pong(packet, &answer);
        send_answer(inbox, &answer, PRIORITY_NORMAL);
    }
}

static void take_new(struct inbox *inbox, const struct ltnc_mesh_packet *packet, int rssi_dbm)
{
    show(inbox, packet);
    if (ltnc_mesh_is_broadcast(packet))
        return; /* every station would answer at once */
    if (sender_trusts(inbox->sender, packet))
        confirm_note_answer(inbox->confirmations, packet);
    if (is_message(inbox, packet))
        offer_to_store(inbox, packet);
    else
        confirm_if_wanted(inbox, packet);
    respond(inbox, packet, rssi_dbm);
}

void inbox_loop_back(struct inbox *inbox, const struct ltnc_mesh_packet *packet)
{
    take_new(inbox, packet, 0);
}

static enum drop_reason take_addressed(struct inbox *inbox, const struct ltnc_mesh_packet *packet,
                                       int rssi_dbm)
{
    const bool has_new_id = sender_remember(inbox->sender, packet);
    const bool wants_confirmation = ltnc_mesh_wants_confirmation(packet);
    const struct confirmable *earlier = wants_confirmation ? earlier_try(inbox, packet) : NULL;
    /* A copy straight from its source is a retry, so our confirmation was lost, or withheld. */
    if (!has_new_id && (!earlier || ltnc_mesh_has(packet, "R")))
        return DROP_DUPLICATE;
    if (earlier && earlier->state != CONFIRMABLE_LOST) {
        if (earlier->state == CONFIRMABLE_SAFE)
            confirm_if_wanted(inbox, packet);
        return DROP_DUPLICATE;
    }
    if (wants_confirmation)
        note_try(inbox, packet);
    take_new(inbox, packet, rssi_dbm);
    return DROP_NONE;
}

static enum drop_reason take_passing(struct inbox *inbox, const struct ltnc_mesh_packet *packet,
                                     int rssi_dbm)
{
    if (!sender_remember(inbox->sender, packet))
        return DROP_DUPLICATE;
    const bool is_broadcast = ltnc_mesh_is_broadcast(packet);
    const bool relays = inbox->sender->store.options.repeater && inbox->sender->host->plan->sends &&
                        strcmp(packet->to, "QL") != 0;
    if (is_broadcast)
        take_new(inbox, packet, rssi_dbm);
    if (relays)
        relay_schedule(inbox->relays, packet, rssi_dbm);
    return is_broadcast || relays ? DROP_NONE : DROP_NOT_FOR_US;
}

enum drop_reason inbox_receive(struct inbox *inbox, const struct ltnc_mesh_packet *packet,
                               const struct signal_report *signal)
{
    const char *key = inbox->sender->store.options.key;
    const char *callsign = inbox->sender->store.options.callsign;
    if (key[0] && ltnc_mesh_verify(packet, key))
        return DROP_BAD_SIGNATURE;
    if (strcmp(packet->from, callsign) == 0) {
        confirm_note_echo(inbox->confirmations, packet);
        return DROP_DUPLICATE;
    }
    reach_note(inbox->sender->host->neighbours, packet, clock_now_s());
    const int rssi_dbm = isnan(signal->rssi_dbm) ? 0 : (int)lround(signal->rssi_dbm);
    return strcmp(packet->to, callsign) == 0 ? take_addressed(inbox, packet, rssi_dbm)
                                             : take_passing(inbox, packet, rssi_dbm);
}
