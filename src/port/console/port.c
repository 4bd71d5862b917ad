/* The LoRaMaDoR console: its clients, and its row in the table of ports. */
#include "base/memory.h"
#include "base/text.h"
#include "messages/messages.h"
#include "port/announce.h"
#include "port/console/missed.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

enum {
    USUAL_TCP_PORT = 2323,
    OUTPUT_LIMIT = 64 * 1024,
    MAX_DISK_WAIT_S = 10,
};

struct console_settings {
    bool announce;
};

struct console {
    const struct port *port;
    struct server *server;
    struct missed_lines *missed;
    struct announcement *announcement;
    char announced_as[LTNC_MESH_CALLSIGN_SIZE];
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

static bool must_wait_for_disk(struct session *session)
{
    if (!session_mesh(session)->is_saving(radio_link(session->radio)) ||
        clock_now_s() - session->waiting_since_s > MAX_DISK_WAIT_S)
        return false;
    timer_start(&session->save_poll, MESH_SAVE_POLL_S);
    return true;
}

/* Runs the line and gives its answer. False if that must wait for the disk, or for room. */
static bool catch_up(struct session *session)
{
    while (session->has_line || session->answer) {
        if (must_wait_for_disk(session))
            return false;
        if (session->answer) {
            session->answer(session, "");
            session->answer = NULL;
        } else if (radio_has_room_for(session->radio, &session->waiter) ||
                   !line_needs_the_air(session->editor.text)) {
            session->has_line = false;
            take_line(session);
        } else {
            radio_wait_for_room(session->radio, &session->waiter);
            return false;
        }
    }
    return true;
}

static void carry_on(void *owner)
{
    struct session *session = owner;
    if (catch_up(session))
        client_resume(session->client);
}

/* False if the session must wait. */
static bool take_key(struct session *session, uint8_t key)
{
    if (key == KEY_END_OF_FILE && session->editor.length == 0) {
        session_quit(session);
        return true;
    }
    session->has_line = editor_take(&session->editor, key);
    session->waiting_since_s = clock_now_s();
    if (!session->has_line)
        screen_echo(session);
    if (catch_up(session))
        return true;
    client_pause(session->client);
    return false;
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
        .waiter = {carry_on, session, .sender = console->port->settings.name},
    };
    timer_init(&session->save_poll, carry_on, session);
    const struct mesh_options options = session_options(session);
    screen_print(session, "callsign: %s on radio %s. Type QC hello to greet everyone, or !help.",
                 options.callsign, radio_name(session->radio));
    missed_show(console->missed, session);
}

static void part(void *state)
{
    struct session *session = state;
    timer_stop(&session->save_poll);
    radio_forget(session->radio, session);
    messages_forget(session->port->running->messages, session);
}

static const struct server_protocol protocol = {
    .state_size = sizeof(struct session),
    .output_limit = OUTPUT_LIMIT,
    .speaks = PROTOCOL_OTHER,
    .joined = greet,
    .input = take_input,
    .left = part,
};

static struct client *first_client(const struct console *console)
{
    return server_first_client(console->server);
}

static bool has_client(void *owner)
{
    return first_client(owner) != NULL;
}

static void show_frame(void *owner, struct radio *radio, const uint8_t *frame, size_t length,
                       const struct signal_report *signal)
{
    const struct console *console = owner;
    missed_note_packet(console->missed, frame, length);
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

/* The callsign may change at a reload, and on the console. */
static void announce(void *owner, struct radio *radio)
{
    struct console *console = owner;
    const struct port_settings *port = &console->port->settings;
    const struct console_settings *settings = port->type_settings;
    const struct mesh_options options =
        radio_settings(radio)->link->mesh->options(radio_link(radio));
    if (!settings->announce || strcmp(options.callsign, console->announced_as) == 0)
        return;
    text_copy(console->announced_as, sizeof console->announced_as, options.callsign);
    announcement_close(console->announcement);
    console->announcement =
        announcement_open(port->name, options.callsign, "_telnet._tcp", &port->endpoint.listen);
}

static const struct radio_handlers handlers = {
    .frame = show_frame,
    .has_client = has_client,
    .traffic = show_traffic,
    .notice = show_notice,
    .changed = announce,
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
    console->missed = missed_create(port, console->server);
    radio_subscribe(port->radios[0], &handlers, console);
    announce(console, port->radios[0]);
    return console;
}

static void close_console(void *state)
{
    struct console *console = state;
    radio_forget(console->port->radios[0], console);
    announcement_close(console->announcement);
    server_close(console->server);
    missed_destroy(console->missed);
    free(console);
}

static void add_status(void *state, json_t *status)
{
    const struct console *console = state;
    json_object_set_new(status, "clients",
                        json_integer((json_int_t)server_counters(console->server).clients));
}

static bool check(void *untyped, const struct endpoint *endpoint, const struct station *station,
                  const struct radio_settings *const *radios, size_t radio_count,
                  struct problem *problem)
{
    (void)station, (void)radios, (void)radio_count;
    const struct console_settings *settings = untyped;
    return !settings->announce || announcement_check(&endpoint->listen, USUAL_TCP_PORT, problem);
}

static const struct key keys[] = {
    {"announce", KEY_BOOLEAN, KEY_FIELD(struct console_settings, announce)},
    {0},
};

const struct port_type console_port = {
    .name = "console",
    .keys = keys,
    .settings_size = sizeof(struct console_settings),
    .check = check,
    .takes_pty = true,
    .usual_tcp_port = USUAL_TCP_PORT,
    .single_radio = true,
    .suits = suits,
    .needs = "a radio with link = \"loramador\"",
    .open = open_console,
    .close = close_console,
    .status = add_status,
};
