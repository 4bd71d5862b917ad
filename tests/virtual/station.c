/* Stations, run as the daemon runs them. */
#include "station.h"

#include "clock.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "driver/trace.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    TEXT_SIZE = 8192,
};

static struct virtual_station *stations[MAX_STATIONS];
static size_t station_count, started_count;

struct virtual_station *station_at(size_t index)
{
    return index < station_count ? stations[index] : NULL;
}

static void show_nothing(const char *name, char direction, const void *bytes, size_t length)
{
    (void)name, (void)direction, (void)bytes, (void)length;
}

void virtual_begin(uint32_t seed)
{
    const char *log = getenv("LORATNC_VIRTUAL_LOG");
    virtual_end();
    log_set_level(log ? LEVEL_DEBUG : LEVEL_ERROR);
    if (log && strcmp(log, "serial") != 0)
        trace_divert(show_nothing);
    clock_reset(seed);
}

void virtual_end(void)
{
    for (size_t i = 0; i < station_count; i++)
        virtual_stop(stations[i]);
    channel_reset();
    while (station_count > 0) {
        configuration_free(stations[--station_count]->configuration);
        free(stations[station_count]);
    }
    started_count = 0;
    clock_reset(0);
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
    hardware_add_keys(&station->modem, text, sizeof text);
    configuration_free(station->configuration);
    station->configuration = configuration_parse(text, strlen(text), &problem);
    if (!station->configuration)
        give_up(&problem);
    if (!strstr(text, "state_directory"))
        memset(station->configuration->station.state_directory, 0, PATH_SIZE);
    station->configuration->control.type = &no_control_port;
    hardware_connect(station);
}

static bool has_started(const struct virtual_station *station)
{
    for (size_t i = 0; i < station->running.radio_count; i++)
        if (!radio_is_up(station->running.radios[i]) && !station->is_unplugged)
            return false;
    return true;
}

static bool have_all_started(void *unused)
{
    (void)unused;
    while (started_count < station_count && has_started(stations[started_count]))
        started_count++;
    return started_count == station_count;
}

struct virtual_station *virtual_station(const struct virtual_modem *modem, const char *format, ...)
{
    struct virtual_station *station = allocate(sizeof *station);
    assert(station_count < MAX_STATIONS);
    station->modem = *modem;
    station->reaction =
        (struct host_reaction){modem->reaction_s, dice_make(DICE_OF_HOST, station_count, 0)};
    stations[station_count++] = station;
    channel_join(station);

    va_list arguments;
    va_start(arguments, format);
    configure(station, format, arguments);
    va_end(arguments);
    virtual_restart(station);
    clock_await(have_all_started);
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
    virtual_finish_starting();
    return radio_send(virtual_radio(station), "test", &(struct frame){bytes, .length = length},
                      NULL, NULL);
}
