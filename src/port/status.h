/* The station's status as JSON. */
#ifndef LORATNC_PORT_STATUS_H
#define LORATNC_PORT_STATUS_H

#include "port/port.h"

/*
 * { version, uptime_s, station: { callsign, latitude_deg, longitude_deg },
 *   radios: [ see report_radio() ],
 *   ports: [ { name, type, pty, listen, radios: [ NAME ], and whatever the type adds } ],
 *   messages: see messages_status() }
 * The caller owns it.
 */
json_t *status_of_station(const struct running_station *running);

/* For a port's `status`: adds clients, refused_clients and lost_writes. */
void status_add_server(json_t *status, const struct server *server);

/* Whoever shows the status as it changes. Radios tell of their changes by themselves. */
struct status_watcher {
    void (*changed)(void *owner);
    void *owner;
    LIST_ENTRY(status_watcher) others;
};

void status_watch(struct status_watcher *watcher);
void status_unwatch(struct status_watcher *watcher);
/* For a port that has gone up or down, or has other news that should not wait. */
void status_changed(void);

#endif
