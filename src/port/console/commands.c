/* What a line means: a ! command, or a packet to send. */
#include "base/clock.h"
#include "base/text.h"
#include "codec/cursor.h"
#include "port/console/session.h"

#include <loratnc/hex.h>

#include <math.h>
#include <strings.h>

struct command {
    const char *name;
    const char *argument; /* as help shows it; NULL if it takes none */
    const char *help;
    void (*run)(struct session *session, const char *argument);
};

static void send_packet(struct session *session, const uint8_t *line, size_t length)
{
    if (ltnc_mesh_names_source(line, length)) {
        screen_print(session, "net: Not sent: the node adds the source and ID. Type "
                              "DESTINATION[:PARAMETERS] message.");
        return;
    }
    const struct frame frame = {.bytes = line, .length = length};
    struct problem why = {0};
    if (radio_send(session->radio, session->port->settings.name, &frame, NULL, &why)) {
        screen_print(session, "net: Not sent: %s", why.text);
        return;
    }
    screen_print(session, "net: Sent packet #%u.",
                 session_mesh(session)->accepted_id(radio_link(session->radio)));
    if (!radio_is_up(session->radio))
        screen_print(session, "net: Radio %s is down, so packets for the air wait in its queue.",
                     radio_name(session->radio));
}

static void run_pktx(struct session *session, const char *argument)
{
    uint8_t line[EDITOR_MAX_LINE / 2];
    size_t length = 0;
    if (ltnc_hex_decode(argument, strlen(argument), line, sizeof line, &length) || length == 0)
        screen_print(session, "cli: Invalid value: give DESTINATION[:PARAMETERS] message, in hex.");
    else
        send_packet(session, line, length);
}

static void show_neighbour(struct session *session, const json_t *neighbour)
{
    const json_t *rssi_dbm = json_object_get(neighbour, "rssi_dbm");
    char path[32] = "";
    if (!json_is_true(json_object_get(neighbour, "direct")))
        text_copy(path, sizeof path, ", non adjacent");
    else if (json_is_number(rssi_dbm))
        text_format(path, sizeof path, ", rssi %.0f", json_number_value(rssi_dbm));
    const long age_s = lround(json_number_value(json_object_get(neighbour, "age_s")));
    screen_print(session, "cli:   %-10s last seen %ld:%02ld ago%s%s",
                 json_string_value(json_object_get(neighbour, "callsign")), age_s / 60, age_s % 60,
                 path, json_is_true(json_object_get(neighbour, "repeater")) ? ", repeater" : "");
}

static void run_neigh(struct session *session, const char *argument)
{
    (void)argument;
    const struct mesh_options options = session_options(session);
    json_t *neighbours = session_mesh(session)->neighbours(radio_link(session->radio));
    screen_print(session, "cli: Stations that %s has heard in the last hour: %zu", options.callsign,
                 json_array_size(neighbours));
    for (size_t i = 0; i < json_array_size(neighbours); i++)
        show_neighbour(session, json_array_get(neighbours, i));
    json_decref(neighbours);
}

static void run_lastid(struct session *session, const char *argument)
{
    (void)argument;
    screen_print(session, "cli: Last packet ID #%u",
                 session_mesh(session)->last_id(radio_link(session->radio)));
}

static void run_uptime(struct session *session, const char *argument)
{
    (void)argument;
    const long up_s = lround(clock_now_s() - session->port->running->started_at_s);
    screen_print(session, "cli: Uptime %ld:%02ld:%02ld", up_s / 3600, up_s / 60 % 60, up_s % 60);
}

static void run_version(struct session *session, const char *argument)
{
    (void)argument;
    screen_print(session, "cli: loratnc " PACKAGE_VERSION);
}

static void run_debug(struct session *session, const char *argument)
{
    (void)argument;
    session->is_debugging = true;
    screen_print(session, "cli: Debug on.");
}

static void run_nodebug(struct session *session, const char *argument)
{
    (void)argument;
    session->is_debugging = false;
    screen_print(session, "cli: Debug off.");
}

static void run_tnc(struct session *session, const char *argument)
{
    (void)argument;
    session->is_tnc = true;
    screen_print(session, "cli: TNC mode on.");
}

static void run_notnc(struct session *session, const char *argument)
{
    (void)argument;
    session->is_tnc = false;
    screen_print(session, "cli: TNC mode off.");
}

void session_quit(struct session *session)
{
    if (client_is_pty(session->client)) {
        screen_print(session, "cli: To leave a pty, close the terminal program.");
    } else {
        session->has_quit = true;
        client_dismiss(session->client);
    }
}

static void run_quit(struct session *session, const char *argument)
{
    (void)argument;
    session_quit(session);
}

static void run_reset(struct session *session, const char *argument)
{
    (void)argument;
    session_mesh(session)->reset(radio_link(session->radio));
    screen_print(session, "cli: The node has started afresh, with the same settings.");
}

static void run_wifi(struct session *session, const char *argument)
{
    (void)argument;
    screen_print(session, "cli: This node uses its computer's network. Set up Wi-Fi there, as with "
                          "raspi-config or nmtui.");
}

static void run_help(struct session *session, const char *argument);

static const struct command commands[] = {
    {"callsign", "[CALLSIGN]", "show or set the callsign", option_callsign},
    {"repeater", "[1|0]", "show or set relaying", option_repeater},
    {"beacon", "[SECONDS]", "show or set the beacon interval; 0 for none", option_beacon},
    {PASSPHRASE_COMMAND, "[PASSPHRASE]", "set the signing passphrase; None removes it",
     option_passphrase},
    {"defconfig", NULL, "return these four to the configuration file's", option_defconfig},
    {"neigh", NULL, "list the stations heard", run_neigh},
    {"lastid", NULL, "show the last packet ID", run_lastid},
    {"uptime", NULL, "show how long the daemon has run", run_uptime},
    {"version", NULL, "show its version", run_version},
    {"debug", NULL, "show all traffic, and why a packet was dropped", run_debug},
    {"nodebug", NULL, "stop that", run_nodebug},
    {"tnc", NULL, "talk to a program: labelled lines, packets in hex", run_tnc},
    {"notnc", NULL, "talk to a person again", run_notnc},
    {"pktx", "HEX", "send a line that is given in hex", run_pktx},
    {"reset", NULL, "forget neighbours and unconfirmed messages", run_reset},
    {"ssid", "", NULL, run_wifi},
    {PASSWORD_COMMAND, "", NULL, run_wifi},
    {"wifi", "", NULL, run_wifi},
    {"help", NULL, "show this", run_help},
    {"quit", NULL, "hang up", run_quit},
};

static void run_help(struct session *session, const char *argument)
{
    static const char *const examples[][2] = {
        {"QC hello", "send to everyone"},
        {"N0CALL-2 hello", "send to one station"},
        {"N0CALL-2:C hello", "and repeat it until it is confirmed"},
        {"N0CALL-2:PING", "ask for a PONG"},
        {"N0CALL-2:RREQ", "trace the route there and back"},
    };
    (void)argument;
    for (size_t i = 0; i < COUNT_OF(examples); i++)
        screen_print(session, "cli: %-23s %s", examples[i][0], examples[i][1]);
    for (const struct command *each = commands; each < commands + COUNT_OF(commands); each++)
        if (each->help)
            screen_print(session, "cli: !%-9s %-12s %s", each->name,
                         each->argument ? each->argument : "", each->help);
}

static const struct command *find_command(const char *name, size_t length)
{
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (strlen(commands[i].name) == length && strncasecmp(name, commands[i].name, length) == 0)
            return &commands[i];
    return NULL;
}

static const char *trimmed(char *text)
{
    for (size_t end = strlen(text); end > 0 && text[end - 1] == ' '; end--)
        text[end - 1] = '\0';
    return text + strspn(text, " ");
}

/* No reply repeats what was typed: a mistyped command may hold the passphrase. */
void line_run(struct session *session, char *line)
{
    const bool is_command = line[0] == '!';
    char *name = is_command ? line + 1 + strspn(line + 1, " ") : line;
    const size_t name_length = strcspn(name, " ");
    const struct command *command = find_command(name, name_length);
    if (!is_command && !command)
        send_packet(session, (const uint8_t *)line, strlen(line));
    else if (!is_command) /* "hmacpsk" would pass for a callsign */
        screen_print(session, "cli: Not sent. Did you mean !%s?", command->name);
    else if (!command)
        screen_print(session, "cli: Unknown command. !help lists them.");
    else if (!command->argument && trimmed(name + name_length)[0])
        screen_print(session, "cli: !%s takes no value.", command->name);
    else
        command->run(session, trimmed(name + name_length));
}

bool line_needs_the_air(const char *line)
{
    return line[0] == '!' ? strcasestr(line, "pktx") != NULL : line[0] != '\0';
}
