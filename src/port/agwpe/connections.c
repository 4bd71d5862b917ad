#include "port/agwpe/connections.h"

#include "port/agwpe/others.h"

void connections_init(struct connections *connections, const char *port_name,
                      const struct connection_handlers *handlers, unsigned sabme_tries)
{
    *connections = (struct connections){
        .list = {.port_name = port_name, .handlers = handlers, .sabme_tries = sabme_tries},
        .others = others_create()};
    TAILQ_INIT(&connections->list.all);
}

void connections_close(struct connections *connections)
{
    while (!TAILQ_EMPTY(&connections->list.all))
        connection_destroy(TAILQ_FIRST(&connections->list.all));
    table_destroy(connections->others);
}

static struct registration *registration_of(struct connections *connections,
                                            const struct ltnc_ax25_address *callsign)
{
    for (size_t i = 0; i < connections->registration_count; i++) {
        if (ax25_same_address(&connections->registrations[i].callsign, callsign))
            return &connections->registrations[i];
    }
    return NULL;
}

bool connections_register(struct connections *connections, void *user,
                          const struct ltnc_ax25_address *callsign, struct problem *why)
{
    const struct registration *known = registration_of(connections, callsign);
    if (known)
        return known->user == user ||
               problem_set(why, "%s has registered it. Give each client its own SSID.",
                           connections->list.handlers->name(known->user));
    if (connections->registration_count == MAX_REGISTRATIONS)
        return problem_set(why, "a port answers to at most %d callsigns. Add another port.",
                           MAX_REGISTRATIONS);
    connections->registrations[connections->registration_count++] =
        (struct registration){*callsign, user};
    return true;
}

static void remove_registration(struct connections *connections, struct registration *registration)
{
    *registration = connections->registrations[--connections->registration_count];
}

void connections_unregister(struct connections *connections, const void *user,
                            const struct ltnc_ax25_address *callsign)
{
    struct registration *registration = registration_of(connections, callsign);
    if (registration && registration->user == user)
        remove_registration(connections, registration);
}

void connections_unregister_all(struct connections *connections, const void *user)
{
    for (size_t i = connections->registration_count; i-- > 0;) {
        if (connections->registrations[i].user == user)
            remove_registration(connections, &connections->registrations[i]);
    }
}

void connections_forsake(struct connections *connections, const void *user)
{
    struct connection *connection = NULL;
    connections_unregister_all(connections, user);
    TAILQ_FOREACH (connection, &connections->list.all, peers) {
        if (connection->user == user)
            connection_forsake(connection);
    }
}

struct connection *connections_find(const struct connections *connections,
                                    const struct radio *radio,
                                    const struct ltnc_ax25_address *local,
                                    const struct ltnc_ax25_address *remote)
{
    struct connection *connection = TAILQ_FIRST(&connections->list.all);
    while (connection && (connection_has_ended(connection) ||
                          !connection_is_between(connection, radio, local, remote)))
        connection = TAILQ_NEXT(connection, peers);
    return connection;
}

size_t connections_count(const struct connections *connections, const struct radio *radio)
{
    size_t count = 0;
    const struct connection *connection = NULL;
    TAILQ_FOREACH (connection, &connections->list.all, peers)
        count += connection->radio == radio && !connection_has_ended(connection);
    return count;
}

static bool can_connect(const struct connections *connections, const struct radio *radio,
                        struct problem *why)
{
    const struct link_type *link = radio_settings(radio)->link;
    if (link->aprs)
        return problem_set(why, "%s carries no connections. Use link = \"raw\" for them.",
                           link->name);
    if (connections->list.count == MAX_CONNECTIONS)
        return problem_set(why, "a port holds at most %d connections. Close one first.",
                           MAX_CONNECTIONS);
    return true;
}

struct connection *connections_call(struct connections *connections, void *user,
                                    struct radio *radio, const struct ax25_route *route,
                                    struct problem *why)
{
    if (connections_find(connections, radio, &route->local, &route->remote) ||
        others_are_connected(connections->others, radio, route))
        problem_set(why, "these two callsigns have a connection already. Use another SSID.");
    else if (ax25_same_address(&route->local, &route->remote))
        problem_set(why, "a station cannot call itself. Check both callsigns.");
    else if (can_connect(connections, radio, why))
        return connection_create(&connections->list, user, radio, route, NULL);
    return NULL;
}

/* A station that asks again gets another answer, so this one need not wait for room. */
static void answer(const struct connections *connections, struct radio *radio,
                   const struct ax25_route *route, const struct ax25_frame *reply)
{
    uint8_t bytes[LTNC_AX25_MAX_FRAME];
    const size_t length = ax25_frame_write(route, reply, AX25_MODULO_8, bytes, sizeof bytes);
    const struct frame frame = {bytes, length, .protocol = FRAME_AX25};
    if (length > 0)
        radio_send(radio, connections->list.port_name, &frame, NULL, NULL);
    else
        radio_count_drop(radio, DROP_TOO_LONG);
}

static void take_unconnected(struct connections *connections, struct radio *radio,
                             const struct ax25_route *route, const struct ax25_frame *frame)
{
    const struct registration *registration = registration_of(connections, &route->local);
    struct problem why;
    if (!registration || !frame->is_command)
        return;
    if (ax25_is_call(frame->type) && can_connect(connections, radio, &why)) {
        connection_create(&connections->list, registration->user, radio, route, frame);
        return;
    }
    if (ax25_is_call(frame->type))
        log_limited(&connections->list.log, LEVEL_WARNING, "%s: refused a call on %s: %s",
                    connections->list.port_name, radio_name(radio), why.text);
    if (frame->poll_final || ax25_is_call(frame->type) || frame->type == AX25_DISC)
        answer(connections, radio, route,
               &(struct ax25_frame){AX25_DM, .poll_final = frame->poll_final});
}

void connections_receive(struct connections *connections, struct radio *radio,
                         const struct ltnc_ax25_frame *heard)
{
    if (ltnc_ax25_is_ui(heard) || ltnc_ax25_next_hop(heard) != &heard->destination)
        return;
    const struct ax25_route route = ax25_route_back(heard);
    struct connection *connection =
        connections_find(connections, radio, &route.local, &route.remote);
    struct ax25_frame frame;
    if (!ax25_frame_read(heard, connection ? connection->link.modulus : AX25_MODULO_8, &frame)) {
        radio_count_drop(radio, DROP_MALFORMED);
    } else if (!connection && others_take(connections->others, radio, &route, frame.type)) {
        return;
    } else if (frame.type == AX25_TEST) {
        const bool is_asked = frame.is_command;
        frame.is_command = false;
        if (is_asked && (connection || registration_of(connections, &route.local)))
            answer(connections, radio, &route, &frame);
    } else {
        if (connection)
            connection_receive(connection, &frame);
        if (!connection || connection->link.ending == ENDING_RESET)
            take_unconnected(connections, radio, &route, &frame);
    }
}

/* Clients with an AX.25 stack of their own hear our connections too, and would answer with DM. */
bool connections_allow(struct connections *connections, const struct radio *radio,
                       const char *sender, const struct frame *frame, struct problem *why)
{
    struct ltnc_ax25_frame decoded;
    struct ax25_frame read;
    const bool is_ours =
        frame->protocol == FRAME_AX25 && strcmp(sender, connections->list.port_name) == 0;
    if (is_ours || frame->protocol > FRAME_AX25 ||
        ltnc_ax25_decode(frame->bytes, frame->length, &decoded) != LTNC_OK ||
        ltnc_ax25_is_ui(&decoded) || ltnc_ax25_previous_hop(&decoded) != &decoded.source)
        return true;
    const struct ax25_route route = {.local = decoded.source, .remote = decoded.destination};
    const struct connection *ours =
        connections_find(connections, radio, &route.local, &route.remote);
    if (ours)
        return problem_set(why, "%s has a connection from %s to %s. Give each client its own SSID.",
                           connections->list.port_name, ours->local_text, ours->remote_text);
    ax25_frame_read(&decoded, AX25_MODULO_8, &read);
    others_note_sent(connections->others, radio, &route, read.type);
    return true;
}

void connections_note_traffic(struct connections *connections, const struct radio *radio)
{
    struct connection *connection = NULL;
    TAILQ_FOREACH (connection, &connections->list.all, peers) {
        if (connection->radio == radio)
            connection_note_traffic(connection);
    }
}

void connections_add_status(const struct connections *connections, json_t *status)
{
    json_t *registered = json_array(), *all = json_array();
    const struct connection *connection = NULL;
    for (size_t i = 0; i < connections->registration_count; i++) {
        char callsign[LTNC_AX25_ADDRESS_TEXT_SIZE];
        ltnc_ax25_format_address(&connections->registrations[i].callsign, callsign);
        json_array_append_new(registered, json_string(callsign));
    }
    TAILQ_FOREACH (connection, &connections->list.all, peers)
        json_array_append_new(all, connection_status(connection));
    json_object_update_new(
        status, json_pack("{s:o, s:o, s:I, s:I}", "registered", registered, "connections", all,
                          "connections_made", (json_int_t)connections->list.made,
                          "connections_failed", (json_int_t)connections->list.failed));
}
