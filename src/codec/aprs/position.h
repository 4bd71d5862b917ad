/* What holds for a position in whichever form it comes. */
#ifndef LORATNC_CODEC_APRS_POSITION_H
#define LORATNC_CODEC_APRS_POSITION_H

#include "codec/aprs/fields.h"

extern const struct ltnc_aprs_position aprs_no_position;

enum ltnc_error aprs_check_position(const struct ltnc_aprs_position *position);
/* Ambiguity blanks that many of the four digits of `centiminutes`. NAN from 60 minutes on. */
double aprs_angle_deg(uint32_t degrees, uint32_t centiminutes, size_t ambiguity);
/* A course over 360 is some sender's way to say that it has none. */
void aprs_set_motion(struct ltnc_aprs_position *position, double course_deg, double speed_m_s);

#endif
