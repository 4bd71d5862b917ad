/* A port's connections: it hands each frame to its own, and answers for the registered callsigns.
 */
#ifndef LORATNC_PORT_AGWPE_CONNECTIONS_H
#define LORATNC_PORT_AGWPE_CONNECTIONS_H

#include "port/agwpe/connection.h"

enum {
    USUAL_SABME_TRIES = 3,
    MAX_CONNECTIONS = 64,
    MAX_REGISTRATIONS = 256,
};

struct registration {
    struct ltnc_ax25_address callsign;
    void *user;
};

struct connections {
    struct connection_list list;
    struct registration registrations[MAX_REGISTRATIONS];
    size_t registration_count;
    struct table *others; /* see others.h */
};

/* Both must outlive it. */
void connections_init(struct connections *connections, const char *port_name,
                      const struct connection_handlers *handlers, unsigned sabme_tries);
void connections_close(struct connections *connections);

/* Calls to that callsign go to that user, on every radio. */
bool connections_register(struct connections *connections, void *user,
                          const struct ltnc_ax25_address *callsign, struct problem *why);
void connections_unregister(struct connections *connections, const void *user,
                            const struct ltnc_ax25_address *callsign);
void connections_unregister_all(struct connections *connections, const void *user);
/* Ends the registrations of a user who has gone, and lets its connections finish. */
void connections_forsake(struct connections *connections, const void *user);

/* NULL if it cannot even be tried. */
struct connection *connections_call(struct connections *connections, void *user,
                                    struct radio *radio, const struct ax25_route *route,
                                    struct problem *why);
/* The one that has not ended, or NULL. */
struct connection *connections_find(const struct connections *connections,
                                    const struct radio *radio,
                                    const struct ltnc_ax25_address *local,
                                    const struct ltnc_ax25_address *remote);
size_t connections_count(const struct connections *connections, const struct radio *radio);

/* For each AX.25 frame that the radio hears. */
void connections_receive(struct connections *connections, struct radio *radio,
                         const struct ltnc_ax25_frame *heard);
/* For each frame that a port gives to the radio. False if it would disturb a connection. */
bool connections_allow(struct connections *connections, const struct radio *radio,
                       const char *sender, const struct frame *frame, struct problem *why);
/* For each packet that it sends or hears. */
void connections_note_traffic(struct connections *connections, const struct radio *radio);

/* Adds registered, connections, connections_made and connections_failed. */
void connections_add_status(const struct connections *connections, json_t *status);

#endif
