/* The ways in which a real Wio-E5 may differ from the next, as far as its documents allow. */
#ifndef LORATNC_SIM_WIO_E5_QUIRKS_H
#define LORATNC_SIM_WIO_E5_QUIRKS_H

#include "sim/module.h"

/* The module's memory. Zeroed, it is the usual module as it leaves the factory. */
struct wio_e5_quirks {
    bool has_stored_timeout;
    long stored_timeout_ms;
    long max_power_dbm; /* with either of the next two */
    bool clamps_power;
    bool refuses_power;
    bool echoes_first;
    bool forgets_timeout;
    bool sends_cut_line;
    bool spells_as_specified;
    bool rounds_frequency;
    bool query_disturbs;
    bool ignores_switches;
    bool boots_in_low_power;
    bool wakes_quickly;
    bool has_sf5;
};

/* Reads "NAME [VALUE]". */
bool wio_e5_add_quirk(struct module *module, char *words, struct problem *problem);

#endif
