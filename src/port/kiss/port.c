/* The KISS port's row in the port table, and the way from its radios to its clients. */
#include "port/kiss/session.h"

#include "base/memory.h"
#include "base/text.h"
#include "port/status.h"

#include <loratnc/kiss.h>
#include <stdlib.h>

static uint8_t number_of(const struct port *port, const struct radio *radio)
{
    uint8_t number = 0;
    while (port->radios[number] != radio)
        number++;
    return number;
}

static void on_frame(void *owner, struct radio *radio, const uint8_t *frame, size_t length,
                     const struct signal_report *signal)
{
    const struct kiss_service *service = owner;
    uint8_t bytes[LORAMODEM_REPORT_SIZE + LTNC_KISS_ENCODED_SIZE(FRAME_MAX_LENGTH)];
    size_t report_length = 0, frame_length = 0;
    if (service->settings->dialect == KISS_LORAMODEM)
        report_length = loramodem_signal_report(signal, bytes);
    ltnc_kiss_encode(number_of(service->port, radio), LTNC_KISS_DATA, frame, length,
                     bytes + report_length, sizeof bytes - report_length, &frame_length);

    size_t missed = server_broadcast(service->server, bytes, report_length + frame_length);
    for (; missed > 0; missed--)
        radio_count_drop(radio, DROP_SLOW_CLIENT);
}

static bool has_client(void *owner)
{
    const struct kiss_service *service = owner;
    return server_first_client(service->server) != NULL;
}

static struct announcement *announce(const struct port *port)
{
    const char *callsign = port->running->station.callsign;
    char instance[64];
    text_format(instance, sizeof instance, "%s%sloratnc %s", callsign, *callsign ? " " : "",
                port->settings.name);
    return announcement_open(port->settings.name, instance, "_kiss-tnc._tcp",
                             &port->settings.endpoint.listen);
}

static void add_radio(void *service, struct radio *radio)
{
    static const struct radio_handlers handlers = {.frame = on_frame, .has_client = has_client};
    radio_subscribe(radio, &handlers, service);
}

static void *open_port(const struct port *port, struct problem *problem)
{
    struct kiss_service *service = allocate(sizeof *service);
    service->port = port;
    service->settings = port->settings.type_settings;
    service->server = server_open(port->settings.name, &port->settings.endpoint, &kiss_protocol,
                                  service, problem);
    if (!service->server) {
        free(service);
        return NULL;
    }
    for (size_t i = 0; i < port->settings.radio_count; i++)
        add_radio(service, port->radios[i]);
    if (service->settings->announce)
        service->announcement = announce(port);
    return service;
}

static void close_port(void *state)
{
    struct kiss_service *service = state;
    announcement_close(service->announcement);
    server_close(service->server);
    for (size_t i = 0; i < service->port->settings.radio_count; i++)
        radio_forget(service->port->radios[i], service);
    free(service);
}

static const char *const dialects[] = {
    [KISS_PLAIN] = "plain", [KISS_LORAMODEM] = "loramodem", NULL};

static void add_status(void *state, json_t *status)
{
    const struct kiss_service *service = state;
    status_add_server(status, service->server);
    json_object_set_new(status, "dialect", json_string(dialects[service->settings->dialect]));
    json_object_set_new(status, "ignored_frames",
                        json_integer((json_int_t)service->ignored_frames));
}

static bool check(void *state, const struct endpoint *endpoint, const struct station *station,
                  const struct radio_settings *const *radios, size_t radio_count,
                  struct problem *problem)
{
    (void)station;
    const struct kiss_settings *settings = state;
    if (settings->dialect == KISS_LORAMODEM && radio_count > 1)
        return problem_with_key(problem, "dialect",
                                "loramodem uses the KISS port numbers itself, so it serves one "
                                "radio. Add radios = [\"%s\"];",
                                radios[0]->name);
    return !settings->announce ||
           announcement_check(&endpoint->listen, kiss_port.usual_tcp_port, problem);
}

static const struct key keys[] = {
    {"dialect", KEY_CHOICE, KEY_FIELD(struct kiss_settings, dialect), .choices = dialects},
    {"allow_retune", KEY_BOOLEAN, KEY_FIELD(struct kiss_settings, allow_retune)},
    {"announce", KEY_BOOLEAN, KEY_FIELD(struct kiss_settings, announce)},
    {0},
};

const struct port_type kiss_port = {
    .name = "kiss",
    .keys = keys,
    .settings_size = sizeof(struct kiss_settings),
    .takes_pty = true,
    .usual_tcp_port = 8001,
    .check = check,
    .open = open_port,
    .add_radio = add_radio,
    .close = close_port,
    .status = add_status,
};
