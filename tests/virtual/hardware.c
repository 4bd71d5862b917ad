/* The modules of a station, and the orders of loratnc-sim(1) for them. */
#include "station.h"

#include "base/log.h"
#include "base/text.h"
#include "sim/bench.h"
#include "sim/orders.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    ORDER_SIZE = 2048,
};

const struct virtual_modem virtual_wio_e5 = {VIRTUAL_WIO_E5, 230400, 0.0005};
const struct virtual_modem virtual_wio_e5_9600 = {VIRTUAL_WIO_E5, 9600, 0.0005};
const struct virtual_modem virtual_wio_e5_echo_first = {VIRTUAL_WIO_E5_ECHO_FIRST, 230400, 0.0005};
const struct virtual_modem virtual_spi = {VIRTUAL_SPI, 0, 0.0005};
const struct virtual_modem virtual_sx127x = {VIRTUAL_SX127X, 0, 0.0005};
const struct virtual_modem virtual_kiss_modem = {VIRTUAL_KISS_MODEM, 115200, 0.0005};
const struct virtual_modem virtual_meshcore = {VIRTUAL_MESHCORE, 115200, 0.0005};
const struct virtual_modem virtual_hab_serial = {VIRTUAL_HAB_SERIAL, 57600, 0.0005};

static const struct {
    const char *driver;
    const char *board;
} kinds[] = {
    [VIRTUAL_WIO_E5] = {"wio-e5"},
    [VIRTUAL_WIO_E5_ECHO_FIRST] = {"wio-e5"},
    [VIRTUAL_SPI] = {"sx126x", "meshadv-mini"},
    [VIRTUAL_SPI_NO_CARRIER] = {"sx126x", "meshadv-mini"},
    [VIRTUAL_SX127X] = {"sx127x", "adafruit-rfm9x"},
    [VIRTUAL_KISS_MODEM] = {"kiss-modem"},
    [VIRTUAL_MESHCORE] = {"meshcore"},
    [VIRTUAL_HAB_SERIAL] = {"hab-serial"},
};

void virtual_order(const char *format, ...)
{
    char order[ORDER_SIZE];
    struct problem problem;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(order, sizeof order, format, arguments);
    va_end(arguments);
    schedule_catch_up();
    if (!orders_run(order, &problem)) {
        log_error("virtual order %s: %s", order, problem.text);
        abort();
    }
}

const char *virtual_module(const struct virtual_station *station)
{
    return station->sockets[0].module->name;
}

void virtual_fault(const struct virtual_station *station, const char *order)
{
    const size_t length = strcspn(order, " ");
    virtual_order("%.*s %s%s", (int)length, order, virtual_module(station), order + length);
}

void virtual_plug(struct virtual_station *station, bool is_plugged)
{
    if (station->is_unplugged == !is_plugged)
        return;
    station->is_unplugged = !is_plugged;
    for (size_t i = 0; i < station->module_count; i++)
        virtual_order("%s %s", is_plugged ? "plug" : "unplug", station->sockets[i].module->name);
}

/* Whether the group around `place` sets the key. Radios hold no groups of their own. */
static bool group_sets(const char *text, const char *place, const char *key)
{
    const char *start = memrchr(text, '{', (size_t)(place - text));
    char spelt[32];
    text_format(spelt, sizeof spelt, " %s =", key);
    return start && memmem(start, strcspn(start, "}"), spelt, strlen(spelt));
}

void hardware_add_keys(const struct virtual_modem *modem, char *text, size_t size)
{
    const char *board = kinds[modem->kind].board;
    for (char *place = text; (place = strstr(place, "device =")); place++) {
        char keys[96] = "";
        if (group_sets(text, place, "driver"))
            continue;
        text_format(keys, sizeof keys, "driver = \"%s\"; ", kinds[modem->kind].driver);
        if (board && !group_sets(text, place, "board"))
            text_append(keys, sizeof keys, "board = \"%s\"; ", board);
        else if (!board && !group_sets(text, place, "baud"))
            text_append(keys, sizeof keys, "baud = %u; ", modem->baud);
        assert(strlen(text) + strlen(keys) < size);
        memmove(place + strlen(keys), place, strlen(place) + 1);
        place = mempcpy(place, keys, strlen(keys));
    }
}

static struct module *make_module(struct virtual_station *station,
                                  const struct radio_settings *radio)
{
    const bool is_own_kind = strcmp(radio->driver->name, kinds[station->modem.kind].driver) == 0;
    char description[128];
    struct problem problem;
    text_format(description, sizeof description, "m%zu", station->site->index);
    if (station->module_count > 0)
        text_append(description, sizeof description, "_%zu", station->module_count);
    text_append(description, sizeof description, ":%s", radio->driver->name);
    if (radio->driver->transport)
        text_append(description, sizeof description, ":%s", radio->modem.wiring.board);
    else if (is_own_kind)
        text_append(description, sizeof description, ":%u", station->modem.baud);

    schedule_catch_up();
    struct module *module = bench_add(description, station->site, &problem);
    assert(module);
    (module_is_on_spi(module) ? virtual_spi_attach : virtual_serial_attach)(module,
                                                                            &station->reaction);
    if (is_own_kind && station->modem.kind == VIRTUAL_WIO_E5_ECHO_FIRST)
        virtual_order("quirk %s echo-first", module->name);
    if (station->is_unplugged)
        module_unplug(module);
    return module;
}

static const struct module *module_for(struct virtual_station *station,
                                       const struct radio_settings *radio)
{
    for (size_t i = 0; i < station->module_count; i++)
        if (strcmp(station->sockets[i].device, radio->modem.device) == 0 &&
            strcmp(station->sockets[i].module->firmware->name, radio->driver->name) == 0)
            return station->sockets[i].module;
    const size_t index = station->module_count;
    assert(index < MAX_MODULES);
    text_copy(station->sockets[index].device, PATH_SIZE, radio->modem.device);
    station->sockets[index].module = make_module(station, radio);
    station->module_count++;
    return station->sockets[index].module;
}

void hardware_connect(struct virtual_station *station)
{
    static struct driver_type without_carrier;
    without_carrier = sx126x_driver;
    without_carrier.carrier = NULL;
    for (size_t i = 0; i < station->configuration->radio_count; i++) {
        struct radio_settings *radio = &station->configuration->radios[i];
        const struct module *module = module_for(station, radio);
        memset(radio->modem.device, 0, PATH_SIZE);
        text_format(radio->modem.device, PATH_SIZE, VIRTUAL_DEVICES "%s", module->name);
        if (station->modem.kind == VIRTUAL_SPI_NO_CARRIER && radio->driver == &sx126x_driver)
            radio->driver = &without_carrier;
    }
}
