#include "port/console/missed.h"

#include "base/memory.h"
#include "base/text.h"
#include "messages/messages.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    MAX_SHOWN = 100,
    MAX_CHAT_LINES = 20,
    MAX_REMEMBERED = 1024,
    KEY_SIZE = 32,
};

struct missed_lines {
    const struct port *port;
    const struct server *server;
    struct table *chat; /* of struct ltnc_mesh_packet */
    struct table *seen; /* the IDs of the messages that came while someone was here */
};

static const char *key_of(const json_t *message, char key[KEY_SIZE])
{
    text_format(key, KEY_SIZE, "%" JSON_INTEGER_FORMAT,
                json_integer_value(json_object_get(message, "id")));
    return key;
}

static bool on_message(void *owner, json_t *message)
{
    struct missed_lines *missed = owner;
    char key[KEY_SIZE];
    if (server_first_client(missed->server))
        table_put(missed->seen, key_of(message, key), clock_now_s());
    return false;
}

struct missed_lines *missed_create(const struct port *port, const struct server *server)
{
    struct missed_lines *missed = allocate(sizeof *missed);
    *missed = (struct missed_lines){
        port, server, table_create(MAX_CHAT_LINES, sizeof(struct ltnc_mesh_packet), INFINITY),
        table_create(MAX_REMEMBERED, 0, INFINITY)};
    messages_watch(port->running->messages, on_message, missed);
    return missed;
}

void missed_destroy(struct missed_lines *missed)
{
    messages_forget(missed->port->running->messages, missed);
    table_destroy(missed->chat);
    table_destroy(missed->seen);
    free(missed);
}

void missed_note_packet(struct missed_lines *missed, const uint8_t *text, size_t length)
{
    struct ltnc_mesh_packet packet;
    char key[KEY_SIZE];
    if (server_first_client(missed->server) || ltnc_mesh_parse(text, length, &packet) ||
        strcmp(packet.to, "QC") != 0)
        return;
    text_format(key, sizeof key, "%s:%u", packet.from, packet.id);
    *(struct ltnc_mesh_packet *)table_put(missed->chat, key, clock_now_s()) = packet;
}

static bool show_line(struct session *session, const char *to, const char *from, const char *text,
                      double time_s)
{
    char came[KEY_SIZE] = "";
    struct tm then;
    if (gmtime_r(&(time_t){(time_t)time_s}, &then))
        strftime(came, sizeof came, "%F %T", &then);
    return screen_print(session, "%s < %s %s (came %s UTC)", to, from, text, came);
}

/* The oldest first. */
static void show_chat(struct missed_lines *missed, struct session *session)
{
    struct ltnc_mesh_packet *packets[MAX_CHAT_LINES];
    size_t count = 0;
    for (void *each = table_newest(missed->chat, clock_now_s()); each; each = table_older(each))
        packets[count++] = each;
    while (count > 0) {
        const struct ltnc_mesh_packet *packet = packets[--count];
        char text[TEXT_ESCAPED_SIZE(LTNC_MESH_MAX_TEXT)];
        text_escape(text, sizeof text, packet->message, packet->message_length);
        show_line(session, packet->to, packet->from, text,
                  clock_wall_s() - (clock_now_s() - table_put_at_s(packet)));
        table_remove(missed->chat, table_key(packet));
    }
}

static bool show_message(struct session *session, const json_t *message)
{
    const struct mesh_options options = session_options(session);
    const char *peer = json_string_value(json_object_get(message, "peer"));
    char key[KEY_SIZE];
    return table_get(session->missed->seen, key_of(message, key), clock_now_s()) ||
           show_line(session, options.callsign, peer ? peer : "?",
                     json_string_value(json_object_get(message, "text")),
                     json_number_value(json_object_get(message, "time")));
}

/* Takes over `members`. */
static void ask(struct session *session, const char *verb, json_t *members,
                const struct message_asker *asker)
{
    json_object_set_new(members, "radio", json_string(radio_name(session->radio)));
    json_decref(messages_request(session->port->running->messages, verb, members, asker));
    json_decref(members);
}

/* A program in TNC mode is no reader. */
static void show_unread(void *owner, json_t *reply)
{
    struct session *session = owner;
    const json_t *messages = json_object_get(reply, "messages");
    size_t shown = 0;
    while (!session->is_tnc && shown < json_array_size(messages) &&
           show_message(session, json_array_get(messages, shown)))
        shown++;
    if (shown == 0)
        return;
    const json_t *last_id = json_object_get(json_array_get(messages, shown - 1), "id");
    ask(session, "read", json_pack("{s:I}", "before", json_integer_value(last_id) + 1),
        &(struct message_asker){0});
    if (json_is_true(json_object_get(reply, "more")))
        screen_print(session, "cli: More messages are unread. loratnc inbox shows them.");
}

void missed_show(struct missed_lines *missed, struct session *session)
{
    session->missed = missed;
    show_chat(missed, session);
    ask(session, "messages",
        json_pack("{s:b, s:i, s:i}", "unread", true, "after", 0, "limit", MAX_SHOWN),
        &(struct message_asker){show_unread, session});
}
