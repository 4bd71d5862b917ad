/* A radio's life: creation, reconfiguration, subscribers and counters. */
#include "radio/internal.h"

#include "base/memory.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    HEARD_CAPACITY = 200,
    HEARD_LIFETIME_S = 24 * 3600,
};

static TAILQ_HEAD(, radio) radios = TAILQ_HEAD_INITIALIZER(radios);

static void on_state_changed(void *owner)
{
    struct radio *radio = owner;
    if (!radio_is_up(radio))
        retuning_on_tuned(radio, false);
    transmitter_on_state(radio);
    RADIO_TELL(radio, changed, radio);
}

static void open_modem(struct radio *radio)
{
    static const struct modem_events events = {
        .state_changed = on_state_changed,
        .received = receiver_on_packet,
        .damaged = receiver_on_damage,
        .finished = transmitter_on_finished,
        .tuned = retuning_on_tuned,
        .noise_floor = receiver_on_noise_floor,
    };
    const struct radio_settings *settings = &radio->settings;
    radio->modem = modem_open(settings->name, settings->driver, &settings->modem,
                              settings->driver_settings, &events, radio);
}

static void close_modem(struct radio *radio)
{
    if (radio->modem)
        modem_close(radio->modem);
    radio->modem = NULL;
    radio->noise_floor_dbm = NAN;
    radio->transmitter.in_flight = NULL;
}

/* The modem and the link point into their settings, so each keeps its copy while it lives. */
static void adopt(struct radio *radio, const struct radio_settings *settings,
                  const struct station *station)
{
    struct radio_settings *own = &radio->settings;
    void *driver_settings = own->driver_settings, *link_settings = own->link_settings;
    struct problem impossible;
    if (!radio->modem) {
        free(driver_settings);
        driver_settings = copy_of(settings->driver_settings, settings->driver->settings_size);
    }
    if (!radio->link) {
        free(link_settings);
        link_settings = copy_of(settings->link_settings, settings->link->settings_size);
    }
    memcpy(own, settings, sizeof *own);
    own->driver_settings = driver_settings;
    own->link_settings = link_settings;

    memcpy(&radio->station, station, sizeof *station);
    radio->rf = own->rf;
    radio_settings_plan(own, &radio->rf, &radio->plan, &impossible);
    radio->transmitter.access.settings = own->access;
    radio->host.max_payload = own->driver->max_payload;
    if (!radio->link)
        radio->link = own->link->open(&radio->host, own->link_settings);
}

struct radio *radio_create(const struct radio_settings *settings, const struct station *station)
{
    struct radio *radio = allocate(sizeof *radio);
    radio->host = (struct link_host){
        .services = &radio_link_services,
        .radio_name = radio->settings.name,
        .station = &radio->station,
        .plan = &radio->plan,
    };
    radio->heard = table_create(HEARD_CAPACITY, sizeof(struct heard_station), HEARD_LIFETIME_S);
    radio->noise_floor_dbm = NAN;
    TAILQ_INIT(&radio->subscriptions);
    transmitter_init(radio);
    retuning_init(radio);
    adopt(radio, settings, station);
    TAILQ_INSERT_TAIL(&radios, radio, all);
    return radio;
}

void radio_start(struct radio *radio)
{
    if (radio->modem)
        return;
    radio_settings_advise(&radio->settings);
    open_modem(radio);
    retuning_apply_plan(radio);
}

void radio_reconfigure(struct radio *radio, const struct radio_settings *settings,
                       const struct station *station)
{
    const bool same_station = same_bytes(&radio->station, station, sizeof *station);
    const unsigned changes = radio_settings_compare(&radio->settings, settings);
    if (changes == 0 && same_station)
        return;

    retuning_on_tuned(radio, false);
    if (changes & RADIO_MODEM_DIFFERS)
        close_modem(radio);
    if (settings->link->survives_reloads) {
        memcpy(radio->settings.link_settings, settings->link_settings,
               settings->link->settings_size);
    } else if (changes & RADIO_LINK_DIFFERS || !same_station) {
        radio->settings.link->close(radio->link);
        radio->link = NULL;
    }
    adopt(radio, settings, station);
    if (radio->modem) {
        radio_settings_advise(&radio->settings);
        retuning_apply_plan(radio);
    }
    transmitter_on_reconfigured(radio);
    on_state_changed(radio);
}

void radio_destroy(struct radio *radio)
{
    TAILQ_REMOVE(&radios, radio, all);
    close_modem(radio);
    transmitter_close(radio);
    timer_stop(&radio->retuning.answer);
    radio->settings.link->close(radio->link);
    radio_settings_free(&radio->settings);
    table_destroy(radio->heard);
    free(radio);
}

struct radio *radio_sibling(const struct radio *radio, size_t index)
{
    struct radio *other = NULL;
    TAILQ_FOREACH (other, &radios, all) {
        if (other->settings.link == radio->settings.link && index-- == 0)
            break;
    }
    return other;
}

const char *radio_name(const struct radio *radio)
{
    return radio->settings.name;
}

const struct radio_settings *radio_settings(const struct radio *radio)
{
    return &radio->settings;
}

void *radio_link(const struct radio *radio)
{
    return radio->link;
}

const struct modem_status *radio_modem_status(const struct radio *radio)
{
    static const struct modem_status unstarted = {.problem.text = "it is starting."};
    return radio->modem ? modem_status(radio->modem) : &unstarted;
}

bool radio_is_up(const struct radio *radio)
{
    return radio_modem_status(radio)->up;
}

uint64_t radio_packets_sent(const struct radio *radio)
{
    return radio->sent.packets;
}

const struct ltnc_lora *radio_rf(const struct radio *radio)
{
    return &radio->rf;
}

const struct rf_plan *radio_plan(const struct radio *radio)
{
    return &radio->plan;
}

struct passage radio_passage(const struct radio *radio, const struct ltnc_lora *rf, size_t length)
{
    const size_t serial_bytes = radio->settings.driver->serial_bytes(length);
    return (struct passage){
        .length = length,
        .airtime_s = (double)ltnc_airtime_us(rf, length) / 1e6,
        .serial_s = radio->modem ? modem_serial_time_s(radio->modem, serial_bytes) : 0,
    };
}

void radio_subscribe(struct radio *radio, const struct radio_handlers *handlers, void *owner)
{
    struct subscription *subscription = allocate(sizeof *subscription);
    *subscription = (struct subscription){.handlers = handlers, .owner = owner};
    TAILQ_INSERT_TAIL(&radio->subscriptions, subscription, others);
}

void radio_forget(struct radio *radio, const void *owner)
{
    for (struct subscription *each = TAILQ_FIRST(&radio->subscriptions), *next; each; each = next) {
        next = TAILQ_NEXT(each, others);
        if (each->owner == owner) {
            TAILQ_REMOVE(&radio->subscriptions, each, others);
            free(each);
        }
    }
    if (radio->retuning.owner == owner)
        radio->retuning.done = NULL;
    radio_forget_sender(radio, owner);
}

void radio_count_drop(struct radio *radio, enum drop_reason reason)
{
    radio->drops[reason]++;
    RADIO_TELL(radio, changed, radio);
}

void radio_drop(struct radio *radio, enum drop_reason reason, const char *format, ...)
{
    char sentence[2 * sizeof(struct problem)];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(sentence, sizeof sentence, format, arguments);
    va_end(arguments);
    log_limited(&radio->drop_logs[reason], LEVEL_WARNING, "%s: %s", radio_name(radio), sentence);
    radio_count_drop(radio, reason);
}
