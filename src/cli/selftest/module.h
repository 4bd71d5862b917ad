/* A module under test, run by its real driver. Orders and events go into the transcript. */
#ifndef LORATNC_CLI_SELFTEST_MODULE_H
#define LORATNC_CLI_SELFTEST_MODULE_H

#include "radio/settings.h"

struct tested_module {
    struct radio_settings *radio; /* its name is the label, and its RF settings are the test's */
    bool may_transmit;
    void *memory; /* its suite's */

    struct modem *modem;    /* NULL unless the driver runs */
    struct ltnc_lora rf;    /* that it listens and sends with now */
    struct problem failure; /* why the last call that failed did so */
    uint64_t outages_seen;

    bool has_settled; /* the last order is carried out and it listens, or it has gone down */
    bool was_refused;
    enum modem_result result;
    double ordered_s, finished_s, settled_s;

    struct packet awaited;
    bool has_heard; /* that packet */
    struct signal_report signal;
    unsigned damaged;
};

/* Each of these waits for its end. False, with `failure` set, also after an outage on the way. */
bool module_start(struct tested_module *module);
/* If the module turns them down, it stays on its old settings and `was_refused` is set. */
bool module_tune(struct tested_module *module, const struct ltnc_lora *rf);
bool module_send(struct tested_module *module, const struct packet *packet);
/* The two halves of module_send(). */
void module_begin_send(struct tested_module *module, const struct packet *packet);
bool module_end_send(struct tested_module *module);

/* Has the driver probe the module whenever it was idle for so long. 0 for the usual interval. */
bool module_probe_every(struct tested_module *module, double seconds);
void module_await(struct tested_module *module, const struct packet *packet);
/* Harmless if the driver does not run. */
void module_stop(struct tested_module *module);

#endif
