/* The frame that a beacon is. */
#ifndef LORATNC_PORT_BEACON_COMPOSE_H
#define LORATNC_PORT_BEACON_COMPOSE_H

#include "port/beacon/schedule.h"

struct beacon_frame {
    uint8_t bytes[LTNC_AX25_MAX_FRAME];
    size_t length;
    bool is_text; /* a monitor line for an APRS link, else AX.25 */
};

struct beacon_content {
    const struct beacon_settings *settings;
    const char *callsign;
    const char *destination;
    const struct ltnc_aprs_position *position; /* for BEACON_POSITION */
    const char *payload;                       /* for BEACON_FILE */
};

enum ltnc_error beacon_compose(enum beacon_kind kind, const struct beacon_content *content,
                               struct beacon_frame *frame);

#endif
