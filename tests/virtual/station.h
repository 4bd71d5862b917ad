/* What the bench's own files share. */
#ifndef LORATNC_TESTS_VIRTUAL_STATION_H
#define LORATNC_TESTS_VIRTUAL_STATION_H

#include "transports.h"
#include "virtual.h"

#include "daemon/running.h"

enum {
    MAX_STATIONS = 256,
    MAX_MODULES = 2 * MAX_RADIOS, /* of a station, which keeps those that a reload leaves out */
};

struct virtual_station {
    struct site *site;
    struct virtual_tally tally;
    struct virtual_modem modem;
    struct host_reaction reaction;
    struct {
        char device[PATH_SIZE]; /* as the test spells it */
        struct module *module;
    } sockets[MAX_MODULES];
    size_t module_count;
    bool is_unplugged;

    struct configuration *configuration;
    struct running_station running;
    const struct radio_handlers *handlers;
    void *owner;
};

/* NULL past the last. */
struct virtual_station *station_at(size_t index);

/* Gives each radio in the text of a configuration the keys of `modem` that it does not set. */
void hardware_add_keys(const struct virtual_modem *modem, char *text, size_t size);
/* Gives each radio of its configuration a module, and that module's device. */
void hardware_connect(struct virtual_station *station);

void channel_reset(void);
void channel_join(struct virtual_station *station);

#endif
