/* loratnc send: one text or frame to the air. */
#include "base/text.h"
#include "cli/client.h"
#include "cli/commands.h"
#include "cli/members.h"
#include "cli/terminal.h"
#include "port/control/request.h"

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    CHECK_INTERVAL_MS = 2000,
};

struct send_options {
    const char *radio;
    const char *to;
    bool as_hex;
    bool no_wait;
    bool as_json;
};

static json_t *request_for(const struct send_options *options, char *const *words,
                           struct problem *problem)
{
    char text[3 * REQUEST_MAX_FRAME + 1] = ""; /* room for hex with spaces */
    for (size_t i = 0; words[i]; i++) {
        if (!text_append(text, sizeof text, "%s%s", i > 0 ? " " : "", words[i])) {
            problem_set(problem, "send takes at most %d bytes. Shorten it.", REQUEST_MAX_FRAME);
            return NULL;
        }
    }
    json_t *request =
        json_pack("{s:s, s:s*, s:s*, s:s, s:b}", "command", "send", "radio", options->radio, "to",
                  options->to, options->as_hex ? "hex" : "text", text, "wait", !options->no_wait);
    if (!request)
        problem_set(problem,
                    "the text or a name is not UTF-8. Other bytes can go as a frame, with --hex.");
    return request;
}

static bool is_held_by_duty_cycle(const json_t *status, const char *radio_name)
{
    size_t index = 0;
    json_t *radio = NULL;
    json_array_foreach (json_object_get(status, "radios"), index, radio)
        if ((!radio_name || strcasecmp(radio_name, text_or(radio, "name", "")) == 0) &&
            json_is_true(json_object_get(json_object_get(radio, "airtime"), "waiting")))
            return true;
    return false;
}

/* A frame may rightly wait for an hour, so only the status can tell that from a stuck daemon. */
static bool await_message(int daemon, const char *radio_name, struct problem *problem)
{
    struct pollfd watched = {.fd = daemon, .events = POLLIN};
    bool explained = false;
    while (poll(&watched, 1, CHECK_INTERVAL_MS) == 0) {
        json_t *status = daemon_status(problem);
        if (!status)
            return poll(&watched, 1, 0) > 0 ||
                   problem_set(problem, "%s The frame may still go out.", problem->text);
        if (!explained && is_held_by_duty_cycle(status, radio_name)) {
            complain("the duty cycle is used up, so the frame has to wait.");
            explained = true;
        }
        json_decref(status);
    }
    return true;
}

static json_t *await_reply(int daemon, const char *radio_name, struct problem *problem)
{
    while (await_message(daemon, radio_name, problem)) {
        json_t *message = daemon_read(daemon, problem);
        if (!json_object_get(message, "event"))
            return message;
        if (strcmp(text_or(message, "state", ""), "down") == 0)
            complain("%s is down, so the frame has to wait: %s",
                     text_or(message, "radio", "the radio"),
                     text_or(message, "problem", "it is still starting."));
        json_decref(message);
    }
    return NULL;
}

static int send_request(const json_t *request, const struct send_options *options)
{
    struct problem problem;
    const int daemon = daemon_ask(request, &problem);
    if (daemon < 0)
        return complain("%s", problem.text);
    json_t *reply = await_reply(daemon, options->radio, &problem);
    close(daemon);

    const bool ok = reply && reply_is_ok(reply, &problem);
    if (reply && options->as_json) {
        print_json(reply);
    } else if (ok) {
        show(STYLE_PLAIN, "%s on %s", text_or(reply, "state", "?"), text_or(reply, "radio", "?"));
        putchar('\n');
    }
    json_decref(reply);
    return ok ? EXIT_SUCCESS : complain("%s", problem.text);
}

int command_send(int argc, char **argv)
{
    struct send_options chosen = {0};
    const struct option_row options[] = {
        {"radio", "NAME", "the radio, if several can send", .value = &chosen.radio},
        {"to", "ADDRESS", "a node or callsign, as the radio's link spells it", .value = &chosen.to},
        {"hex", NULL, "TEXT is a whole frame, in hexadecimal", .flag = &chosen.as_hex},
        {"no-wait", NULL, "return as soon as it is queued", .flag = &chosen.no_wait},
        {"json", NULL, "print the daemon's reply, for programs", .flag = &chosen.as_json},
        SOCKET_OPTION,
        {0},
    };
    const int first = options_parse(
        argc, argv,
        &(struct usage){
            "TEXT...",
            "Transmits TEXT, and waits until it has left the antenna or, on arq, has arrived.",
            options});
    if (first == argc)
        usage_error("send needs the text to send.");

    struct problem problem;
    json_t *request = request_for(&chosen, argv + first, &problem);
    const int status = request ? send_request(request, &chosen) : complain("%s", problem.text);
    json_decref(request);
    return status;
}
