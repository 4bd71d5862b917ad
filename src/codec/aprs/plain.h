/* Positions in degrees and minutes: "4903.50N/07201.75W>088/036". */
#ifndef LORATNC_CODEC_APRS_PLAIN_H
#define LORATNC_CODEC_APRS_PLAIN_H

#include "codec/aprs/fields.h"

enum ltnc_error aprs_read_plain(struct reader *in, struct ltnc_aprs_position *position,
                                bool *is_exact);
bool aprs_read_direction_and_speed(struct reader *in, double *direction_deg, double *speed);
/* The fields in `weather`, if any, follow the wind. It ends in a DAO. */
enum ltnc_error aprs_write_plain(struct writer *out, const struct ltnc_aprs_position *position,
                                 struct ltnc_span weather);

#endif
