#include "daemon/running.h"

#include "base/listener.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/pty.h"
#include "base/saver.h"
#include "base/text.h"
#include "files/files.h"
#include "messages/messages.h"
#include "port/status.h"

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

/* A port number that we hold will be free in time, but the address beside it must exist. */
static bool can_listen(const struct running_station *running, const struct endpoint *endpoint,
                       struct problem *problem)
{
    if (!address_is_set(&endpoint->listen))
        return true;
    if (is_ours(running, endpoint))
        return address_is_local(&endpoint->listen, problem);
    const int fd = address_listen(&endpoint->listen, problem);
    return fd >= 0 && close(fd) == 0;
}

static bool agrees_with_earlier(const struct port_settings *ports, size_t index,
                                struct problem *problem)
{
    const struct port_type *type = ports[index].type;
    for (size_t i = 0; i < index && type->agrees; i++) {
        if (ports[i].type == type && !type->agrees(&ports[i], &ports[index], problem))
            return false;
    }
    return true;
}

static bool prepare_ports(const struct running_station *running,
                          const struct configuration *configuration, struct problem *problem)
{
    for (size_t i = 0; i < configuration->port_count; i++) {
        const struct port_settings *port = &configuration->ports[i];
        if (!agrees_with_earlier(configuration->ports, i, problem) ||
            (port->type->prepare && !port->type->prepare(port, running, problem)))
            return blame(port, problem);
    }
    return true;
}

bool running_could_start(const struct configuration *configuration, struct problem *problem)
{
    return prepare_ports(NULL, configuration, problem);
}

bool running_can_apply(const struct running_station *running,
                       const struct configuration *configuration, struct problem *problem)
{
    for (size_t i = 0; i < configuration->port_count; i++) {
        const struct endpoint *endpoint = &configuration->ports[i].endpoint;
        if (!can_listen(running, endpoint, problem) ||
            (endpoint->pty[0] && !pty_check(endpoint->pty, problem)))
            return blame(&configuration->ports[i], problem);
    }
    return (configuration->control_socket_is_default ||
            is_ours(running, &configuration->control.endpoint) ||
            listener_check_unix(configuration->control_socket, problem)) &&
           prepare_ports(running, configuration, problem);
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

/* Its ports in their order, and then the control port. */
static const struct port_settings *entry_of(const struct configuration *configuration, size_t index)
{
    return index < configuration->port_count ? &configuration->ports[index]
                                             : &configuration->control;
}

static bool has_same_link(const struct radio_settings *old, const struct radio_settings *next)
{
    return old->plan.sends == next->plan.sends &&
           same_bytes(old->link_settings, next->link_settings, old->link->settings_size);
}

/* Whether its radios stay, and all that it has copied. */
static bool can_stay(const struct port *port, const struct configuration *configuration)
{
    const struct port_type *type = port->settings.type;
    for (size_t i = 0; i < port->settings.radio_count; i++) {
        const struct radio_settings *next = successor_of(port->radios[i], configuration);
        if (!next ||
            (type->copies_link_settings && !has_same_link(radio_settings(port->radios[i]), next)))
            return false;
    }
    return !type->copies_station ||
           same_bytes(&port->running->station, &configuration->station, sizeof(struct station));
}

/* Enters the port in `kept`, under the first entry that it can carry on as. */
static bool keep(struct port *port, const struct configuration *configuration,
                 struct port *kept[MAX_PORTS + 1])
{
    for (size_t i = 0; i <= configuration->port_count; i++) {
        if (!kept[i] && port_settings_continue(&port->settings, entry_of(configuration, i))) {
            kept[i] = port;
            return true;
        }
    }
    return false;
}

static void free_port(struct port *port)
{
    port_settings_free(&port->settings);
    free(port);
}

static void unlist_port(struct running_station *running, const struct port *port)
{
    size_t count = 0;
    for (size_t i = 0; i < running->port_count; i++) {
        if (running->ports[i] != port)
            running->ports[count++] = running->ports[i];
    }
    running->port_count = count;
}

static void list_port(struct running_station *running, struct port *port, size_t place)
{
    for (size_t i = running->port_count++; i > place; i--)
        running->ports[i] = running->ports[i - 1];
    running->ports[place] = port;
}

static void close_port(struct running_station *running, struct port *port)
{
    unlist_port(running, port);
    port->settings.type->close(port->state);
    free_port(port);
}

static void close_ports_not_in(struct running_station *running,
                               const struct configuration *configuration,
                               struct port *kept[MAX_PORTS + 1])
{
    for (size_t i = 0; i < running->port_count;) {
        struct port *port = running->ports[i];
        if (can_stay(port, configuration) && keep(port, configuration, kept))
            i++;
        else
            close_port(running, port);
    }
}

static void close_radio(const struct running_station *running, struct radio *radio)
{
    messages_leave_radio(running->messages, radio);
    files_leave_radio(running->files, radio);
    radio_destroy(radio);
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
            close_radio(running, running->radios[i]);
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
    if (port_settings_have_same_keys(own, next))
        return;
    void *old_settings = copy_of(own->type_settings, own->type->settings_size);
    memcpy(own->type_settings, next->type_settings, own->type->settings_size);
    own->type->changed(port->state, old_settings);
    free(old_settings);
}

static struct port *open_port(const struct running_station *running,
                              const struct port_settings *settings, struct problem *problem)
{
    struct port *port = allocate(sizeof *port);
    port_settings_copy(&port->settings, settings);
    port->running = running;
    for (size_t i = 0; i < settings->radio_count; i++)
        port->radios[i] = radio_called(running, settings->radio_names[i]);
    port->state = settings->type->open(port, problem);
    if (!port->state) {
        free_port(port);
        blame(settings, problem);
        return NULL;
    }
    log_endpoints(settings);
    return port;
}

static bool update_ports(struct running_station *running, const struct configuration *configuration,
                         struct port *const kept[MAX_PORTS + 1], struct problem *problem)
{
    for (size_t i = 0; i <= configuration->port_count; i++) {
        const struct port_settings *settings = entry_of(configuration, i);
        if (kept[i]) {
            update_port(kept[i], settings);
            unlist_port(running, kept[i]);
        }
        struct port *port = kept[i] ? kept[i] : open_port(running, settings, problem);
        if (port)
            list_port(running, port, i);
        else if (settings == &configuration->control && configuration->control_socket_is_default)
            log_warning("%s Until then, loratnc status cannot reach this daemon.", problem->text);
        else
            return false;
    }
    return true;
}

bool running_apply(struct running_station *running, const struct configuration *configuration,
                   struct problem *problem)
{
    struct port *kept[MAX_PORTS + 1] = {0};
    close_ports_not_in(running, configuration, kept);
    memcpy(&running->station, &configuration->station, sizeof running->station);
    if (!running->messages)
        running->messages = messages_create(running->file.path, status_changed);
    if (!running->files)
        running->files = allocate(sizeof *running->files);
    update_radios(running, configuration);
    for (size_t i = 0; i < running->radio_count; i++)
        files_join_radio(running->files, running->radios[i]);
    messages_configure(running->messages, &running->station, running->radios, running->radio_count);
    if (!update_ports(running, configuration, kept, problem))
        return false;
    pty_sweep(PTY_SWEEP_FOR_GOOD);
    for (size_t i = 0; i < running->radio_count; i++)
        radio_start(running->radios[i]);
    return true;
}

void running_stop(struct running_station *running)
{
    for (size_t i = 0; i < running->radio_count; i++)
        radio_stop(running->radios[i]);
    while (running->port_count > 0)
        close_port(running, running->ports[running->port_count - 1]);
    pty_sweep(PTY_SWEEP_FOR_EXIT);
    while (running->radio_count > 0)
        close_radio(running, running->radios[--running->radio_count]);
    if (running->messages)
        messages_destroy(running->messages);
    running->messages = NULL;
    free(running->files);
    running->files = NULL;
    saver_finish();
}
