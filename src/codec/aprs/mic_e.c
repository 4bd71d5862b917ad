/* Mic-E: the latitude and three flags fill the destination, the rest follows in eight bytes. */
#include "codec/aprs/mic_e.h"

#include "codec/aprs/comment.h"
#include "codec/aprs/position.h"

enum {
    DESTINATION_LENGTH = 6,
    BYTE_OFFSET = 28,
    ALTITUDE_DATUM_M = -10000,
};

struct destination {
    uint32_t digits; /* ddmmhh */
    size_t ambiguity;
    bool is_north;
    bool adds_100_deg;
    bool is_west;
};

/* -1 for a character that does not belong at `index`. */
static int latitude_digit(uint8_t c, size_t index)
{
    if (is_digit(c))
        return c - '0';
    if (c >= 'P' && c <= 'Y')
        return c - 'P';
    return c >= 'A' && c <= 'J' && index < 3 ? c - 'A' : -1;
}

static bool read_destination(struct reader address, struct destination *destination)
{
    const struct reader callsign = read_until(&address, '-');
    bool flags[DESTINATION_LENGTH] = {0};
    if (callsign.left != DESTINATION_LENGTH)
        return false;
    for (size_t i = 0; i < DESTINATION_LENGTH; i++) {
        const uint8_t c = to_capital(callsign.next[i]);
        const bool is_blank = i >= 2 && is_one_of(c, i < 3 ? "KLZ" : "LZ");
        const int digit = is_blank ? 0 : latitude_digit(c, i);
        if (digit < 0 || (destination->ambiguity > 0 && !is_blank))
            return false;
        destination->digits = destination->digits * 10 + (uint32_t)digit;
        destination->ambiguity += is_blank;
        flags[i] = c >= 'P';
    }
    destination->is_north = flags[3];
    destination->adds_100_deg = flags[4];
    destination->is_west = flags[5];
    return true;
}

/* Three numbers from 0 to 99. */
static bool read_triple(struct reader *in, uint32_t numbers[3])
{
    for (size_t i = 0; i < 3; i++) {
        if (!read_in_base(in, BYTE_OFFSET, 100, 1, &numbers[i]))
            return false;
    }
    return true;
}

/* Degrees and minutes below ten are sent as higher numbers, to keep their bytes printable. */
static double read_longitude_deg(struct reader *in, const struct destination *destination)
{
    uint32_t sent[3];
    if (!read_triple(in, sent) || sent[0] < 10 || !is_within(sent[1], 10, 69))
        return NAN;
    uint32_t degrees = sent[0] + (destination->adds_100_deg ? 100 : 0);
    if (degrees >= 190)
        degrees -= 190;
    else if (degrees >= 180)
        degrees -= 80;
    const double angle_deg =
        aprs_angle_deg(degrees, sent[1] % 60 * 100 + sent[2], destination->ambiguity);
    return destination->is_west ? -angle_deg : angle_deg;
}

static bool read_motion(struct reader *in, struct ltnc_aprs_position *position)
{
    uint32_t sent[3];
    if (!read_triple(in, sent))
        return false;
    const uint32_t speed_knots = (sent[0] * 10 + sent[1] / 10) % 800;
    const uint32_t course = sent[1] % 10 * 100 + sent[2];
    aprs_set_motion(position, course >= 400 ? course - 400 : course, speed_knots * KNOT_M_S);
    return true;
}

/* "xxx}" opens the comment, or follows the one character that names the kind of radio. */
static void read_altitude(struct reader *comment, struct ltnc_aprs_position *position)
{
    for (size_t skipped = 0; skipped <= 1; skipped++) {
        struct reader ahead = *comment;
        uint32_t height_m = 0;
        if (skipped > 0 && !is_one_of(read_byte(&ahead), ">]`' T"))
            return;
        if (read_base91(&ahead, 3, &height_m) && read_literal(&ahead, "}")) {
            position->altitude_m = (double)height_m + ALTITUDE_DATUM_M;
            *comment = ahead;
            return;
        }
    }
}

enum ltnc_error aprs_read_mic_e(struct reader in, struct ltnc_aprs_report *report)
{
    struct ltnc_aprs_position *position = &report->position;
    struct destination destination = {0};
    if (!read_destination(reader_of_span(report->packet.destination), &destination))
        return LTNC_E_APRS_POSITION;

    const double angle_deg =
        aprs_angle_deg(destination.digits / 10000, destination.digits % 10000, 0);
    position->latitude_deg = destination.is_north ? angle_deg : -angle_deg;
    position->longitude_deg = read_longitude_deg(&in, &destination);
    if (!read_motion(&in, position))
        return LTNC_E_APRS_POSITION;
    position->symbol_code = (char)read_byte(&in);
    position->symbol_table = (char)read_byte(&in);
    const enum ltnc_error error = aprs_check_position(position);
    if (error)
        return error;
    if (position->latitude_deg == 0 && position->longitude_deg == 0)
        return LTNC_E_APRS_NO_FIX; /* a radio that has just been switched on */

    read_altitude(&in, position);
    aprs_read_comment(in, destination.ambiguity == 0, position);
    return LTNC_OK;
}
