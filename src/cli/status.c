/* loratnc status: the station at a glance. */
#include "base/json.h"
#include "base/text.h"
#include "cli/client.h"
#include "cli/commands.h"
#include "cli/members.h"
#include "cli/sheet.h"

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    USUAL_ROW_LIMIT = 10,
    LATE_ANSWER_S = 3,
    IDLE_PEER_S = 30,
};

static bool is_among(const char *key, const char *const *names)
{
    while (*names && strcmp(*names, key) != 0)
        names++;
    return *names != NULL;
}

/*
 * What links and ports add needs no code here: every member that is not in `shown` gets a row.
 * Counts whose names are too long for a label share one.
 */
static void show_other_members(json_t *object, const char *const *shown, size_t row_limit)
{
    const char *key = NULL;
    json_t *value = NULL, *counts = json_object();
    json_object_foreach (object, key, value) {
        if (is_among(key, shown))
            continue;
        if (json_is_integer(value) && !sheet_label_fits(words_for_key(key).text))
            json_object_set(counts, key, value);
        else
            sheet_member(key, value, row_limit);
    }
    sheet_member("counts", counts, 0);
    json_decref(counts);
}

static void show_device(const json_t *radio)
{
    sheet_label("device");
    show(STYLE_PLAIN, "%s", text_or(radio, "device", "?"));
    if (text_or(radio, "board", NULL))
        show(STYLE_PLAIN, ", board %s", text_or(radio, "board", ""));
    if (number_of(radio, "baud") > 0)
        show(STYLE_PLAIN, ", %.0f baud", number_of(radio, "baud"));
    if (text_or(radio, "firmware", NULL))
        show(STYLE_PLAIN, ", %s%s", number_of(radio, "baud") > 0 ? "firmware " : "",
             text_or(radio, "firmware", ""));
    if (json_is_true(json_object_get(radio, "carrier_sense")))
        show(STYLE_PLAIN, ", carrier sense");
    putchar('\n');
}

static void show_limits(const json_t *radio)
{
    if (!isnan(number_of(radio, "max_power_dbm")))
        sheet_row("", STYLE_PLAIN, "it gives at most %s, less than the configured power",
                  words_for_member(radio, "max_power_dbm").text);
    if (text_or(radio, "payload_remedy", NULL))
        sheet_row("", STYLE_BAD, "it takes only %.0f bytes a packet. %s",
                  number_of(radio, "max_payload_bytes"), text_or(radio, "payload_remedy", ""));
}

static void show_rf(const char *label, const json_t *rf, bool sends)
{
    if (!json_is_object(rf))
        return;
    const double frequency_hz = number_of(rf, "frequency_hz");
    sheet_label(label);
    show(STYLE_PLAIN, "%.*f MHz, SF%.0f, %g kHz, 4:%.0f", fmod(frequency_hz, 1000) == 0 ? 3 : 4,
         frequency_hz / 1e6, number_of(rf, "spreading_factor"), number_of(rf, "bandwidth_hz") / 1e3,
         number_of(rf, "coding_rate"));
    if (sends)
        show(STYLE_PLAIN, ", %s", words_for_member(rf, "power_dbm").text);
    show(STYLE_PLAIN, ", sync word 0x%02X",
         (unsigned)json_integer_value(json_object_get(rf, "sync_word")));
    if (json_is_true(json_object_get(rf, "invert_iq")))
        show(STYLE_PLAIN, ", IQ inverted");
    if (json_is_true(json_object_get(rf, "implicit_header")))
        show(STYLE_PLAIN, ", implicit header");
    if (json_is_false(json_object_get(rf, "crc")))
        show(STYLE_PLAIN, ", no CRC");
    putchar('\n');
}

static void show_plan(const json_t *radio)
{
    const json_t *send = json_object_get(radio, "send_rf");
    const json_t *listen = json_object_get(radio, "listen_rf");
    const char *const telling[] = {"frequency_hz", "spreading_factor", "bandwidth_hz",
                                   "invert_iq",    "coding_rate",      NULL};
    bool is_simplex = true;
    for (const char *const *key = telling; *key; key++)
        is_simplex =
            is_simplex && json_equal(json_object_get(send, *key), json_object_get(listen, *key));
    show_rf(is_simplex ? "channel" : "sends on", send, true);
    if (!is_simplex)
        show_rf("listens on", listen, false);
}

static void show_traffic(const char *label, const json_t *counters, const char *bytes_key)
{
    sheet_row(label, STYLE_PLAIN, "%s, %s",
              words_for_count(number_of(counters, label), "packet").text,
              words_for_count(number_of(counters, bytes_key), "byte").text);
}

static void show_reasons(const char *label, json_t *counts)
{
    char list[WORDS_SIZE] = "";
    const char *reason = NULL;
    json_t *count = NULL;
    json_object_foreach (counts, reason, count)
        if (json_number_value(count) > 0)
            text_append(list, sizeof list, "%s%.0f %s", *list ? ", " : "", json_number_value(count),
                        reason);
    sheet_row(label, STYLE_PLAIN, "%s", *list ? list : "nothing");
}

static void show_queue(const json_t *queue)
{
    const json_t *places = json_object_get(queue, "places"); /* an older daemon has none */
    const double frames = number_of(queue, "length") + number_of(queue, "overflow");
    sheet_label("queue");
    show(STYLE_PLAIN, "%.0f of %.0f", number_of(queue, places ? "places" : "length"),
         number_of(queue, "limit"));
    if (json_is_true(json_object_get(queue, "full")))
        show(STYLE_BAD, ", full");
    if (places && frames != json_number_value(places))
        show(STYLE_PLAIN, " (%.0f frame%s)", frames, frames == 1 ? "" : "s");
    putchar('\n');
}

static void show_airtime(const json_t *airtime)
{
    const double duty_cycle_percent = number_of(airtime, "duty_cycle_percent");
    sheet_label("airtime");
    show(STYLE_PLAIN, "%s in the last hour (%s",
         words_for_duration(number_of(airtime, "last_hour_s")).text,
         words_for_member(airtime, "last_hour_percent").text);
    if (duty_cycle_percent > 0 && duty_cycle_percent < 100)
        show(STYLE_PLAIN, ", limit %g%%", duty_cycle_percent);
    show(STYLE_PLAIN, "), %s in all", words_for_duration(number_of(airtime, "total_s")).text);
    putchar('\n');
    if (json_is_true(json_object_get(airtime, "waiting")))
        sheet_row("", STYLE_BAD, "the duty cycle is holding packets back");
    if (number_of(airtime, "wait_s") > 0)
        sheet_row("", STYLE_BAD, "it is used up, and has room again in %s",
                  words_for_member(airtime, "wait_s").text);
    if (json_is_true(json_object_get(airtime, "paced")))
        sheet_row("", STYLE_BAD, "spread over the hour for want of a record: see the log");
}

static void show_heading(const json_t *part, const char *description)
{
    const char *state = text_or(part, "state", NULL);
    putchar('\n');
    show(STYLE_BOLD, "%s", text_or(part, "name", "?"));
    show(STYLE_PLAIN, ": %s", description);
    if (state) {
        show(STYLE_PLAIN, ", ");
        show(strcmp(state, "down") == 0 ? STYLE_BAD : STYLE_GOOD, "%s", state);
    }
    putchar('\n');
    sheet_member("problem", json_object_get(part, "problem"), 0);
}

/* "connected" alone would hide a peer that has long been silent. */
static json_t *state_in_words(const json_t *peer)
{
    const char *state = text_or(peer, "state", "?");
    if (number_of(peer, "unanswered_s") >= LATE_ANSWER_S)
        return json_sprintf("%s, no answer for %s", state,
                            words_for_member(peer, "unanswered_s").text);
    if (number_of(peer, "age_s") >= IDLE_PEER_S)
        return json_sprintf("%s, heard %s", state, words_for_member(peer, "age_s").text);
    return json_string(state);
}

/* The few members of a peer that fit on a line. */
static json_t *peer_row(const json_t *peer)
{
    const double retries_percent = number_of(peer, "recent_retries_percent");
    const bool is_idle = !(number_of(peer, "age_s") < IDLE_PEER_S);
    return json_pack(
        "{sO* so so sO* sO* sO* sO* sO* so}", "station", json_object_get(peer, "station"), "state",
        state_in_words(peer), "rate", json_shown_text(words_for_rate(peer).text), "margin_db",
        json_object_get(peer, "margin_db"), "rssi_dbm", json_object_get(peer, "rssi_dbm"), "snr_db",
        json_object_get(peer, "snr_db"), "out_bytes_s", json_object_get(peer, "send_bytes_s"),
        "in_bytes_s", json_object_get(peer, "receive_bytes_s"), "retries_percent",
        json_measured(is_idle ? retries_percent : fmax(retries_percent, 0)));
}

/* A signal gets an age of its own only if it is older than the last packet. */
static json_t *heard_row(const json_t *station)
{
    json_t *row = json_deep_copy(station);
    const json_t *signal = json_object_get(station, "signal");
    char remark[WORDS_SIZE] = "";
    if (json_is_true(json_object_get(signal, "downlink")))
        text_format(remark, sizeof remark, "the i-gate's: %s, %s",
                    words_for_member(signal, "rssi_dbm").text,
                    words_for_member(signal, "snr_db").text);
    else if (number_of(signal, "age_s") > number_of(station, "age_s") + 1)
        text_format(remark, sizeof remark, "from %s", words_for_member(signal, "age_s").text);
    json_object_set_new(row, "signal", json_shown_text(remark));
    return row;
}

static json_t *connection_row(const json_t *connection)
{
    return json_pack("{sO* sO* sO* sO* sO* sO*}", "local", json_object_get(connection, "local"),
                     "remote", json_object_get(connection, "remote"), "state",
                     json_object_get(connection, "state"), "out_bytes",
                     json_object_get(connection, "sent_bytes"), "in_bytes",
                     json_object_get(connection, "received_bytes"), "retries",
                     json_object_get(connection, "retries"));
}

static json_t *connection_rates_row(const json_t *connection)
{
    return json_pack("{sO* sO* sO* sO* sO*}", "local", json_object_get(connection, "local"),
                     "remote", json_object_get(connection, "remote"), "out_bytes_s",
                     json_object_get(connection, "send_bytes_s"), "in_bytes_s",
                     json_object_get(connection, "receive_bytes_s"), "retries_percent",
                     json_object_get(connection, "recent_retries_percent"));
}

static void show_list(const char *label, const json_t *list, json_t *(*row_of)(const json_t *entry),
                      size_t row_limit)
{
    json_t *rows = json_array(), *entry = NULL;
    size_t index = 0;
    json_array_foreach (list, index, entry)
        json_array_append_new(rows, row_of(entry));
    sheet_member(label, rows, row_limit);
    json_decref(rows);
}

static void show_network_key(const json_t *radio)
{
    const json_t *mismatches = json_object_get(radio, "key_mismatches");
    const bool has_key = json_is_true(json_object_get(radio, "authenticated"));
    if (!has_key && json_array_size(mismatches) == 0)
        return;
    sheet_label("key");
    show(STYLE_PLAIN, has_key ? "set" : "none");
    for (size_t i = 0; i < json_array_size(mismatches); i++) {
        const json_t *each = json_array_get(mismatches, i);
        const char *key = text_or(each, "key", "");
        show(STYLE_BAD, "%s %s has %s", i == 0 ? ";" : ",", text_or(each, "station", "?"),
             strcmp(key, "wrong") == 0     ? "another"
             : strcmp(key, "missing") == 0 ? "none"
                                           : "one");
    }
    putchar('\n');
}

static void show_radio(json_t *radio, size_t row_limit)
{
    /* clang-format off */
    static const char *const shown[] = {
        "name", "driver", "link", "device", "board", "state", "problem", "firmware", "baud",
        "carrier_sense", "max_power_dbm", "max_payload_bytes", "payload_remedy", "outages", "rf",
        "down_s", "send_rf", "listen_rf", "adaptive", "counters", "drops", "queue", "airtime",
        "heard", "peers", "arq", "authenticated", "key_mismatches", NULL};
    /* clang-format on */
    const json_t *counters = json_object_get(radio, "counters");
    char description[WORDS_SIZE];
    text_format(description, sizeof description, "%s radio on %s", text_or(radio, "link", "?"),
                text_or(radio, "driver", "?"));
    show_heading(radio, description);
    sheet_member("down_for_s", json_object_get(radio, "down_s"), 0);
    show_device(radio);
    show_limits(radio);
    if (number_of(radio, "outages") > 0)
        sheet_member("outages", json_object_get(radio, "outages"), 0);
    show_plan(radio);
    if (json_is_true(json_object_get(radio, "adaptive")))
        sheet_row("", STYLE_PLAIN, "that is the calling rate; each peer's follows its path");
    show_traffic("sent", counters, "sent_bytes");
    show_traffic("received", counters, "received_bytes");
    show_reasons("dropped", json_object_get(radio, "drops"));
    if (json_is_object(json_object_get(radio, "send_rf"))) {
        show_queue(json_object_get(radio, "queue"));
        show_airtime(json_object_get(radio, "airtime"));
    }
    show_network_key(radio);
    show_list("heard", json_object_get(radio, "heard"), heard_row, row_limit);
    show_other_members(radio, shown, row_limit);
    show_list("peers", json_object_get(radio, "peers"), peer_row, row_limit);
}

static void show_clients(const json_t *port)
{
    if (isnan(number_of(port, "clients")))
        return;
    sheet_label("clients");
    show(STYLE_PLAIN, "%.0f", number_of(port, "clients"));
    if (number_of(port, "refused_clients") > 0)
        show(STYLE_BAD, ", %.0f refused", number_of(port, "refused_clients"));
    if (number_of(port, "lost_writes") > 0)
        show(STYLE_BAD, ", %s lost to slow readers",
             words_for_count(number_of(port, "lost_writes"), "write").text);
    putchar('\n');
}

static void show_port(json_t *port, size_t row_limit)
{
    static const char *const shown[] = {"name",         "type",    "radios",          "state",
                                        "problem",      "clients", "refused_clients", "lost_writes",
                                        "not_repeated", "refused", "connections",     NULL};
    const struct words radios = words_for_member(port, "radios");
    char description[2 * WORDS_SIZE];
    text_format(description, sizeof description, "%s port%s%s", text_or(port, "type", "?"),
                *radios.text ? " for " : "", radios.text);
    show_heading(port, description);
    show_other_members(port, shown, row_limit);
    if (json_object_get(port, "not_repeated"))
        show_reasons("not repeated", json_object_get(port, "not_repeated"));
    if (json_object_get(port, "refused"))
        show_reasons("refused", json_object_get(port, "refused"));
    show_clients(port);
    const json_t *connections = json_object_get(port, "connections");
    show_list("connections", connections, connection_row, row_limit);
    show_list("last 10 s", connections, connection_rates_row, row_limit);
}

static json_t *file_row(const json_t *file)
{
    return json_pack(
        "{sO* sO* sO* sO* sO* sO*}", "to", json_object_get(file, "to"), "state",
        json_object_get(file, "state"), "size_bytes", json_object_get(file, "size_bytes"),
        "sent_bytes", json_object_get(file, "sent_bytes"), "rate_bytes_s",
        json_object_get(file, "rate_bytes_s"), "left_s", json_object_get(file, "left_s"));
}

static void show_messages(const json_t *messages)
{
    const double unread = number_of(messages, "unread"), waiting = number_of(messages, "waiting");
    const double not_kept = number_of(messages, "not_kept");
    if (unread > 0) {
        show(STYLE_BOLD, "%s", words_for_count(unread, "unread message").text);
        puts(": see loratnc inbox");
    }
    if (waiting > 0)
        printf("%s not confirmed yet: see loratnc inbox --all\n",
               words_for_count(waiting, "outgoing message").text);
    if (not_kept > 0) {
        show(STYLE_BAD, "%s could not be stored", words_for_count(not_kept, "message").text);
        puts(": the log says why");
    }
}

static void show_station(const json_t *status, size_t row_limit)
{
    const json_t *station = json_object_get(status, "station");
    show(STYLE_BOLD, "%s", text_or(station, "callsign", "This station"));
    if (!isnan(number_of(station, "latitude_deg")))
        show(STYLE_PLAIN, " at %s, %s", words_for_member(station, "latitude_deg").text,
             words_for_member(station, "longitude_deg").text);
    show(STYLE_PLAIN, ": loratncd %s, running for %s", text_or(status, "version", "?"),
         words_for_member(status, "uptime_s").text);
    putchar('\n');
    show_messages(json_object_get(status, "messages"));
    show_list("sending files", json_object_get(json_object_get(status, "files"), "sending"),
              file_row, row_limit);

    size_t index = 0;
    json_t *part = NULL;
    json_array_foreach (json_object_get(status, "radios"), index, part)
        show_radio(part, row_limit);
    /* Whoever reads this has already found the control socket. */
    json_array_foreach (json_object_get(status, "ports"), index, part)
        if (strcmp(text_or(part, "type", ""), "control") != 0)
            show_port(part, row_limit);
}

int command_status(int argc, char **argv)
{
    bool as_json = false;
    bool all = false;
    const struct option_row options[] = {
        {"all", NULL, "list every station, not only the ten latest", .flag = &all},
        {"json", NULL, "print one JSON object, for programs", .flag = &as_json},
        SOCKET_OPTION,
        {0},
    };
    options_parse(
        argc, argv,
        &(struct usage){NULL, "Shows the radios, the stations heard and the ports.", options});

    struct problem problem;
    json_t *status = daemon_status(&problem);
    if (!status)
        return complain("%s", problem.text);
    if (as_json)
        print_json(status);
    else
        show_station(status, all ? SIZE_MAX : USUAL_ROW_LIMIT);
    json_decref(status);
    return EXIT_SUCCESS;
}
