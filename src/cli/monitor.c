/* loratnc monitor: packets as they pass, in both directions. */
#include "cli/capture.h"
#include "cli/client.h"
#include "cli/commands.h"
#include "cli/members.h"
#include "cli/packet_line.h"
#include "cli/terminal.h"
#include "codec/cursor.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    /* A reload that adds or removes a radio opens the control socket anew. */
    REJOIN_TRIES = 20,
    REJOIN_PAUSE_US = 100000,
};

struct monitor {
    json_t *request;
    int daemon; /* negative while not connected */
    bool refused;
    struct packet_line line;
    bool as_json;
    const char *capture_path;
    FILE *capture;
    long packets_left; /* negative for no limit */
};

static bool capture_failed(const struct monitor *monitor, struct problem *problem)
{
    return problem_set(problem, "cannot write %s: %s.", monitor->capture_path, strerror(errno));
}

static bool take_packet(struct monitor *monitor, const json_t *packet, struct problem *problem)
{
    if (monitor->packets_left > 0)
        monitor->packets_left--;
    if (monitor->capture && !capture_packet(monitor->capture, packet))
        return capture_failed(monitor, problem);
    if (monitor->capture == stdout)
        return true;
    if (monitor->as_json)
        print_json(packet);
    else
        show_packet_line(packet, &monitor->line);
    return (fflush(stdout) == 0 && !ferror(stdout)) ||
           problem_set(problem, "cannot write the output: %s.", strerror(errno));
}

/* Only packets go to stdout. Events that a later daemon may add are passed over. */
static bool take_event(struct monitor *monitor, const json_t *event, struct problem *problem)
{
    const char *kind = text_or(event, "event", "");
    const json_t *packet = json_object_get(event, "packet");
    const char *cause = text_or(event, "problem", NULL);
    if (number_of(event, "missed") > 0)
        complain("missed %s, as the output was not read in time.",
                 words_for_count(number_of(event, "missed"), "packet").text);
    if (packet)
        return take_packet(monitor, packet, problem);
    if (strcmp(kind, "radio") == 0)
        complain("%s is %s%s%s", text_or(event, "radio", "?"), text_or(event, "state", "?"),
                 cause ? ": " : ".", cause ? cause : "");
    return true;
}

static void leave(struct monitor *monitor)
{
    if (monitor->daemon >= 0)
        close(monitor->daemon);
    monitor->daemon = -1;
}

static bool join(struct monitor *monitor, struct problem *problem)
{
    leave(monitor);
    monitor->daemon = daemon_ask(monitor->request, problem);
    json_t *reply = monitor->daemon >= 0 ? daemon_read(monitor->daemon, problem) : NULL;
    const bool joined = reply && reply_is_ok(reply, problem);
    monitor->refused = reply && !joined;
    if (joined) {
        size_t index = 0;
        json_t *name = NULL;
        json_array_foreach (json_object_get(reply, "radios"), index, name)
            if (json_string_length(name) > monitor->line.name_width)
                monitor->line.name_width = json_string_length(name);
        complain("monitoring %s. Ctrl-C ends it.", words_for_member(reply, "radios").text);
    }
    json_decref(reply);
    return joined;
}

static bool rejoin(struct monitor *monitor, struct problem *problem)
{
    for (int tries = 0; tries < REJOIN_TRIES; tries++) {
        if (join(monitor, problem))
            return true;
        if (monitor->refused)
            return false;
        usleep(REJOIN_PAUSE_US);
    }
    return problem_set(problem, "the daemon has stopped.");
}

static bool open_capture(struct monitor *monitor, struct problem *problem)
{
    if (!monitor->capture_path)
        return true;
    monitor->capture =
        strcmp(monitor->capture_path, "-") == 0 ? stdout : fopen(monitor->capture_path, "we");
    return (monitor->capture && capture_start(monitor->capture)) ||
           capture_failed(monitor, problem);
}

/* False once nobody reads the output, as after `| head`: the next packet may be hours away. */
static bool await_event(const struct monitor *monitor)
{
    struct pollfd watched[] = {{.fd = monitor->daemon, .events = POLLIN}, {.fd = STDOUT_FILENO}};
    poll(watched, COUNT_OF(watched), -1);
    return !(watched[1].revents & (POLLERR | POLLHUP));
}

static bool watch(struct monitor *monitor, struct problem *problem)
{
    bool ok = join(monitor, problem) && open_capture(monitor, problem);
    while (ok && monitor->packets_left != 0 && await_event(monitor)) {
        json_t *event = daemon_read(monitor->daemon, problem);
        ok = event ? take_event(monitor, event, problem) : rejoin(monitor, problem);
        json_decref(event);
    }
    return ok;
}

/* Every packet is flushed as it comes, so there is nothing left to save. */
static void on_interrupt(int signal_number)
{
    (void)signal_number;
    _exit(EXIT_SUCCESS);
}

int command_monitor(int argc, char **argv)
{
    struct monitor monitor = {.daemon = -1};
    const char *radio = NULL;
    const char *count = NULL;
    const struct option_row options[] = {
        {"radio", "NAME", "only this radio", .value = &radio},
        {"count", "NUMBER", "stop after so many packets", .value = &count},
        {"hex", NULL, "add the bytes that were on the air", .flag = &monitor.line.shows_hex},
        {"json", NULL, "print one JSON object per packet, for programs", .flag = &monitor.as_json},
        {"pcap", "FILE", "also write a capture for Wireshark; - is stdout",
         .value = &monitor.capture_path},
        SOCKET_OPTION,
        {0},
    };
    options_parse(
        argc, argv,
        &(struct usage){NULL, "Prints one line for each packet, sent or heard.", options});
    monitor.packets_left = count ? option_integer("--count", count, 1, 1000000000) : -1;
    if (monitor.capture_path && strcmp(monitor.capture_path, "-") == 0 &&
        (monitor.as_json || isatty(STDOUT_FILENO)))
        usage_error("--pcap - needs stdout for itself, as a pipe or a file.");
    monitor.request = json_pack("{s:s, s:s*}", "command", "monitor", "radio", radio);
    if (!monitor.request)
        usage_error("a radio's name must be UTF-8.");

    signal(SIGINT, on_interrupt);
    signal(SIGTERM, on_interrupt);
    struct problem problem;
    const bool ok = watch(&monitor, &problem);
    leave(&monitor);
    if (monitor.capture && monitor.capture != stdout)
        fclose(monitor.capture);
    json_decref(monitor.request);
    return ok ? EXIT_SUCCESS : complain("%s", problem.text);
}
