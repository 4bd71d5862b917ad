#include "port/aprs_is/reporter.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"
#include "port/aprs_is/telemetry.h"

#include <loratnc/aprs.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    BEACON_INTERVAL_S = 1800,
};

struct reporter {
    const struct port *port;
    const struct aprs_is_settings *settings;
    struct aprs_is_session *session;

    struct timer beacon_timer;
    bool beacon_is_due;

    struct timer telemetry_timer;
    struct telemetry counts;
    unsigned sequence;
    bool labels_are_due;
};

/* The first that a radio was given. */
static const char *destination_of(const struct port *port)
{
    for (size_t i = 0; i < port->settings.radio_count; i++) {
        const struct radio_settings *radio = radio_settings(port->radios[i]);
        const char *destination = radio->link->aprs->gating(radio->link_settings).destination;
        if (strcmp(destination, LTNC_APRS_DESTINATION) != 0)
            return destination;
    }
    return LTNC_APRS_DESTINATION;
}

static bool write_packet(const struct reporter *reporter, const char *payload)
{
    char line[APRS_IS_LINE_SIZE];
    return text_format(line, sizeof line, "%s>%s,TCPIP*:%s\r\n",
                       reporter->port->running->station.callsign, destination_of(reporter->port),
                       payload) &&
           session_write(reporter->session, (const uint8_t *)line, strlen(line));
}

static bool write_beacon(const struct reporter *reporter)
{
    const struct station *station = &reporter->port->running->station;
    const struct ltnc_aprs_position position = {
        station->latitude_deg, station->longitude_deg, NAN, NAN, NAN, 'L', '&'};
    uint8_t place[LTNC_APRS_MAX_POSITION_TEXT];
    size_t length = 0;
    char payload[APRS_IS_LINE_SIZE];
    return ltnc_aprs_format_position(&position, place, sizeof place, &length) == LTNC_OK &&
           text_format(payload, sizeof payload, "!%.*s%s", (int)length, (const char *)place,
                       reporter->settings->comment) &&
           write_packet(reporter, payload);
}

static void send_beacon(void *owner)
{
    struct reporter *reporter = owner;
    reporter->beacon_is_due = !write_beacon(reporter);
    if (!reporter->beacon_is_due)
        timer_start(&reporter->beacon_timer, BEACON_INTERVAL_S);
}

static void send_labels_if_due(struct reporter *reporter)
{
    char payload[TELEMETRY_SIZE];
    for (unsigned i = 0; i < TELEMETRY_LABEL_COUNT && reporter->labels_are_due; i++) {
        telemetry_label(reporter->port->running->station.callsign, i, payload);
        if (!write_packet(reporter, payload))
            return;
    }
    reporter->labels_are_due = false;
}

/* A report that finds the server away is lost, as a later one would stand at the wrong time. */
static void send_telemetry(void *owner)
{
    struct reporter *reporter = owner;
    char payload[TELEMETRY_SIZE];
    telemetry_report(&reporter->counts, reporter->sequence++, payload);
    write_packet(reporter, payload);
    reporter->counts = (struct telemetry){0};
    reporter->labels_are_due |= reporter->sequence % TELEMETRY_REPORTS_PER_LABELS == 0;
    send_labels_if_due(reporter);
    timer_start(&reporter->telemetry_timer, TELEMETRY_INTERVAL_S);
}

void reporter_catch_up(struct reporter *reporter)
{
    if (reporter->beacon_is_due)
        send_beacon(reporter);
    send_labels_if_due(reporter);
}

void reporter_count(struct reporter *reporter, const struct traffic *traffic, bool was_gated)
{
    struct telemetry *counts = &reporter->counts;
    const double airtime_s = (double)ltnc_airtime_us(traffic->rf, traffic->packet->length) / 1e6;
    if (traffic->sent) {
        counts->sent++;
        counts->sent_s += airtime_s;
    } else {
        counts->heard++;
        counts->heard_s += airtime_s;
        counts->gated += was_gated;
    }
}

struct reporter *reporter_create(const struct port *port, struct aprs_is_session *session)
{
    const struct aprs_is_settings *settings = port->settings.type_settings;
    struct reporter *reporter = allocate(sizeof *reporter);
    *reporter = (struct reporter){port, settings, session, .beacon_is_due = settings->beacon,
                                  .labels_are_due = settings->telemetry};
    timer_init(&reporter->beacon_timer, send_beacon, reporter);
    timer_init(&reporter->telemetry_timer, send_telemetry, reporter);
    if (settings->telemetry)
        timer_start(&reporter->telemetry_timer, TELEMETRY_INTERVAL_S);
    return reporter;
}

void reporter_destroy(struct reporter *reporter)
{
    timer_stop(&reporter->beacon_timer);
    timer_stop(&reporter->telemetry_timer);
    free(reporter);
}
