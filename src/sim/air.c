#include "sim/air.h"

#include "base/json.h"
#include "base/memory.h"
#include "sim/events.h"
#include "sim/propagation.h"
#include "sim/schedule.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_WAITING = 256,
};

/* One packet as one antenna gets it. */
struct arrival {
    json_int_t id;
    const char *sender;
    struct ltnc_lora rf;
    struct reception reception;
    bool audible;
    bool collided;
    bool damaged;
    const char *doom; /* why the path will not deliver it, or NULL */
};

struct transmission {
    json_int_t id;
    struct antenna *sender; /* NULL if injected */
    double started_s;
    struct alarm end;
    LIST_ENTRY(transmission) others;
    struct arrival arrivals[]; /* by antenna */
};

struct antenna {
    const char *name;
    const struct antenna_handlers *handlers;
    void *owner;
    struct path *paths; /* by sender, and a last one for injected packets */
    struct ltnc_lora rf;
    bool listening;
    double listening_since_s;
    struct transmission *sending;
    bool turning_round; /* it has sent, and not listened since */
    bool holds;
    struct arrival waiting[MAX_WAITING];
    size_t waiting_count;
    struct alarm catch_up;
    struct transmission *followed; /* the first that it found, until that ends */
    enum lock lock;
    struct alarm next_lock;
};

static struct antenna *antennas;
static size_t antenna_count, antenna_capacity;
static LIST_HEAD(, transmission) on_air;
static json_int_t last_id;
static bool forgives;

static void report_miss(const struct antenna *antenna, const struct arrival *arrival,
                        const char *reason)
{
    event("missed", antenna->name,
          json_pack("{sI ss? ss}", "id", arrival->id, "from", arrival->sender, "reason", reason));
}

static void stop_following(struct antenna *antenna)
{
    antenna->followed = NULL;
    antenna->lock = LOCK_NONE;
    alarm_cancel(&antenna->next_lock);
}

static void demodulate(struct antenna *antenna, struct arrival *arrival)
{
    struct reception *reception = &arrival->reception;
    if (!rf_agrees(&arrival->rf, &antenna->rf)) {
        report_miss(antenna, arrival, "settings");
        return;
    }
    stop_following(antenna);
    reception->signal.frequency_error_hz = rf_offset_hz(&arrival->rf, &antenna->rf);
    if (reception->crc_failed)
        report_miss(antenna, arrival, "crc");
    else
        event("rx", antenna->name,
              json_pack("{sI ss? so sb}", "id", arrival->id, "from", arrival->sender, "hex",
                        json_hex(reception->packet.bytes, reception->packet.length), "damaged",
                        arrival->damaged));
    antenna->handlers->received(antenna->owner, reception);
}

static void receive_waiting(void *owner)
{
    struct antenna *antenna = owner;
    size_t taken = 0;
    while (taken < antenna->waiting_count && antenna->listening && !antenna->holds)
        demodulate(antenna, &antenna->waiting[taken++]);
    antenna->waiting_count -= taken;
    memmove(antenna->waiting, antenna->waiting + taken,
            antenna->waiting_count * sizeof *antenna->waiting);
}

static const struct arrival *arrival_at(const struct antenna *antenna,
                                        const struct transmission *transmission)
{
    return &transmission->arrivals[antenna - antennas];
}

static bool has_chirps_for(const struct arrival *arrival, const struct ltnc_lora *rf)
{
    return arrival->audible && !arrival->doom && rf_shares_chirps(&arrival->rf, rf);
}

static double lock_deadline_s(const struct arrival *arrival, double started_s)
{
    return started_s + schedule_span_s(rf_lock_window_s(&arrival->rf));
}

static void look_for_preamble(struct antenna *antenna)
{
    struct transmission *transmission = NULL;
    if (!antenna->handlers->locked || !antenna->listening || antenna->followed || forgives)
        return;
    LIST_FOREACH (transmission, &on_air, others) {
        const struct arrival *arrival = arrival_at(antenna, transmission);
        if (has_chirps_for(arrival, &antenna->rf) &&
            schedule_now_s() <= lock_deadline_s(arrival, transmission->started_s)) {
            antenna->followed = transmission;
            alarm_set_after(&antenna->next_lock, rf_lock_time_s(&antenna->rf));
        }
    }
}

static double header_end_s(const struct antenna *antenna)
{
    const struct arrival *arrival = arrival_at(antenna, antenna->followed);
    return antenna->followed->started_s + schedule_span_s(rf_header_end_s(&arrival->rf));
}

static void gain_lock(struct antenna *antenna, enum lock lock)
{
    antenna->lock = lock;
    event(lock == LOCK_HEADER ? "header" : "preamble", antenna->name,
          json_pack("{sI}", "id", antenna->followed->id));
    antenna->handlers->locked(antenna->owner, lock);
}

static void on_next_lock(void *owner)
{
    struct antenna *antenna = owner;
    if (antenna->lock == LOCK_NONE) {
        alarm_set_at(&antenna->next_lock, header_end_s(antenna));
        gain_lock(antenna, LOCK_PREAMBLE);
    } else if (!rf_agrees(&arrival_at(antenna, antenna->followed)->rf, &antenna->rf)) {
        stop_following(antenna);
    } else if (!antenna->rf.implicit_header) {
        gain_lock(antenna, LOCK_HEADER);
    }
}

/* For each receiver that still follows it, and so did not get it. */
static void ruin(const struct transmission *transmission)
{
    for (struct antenna *antenna = antennas; antenna < antennas + antenna_count; antenna++) {
        if (antenna->followed != transmission)
            continue;
        struct reception reception = arrival_at(antenna, transmission)->reception;
        const bool had_header = antenna->lock == LOCK_HEADER;
        reception.crc_failed = true;
        stop_following(antenna);
        if (had_header)
            antenna->handlers->received(antenna->owner, &reception);
        look_for_preamble(antenna);
    }
}

static bool keeps_waiting(const struct antenna *antenna)
{
    return forgives && antenna->waiting_count < MAX_WAITING &&
           (antenna->turning_round || antenna->holds ||
            (antenna->listening && antenna->waiting_count > 0));
}

static void arrive(struct antenna *antenna, struct arrival *arrival, double started_s)
{
    const double too_late_s = lock_deadline_s(arrival, started_s);
    if (arrival->doom)
        report_miss(antenna, arrival, arrival->doom);
    else if (keeps_waiting(antenna))
        antenna->waiting[antenna->waiting_count++] = *arrival;
    else if (!antenna->listening || (!forgives && antenna->listening_since_s > too_late_s))
        report_miss(antenna, arrival, "deaf");
    else if (arrival->collided && !forgives)
        report_miss(antenna, arrival, "collision");
    else
        demodulate(antenna, arrival);
}

static void leave_air(struct transmission *transmission, bool whole)
{
    struct antenna *sender = transmission->sender;
    event("tx_done", sender ? sender->name : NULL,
          json_pack("{sI sb}", "id", transmission->id, "whole", whole));
    if (sender)
        sender->sending = NULL;
    alarm_cancel(&transmission->end);
    LIST_REMOVE(transmission, others);
    ruin(transmission);
    free(transmission);
}

static void on_end(void *owner)
{
    struct transmission *transmission = owner;
    const struct antenna *sender = transmission->sender;
    for (size_t i = 0; i < antenna_count; i++)
        if (transmission->arrivals[i].audible)
            arrive(&antennas[i], &transmission->arrivals[i], transmission->started_s);
    leave_air(transmission, true);
    if (sender)
        sender->handlers->sent(sender->owner);
}

static void travel(struct arrival *arrival, const struct path *path, struct dice *dice)
{
    struct reception *reception = &arrival->reception;
    arrival->audible = true;
    reception->signal = (struct signal_report){path->rssi_dbm, path->snr_db, 0};
    if (path->snr_db < ltnc_lora_snr_limit_db(arrival->rf.spreading_factor))
        arrival->doom = "weak";
    else if (dice_chance(dice, path->loss))
        arrival->doom = "loss";
    for (size_t i = 0; i < reception->packet.length; i++) {
        if (dice_chance(dice, path->byte_errors)) {
            reception->packet.bytes[i] = dice_damage(dice, reception->packet.bytes[i]);
            arrival->damaged = true;
        }
    }
    reception->has_crc = arrival->rf.crc;
    reception->crc_failed = arrival->damaged && arrival->rf.crc;
}

static void interfere(struct arrival *victim, const struct arrival *other)
{
    if (victim->audible && other->audible &&
        rf_is_drowned(&victim->rf, victim->reception.signal.rssi_dbm, &other->rf,
                      other->reception.signal.rssi_dbm))
        victim->collided = true;
}

static void reach(struct transmission *transmission, size_t index, const struct path *path)
{
    struct arrival *arrival = &transmission->arrivals[index];
    travel(arrival, path, &air_path(transmission->sender, &antennas[index])->dice);
    struct transmission *other = NULL;
    LIST_FOREACH (other, &on_air, others) {
        if (other != transmission) {
            interfere(arrival, &other->arrivals[index]);
            interfere(&other->arrivals[index], arrival);
        }
    }
    look_for_preamble(&antennas[index]);
}

/* Nobody hears it until reach() says so. */
static struct transmission *enter_air(struct antenna *sender, const struct ltnc_lora *rf,
                                      const struct packet *packet)
{
    const char *name = sender ? sender->name : NULL;
    const uint64_t airtime_us = ltnc_airtime_us(rf, packet->length);
    struct transmission *transmission =
        allocate(sizeof *transmission + antenna_count * sizeof(struct arrival));
    transmission->id = ++last_id;
    transmission->sender = sender;
    transmission->started_s = schedule_now_s();
    transmission->end = (struct alarm){.ring = on_end, .owner = transmission};
    for (size_t i = 0; i < antenna_count; i++)
        transmission->arrivals[i] =
            (struct arrival){.id = last_id, .sender = name, .rf = *rf, .reception.packet = *packet};
    LIST_INSERT_HEAD(&on_air, transmission, others);
    alarm_set_after(&transmission->end, (double)airtime_us / 1e6);
    event("tx", name,
          json_pack("{sI so sI so}", "id", last_id, "hex", json_hex(packet->bytes, packet->length),
                    "airtime_us", (json_int_t)airtime_us, "rf", event_rf(rf)));
    return transmission;
}

void air_open(size_t count)
{
    antennas = allocate(count * sizeof *antennas);
    antenna_capacity = count;
}

void air_close(void)
{
    for (struct transmission *next = LIST_FIRST(&on_air), *injected; (injected = next);) {
        next = LIST_NEXT(injected, others);
        leave_air(injected, false);
    }
    for (size_t i = 0; i < antenna_count; i++)
        free(antennas[i].paths);
    free(antennas);
    antenna_count = 0;
}

void air_forgive(bool forgiving)
{
    forgives = forgiving;
}

struct antenna *air_join(const char *name, const struct antenna_handlers *handlers, void *owner)
{
    struct antenna *antenna = &antennas[antenna_count++];
    antenna->name = name;
    antenna->handlers = handlers;
    antenna->owner = owner;
    antenna->rf = ltnc_lora_usual(868000000, 7, 125000);
    antenna->catch_up = (struct alarm){.ring = receive_waiting, .owner = antenna};
    antenna->next_lock = (struct alarm){.ring = on_next_lock, .owner = antenna};
    antenna->paths = allocate((antenna_capacity + 1) * sizeof *antenna->paths);
    for (size_t i = 0; i <= antenna_capacity; i++)
        antenna->paths[i] =
            (struct path){.exists = true, .rssi_dbm = -60, .snr_db = 9, .dice = dice_make()};
    return antenna;
}

struct path *air_path(const struct antenna *from, struct antenna *to)
{
    return &to->paths[from ? (size_t)(from - antennas) : antenna_capacity];
}

void air_inject(const struct ltnc_lora *rf, const struct packet *packet, const struct path *path,
                const struct antenna *only)
{
    struct transmission *transmission = enter_air(NULL, rf, packet);
    for (size_t i = 0; i < antenna_count; i++)
        if (!only || only == &antennas[i])
            reach(transmission, i, path);
}

void antenna_listen(struct antenna *antenna, const struct ltnc_lora *rf)
{
    antenna_stop(antenna);
    antenna->rf = *rf;
    antenna->listening = true;
    antenna->listening_since_s = schedule_now_s();
    antenna->turning_round = false;
    event("listening", antenna->name, json_pack("{so}", "rf", event_rf(rf)));
    antenna_hold(antenna, false);
    look_for_preamble(antenna);
}

void antenna_send(struct antenna *antenna, const struct ltnc_lora *rf, const struct packet *packet)
{
    antenna_stop(antenna);
    antenna->sending = enter_air(antenna, rf, packet);
    antenna->turning_round = true;
    for (size_t i = 0; i < antenna_count; i++) {
        const struct path *path = air_path(antenna, &antennas[i]);
        if (&antennas[i] != antenna && path->exists)
            reach(antenna->sending, i, path);
    }
}

void antenna_stop(struct antenna *antenna)
{
    if (antenna->sending)
        leave_air(antenna->sending, false);
    if (antenna->listening)
        event("deaf", antenna->name, NULL);
    antenna->listening = false;
    alarm_cancel(&antenna->catch_up);
    stop_following(antenna);
}

void antenna_hold(struct antenna *antenna, bool holds)
{
    antenna->holds = holds;
    if (!holds && antenna->waiting_count > 0)
        alarm_set_after(&antenna->catch_up, 0);
}

enum lock antenna_lock(const struct antenna *antenna)
{
    return antenna->lock;
}

struct packet antenna_packet_so_far(const struct antenna *antenna)
{
    if (antenna->lock != LOCK_HEADER)
        return (struct packet){0};
    struct packet packet = arrival_at(antenna, antenna->followed)->reception.packet;
    const double from_s = header_end_s(antenna), until_s = antenna->followed->end.due_s;
    const double share =
        schedule_now_s() < until_s ? (schedule_now_s() - from_s) / (until_s - from_s) : 1;
    packet.length = (size_t)(share * (double)packet.length);
    return packet;
}

double antenna_rssi_dbm(const struct antenna *antenna)
{
    const struct transmission *transmission = NULL;
    double strongest_dbm = rf_noise_dbm(&antenna->rf);
    LIST_FOREACH (transmission, &on_air, others) {
        const struct arrival *arrival = arrival_at(antenna, transmission);
        if (antenna->listening && arrival->audible && rf_overlaps(&arrival->rf, &antenna->rf))
            strongest_dbm = fmax(strongest_dbm, arrival->reception.signal.rssi_dbm);
    }
    return strongest_dbm;
}

bool antenna_hears_chirps(const struct antenna *antenna, const struct ltnc_lora *rf)
{
    const struct transmission *transmission = NULL;
    LIST_FOREACH (transmission, &on_air, others)
        if (has_chirps_for(arrival_at(antenna, transmission), rf))
            return true;
    return false;
}

bool antenna_is_listening(const struct antenna *antenna)
{
    return antenna->listening;
}

bool antenna_is_sending(const struct antenna *antenna)
{
    return antenna->sending != NULL;
}

const struct ltnc_lora *antenna_rf(const struct antenna *antenna)
{
    return &antenna->rf;
}
