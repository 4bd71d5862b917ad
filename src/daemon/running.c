#include "daemon/running.h"

#include "base/listener.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/pty.h"
#include "base/saver.h"
#include "base/text.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool blame(const struct port_settings *port, struct problem *problem)
{
    problem_set(problem, "%s: %s", port->name, problem->text);
    problem->line = port->line;
    return false;
}

static bool is_ours(const struct running_station *running, const struct endpoint *wanted)
{
    for (size_t i = 0; i < running->port_count; i++) {
        const struct endpoint *held = &running->ports[i]->settings.endpoint;
        if (address_overlaps(&held->listen, &wanted->listen) ||
            (wanted->socket[0] && strcmp(held->socket, wanted->socket) == 0))
            return true;
    }
    return false;
}

static bool can_listen(const union address *address, struct problem *problem)
{
    const int fd = address_listen(address, problem);
    return fd >= 0 && close(fd) == 0;
}

bool running_can_apply(const struct running_station *running,
                       const struct configuration *configuration, struct problem *problem)
{
    for (size_t i = 0; i < configuration->port_count; i++) {
        const struct endpoint *endpoint = &configuration->ports[i].endpoint;
        if ((address_is_set(&endpoint->listen) && !is_ours(running, endpoint) &&
             !can_listen(&endpoint->listen, problem)) ||
            (endpoint->pty[0] && !pty_check(endpoint->pty, problem)))
            return blame(&configuration->ports[i], problem);
    }
    return configuration->control_socket_is_default ||
           is_ours(running, &configuration->control.endpoint) ||
           listener_check_unix(configuration->control_socket, problem);
}

static struct radio *radio_called(const struct running_station *running, const char *name)
{
    for (size_t i = 0; i < running->radio_count; i++) {
        if (strcmp(radio_name(running->radios[i]), name) == 0)
            return running->radios[i];
    }
    return NULL;
}

/* The entry that carries on from `radio`, or NULL if it must go. */
static const struct radio_settings *successor_of(const struct radio *radio,
                                                 const struct configuration *configuration)
{
    for (size_t i = 0; i < configuration->radio_count; i++) {
        const struct radio_settings *next = &configuration->radios[i];
        if (strcmp(next->name, radio_name(radio)) == 0 && next->link == radio_settings(radio)->link)
            return next;
    }
    return NULL;
}

static bool is_wanted(const struct port *port, const struct configuration *configuration)
{
    for (size_t i = 0; i < configuration->port_count; i++) {
        if (port_settings_continue(&port->settings, &configuration->ports[i]))
            return true;
    }
    return port_settings_continue(&port->settings, &configuration->control);
}

/* A port with clients stays through any change that it can. One without has nothing to lose. */
static bool can_stay(const struct port *port, const struct configuration *configuration)
{
    const bool has_clients = endpoint_is_set(&port->settings.endpoint);
    if (!has_clients &&
        !same_bytes(&port->running->station, &configuration->station, sizeof(struct station)))
        return false;
    for (size_t i = 0; i < port->settings.radio_count; i++) {
        const struct radio_settings *next = successor_of(port->radios[i], configuration);
        if (!next ||
            (!has_clients && radio_settings_compare(radio_settings(port->radios[i]), next) != 0))
            return false;
    }
    return is_wanted(port, configuration);
}

static void free_port(struct port *port)
{
    port_settings_free(&port->settings);
    free(port);
}

/* With no configuration, all of them. */
static void close_ports_not_in(struct running_station *running,
                               const struct configuration *configuration)
{
    for (size_t i = running->port_count; i-- > 0;) {
        struct port *port = running->ports[i];
        if (configuration && can_stay(port, configuration))
            continue;
        running->port_count--;
        for (size_t later = i; later < running->port_count; later++)
            running->ports[later] = running->ports[later + 1];
        port->settings.type->close(port->state);
        free_port(port);
    }
}

static void update_radios(struct running_station *running,
                          const struct configuration *configuration)
{
    struct radio *radios[MAX_RADIOS] = {0};
    for (size_t i = 0; i < running->radio_count; i++) {
        const struct radio_settings *next = successor_of(running->radios[i], configuration);
        if (next)
            radios[next - configuration->radios] = running->radios[i];
        else
            radio_destroy(running->radios[i]);
    }
    running->radio_count = 0;
    for (size_t i = 0; i < configuration->radio_count; i++) {
        if (radios[i])
            radio_reconfigure(radios[i], &configuration->radios[i], &configuration->station);
        else
            radios[i] = radio_create(&configuration->radios[i], &configuration->station);
        running->radios[running->radio_count++] = radios[i];
    }
}

static void log_endpoints(const struct port_settings *settings)
{
    const struct endpoint *endpoint = &settings->endpoint;
    char address[ADDRESS_TEXT_SIZE];
    if (endpoint->pty[0])
        log_info("%s: pty at %s", settings->name, endpoint->pty);
    if (address_is_set(&endpoint->listen))
        log_info("%s: listening on %s", settings->name, address_format(&endpoint->listen, address));
}

static void update_port(struct port *port, const struct port_settings *next)
{
    struct port_settings *own = &port->settings;
    text_copy(own->name, sizeof own->name, next->name);
    own->name_is_automatic = next->name_is_automatic;
    for (size_t i = own->radio_count; i < next->radio_count; i++) {
        text_copy(own->radio_names[own->radio_count++], NAME_SIZE, next->radio_names[i]);
        port->radios[i] = radio_called(port->running, next->radio_names[i]);
        own->type->add_radio(port->state, port->radios[i]);
    }
}

static bool open_port(struct running_station *running, const struct port_settings *settings,
                      struct problem *problem)
{
    for (size_t i = 0; i < running->port_count; i++) {
        if (port_settings_continue(&running->ports[i]->settings, settings)) {
            update_port(running->ports[i], settings);
            return true;
        }
    }
    struct port *port = allocate(sizeof *port);
    port_settings_copy(&port->settings, settings);
    port->running = running;
    for (size_t i = 0; i < settings->radio_count; i++)
        port->radios[i] = radio_called(running, settings->radio_names[i]);
    port->state = settings->type->open(port, problem);
    if (!port->state) {
        free_port(port);
        return blame(settings, problem);
    }
    running->ports[running->port_count++] = port;
    log_endpoints(settings);
    return true;
}

bool running_apply(struct running_station *running, const struct configuration *configuration,
                   struct problem *problem)
{
    close_ports_not_in(running, configuration);
    memcpy(&running->station, &configuration->station, sizeof running->station);
    update_radios(running, configuration);
    for (size_t i = 0; i < configuration->port_count; i++) {
        if (!open_port(running, &configuration->ports[i], problem))
            return false;
    }
    if (!open_port(running, &configuration->control, problem)) {
        if (!configuration->control_socket_is_default)
            return false;
        log_warning("%s Until then, loratnc status cannot reach this daemon.", problem->text);
    }
    pty_sweep(PTY_SWEEP_FOR_GOOD);
    for (size_t i = 0; i < running->radio_count; i++)
        radio_start(running->radios[i]);
    return true;
}

void running_stop(struct running_station *running)
{
    for (size_t i = 0; i < running->radio_count; i++)
        radio_stop(running->radios[i]);
    close_ports_not_in(running, NULL);
    pty_sweep(PTY_SWEEP_FOR_EXIT);
    while (running->radio_count > 0)
        radio_destroy(running->radios[--running->radio_count]);
    saver_finish();
}
