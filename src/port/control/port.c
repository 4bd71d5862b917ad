/* The control socket, through which `loratnc` and scripts reach the daemon. */
#include "base/memory.h"
#include "port/control/session.h"
#include "port/status.h"

#include <stdlib.h>
#include <string.h>

enum {
    OUTPUT_LIMIT = 4 << 20, /* the status of MAX_RADIOS radios with full tables fits */
};

struct control {
    const struct running_station *running;
    struct server *server;
};

static void serve(struct control_session *session)
{
    switch (session->request.command) {
    case REQUEST_STATUS:
        control_reply(session, json_pack("{s:b, s:o}", "ok", true, "status",
                                         status_of_station(session->running)));
        break;
    case REQUEST_MONITOR:
        control_monitor(session);
        break;
    case REQUEST_SEND:
        control_send(session);
        break;
    case REQUEST_SEND_FILE:
        control_send_file(session);
        break;
    case REQUEST_PING:
        control_ping(session);
        break;
    case REQUEST_HISTORY:
        control_history(session);
        break;
    case REQUEST_FOLLOW:
        control_follow(session);
        break;
    case REQUEST_ABOUT_MESSAGES:
        control_messages(session);
        break;
    case REQUEST_RELOAD:
        control_reload(session);
        break;
    }
}

static void take_line(struct control_session *session)
{
    const struct line_reader *line = &session->lines;
    struct problem problem;
    if (strspn(line->text, " \t") == line->length)
        return;
    if (request_parse(line->text, line->length, &session->request, &problem))
        serve(session);
    else
        control_refuse(session, "bad_request", problem.text);
}

/* Takes one request a call, so that the server may stop between two. */
static size_t on_input(void *state, const uint8_t *bytes, size_t length)
{
    struct control_session *session = state;
    if (session->state == SESSION_MONITORING)
        return length;
    if (session->state == SESSION_SENDING_FILE)
        return control_take_file_bytes(session, bytes, length);
    /* Input that is left over stops the reading, and a hang-up would then be seen late. */
    if (session->state != SESSION_IDLE)
        return bytes[0] == '\r' || bytes[0] == '\n';
    for (size_t i = 0; i < length; i++) {
        if (line_reader_take(&session->lines, bytes[i])) {
            take_line(session);
            return i + 1;
        }
        if (session->lines.overlong) {
            struct problem problem;
            problem_set(&problem, "a request may have at most %d bytes.", REQUEST_LINE_SIZE - 1);
            control_refuse(session, "bad_request", problem.text);
            client_dismiss(session->client);
            break;
        }
    }
    return length;
}

static void on_joined(void *owner, struct client *client, void *state)
{
    const struct control *control = owner;
    struct control_session *session = state;
    session->running = control->running;
    session->client = client;
    session->lines = line_reader_of(session->line, sizeof session->line);
}

static void on_left(void *state)
{
    struct control_session *session = state;
    if (session->state == SESSION_SENDING)
        control_abandon_send(session);
    if (session->state == SESSION_PINGING)
        control_abandon_ping(session);
    control_abandon_file(session);
    control_leave_messages(session);
    if (session->state == SESSION_READING_HISTORY)
        history_abandon(session->history_query);
    for (size_t i = 0; i < session->running->radio_count; i++)
        radio_forget(session->running->radios[i], session);
}

static void *open_control(const struct port *port, struct problem *problem)
{
    static const struct server_protocol protocol = {
        .state_size = sizeof(struct control_session),
        .output_limit = OUTPUT_LIMIT,
        .joined = on_joined,
        .input = on_input,
        .left = on_left,
    };
    struct control *control = allocate(sizeof *control);
    control->running = port->running;
    control->server =
        server_open(port->settings.name, &port->settings.endpoint, &protocol, control, problem);
    if (control->server)
        return control;
    free(control);
    return NULL;
}

static void close_control(void *state)
{
    struct control *control = state;
    server_close(control->server);
    free(control);
}

static void add_status(void *state, json_t *status)
{
    const struct control *control = state;
    status_add_server(status, control->server);
}

const struct port_type control_port = {
    .name = "control",
    .open = open_control,
    .close = close_control,
    .status = add_status,
};
