/* The pieces that APRS 438 frames are made of. */
#ifndef LORATNC_CODEC_APRS438_FIELDS_H
#define LORATNC_CODEC_APRS438_FIELDS_H

#include "codec/aprs/fields.h"

#include <loratnc/aprs438.h>

static inline void cut_trailing_spaces(char *text)
{
    text[without_trailing_spaces(reader_of(text, strlen(text))).left] = '\0';
}

/* frame.c: why the frame would not encode, if it would not. */
enum ltnc_error aprs438_check(const struct ltnc_aprs438_frame *frame);

/* digits.c: a callsign in four bytes. `callsign` has room for six characters and a NUL. */
bool aprs438_read_callsign(struct reader *in, char *callsign);
bool aprs438_write_callsign(struct writer *out, const char *callsign);
/* All that is left of `in`. False past `max_length` characters. `text` has room for a NUL too. */
bool aprs438_read_text(struct reader *in, char *text, size_t max_length);
/* Padded with spaces to `min_length`. False for a character that is not among the 42. */
bool aprs438_write_text(struct writer *out, const char *text, size_t min_length);

/* spelling.c: `text` in the 42 characters, with no space at either end and no NUL. */
void aprs438_spell(struct writer *out, struct ltnc_span text);

/* readings.c: the weather from the gust on. */
enum ltnc_error aprs438_read_readings(struct reader *in, struct ltnc_aprs_weather *weather);
enum ltnc_error aprs438_write_readings(struct writer *out, const struct ltnc_aprs_weather *weather);

#endif
