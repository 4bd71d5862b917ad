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

/* Thermal noise, and 9 dB for the receiver's own. */
static const double usual_noise_floor_dbm = -114.03;

struct inbound {
    struct air_path path;
    struct dice dice;
};

/* One packet as one antenna gets it. */
struct arrival {
    bool audible;
    bool collided;
    bool is_repeated;
    struct path_crossing crossing;
    double byte_errors;
    struct dice dice; /* for its damage */
};

/* Who sent what. */
struct origin {
    json_int_t id;
    const char *sender;
    struct air_packet sent;
};

struct emission {
    struct origin origin;
    struct antenna *sender; /* NULL if injected */
    struct alarm end;
    LIST_ENTRY(emission) others;
    size_t arrival_count;
    struct arrival arrivals[]; /* by antenna */
};

/* A packet that has left the air, and is kept until its antenna is ready. */
struct held_packet {
    struct origin origin;
    struct arrival arrival;
    STAILQ_ENTRY(held_packet) others;
};

struct antenna {
    size_t index;
    struct site *site;
    const char *name;
    const struct antenna_handlers *handlers;
    void *owner;
    struct ltnc_lora rf;
    bool listening;
    double listening_since_s;
    struct emission *sending;
    bool turning_round; /* it has sent, and not listened since */
    bool holds;
    STAILQ_HEAD(, held_packet) waiting;
    size_t waiting_count;
    struct alarm catch_up;
    struct emission *followed; /* the first that it found, until that ends */
    enum lock lock;
    struct alarm next_lock;
};

static struct site **sites;
static struct antenna **antennas;
static size_t site_count, antenna_count;
static LIST_HEAD(, emission) on_air;
static json_int_t last_id;
static bool forgives;
static const struct air_observer *observer;

/* ---- Reception ---- */

static void settle(const struct antenna *antenna, const struct origin *origin, enum air_fate fate)
{
    static const char *const reasons[] = {
        [FATE_WEAK] = "weak",           [FATE_LOSS] = "loss",         [FATE_DEAF] = "deaf",
        [FATE_COLLISION] = "collision", [FATE_SETTINGS] = "settings", [FATE_CRC] = "crc",
        [FATE_SERIAL] = "serial",
    };
    if (fate != FATE_RECEIVED)
        event("missed", antenna->name,
              json_pack("{sI ss? ss}", "id", origin->id, "from", origin->sender, "reason",
                        reasons[fate]));
    if (observer && rf_agrees(&origin->sent.rf, &antenna->rf))
        observer->settled(antenna->site, fate);
}

static void stop_following(struct antenna *antenna)
{
    antenna->followed = NULL;
    antenna->lock = LOCK_NONE;
    alarm_cancel(&antenna->next_lock);
}

static struct reception reception_of(const struct antenna *antenna, const struct air_packet *sent,
                                     const struct arrival *arrival)
{
    const struct path_crossing *crossing = &arrival->crossing;
    struct dice dice = arrival->dice;
    struct reception reception = {
        sent->packet,
        {crossing->rssi_dbm, crossing->reported_snr_db, rf_offset_hz(&sent->rf, &antenna->rf)},
        .has_crc = sent->rf.crc,
    };
    uint8_t *bytes = reception.packet.bytes;
    const size_t length = sent->packet.length;
    for (size_t i = 0; arrival->byte_errors > 0 && i < length; i++)
        if (dice_chance(&dice, arrival->byte_errors))
            bytes[i] = dice_damage(&dice, bytes[i]);
    if (crossing->outcome == PATH_SPOILT) {
        uint8_t *hit = &bytes[(size_t)(dice_fraction(&dice) * (double)length)];
        *hit = dice_damage(&dice, *hit);
    }
    reception.crc_failed = sent->rf.crc && memcmp(bytes, sent->packet.bytes, length) != 0;
    return reception;
}

static void hold(struct antenna *antenna, const struct origin *origin,
                 const struct arrival *arrival)
{
    struct held_packet *held = allocate(sizeof *held);
    held->origin = *origin;
    held->arrival = *arrival;
    STAILQ_INSERT_TAIL(&antenna->waiting, held, others);
    antenna->waiting_count++;
}

static struct held_packet *take_held(struct antenna *antenna)
{
    struct held_packet *held = STAILQ_FIRST(&antenna->waiting);
    STAILQ_REMOVE_HEAD(&antenna->waiting, others);
    antenna->waiting_count--;
    return held;
}

static void forget_held(struct antenna *antenna)
{
    while (antenna->waiting_count > 0)
        free(take_held(antenna));
}

/* The copy comes once the receiver has dealt with the original. */
static void repeat(struct antenna *antenna, const struct origin *origin, struct arrival arrival)
{
    arrival.is_repeated = false;
    hold(antenna, origin, &arrival);
    antenna_hold(antenna, antenna->holds);
}

static void demodulate(struct antenna *antenna, const struct origin *origin,
                       const struct arrival *arrival)
{
    const struct packet *sent = &origin->sent.packet;
    const struct reception reception = reception_of(antenna, &origin->sent, arrival);
    stop_following(antenna);
    settle(antenna, origin, reception.crc_failed ? FATE_CRC : FATE_RECEIVED);
    if (!reception.crc_failed)
        event("rx", antenna->name,
              json_pack("{sI ss? so sb sf sf}", "id", origin->id, "from", origin->sender, "hex",
                        json_hex(reception.packet.bytes, sent->length), "damaged",
                        memcmp(reception.packet.bytes, sent->bytes, sent->length) != 0, "rssi_dbm",
                        reception.signal.rssi_dbm, "snr_db", reception.signal.snr_db));
    antenna->handlers->received(antenna->owner, &reception);
    if (arrival->is_repeated)
        repeat(antenna, origin, *arrival);
}

/* Whoever injects does not keep the pace of a simulator that runs fast, and is let off. */
static bool overruns(const struct antenna *antenna, const struct origin *origin)
{
    const bool is_let_off = forgives || (!origin->sent.from && schedule_span_s(1) < 1);
    return !is_let_off && antenna->handlers->is_full && antenna->handlers->is_full(antenna->owner);
}

/* For a packet that has come whole to an antenna that listens. */
static void offer(struct antenna *antenna, const struct origin *origin,
                  const struct arrival *arrival)
{
    if (!rf_agrees(&origin->sent.rf, &antenna->rf))
        settle(antenna, origin, FATE_SETTINGS);
    else if (observer && observer->loses(&origin->sent, antenna->site))
        settle(antenna, origin, FATE_LOSS);
    else if (overruns(antenna, origin))
        settle(antenna, origin, FATE_SERIAL);
    else
        demodulate(antenna, origin, arrival);
}

static void receive_waiting(void *owner)
{
    struct antenna *antenna = owner;
    while (antenna->waiting_count > 0 && antenna->listening && !antenna->holds) {
        struct held_packet *held = take_held(antenna);
        offer(antenna, &held->origin, &held->arrival);
        free(held);
    }
}

/* An antenna that has joined since the packet started does not hear it. */
static const struct arrival *arrival_at(const struct antenna *antenna,
                                        const struct emission *emission)
{
    static const struct arrival nothing;
    return antenna->index < emission->arrival_count ? &emission->arrivals[antenna->index]
                                                    : &nothing;
}

static bool has_chirps_for(const struct antenna *antenna, const struct emission *emission,
                           const struct ltnc_lora *rf)
{
    const struct arrival *arrival = arrival_at(antenna, emission);
    return arrival->audible && arrival->crossing.outcome <= PATH_SPOILT &&
           rf_shares_chirps(&emission->origin.sent.rf, rf);
}

static double lock_deadline_s(const struct air_packet *sent)
{
    return sent->started_s + schedule_span_s(rf_lock_window_s(&sent->rf));
}

static void look_for_preamble(struct antenna *antenna)
{
    struct emission *emission = NULL;
    if (!antenna->handlers->locked || !antenna->listening || antenna->followed || forgives)
        return;
    LIST_FOREACH (emission, &on_air, others) {
        if (has_chirps_for(antenna, emission, &antenna->rf) &&
            schedule_now_s() <= lock_deadline_s(&emission->origin.sent)) {
            antenna->followed = emission;
            alarm_set_after(&antenna->next_lock, rf_lock_time_s(&antenna->rf));
        }
    }
}

static double header_end_s(const struct antenna *antenna)
{
    const struct air_packet *sent = &antenna->followed->origin.sent;
    return sent->started_s + schedule_span_s(rf_header_end_s(&sent->rf));
}

static void gain_lock(struct antenna *antenna, enum lock lock)
{
    antenna->lock = lock;
    event(lock == LOCK_HEADER ? "header" : "preamble", antenna->name,
          json_pack("{sI}", "id", antenna->followed->origin.id));
    antenna->handlers->locked(antenna->owner, lock);
}

static void on_next_lock(void *owner)
{
    struct antenna *antenna = owner;
    if (antenna->lock == LOCK_NONE) {
        alarm_set_at(&antenna->next_lock, header_end_s(antenna));
        gain_lock(antenna, LOCK_PREAMBLE);
    } else if (!rf_agrees(&antenna->followed->origin.sent.rf, &antenna->rf)) {
        stop_following(antenna);
    } else if (!antenna->rf.implicit_header) {
        gain_lock(antenna, LOCK_HEADER);
    }
}

/* For each receiver that still follows it, and so did not get it. */
static void ruin(const struct emission *emission)
{
    for (size_t i = 0; i < emission->arrival_count; i++) {
        struct antenna *antenna = antennas[i];
        if (antenna->followed != emission)
            continue;
        struct reception reception =
            reception_of(antenna, &emission->origin.sent, &emission->arrivals[i]);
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

static void arrive(struct antenna *antenna, const struct origin *origin,
                   const struct arrival *arrival)
{
    const bool is_late = antenna->listening_since_s > lock_deadline_s(&origin->sent);
    if (arrival->crossing.outcome > PATH_SPOILT)
        settle(antenna, origin, arrival->crossing.outcome == PATH_LOST ? FATE_LOSS : FATE_WEAK);
    else if (keeps_waiting(antenna))
        hold(antenna, origin, arrival);
    else if (!antenna->listening || (is_late && !forgives))
        settle(antenna, origin, FATE_DEAF);
    else if (arrival->collided && !forgives)
        settle(antenna, origin, FATE_COLLISION);
    else
        offer(antenna, origin, arrival);
}

/* ---- Packets on the air ---- */

static void leave_air(struct emission *emission, bool whole)
{
    event("tx_done", emission->origin.sender,
          json_pack("{sI sb}", "id", emission->origin.id, "whole", whole));
    if (emission->sender)
        emission->sender->sending = NULL;
    alarm_cancel(&emission->end);
    LIST_REMOVE(emission, others);
    ruin(emission);
    free(emission);
}

static void on_end(void *owner)
{
    struct emission *emission = owner;
    const struct antenna *sender = emission->sender;
    for (size_t i = 0; i < emission->arrival_count; i++)
        if (emission->arrivals[i].audible)
            arrive(antennas[i], &emission->origin, &emission->arrivals[i]);
    leave_air(emission, true);
    if (sender)
        sender->handlers->sent(sender->owner);
}

static struct inbound *inbound_of(const struct site *from, const struct site *to)
{
    return to->inbound[from ? from->index + 1 : 0];
}

static uint64_t pair_of(const struct site *from, const struct site *to)
{
    const uint64_t a = from ? from->index + 1 : 0, b = to->index + 1;
    return a < b ? a << 32 | b : b << 32 | a;
}

static struct arrival travel(const struct air_packet *sent, const struct air_path *path,
                             const struct site *to)
{
    struct dice *dice = &inbound_of(sent->from, to)->dice;
    const struct path_ends ends = {pair_of(sent->from, to),
                                   rf_noise_dbm(&sent->rf, to->noise_floor_dbm), dice};
    struct arrival arrival = {.audible = true, .byte_errors = path->byte_errors};
    arrival.crossing = path_cross(path, &ends, &sent->rf, sent->packet.length);
    arrival.is_repeated = dice_chance(dice, path->duplicates);
    arrival.dice = dice_split(dice);
    return arrival;
}

static void interfere(struct emission *victim, const struct emission *other, size_t index)
{
    struct arrival *wanted = &victim->arrivals[index];
    const struct arrival *unwanted = &other->arrivals[index];
    wanted->collided |= rf_is_drowned(&victim->origin.sent.rf, wanted->crossing.rssi_dbm,
                                      &other->origin.sent.rf, unwanted->crossing.rssi_dbm);
}

static void reach(struct emission *emission, struct antenna *antenna, const struct air_path *path)
{
    struct emission *other = NULL;
    emission->arrivals[antenna->index] = travel(&emission->origin.sent, path, antenna->site);
    LIST_FOREACH (other, &on_air, others) {
        if (other != emission && arrival_at(antenna, other)->audible &&
            other->origin.sent.ended_s >= emission->origin.sent.started_s) {
            interfere(emission, other, antenna->index);
            interfere(other, emission, antenna->index);
        }
    }
    look_for_preamble(antenna);
}

/* Nobody hears it until reach() says so. */
static struct emission *enter_air(struct antenna *sender, const struct ltnc_lora *rf,
                                  const struct packet *packet)
{
    const uint64_t airtime_us = ltnc_airtime_us(rf, packet->length);
    struct emission *emission = allocate(sizeof *emission + antenna_count * sizeof(struct arrival));
    emission->sender = sender;
    emission->arrival_count = antenna_count;
    emission->end = (struct alarm){.ring = on_end, .owner = emission};
    alarm_set_after(&emission->end, (double)airtime_us / 1e6);
    emission->origin = (struct origin){
        ++last_id,
        sender ? sender->name : NULL,
        {sender ? sender->site : NULL, *packet, *rf, schedule_now_s(), emission->end.due_s},
    };
    LIST_INSERT_HEAD(&on_air, emission, others);
    event("tx", emission->origin.sender,
          json_pack("{sI so sI so}", "id", last_id, "hex", json_hex(packet->bytes, packet->length),
                    "airtime_us", (json_int_t)airtime_us, "rf", event_rf(rf)));
    if (observer)
        observer->started(&emission->origin.sent);
    return emission;
}

/* ---- The channel ---- */

static void free_site(struct site *site)
{
    for (size_t i = 0; i <= site_count; i++) {
        path_set_script(&site->inbound[i]->path, NULL);
        free(site->inbound[i]);
    }
    free(site->inbound);
    free(site);
}

void air_close(void)
{
    for (struct emission *next = LIST_FIRST(&on_air), *injected; (injected = next);) {
        next = LIST_NEXT(injected, others);
        leave_air(injected, false);
    }
    for (size_t i = 0; i < antenna_count; i++) {
        alarm_cancel(&antennas[i]->catch_up);
        forget_held(antennas[i]);
        free(antennas[i]);
    }
    for (size_t i = 0; i < site_count; i++)
        free_site(sites[i]);
    free(antennas);
    free(sites);
    antennas = NULL;
    sites = NULL;
    antenna_count = site_count = 0;
}

void air_forgive(bool forgiving)
{
    forgives = forgiving;
}

void air_observe(const struct air_observer *new_observer)
{
    observer = new_observer;
}

static void add_inbound(struct site *site, size_t index)
{
    struct inbound *inbound = allocate(sizeof *inbound);
    inbound->path = (struct air_path){.is_heard = true, .rssi_dbm = -60, .snr_db = 9};
    inbound->dice = dice_make(DICE_OF_PATH, index, site->index);
    site->inbound = reallocate(site->inbound, (index + 1) * sizeof(struct inbound *));
    site->inbound[index] = inbound;
}

struct site *air_add_site(void)
{
    struct site *site = allocate(sizeof *site);
    site->index = site_count;
    site->noise_floor_dbm = usual_noise_floor_dbm;
    for (size_t i = 0; i <= site_count; i++)
        add_inbound(site, i);
    sites = reallocate(sites, (site_count + 1) * sizeof(struct site *));
    sites[site_count++] = site;
    for (size_t i = 0; i < site_count; i++)
        add_inbound(sites[i], site_count);
    return site;
}

struct antenna *air_join(struct site *site, const char *name,
                         const struct antenna_handlers *handlers, void *owner)
{
    struct antenna *antenna = allocate(sizeof *antenna);
    *antenna = (struct antenna){antenna_count,
                                site,
                                name,
                                handlers,
                                owner,
                                .rf = ltnc_lora_usual(868000000, 7, 125000),
                                .catch_up = {.ring = receive_waiting, .owner = antenna},
                                .next_lock = {.ring = on_next_lock, .owner = antenna}};
    STAILQ_INIT(&antenna->waiting);
    antennas = reallocate(antennas, (antenna_count + 1) * sizeof(struct antenna *));
    return antennas[antenna_count++] = antenna;
}

struct air_path *air_path_between(const struct site *from, const struct site *to)
{
    return &inbound_of(from, to)->path;
}

double air_path_loss_db(const struct site *from, const struct site *to)
{
    return path_loss_at(air_path_between(from, to), pair_of(from, to), schedule_elapsed_s());
}

void air_inject(const struct ltnc_lora *rf, const struct packet *packet,
                const struct air_path *path, const struct site *only)
{
    struct emission *emission = enter_air(NULL, rf, packet);
    for (size_t i = 0; i < emission->arrival_count; i++)
        if (!only || only == antennas[i]->site)
            reach(emission, antennas[i], path);
}

/* ---- Antennas ---- */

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
    for (size_t i = 0; i < antenna->sending->arrival_count; i++) {
        const struct air_path *path = air_path_between(antenna->site, antennas[i]->site);
        if (antennas[i] != antenna && path->is_heard)
            reach(antenna->sending, antennas[i], path);
    }
}

void antenna_stop(struct antenna *antenna)
{
    if (antenna->sending)
        leave_air(antenna->sending, false);
    if (antenna->listening)
        event("deaf", antenna->name, NULL);
    antenna->listening = false;
    if (!forgives)
        forget_held(antenna);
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
    const struct emission *emission = antenna->followed;
    struct packet packet =
        reception_of(antenna, &emission->origin.sent, arrival_at(antenna, emission)).packet;
    const double from_s = header_end_s(antenna), until_s = emission->end.due_s;
    const double share =
        schedule_now_s() < until_s ? (schedule_now_s() - from_s) / (until_s - from_s) : 1;
    packet.length = (size_t)(share * (double)packet.length);
    return packet;
}

double antenna_rssi_dbm(const struct antenna *antenna)
{
    const struct emission *emission = NULL;
    double strongest_dbm = rf_noise_dbm(&antenna->rf, antenna->site->noise_floor_dbm);
    LIST_FOREACH (emission, &on_air, others) {
        const struct arrival *arrival = arrival_at(antenna, emission);
        if (antenna->listening && arrival->audible &&
            rf_overlaps(&emission->origin.sent.rf, &antenna->rf))
            strongest_dbm = fmax(strongest_dbm, arrival->crossing.rssi_dbm);
    }
    return strongest_dbm;
}

bool antenna_hears_chirps(const struct antenna *antenna, const struct ltnc_lora *rf)
{
    const struct emission *emission = NULL;
    LIST_FOREACH (emission, &on_air, others)
        if (has_chirps_for(antenna, emission, rf))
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
