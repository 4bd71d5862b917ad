/* Weather fields: each is a letter and a number of fixed width, as in "g005t077h50". */
#ifndef LORATNC_CODEC_APRS_WEATHER_H
#define LORATNC_CODEC_APRS_WEATHER_H

#include "codec/aprs/fields.h"

extern const struct ltnc_aprs_weather aprs_no_weather;
/* True if there was a field, even one that holds only dots. */
bool aprs_read_weather(struct reader *in, struct ltnc_aprs_weather *weather);
bool aprs_has_more_than_wind(const struct ltnc_aprs_weather *weather);
/* The fields from the gust on. */
void aprs_write_weather(struct writer *out, const struct ltnc_aprs_weather *weather);
/* The position as a compressed weather report has it: with the wind for its course and speed. */
struct ltnc_aprs_position aprs_with_wind(struct ltnc_aprs_position position,
                                         const struct ltnc_aprs_weather *weather);
/* The reverse. */
void aprs_take_wind(struct ltnc_aprs_position *position, struct ltnc_aprs_weather *weather);

#endif
