#include "codec/fixed.h"

#include <loratnc/hex.h>
#include <loratnc/ukhas.h>

enum {
    PLACES = 7,
};

uint16_t ltnc_ukhas_crc(const uint8_t *bytes, size_t length)
{
    uint16_t crc = 0xFFFF;
    for (size_t i = 0; i < length; i++) {
        crc ^= (uint16_t)(bytes[i] << 8);
        for (int bit = 0; bit < 8; bit++)
            crc = (uint16_t)(crc & 0x8000 ? crc << 1 ^ 0x1021 : crc << 1);
    }
    return crc;
}

static uint8_t xor_of(struct reader in)
{
    uint8_t sum = 0;
    while (in.left > 0)
        sum ^= read_byte(&in);
    return sum;
}

static enum ltnc_ukhas_check check(struct reader fields, struct reader digits)
{
    uint8_t stated[2];
    size_t width;
    if (ltnc_hex_decode((const char *)digits.next, digits.left, stated, sizeof stated, &width) ||
        width == 0)
        return LTNC_UKHAS_BAD;

    struct reader in = reader_of(stated, width);
    const uint16_t sum = width == 2 ? ltnc_ukhas_crc(fields.next, fields.left) : xor_of(fields);
    return read_number(&in, width) == sum ? LTNC_UKHAS_GOOD : LTNC_UKHAS_BAD;
}

static struct ltnc_ukhas_text text_of(struct reader in)
{
    return (struct ltnc_ukhas_text){(const char *)in.next, in.left};
}

static bool read_measure(struct reader *fields, double limit, double *measure)
{
    struct reader field = read_until(fields, ',');
    int64_t scaled;
    skip_spaces(&field);
    if (!parse_fixed(field, PLACES, &scaled))
        return false;
    *measure = (double)scaled / (double)power_of_ten(PLACES);
    return *measure >= -limit && *measure <= limit;
}

static void read_fields(struct reader fields, struct ltnc_ukhas *telemetry)
{
    telemetry->callsign = text_of(read_until(&fields, ','));
    telemetry->counter = text_of(read_until(&fields, ','));
    telemetry->time = text_of(read_until(&fields, ','));
    const bool has_latitude = read_measure(&fields, 90, &telemetry->latitude_deg);
    const bool has_longitude = read_measure(&fields, 180, &telemetry->longitude_deg);
    const bool has_altitude = read_measure(&fields, 1e6, &telemetry->altitude_m);
    telemetry->has_position = has_latitude && has_longitude && has_altitude &&
                              (telemetry->latitude_deg != 0 || telemetry->longitude_deg != 0);
    telemetry->sensors = text_of(fields);
}

static struct reader first_line(struct reader in)
{
    in = read_until(&in, '\0');
    in = read_until(&in, '\n');
    return read_until(&in, '\r');
}

enum ltnc_error ltnc_ukhas_decode(const uint8_t *packet, size_t length,
                                  struct ltnc_ukhas *telemetry)
{
    struct reader line = first_line(reader_of(packet, length));
    *telemetry = (struct ltnc_ukhas){.sentence = text_of(line)};
    if (!read_literal(&line, "$$") && !read_literal(&line, "%$"))
        return LTNC_E_SYNTAX;
    while (read_literal(&line, "$"))
        continue;

    const size_t length_after_dollars = line.left;
    const struct reader fields = read_until(&line, '*');
    if (fields.left < length_after_dollars)
        telemetry->check = check(fields, line);
    read_fields(fields, telemetry);
    const size_t callsign_length = telemetry->callsign.length;
    return callsign_length > 0 && callsign_length < fields.left ? LTNC_OK : LTNC_E_SYNTAX;
}
