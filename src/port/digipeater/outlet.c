#include "port/digipeater/outlet.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/random.h"
#include "base/text.h"
#include "link/aprs/header.h"
#include "link/aprs/rate.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_WAITING = 64,
    MAX_RECENT = 1024,
    MAX_SOURCES = 512,
    DUPLICATE_WINDOW_S = 30,
    AIRTIMES_IN_WINDOW = 8, /* a long packet takes longer than that to do its hops */
    LONGEST_MEMORY_S = 3600,
    RATE_PERIOD_S = 300, /* a burst may use the airtime of this long */
    VISCOUS_TURNS = 3,
    OVERHEAD_LENGTH = 3, /* about what a link adds */
};

/* A repeat that is later than this share of the window would look like a new packet. */
static const double freshness = 2.0 / 3;

/* It waits out its viscous delay here, and then its turn in the radio's queue. */
struct repeat {
    TAILQ_ENTRY(repeat) others;
    struct outlet *outlet;
    struct timer delay;
    uint32_t tag;
    bool is_queued;
    char key[FINGERPRINT_SIZE]; /* empty unless it is APRS */
    struct frame frame;
    uint8_t bytes[];
};

struct outlet {
    TAILQ_ENTRY(outlet) others;
    const struct port *port;
    const struct digipeater_settings *settings;
    struct radio *radio;
    uint64_t *verdicts;
    struct table *recent;  /* key -> until when a copy is a duplicate */
    struct table *sources; /* callsign -> its rate's state */
    double refilled_at_s;
    TAILQ_HEAD(, repeat) waiting;
    size_t waiting_count;
    uint32_t last_tag;
    struct log_limit limit_log;
};

static TAILQ_HEAD(, outlet) outlets = TAILQ_HEAD_INITIALIZER(outlets);

struct outlet *outlet_create(const struct port *port, struct radio *radio, uint64_t *verdicts)
{
    struct outlet *outlet = allocate(sizeof *outlet);
    outlet->port = port;
    outlet->settings = port->settings.type_settings;
    outlet->radio = radio;
    outlet->verdicts = verdicts;
    outlet->recent = table_create(MAX_RECENT, sizeof(double), LONGEST_MEMORY_S);
    outlet->sources = table_create(MAX_SOURCES, sizeof(double), LONGEST_MEMORY_S);
    TAILQ_INIT(&outlet->waiting);
    TAILQ_INSERT_TAIL(&outlets, outlet, others);
    return outlet;
}

static void finish(struct repeat *repeat, enum verdict verdict)
{
    struct outlet *outlet = repeat->outlet;
    outlet->verdicts[verdict]++;
    outlet->waiting_count--;
    TAILQ_REMOVE(&outlet->waiting, repeat, others);
    timer_stop(&repeat->delay);
    free(repeat);
}

void outlet_destroy(struct outlet *outlet)
{
    TAILQ_REMOVE(&outlets, outlet, others);
    radio_forget(outlet->radio, outlet);
    for (struct repeat *each = TAILQ_FIRST(&outlet->waiting), *next; each; each = next) {
        next = TAILQ_NEXT(each, others);
        if (!each->is_queued)
            radio_count_drop(outlet->radio, DROP_STOPPED);
        finish(each, VERDICT_NOT_SENT);
    }
    table_destroy(outlet->recent);
    table_destroy(outlet->sources);
    free(outlet);
}

static void on_settled(void *owner, uint32_t tag, enum drop_reason outcome)
{
    struct outlet *outlet = owner;
    struct repeat *repeat = TAILQ_FIRST(&outlet->waiting);
    while (repeat && repeat->tag != tag)
        repeat = TAILQ_NEXT(repeat, others);
    if (repeat)
        finish(repeat, outcome == DROP_NONE ? VERDICT_REPEAT : VERDICT_NOT_SENT);
}

static void queue(void *owner)
{
    struct repeat *repeat = owner;
    struct outlet *outlet = repeat->outlet;
    const struct receipt receipt = {on_settled, outlet, repeat->tag};
    repeat->is_queued = true;
    if (radio_send(outlet->radio, outlet->port->settings.name, &repeat->frame, &receipt, NULL) !=
        DROP_NONE)
        finish(repeat, VERDICT_NOT_SENT);
}

/* Mic-E keeps half of a position in the destination. Its SSID may stand for a path. */
static void key_of(const struct ltnc_tnc2 *packet, char key[FINGERPRINT_SIZE])
{
    char destination[CALLSIGN_SIZE];
    header_callsign(packet->destination, destination);
    header_fingerprint(packet, key);
    text_append(key, FINGERPRINT_SIZE, " %.*s", (int)strcspn(destination, "-"), destination);
}

static struct rate rate_of(double percent)
{
    const double share = percent / 100;
    return (struct rate){share < 1 ? share * RATE_PERIOD_S : INFINITY, share < 1 ? share : 1};
}

static bool charge(struct outlet *outlet, struct ltnc_span source, double airtime_s)
{
    const struct digipeater_settings *settings = outlet->settings;
    const double now_s = clock_now_s();
    char callsign[CALLSIGN_SIZE];
    header_callsign(source, callsign);
    const struct rate_account one = {rate_of(settings->source_airtime_limit_percent),
                                     table_put(outlet->sources, callsign, now_s)};
    const struct rate_account all = {rate_of(settings->airtime_limit_percent),
                                     &outlet->refilled_at_s};
    if (rate_charge(one, all, airtime_s, now_s))
        return true;
    log_limited(
        &outlet->limit_log, LEVEL_INFO,
        "%s: did not repeat %s on %s: that would pass source_airtime_limit or airtime_limit.",
        outlet->port->settings.name, callsign, radio_name(outlet->radio));
    radio_count_drop(outlet->radio, DROP_RATE_LIMITED);
    return false;
}

static struct packet_timing timing_of(const struct outlet *outlet, size_t length)
{
    const size_t packets = (length + OVERHEAD_LENGTH - 1) / LTNC_LORA_MAX_PAYLOAD + 1;
    struct packet_timing timing = radio_timing(outlet->radio, (length + OVERHEAD_LENGTH) / packets);
    timing.airtime_s *= (double)packets;
    return timing;
}

/*
 * Another digipeater's copy is known only once all of it has been heard. Viscous neighbours draw
 * turns of that length, or none would ever give way to another.
 */
static double viscous_wait_s(const struct outlet *outlet, const struct packet_timing *timing)
{
    const double turn_s = timing->lead_s + timing->airtime_s + timing->report_s;
    const double delay_s = outlet->settings->viscous_delay_s;
    return delay_s > 0 ? delay_s + (1 + floor(random_fraction() * VISCOUS_TURNS)) * turn_s : 0;
}

static double duplicate_window_s(const struct packet_timing *timing)
{
    return fmax(DUPLICATE_WINDOW_S, AIRTIMES_IN_WINDOW * timing->airtime_s);
}

/* Several ports may repeat on one radio, such as a fill-in beside a wide fallback. */
static bool has_had(const struct radio *radio, const char *key, double now_s)
{
    for (struct outlet *each = TAILQ_FIRST(&outlets); each; each = TAILQ_NEXT(each, others)) {
        const double *until_s = each->radio == radio ? table_get(each->recent, key, now_s) : NULL;
        if (until_s && now_s < *until_s)
            return true;
    }
    return false;
}

/* Sets the repeat's key and lifetime, and gives its delay. */
static enum verdict admit_aprs(struct outlet *outlet, const struct ltnc_tnc2 *packet,
                               struct repeat *repeat, double *delay_s)
{
    const double now_s = clock_now_s();
    const struct packet_timing timing = timing_of(outlet, repeat->frame.length);
    const double window_s = duplicate_window_s(&timing);
    key_of(packet, repeat->key);
    if (has_had(outlet->radio, repeat->key, now_s))
        return VERDICT_DUPLICATE;
    if (!charge(outlet, packet->source, timing.airtime_s))
        return VERDICT_RATE_LIMITED;
    *(double *)table_put(outlet->recent, repeat->key, now_s) = now_s + window_s;

    *delay_s = viscous_wait_s(outlet, &timing);
    repeat->frame.lifetime_s = fmax(freshness * window_s - *delay_s, timing.airtime_s);
    return VERDICT_REPEAT;
}

/* NULL if the packet cannot go on this radio. */
static struct repeat *make_repeat(struct outlet *outlet, const struct original *original,
                                  const struct new_header *header)
{
    const bool takes_text = radio_settings(outlet->radio)->link->aprs != NULL;
    const char *callsign = outlet->port->running->station.callsign;
    struct copy copy;
    if (takes_text ? !copy_as_text(original, header, &copy)
                   : !copy_as_ax25(original, header, callsign, &copy))
        return NULL;
    struct repeat *repeat = allocate(sizeof *repeat + copy.length);
    repeat->outlet = outlet;
    repeat->tag = ++outlet->last_tag;
    repeat->frame = (struct frame){.bytes = memcpy(repeat->bytes, copy.bytes, copy.length),
                                   .length = copy.length,
                                   .protocol = takes_text ? FRAME_TEXT : FRAME_AX25};
    timer_init(&repeat->delay, queue, repeat);
    return repeat;
}

static void refuse(struct outlet *outlet, enum drop_reason reason)
{
    outlet->verdicts[VERDICT_NOT_SENT]++;
    radio_count_drop(outlet->radio, reason);
}

void outlet_repeat(struct outlet *outlet, const struct original *original,
                   const struct new_header *header)
{
    if (outlet->waiting_count == MAX_WAITING) {
        refuse(outlet, DROP_QUEUE_FULL);
        return;
    }
    struct repeat *repeat = make_repeat(outlet, original, header);
    if (!repeat) {
        refuse(outlet, DROP_TOO_LONG);
        return;
    }
    TAILQ_INSERT_TAIL(&outlet->waiting, repeat, others);
    outlet->waiting_count++;

    /* A connection sends the same frame again on purpose, and cannot bear a delay. */
    double delay_s = 0;
    const enum verdict verdict = original->is_aprs
                                     ? admit_aprs(outlet, &original->packet, repeat, &delay_s)
                                     : VERDICT_REPEAT;
    if (verdict != VERDICT_REPEAT)
        finish(repeat, verdict);
    else if (delay_s > 0)
        timer_start(&repeat->delay, delay_s);
    else
        queue(repeat);
}

void outlet_overhear(struct outlet *outlet, const struct original *original)
{
    char key[FINGERPRINT_SIZE];
    if (outlet->settings->viscous_delay_s == 0 || !original->is_aprs ||
        !header_was_digipeated(&original->packet))
        return;
    key_of(&original->packet, key);
    struct repeat *repeat = TAILQ_FIRST(&outlet->waiting);
    while (repeat && strcmp(repeat->key, key) != 0)
        repeat = TAILQ_NEXT(repeat, others);
    if (repeat &&
        (!repeat->is_queued || radio_cancel(outlet->radio, outlet, repeat->tag, DROP_WITHDRAWN)))
        finish(repeat, VERDICT_OVERTAKEN);
}

void outlet_note_sent(struct outlet *outlet, const struct original *original, size_t length)
{
    const struct packet_timing timing = timing_of(outlet, length);
    const double now_s = clock_now_s();
    char key[FINGERPRINT_SIZE];
    if (!original->is_aprs || header_was_digipeated(&original->packet))
        return;
    key_of(&original->packet, key);
    *(double *)table_put(outlet->recent, key, now_s) = now_s + duplicate_window_s(&timing);
}

size_t outlet_waiting(const struct outlet *outlet)
{
    return outlet->waiting_count;
}
