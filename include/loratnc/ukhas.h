/* UKHAS balloon telemetry: $$CALLSIGN,counter,time,latitude,longitude,altitude,...*CHECKSUM */
#ifndef LORATNC_UKHAS_H
#define LORATNC_UKHAS_H

#include <loratnc/error.h>

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum ltnc_ukhas_check {
    LTNC_UKHAS_UNCHECKED, /* it has no checksum */
    LTNC_UKHAS_GOOD,
    LTNC_UKHAS_BAD,
};

/* Part of the decoded packet, in place. */
struct ltnc_ukhas_text {
    const char *start;
    size_t length;
};

/* A field that the sentence lacks is empty. Trust none unless `check` is good. */
struct ltnc_ukhas {
    struct ltnc_ukhas_text sentence; /* without its line end or padding */
    struct ltnc_ukhas_text callsign;
    struct ltnc_ukhas_text counter;
    struct ltnc_ukhas_text time;
    struct ltnc_ukhas_text sensors; /* the fields after the altitude, with their commas */
    double latitude_deg;
    double longitude_deg;
    double altitude_m;
    bool has_position; /* false also for 0,0, which trackers send until they have a fix */
    enum ltnc_ukhas_check check;
};

/* CRC-16/CCITT, starting from 0xFFFF, of what lies between the dollars and the star. */
uint16_t ltnc_ukhas_crc(const uint8_t *bytes, size_t length);

/*
 * Decodes the first sentence of a packet. Four digits after the star are a CRC, two the older XOR.
 * A sentence that another balloon has repeated starts with "%$". LTNC_E_SYNTAX if it is not one.
 */
enum ltnc_error ltnc_ukhas_decode(const uint8_t *packet, size_t length,
                                  struct ltnc_ukhas *telemetry);

#endif
