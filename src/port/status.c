#include "port/status.h"

#include "base/clock.h"
#include "base/json.h"
#include "files/files.h"
#include "messages/messages.h"
#include "radio/report.h"

#include <math.h>

static LIST_HEAD(, status_watcher) watchers;

static json_t *status_of_port(const struct port *port)
{
    const struct port_settings *settings = &port->settings;
    const union address *listen = &settings->endpoint.listen;
    char address[ADDRESS_TEXT_SIZE];
    json_t *radios = json_array();
    for (size_t i = 0; i < settings->radio_count; i++)
        json_array_append_new(radios, json_string(settings->radio_names[i]));

    json_t *status = json_pack(
        "{s:s, s:s, s:o, s:s?, s:o}", "name", settings->name, "type", settings->type->name, "pty",
        json_shown_text(settings->endpoint.pty), "listen",
        address_is_set(listen) ? address_format(listen, address) : NULL, "radios", radios);
    if (settings->type->status)
        settings->type->status(port->state, status);
    return status;
}

json_t *status_of_station(const struct running_station *running)
{
    const struct station *station = &running->station;
    json_t *radios = json_array(), *ports = json_array();
    for (size_t i = 0; i < running->radio_count; i++)
        json_array_append_new(radios, report_radio(running->radios[i]));
    for (size_t i = 0; i < running->port_count; i++)
        json_array_append_new(ports, status_of_port(running->ports[i]));

    return json_pack(
        "{s:s, s:f, s:{s:o, s:o, s:o}, s:o, s:o, s:o, s:o}", "version", PACKAGE_VERSION, "uptime_s",
        round((clock_now_s() - running->started_at_s) * 1000) / 1000, "station", "callsign",
        json_shown_text(station->callsign), "latitude_deg", json_measured(station->latitude_deg),
        "longitude_deg", json_measured(station->longitude_deg), "radios", radios, "ports", ports,
        "messages", messages_status(running->messages), "files", files_status(running->files));
}

void status_watch(struct status_watcher *watcher)
{
    LIST_INSERT_HEAD(&watchers, watcher, others);
}

void status_unwatch(struct status_watcher *watcher)
{
    LIST_REMOVE(watcher, others);
}

void status_changed(void)
{
    for (const struct status_watcher *each = LIST_FIRST(&watchers); each;
         each = LIST_NEXT(each, others))
        each->changed(each->owner);
}

void status_add_server(json_t *status, const struct server *server)
{
    const struct server_counters counters = server_counters(server);
    json_object_set_new(status, "clients", json_integer((json_int_t)counters.clients));
    json_object_set_new(status, "refused_clients",
                        json_integer((json_int_t)counters.refused_clients));
    json_object_set_new(status, "lost_writes", json_integer((json_int_t)counters.lost_writes));
}
