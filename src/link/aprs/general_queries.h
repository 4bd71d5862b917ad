/* Answers to "?APRS?" and "?IGATE?", the queries that go to every station at once. */
#ifndef LORATNC_LINK_APRS_GENERAL_QUERIES_H
#define LORATNC_LINK_APRS_GENERAL_QUERIES_H

#include "link/aprs/clients.h"
#include "link/aprs/router.h"

struct general_queries;

/* Both arguments must outlive it. */
struct general_queries *general_queries_create(const struct clients *clients,
                                               struct router *router);
void general_queries_destroy(struct general_queries *queries);

/* Takes any packet from the air. True if it is a query that has now been given its turn. */
bool general_queries_hear(struct general_queries *queries, const struct ltnc_tnc2 *packet);
/* The latest turn for the station's position, perhaps still to come. -INFINITY without one. */
double general_queries_position_turn_s(const struct general_queries *queries);

#endif
