#include "port/agwpe/session.h"

#include "base/text.h"

#include <assert.h>
#include <math.h>
#include <poll.h>
#include <sys/socket.h>

enum {
    OUTPUT_LIMIT = 64 * 1024,
    /* A client with this much unread gets no data and no monitor frames, which leaves room for
     * answers. Its connections keep their data, and say RNR. */
    BACKLOG_LIMIT = 8 * 1024,
    SOCKET_BUFFER_BYTES = 16 * 1024, /* the kernel would hide megabytes of backlog */
    LONGEST_MESSAGE = MESSAGE_HEADER_SIZE + 1 + FRAME_MAX_LENGTH,
    NOTICE_SIZE = 256, /* older clients have no room for more */
};

static const double retry_s = 0.1;
static const double watch_s = 0.5;
/* Pat hangs up on a call that comes before it has wound up the last connection. */
static const double winding_up_s = 1;

struct agwpe_session {
    struct agwpe_service *service;
    struct client *client;
    struct message_reader reader; /* its message may be waiting for room */
    struct timer retry;
    struct timer watch; /* runs while a connection has no room for the client's data */
    double last_end_s;  /* of one of its connections */
    bool awaits_overflow;
    bool is_leaving; /* it has closed its socket, where some requests are still unread */
    bool monitors_text;
    bool monitors_raw;
};

static const char *port_name(const struct agwpe_session *session)
{
    return session->service->port->settings.name;
}

uint8_t agwpe_port_number(const struct agwpe_service *service, const struct radio *radio)
{
    uint8_t number = 0;
    while (service->port->radios[number] != radio)
        number++;
    return number;
}

/* NULL if the request's port stands for none. */
static struct radio *radio_of(const struct agwpe_session *session, const struct message *request)
{
    const struct port *port = session->service->port;
    return request->port < port->settings.radio_count ? port->radios[request->port] : NULL;
}

static bool find_radio(const struct agwpe_session *session, const struct message *request,
                       struct radio **radio, struct problem *why)
{
    *radio = radio_of(session, request);
    return *radio || problem_set(why,
                                 "there is no radio for AGW port %u. Set the client to the "
                                 "first port, which is 0 on the wire.",
                                 request->port);
}

/* ---- To the client ---- */

/* In one write, since Pat takes a message that comes in parts for an error. */
static void send_message(const struct agwpe_session *session, const struct message *message)
{
    uint8_t bytes[LONGEST_MESSAGE];
    struct writer out = writer_of(bytes, sizeof bytes);
    message_write(&out, message);
    assert(!out.failed);
    client_write(session->client, bytes, out.length);
}

static void answer(const struct agwpe_session *session, const struct message *request,
                   const struct writer *data)
{
    struct message reply = *request;
    reply.pid = 0;
    reply.data = data->start;
    reply.length = data->length;
    send_message(session, &reply);
}

static void answer_number(const struct agwpe_session *session, const struct message *request,
                          size_t number, size_t width)
{
    uint8_t bytes[sizeof(uint32_t)];
    struct writer data = writer_of(bytes, sizeof bytes);
    write_little_endian(&data, (uint32_t)number, width);
    answer(session, request, &data);
}

static struct message message_between(uint8_t port, const char *from, const char *to)
{
    struct message message = {.port = port};
    text_copy(message.from, sizeof message.from, from);
    text_copy(message.to, sizeof message.to, to);
    return message;
}

/* Clients go by the first words, so a reason comes last. */
static void send_notice(const struct agwpe_session *session, struct message message,
                        enum message_kind kind, const char *words, const char *reason)
{
    char text[NOTICE_SIZE], callsign[TEXT_ESCAPED_SIZE(MESSAGE_CALL_SIZE)];
    text_escape(callsign, sizeof callsign, message.from, strlen(message.from));
    text_format(text, sizeof text - 1, "*** %s %s%s", words, callsign, *reason ? ": " : "");
    text_escape(text + strlen(text), sizeof text - 1 - strlen(text), reason, strlen(reason));
    text_append(text, sizeof text, "\r");
    message.kind = (uint8_t)kind;
    message.data = (const uint8_t *)text;
    message.length = strlen(text) + 1;
    send_message(session, &message);
}

static bool is_reading(const struct agwpe_session *session)
{
    return client_backlog(session->client) < BACKLOG_LIMIT;
}

void agwpe_show(const struct agwpe_service *service, const struct message *message)
{
    for (struct client *each = server_first_client(service->server); each;
         each = client_next(each)) {
        struct agwpe_session *session = client_state(each);
        if (!(message->kind == MESSAGE_RAW ? session->monitors_raw : session->monitors_text))
            continue;
        if (is_reading(session))
            send_message(session, message);
        else
            radio_count_drop(radio_of(session, message), DROP_SLOW_CLIENT);
    }
}

/* ---- News of its connections ---- */

static struct message message_about(const struct agwpe_session *session,
                                    const struct connection *connection)
{
    return message_between(agwpe_port_number(session->service, connection->radio),
                           connection->remote_text, connection->local_text);
}

/* The client cannot mean a call from outside until it has been told of it. */
static bool is_unknown(const struct connection *connection)
{
    return !connection->link.is_caller && !connection->user_knows;
}

static bool is_ready(void *user, const struct connection *connection)
{
    const struct agwpe_session *session = user;
    return is_reading(session) &&
           !(is_unknown(connection) && clock_now_s() < session->last_end_s + winding_up_s);
}

static void on_connected(void *user, const struct connection *connection)
{
    send_notice(user, message_about(user, connection), MESSAGE_CONNECT,
                connection->link.is_caller ? "CONNECTED With Station" : "CONNECTED To Station", "");
}

static void on_data(void *user, const struct connection *connection, uint8_t pid,
                    const uint8_t *bytes, size_t length)
{
    struct message message = message_about(user, connection);
    message.kind = MESSAGE_DATA;
    message.pid = pid;
    message.data = bytes;
    message.length = length;
    send_message(user, &message);
}

static void on_ended(void *user, const struct connection *connection)
{
    struct agwpe_session *session = user;
    session->last_end_s = clock_now_s();
    const bool is_retry_out = connection->link.ending == ENDING_NO_ANSWER;
    const bool has_reason = connection_has_failed(connection) && !is_retry_out;
    send_notice(user, message_about(user, connection), MESSAGE_DISCONNECT,
                is_retry_out ? "DISCONNECTED RETRYOUT With" : "DISCONNECTED From Station",
                has_reason ? connection_ending(connection) : "");
}

static void on_connection_room(void *user)
{
    struct agwpe_session *session = user;
    timer_stop(&session->watch);
    client_resume(session->client);
}

static const char *name_of(const void *user)
{
    const struct agwpe_session *session = user;
    return client_name(session->client);
}

const struct connection_handlers agwpe_connection_handlers = {
    is_ready, on_connected, on_data, on_ended, on_connection_room, name_of,
};

/* ---- Requests about the station. A request that is refused returns false. ---- */

static bool tell_facts(struct agwpe_session *session, const struct message *request,
                       struct problem *why)
{
    struct agwpe_service *service = session->service;
    uint8_t bytes[FACTS_SIZE];
    struct writer data = writer_of(bytes, sizeof bytes);
    struct radio *radio = NULL;
    if (request->kind == MESSAGE_VERSION)
        facts_write_version(&data);
    else if (request->kind == MESSAGE_PORTS)
        facts_write_ports(&data, service->port);
    else if (find_radio(session, request, &radio, why))
        facts_write_capabilities(&data, radio, connections_count(&service->connections, radio),
                                 &service->intakes[request->port]);
    else
        return false;
    answer(session, request, &data);
    return true;
}

static bool tell_heard(struct agwpe_session *session, const struct message *request,
                       struct problem *why)
{
    struct radio *radio = NULL;
    if (!find_radio(session, request, &radio, why))
        return false;
    for (size_t i = 0; i < FACTS_HEARD; i++) {
        uint8_t bytes[FACTS_SIZE];
        struct writer data = writer_of(bytes, sizeof bytes);
        struct message reply =
            message_between(request->port, facts_write_heard(&data, radio, i), "");
        reply.kind = MESSAGE_HEARD;
        answer(session, &reply, &data);
    }
    return true;
}

static bool tell_port_outstanding(struct agwpe_session *session, const struct message *request,
                                  struct problem *why)
{
    struct radio *radio = NULL;
    const bool is_known = find_radio(session, request, &radio, why);
    const struct radio_load load = is_known ? radio_load(radio) : (struct radio_load){0};
    answer_number(session, request, load.queued_frames + load.overflow_frames, sizeof(uint32_t));
    return is_known;
}

/* Each turns its kind of monitoring on or off. A login is not checked. */
static bool set_option(struct agwpe_session *session, const struct message *request,
                       struct problem *why)
{
    (void)why;
    session->monitors_text ^= request->kind == MESSAGE_MONITOR;
    session->monitors_raw ^= request->kind == MESSAGE_MONITOR_RAW;
    return true;
}

static bool register_callsign(struct agwpe_session *session, const struct message *request,
                              struct problem *why)
{
    struct ltnc_ax25_address callsign;
    const bool is_granted =
        message_read_callsign(request->from, &callsign, why) &&
        connections_register(&session->service->connections, session, &callsign, why);
    answer_number(session, request, is_granted, 1);
    return is_granted;
}

static bool unregister_callsign(struct agwpe_session *session, const struct message *request,
                                struct problem *why)
{
    struct ltnc_ax25_address callsign;
    if (!message_read_callsign(request->from, &callsign, why))
        return false;
    connections_unregister(&session->service->connections, session, &callsign);
    return true;
}

/* ---- Frames outside any connection ---- */

static bool compose_unproto(const struct message *request, uint8_t bytes[FRAME_MAX_LENGTH],
                            struct frame *frame, struct problem *why)
{
    struct ax25_route route;
    struct reader info;
    if (!message_read_route(request, &route, &info, why))
        return false;
    const struct ax25_frame unproto = {AX25_UI, true,
                                       .pid = request->pid ? request->pid : LTNC_AX25_PID_NONE,
                                       .info = info.next, .length = info.left};
    *frame = (struct frame){
        bytes, ax25_frame_write(&route, &unproto, AX25_MODULO_8, bytes, FRAME_MAX_LENGTH),
        .protocol = FRAME_AX25};
    return true;
}

static uint32_t flow_of(const struct agwpe_session *session)
{
    return (uint32_t)client_descriptor(session->client);
}

/* A raw frame follows a byte that repeats its port. The radio logs its own refusals. */
static bool queue_frame(struct agwpe_session *session, const struct message *request,
                        struct radio *radio, struct problem *why)
{
    uint8_t bytes[FRAME_MAX_LENGTH];
    struct frame frame = {request->data + 1, .length = request->length ? request->length - 1 : 0};
    if (request->kind != MESSAGE_RAW && !compose_unproto(request, bytes, &frame, why)) {
        radio_count_drop(radio, DROP_BAD_FRAME);
        return false;
    }
    frame.flow = flow_of(session);
    radio_send_later(radio, port_name(session), &frame, NULL, NULL);
    return true;
}

/* A client that waits is not read, and its connections stall, so it may fill the overflow. */
static bool send_frame(struct agwpe_session *session, const struct message *request,
                       struct problem *why)
{
    struct radio *radio = NULL;
    if (!find_radio(session, request, &radio, why))
        return false;
    const struct room_waiter waiter = {
        .sender = port_name(session), .flow = flow_of(session), .may_overflow = true};
    session->awaits_overflow = !radio_has_room_for(radio, &waiter);
    if (!session->awaits_overflow)
        return queue_frame(session, request, radio, why);
    client_pause(session->client);
    timer_start(&session->retry, retry_s);
    return true;
}

/* ---- Connections ---- */

/* Clients differ on which callsign comes first when the other station made the call. */
static struct connection *connection_of(const struct agwpe_session *session,
                                        const struct message *request)
{
    const struct connections *all = &session->service->connections;
    const struct radio *radio = radio_of(session, request);
    struct ltnc_ax25_address ends[2];
    struct problem why;
    if (!message_read_callsign(request->from, &ends[0], &why) ||
        !message_read_callsign(request->to, &ends[1], &why))
        return NULL;
    for (size_t local = 0; local < COUNT_OF(ends); local++) {
        struct connection *connection = connections_find(all, radio, &ends[local], &ends[!local]);
        if (connection && connection->user == session && !is_unknown(connection))
            return connection;
    }
    return NULL;
}

static struct connection *place_call(struct agwpe_session *session, const struct message *request,
                                     struct problem *why)
{
    struct radio *radio = NULL;
    struct ax25_route route;
    struct reader rest;
    if (!find_radio(session, request, &radio, why) ||
        !message_read_route(request, &route, &rest, why))
        return NULL;
    return connections_call(&session->service->connections, session, radio, &route, why);
}

/* A notice of refusal would read as the end of a connection that the client has already. */
static bool call(struct agwpe_session *session, const struct message *request, struct problem *why)
{
    struct connection *connection = place_call(session, request, why);
    if (!connection && !connection_of(session, request))
        send_notice(session, message_between(request->port, request->to, request->from),
                    MESSAGE_DISCONNECT, "DISCONNECTED From Station", why->text);
    if (!connection)
        return false;
    text_copy(connection->local_text, sizeof connection->local_text, request->from);
    text_copy(connection->remote_text, sizeof connection->remote_text, request->to);
    if (request->kind == MESSAGE_CONNECT_PID && request->pid)
        connection->pid = request->pid;
    return true;
}

static bool send_data(struct agwpe_session *session, const struct message *request,
                      struct problem *why)
{
    struct connection *connection = connection_of(session, request);
    struct radio *radio = NULL;
    if (!find_radio(session, request, &radio, why))
        return false;
    if (!connection || connection->link.is_closing) {
        radio_count_drop(radio, DROP_NO_ROUTE);
        return problem_set(why, "it has no connection from %s to %s. Connect first.", request->from,
                           request->to);
    }
    if (!connection_write(connection, request->pid, request->data, request->length) &&
        !session->is_leaving) {
        client_pause(session->client);
        timer_start(&session->watch, watch_s);
    }
    return true;
}

/* If there is no connection, the notice of its end has crossed this request. */
static bool disconnect(struct agwpe_session *session, const struct message *request,
                       struct problem *why)
{
    (void)why;
    struct connection *connection = connection_of(session, request);
    if (connection)
        connection_close(connection);
    return true;
}

static bool tell_outstanding(struct agwpe_session *session, const struct message *request,
                             struct problem *why)
{
    (void)why;
    const struct connection *connection = connection_of(session, request);
    answer_number(session, request,
                  connection ? sender_outstanding_frames(&connection->link.sender) : 0,
                  sizeof(uint32_t));
    return true;
}

/* ---- From the client ---- */

static const struct request_type {
    enum message_kind kind;
    bool (*serve)(struct agwpe_session *session, const struct message *request,
                  struct problem *why);
} request_types[] = {
    {MESSAGE_VERSION, tell_facts},
    {MESSAGE_PORTS, tell_facts},
    {MESSAGE_CAPABILITIES, tell_facts},
    {MESSAGE_HEARD, tell_heard},
    {MESSAGE_PORT_OUTSTANDING, tell_port_outstanding},
    {MESSAGE_LOGIN, set_option},
    {MESSAGE_MONITOR, set_option},
    {MESSAGE_MONITOR_RAW, set_option},
    {MESSAGE_REGISTER, register_callsign},
    {MESSAGE_UNREGISTER, unregister_callsign},
    {MESSAGE_UNPROTO, send_frame},
    {MESSAGE_UNPROTO_VIA, send_frame},
    {MESSAGE_RAW, send_frame},
    {MESSAGE_CONNECT, call},
    {MESSAGE_CONNECT_VIA, call},
    {MESSAGE_CONNECT_PID, call},
    {MESSAGE_DATA, send_data},
    {MESSAGE_DISCONNECT, disconnect},
    {MESSAGE_OUTSTANDING, tell_outstanding},
};

static bool serve(struct agwpe_session *session, const struct message *request, struct problem *why)
{
    for (size_t i = 0; i < COUNT_OF(request_types); i++) {
        if (request_types[i].kind == request->kind)
            return request_types[i].serve(session, request, why);
    }
    return problem_set(why, "there is no such request. loratnc-agwpe(7) lists them.");
}

static void take_request(struct agwpe_session *session)
{
    const struct message *request = &session->reader.message;
    struct problem why;
    if (serve(session, request, &why))
        return;
    session->service->refused_requests++;
    log_limited(&session->service->complaints, LEVEL_WARNING, "%s: refused '%c' from %s: %s",
                port_name(session), request->kind, name_of(session), why.text);
}

static size_t on_input(void *state, const uint8_t *bytes, size_t length)
{
    struct agwpe_session *session = state;
    struct reader in = reader_of(bytes, length);
    struct problem why;
    const enum message_progress progress = message_read(&session->reader, &in, &why);
    if (progress == MESSAGE_COMPLETE)
        take_request(session);
    else if (progress == MESSAGE_BROKEN)
        client_hang_up(session->client, why.text);
    return length - in.left;
}

/* A paused client is not read, so its end would go unseen and its callsigns stay taken. */
static void check_for_leaving(struct agwpe_session *session)
{
    struct pollfd state = {.fd = client_descriptor(session->client), .events = POLLRDHUP};
    session->is_leaving = poll(&state, 1, 0) == 1;
    if (session->is_leaving)
        connections_unregister_all(&session->service->connections, session);
}

/*
 * The end of a socket can be stuck behind data. If the peer takes none, an unasked count of the
 * outstanding frames brings it out: a closed socket answers with a reset.
 */
static void on_watch(void *owner)
{
    struct agwpe_session *session = owner;
    struct message count = session->reader.message;
    const struct connection *connection = connection_of(session, &count);
    count.kind = MESSAGE_OUTSTANDING;
    if (connection && connection->link.peer_is_busy && client_backlog(session->client) == 0)
        tell_outstanding(session, &count, NULL);
    check_for_leaving(session);
    if (session->is_leaving)
        client_resume(session->client);
    else
        timer_start(&session->watch, watch_s);
}

static void on_retry(void *owner)
{
    struct agwpe_session *session = owner;
    check_for_leaving(session);
    client_resume(session->client);
    take_request(session);
}

static void on_joined(void *owner, struct client *client, void *state)
{
    struct agwpe_session *session = state;
    session->service = owner;
    session->client = client;
    session->last_end_s = -INFINITY;
    timer_init(&session->retry, on_retry, session);
    timer_init(&session->watch, on_watch, session);
    setsockopt(client_descriptor(client), SOL_SOCKET, SO_SNDBUF, &(int){SOCKET_BUFFER_BYTES},
               sizeof(int));
    setsockopt(client_descriptor(client), SOL_SOCKET, SO_RCVBUF, &(int){MESSAGE_MAX_DATA},
               sizeof(int));
}

static void on_left(void *state)
{
    struct agwpe_session *session = state;
    if (session->awaits_overflow)
        radio_count_drop(radio_of(session, &session->reader.message), DROP_STOPPED);
    timer_stop(&session->retry);
    timer_stop(&session->watch);
    connections_forsake(&session->service->connections, session);
    message_reader_free(&session->reader);
}

const struct server_protocol agwpe_protocol = {
    .state_size = sizeof(struct agwpe_session),
    .output_limit = OUTPUT_LIMIT,
    .speaks = PROTOCOL_AGWPE,
    .joined = on_joined,
    .input = on_input,
    .left = on_left,
};
