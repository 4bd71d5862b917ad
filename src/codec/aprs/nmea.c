/* A GPS receiver's own sentences, which the oldest trackers send as they are. */
#include "codec/aprs/nmea.h"

#include "codec/aprs/position.h"
#include "codec/aprs/symbol.h"

#include <loratnc/hex.h>

enum {
    TALKER_LENGTH = 2,
    MAX_FIELDS = 10,
    ABSENT = 0, /* field 0 is the sentence's name */
};

/* Which field holds what. The longitude comes two after the latitude. */
static const struct sentence {
    const char *name;
    size_t latitude;
    size_t validity;
    size_t speed_knots; /* the course comes next */
    size_t altitude_m;
} sentences[] = {
    {"RMC", .latitude = 3, .validity = 2, .speed_knots = 7},
    {"GGA", .latitude = 2, .validity = 6, .altitude_m = 9},
    {"GLL", .latitude = 1, .validity = 6},
};

static const struct sentence *sentence_named(struct reader name)
{
    read_span(&name, TALKER_LENGTH);
    for (size_t i = 0; i < COUNT_OF(sentences); i++) {
        if (spells(name, sentences[i].name))
            return &sentences[i];
    }
    return NULL;
}

/* The checksum is optional. */
static bool checksum_agrees(struct reader body, struct reader checksum)
{
    uint8_t sum = 0;
    size_t length = 0;
    if (checksum.left == 0)
        return true;
    if (checksum.left < 2 || ltnc_hex_decode((const char *)checksum.next, 2, &sum, 1, &length))
        return false;
    while (body.left > 0)
        sum ^= read_byte(&body);
    return sum == 0;
}

/* From two fields, such as "4903.50" and "N". */
static double angle_deg(const struct reader fields[2], const char *positive, const char *negative)
{
    const double number = aprs_decimal(fields[0]);
    const double minutes = fmod(number, 100);
    if (number < 0 || minutes >= 60)
        return NAN;
    const double degrees = (number - minutes) / 100 + minutes / 60;
    if (spells(fields[1], negative))
        return -degrees;
    return spells(fields[1], positive) ? degrees : NAN;
}

enum ltnc_error aprs_read_nmea(struct reader in, struct ltnc_aprs_report *report)
{
    struct ltnc_aprs_position *position = &report->position;
    const struct reader body = read_until(&in, '*');
    struct reader rest = body;
    struct reader fields[MAX_FIELDS];
    for (size_t i = 0; i < MAX_FIELDS; i++)
        fields[i] = read_until(&rest, ',');

    const struct sentence *sentence = sentence_named(fields[0]);
    if (!sentence)
        return LTNC_E_APRS_TYPE;
    if (!checksum_agrees(body, in))
        return LTNC_E_CHECKSUM;
    if (is_one_of(peek_byte(&fields[sentence->validity]), "V0"))
        return LTNC_E_APRS_NO_FIX;

    position->latitude_deg = angle_deg(&fields[sentence->latitude], "N", "S");
    position->longitude_deg = angle_deg(&fields[sentence->latitude + 2], "E", "W");
    if (sentence->speed_knots != ABSENT) {
        aprs_set_motion(position, aprs_decimal(fields[sentence->speed_knots + 1]),
                        aprs_decimal(fields[sentence->speed_knots]) * KNOT_M_S);
    }
    if (sentence->altitude_m != ABSENT)
        position->altitude_m = aprs_decimal(fields[sentence->altitude_m]);
    aprs_symbol_from_addresses(&report->packet, position);
    return aprs_check_position(position);
}
