/* The channel: who hears what. Its physics are those of loratnc-sim. */
#ifndef LORATNC_TESTS_VIRTUAL_AIR_H
#define LORATNC_TESTS_VIRTUAL_AIR_H

#include "virtual.h"

enum {
    MAX_SITES = 256,
};

/* Where a station's antennas stand. */
struct site {
    const struct virtual_station *station;
    size_t index;
    struct virtual_tally tally;
};

/* Its owner fills in the first four members. */
struct antenna {
    struct site *site;
    void (*received)(void *owner, const struct packet *packet, const struct signal_report *signal);
    void (*sent)(void *owner);
    void *owner;

    struct ltnc_lora rf; /* that it listens on, or last did */
    bool is_listening;
    double listening_since_s;
    struct signal *sending;
    TAILQ_ENTRY(antenna) others;
};

void air_reset(void);
struct virtual_path *air_path(const struct site *from, const struct site *to);
void air_inject(const struct site *to, const struct packet *packet);

void antenna_attach(struct antenna *antenna);
void antenna_detach(struct antenna *antenna);
void antenna_listen(struct antenna *antenna, const struct ltnc_lora *rf);
void antenna_send(struct antenna *antenna, const struct ltnc_lora *rf, const struct packet *packet);
/* It is deaf from now on, and a packet that it was sending is cut short. */
void antenna_stop(struct antenna *antenna);
/* Whether a packet whose preamble it has caught is still on the air. */
bool antenna_senses_carrier(const struct antenna *antenna);

#endif
