/* Positions in base 91: symbol table, latitude, longitude, symbol, and two bytes called cs. */
#ifndef LORATNC_CODEC_APRS_COMPRESSED_H
#define LORATNC_CODEC_APRS_COMPRESSED_H

#include "codec/aprs/fields.h"

/* "/YYYYXXXX$cs" as APRS 438 has it, where `s` may hold a speed although `c` is blank. */
enum ltnc_error aprs_read_untyped(struct reader *in, struct ltnc_aprs_position *position);
enum ltnc_error aprs_write_untyped(struct writer *out, const struct ltnc_aprs_position *position);
/* As APRS has it: with a type byte, and no speed without a course. */
enum ltnc_error aprs_read_compressed(struct reader *in, struct ltnc_aprs_position *position);
enum ltnc_error aprs_write_compressed(struct writer *out,
                                      const struct ltnc_aprs_position *position);
/* Two base-91 digits. */
bool aprs_read_altitude(struct reader *in, double *altitude_m);
void aprs_write_altitude(struct writer *out, double altitude_m);

#endif
