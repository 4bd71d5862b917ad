/* loratnc chat: a conversation with one station. */
#include "base/text.h"
#include "cli/client.h"
#include "cli/commands.h"
#include "cli/members.h"
#include "cli/messages/entry.h"
#include "cli/messages/office.h"
#include "cli/terminal.h"
#include "config/callsign.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    RECENT_MESSAGES = 20,
    RECONNECT_MS = 500,
    QUOTED_BYTES = 32,
    MARK_COLUMNS = 16,
};

struct conversation {
    const char *radio;
    char peer[2 * CALLSIGN_SIZE];
    int socket; /* negative while the daemon is away */
    struct typed_line line;
    bool has_input;
    bool has_refusal;

    json_int_t last_id;  /* that it has shown */
    json_int_t last_row; /* the message that stands just above the typed line, or 0 */
    json_t *unconfirmed; /* ours, by ID, as last shown */
};

/* ---- What it shows ---- */

static void tell(struct conversation *chat, enum style style, const char *text)
{
    entry_hide(&chat->line);
    show(style, "%s", text);
    putchar('\n');
    chat->last_row = 0;
}

static void show_mark(const json_t *message)
{
    if (message_is(message, "confirmed"))
        show(STYLE_GOOD, "  ✓ confirmed");
    else if (message_is(message, "failed"))
        show(STYLE_BAD, "  ✗ failed");
    else if (!message_came_in(message))
        show(STYLE_FAINT, "  … %s", text_or(message, "state", "?"));
}

static void show_message(struct conversation *chat, const json_t *message)
{
    char time[32];
    const char *text = text_or(message, "text", "");
    size_t used = show(STYLE_FAINT, "%s  ", message_time(message, time));
    used +=
        message_came_in(message) ? show(STYLE_BOLD, "%s: ", chat->peer) : show(STYLE_SENT, "you: ");
    message_show_text(message, used);
    show_mark(message);
    putchar('\n');
    const bool takes_one_row =
        !strpbrk(text, "\r\n") &&
        used + entry_width(text, strlen(text)) + MARK_COLUMNS < entry_columns();
    chat->last_row = takes_one_row && chat->line.is_on_terminal ? message_id(message) : 0;
}

/* The mark changes in place while it can. Otherwise an end gets a line, and the rest is passed
 * over. */
static void show_change(struct conversation *chat, const json_t *message, bool is_over)
{
    const char *text = text_or(message, "text", "");
    const size_t quoted = text_whole_prefix(text, strcspn(text, "\r\n"), QUOTED_BYTES);
    if (chat->last_row == message_id(message)) {
        fputs("\033[A\033[K", stdout);
        show_message(chat, message);
    } else if (is_over) {
        show_mark(message);
        show(STYLE_FAINT, ": %.*s%s", (int)quoted, text, text[quoted] ? "…" : "");
        putchar('\n');
        chat->last_row = 0;
    }
}

static void take_message(struct conversation *chat, json_t *message)
{
    char key[24];
    text_format(key, sizeof key, "%" JSON_INTEGER_FORMAT, message_id(message));
    const json_t *known = json_object_get(chat->unconfirmed, key);
    const char *detail = text_or(message, "detail", "");
    const bool is_new = message_id(message) > chat->last_id;
    if (!is_new && (!known || json_equal(known, message)))
        return;
    entry_hide(&chat->line);
    if (is_new) {
        chat->last_id = message_id(message);
        show_message(chat, message);
    } else {
        show_change(chat, message,
                    message_is(message, "confirmed") || message_is(message, "failed"));
    }
    if (*detail && !(is_new && message_is(message, "confirmed")))
        tell(chat, STYLE_FAINT, detail);
    if (message_came_in(message) || message_is(message, "confirmed"))
        json_object_del(chat->unconfirmed, key);
    else
        json_object_set(chat->unconfirmed, key, message);
}

static void mark_read(struct conversation *chat, json_int_t first)
{
    struct problem that_they_stay_unread;
    if (fflush(stdout) == 0 && first > 0)
        office_mark_read(chat->peer, first, chat->last_id, &that_they_stay_unread);
}

/* The recent ones, and so all that may have changed while the daemon was away. */
static void catch_up(struct conversation *chat)
{
    struct problem problem;
    json_t *reply =
        office_ask("messages",
                   json_pack("{s:s, s:i}", "peer", chat->peer, "limit", RECENT_MESSAGES), &problem);
    const json_t *messages = json_object_get(reply, "messages");
    if (!reply)
        tell(chat, STYLE_BAD, problem.text);
    for (size_t i = 0; i < json_array_size(messages); i++)
        take_message(chat, json_array_get(messages, i));
    mark_read(chat, message_id(json_array_get(messages, 0)));
    json_decref(reply);
}

static void hear_daemon(struct conversation *chat)
{
    json_t *message = office_next(chat->socket);
    if (!message) {
        close(chat->socket);
        chat->socket = -1;
        tell(chat, STYLE_BAD, "The daemon has gone. Waiting for it.");
        return;
    }
    take_message(chat, message);
    if (message_came_in(message))
        mark_read(chat, message_id(message));
    json_decref(message);
}

static void reconnect(struct conversation *chat)
{
    struct problem that_it_is_still_away;
    chat->socket = office_follow(chat->peer, NULL, &that_it_is_still_away);
    if (chat->socket < 0)
        return;
    tell(chat, STYLE_FAINT, "The daemon is back.");
    catch_up(chat);
}

/* ---- What is typed ---- */

/* The latest of ours that is not confirmed, and has or has not failed. */
static json_int_t latest(const struct conversation *chat, bool may_have_failed)
{
    json_int_t id = 0;
    const char *key = NULL;
    json_t *message = NULL;
    json_object_foreach (chat->unconfirmed, key, message)
        if (message_id(message) > id && (may_have_failed || !message_is(message, "failed")))
            id = message_id(message);
    return id;
}

static json_t *act_on_latest(const struct conversation *chat, const char *verb,
                             struct problem *problem)
{
    const json_int_t id = latest(chat, strcmp(verb, "retry") == 0);
    problem_set(problem, "there is no message to %s.", verb);
    return id ? office_ask(verb, json_pack("{s:I}", "id", id), problem) : NULL;
}

static bool is_command(const struct conversation *chat, const char *name)
{
    return chat->line.text[0] == '/' && strcasecmp(chat->line.text + 1, name) == 0;
}

static json_t *addressing(const struct conversation *chat, bool only_checks)
{
    return json_pack("{s:s, s:s*, s:b}", "to", chat->peer, "radio", chat->radio, "check",
                     only_checks);
}

/* On a terminal, a text that is refused stays, to be mended. */
static void take_line(struct conversation *chat)
{
    struct problem problem;
    const char *text = chat->line.text + (strncmp(chat->line.text, "\uFEFF", 3) == 0 ? 3 : 0);
    const bool is_retry = is_command(chat, "retry");
    const bool is_text = !is_retry && !is_command(chat, "cancel");
    json_t *reply = is_text ? office_send(addressing(chat, false), text, &problem)
                            : act_on_latest(chat, is_retry ? "retry" : "cancel", &problem);
    const json_t *remarks = json_object_get(reply, "remarks");
    if (!reply)
        tell(chat, STYLE_BAD, problem.text);
    for (size_t i = 0; i < json_array_size(remarks); i++)
        tell(chat, STYLE_FAINT, json_string_value(json_array_get(remarks, i)));
    chat->has_refusal |= !reply;
    if (reply || !is_text || !chat->line.is_on_terminal)
        entry_clear(&chat->line);
    /* The daemon tells its followers before it replies, so what it has to say is here. */
    struct pollfd news = {.fd = chat->socket, .events = POLLIN};
    while (chat->socket >= 0 && poll(&news, 1, 0) > 0)
        hear_daemon(chat);
    json_decref(reply);
}

static void take_event(struct conversation *chat, enum typed_event event)
{
    if (event == TYPED_END || (event == TYPED_LINE && is_command(chat, "quit")))
        chat->has_input = false;
    else if (event == TYPED_LINE && chat->line.text[strspn(chat->line.text, " ")])
        take_line(chat);
    else if (event == TYPED_LINE)
        entry_clear(&chat->line);
}

static void read_keys(struct conversation *chat)
{
    uint8_t keys[256];
    const ssize_t count = read(STDIN_FILENO, keys, sizeof keys);
    for (ssize_t i = 0; i < count && chat->has_input; i++)
        take_event(chat, entry_take(&chat->line, keys[i]));
    if (count > 0 || (count < 0 && errno == EINTR))
        return;
    if (!chat->line.is_on_terminal)
        take_event(chat, TYPED_LINE);
    chat->has_input = false;
}

/* ---- Its life ---- */

/* At the end of a pipe it stays until each message has got as far as it will for now. */
static bool goes_on(const struct conversation *chat)
{
    const char *key = NULL;
    json_t *message = NULL;
    bool is_under_way = false;
    json_object_foreach (chat->unconfirmed, key, message)
        is_under_way |= !*text_or(message, "detail", "");
    return chat->has_input || (is_under_way && !chat->line.is_on_terminal && chat->socket >= 0);
}

static void converse(struct conversation *chat)
{
    while (goes_on(chat)) {
        struct pollfd watched[] = {{.fd = chat->socket, .events = POLLIN},
                                   {.fd = chat->has_input ? STDIN_FILENO : -1, .events = POLLIN}};
        entry_show(&chat->line);
        poll(watched, 2, chat->socket < 0 ? RECONNECT_MS : -1);
        if (chat->socket < 0)
            reconnect(chat);
        else if (watched[0].revents)
            hear_daemon(chat);
        if (watched[1].revents)
            read_keys(chat);
    }
    entry_hide(&chat->line);
    if (latest(chat, false))
        tell(chat, STYLE_FAINT, "The daemon goes on with what is not confirmed yet.");
}

static void greet(struct conversation *chat, const json_t *radio)
{
    char text[256];
    text_format(text, sizeof text, "Chat with %s on %s: %s, up to %.0f bytes.", chat->peer,
                text_or(radio, "name", "?"), text_or(radio, "characters", "?"),
                json_number_value(json_object_get(radio, "max_bytes")));
    tell(chat, STYLE_FAINT, text);
    tell(chat, STYLE_FAINT, "/cancel and /retry act on your last message. Ctrl-D ends the chat.");
    if (json_is_false(json_object_get(radio, "confirms")))
        tell(chat, STYLE_BAD,
             "This radio does not confirm what it gets. Set acknowledge = true, unless an APRS "
             "client does that.");
}

static int run(struct conversation *chat)
{
    struct problem problem;
    json_t *check = office_ask("message", addressing(chat, true), &problem);
    chat->socket = check ? office_follow(chat->peer, NULL, &problem) : -1;
    if (chat->socket < 0) {
        json_decref(check);
        return complain("%s", problem.text);
    }
    chat->unconfirmed = json_object();
    entry_open(&chat->line);
    greet(chat, json_object_get(check, "radio"));
    catch_up(chat);
    converse(chat);
    json_decref(chat->unconfirmed);
    json_decref(check);
    if (chat->socket >= 0)
        close(chat->socket);
    return chat->has_refusal && !chat->line.is_on_terminal ? EXIT_FAILURE : EXIT_SUCCESS;
}

int command_chat(int argc, char **argv)
{
    struct conversation chat = {.has_input = true};
    const struct option_row options[] = {
        {"radio", "NAME", "the radio, if several have messages", .value = &chat.radio},
        SOCKET_OPTION,
        {0},
    };
    const int first = options_parse(
        argc, argv,
        &(struct usage){"CALLSIGN", "Talks with another station. Each line goes as a message.",
                        options});
    if (argc - first != 1)
        usage_error("chat needs one callsign.");
    text_copy(chat.peer, sizeof chat.peer, argv[first]);
    callsign_normalise(chat.peer);
    return run(&chat);
}
