/* The LoRaMaDoR console: its clients, and its row in the table of ports. */
#include "base/memory.h"
#include "port/console/session.h"

#include <fnmatch.h>
#include <stdlib.h>

enum {
    USUAL_TCP_PORT = 2323,
    OUTPUT_LIMIT = 64 * 1024,
};

struct console {
    const struct port *port;
    struct server *server;
};

/* Any web page can make a browser post to this port, and so put its own text on the air. */
static bool is_http_request(const char *line)
{
    return fnmatch("@(GET|HEAD|OPTIONS|POST) /*", line, FNM_EXTMATCH) == 0;
}

static void take_line(struct session *session)
{
    struct editor line = session->editor;
    editor_clear(&session->editor);
    screen_end_echo(session);
    if (is_http_request(line.text))
        session_quit(session);
    else if (line.overlong)
        screen_print(session, "cli: Ignored a line of more than %d bytes.", EDITOR_MAX_LINE);
    else if (line.length > 0)
        line_run(session, line.text);
}

/* A whole line waits in the editor, and the client with it, until the radio has room. */
static void room_has_come(void *owner)
{
    struct session *session = owner;
    take_line(session);
    client_resume(session->client);
}

/* False if the session must wait. */
static bool take_key(struct session *session, uint8_t key)
{
    const struct editor *editor = &session->editor;
    if (key == KEY_END_OF_FILE && editor->length == 0) {
        session_quit(session);
    } else if (!editor_take(&session->editor, key)) {
        screen_echo(session);
    } else if (radio_has_room(session->radio) || !line_needs_the_air(editor->text)) {
        take_line(session);
    } else {
        client_pause(session->client);
        radio_wait_for_room(session->radio, &session->waiter);
        return false;
    }
    return true;
}

static bool take_byte(struct session *session, uint8_t byte)
{
    if (client_is_pty(session->client))
        return take_key(session, byte);
    const enum telnet_event event = telnet_take(&session->telnet, byte);
    if (event == TELNET_REFUSE)
        client_write(session->client, session->telnet.refusal, sizeof session->telnet.refusal);
    return event != TELNET_KEY || take_key(session, session->telnet.key);
}

static size_t take_input(void *state, const uint8_t *bytes, size_t length)
{
    struct session *session = state;
    for (size_t i = 0; i < length && !session->has_quit; i++)
        if (!take_byte(session, bytes[i]))
            return i + 1;
    return length;
}

static void greet(void *owner, struct client *client, void *state)
{
    const struct console *console = owner;
    struct session *session = state;
    *session = (struct session){
        .port = console->port,
        .radio = console->port->radios[0],
        .client = client,
        .waiter = {.room = room_has_come, .owner = session},
    };
    const struct mesh_options options = session_options(session);
    screen_print(session, "callsign: %s on radio %s. Type QC hello to greet everyone, or !help.",
                 options.callsign, radio_name(session->radio));
}

static void part(void *state)
{
    struct session *session = state;
    radio_forget(session->radio, session);
}

static const struct server_protocol protocol = {
    .state_size = sizeof(struct session),
    .output_limit = OUTPUT_LIMIT,
    .joined = greet,
    .input = take_input,
    .left = part,
};

static struct client *first_client(const struct console *console)
{
    return server_first_client(console->server);
}

static void show_frame(void *owner, struct radio *radio, const uint8_t *frame, size_t length,
                       const struct signal_report *signal)
{
    for (struct client *each = first_client(owner); each; each = client_next(each))
        if (!screen_show_packet(client_state(each), frame, length, signal))
            radio_count_drop(radio, DROP_SLOW_CLIENT);
}

static void show_traffic(void *owner, struct radio *radio, const struct traffic *traffic)
{
    (void)radio;
    for (struct client *each = first_client(owner); each; each = client_next(each))
        screen_show_traffic(client_state(each), traffic);
}

static void show_notice(void *owner, struct radio *radio, const char *text)
{
    (void)radio;
    for (struct client *each = first_client(owner); each; each = client_next(each))
        screen_print(client_state(each), "net: %s", text);
}

static const struct radio_handlers handlers = {
    .frame = show_frame,
    .traffic = show_traffic,
    .notice = show_notice,
};

static bool suits(const struct radio_settings *radio)
{
    return radio->link->mesh != NULL;
}

static void *open_console(const struct port *port, struct problem *problem)
{
    struct console *console = allocate(sizeof *console);
    console->port = port;
    console->server =
        server_open(port->settings.name, &port->settings.endpoint, &protocol, console, problem);
    if (!console->server) {
        free(console);
        return NULL;
    }
    radio_subscribe(port->radios[0], &handlers, console);
    return console;
}

static void close_console(void *state)
{
    struct console *console = state;
    radio_forget(console->port->radios[0], console);
    server_close(console->server);
    free(console);
}

static void add_status(void *state, json_t *status)
{
    const struct console *console = state;
    json_object_set_new(status, "clients",
                        json_integer((json_int_t)server_counters(console->server).clients));
}

const struct port_type console_port = {
    .name = "console",
    .takes_pty = true,
    .usual_tcp_port = USUAL_TCP_PORT,
    .single_radio = true,
    .suits = suits,
    .needs = "a radio with link = \"loramador\"",
    .open = open_console,
    .close = close_console,
    .status = add_status,
};
