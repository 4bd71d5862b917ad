/* loratnc history: what the history port has kept, oldest first. */
#include "cli/client.h"
#include "cli/commands.h"
#include "cli/export.h"
#include "cli/members.h"
#include "cli/packet_line.h"
#include "cli/terminal.h"
#include "cli/when.h"

#include <stdio.h>
#include <stdlib.h>

/* One of the daemon's views, and how to print it. */
struct listing {
    const char *view;
    const char *member;
    void (*begin)(void); /* optional; called once the daemon has answered */
    void (*print)(const json_t *item);
};

static void print_line(const json_t *packet)
{
    show_packet_line(packet, &(struct packet_line){.shows_date = true});
}

/* A page at a time, so that neither end holds it all. The count, or -1. */
static long list(json_t *request, struct listing listing, struct problem *problem)
{
    long count = 0;
    json_object_set_new(request, "view", json_string(listing.view));
    do {
        json_t *reply = daemon_request(request, problem), *item = NULL;
        size_t index = 0;
        if (!reply)
            return -1;
        if (listing.begin && count == 0)
            listing.begin();
        json_array_foreach (json_object_get(reply, listing.member), index, item)
            listing.print(item);
        count += (long)index;
        json_object_del(request, "after");
        json_object_set(request, "after", json_object_get(reply, "next"));
        json_decref(reply);
    } while (text_or(request, "after", NULL) && !ferror(stdout));
    return count;
}

static long list_as_gpx(json_t *request, struct problem *problem)
{
    const struct listing stations = {"stations", "stations", gpx_begin, gpx_add_station},
                         positions = {"positions", "packets", NULL, gpx_add_position};
    const long count =
        list(request, stations, problem) < 0 ? -1 : list(request, positions, problem);
    if (count >= 0)
        gpx_end();
    return count;
}

int command_history(int argc, char **argv)
{
    const char *station = NULL, *since = NULL;
    bool as_json = false, as_csv = false, as_gpx = false;
    const struct option_row options[] = {
        {"station", "CALL", "only what this station sent", .value = &station},
        {"since", "WHEN", "such as 2h, 7d, yesterday or \"2026-12-24 18:30\"", .value = &since},
        {"json", NULL, "print one JSON object per packet, for programs", .flag = &as_json},
        {"csv", NULL, "print a table for a spreadsheet", .flag = &as_csv},
        {"gpx", NULL, "print the stations and their tracks, for a map", .flag = &as_gpx},
        SOCKET_OPTION,
        {0},
    };
    options_parse(
        argc, argv,
        &(struct usage){NULL, "Prints the packets that the history port has kept.", options});
    time_t when = 0;
    if (as_json + as_csv + as_gpx > 1)
        usage_error("choose one of --json, --csv and --gpx.");
    if (since && !when_parse(since, time(NULL), &when))
        usage_error("--since takes an age such as 90m, 2h or 7d, today, yesterday, or a date such "
                    "as \"2026-12-24 18:30\", not \"%.60s\".",
                    since);
    json_t *request = json_pack("{s:s, s:s*, s:I}", "command", "history", "station", station,
                                "since", (json_int_t)when);
    if (!request || (station && !json_object_get(request, "station")))
        usage_error("a callsign must be UTF-8.");

    struct problem problem;
    const struct listing packets = {"packets", "packets", as_csv ? csv_begin : NULL,
                                    as_csv    ? csv_add_packet
                                    : as_json ? print_json
                                              : print_line};
    const long count = as_gpx ? list_as_gpx(request, &problem) : list(request, packets, &problem);
    json_decref(request);
    if (count == 0 && !as_json)
        complain("the history has no such %s.", as_gpx ? "positions" : "packets");
    return count < 0 ? complain("%s", problem.text) : EXIT_SUCCESS;
}
