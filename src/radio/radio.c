/* Joins a radio's parts, and takes them through its start, reloads, retuning and end. */
#include "radio/radio.h"

#include "base/memory.h"
#include "config/callsign.h"
#include "driver/transport.h"
#include "link/neighbours.h"
#include "radio/advice.h"
#include "radio/host.h"
#include "radio/news.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A change of settings that a client has asked for. */
struct retuning {
    enum {
        RETUNING_NONE,
        RETUNING_ASKED,
        RETUNING_ACCEPTED, /* in these two, the client is still to be told */
        RETUNING_REFUSED,
    } state;
    struct ltnc_lora old_rf;
    struct rf_plan old_plan;
    struct timer answer;
    void (*done)(void *owner, bool accepted);
    void *owner;
};

struct radio {
    struct host host; /* first: the virtual bench finds it by the radio's address */
    struct radio_parts parts;
    struct news news;
    struct queue *queue;
    struct transmitter transmitter;
    struct ltnc_lora rf; /* in force */
    struct retuning retuning;
    double reported_at_s; /* the last packet that was heard */
    double heard_end_s;   /* when that left the air */
    uint64_t stopped_by_reloads;
    bool is_stopping;
};

/* ---- What ports may ask ---- */

enum drop_reason radio_send(struct radio *radio, const char *sender, const struct frame *frame,
                            const struct receipt *receipt, struct problem *why)
{
    return queue_add(radio->queue, QUEUE_LIMIT, sender, frame, receipt, why);
}

enum drop_reason radio_send_later(struct radio *radio, const char *sender,
                                  const struct frame *frame, const struct receipt *receipt,
                                  struct problem *why)
{
    return queue_add(radio->queue, QUEUE_OVERFLOW_LIMIT, sender, frame, receipt, why);
}

bool radio_has_room_for(const struct radio *radio, const struct room_waiter *waiter)
{
    return queue_has_room(radio->queue, waiter);
}

void radio_wait_for_room(struct radio *radio, struct room_waiter *waiter)
{
    queue_wait_for_room(radio->queue, waiter);
}

void radio_leave_line(struct radio *radio, struct room_waiter *waiter)
{
    queue_leave_line(radio->queue, waiter);
}

bool radio_cancel(struct radio *radio, const void *owner, uint32_t tag, enum drop_reason reason)
{
    assert(owner && reason != DROP_NONE);
    return queue_cancel(radio->queue, owner, tag, reason);
}

struct queued_frame *radio_next_frame(const struct radio *radio, const struct queued_frame *after)
{
    return queue_next(radio->queue, after);
}

void radio_withdraw(struct radio *radio, struct queued_frame *queued, enum drop_reason reason)
{
    assert(queued->state == FRAME_WAITING && reason != DROP_NONE);
    queue_settle(radio->queue, queued, reason, NULL);
}

void radio_count_drop(struct radio *radio, enum drop_reason reason)
{
    news_of_drop(&radio->news, reason, NULL);
}

void radio_subscribe(struct radio *radio, const struct radio_handlers *handlers, void *owner)
{
    news_subscribe(&radio->news, handlers, owner);
}

void radio_forget(struct radio *radio, const void *owner)
{
    news_unsubscribe(&radio->news, owner);
    if (radio->retuning.owner == owner)
        radio->retuning.done = NULL;
    queue_forget(radio->queue, owner);
}

/* ---- Settings that clients change while the radio runs ---- */

static void update_transmitter(struct radio *radio)
{
    transmitter_update(&radio->transmitter, radio->retuning.state != RETUNING_NONE);
}

static void tune(struct radio *radio, const struct ltnc_lora *rf, const struct rf_plan *plan)
{
    radio->rf = *rf;
    radio->parts.plan = *plan;
    radio->transmitter.is_away = false;
    update_transmitter(radio);
    if (radio->parts.modem)
        modem_listen(radio->parts.modem, plan->listens ? &plan->listen : &plan->send,
                     plan->listens);
}

bool radio_retune(struct radio *radio, const struct ltnc_lora *rf,
                  void (*done)(void *owner, bool accepted), void *owner, struct problem *problem)
{
    struct retuning *retuning = &radio->retuning;
    struct rf_plan plan;
    if (!radio_settings_plan(&radio->parts.settings, rf, &plan, problem))
        return false;
    if (!radio_is_up(radio))
        return problem_set(problem, "%s is down.", radio_name(radio));
    if (retuning->state != RETUNING_NONE)
        return problem_set(problem, "%s is being retuned already.", radio_name(radio));

    retuning->state = RETUNING_ASKED;
    retuning->old_rf = radio->rf;
    retuning->old_plan = radio->parts.plan;
    retuning->done = done;
    retuning->owner = owner;
    tune(radio, rf, &plan);
    return true;
}

/* Settles a change that is under way, if there is one. */
static void on_tuned(void *owner, bool accepted)
{
    struct radio *radio = owner;
    struct retuning *retuning = &radio->retuning;
    if (retuning->state != RETUNING_ASKED)
        return;
    retuning->state = accepted ? RETUNING_ACCEPTED : RETUNING_REFUSED;
    timer_start(&retuning->answer, 0);
    if (accepted)
        return;
    queue_retune(radio->queue, &radio->parts.plan.send, &retuning->old_plan.send);
    tune(radio, &retuning->old_rf, &retuning->old_plan);
}

static void answer_retuning(void *owner)
{
    struct radio *radio = owner;
    struct retuning *retuning = &radio->retuning;
    const bool accepted = retuning->state == RETUNING_ACCEPTED;
    retuning->state = RETUNING_NONE;
    update_transmitter(radio);
    if (retuning->done)
        retuning->done(retuning->owner, accepted);
    news_of_change(&radio->news);
}

void radio_set_persistence(struct radio *radio, uint8_t persistence)
{
    if (!radio->parts.plan.turns.are_reserved)
        radio->transmitter.access.terms.settings.persistence = persistence;
}

void radio_set_slot_time(struct radio *radio, double slot_time_ms)
{
    if (!radio->parts.plan.turns.are_reserved)
        radio->transmitter.access.terms.settings.slot_time_ms = slot_time_ms;
}

/* ---- The modem's news ---- */

/*
 * A report that comes straight after another has waited for it. Its packet may then have followed
 * the other's at once, and long ago.
 */
static double lateness_s(struct radio *radio, const struct packet_timing *packet, double now_s)
{
    static const double margin = 1.05;
    const double fresh_s = now_s - packet->report_s;
    const bool has_waited = now_s - radio->reported_at_s < margin * packet->report_s;
    radio->reported_at_s = now_s;
    radio->heard_end_s =
        has_waited ? fmin(fresh_s, radio->heard_end_s + packet->airtime_s) : fresh_s;
    return fresh_s - radio->heard_end_s;
}

/* Our own packet, come back through a relay, does not. */
static bool shows_a_neighbour(const struct radio *radio, const struct traffic *traffic)
{
    const struct packet_summary *summary = &traffic->summary;
    return *summary->from && traffic->dropped != DROP_BAD_SIGNATURE &&
           traffic->dropped != DROP_BAD_SOURCE &&
           !(summary->is_relayed && callsign_equal(summary->from, radio->parts.station.callsign));
}

static void on_packet(void *owner, const struct packet *packet, const struct signal_report *signal)
{
    struct radio *radio = owner;
    const struct ltnc_lora *rf = transmitter_listen_rf(&radio->transmitter);
    const double now_s = clock_now_s();
    const struct timed_packet timed = {modem_timing(radio->parts.modem, rf, packet->length),
                                       driver_slowest_timing(rf, packet->length)};
    const double late_s = lateness_s(radio, &timed.own, now_s);
    const struct received_packet heard = {packet, *signal, radio->heard_end_s, late_s, rf};
    struct traffic traffic = {.packet = packet, .rf = rf, .signal = *signal};

    radio->host.signal = signal;
    traffic.dropped =
        radio->parts.settings.link->receive(radio->parts.link, &heard, &traffic.summary);
    radio->host.signal = NULL;
    access_heard(&radio->transmitter.access, &timed, &traffic.summary.claim, heard.ended_s, now_s);
    if (shows_a_neighbour(radio, &traffic))
        neighbours_count_packet(radio->host.for_link.neighbours, &traffic.summary, signal,
                                traffic.rf, now_s);
    news_of_traffic(&radio->news, &traffic);
    transmitter_wake(&radio->transmitter);
}

static void on_damage(void *owner)
{
    struct radio *radio = owner;
    news_of_drop(&radio->news, DROP_SERIAL_DAMAGE,
                 transport_of(radio->parts.settings.driver)->damage);
}

static void on_no_crc(void *owner)
{
    struct radio *radio = owner;
    news_of_drop(&radio->news, DROP_NO_CRC,
                 "dropped a packet that has no CRC. Noise makes a few. If it was a station's, that "
                 "station must turn its CRC on, or this one needs crc = false.");
}

static void on_noise_floor(void *owner, double rssi_dbm)
{
    struct radio *radio = owner;
    news_of_noise_floor(&radio->news, rssi_dbm);
}

static void on_finished(void *owner, enum modem_result result)
{
    struct radio *radio = owner;
    transmitter_finished(&radio->transmitter, result);
}

static void on_state_changed(void *owner)
{
    struct radio *radio = owner;
    if (radio_is_up(radio))
        radio->host.for_link.max_payload = radio_modem_status(radio)->max_payload;
    else
        on_tuned(radio, false);
    queue_set_ageing(radio->queue, !radio_is_up(radio));
    update_transmitter(radio);
    news_of_change(&radio->news);
}

/* ---- Its life ---- */

void radio_start(struct radio *radio)
{
    static const struct modem_events events = {
        .state_changed = on_state_changed,
        .received = on_packet,
        .damaged = on_damage,
        .finished = on_finished,
        .tuned = on_tuned,
        .noise_floor = on_noise_floor,
        .received_no_crc = on_no_crc,
    };
    const struct radio_settings *settings = &radio->parts.settings;
    if (radio->parts.modem)
        return;
    advise_on_radio(settings);
    radio->parts.modem = modem_open(settings->name, settings->driver, &settings->modem,
                                    settings->driver_settings, &events, radio);
    tune(radio, &settings->rf, &settings->plan);
}

static void close_modem(struct radio *radio)
{
    if (radio->parts.modem)
        modem_close(radio->parts.modem);
    radio->parts.modem = NULL;
    radio->news.counters.noise_floor_dbm = NAN;
    if (radio->transmitter.state == TRANSMITTER_SENDING)
        transmitter_finished(&radio->transmitter, MODEM_FAILED);
}

/* The modem and the link point into their settings, so each keeps its copy while it lives. */
static void adopt(struct radio *radio, const struct radio_settings *settings)
{
    struct radio_settings *own = &radio->parts.settings;
    void *driver_settings = own->driver_settings, *link_settings = own->link_settings;
    if (!radio->parts.modem) {
        free(driver_settings);
        driver_settings = copy_of(settings->driver_settings, settings->driver->settings_size);
        radio->host.for_link.max_payload = settings->driver->max_payload;
    }
    memcpy(own, settings, sizeof *own);
    own->driver_settings = driver_settings;
    own->link_settings =
        memcpy(link_settings, settings->link_settings, settings->link->settings_size);
    radio->parts.plan = own->plan;
}

/* This also ends what clients have set. */
static void apply_settings(struct radio *radio)
{
    const struct radio_settings *settings = &radio->parts.settings;
    const double percent = settings->access.duty_cycle_percent;
    radio->transmitter.access.terms.settings =
        settings->plan.turns.are_reserved ? access_defaults : settings->access;
    radio->host.for_link.duty_allowance_s =
        percent < 100 ? percent / 100 * DUTY_WINDOW_S : INFINITY;
    ledger_configure(&radio->transmitter.ledger, settings->access.duty_cycle_percent,
                     radio->parts.station.state_directory, settings->modem.device, clock_now_s());
    tune(radio, &settings->rf, &settings->plan);
    on_state_changed(radio);
}

static void wake(void *transmitter)
{
    transmitter_wake(transmitter);
}

struct radio *radio_create(const struct radio_settings *settings, const struct station *station)
{
    struct radio *radio = allocate(sizeof *radio);
    struct radio_parts *parts = &radio->parts;
    radio->news = (struct news){radio, parts->settings.name, .counters.noise_floor_dbm = NAN};
    radio->queue = queue_create(parts, wake, &radio->transmitter);
    transmitter_init(&radio->transmitter, parts, radio->queue);
    host_open(&radio->host, parts, radio->queue, &radio->transmitter);
    radio->host.for_link.neighbours = neighbours_create();
    timer_init(&radio->retuning.answer, answer_retuning, radio);

    parts->news = &radio->news;
    memcpy(&parts->station, station, sizeof *station);
    parts->settings.link_settings = allocate(settings->link->settings_size);
    adopt(radio, settings);
    parts->link = settings->link->open(&radio->host.for_link, parts->settings.link_settings);
    apply_settings(radio);
    return radio;
}

static void tell_link_of_reload(const struct radio_parts *parts)
{
    if (parts->settings.link->reloaded)
        parts->settings.link->reloaded(parts->link);
}

static void change_settings(struct radio *radio, const struct radio_settings *settings,
                            bool modem_differs)
{
    on_tuned(radio, false);
    const bool stops_sending = radio->parts.plan.sends && !settings->plan.sends;
    if (modem_differs || stops_sending)
        close_modem(radio);
    adopt(radio, settings);
    if (stops_sending)
        queue_clear(radio->queue, DROP_STOPPED, "the radio cannot send it with its new settings.");
    queue_retune(radio->queue, NULL, &settings->plan.send);
    tell_link_of_reload(&radio->parts);
    if (radio->parts.modem)
        advise_on_radio(settings);
    apply_settings(radio);
}

void radio_reconfigure(struct radio *radio, const struct radio_settings *settings,
                       const struct station *station)
{
    const enum radio_difference difference =
        radio_settings_compare(&radio->parts.settings, settings);
    const bool is_same_station = same_bytes(&radio->parts.station, station, sizeof *station);
    assert(settings->link == radio->parts.settings.link);
    memcpy(&radio->parts.station, station, sizeof *station);
    if (difference != RADIO_SAME) {
        change_settings(radio, settings, difference == RADIO_MODEM_DIFFERS);
    } else if (!is_same_station) {
        tell_link_of_reload(&radio->parts);
        transmitter_wake(&radio->transmitter);
        news_of_change(&radio->news);
    }
}

void radio_stop(struct radio *radio)
{
    if (!radio->is_stopping)
        radio->stopped_by_reloads = radio->news.counters.drops[DROP_STOPPED];
    radio->is_stopping = true;
}

void radio_destroy(struct radio *radio)
{
    radio_stop(radio);
    host_close(&radio->host);
    close_modem(radio);
    queue_clear(radio->queue, DROP_STOPPED, NULL);
    queue_run(radio->queue, false); /* gives the link its own receipts */
    radio->parts.settings.link->close(radio->parts.link);
    queue_destroy(radio->queue);
    transmitter_close(&radio->transmitter);

    const size_t unsent =
        (size_t)(radio->news.counters.drops[DROP_STOPPED] - radio->stopped_by_reloads);
    if (unsent > 0)
        log_warning("%s: stopped with %zu frame%s unsent.", radio_name(radio), unsent,
                    unsent == 1 ? "" : "s");
    timer_stop(&radio->retuning.answer);
    radio_settings_free(&radio->parts.settings);
    table_destroy(radio->host.for_link.neighbours);
    free(radio);
}

/* ---- Facts ---- */

const char *radio_name(const struct radio *radio)
{
    return radio->parts.settings.name;
}

const struct radio_settings *radio_settings(const struct radio *radio)
{
    return &radio->parts.settings;
}

void *radio_link(const struct radio *radio)
{
    return radio->parts.link;
}

const struct modem_status *radio_modem_status(const struct radio *radio)
{
    return parts_status(&radio->parts);
}

bool radio_has_client(const struct radio *radio)
{
    return news_has_client(&radio->news);
}

bool radio_is_up(const struct radio *radio)
{
    return radio_modem_status(radio)->up;
}

bool radio_is_stalled(const struct radio *radio)
{
    return !radio_is_up(radio) || radio->transmitter.state == TRANSMITTER_DUTY_LIMITED;
}

const struct radio_counters *radio_counters(const struct radio *radio)
{
    return &radio->news.counters;
}

struct radio_load radio_load(struct radio *radio)
{
    struct duty_meter *meter = &radio->transmitter.ledger.meter;
    const struct queue_size size = queue_size(radio->queue);
    return (struct radio_load){
        .queued_frames = size.frames,
        .queued_bytes = size.bytes,
        .queued_places = size.places,
        .overflow_frames = size.overflow_frames,
        .total_airtime_s = (double)meter->total_us / 1e6,
        .last_hour_s = duty_used_s(meter, clock_now_s()),
        .is_duty_paced = ledger_is_paced(&radio->transmitter.ledger, clock_now_s()),
        .duty_wait_s = transmitter_duty_wait_s(&radio->transmitter, clock_now_s()),
        .is_duty_limited = radio->transmitter.state == TRANSMITTER_DUTY_LIMITED,
    };
}

struct table *radio_heard(const struct radio *radio)
{
    return radio->host.for_link.neighbours;
}

size_t radio_mtu(const struct radio *radio)
{
    const struct link_type *link = radio->parts.settings.link;
    return link->mtu && radio->host.for_link.max_payload > 0 ? link->mtu(radio->parts.link)
                                                             : radio->host.for_link.max_payload;
}

struct packet_timing radio_timing(const struct radio *radio, size_t length)
{
    return parts_timing(&radio->parts, length);
}

struct packet_timing radio_slowest_timing(const struct radio *radio, size_t length)
{
    return driver_slowest_timing(&radio->parts.plan.send, length);
}

double radio_answer_s(const struct radio *radio, struct packet_timing question,
                      struct packet_timing answer)
{
    return access_answer_s(&radio->transmitter.access, &question, &answer);
}

const struct ltnc_lora *radio_rf(const struct radio *radio)
{
    return &radio->rf;
}

const struct rf_plan *radio_plan(const struct radio *radio)
{
    return &radio->parts.plan;
}
