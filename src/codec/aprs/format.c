/* Chooses the form in which a position is written. */
#include "codec/aprs/compressed.h"
#include "codec/aprs/plain.h"

/* The compressed form cannot hold both a course and an altitude. */
enum ltnc_error ltnc_aprs_format_position(const struct ltnc_aprs_position *position, uint8_t *out,
                                          size_t capacity, size_t *length)
{
    struct writer text = writer_of(out, capacity);
    const enum ltnc_error error = isnan(position->altitude_m)
                                      ? aprs_write_compressed(&text, position)
                                      : aprs_write_plain(&text, position, (struct ltnc_span){0});
    *length = 0;
    return error ? error : writer_finish(&text, length);
}
