/* Frames to bytes and back: a callsign, the byte D, and a body whose layout D and the length give.
 */
#include "codec/aprs/compressed.h"
#include "codec/aprs/plain.h"
#include "codec/aprs/position.h"
#include "codec/aprs/weather.h"
#include "codec/aprs438/fields.h"

enum {
    HEADER_LENGTH = 5,
    MAX_NIBBLE = 15,
    ANSWER_LENGTH = 3,
};

enum type_code {
    TYPE_GEOLOCATION, /* or weather */
    TYPE_STATUS,
    TYPE_ITEM,
    TYPE_MESSAGE,
};

struct ltnc_lora ltnc_aprs438_rf(void)
{
    return ltnc_lora_usual(LTNC_APRS438_UPLINK_HZ, 11, 125000);
}

static enum ltnc_error write_text_within(struct writer *out, const struct ltnc_aprs438_frame *frame,
                                         size_t min_length, size_t max_length)
{
    if (strnlen(frame->text, sizeof frame->text) > max_length)
        return LTNC_E_TOO_LONG;
    return aprs438_write_text(out, frame->text, min_length) ? LTNC_OK : LTNC_E_RANGE;
}

/* With an altitude the frame becomes a plain position, so it must be one that APRS can write. */
static enum ltnc_error check_altitude(const struct ltnc_aprs_position *position)
{
    uint8_t text[LTNC_APRS_MAX_POSITION_TEXT];
    struct writer out = writer_of(text, sizeof text);
    return round(position->altitude_m / FOOT_M) < 0
               ? LTNC_E_APRS_ALTITUDE
               : aprs_write_plain(&out, position, (struct ltnc_span){0});
}

static enum ltnc_error read_geolocation(struct reader *in, struct ltnc_aprs438_frame *frame)
{
    const enum ltnc_error error = aprs_read_untyped(in, &frame->position);
    if (error || in->left == 0)
        return error;
    if (!aprs_read_altitude(in, &frame->position.altitude_m))
        return LTNC_E_APRS_ALTITUDE;
    return check_altitude(&frame->position);
}

static enum ltnc_error write_geolocation(struct writer *out, const struct ltnc_aprs438_frame *frame)
{
    const enum ltnc_error error = aprs_write_untyped(out, &frame->position);
    if (error || isnan(frame->position.altitude_m))
        return error;
    aprs_write_altitude(out, frame->position.altitude_m);
    return check_altitude(&frame->position);
}

static enum ltnc_error read_weather(struct reader *in, struct ltnc_aprs438_frame *frame)
{
    const enum ltnc_error error = aprs_read_untyped(in, &frame->position);
    if (error)
        return error;
    if (frame->position.symbol_code != APRS_WEATHER_SYMBOL)
        return LTNC_E_LENGTH;
    aprs_take_wind(&frame->position, &frame->weather);
    return aprs438_read_readings(in, &frame->weather);
}

static enum ltnc_error write_weather(struct writer *out, const struct ltnc_aprs438_frame *frame)
{
    const struct ltnc_aprs_position position = aprs_with_wind(frame->position, &frame->weather);
    if (position.symbol_code != APRS_WEATHER_SYMBOL)
        return LTNC_E_APRS_SYMBOL;
    const enum ltnc_error error = aprs_write_untyped(out, &position);
    return error ? error : aprs438_write_readings(out, &frame->weather);
}

static enum ltnc_error read_status(struct reader *in, struct ltnc_aprs438_frame *frame)
{
    return aprs438_read_text(in, frame->text, LTNC_APRS438_MAX_STATUS) ? LTNC_OK : LTNC_E_RANGE;
}

static enum ltnc_error write_status(struct writer *out, const struct ltnc_aprs438_frame *frame)
{
    return write_text_within(out, frame, 1, LTNC_APRS438_MAX_STATUS);
}

static bool is_blank(const char *text)
{
    return text[strspn(text, " ")] == '\0';
}

static enum ltnc_error read_item(struct reader *in, struct ltnc_aprs438_frame *frame)
{
    const enum ltnc_error error = aprs_read_untyped(in, &frame->position);
    if (error)
        return error;
    if (!aprs438_read_text(in, frame->text, APRS_NAME_WIDTH) || is_blank(frame->text))
        return LTNC_E_APRS_NAME;
    return LTNC_OK;
}

static enum ltnc_error write_item(struct writer *out, const struct ltnc_aprs438_frame *frame)
{
    const enum ltnc_error error = aprs_write_untyped(out, &frame->position);
    if (error)
        return error;
    if (write_text_within(out, frame, APRS_MIN_ITEM_NAME, APRS_NAME_WIDTH) || is_blank(frame->text))
        return LTNC_E_APRS_NAME;
    return LTNC_OK;
}

static enum ltnc_aprs_kind kind_of_text(const char *text)
{
    if (strncmp(text, "ACK", ANSWER_LENGTH + 1) == 0)
        return LTNC_APRS_ACK;
    return strncmp(text, "REJ", ANSWER_LENGTH + 1) == 0 ? LTNC_APRS_REJ : LTNC_APRS_MESSAGE;
}

static enum ltnc_error read_message(struct reader *in, struct ltnc_aprs438_frame *frame)
{
    if (!aprs438_read_callsign(in, frame->addressee.callsign))
        return LTNC_E_APRS_ADDRESSEE;
    const uint8_t f = read_byte(in);
    frame->addressee.ssid = f >> 4;
    frame->number = f & MAX_NIBBLE;
    if (!aprs438_read_text(in, frame->text, LTNC_APRS438_MAX_MESSAGE))
        return LTNC_E_RANGE;
    frame->kind = kind_of_text(frame->text);
    if (frame->kind != LTNC_APRS_MESSAGE)
        frame->text[0] = '\0';
    return LTNC_OK;
}

static enum ltnc_error write_message(struct writer *out, const struct ltnc_aprs438_frame *frame)
{
    if (!aprs438_write_callsign(out, frame->addressee.callsign) ||
        frame->addressee.ssid > MAX_NIBBLE)
        return LTNC_E_APRS_ADDRESSEE;
    if (frame->number > MAX_NIBBLE)
        return LTNC_E_RANGE;
    write_byte(out, (uint8_t)(frame->addressee.ssid << 4 | frame->number));
    if (frame->kind != LTNC_APRS_MESSAGE) {
        aprs438_write_text(out, frame->kind == LTNC_APRS_ACK ? "ACK" : "REJ", 0);
        return LTNC_OK;
    }
    /* A trailing space keeps a person's "ACK" from acknowledging anything. */
    const bool looks_like_answer = kind_of_text(frame->text) != LTNC_APRS_MESSAGE;
    return write_text_within(out, frame, looks_like_answer ? ANSWER_LENGTH + 1 : 0,
                             LTNC_APRS438_MAX_MESSAGE);
}

/* The lengths are those of the whole frame. An ack or rej is laid out as a message. */
static const struct layout {
    enum ltnc_aprs_kind kind;
    enum type_code type;
    size_t min_length;
    size_t max_length;
    enum ltnc_error (*read)(struct reader *in, struct ltnc_aprs438_frame *frame);
    enum ltnc_error (*write)(struct writer *out, const struct ltnc_aprs438_frame *frame);
} layouts[] = {
    {LTNC_APRS_POSITION, TYPE_GEOLOCATION, 17, 17, read_geolocation, write_geolocation},
    {LTNC_APRS_POSITION, TYPE_GEOLOCATION, 19, 19, read_geolocation, write_geolocation},
    {LTNC_APRS_WEATHER, TYPE_GEOLOCATION, 28, 29, read_weather, write_weather},
    {LTNC_APRS_STATUS, TYPE_STATUS, 6, 24, read_status, write_status},
    {LTNC_APRS_ITEM, TYPE_ITEM, 20, 24, read_item, write_item},
    {LTNC_APRS_MESSAGE, TYPE_MESSAGE, 10, LTNC_APRS438_MAX_PACKET, read_message, write_message},
};

static const struct layout *layout_of_kind(enum ltnc_aprs_kind kind)
{
    for (size_t i = 0; i < COUNT_OF(layouts); i++) {
        if (layouts[i].kind == (ltnc_aprs_is_addressed(kind) ? LTNC_APRS_MESSAGE : kind))
            return &layouts[i];
    }
    return NULL;
}

static const struct layout *layout_of_packet(enum type_code type, size_t length)
{
    for (size_t i = 0; i < COUNT_OF(layouts); i++) {
        const struct layout *layout = &layouts[i];
        if (layout->type == type && length >= layout->min_length && length <= layout->max_length)
            return layout;
    }
    return NULL;
}

enum ltnc_error ltnc_aprs438_encode(const struct ltnc_aprs438_frame *frame, uint8_t *out,
                                    size_t capacity, size_t *length)
{
    const struct layout *layout = layout_of_kind(frame->kind);
    struct writer wire = writer_of(out, capacity);
    *length = 0;
    if (!layout || (unsigned)frame->path > LTNC_APRS438_PATH_SATELLITE)
        return LTNC_E_RANGE;
    if (!aprs438_write_callsign(&wire, frame->source.callsign))
        return LTNC_E_CALLSIGN;
    if (frame->source.ssid > MAX_NIBBLE)
        return LTNC_E_SSID;
    write_byte(&wire,
               (uint8_t)((unsigned)frame->source.ssid << 4 | frame->path << 2 | layout->type));
    const enum ltnc_error error = layout->write(&wire, frame);
    return error ? error : writer_finish(&wire, length);
}

enum ltnc_error aprs438_check(const struct ltnc_aprs438_frame *frame)
{
    uint8_t bytes[LTNC_APRS438_MAX_PACKET];
    size_t length = 0;
    return ltnc_aprs438_encode(frame, bytes, sizeof bytes, &length);
}

enum ltnc_error ltnc_aprs438_decode(const uint8_t *bytes, size_t length,
                                    struct ltnc_aprs438_frame *frame)
{
    struct reader in = reader_of(bytes, length);
    *frame = (struct ltnc_aprs438_frame){.position = aprs_no_position, .weather = aprs_no_weather};
    if (length < HEADER_LENGTH)
        return LTNC_E_TRUNCATED;
    if (!aprs438_read_callsign(&in, frame->source.callsign))
        return LTNC_E_CALLSIGN;

    const uint8_t d = read_byte(&in);
    const struct layout *layout = layout_of_packet(d & 3, length);
    if (!layout)
        return LTNC_E_LENGTH;
    frame->source.ssid = d >> 4;
    frame->path = d >> 2 & 3;
    frame->kind = layout->kind;
    const enum ltnc_error error = layout->read(&in, frame);
    cut_trailing_spaces(frame->text);
    return error;
}
