/* A port with no clients: it sends the station's own position, status and identification. */
#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/random.h"
#include "link/aprs.h"
#include "link/aprs/mailbox.h"
#include "port/beacon/compose.h"
#include "port/beacon/file.h"
#include "port/beacon/fix.h"
#include "port/beacon/gpsd.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The port's work on one radio. It has at most one beacon in the queue. */
struct beacon_sender {
    struct beacon *beacon;
    struct radio *radio;
    struct schedule schedule;
    struct timer timer;
    bool is_queued;
    double queued_course_deg;
    struct beacon_file file;
    size_t next_line; /* the file is read afresh when it has no more */
};

struct beacon {
    const struct port *port;
    const struct beacon_settings *settings;
    struct gpsd *gpsd; /* NULL at a fixed station */
    struct ltnc_aprs_position fixed_position;
    struct beacon_sender senders[MAX_RADIOS];
    size_t sender_count;
    uint64_t sent;
    struct problem file_problem;
};

static const struct ltnc_aprs_position *known_position(const struct beacon *beacon)
{
    if (beacon->gpsd)
        return gpsd_position(beacon->gpsd);
    return isnan(beacon->fixed_position.latitude_deg) ? NULL : &beacon->fixed_position;
}

static enum beacon_duty duty_of(const struct radio *radio)
{
    const struct aprs_operations *aprs = radio_settings(radio)->link->aprs;
    if (!aprs)
        return DUTY_IDENTIFY;
    return aprs->is_end_device(radio_link(radio)) ? DUTY_APRS_END_DEVICE : DUTY_APRS;
}

static const char *destination_of(const struct radio *radio)
{
    const struct radio_settings *settings = radio_settings(radio);
    const struct aprs_operations *aprs = settings->link->aprs;
    return aprs ? aprs->gating(settings->link_settings).destination : NULL;
}

/* From the loop, because a radio's handlers run in the middle of its own work. */
static void reconsider(struct beacon_sender *sender)
{
    timer_start(&sender->timer, 0);
}

static void on_settled(void *owner, uint32_t kind, enum drop_reason outcome)
{
    struct beacon_sender *sender = owner;
    sender->is_queued = false;
    sender->schedule.jitter = random_fraction();
    if (outcome == DROP_NONE) {
        sender->beacon->sent++;
        schedule_sent(&sender->schedule, (enum beacon_kind)kind, sender->queued_course_deg,
                      clock_now_s());
    } else if (outcome != DROP_EXPIRED && kind != BEACON_FILE) {
        schedule_failed(&sender->schedule, (enum beacon_kind)kind, clock_now_s());
    }
    if (kind == BEACON_FILE && ++sender->next_line == sender->file.count)
        schedule_file_done(&sender->schedule, clock_now_s());
    reconsider(sender);
}

static void send_beacon(struct beacon_sender *sender, enum beacon_kind kind,
                        const struct ltnc_aprs_position *position)
{
    const struct beacon *beacon = sender->beacon;
    const char *name = beacon->port->settings.name;
    struct beacon_frame composed;
    const struct beacon_content content = {
        beacon->settings, beacon->port->running->station.callsign, destination_of(sender->radio),
        position, kind == BEACON_FILE ? sender->file.lines[sender->next_line] : NULL};
    const enum ltnc_error error = beacon_compose(kind, &content, &composed);
    if (error) {
        log_warning("%s: cannot make a beacon: %s", name, ltnc_strerror(error));
        on_settled(sender, kind, DROP_BAD_FRAME);
        return;
    }
    /* A tracker's position must not grow old behind the duty cycle. */
    const bool goes_stale = kind == BEACON_POSITION && beacon->gpsd;
    const struct frame frame = {composed.bytes, composed.length,
                                composed.is_text ? FRAME_TEXT : FRAME_OPAQUE,
                                .lifetime_s = goes_stale ? beacon->settings->fast_interval_s : 0};
    const struct receipt receipt = {on_settled, sender, kind};
    sender->is_queued = true;
    sender->queued_course_deg = schedule_course_deg(beacon->settings, position);
    const enum drop_reason refusal = radio_send(sender->radio, name, &frame, &receipt, NULL);
    if (refusal != DROP_NONE)
        on_settled(sender, kind, refusal);
}

/* A problem is logged once, however long it lasts. */
static void read_file(struct beacon_sender *sender)
{
    struct beacon *beacon = sender->beacon;
    struct problem problem = {0};
    if (!beacon_file_read(beacon->settings->file, beacon->settings->max_file_age_s,
                          known_position(beacon), &sender->file, &problem))
        sender->file.count = 0;
    if (*problem.text && strcmp(problem.text, beacon->file_problem.text) != 0)
        log_warning("%s: %s", beacon->port->settings.name, problem.text);
    beacon->file_problem = problem;
    sender->next_line = 0;
}

static void send_from_file(struct beacon_sender *sender)
{
    if (sender->next_line == sender->file.count)
        read_file(sender);
    if (sender->file.count > 0) {
        send_beacon(sender, BEACON_FILE, NULL);
        return;
    }
    schedule_file_missed(&sender->schedule, sender->beacon->settings, clock_now_s());
    reconsider(sender);
}

static void on_timer(void *owner)
{
    struct beacon_sender *sender = owner;
    /* A position would go stale while it waited for the modem. */
    if (sender->is_queued || !radio_is_up(sender->radio))
        return;
    const struct beacon *beacon = sender->beacon;
    const struct ltnc_aprs_position *position =
        beacon->settings->send_position ? known_position(beacon) : NULL;
    const struct due_beacon due =
        schedule_next(&sender->schedule, beacon->settings, duty_of(sender->radio), position);
    const double wait_s = due.at_s - clock_now_s();
    if (wait_s <= 0 && due.kind == BEACON_FILE)
        send_from_file(sender);
    else if (wait_s <= 0)
        send_beacon(sender, due.kind, position);
    else if (isfinite(wait_s))
        timer_start(&sender->timer, wait_s);
}

static double query_turn_s(const struct radio *radio)
{
    const struct aprs_operations *aprs = radio_settings(radio)->link->aprs;
    const struct mailbox *mailbox = aprs ? aprs->mailbox(radio_link(radio)) : NULL;
    return mailbox ? mailbox_position_turn_s(mailbox) : -INFINITY;
}

static void on_traffic(void *owner, struct radio *radio, const struct traffic *traffic)
{
    struct beacon_sender *sender = owner;
    if (traffic->sent)
        schedule_transmitted(&sender->schedule, clock_now_s());
    sender->schedule.query_turn_s = query_turn_s(radio);
    reconsider(sender);
}

static void on_radio_change(void *owner, struct radio *radio)
{
    (void)radio;
    reconsider(owner);
}

static void on_fix_change(void *owner)
{
    struct beacon *beacon = owner;
    for (size_t i = 0; i < beacon->sender_count; i++)
        reconsider(&beacon->senders[i]);
}

static void add_sender(struct beacon *beacon, struct radio *radio)
{
    static const struct radio_handlers handlers = {.traffic = on_traffic,
                                                   .changed = on_radio_change};
    struct beacon_sender *sender = &beacon->senders[beacon->sender_count++];
    sender->beacon = beacon;
    sender->radio = radio;
    sender->schedule = schedule_start(clock_now_s());
    /* A reload opens the port afresh, and must not cancel an identification that is owed. */
    if (duty_of(radio) == DUTY_IDENTIFY && radio_counters(radio)->sent.packets > 0)
        schedule_transmitted(&sender->schedule, clock_now_s());
    timer_init(&sender->timer, on_timer, sender);
    radio_subscribe(radio, &handlers, sender);
    reconsider(sender);
}

static bool beacon_prepare(const struct port_settings *port, const struct running_station *running,
                           struct problem *problem)
{
    (void)running;
    const struct beacon_settings *settings = port->type_settings;
    return !address_is_set(&settings->gpsd) || fix_load_library(problem);
}

static void *beacon_open(const struct port *port, struct problem *problem)
{
    const struct beacon_settings *settings = port->settings.type_settings;
    const struct station *station = &port->running->station;
    struct beacon *beacon = allocate(sizeof *beacon);
    beacon->port = port;
    beacon->settings = settings;
    beacon->fixed_position =
        (struct ltnc_aprs_position){station->latitude_deg, station->longitude_deg,
                                    .course_deg = NAN, .speed_m_s = NAN, .altitude_m = NAN};
    if (address_is_set(&settings->gpsd)) {
        beacon->gpsd =
            gpsd_open(port->settings.name, &settings->gpsd, on_fix_change, beacon, problem);
        if (!beacon->gpsd) {
            free(beacon);
            return NULL;
        }
    }
    for (size_t i = 0; i < port->settings.radio_count; i++)
        if (settings->identify || radio_settings(port->radios[i])->link->aprs)
            add_sender(beacon, port->radios[i]);
    return beacon;
}

static void beacon_close(void *state)
{
    struct beacon *beacon = state;
    for (size_t i = 0; i < beacon->sender_count; i++) {
        struct beacon_sender *sender = &beacon->senders[i];
        radio_forget(sender->radio, sender);
        timer_stop(&sender->timer);
    }
    if (beacon->gpsd)
        gpsd_close(beacon->gpsd);
    free(beacon);
}

static json_t *report_fix(const struct ltnc_aprs_position *fix)
{
    if (!fix)
        return json_null();
    return json_pack("{so so so so so}", "latitude_deg", json_measured(fix->latitude_deg),
                     "longitude_deg", json_measured(fix->longitude_deg), "altitude_m",
                     json_measured(fix->altitude_m), "course_deg", json_measured(fix->course_deg),
                     "speed_m_s", json_measured(fix->speed_m_s));
}

static void beacon_status(void *state, json_t *status)
{
    const struct beacon *beacon = state;
    json_object_set_new(status, "sent", json_integer((json_int_t)beacon->sent));
    if (*beacon->settings->file)
        json_object_set_new(status, "file_problem", json_shown_text(beacon->file_problem.text));
    if (!beacon->gpsd)
        return;
    const char *problem = gpsd_problem(beacon->gpsd);
    json_object_set_new(status, "state", json_string(problem ? "down" : "up"));
    json_object_set_new(status, "problem", json_shown_text(problem ? problem : ""));
    json_object_set_new(status, "fix", report_fix(gpsd_position(beacon->gpsd)));
}

const struct port_type beacon_port = {
    .name = "beacon",
    .keys = beacon_keys,
    .settings_size = sizeof(struct beacon_settings),
    .copies_station = true,
    .suits = beacon_suits,
    .needs = "a radio that can transmit, with an APRS, raw, rnode or flavor link. An arq link "
             "identifies by itself. To send LoRa APRS, a Wio-E5 needs transmit_coding_rate = 5 "
             "if its coding_rate is another",
    .check = beacon_check,
    .prepare = beacon_prepare,
    .open = beacon_open,
    .close = beacon_close,
    .status = beacon_status,
};
