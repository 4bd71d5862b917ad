/* The pings that are under way. */
#ifndef LORATNC_LINK_ARQ_PINGS_H
#define LORATNC_LINK_ARQ_PINGS_H

#include "base/clock.h"
#include "link/arq/notes.h"
#include "link/arq/peer_table.h"

enum {
    MAX_PINGS = 8,
};

struct ping {
    void (*done)(void *owner, const struct ping_result *result); /* NULL while the place is free */
    void *owner;
    char callsign[CALLSIGN_SIZE];
    uint16_t number;
    double asked_at_s;
    struct ping_result result;
    struct timer end;
};

/* It starts zeroed. */
struct pings {
    struct ping all[MAX_PINGS];
    uint16_t last_number;
};

/* Takes `done` and `owner` from `wanted`. False if too many are under way. */
bool pings_start(struct pings *pings, struct peer *peer, const struct ping *wanted,
                 double timeout_s);
/* A NOTE_PING or a NOTE_PONG. */
void pings_hear(struct pings *pings, struct peer *from, const struct note *note,
                const struct signal_report *signal);
void pings_forget(struct pings *pings, const void *owner);
void pings_close(struct pings *pings);

#endif
