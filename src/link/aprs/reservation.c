#include "link/aprs/reservation.h"

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "link/aprs/slot_giver.h"
#include "link/aprs/slot_user.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    BACKLOG_TO_HURRY = 3, /* frames */
    FAILED_MAP_WAIT_S = 5,
    DELAY_SAMPLES = 3,
    REST_S = 1, /* after which the modem is back on the frequency that it listens to */
};

static const double timer_slack_s = 0.001;

enum side {
    SIDE_NONE,
    SIDE_IGATE,
    SIDE_DEVICE,
};

struct reservation {
    struct adapter *adapter;
    struct link_host *host;
    const struct aprs438_settings *settings;
    enum side side;

    size_t pulled_length;
    double finished_s;
    double delays_s[DELAY_SAMPLES]; /* what the last packets took beyond their lead and airtime */
    unsigned delay_count;

    struct slot_giver giver;
    struct slot_map map;
    bool is_sending_map;
    double map_retry_s;
    struct timer map_timer; /* the radio may be waiting out a back-off when a map falls due */

    struct slot_user user;
    struct ltnc_ax25_address sender; /* of the packet that was pulled */
};

static void wake(void *owner)
{
    struct link_host *host = owner;
    host->services->wake(host);
}

void reservation_reloaded(struct reservation *reservation)
{
    const struct aprs438_settings *settings = reservation->settings;
    const struct slot_grid grid = slots_grid(&reservation->host->plan->send);
    enum side side = settings->role == APRS438_IGATE ? SIDE_IGATE : SIDE_DEVICE;
    if (!settings->reservation)
        side = SIDE_NONE;
    if (side == reservation->side && grid.slot_s == reservation->giver.grid.slot_s)
        return;
    reservation->side = side;
    slot_giver_init(&reservation->giver, grid);
    slot_user_init(&reservation->user, grid);
}

struct reservation *reservation_create(struct adapter *adapter,
                                       const struct aprs438_settings *settings)
{
    struct reservation *reservation = allocate(sizeof *reservation);
    reservation->adapter = adapter;
    reservation->host = adapter->host;
    reservation->settings = settings;
    timer_init(&reservation->map_timer, wake, adapter->host);
    reservation_reloaded(reservation);
    return reservation;
}

void reservation_destroy(struct reservation *reservation)
{
    timer_stop(&reservation->map_timer);
    free(reservation);
}

/*
 * A radio that listens does so on the other frequency, so it retunes for each packet. Its driver
 * knows only the longest that this takes. A busy host can only add to it, so the least counts.
 */
static struct packet_timing timing_of(const struct reservation *reservation,
                                      const struct packet *packet)
{
    struct link_host *host = reservation->host;
    struct packet_timing timing = host->services->timing(host, packet->length);
    const double retune_s = host->plan->listens ? timing.retune_s : 0;
    double delay_s = reservation->delay_count > 0 ? INFINITY : retune_s;
    for (unsigned i = 0; i < DELAY_SAMPLES && i < reservation->delay_count; i++)
        delay_s = fmin(delay_s, reservation->delays_s[i]);
    timing.lead_s += delay_s;
    timing.deaf_s += retune_s;
    return timing;
}

static void measure_delay(struct reservation *reservation, double started_s, double finished_s)
{
    struct link_host *host = reservation->host;
    const struct packet_timing timing = host->services->timing(host, reservation->pulled_length);
    if (started_s - reservation->finished_s > REST_S)
        reservation->delays_s[reservation->delay_count++ % DELAY_SAMPLES] =
            fmax(0, finished_s - started_s - timing.lead_s - timing.airtime_s);
    reservation->finished_s = finished_s;
}

/* Gives back the packet that was just pulled, unless its time has come. */
static double hold_until(struct reservation *reservation, double at_s, double now_s)
{
    if (at_s - now_s <= timer_slack_s)
        return 0;
    adapter_sent(reservation->adapter, MODEM_NOT_TRIED, now_s, now_s);
    return at_s - now_s;
}

/* ---- The i-gate ---- */

/* Returns when the modem must get it. */
static double prepare_map(struct reservation *reservation, double now_s, struct packet *packet)
{
    const char *callsign = reservation->host->station->callsign;
    ltnc_ax25_parse_address(callsign, strlen(callsign), &reservation->map.igate);
    slot_giver_draw_map(&reservation->giver, now_s, &reservation->map);
    const struct ltnc_aprs438_frame frame = slots_write_map(&reservation->map);
    if (ltnc_aprs438_encode(&frame, packet->bytes, sizeof packet->bytes, &packet->length))
        return INFINITY;
    const struct packet_timing timing = timing_of(reservation, packet);
    return fmax(reservation->map_retry_s, slot_giver_map_due_s(&reservation->giver, now_s) -
                                              timing.airtime_s - timing.lead_s);
}

/* The first time at which the packet deafens no slot, and does not delay the map. */
static double downlink_free_at_s(const struct reservation *reservation, const struct packet *packet,
                                 double map_at_s, double now_s)
{
    const struct packet_timing timing = timing_of(reservation, packet);
    const double deaf_s = timing.lead_s + timing.airtime_s + timing.deaf_s;
    const double free_at_s = reservation->host->plan->listens
                                 ? slot_giver_free_at_s(&reservation->giver, now_s, deaf_s)
                                 : now_s;
    return free_at_s + deaf_s <= map_at_s ? free_at_s : map_at_s;
}

static double pull_as_igate(struct reservation *reservation, double now_s,
                            struct transmission *next)
{
    const double map_at_s = prepare_map(reservation, now_s, &next->packet);
    if (map_at_s - now_s <= timer_slack_s) {
        reservation->is_sending_map = true;
        next->priority = PRIORITY_URGENT;
        next->holds_turn = true;
        return 0;
    }
    if (isfinite(map_at_s))
        timer_start(&reservation->map_timer, map_at_s - now_s);
    const double wait_s = adapter_pull(reservation->adapter, now_s, next);
    if (wait_s > 0)
        return wait_s;
    return hold_until(reservation, downlink_free_at_s(reservation, &next->packet, map_at_s, now_s),
                      now_s);
}

static void finish_map(struct reservation *reservation, enum modem_result result, double finished_s)
{
    reservation->is_sending_map = false;
    if (result == MODEM_SENT)
        slot_giver_map_sent(&reservation->giver, &reservation->map, finished_s);
    else if (result != MODEM_NOT_TRIED)
        reservation->map_retry_s = finished_s + FAILED_MAP_WAIT_S;
}

void reservation_hear_uplink(struct reservation *reservation,
                             const struct ltnc_aprs438_frame *frame, double ended_s,
                             double airtime_s)
{
    if (reservation->side != SIDE_IGATE)
        return;
    slot_giver_hear(&reservation->giver, &frame->source, ended_s - airtime_s, airtime_s);
    wake(reservation->host);
}

/* ---- A device ---- */

static bool has_backlog(struct link_host *host)
{
    const struct queued_frame *each = NULL;
    size_t count = 0;
    while (count < BACKLOG_TO_HURRY && (each = host->services->next_frame(host, each)))
        count++;
    return count == BACKLOG_TO_HURRY;
}

static double pull_as_device(struct reservation *reservation, double now_s,
                             struct transmission *next)
{
    struct ltnc_aprs438_frame frame;
    const double wait_s = adapter_pull(reservation->adapter, now_s, next);
    if (wait_s > 0 || ltnc_aprs438_decode(next->packet.bytes, next->packet.length, &frame))
        return wait_s;
    const struct packet_timing timing = timing_of(reservation, &next->packet);
    const struct slot_request request = {
        .earliest_s = now_s + timing.lead_s,
        .airtime_s = timing.airtime_s,
        .is_hurried = ltnc_aprs_is_addressed(frame.kind) || has_backlog(reservation->host),
    };
    const double starts_s = slot_user_plan(&reservation->user, &request);
    reservation->sender = frame.source;
    if (isnan(starts_s))
        return 0;
    next->holds_turn = true;
    return hold_until(reservation, starts_s - timing.lead_s, now_s);
}

bool reservation_hear_downlink(struct reservation *reservation,
                               const struct ltnc_aprs438_frame *frame, double ended_s)
{
    struct slot_map map;
    if (!slots_read_map(frame, &map))
        return false;
    if (reservation->side == SIDE_DEVICE)
        slot_user_hear_map(&reservation->user, &map, ended_s);
    return true;
}

/* ---- Either ---- */

double reservation_pull(struct reservation *reservation, double now_s, struct transmission *next)
{
    reservation->pulled_length = 0;
    if (reservation->side == SIDE_NONE)
        return adapter_pull(reservation->adapter, now_s, next);
    const double wait_s = reservation->side == SIDE_IGATE
                              ? pull_as_igate(reservation, now_s, next)
                              : pull_as_device(reservation, now_s, next);
    reservation->pulled_length = next->packet.length;
    return wait_s;
}

void reservation_sent(struct reservation *reservation, enum modem_result result, double started_s,
                      double finished_s)
{
    if (result == MODEM_SENT && reservation->pulled_length > 0)
        measure_delay(reservation, started_s, finished_s);
    if (reservation->is_sending_map) {
        finish_map(reservation, result, finished_s);
        return;
    }
    if (result == MODEM_SENT)
        slot_user_sent(&reservation->user, &reservation->sender);
    adapter_sent(reservation->adapter, result, started_s, finished_s);
}

static json_t *report_igate(const struct slot_giver *giver, double now_s)
{
    const bool is_running = slot_giver_map_due_s(giver, now_s) < INFINITY;
    return json_pack("{s:s, s:i, s:i}", "state", is_running ? "running" : "idle", "slots",
                     is_running ? (int)giver->slot_count : 0, "held_slots",
                     (int)slot_giver_held(giver, now_s));
}

static json_t *report_device(const struct slot_user *user, double now_s)
{
    static const char *const names[] = {"unslotted", "contending", "holding"};
    const enum slot_standing standing = slot_user_standing(user, now_s);
    char igate[LTNC_AX25_ADDRESS_TEXT_SIZE] = "";
    if (standing != SLOTS_UNSLOTTED)
        ltnc_ax25_format_address(&user->map.igate, igate);
    return json_pack("{s:s, s:o, s:o}", "state", names[standing], "igate", json_shown_text(igate),
                     "slot",
                     standing == SLOTS_HOLDING ? json_integer(user->held.run.first) : json_null());
}

void reservation_status(const struct reservation *reservation, json_t *status)
{
    const double now_s = clock_now_s();
    if (reservation->side != SIDE_NONE)
        json_object_set_new(status, "reservation",
                            reservation->side == SIDE_IGATE
                                ? report_igate(&reservation->giver, now_s)
                                : report_device(&reservation->user, now_s));
}
