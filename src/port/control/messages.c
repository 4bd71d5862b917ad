/* The requests about messages, which messages/messages.h answers, and `follow`. */
#include "messages/messages.h"

#include "base/text.h"
#include "config/callsign.h"
#include "link/messages.h"
#include "port/control/session.h"

#include <string.h>

enum {
    MAX_JOINED_TEXT = 4 * MESSAGE_MAX_TEXT,
};

static void on_answer(void *owner, json_t *reply)
{
    struct control_session *session = owner;
    control_reply(session, json_incref(reply));
    session->state = SESSION_IDLE;
    client_resume(session->client);
    client_release(session->client);
}

/* A text may come in parts, as a request is shorter than a message. False once it has replied. */
static bool join_text(struct control_session *session, json_t *members)
{
    const json_t *part = json_object_get(members, "text");
    const bool has_more = json_is_true(json_object_get(members, "more"));
    json_t *start = session->text_so_far;
    json_object_del(members, "more");
    if (!start && !has_more)
        return true;
    json_t *text =
        json_pack("s%+%", start ? json_string_value(start) : "", json_string_length(start),
                  json_string_value(part), json_string_length(part));
    json_decref(start);
    session->text_so_far = NULL;
    if (!text || json_string_length(text) > MAX_JOINED_TEXT) {
        json_decref(text);
        control_refuse(session, "bad_request", "each part needs a \"text\", and all must fit.");
        client_dismiss(session->client);
        return false;
    }
    if (!has_more)
        return json_object_set_new(members, "text", text) == 0;
    session->text_so_far = text;
    control_reply(session, json_pack("{s:b}", "ok", true));
    return false;
}

static void ask(struct control_session *session, const char *verb, json_t *members)
{
    if (strcasecmp(verb, "message") == 0 && !join_text(session, members))
        return;
    json_t *reply = messages_request(session->running->messages, verb, members,
                                     &(struct message_asker){on_answer, session});
    if (reply) {
        control_reply(session, reply);
        return;
    }
    session->state = SESSION_ASKING;
    client_hold(session->client);
}

void control_messages(struct control_session *session)
{
    json_t *members = session->request.members;
    char verb[NAME_SIZE];
    text_copy(verb, sizeof verb, json_string_value(json_object_get(members, "command")));
    json_object_del(members, "command");
    session->request.members = NULL;
    ask(session, verb, members);
    json_decref(members);
}

static bool is_wanted(const json_t *filter, const json_t *message, const char *name)
{
    const char *wanted = json_string_value(json_object_get(filter, name));
    const char *actual = json_string_value(json_object_get(message, name));
    return !wanted ||
           (actual && (strcasecmp(wanted, actual) == 0 || callsign_equal(wanted, actual)));
}

/* One that has fallen behind is hung up on, since it can ask for what it has missed. */
static bool on_message(void *owner, json_t *message)
{
    struct control_session *session = owner;
    const json_t *filter = session->request.members;
    if (!is_wanted(filter, message, "peer") || !is_wanted(filter, message, "direction") ||
        client_is_gone(session->client))
        return false;
    if (control_write(session, json_pack("{s:s, s:O}", "event", "message", "message", message)))
        return true;
    client_dismiss(session->client);
    return false;
}

void control_follow(struct control_session *session)
{
    session->state = SESSION_MONITORING;
    client_hold(session->client);
    control_reply(session, json_pack("{s:b}", "ok", true));
    messages_watch(session->running->messages, on_message, session);
}

void control_leave_messages(struct control_session *session)
{
    messages_forget(session->running->messages, session);
    json_decref(session->text_so_far);
    json_decref(session->request.members);
}
