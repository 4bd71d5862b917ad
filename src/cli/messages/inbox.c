/* loratnc inbox: the messages that have come. */
#include "cli/client.h"
#include "cli/commands.h"
#include "cli/members.h"
#include "cli/messages/office.h"
#include "cli/terminal.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

struct inbox_reader {
    bool shows_all, follows, keeps_unread, as_json;
    json_int_t last_id; /* that it has shown */
    struct problem problem;
};

static void show_message(const struct inbox_reader *reader, const json_t *message)
{
    char time[32];
    const bool came_in = message_came_in(message);
    size_t used = 0;
    if (reader->shows_all)
        used += show(STYLE_FAINT, "%4" JSON_INTEGER_FORMAT "  ", message_id(message));
    used += show(STYLE_FAINT, "%s  ", message_time(message, time));
    used += show(came_in ? STYLE_BOLD : STYLE_SENT, "%s%s: ", came_in ? "" : "to ",
                 text_or(message, "peer", "?"));
    message_show_text(message, used);
    if (reader->shows_all && !message_is(message, "read"))
        show(message_is(message, "failed") ? STYLE_BAD : STYLE_FAINT, "  [%s]",
             text_or(message, "state", "?"));
    putchar('\n');
    if (*text_or(message, "detail", "")) {
        show_padding(0, used);
        show(STYLE_FAINT, "%s", text_or(message, "detail", ""));
        putchar('\n');
    }
}

static void print(struct inbox_reader *reader, const json_t *message)
{
    if (reader->as_json)
        print_json(message);
    else
        show_message(reader, message);
    if (message_id(message) > reader->last_id)
        reader->last_id = message_id(message);
}

/* Only what has really been written out counts as read. */
static void mark_read(struct inbox_reader *reader, json_int_t first)
{
    if (fflush(stdout) != 0 || ferror(stdout))
        exit(complain("cannot write the output, so the messages stay unread."));
    if (!reader->shows_all && !reader->keeps_unread && first <= reader->last_id &&
        !office_mark_read(NULL, first, reader->last_id, &reader->problem))
        complain("%s", reader->problem.text);
}

static bool print_stored(struct inbox_reader *reader)
{
    for (bool has_more = true; has_more;) {
        const json_int_t after = reader->last_id;
        json_t *reply = office_ask(
            "messages", json_pack("{s:I, s:b}", "after", after, "unread", !reader->shows_all),
            &reader->problem);
        size_t index = 0;
        json_t *message = NULL;
        if (!reply)
            return false;
        json_array_foreach (json_object_get(reply, "messages"), index, message)
            print(reader, message);
        mark_read(reader, after + 1);
        has_more = json_is_true(json_object_get(reply, "more"));
        json_decref(reply);
    }
    return true;
}

static void follow_until_gone(struct inbox_reader *reader, int socket)
{
    if (!print_stored(reader))
        complain("%s", reader->problem.text);
    for (json_t *message; (message = office_next(socket)); json_decref(message)) {
        if (message_came_in(message) && message_id(message) <= reader->last_id)
            continue;
        print(reader, message);
        mark_read(reader, message_id(message));
    }
    close(socket);
}

static int follow(struct inbox_reader *reader)
{
    const char *direction = reader->shows_all ? NULL : "in";
    int socket = office_follow(NULL, direction, &reader->problem);
    if (socket < 0)
        return complain("%s", reader->problem.text);
    for (;;) {
        follow_until_gone(reader, socket);
        complain("the daemon has gone. Waiting for it.");
        while ((socket = office_follow(NULL, direction, &reader->problem)) < 0)
            usleep(500000);
        if (!reader->shows_all && !reader->keeps_unread)
            reader->last_id = 0; /* it may have a new store */
    }
}

int command_inbox(int argc, char **argv)
{
    struct inbox_reader reader = {0};
    const struct option_row options[] = {
        {"all", NULL, "every message, in and out; none is marked", .flag = &reader.shows_all},
        {"follow", NULL, "go on, and print each as it comes", .flag = &reader.follows,
         .letter = 'f'},
        {"keep-unread", NULL, "do not mark them as read", .flag = &reader.keeps_unread},
        {"json", NULL, "one JSON object a line, for programs", .flag = &reader.as_json},
        SOCKET_OPTION,
        {0},
    };
    options_parse(
        argc, argv,
        &(struct usage){NULL, "Prints the unread messages, and marks them as read.", options});
    if (reader.follows)
        return follow(&reader);
    if (!print_stored(&reader))
        return complain("%s", reader.problem.text);
    if (reader.last_id == 0 && !reader.as_json)
        puts(reader.shows_all ? "No messages." : "No unread messages.");
    return EXIT_SUCCESS;
}
