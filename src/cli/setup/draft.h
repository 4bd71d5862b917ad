/* The configuration that setup is putting together, for a station with one radio. */
#ifndef LORATNC_CLI_SETUP_DRAFT_H
#define LORATNC_CLI_SETUP_DRAFT_H

#include "daemon/configuration.h"

/* Every driver can tune to it, so it stands in while the real one is unknown. */
#define TRIAL_FREQUENCY "434"

enum {
    MAX_DRAFT_KEYS = 48,
    DRAFT_TEXT_SIZE = 32768,
};

struct draft_key {
    char name[NAME_SIZE];
    char value[PATH_SIZE];
};

struct draft {
    char callsign[PATH_SIZE];
    struct draft_key radio[MAX_DRAFT_KEYS];
    size_t key_count;
    const char *listen; /* of the KISS port; this and the next two may be NULL */
    const char *pty;
    const char *web;
};

/* Sets a key of the radio. An empty value takes it out. */
bool draft_set(struct draft *draft, const char *name, const char *value, struct problem *problem);
/* Also takes "868,3 MHz" as "868.3". */
bool draft_set_frequency(struct draft *draft, const char *typed, struct problem *problem);
/* NULL if it is not set. */
const char *draft_get(const struct draft *draft, const char *name);
/* The one that it names, else the default. */
const struct driver_type *draft_driver(const struct draft *draft);

void draft_render(const struct draft *draft, char text[DRAFT_TEXT_SIZE]);
/* As the daemon would read it. On failure NULL, and the problem's key is the draft's, or NULL. */
struct configuration *draft_load(const struct draft *draft, struct problem *problem);
bool draft_is_valid(const struct draft *draft, struct problem *problem);
/* Judges only the callsign and the ports, so it needs no radio yet. */
bool draft_station_is_valid(const struct draft *draft, struct problem *problem);

#endif
