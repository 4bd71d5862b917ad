/* The configuration that setup is putting together, for a station with one radio. */
#ifndef LORATNC_CLI_SETUP_DRAFT_H
#define LORATNC_CLI_SETUP_DRAFT_H

#include "cli/setup/purpose.h"
#include "daemon/configuration.h"

/* Every driver can tune to it, so it stands in while the real one is unknown. */
#define TRIAL_FREQUENCY "434"

enum {
    MAX_DRAFT_KEYS = 64,
    DRAFT_TEXT_SIZE = 65536,
};

struct draft_key {
    char group[NAME_SIZE]; /* "station", "radio", or the type of a port */
    char name[NAME_SIZE];
    char value[PATH_SIZE];
};

/* The file has its groups, and their keys, in the order in which they were first set. */
struct draft {
    enum purpose_kind purpose;
    int8_t max_power_dbm; /* of the module, if the probe has learned it; else INT8_MAX */
    unsigned baud;        /* likewise; else 0 */
    bool wants_password;  /* for the page */
    bool wants_babel;     /* for the ip port */
    bool has_new_key;     /* a network key that setup has made */
    struct draft_key keys[MAX_DRAFT_KEYS];
    size_t key_count;
};

/* An empty value takes the key out. A port is there once its "type" is set. */
bool draft_set_in(struct draft *draft, const char *group, const char *name, const char *value,
                  struct problem *problem);
/* NULL if it is not set. */
const char *draft_get_in(const struct draft *draft, const char *group, const char *name);
/* The same two for the radio. */
bool draft_set(struct draft *draft, const char *name, const char *value, struct problem *problem);
const char *draft_get(const struct draft *draft, const char *name);
/* Sets a key unless it is set already, and with it the type of its port. For setup's own values. */
void draft_suggest(struct draft *draft, const char *group, const char *name, const char *value);

/* A number of the radio. It also takes "868,3 MHz" as "868.3". */
bool draft_set_quantity(struct draft *draft, const char *name, const char *typed,
                        struct problem *problem);
bool draft_set_frequency(struct draft *draft, const char *typed, struct problem *problem);
/* Latitude and longitude as maps give them: "40.7, -75.2" or "40.7° N 75.2° W". */
bool draft_set_position(struct draft *draft, const char *typed, struct problem *problem);
/* The one that it names, else the default. */
const struct driver_type *draft_driver(const struct draft *draft);
bool draft_is_on_spi(const struct draft *draft);
struct draft draft_without_ports(const struct draft *draft);

void draft_render(const struct draft *draft, char text[DRAFT_TEXT_SIZE]);
/* As the daemon would read it. On failure NULL, and the problem's key is the radio's, or NULL. */
struct configuration *draft_load(const struct draft *draft, struct problem *problem);
bool draft_is_valid(const struct draft *draft, struct problem *problem);
/* Judges only the station and the ports that suit any radio, so it needs no radio yet. */
bool draft_station_is_valid(const struct draft *draft, struct problem *problem);
/* Judges only the station and the radio, on any frequency if it has none yet. */
bool draft_radio_is_valid(const struct draft *draft, struct problem *problem);

#endif
