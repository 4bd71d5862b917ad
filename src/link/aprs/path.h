/* Digipeater paths as text, "N0CALL-1*,WIDE2-1": how far a packet has come, and how far it may go.
 */
#ifndef LORATNC_LINK_APRS_PATH_H
#define LORATNC_LINK_APRS_PATH_H

#include "config/keys.h"
#include "config/station.h"

#include <loratnc/tnc2.h>

enum {
    PATH_TEXT_SIZE = LTNC_AX25_MAX_DIGIPEATERS * LTNC_AX25_ADDRESS_TEXT_SIZE,
};

/* A hop of the form "WIDEn-N", which any digipeater may take. */
struct flood_hop {
    char name[CALLSIGN_SIZE]; /* "WIDE" */
    unsigned asked;           /* n */
    unsigned left;            /* N, which is 0 in a spent "WIDE2" */
};

bool path_read_flood(struct ltnc_span hop, struct flood_hop *flood);

/* The hops up to the last '*', and those after it. */
struct ltnc_span path_used(struct ltnc_span path);
struct ltnc_span path_unused(struct ltnc_span path);

/* How many digipeaters have carried it, at least. */
unsigned path_hops_done(struct ltnc_span path);
unsigned path_hops_left(struct ltnc_span path);
/* For an answer to a packet that came by `path`: up to two hops. */
const char *path_back(struct ltnc_span path);

#define PATH_EMPTY_HOP_REASON "its path has an empty hop, which APRS-IS rejects"
bool path_has_empty_hop(struct ltnc_span path);

/* A `parse` for a field of PATH_TEXT_SIZE. */
bool path_parse(const config_setting_t *setting, void *field, struct problem *problem);

#endif
