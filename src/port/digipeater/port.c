/* The digipeater port: offers each packet that a radio hears to the radios that it is joined to. */
#include "port/aprs_is/port.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "port/digipeater/outlet.h"

#include <stdlib.h>

enum {
    OTHER_CHANNEL_HZ = 125000,
};

struct digipeater {
    const struct port *port;
    const struct digipeater_settings *settings;
    struct outlet *outlets[MAX_RADIOS]; /* in the order of the port's radios */
    uint64_t verdicts[VERDICT_COUNT];
    struct timer greeting;
};

static const char *const verdict_names[VERDICT_COUNT] = {
    [VERDICT_NOT_FOR_US] = "not_for_us",     [VERDICT_OWN] = "own",
    [VERDICT_IGNORED] = "ignored",           [VERDICT_TOO_MANY_HOPS] = "too_many_hops",
    [VERDICT_STANDBY] = "standby",           [VERDICT_DUPLICATE] = "duplicate",
    [VERDICT_RATE_LIMITED] = "rate_limited", [VERDICT_OVERTAKEN] = "overtaken",
    [VERDICT_NOT_SENT] = "not_sent",
};

static bool is_repeating(const struct digipeater *digipeater)
{
    return !digipeater->settings->is_fallback ||
           aprs_is_standing(digipeater->port->running) != APRS_IS_UP;
}

static enum service service_for(const struct digipeater *digipeater,
                                const struct original *original, const struct radio *from,
                                const struct radio *to)
{
    const enum repeat_all wanted = digipeater->settings->repeat_all;
    const int64_t shift_hz =
        (int64_t)radio_plan(to)->send.frequency_hz - radio_plan(from)->listen.frequency_hz;
    if (!original->is_aprs)
        return SERVICE_BY_NAME;
    if (from != to)
        return wanted == REPEAT_ALL_ACROSS ? SERVICE_ALL : SERVICE_APRS;
    return wanted != REPEAT_ALL_NEVER && llabs(shift_hz) >= OTHER_CHANNEL_HZ ? SERVICE_ALL
                                                                             : SERVICE_APRS;
}

static enum verdict judge(const struct digipeater *digipeater, const struct original *original,
                          const struct radio *from, const struct radio *to,
                          struct new_header *header)
{
    if (!original->is_aprs && radio_settings(to)->link->aprs)
        return VERDICT_NOT_FOR_US;
    const enum verdict verdict =
        rules_apply(&digipeater->settings->rules, digipeater->port->running->station.callsign,
                    &original->packet, service_for(digipeater, original, from, to), header);
    return verdict == VERDICT_REPEAT && !is_repeating(digipeater) ? VERDICT_STANDBY : verdict;
}

static void offer(struct digipeater *digipeater, const struct radio *from,
                  const struct original *original)
{
    for (size_t i = 0; i < digipeater->port->settings.radio_count; i++) {
        const struct radio *to = digipeater->port->radios[i];
        if (to == from)
            outlet_overhear(digipeater->outlets[i], original);
        if (!digipeater_joins(digipeater->settings, radio_settings(from), radio_settings(to)))
            continue;
        struct new_header header;
        const enum verdict verdict = judge(digipeater, original, from, to, &header);
        if (verdict == VERDICT_REPEAT)
            outlet_repeat(digipeater->outlets[i], original, &header);
        else
            digipeater->verdicts[verdict]++;
    }
}

static void on_frame(void *owner, struct radio *radio, const uint8_t *frame, size_t length,
                     const struct signal_report *signal)
{
    (void)signal;
    struct original original;
    if (original_read_ax25((struct ltnc_span){frame, length}, &original))
        offer(owner, radio, &original);
}

static struct outlet *outlet_of(const struct digipeater *digipeater, const struct radio *radio)
{
    size_t i = 0;
    while (digipeater->port->radios[i] != radio)
        i++;
    return digipeater->outlets[i];
}

static void on_ax25_traffic(void *owner, struct radio *radio, const struct traffic *traffic)
{
    const struct ltnc_span frame = {traffic->summary.ax25, traffic->summary.ax25_length};
    struct original original;
    if (traffic->sent && original_read_ax25(frame, &original))
        outlet_note_sent(outlet_of(owner, radio), &original, frame.length);
}

/* The frames of a link that carries text are no use: they wrap what AX.25 cannot address. */
static void on_text_traffic(void *owner, struct radio *radio, const struct traffic *traffic)
{
    const struct ltnc_span line = {traffic->summary.server_line,
                                   traffic->summary.server_line_length};
    struct original original;
    if (!original_read_text(line, &original))
        return;
    if (traffic->sent)
        outlet_note_sent(outlet_of(owner, radio), &original, line.length);
    else
        offer(owner, radio, &original);
}

/* From the loop, by when the other ports are open too. */
static void greet(void *owner)
{
    const struct digipeater *digipeater = owner;
    const struct port *port = digipeater->port;
    if (digipeater->settings->is_fallback && aprs_is_standing(port->running) == APRS_IS_ABSENT)
        log_warning("%s: fallback = true waits for APRS-IS to go down, but there is no aprs-is "
                    "port, so it always repeats. Add one, or remove fallback.",
                    port->settings.name);
}

static void *open_port(const struct port *port, struct problem *problem)
{
    static const struct radio_handlers for_text = {.traffic = on_text_traffic};
    static const struct radio_handlers for_ax25 = {.frame = on_frame, .traffic = on_ax25_traffic};
    (void)problem;
    struct digipeater *digipeater = allocate(sizeof *digipeater);
    digipeater->port = port;
    digipeater->settings = port->settings.type_settings;
    for (size_t i = 0; i < port->settings.radio_count; i++) {
        struct radio *radio = port->radios[i];
        digipeater->outlets[i] = outlet_create(port, radio, digipeater->verdicts);
        radio_subscribe(radio,
                        radio_settings(radio)->link == &lora_aprs_link ? &for_text : &for_ax25,
                        digipeater);
    }
    timer_init(&digipeater->greeting, greet, digipeater);
    timer_start(&digipeater->greeting, 0);
    return digipeater;
}

static void close_port(void *state)
{
    struct digipeater *digipeater = state;
    for (size_t i = 0; i < digipeater->port->settings.radio_count; i++) {
        radio_forget(digipeater->port->radios[i], digipeater);
        outlet_destroy(digipeater->outlets[i]);
    }
    timer_stop(&digipeater->greeting);
    free(digipeater);
}

static void add_status(void *state, json_t *status)
{
    const struct digipeater *digipeater = state;
    json_t *not_repeated = json_object();
    json_int_t waiting = 0;
    for (enum verdict verdict = VERDICT_REPEAT + 1; verdict < VERDICT_COUNT; verdict++)
        json_object_set_new(not_repeated, verdict_names[verdict],
                            json_integer((json_int_t)digipeater->verdicts[verdict]));
    for (size_t i = 0; i < digipeater->port->settings.radio_count; i++)
        waiting += (json_int_t)outlet_waiting(digipeater->outlets[i]);
    json_object_update_new(status, json_pack("{s:s, s:b, s:I, s:I, s:o}", "mode",
                                             digipeater_modes[digipeater->settings->rules.mode],
                                             "repeating", is_repeating(digipeater), "repeated",
                                             (json_int_t)digipeater->verdicts[VERDICT_REPEAT],
                                             "waiting", waiting, "not_repeated", not_repeated));
}

const struct port_type digipeater_port = {
    .name = "digipeater",
    .keys = digipeater_keys,
    .settings_size = sizeof(struct digipeater_settings),
    .suits = digipeater_suits,
    .needs = "a radio that carries LoRa APRS or AX.25. APRS 438 forbids digipeating on the uplink",
    .check = digipeater_check,
    .open = open_port,
    .close = close_port,
    .status = add_status,
};
