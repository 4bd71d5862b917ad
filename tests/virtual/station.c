/* Stations, run as the daemon runs them. */
#include "clock.h"
#include "module.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "daemon/running.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    TEXT_SIZE = 8192,
};

struct virtual_station {
    struct rack rack;
    struct configuration *configuration;
    struct running_station running;
    const struct radio_handlers *handlers;
    void *owner;
};

static struct virtual_station *stations[MAX_SITES];
static size_t station_count;

void virtual_begin(uint32_t seed)
{
    virtual_end();
    log_set_level(getenv("LORATNC_VIRTUAL_LOG") ? LEVEL_DEBUG : LEVEL_ERROR);
    clock_reset(seed);
}

void virtual_end(void)
{
    for (size_t i = 0; i < station_count; i++)
        virtual_stop(stations[i]);
    while (station_count > 0) {
        configuration_free(stations[--station_count]->configuration);
        free(stations[station_count]);
    }
    clock_reset(0);
    air_reset();
}

/* ---- What would reach out of the process, or into its other stations ---- */

static void *open_nothing(const struct port *port, struct problem *problem)
{
    static char nothing;
    (void)port, (void)problem;
    return &nothing;
}

static void close_nothing(void *state)
{
    (void)state;
}

static const struct port_type no_control_port = {"control", .open = open_nothing,
                                                 .close = close_nothing};

/* A radio starts with its link's host. */
static struct link_host *host_of(struct radio *radio)
{
    return (struct link_host *)radio;
}

static const struct running_station *station_with(const struct link_host *host)
{
    for (size_t i = 0; i < station_count; i++) {
        const struct running_station *running = &stations[i]->running;
        for (size_t k = 0; k < running->radio_count; k++)
            if (host_of(running->radios[k]) == host)
                return running;
    }
    return NULL;
}

static void *sibling(struct link_host *host, size_t index)
{
    const struct running_station *running = station_with(host);
    const struct link_type *type = radio_settings((struct radio *)host)->link;
    for (size_t i = 0; running && i < running->radio_count; i++)
        if (radio_settings(running->radios[i])->link == type && index-- == 0)
            return radio_link(running->radios[i]);
    return NULL;
}

/* A daemon takes all radios in its process for its own. */
static void keep_to_its_station(struct radio *radio)
{
    static struct link_services services;
    if (!services.sibling) {
        services = *host_of(radio)->services;
        services.sibling = sibling;
    }
    host_of(radio)->services = &services;
}

/* ---- Their life ---- */

static _Noreturn void give_up(const struct problem *problem)
{
    log_error("virtual station, line %u: %s", problem->line, problem->text);
    abort();
}

/* Like a port, it has to leave a radio before that closes. */
static void suspend_subscription(const struct virtual_station *station)
{
    for (size_t i = 0; i < station->running.radio_count && station->handlers; i++)
        radio_forget(station->running.radios[i], station->owner);
}

static void apply(struct virtual_station *station)
{
    struct problem problem = {0};
    suspend_subscription(station);
    rack_select(&station->rack);
    if (!running_apply(&station->running, station->configuration, &problem))
        give_up(&problem);
    for (size_t i = 0; i < station->running.radio_count; i++)
        keep_to_its_station(station->running.radios[i]);
    virtual_subscribe(station, station->handlers, station->owner);
}

__attribute__((format(printf, 2, 0))) static void configure(struct virtual_station *station,
                                                            const char *format, va_list arguments)
{
    char text[TEXT_SIZE];
    struct problem problem;
    vsnprintf(text, sizeof text, format, arguments);
    configuration_free(station->configuration);
    station->configuration = configuration_parse(text, strlen(text), &problem);
    if (!station->configuration)
        give_up(&problem);
    if (!strstr(text, "state_directory"))
        memset(station->configuration->station.state_directory, 0, PATH_SIZE);
    station->configuration->control.type = &no_control_port;
}

struct virtual_station *virtual_station(const struct virtual_modem *modem, const char *format, ...)
{
    struct virtual_station *station = allocate(sizeof *station);
    assert(station_count < MAX_SITES);
    station->rack = (struct rack){{station, .index = station_count}, .modem = *modem};
    stations[station_count++] = station;

    va_list arguments;
    va_start(arguments, format);
    configure(station, format, arguments);
    va_end(arguments);
    virtual_restart(station);
    return station;
}

struct virtual_station *virtual_node(const struct virtual_modem *modem, const char *callsign,
                                     const char *format, ...)
{
    char keys[TEXT_SIZE / 2], station[64] = "";
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(keys, sizeof keys, format, arguments);
    va_end(arguments);
    if (callsign)
        text_format(station, sizeof station, "station = { callsign = \"%s\"; };", callsign);
    return virtual_station(modem,
                           "%s radios = ( { name = \"station%zu\"; device = \"/virtual\"; %s } );",
                           station, station_count, keys);
}

void virtual_reload(struct virtual_station *station, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    configure(station, format, arguments);
    va_end(arguments);
    apply(station);
}

void virtual_stop(struct virtual_station *station)
{
    suspend_subscription(station);
    running_stop(&station->running);
}

void virtual_restart(struct virtual_station *station)
{
    virtual_stop(station);
    station->running.started_at_s = clock_now_s();
    apply(station);
}

void virtual_plug(struct virtual_station *station, bool is_plugged)
{
    rack_plug(&station->rack, is_plugged);
}

/* ---- Their use ---- */

struct radio *virtual_radio(const struct virtual_station *station)
{
    assert(station->running.radio_count > 0);
    return station->running.radios[0];
}

const struct running_station *virtual_running(const struct virtual_station *station)
{
    return &station->running;
}

void virtual_subscribe(struct virtual_station *station, const struct radio_handlers *handlers,
                       void *owner)
{
    suspend_subscription(station);
    for (size_t i = 0; i < station->running.radio_count && handlers; i++)
        radio_subscribe(station->running.radios[i], handlers, owner);
    station->handlers = handlers;
    station->owner = owner;
}

enum drop_reason virtual_send(struct virtual_station *station, const void *bytes, size_t length)
{
    return radio_send(virtual_radio(station), "test", &(struct frame){bytes, .length = length},
                      NULL, NULL);
}

struct virtual_path *virtual_path(const struct virtual_station *from,
                                  const struct virtual_station *to)
{
    return air_path(&from->rack.site, &to->rack.site);
}

void virtual_hide(const struct virtual_station *one, const struct virtual_station *other)
{
    virtual_path(one, other)->is_heard = virtual_path(other, one)->is_heard = false;
}

void virtual_inject(const struct virtual_station *to, const void *bytes, size_t length)
{
    struct packet packet = {.length = length};
    assert(length <= sizeof packet.bytes);
    memcpy(packet.bytes, bytes, length);
    air_inject(&to->rack.site, &packet);
}

const struct virtual_tally *virtual_tally(const struct virtual_station *station)
{
    return &station->rack.site.tally;
}
