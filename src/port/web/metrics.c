#include "port/web/metrics.h"

#include "radio/queue.h"

#include <stdbool.h>
#include <string.h>

struct metric {
    const char *name; /* NULL ends the table; "_total" makes it a counter */
    const char *path; /* to its value, as in "queue.length"; a missing or null one has no sample */
    const char *help;
    double scale;          /* if not 1 */
    const char *equals;    /* for a text: the value that counts as 1 */
    const char *each;      /* for an object: the label that its keys go in */
    const char *labels[3]; /* members that go in labels; with no `path`, the value is 1 */
};

/* clang-format off */
static const struct metric station_metrics[] = {
    {"build_info", .help = "The daemon's version.", .labels = {"version"}},
    {"uptime_seconds", "uptime_s", .help = "Time since the daemon started."},
    {"files_sending", "files.sending", .help = "Files that are on their way out."},
    {"files_sent_total", "files.sent", .help = "Files that another station has whole."},
    {"files_failed_total", "files.failed", .help = "Files that were refused or given up."},
    {"messages_unread", "messages.unread", .help = "Messages that nobody has read."},
    {"messages_waiting", "messages.waiting", .help = "Outgoing messages not confirmed yet."},
    {"messages_received_total", "messages.received", .help = "Messages that came and were kept."},
    {"messages_not_kept_total", "messages.not_kept", .help = "Arrivals that could not be stored."},
    {"messages_confirmed_total", "messages.confirmed", .help = "Outgoing messages confirmed."},
    {"messages_failed_total", "messages.failed", .help = "Outgoing messages given up."},
    {0},
};

static const struct metric radio_metrics[] = {
    {"radio_info", .help = "The radio's driver and link.", .labels = {"driver", "link"}},
    {"radio_up", "state", .help = "Whether the modem is working.", .equals = "up"},
    {"radio_outages_total", "outages", .help = "Times that the modem went down."},
    {"radio_frequency_hertz", "rf.frequency_hz", .help = "The frequency in force."},
    {"radio_bandwidth_hertz", "rf.bandwidth_hz", .help = "The bandwidth in force."},
    {"radio_spreading_factor", "rf.spreading_factor", .help = "The spreading factor in force."},
    {"radio_power_dbm", "rf.power_dbm", .help = "The transmit power in force."},
    {"sent_packets_total", "counters.sent", .help = "Packets that left the antenna."},
    {"sent_bytes_total", "counters.sent_bytes", .help = "Bytes in the packets sent."},
    {"received_packets_total", "counters.received", .help = "Packets heard."},
    {"received_bytes_total", "counters.received_bytes", .help = "Bytes in the packets heard."},
    {"dropped_total", "drops",
     .help = "Frames and packets that went no further.", .each = "reason"},
    {"queue_packets", "queue.length", .help = "Packets that wait to be sent."},
    {"queue_limit_packets", "queue.limit", .help = "Packets that the queue can hold."},
    {"queue_used_ratio", "queue.places",
     .help = "Share of the queue that is taken.", .scale = 1.0 / QUEUE_LIMIT},
    {"queue_full", "queue.full", .help = "Whether the queue is full, by frames or by bytes."},
    {"queue_overflow_packets", "queue.overflow", .help = "Packets that wait beyond its limit."},
    {"airtime_seconds_total", "airtime.total_s", .help = "Time spent transmitting."},
    {"airtime_last_hour_ratio", "airtime.last_hour_percent",
     .help = "Share of the last hour spent transmitting.", .scale = 0.01},
    {"duty_cycle_limit_ratio", "airtime.duty_cycle_percent",
     .help = "Share of an hour that the radio may transmit.", .scale = 0.01},
    {"duty_cycle_waiting", "airtime.waiting",
     .help = "Whether the duty cycle holds a packet back."},
    {"duty_cycle_paced", "airtime.paced",
     .help = "Whether airtime is spread out, for want of a record of the last hour."},
    {"duty_cycle_wait_seconds", "airtime.wait_s",
     .help = "Time until the duty cycle has room for a packet."},
    {"heard_stations", "heard", .help = "Stations in the heard list."},
    {"last_rssi_dbm", "heard.signal.rssi_dbm", .help = "Signal strength of the station heard last."},
    {"last_snr_db", "heard.signal.snr_db", .help = "Signal-to-noise ratio of the station heard last."},
    {"last_signal_age_seconds", "heard.signal.age_s", .help = "Time since those were measured."},
    {"noise_floor_dbm", "noise_floor_dbm", .help = "Signal strength between packets."},
    {"radio_send_frequency_hertz", "send_rf.frequency_hz",
     .help = "The frequency that it sends on."},
    {"radio_listen_frequency_hertz", "listen_rf.frequency_hz",
     .help = "The frequency that it listens on."},
    {"radio_max_payload_bytes", "max_payload_bytes",
     .help = "The longest packet that the modem takes."},
    {"radio_carrier_sense", "carrier_sense", .help = "Whether the modem senses a carrier."},
    {"reservation_slots", "reservation.slots", .help = "Time slots that the i-gate has to give."},
    {"reservation_held_slots", "reservation.held_slots", .help = "Time slots that devices hold."},
    {"reservation_holding", "reservation.state", .help = "Whether this device holds a time slot.",
     .equals = "holding"},
    {"arq_authenticated", "authenticated", .help = "Whether the radio has a network key."},
    {"arq_key_mismatches", "key_mismatches", .help = "Stations heard in the last hour whose network key differs."},
    {"arq_peers", "peers", .help = "Stations that the arq link knows of."},
    {"arq_silent_peers", "arq.silent_peers", .help = "Those whose last answer did not come."},
    {"arq_sent_bytes_total", "arq.sent_bytes", .help = "Bytes that peers have acknowledged."},
    {"arq_received_bytes_total", "arq.received_bytes", .help = "Bytes that have come from peers."},
    {"arq_sent_packets_total", "arq.packets", .help = "Data packets sent to peers."},
    {"arq_retries_total", "arq.retries", .help = "Data packets that were sent again."},
    {"arq_timeouts_total", "arq.timeouts", .help = "Times that a peer did not answer."},
    {"arq_undelivered_frames_total", "arq.undelivered", .help = "Frames that were given up."},
    {0},
};

/* Of each connected peer of an adaptive radio. Only these have a label from the air. */
static const struct metric peer_metrics[] = {
    {"arq_peer_spreading_factor", "spreading_factor", .help = "Of the rate that the pair works at.",
     .labels = {"station"}},
    {"arq_peer_bandwidth_hertz", "bandwidth_khz", .help = "Of the rate that the pair works at.",
     .scale = 1000, .labels = {"station"}},
    {"arq_peer_margin_db", "margin_db", .help = "SNR above the least that its rate needs.",
     .labels = {"station"}},
    {0},
};

static const struct metric port_metrics[] = {
    {"port_info", .help = "The port's type.", .labels = {"type"}},
    {"port_up", "state",
     .help = "Whether the port has its server or its interface.", .equals = "up"},
    {"port_clients", "clients", .help = "Clients that are attached."},
    {"port_refused_clients_total", "refused_clients", .help = "Clients turned away."},
    {"port_lost_writes_total", "lost_writes", .help = "Frames that a slow client missed."},
    {"web_sessions", "sessions", .help = "Browsers and scripts that are logged in."},
    {"web_wrong_passwords_total", "wrong_passwords", .help = "Logins that failed."},
    {"history_stored_packets_total", "stored_packets",
     .help = "Packets that the history has stored."},
    {"history_lost_packets_total", "lost_packets", .help = "Packets that it could not store."},
    {"history_size_bytes", "size_bytes", .help = "What the store uses."},
    {"history_oldest_age_seconds", "oldest_age_s", .help = "How far back the history goes."},
    {"agwpe_connections", "connections", .help = "AX.25 connections that exist."},
    {"agwpe_connections_made_total", "connections_made",
     .help = "AX.25 connections that were made."},
    {"agwpe_connections_failed_total", "connections_failed",
     .help = "AX.25 connections that failed."},
    {"agwpe_refused_requests_total", "refused_requests",
     .help = "Requests that could not be served."},
    {"ip_sent_datagrams_total", "to_air.datagrams", .help = "Datagrams given to the radio."},
    {"ip_sent_bytes_total", "to_air.bytes", .help = "Bytes in the datagrams sent."},
    {"ip_received_datagrams_total", "from_air.datagrams",
     .help = "Datagrams that came from the air."},
    {"ip_received_bytes_total", "from_air.bytes", .help = "Bytes in the datagrams received."},
    {"ip_queue_bytes", "queued_bytes", .help = "Bytes that wait to be sent."},
    {"ip_replaced_acks_total", "acks_replaced", .help = "TCP acks that a later one replaced."},
    {"ip_dropped_resends_total", "resends_dropped",
     .help = "Resent segments that were still queued."},
    {"ip_dropped_chatter_total", "chatter_dropped",
     .help = "The kernel's chatter, kept off the air."},
    {"digipeater_repeating", "repeating", .help = "Whether it repeats, and does not stand by."},
    {"digipeater_repeated_total", "repeated", .help = "Packets that it repeated."},
    {"digipeater_not_repeated_total", "not_repeated",
     .help = "Packets that it left.", .each = "reason"},
    {"files_received_total", "received_files", .help = "Files that came whole."},
    {"files_received_bytes_total", "received_bytes", .help = "Bytes in those files."},
    {"files_refused_total", "refused", .help = "Files that were not taken.", .each = "reason"},
    {"files_receiving", "receiving", .help = "Files that are coming."},
    {"files_stored_bytes", "stored_bytes", .help = "Bytes in the port's directory."},
    {"files_limit_bytes", "max_total_bytes", .help = "The most that it may hold."},
    {"igate_to_server_total", "to_server.gated", .help = "Packets passed to APRS-IS."},
    {"igate_from_clients_total", "from_clients", .help = "Clients' packets passed to APRS-IS."},
    {"igate_lost_total", "to_server.server_down", .help = "Packets that found APRS-IS down."},
    {"igate_to_air_total", "to_air.gated", .help = "Packets passed from APRS-IS to the air."},
    {0},
};
/* clang-format on */

/* The station itself, or one of its radios or ports. */
struct subject {
    json_t *status;
    const char *label; /* that its name goes in, or NULL */
};

/* A step into an array goes through its first element. */
static json_t *follow(json_t *value, const char *path)
{
    while (*path) {
        const size_t length = strcspn(path, ".");
        if (json_is_array(value))
            value = json_array_get(value, 0);
        value = json_object_getn(value, path, length);
        path += length + (path[length] == '.');
    }
    return value;
}

static double number_of(const struct metric *metric, const json_t *value)
{
    if (metric->equals && json_is_string(value))
        return strcmp(json_string_value(value), metric->equals) == 0;
    if (json_is_boolean(value))
        return json_is_true(value);
    if (json_is_array(value))
        return (double)json_array_size(value);
    return json_number_value(value) * (metric->scale > 0 ? metric->scale : 1);
}

static void write_label(const char *name, const char *value, bool *is_first, FILE *out)
{
    if (!name || !value)
        return;
    fprintf(out, "%c%s=\"", *is_first ? '{' : ',', name);
    for (; *value; value++)
        fprintf(out, "%s%c", *value == '"' || *value == '\\' ? "\\" : "", *value);
    fputc('"', out);
    *is_first = false;
}

static void write_sample(const struct metric *metric, struct subject subject, const char *key,
                         double number, FILE *out)
{
    bool is_first = true;
    fprintf(out, "loratnc_%s", metric->name);
    write_label(subject.label, json_string_value(follow(subject.status, "name")), &is_first, out);
    for (const char *const *label = metric->labels; *label; label++)
        write_label(*label, json_string_value(follow(subject.status, *label)), &is_first, out);
    write_label(metric->each, key, &is_first, out);
    fprintf(out, "%s %.14g\n", is_first ? "" : "}", number);
}

static void write_samples(const struct metric *metric, struct subject subject, FILE *out)
{
    if (!metric->path) {
        write_sample(metric, subject, NULL, 1, out);
        return;
    }
    json_t *value = follow(subject.status, metric->path);
    if (metric->each) {
        const char *key = NULL;
        json_t *member = NULL;
        json_object_foreach (value, key, member) {
            write_sample(metric, subject, key, number_of(metric, member), out);
        }
    } else if (value && !json_is_null(value)) {
        write_sample(metric, subject, NULL, number_of(metric, value), out);
    }
}

/* `subjects` is an array, or with no `label` the one subject. */
static void write_metrics(const struct metric *metric, json_t *subjects, const char *label,
                          FILE *out)
{
    for (; metric->name; metric++) {
        fprintf(out, "# HELP loratnc_%s %s\n# TYPE loratnc_%s %s\n", metric->name, metric->help,
                metric->name, strstr(metric->name, "_total") ? "counter" : "gauge");
        if (!label)
            write_samples(metric, (struct subject){subjects, NULL}, out);
        for (size_t i = 0; i < json_array_size(subjects); i++)
            write_samples(metric, (struct subject){json_array_get(subjects, i), label}, out);
    }
}

/* Each gets the name of its radio. */
static json_t *adaptive_peers(json_t *radios)
{
    json_t *peers = json_array(), *radio = NULL, *peer = NULL;
    size_t i = 0, j = 0;
    json_array_foreach (radios, i, radio) {
        json_array_foreach (json_object_get(radio, "peers"), j, peer) {
            if (!json_is_true(follow(radio, "adaptive")) ||
                strcmp(json_string_value(follow(peer, "state")), "connected") != 0)
                continue;
            json_object_set(peer, "name", follow(radio, "name"));
            json_array_append(peers, peer);
        }
    }
    return peers;
}

void metrics_write(json_t *status, FILE *out)
{
    write_metrics(station_metrics, status, NULL, out);
    write_metrics(radio_metrics, json_object_get(status, "radios"), "radio", out);
    write_metrics(port_metrics, json_object_get(status, "ports"), "port", out);
    json_t *peers = adaptive_peers(json_object_get(status, "radios"));
    if (json_array_size(peers) > 0)
        write_metrics(peer_metrics, peers, "radio", out);
    json_decref(peers);
}
