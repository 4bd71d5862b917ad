/* Positions as NMEA sentences. */
#ifndef LORATNC_CODEC_APRS_NMEA_H
#define LORATNC_CODEC_APRS_NMEA_H

#include "codec/aprs/fields.h"

/* `in` is what follows the '$'. */
enum ltnc_error aprs_read_nmea(struct reader in, struct ltnc_aprs_report *report);

#endif
