#include "port/agwpe/connection.h"

#include "base/hash.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/random.h"

#include <math.h>
#include <stdlib.h>

enum {
    UNSENT_LIMIT = 64 * 1024,
    STALLED_LIMIT = 4 << 20, /* of all a port's connections together */
    MAX_TEXT_DELIVERY = 256, /* older clients have no room for more */
    LONGEST_FRAME = LTNC_AX25_MAX_FRAME + AX25_MAX_PACLEN,
};

static const double gather_s = 0.01; /* writes that follow each other so soon share a burst */
static const double delivery_gap_s = 0.002; /* Pat drops a message that comes on another's heels */
static const double reader_poll_s = 0.05;

bool connection_has_ended(const struct connection *connection)
{
    return connection->link.ending != ENDING_NONE;
}

bool connection_is_between(const struct connection *connection, const struct radio *radio,
                           const struct ltnc_ax25_address *local,
                           const struct ltnc_ax25_address *remote)
{
    return connection->radio == radio && ax25_same_address(&connection->route.local, local) &&
           ax25_same_address(&connection->route.remote, remote);
}

const char *connection_ending(const struct connection *connection)
{
    static const char *const endings[] = {
        [ENDING_NONE] = "",
        [ENDING_CLOSED] = "the client disconnected.",
        [ENDING_ABORTED] = "the client broke it off.",
        [ENDING_BY_PEER] = "the other station disconnected.",
        [ENDING_REFUSED] = "the other station refused it.",
        [ENDING_NO_ANSWER] = "the other station does not answer. Check its callsign, and that "
                             "both use the same link and RF settings.",
        [ENDING_NO_PROGRESS] = "the other station answers, but takes no data.",
        [ENDING_RESET] = "the other station started afresh.",
        [ENDING_PROTOCOL_ERROR] = "the two stations disagree about what was sent.",
    };
    return connection->refusal.text[0] ? connection->refusal.text
                                       : endings[connection->link.ending];
}

bool connection_has_failed(const struct connection *connection)
{
    return connection->link.ending > ENDING_BY_PEER || connection->refusal.text[0];
}

static void log_event(struct connection *connection, enum log_level level, const char *what,
                      const char *why)
{
    char local[LTNC_AX25_ADDRESS_TEXT_SIZE], remote[LTNC_AX25_ADDRESS_TEXT_SIZE];
    ltnc_ax25_format_address(&connection->route.local, local);
    ltnc_ax25_format_address(&connection->route.remote, remote);
    const bool is_caller = connection->link.is_caller;
    log_limited(&connection->list->log, level, "%s: connection from %s to %s on %s %s%s",
                connection->list->port_name, is_caller ? local : remote, is_caller ? remote : local,
                radio_name(connection->radio), what, why);
}

/* The radio's side */

/* From what it is for an empty frame and for a full one. */
static struct frame_cost cost_between(const struct packet_timing frames[2], double empty_s,
                                      double full_s)
{
    return (struct frame_cost){empty_s,
                               (full_s - empty_s) / (double)(frames[1].length - frames[0].length)};
}

static struct channel_costs costs_of(const struct radio *radio, const struct ax25_route *route)
{
    const size_t empty = ax25_header_length(route), full = LTNC_LORA_MAX_PAYLOAD;
    const size_t mtu = radio_mtu(radio), room = mtu > empty ? mtu - empty : 0;
    const struct packet_timing own[] = {radio_timing(radio, empty), radio_timing(radio, full)};
    const struct packet_timing slow[] = {radio_slowest_timing(radio, empty),
                                         radio_slowest_timing(radio, full)};
    return (struct channel_costs){
        .own = cost_between(own, own[0].cycle_s, own[1].cycle_s),
        .slowest = cost_between(slow, slow[0].cycle_s, slow[1].cycle_s),
        .answer_s = radio_answer_s(radio, own[1], own[0]),
        .slowest_answer = cost_between(slow, radio_answer_s(radio, slow[0], slow[0]),
                                       radio_answer_s(radio, slow[1], slow[0])),
        .digipeaters = (unsigned)route->via_count,
        .paclen = room < AX25_MIN_PACLEN   ? AX25_MIN_PACLEN
                  : room > AX25_MAX_PACLEN ? AX25_MAX_PACLEN
                                           : room,
    };
}

static void run_soon(struct connection *connection)
{
    timer_start(&connection->link_timer, 0);
}

static void withdraw_queued(struct connection *connection)
{
    struct datalink *link = &connection->link;
    while (link->queued_count > 0 &&
           radio_cancel(connection->radio, connection, link->queued[link->queued_count - 1].tag,
                        DROP_WITHDRAWN))
        datalink_withdraw_newest(link);
}

static void on_settled(void *owner, uint32_t tag, enum drop_reason outcome)
{
    (void)outcome; /* the radio has counted a loss, and T1 mends it */
    struct connection *connection = owner;
    datalink_left(&connection->link, tag, clock_now_s());
    run_soon(connection);
}

static enum drop_reason send_frame(struct connection *connection, const struct queued_ax25 *queued,
                                   struct problem *why)
{
    uint8_t bytes[LONGEST_FRAME];
    const size_t length = ax25_frame_write(&connection->route, &queued->frame,
                                           connection->link.modulus, bytes, sizeof bytes);
    const struct frame frame = {bytes, length, FRAME_AX25, .flow = connection->waiter.flow};
    const struct receipt receipt = {on_settled, connection, queued->tag};
    return radio_send(connection->radio, connection->list->port_name, &frame, &receipt, why);
}

/* A radio that refuses one frame would refuse them all, so not even a DM is tried. */
static void give_up(struct connection *connection, const struct problem *why)
{
    struct datalink *link = &connection->link;
    if (!connection_has_ended(connection))
        connection->refusal = *why;
    datalink_withdraw_newest(link);
    withdraw_queued(connection);
    datalink_abort(link);
    while (datalink_pull(link, clock_now_s()))
        datalink_withdraw_newest(link);
}

static void transmit(struct connection *connection, double now_s)
{
    struct datalink *link = &connection->link;
    struct problem why;
    while (datalink_can_pull(link, now_s) &&
           radio_has_room_for(connection->radio, &connection->waiter)) {
        if (send_frame(connection, datalink_pull(link, now_s), &why) != DROP_NONE)
            give_up(connection, &why);
    }
    if (datalink_can_pull(link, now_s))
        radio_wait_for_room(connection->radio, &connection->waiter);
}

static void take_readings(struct connection *connection, double now_s)
{
    const struct datalink *link = &connection->link;
    meter_reach(&connection->sent, link->sender.acknowledged_bytes, now_s);
    meter_reach(&connection->received, link->receiver.bytes, now_s);
    meter_reach(&connection->attempts, link->attempts, now_s);
    meter_reach(&connection->retries, link->retries, now_s);
}

static void run_link(void *owner)
{
    struct connection *connection = owner;
    struct datalink *link = &connection->link;
    const double now_s = clock_now_s();
    const struct channel_costs costs = costs_of(connection->radio, &connection->route);
    timing_retune(&link->timing, &costs);
    datalink_expire(link, now_s);
    transmit(connection, now_s);
    take_readings(connection, now_s);

    const double wait_s = datalink_wait_s(link, now_s);
    timer_stop(&connection->link_timer);
    if (isfinite(wait_s))
        timer_start(&connection->link_timer, wait_s);
    timer_start(&connection->delivery_timer, connection->next_delivery_s - now_s);
}

void connection_receive(struct connection *connection, const struct ax25_frame *frame)
{
    if (datalink_is_outdated_by(&connection->link, frame))
        withdraw_queued(connection);
    datalink_receive(&connection->link, frame, clock_now_s());
    run_soon(connection);
}

void connection_note_traffic(struct connection *connection)
{
    datalink_note_traffic(&connection->link, clock_now_s());
}

/* The user's side */

static size_t unsent_in_all(const struct connection_list *list)
{
    size_t size = 0;
    const struct connection *each = NULL;
    TAILQ_FOREACH (each, &list->all, peers)
        size += buffer_size(&each->link.sender.unsent);
    return size;
}

/* A user that waits is not heard, even if it wants to hang up. A busy peer must not bring that. */
static bool has_room(const struct connection *connection)
{
    return buffer_size(&connection->link.sender.unsent) < UNSENT_LIMIT ||
           (connection->link.peer_is_busy && unsent_in_all(connection->list) < STALLED_LIMIT) ||
           connection_has_ended(connection);
}

bool connection_write(struct connection *connection, uint8_t pid, const uint8_t *bytes,
                      size_t length)
{
    if (sender_outstanding_frames(&connection->link.sender) == 0)
        timer_start(&connection->link_timer, gather_s);
    datalink_write(&connection->link, pid ? pid : connection->pid, bytes, length, clock_now_s());
    connection->link.holds_up_writer = !has_room(connection);
    return !connection->link.holds_up_writer;
}

void connection_close(struct connection *connection)
{
    struct datalink *link = &connection->link;
    if (link->is_closing || !link->has_connected)
        withdraw_queued(connection);
    if (link->is_closing)
        datalink_abort(link);
    datalink_close(link, clock_now_s());
    run_soon(connection);
}

void connection_forsake(struct connection *connection)
{
    connection->user = NULL;
    if (!connection->link.is_closing)
        connection_close(connection);
    run_soon(connection);
}

/* A client tells connections apart by their callsigns, so it must see one end before the next. */
static bool follows_another(const struct connection *connection)
{
    const struct ax25_route *route = &connection->route;
    const struct connection *older = TAILQ_FIRST(&connection->list->all);
    while (older->user != connection->user ||
           !connection_is_between(older, connection->radio, &route->local, &route->remote))
        older = TAILQ_NEXT(older, peers);
    return older != connection;
}

static bool has_news(const struct connection *connection)
{
    const struct datalink *link = &connection->link;
    return connection->user && (link->has_connected != connection->user_knows ||
                                link->receiver.unread.first || connection_has_ended(connection));
}

static void pass_on_data(struct connection *connection)
{
    uint8_t bytes[AX25_MAX_PACKET];
    const uint8_t pid = connection->link.receiver.unread.first->pid;
    const bool was_busy = connection->link.receiver.is_busy;
    const size_t length = datalink_read(
        &connection->link, bytes, pid == LTNC_AX25_PID_NONE ? MAX_TEXT_DELIVERY : sizeof bytes);
    if (connection->user)
        connection->list->handlers->data(connection->user, connection, pid, bytes, length);
    if (was_busy)
        run_soon(connection);
}

static void tell_user(struct connection *connection)
{
    const struct connection_handlers *handlers = connection->list->handlers;
    void *user = connection->user;
    if (connection->link.has_connected && !connection->user_knows) {
        connection->user_knows = true;
        handlers->connected(user, connection);
    } else if (connection->link.receiver.unread.first) {
        pass_on_data(connection);
    } else {
        connection->user = NULL;
        handlers->ended(user, connection);
    }
}

static void announce(struct connection *connection)
{
    connection->is_announced = true;
    connection->list->made++;
    log_event(connection, LEVEL_INFO, "is up.", "");
}

static void finish(struct connection *connection)
{
    const struct datalink *link = &connection->link;
    const bool lost_data = link->has_connected && sender_outstanding_frames(&link->sender) > 0;
    const bool has_failed = connection_has_failed(connection);
    connection->list->failed += has_failed;
    log_event(connection, has_failed || lost_data ? LEVEL_WARNING : LEVEL_INFO,
              lost_data             ? "ended with data unacknowledged: "
              : link->has_connected ? "ended: "
                                    : "failed: ",
              connection_ending(connection));
    connection_destroy(connection);
}

static void deliver(void *owner)
{
    struct connection *connection = owner;
    const struct connection_handlers *handlers = connection->list->handlers;
    if (connection->link.has_connected && !connection->is_announced)
        announce(connection);
    if (connection->user && connection->link.holds_up_writer && has_room(connection)) {
        connection->link.holds_up_writer = false;
        handlers->room(connection->user);
    }
    while (!connection->user && connection->link.receiver.unread.first) {
        radio_count_drop(connection->radio, DROP_SLOW_CLIENT);
        pass_on_data(connection);
    }

    if (has_news(connection)) {
        const bool is_ready =
            !follows_another(connection) && handlers->is_ready(connection->user, connection);
        const double wait_s = is_ready ? delivery_gap_s : reader_poll_s;
        if (is_ready)
            tell_user(connection);
        connection->next_delivery_s = clock_now_s() + wait_s;
        timer_start(&connection->delivery_timer, wait_s);
    } else if (datalink_is_finished(&connection->link)) {
        finish(connection);
    }
}

/* Its life */

unsigned connection_burst_frames(const struct radio *radio)
{
    const struct channel_costs costs = costs_of(radio, &(struct ax25_route){0});
    const struct timing timing = timing_of(&costs, 0);
    return timing_burst_frames(&timing);
}

struct connection *connection_create(struct connection_list *list, void *user, struct radio *radio,
                                     const struct ax25_route *route, const struct ax25_frame *call)
{
    struct connection *connection = allocate(sizeof *connection);
    const struct channel_costs costs = costs_of(radio, route);
    connection->list = list;
    connection->user = user;
    connection->radio = radio;
    connection->route = *route;
    ltnc_ax25_format_address(&route->local, connection->local_text);
    ltnc_ax25_format_address(&route->remote, connection->remote_text);
    connection->pid = LTNC_AX25_PID_NONE;
    connection->waiter = (struct room_waiter){
        run_link, connection, list->port_name,
        .flow = (uint32_t)hash_of(connection->remote_text, strlen(connection->remote_text))};
    connection->created_s = connection->next_delivery_s = clock_now_s();
    timer_init(&connection->link_timer, run_link, connection);
    timer_init(&connection->delivery_timer, deliver, connection);
    TAILQ_INSERT_TAIL(&list->all, connection, peers);
    list->count++;

    datalink_init(&connection->link, &costs, (uint32_t)(random_fraction() * UINT32_MAX));
    if (call)
        datalink_receive(&connection->link, call, connection->created_s);
    else
        datalink_connect(&connection->link, list->sabme_tries, connection->created_s);
    run_soon(connection);
    return connection;
}

void connection_destroy(struct connection *connection)
{
    struct datalink *link = &connection->link;
    if (!connection_has_ended(connection)) {
        withdraw_queued(connection);
        datalink_abort(link);
    }
    const struct queued_ax25 *last_word = datalink_pull(link, clock_now_s());
    if (last_word)
        send_frame(connection, last_word, NULL);

    radio_forget(connection->radio, connection);
    timer_stop(&connection->link_timer);
    timer_stop(&connection->delivery_timer);
    TAILQ_REMOVE(&connection->list->all, connection, peers);
    connection->list->count--;
    datalink_free(link);
    free(connection);
}

static json_t *json_address(const struct ltnc_ax25_address *address)
{
    char text[LTNC_AX25_ADDRESS_TEXT_SIZE];
    ltnc_ax25_format_address(address, text);
    return json_string(text);
}

static double rounded_s(double seconds)
{
    return round(seconds * 1000) / 1000;
}

static void add_rates(const struct connection *connection, json_t *status)
{
    const double now_s = clock_now_s();
    const double share = meter_share(&connection->retries, &connection->attempts, now_s);
    json_object_update_new(
        status, json_pack("{s:f, s:f, s:I, s:o}", "send_bytes_s",
                          round(meter_per_s(&connection->sent, now_s)), "receive_bytes_s",
                          round(meter_per_s(&connection->received, now_s)), "retries",
                          (json_int_t)connection->link.retries, "recent_retries_percent",
                          json_measured(round(100 * share))));
}

json_t *connection_status(const struct connection *connection)
{
    static const char *const states[] = {
        [DATALINK_DISCONNECTED] = "disconnected",
        [DATALINK_AWAITING_V22_CONNECTION] = "connecting",
        [DATALINK_AWAITING_CONNECTION] = "connecting",
        [DATALINK_CONNECTED] = "connected",
        [DATALINK_AWAITING_ANSWER] = "connected",
        [DATALINK_TIMER_RECOVERY] = "recovering",
        [DATALINK_AWAITING_RELEASE] = "disconnecting",
    };
    const struct datalink *link = &connection->link;
    const struct sender *sender = &link->sender;
    json_t *via = json_array();
    for (size_t i = 0; i < connection->route.via_count; i++)
        json_array_append_new(via, json_address(&connection->route.via[i]));

    json_t *status = json_pack(
        "{s:s, s:o, s:o, s:o, s:s, s:s, s:s?, s:i, s:b, s:i, s:i, s:f, s:f, s:I, s:I, s:I, s:I, "
        "s:b, s:b}",
        "radio", radio_name(connection->radio), "local", json_address(&connection->route.local),
        "remote", json_address(&connection->route.remote), "via", via, "direction",
        link->is_caller ? "out" : "in", "state", states[link->state], "client",
        connection->user ? connection->list->handlers->name(connection->user) : NULL, "modulus",
        (int)link->modulus, "srej", link->has_srej, "paclen", (int)sender->paclen, "window",
        (int)sender->window, "t1_s", rounded_s(timing_t1_s(&link->timing, sender->paclen)), "age_s",
        rounded_s(clock_now_s() - connection->created_s), "sent_bytes",
        (json_int_t)sender->acknowledged_bytes, "received_bytes", (json_int_t)link->receiver.bytes,
        "outstanding_frames", (json_int_t)sender_outstanding_frames(sender), "retransmissions",
        (json_int_t)sender->retransmissions, "busy", link->receiver.is_busy, "peer_busy",
        link->peer_is_busy);
    add_rates(connection, status);
    return status;
}
