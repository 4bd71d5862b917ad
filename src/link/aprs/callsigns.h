/* Lists of addresses in the configuration. */
#ifndef LORATNC_LINK_APRS_CALLSIGNS_H
#define LORATNC_LINK_APRS_CALLSIGNS_H

#include "config/keys.h"
#include "config/station.h"

#include <loratnc/tnc2.h>

enum {
    MAX_LISTED_CALLSIGNS = 64,
};

/* Each is spelt as by header_callsign(). */
struct callsigns {
    char entries[MAX_LISTED_CALLSIGNS][CALLSIGN_SIZE];
    uint32_t count;
};

/* Both are a `parse`. They take a list, or one text with commas or spaces between the entries. */
bool callsigns_parse(const config_setting_t *setting, void *field, struct problem *problem);
/* An entry may end in '*', which stands for any ending. */
bool callsigns_parse_patterns(const config_setting_t *setting, void *field,
                              struct problem *problem);

bool callsigns_match(const struct callsigns *list, struct ltnc_span address);
/* Whether the packet's source matches, or that of a third-party packet inside it. */
bool callsigns_match_sender(const struct callsigns *list, const struct ltnc_tnc2 *packet);

#endif
