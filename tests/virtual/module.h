/* Stands in for driver/modem.h's upper half: a module and its driver, as their timing shows. */
#ifndef LORATNC_TESTS_VIRTUAL_MODULE_H
#define LORATNC_TESTS_VIRTUAL_MODULE_H

#include "air.h"

/* What the modules of one station share. */
struct rack {
    struct site site;
    struct virtual_modem modem;
    bool is_unplugged;
    LIST_HEAD(, module) modules;
};

/* Modems that are opened from now on belong to it. */
void rack_select(struct rack *rack);
void rack_plug(struct rack *rack, bool is_plugged);

#endif
