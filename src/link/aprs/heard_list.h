/* The stations that an APRS radio has heard, and through how many digipeaters. */
#ifndef LORATNC_LINK_APRS_HEARD_LIST_H
#define LORATNC_LINK_APRS_HEARD_LIST_H

#include "link/link.h"

#include <loratnc/tnc2.h>

enum {
    HEARD_MAX_TIMEOUT_S = 86400,
    HEARD_MAX_HOPS = 7,
};

struct heard_list;

/* It reads `timeout_s` and `is_kept` at each use. A list that is kept outlives a restart. */
struct heard_list *heard_list_create(const struct link_host *host, const char *link_name,
                                     const double *timeout_s, const bool *is_kept);
void heard_list_destroy(struct heard_list *list);

void heard_list_note(struct heard_list *list, struct ltnc_span callsign, unsigned hops);
/* Since it was last heard through at most `max_hops` digipeaters. INFINITY past the timeout. */
double heard_list_ago_s(struct heard_list *list, struct ltnc_span callsign, unsigned max_hops);
/* The newest first. Returns how many there are, and fills in at most `capacity` of them. */
size_t heard_list_names(struct heard_list *list, unsigned max_hops, const char **names,
                        size_t capacity);

#endif
