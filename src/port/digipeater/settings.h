/* The keys of a digipeater port, and the ways between its radios that follow from them. */
#ifndef LORATNC_PORT_DIGIPEATER_SETTINGS_H
#define LORATNC_PORT_DIGIPEATER_SETTINGS_H

#include "port/digipeater/rules.h"
#include "port/port.h"

enum repeat_all {
    REPEAT_ALL_IF_SPLIT,
    REPEAT_ALL_NEVER,
    REPEAT_ALL_ACROSS,
};

/* Empty if the key is not given. */
struct radio_names {
    char names[MAX_RADIOS][NAME_SIZE];
};

struct digipeater_settings {
    struct rules rules;
    struct radio_names from;
    struct radio_names to;
    double viscous_delay_s;
    double airtime_limit_percent;
    double source_airtime_limit_percent;
    enum repeat_all repeat_all;
    bool is_fallback;
};

extern const char *const digipeater_modes[];

/* Whether what `from` hears is repeated on `to`. They may be the same radio. */
bool digipeater_joins(const struct digipeater_settings *settings, const struct radio_settings *from,
                      const struct radio_settings *to);

/* For `struct port_type`. */
extern const struct key digipeater_keys[];
bool digipeater_suits(const struct radio_settings *radio);
bool digipeater_check(void *settings, const struct endpoint *endpoint,
                      const struct station *station, const struct radio_settings *const *radios,
                      size_t radio_count, struct problem *problem);

#endif
