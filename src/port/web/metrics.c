#include "port/web/metrics.h"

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
    {"dropped_total", "drops", .help = "Frames and packets that went no further.", .each = "reason"},
    {"queue_packets", "queue.length", .help = "Packets that wait to be sent."},
    {"queue_limit_packets", "queue.limit", .help = "Packets that the queue can hold."},
    {"airtime_seconds_total", "airtime.total_s", .help = "Time spent transmitting."},
    {"airtime_last_hour_ratio", "airtime.last_hour_percent",
     .help = "Share of the last hour spent transmitting.", .scale = 0.01},
    {"duty_cycle_limit_ratio", "airtime.duty_cycle_percent",
     .help = "Share of an hour that the radio may transmit.", .scale = 0.01},
    {"duty_cycle_waiting", "airtime.waiting", .help = "Whether the duty cycle holds a packet back."},
    {"heard_stations", "heard", .help = "Stations in the heard list."},
    {"last_rssi_dbm", "heard.rssi_dbm", .help = "Signal strength of the station heard last."},
    {"last_snr_db", "heard.snr_db", .help = "Signal-to-noise ratio of the station heard last."},
    {"noise_floor_dbm", "noise_floor_dbm", .help = "Signal strength between packets."},
    {0},
};

static const struct metric port_metrics[] = {
    {"port_info", .help = "The port's type.", .labels = {"type"}},
    {"port_up", "state", .help = "Whether the port has reached its server.", .equals = "up"},
    {"port_clients", "clients", .help = "Clients that are attached."},
    {"port_refused_clients_total", "refused_clients", .help = "Clients turned away."},
    {"port_lost_writes_total", "lost_writes", .help = "Frames that a slow client missed."},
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

void metrics_write(json_t *status, FILE *out)
{
    write_metrics(station_metrics, status, NULL, out);
    write_metrics(radio_metrics, json_object_get(status, "radios"), "radio", out);
    write_metrics(port_metrics, json_object_get(status, "ports"), "port", out);
}
