/* loratnc ping: the range test. */
#include "base/clock.h"
#include "cli/client.h"
#include "cli/commands.h"
#include "cli/members.h"
#include "cli/terminal.h"
#include "config/callsign.h"

#include <errno.h>
#include <limits.h>
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

enum {
    USUAL_COUNT = 4,
    INTERVAL_MS = 1000,
    CHECK_INTERVAL_MS = 2000,
    JUST_HEARD_S = 60, /* before the first ping */
};

struct pinger {
    json_t *request;
    bool as_json;
    long sent;
    long answered;
    double started_s;
    double shortest_s;
    double longest_s;
    double total_s;
};

static volatile sig_atomic_t is_interrupted;

static void on_interrupt(int signal)
{
    (void)signal;
    is_interrupted = true;
}

/* The daemon sets the timeout, which is minutes at slow settings. Meanwhile it must stay alive. */
static json_t *await_reply(int daemon, struct problem *problem)
{
    struct pollfd watched = {.fd = daemon, .events = POLLIN};
    while (!is_interrupted && poll(&watched, 1, CHECK_INTERVAL_MS) == 0) {
        json_t *status = daemon_status(problem);
        if (!status)
            return NULL;
        json_decref(status);
    }
    return is_interrupted ? NULL : daemon_read(daemon, problem);
}

static void show_signal(const json_t *reply, const char *where)
{
    const json_t *signal = json_object_get(reply, where);
    show(STYLE_FAINT, "  %s", where);
    if (isnan(number_of(signal, "rssi_dbm")))
        show(STYLE_PLAIN, " not measured");
    else
        show(STYLE_PLAIN, " %4.0f dBm", number_of(signal, "rssi_dbm"));
    if (!isnan(number_of(signal, "snr_db")))
        show(STYLE_PLAIN, " %+5.1f dB", number_of(signal, "snr_db"));
}

static void show_rate(const json_t *rate)
{
    if (!rate)
        return;
    show(STYLE_FAINT, "  works at");
    show(STYLE_PLAIN, " %s", words_for_rate(rate).text);
    if (!isnan(number_of(rate, "margin_db")))
        show(STYLE_PLAIN, ", margin %+.1f dB", number_of(rate, "margin_db"));
}

static void show_reply(const struct pinger *pinger, const json_t *reply)
{
    const double round_trip_s = number_of(reply, "round_trip_s");
    show(STYLE_BOLD, "%s:", text_or(reply, "station", text_or(pinger->request, "to", "?")));
    if (isnan(round_trip_s)) {
        show(STYLE_BAD, " %s", text_or(reply, "error", "no answer"));
    } else {
        show(STYLE_GOOD, " %7s", words_for_duration(round_trip_s).text);
        show_signal(reply, "there");
        show_signal(reply, "here");
        show_rate(json_object_get(reply, "rate"));
    }
    putchar('\n');
}

static void take_reply(struct pinger *pinger, const json_t *reply)
{
    const double round_trip_s = number_of(reply, "round_trip_s");
    pinger->sent++;
    if (!isnan(round_trip_s)) {
        pinger->answered++;
        pinger->total_s += round_trip_s;
        pinger->shortest_s = fmin(pinger->shortest_s, round_trip_s);
        pinger->longest_s = fmax(pinger->longest_s, round_trip_s);
    }
    if (pinger->as_json)
        print_json(reply);
    else
        show_reply(pinger, reply);
}

/* False if it is of no use to go on. */
static bool ping_once(struct pinger *pinger, struct problem *problem)
{
    const int daemon = daemon_ask(pinger->request, problem);
    if (daemon < 0)
        return false;
    json_t *reply = await_reply(daemon, problem);
    close(daemon);
    const bool was_tried = reply && (reply_is_ok(reply, problem) ||
                                     strcmp(text_or(reply, "reason", ""), "no_answer") == 0);
    if (was_tried)
        take_reply(pinger, reply);
    json_decref(reply);
    return was_tried && (fflush(stdout) == 0 ||
                         problem_set(problem, "cannot write the output: %s.", strerror(errno)));
}

/* On a radio that can ping it. NAN if it has not been heard. */
static double last_heard_s(const char *callsign, const char *radio_name)
{
    struct problem no_matter;
    json_t *status = daemon_status(&no_matter), *radio = NULL, *heard = NULL;
    size_t i = 0, j = 0;
    double age_s = NAN;
    json_array_foreach (json_object_get(status, "radios"), i, radio) {
        if (radio_name ? strcasecmp(text_or(radio, "name", ""), radio_name) != 0
                       : strcmp(text_or(radio, "link", ""), "arq") != 0)
            continue;
        json_array_foreach (json_object_get(radio, "heard"), j, heard)
            if (callsign_equal(text_or(heard, "station", ""), callsign))
                age_s = fmin(age_s, number_of(heard, "age_s"));
    }
    json_decref(status);
    return age_s;
}

static int explain_silence(const struct pinger *pinger)
{
    const char *to = text_or(pinger->request, "to", "?");
    const double age_s = last_heard_s(to, text_or(pinger->request, "radio", NULL));
    if (isnan(age_s))
        return complain("%s did not answer. Check its callsign, and that it runs link = \"arq\" "
                        "with the same RF settings, and the same network_key if any.",
                        to);
    if (age_s > clock_now_s() - pinger->started_s + JUST_HEARD_S)
        return complain("%s did not answer, and was last heard %s ago. It is off, or out of range.",
                        to, words_for_duration(age_s).text);
    return complain("%s did not answer. I hear it, but it does not hear me: its last packet came "
                    "%s ago. If it is still on, check the power and antenna here, and the noise "
                    "there.",
                    to, words_for_duration(age_s).text);
}

static int sum_up(const struct pinger *pinger)
{
    if (pinger->answered == 0)
        return explain_silence(pinger);
    if (!pinger->as_json) {
        show(STYLE_PLAIN, "%ld of %ld answered, in %s at best, %s on average and %s at worst.",
             pinger->answered, pinger->sent, words_for_duration(pinger->shortest_s).text,
             words_for_duration(pinger->total_s / (double)pinger->answered).text,
             words_for_duration(pinger->longest_s).text);
        putchar('\n');
    }
    return EXIT_SUCCESS;
}

/* The pause is at least as long as the ping took, which leaves half the channel to others. */
static int ping_all(struct pinger *pinger, long count)
{
    struct problem problem;
    sigaction(SIGINT, &(struct sigaction){.sa_handler = on_interrupt}, NULL);
    while (!is_interrupted) {
        const double before_s = pinger->total_s;
        if (!ping_once(pinger, &problem) && !is_interrupted)
            return complain("%s", problem.text);
        if (is_interrupted || pinger->sent == count)
            break;
        poll(NULL, 0, (int)fmax(INTERVAL_MS, 1000 * (pinger->total_s - before_s)));
    }
    return sum_up(pinger);
}

int command_ping(int argc, char **argv)
{
    struct pinger pinger = {.started_s = clock_now_s(), .shortest_s = INFINITY};
    const char *radio = NULL, *count = NULL;
    const struct option_row options[] = {
        {"radio", "NAME", "the radio, if several have the arq link", .value = &radio},
        {"count", "COUNT", "how many pings; 4 unless given, and 0 for no end", .value = &count,
         .letter = 'c'},
        {"json", NULL, "print each reply of the daemon, for programs", .flag = &pinger.as_json},
        SOCKET_OPTION,
        {0},
    };
    const int first = options_parse(
        argc, argv,
        &(struct usage){"CALLSIGN",
                        "Shows the round trip to an arq station, and the signal at both ends.",
                        options});
    if (argc - first != 1)
        usage_error("ping needs one callsign, such as N0CALL-2.");
    const long wanted = count ? option_integer("--count", count, 0, INT_MAX) : USUAL_COUNT;

    pinger.request =
        json_pack("{s:s, s:s*, s:s}", "command", "ping", "radio", radio, "to", argv[first]);
    const int status = pinger.request ? ping_all(&pinger, wanted > 0 ? wanted : -1)
                                      : complain("the callsign or the radio's name is not UTF-8.");
    json_decref(pinger.request);
    return status;
}
