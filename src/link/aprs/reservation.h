/* Keeps what an aprs438 radio transmits to the cycle of reservation ALOHA, if it has that on. */
#ifndef LORATNC_LINK_APRS_RESERVATION_H
#define LORATNC_LINK_APRS_RESERVATION_H

#include "link/adapter.h"
#include "link/aprs/aprs438_settings.h"

#include <loratnc/aprs438.h>

struct reservation;

/* Both arguments must outlive it. */
struct reservation *reservation_create(struct adapter *adapter,
                                       const struct aprs438_settings *settings);
void reservation_destroy(struct reservation *reservation);
void reservation_reloaded(struct reservation *reservation);

/* As the link's `pull` and `sent`, in place of the adapter's. */
double reservation_pull(struct reservation *reservation, double now_s, struct transmission *next);
void reservation_sent(struct reservation *reservation, enum modem_result result, double started_s,
                      double finished_s);

/* For an i-gate, with each frame that it or its uplink radio hears. */
void reservation_hear_uplink(struct reservation *reservation,
                             const struct ltnc_aprs438_frame *frame, double ended_s,
                             double airtime_s);
/* For a device. True if the frame is a map, which is of no use to clients. */
bool reservation_hear_downlink(struct reservation *reservation,
                               const struct ltnc_aprs438_frame *frame, double ended_s);
void reservation_status(const struct reservation *reservation, json_t *status);

#endif
