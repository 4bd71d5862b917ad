/* loratnc message: one message to one station, and the wait for its confirmation. */
#include "base/text.h"
#include "cli/client.h"
#include "cli/commands.h"
#include "cli/members.h"
#include "cli/messages/office.h"
#include "cli/terminal.h"
#include "link/messages.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    TEXT_SIZE = 2 * MESSAGE_MAX_TEXT, /* room to say what would be cut */
    RESTART_WAIT_S = 15,
};

struct message_options {
    const char *radio, *cancel, *retry;
    bool no_wait, may_cut, as_json;
};

static bool refuse_length(struct problem *problem)
{
    return problem_set(problem, "a message has at most %d bytes. Send it as a file, or in parts.",
                       MESSAGE_MAX_TEXT);
}

/* A file's byte-order mark, carriage returns and last line break are no part of its text. */
static bool read_input(char text[TEXT_SIZE], struct problem *problem)
{
    size_t kept = 0;
    const size_t length = fread(text, 1, TEXT_SIZE, stdin);
    if (length == TEXT_SIZE)
        return refuse_length(problem);
    text[length] = '\0';
    if (strlen(text) < length)
        return problem_set(problem, "the text has a NUL in it. Save it as UTF-8.");
    for (const char *next = text + (strncmp(text, "\uFEFF", 3) == 0 ? 3 : 0); *next; next++)
        if (next[0] != '\r' || next[1] != '\n')
            text[kept++] = *next;
    text[kept - (kept > 0 && text[kept - 1] == '\n')] = '\0';
    return true;
}

static bool read_text(char *const *words, char text[TEXT_SIZE], struct problem *problem)
{
    if (strcmp(words[0], "-") == 0 && !words[1])
        return read_input(text, problem);
    *text = '\0';
    for (size_t i = 0; words[i]; i++)
        if (!text_append(text, TEXT_SIZE, "%s%s", i > 0 ? " " : "", words[i]))
            return refuse_length(problem);
    return true;
}

/* Says each remark that `earlier` has not said. */
static void tell_remarks(const json_t *reply, const json_t *earlier)
{
    const json_t *remarks = json_object_get(reply, "remarks");
    for (size_t i = json_array_size(json_object_get(earlier, "remarks"));
         i < json_array_size(remarks); i++)
        complain("%s", json_string_value(json_array_get(remarks, i)));
}

static json_t *submit(const struct message_options *options, const char *peer, const char *text,
                      bool only_checks, struct problem *problem)
{
    return office_send(json_pack("{s:s, s:s*, s:b, s:b}", "to", peer, "radio", options->radio,
                                 "cut", options->may_cut, "check", only_checks),
                       text, problem);
}

static json_t *send_new(const struct message_options *options, char *const *operands,
                        struct problem *problem)
{
    char text[TEXT_SIZE];
    if (!read_text(operands + 1, text, problem))
        return NULL;
    json_t *check = submit(options, operands[0], text, true, problem);
    if (!check)
        return NULL;
    tell_remarks(check, NULL);
    json_t *reply = submit(options, operands[0], text, false, problem);
    tell_remarks(reply, check);
    json_decref(check);
    return reply;
}

static json_t *look_up(json_int_t id, struct problem *problem)
{
    json_t *reply =
        office_ask("messages", json_pack("{s:I, s:I}", "after", id - 1, "before", id + 1), problem);
    json_t *message = json_incref(json_array_get(json_object_get(reply, "messages"), 0));
    json_decref(reply);
    return message;
}

/* The daemon may only have reloaded or restarted. Returns the message as it is now, or NULL. */
static json_t *follow_again(int *socket, json_int_t id)
{
    struct problem problem;
    close(*socket);
    *socket = -1;
    for (int tenths = 0; *socket < 0 && tenths < 10 * RESTART_WAIT_S; tenths++) {
        usleep(100000);
        *socket = office_follow(NULL, "out", &problem);
    }
    return *socket < 0 ? NULL : look_up(id, &problem);
}

/* Takes over `message`, and returns it once it is over. NULL if the daemon has gone. */
static json_t *await_end(int *socket, json_t *message)
{
    const json_int_t id = message_id(message);
    bool has_advised = false;
    while (message && (message_id(message) != id ||
                       !(message_is(message, "confirmed") || message_is(message, "failed")))) {
        const char *detail = message_id(message) == id ? text_or(message, "detail", NULL) : NULL;
        if (detail)
            complain("%s", detail);
        if (detail && !has_advised)
            complain("Ctrl-C ends only this wait. To take the message back: loratnc message "
                     "--cancel %" JSON_INTEGER_FORMAT,
                     id);
        has_advised |= detail != NULL;
        json_decref(message);
        message = office_next(*socket);
        if (!message)
            message = follow_again(socket, id);
    }
    return message;
}

static int conclude(const struct message_options *options, const json_t *message)
{
    const char *peer = text_or(message, "peer", "?"), *detail = text_or(message, "detail", "");
    if (options->as_json)
        print_json(message);
    if (message_is(message, "failed") && !options->cancel)
        return complain("the message to %s failed: %s", peer, detail);
    if (options->as_json)
        return EXIT_SUCCESS;
    if (message_is(message, "confirmed"))
        show(STYLE_PLAIN, "confirmed by %s%s%s", peer, *detail ? ". " : "", detail);
    else
        show(STYLE_PLAIN, "message %" JSON_INTEGER_FORMAT " to %s is %s", message_id(message), peer,
             options->cancel ? "cancelled" : text_or(message, "state", "?"));
    putchar('\n');
    return EXIT_SUCCESS;
}

static json_t *start(const struct message_options *options, char *const *operands,
                     struct problem *problem)
{
    const char *number = options->cancel ? options->cancel : options->retry;
    if (!number)
        return send_new(options, operands, problem);
    const json_int_t id = option_integer("the message's number", number, 1, INT_MAX);
    return office_ask(options->cancel ? "cancel" : "retry", json_pack("{s:I}", "id", id), problem);
}

static int run(const struct message_options *options, char *const *operands)
{
    struct problem problem;
    const bool waits = !options->no_wait && !options->cancel;
    int socket = waits ? office_follow(NULL, "out", &problem) : -1;
    json_t *reply = waits && socket < 0 ? NULL : start(options, operands, &problem);
    json_t *message = json_incref(json_object_get(reply, "message"));
    json_decref(reply);
    if (message && waits) {
        message = await_end(&socket, message);
        problem_set(&problem, "the daemon has stopped. It goes on with the message once it is "
                              "back: see loratnc inbox --all.");
    }
    const int status = message ? conclude(options, message) : complain("%s", problem.text);
    json_decref(message);
    if (socket >= 0)
        close(socket);
    return status;
}

int command_message(int argc, char **argv)
{
    struct message_options chosen = {0};
    const struct option_row options[] = {
        {"radio", "NAME", "the radio, if several have messages", .value = &chosen.radio},
        {"no-wait", NULL, "return as soon as the daemon has it", .flag = &chosen.no_wait},
        {"cut", NULL, "cut a text that is too long for the link", .flag = &chosen.may_cut},
        {"cancel", "NUMBER", "instead, take back a message that waits", .value = &chosen.cancel},
        {"retry", "NUMBER", "instead, try an earlier message again", .value = &chosen.retry},
        {"json", NULL, "print the message, for programs", .flag = &chosen.as_json},
        SOCKET_OPTION,
        {0},
    };
    const int first = options_parse(
        argc, argv,
        &(struct usage){"CALLSIGN TEXT... | CALLSIGN -",
                        "Sends a message, and waits until that station confirms it. With -, the "
                        "text is read from standard input.",
                        options});
    if ((chosen.cancel || chosen.retry) && (first < argc || (chosen.cancel && chosen.retry)))
        usage_error("--cancel and --retry take a message's number, and nothing else.");
    if (!chosen.cancel && !chosen.retry && argc - first < 2)
        usage_error("message needs a callsign and a text.");
    return run(&chosen, argv + first);
}
