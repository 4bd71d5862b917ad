/* Tells the kinds of packet apart by their first character, and reads each from its pieces. */
#include "codec/aprs/comment.h"
#include "codec/aprs/compressed.h"
#include "codec/aprs/message.h"
#include "codec/aprs/mic_e.h"
#include "codec/aprs/nmea.h"
#include "codec/aprs/plain.h"
#include "codec/aprs/position.h"
#include "codec/aprs/weather.h"

enum {
    TIMESTAMP_DIGITS = 6,
    WEATHER_TIMESTAMP_DIGITS = 8,
    MAX_BANNER_LENGTH = 40,
};

/* Six digits, then a character that says how to read them. */
static bool skip_timestamp(struct reader *in, const char *endings)
{
    struct reader ahead = *in;
    uint32_t time = 0;
    if (!read_digits(&ahead, TIMESTAMP_DIGITS, &time) || !is_one_of(read_byte(&ahead), endings))
        return false;
    *in = ahead;
    return true;
}

/*
 * A timestamp that is broken or missing is forgiven before a plain position. Not before a
 * compressed one: almost any text would pass for that.
 */
static bool skip_to_position(struct reader *in)
{
    if (skip_timestamp(in, "zh/ZH"))
        return true;
    for (size_t skipped = 0; skipped <= TIMESTAMP_DIGITS + 1; skipped++) {
        struct reader ahead = *in;
        struct ltnc_aprs_position position = aprs_no_position;
        bool is_exact = false;
        read_span(&ahead, skipped);
        if (aprs_read_plain(&ahead, &position, &is_exact) == LTNC_OK) {
            read_span(in, skipped);
            return true;
        }
    }
    return false;
}

/* "Tyy/Cxx" after this symbol looks like a course and speed, but is a shape. */
static bool is_area(const struct ltnc_aprs_position *position, struct reader comment)
{
    return position->symbol_table == '\\' && position->symbol_code == 'l' &&
           is_digit(peek_byte(&comment));
}

static enum ltnc_error read_position(struct reader in, struct ltnc_aprs_report *report)
{
    struct ltnc_aprs_position *position = &report->position;
    const bool is_plain = is_digit(peek_byte(&in));
    bool wants_dao = false;
    double course_deg = NAN;
    double speed_knots = NAN;
    const enum ltnc_error error =
        is_plain ? aprs_read_plain(&in, position, &wants_dao) : aprs_read_compressed(&in, position);
    if (error)
        return error;

    if (position->symbol_code == APRS_WEATHER_SYMBOL) {
        aprs_take_wind(position, &report->weather);
        if (aprs_read_weather(&in, &report->weather))
            report->kind = LTNC_APRS_WEATHER;
    } else if (is_area(position, in)) {
        if (report->kind == LTNC_APRS_ITEM)
            return LTNC_E_APRS_OBJECT;
    } else if (is_plain && aprs_read_direction_and_speed(&in, &course_deg, &speed_knots)) {
        aprs_set_motion(position, course_deg, speed_knots * KNOT_M_S);
    }
    aprs_read_comment(in, wants_dao, position);
    return LTNC_OK;
}

static enum ltnc_error read_timed_position(struct reader in, struct ltnc_aprs_report *report)
{
    return skip_to_position(&in) ? read_position(in, report) : LTNC_E_APRS_TIMESTAMP;
}

/* Old digipeaters put their name before the '!'. Only the plain form is safe to tell from prose. */
static enum ltnc_error read_position_after_banner(struct reader in, struct ltnc_aprs_report *report)
{
    const struct reader banner = read_until(&in, '!');
    if (banner.left >= MAX_BANNER_LENGTH || !is_digit(peek_byte(&in)) || read_position(in, report))
        return LTNC_E_APRS_TYPE;
    return LTNC_OK;
}

static enum ltnc_error read_positionless_weather(struct reader in, struct ltnc_aprs_report *report)
{
    uint32_t time = 0;
    report->kind = LTNC_APRS_WEATHER;
    read_digits(&in, WEATHER_TIMESTAMP_DIGITS, &time);
    return aprs_read_weather(&in, &report->weather) ? LTNC_OK : LTNC_E_APRS_NO_WEATHER;
}

static enum ltnc_error read_status(struct reader in, struct ltnc_aprs_report *report)
{
    skip_timestamp(&in, "z");
    report->kind = LTNC_APRS_STATUS;
    report->text = span_of_reader(in);
    return LTNC_OK;
}

static enum ltnc_error read_named_position(struct reader in, struct reader name,
                                           struct ltnc_aprs_report *report)
{
    report->kind = LTNC_APRS_ITEM;
    report->text = span_of_reader(without_trailing_spaces(name));
    if (report->text.length == 0)
        return LTNC_E_APRS_NAME;
    const enum ltnc_error error = read_position(in, report);
    if (error || report->kind != LTNC_APRS_WEATHER)
        return error;

    /* An item can hold the wind, as its course and speed, but no other weather. */
    report->kind = LTNC_APRS_ITEM;
    report->position = aprs_with_wind(report->position, &report->weather);
    return aprs_has_more_than_wind(&report->weather) ? LTNC_E_APRS_OBJECT : LTNC_OK;
}

static enum ltnc_error read_object(struct reader in, struct ltnc_aprs_report *report)
{
    const struct reader name = read_field(&in, APRS_NAME_WIDTH);
    if (read_literal(&in, "_"))
        return LTNC_E_APRS_KILLED;
    if (!read_literal(&in, "*"))
        return LTNC_E_APRS_NAME;
    if (!skip_to_position(&in))
        return LTNC_E_APRS_TIMESTAMP;
    return read_named_position(in, name, report);
}

static enum ltnc_error read_item(struct reader in, struct ltnc_aprs_report *report)
{
    struct reader name = reader_of(in.next, 0);
    for (; name.left <= APRS_NAME_WIDTH && in.left > 0; name.left++) {
        const uint8_t c = read_byte(&in);
        if (c == '_')
            return LTNC_E_APRS_KILLED;
        if (c == '!')
            return read_named_position(in, name, report);
    }
    return LTNC_E_APRS_NAME;
}

/* The first row whose prefix matches decides. */
static const struct data_type {
    const char *prefix;
    enum ltnc_error (*read)(struct reader in, struct ltnc_aprs_report *report);
    enum ltnc_error refusal;
} data_types[] = {
    {"!!", .refusal = LTNC_E_APRS_RAW_WEATHER},
    {"$ULTW", .refusal = LTNC_E_APRS_RAW_WEATHER},
    {"#", .refusal = LTNC_E_APRS_RAW_WEATHER},
    {"*", .refusal = LTNC_E_APRS_RAW_WEATHER},
    {"T#", .refusal = LTNC_E_APRS_TELEMETRY},
    {"?", .refusal = LTNC_E_APRS_QUERY},
    {"<", .refusal = LTNC_E_APRS_TYPE}, /* station capabilities */
    {"{", .refusal = LTNC_E_APRS_TYPE}, /* user-defined */
    {",", .refusal = LTNC_E_APRS_TYPE}, /* test data */
    {"!", .read = read_position},
    {"=", .read = read_position},
    {"/", .read = read_timed_position},
    {"@", .read = read_timed_position},
    {"`", .read = aprs_read_mic_e},
    {"'", .read = aprs_read_mic_e},
    {"\x1C", .read = aprs_read_mic_e},
    {"\x1D", .read = aprs_read_mic_e},
    {"$", .read = aprs_read_nmea},
    {"_", .read = read_positionless_weather},
    {">", .read = read_status},
    {";", .read = read_object},
    {")", .read = read_item},
    {":", .read = aprs_read_message},
};

static enum ltnc_error read_info(struct reader in, struct ltnc_aprs_report *report)
{
    for (size_t i = 0; i < COUNT_OF(data_types); i++) {
        const struct data_type *type = &data_types[i];
        if (read_literal(&in, type->prefix))
            return type->read ? type->read(in, report) : type->refusal;
    }
    return read_position_after_banner(in, report);
}

static bool forbids_gating(struct ltnc_span path)
{
    for (struct ltnc_span hop; ltnc_tnc2_take_hop(&path, &hop);) {
        if (spells(reader_of_span(hop), "NOGATE") || spells(reader_of_span(hop), "RFONLY"))
            return true;
    }
    return false;
}

/* How APRS says "I do not know where I am", and where a device is until it is configured. */
static bool is_null_position(const struct ltnc_aprs_position *position)
{
    return position->latitude_deg == 0 && position->longitude_deg == 0;
}

enum ltnc_error ltnc_aprs_parse(const struct ltnc_tnc2 *packet, struct ltnc_aprs_report *report)
{
    *report = (struct ltnc_aprs_report){
        .packet = *packet,
        .kind = LTNC_APRS_POSITION,
        .position = aprs_no_position,
        .weather = aprs_no_weather,
        .text = {packet->info.bytes, 0},
        .forbids_gating = forbids_gating(packet->path),
    };
    while (ltnc_tnc2_is_third_party(&report->packet)) {
        const enum ltnc_error error = ltnc_tnc2_unwrap(&report->packet, &report->packet);
        if (error)
            return error;
        report->forbids_gating |= forbids_gating(report->packet.path);
    }

    const enum ltnc_error error = read_info(reader_of_span(report->packet.info), report);
    if (error)
        return error;
    if (is_null_position(&report->position)) {
        if (report->kind != LTNC_APRS_WEATHER)
            return LTNC_E_APRS_NO_FIX;
        report->position = aprs_no_position;
    }
    report->has_position = !isnan(report->position.latitude_deg);
    return LTNC_OK;
}

const char *ltnc_aprs_kind_name(enum ltnc_aprs_kind kind)
{
    static const char *const names[] = {
        [LTNC_APRS_POSITION] = "position", [LTNC_APRS_WEATHER] = "weather",
        [LTNC_APRS_STATUS] = "status",     [LTNC_APRS_ITEM] = "item",
        [LTNC_APRS_MESSAGE] = "message",   [LTNC_APRS_ACK] = "ack",
        [LTNC_APRS_REJ] = "rej",
    };
    return (size_t)kind < COUNT_OF(names) ? names[kind] : "unknown";
}
