#include "cli/messages/office.h"

#include "base/text.h"
#include "cli/client.h"
#include "cli/members.h"
#include "cli/terminal.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum {
    PART_BYTES = 600, /* which fit in a request even if each takes six in JSON */
    SHOWN_BYTES = 256,
};

/* Takes over `members`. Connects first, if `*daemon` is negative. */
static json_t *exchange(int *daemon, const char *command, json_t *members, struct problem *problem)
{
    if (!members) {
        problem_set(problem, "the text or a name is not UTF-8. Convert it with iconv -t UTF-8.");
        return NULL;
    }
    json_object_set_new(members, "command", json_string(command));
    if (*daemon < 0)
        *daemon = daemon_ask(members, problem);
    else
        daemon_tell(*daemon, members);
    json_decref(members);
    return *daemon < 0 ? NULL : daemon_read_consent(*daemon, problem);
}

json_t *office_ask(const char *command, json_t *members, struct problem *problem)
{
    int daemon = -1;
    json_t *reply = exchange(&daemon, command, members, problem);
    if (daemon >= 0)
        close(daemon);
    return reply;
}

json_t *office_send(json_t *members, const char *text, struct problem *problem)
{
    int daemon = -1;
    json_t *reply = NULL;
    do {
        const size_t length = text_whole_prefix(text, strlen(text), PART_BYTES);
        json_t *part = json_pack("{s:s%, s:b}", "text", text, length, "more", text[length] != '\0');
        if (!members || (length == 0 && *text) || json_object_update(part, members) != 0) {
            json_decref(part);
            part = NULL;
        }
        json_decref(reply);
        reply = exchange(&daemon, "message", part, problem);
        text += length;
    } while (reply && *text);
    json_decref(members);
    if (daemon >= 0)
        close(daemon);
    return reply;
}

bool office_mark_read(const char *peer, json_int_t first, json_int_t last, struct problem *problem)
{
    json_t *reply = office_ask(
        "read", json_pack("{s:s*, s:I, s:I}", "peer", peer, "after", first - 1, "before", last + 1),
        problem);
    json_decref(reply);
    return reply != NULL;
}

int office_follow(const char *peer, const char *direction, struct problem *problem)
{
    int daemon = -1;
    json_t *reply =
        exchange(&daemon, "follow", json_pack("{s:s*, s:s*}", "peer", peer, "direction", direction),
                 problem);
    json_decref(reply);
    if (!reply && daemon >= 0)
        close(daemon);
    return reply ? daemon : -1;
}

json_t *office_next(int socket)
{
    struct problem that_it_has_gone;
    struct pollfd watched = {.fd = socket, .events = POLLIN};
    while (poll(&watched, 1, -1) < 0 && errno == EINTR) {
    }
    json_t *event = daemon_read(socket, &that_it_has_gone);
    json_t *message = json_incref(json_object_get(event, "message"));
    json_decref(event);
    return message;
}

json_int_t message_id(const json_t *message)
{
    return json_integer_value(json_object_get(message, "id"));
}

bool message_is(const json_t *message, const char *state)
{
    return strcmp(text_or(message, "state", ""), state) == 0;
}

bool message_came_in(const json_t *message)
{
    return strcmp(text_or(message, "direction", ""), "in") == 0;
}

const char *message_time(const json_t *message, char text[32])
{
    const time_t then_s = (time_t)json_number_value(json_object_get(message, "time"));
    const time_t now_s = time(NULL);
    struct tm then = {0}, now = {0};
    localtime_r(&then_s, &then);
    localtime_r(&now_s, &now);
    if (then.tm_year == now.tm_year && then.tm_yday == now.tm_yday)
        strftime(text, 32, "%H:%M", &then);
    else
        strftime(text, 32, "%F %H:%M", &then);
    return text;
}

/* Since further lines are indented, a text cannot pass for another message. */
void message_show_text(const json_t *message, size_t indent)
{
    for (const char *text = text_or(message, "text", ""); *text;) {
        const size_t length = text_whole_prefix(text, strcspn(text, "\r\n\t"), SHOWN_BYTES);
        show(STYLE_PLAIN, "%.*s", (int)length, text);
        text += length;
        if (*text == '\t') {
            putchar(' ');
            text++;
        } else if (*text == '\r' || *text == '\n') {
            text += strncmp(text, "\r\n", 2) == 0 ? 2 : 1;
            if (*text)
                printf("\n%*s", (int)indent, "");
        }
    }
}
