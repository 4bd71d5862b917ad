/* A frame as the ordinary APRS packet that it stands for. */
#include "codec/aprs/compressed.h"
#include "codec/aprs/plain.h"
#include "codec/aprs/weather.h"
#include "codec/aprs438/fields.h"

static void write_padded(struct writer *out, const char *text, size_t width)
{
    write_text(out, text);
    for (size_t length = strlen(text); length < width; length++)
        write_byte(out, ' ');
}

static void write_address(struct writer *out, const struct ltnc_ax25_address *address, size_t width)
{
    char text[LTNC_AX25_ADDRESS_TEXT_SIZE];
    ltnc_ax25_format_address(address, text);
    write_padded(out, text, width);
}

static void write_header(struct writer *out, const struct ltnc_aprs438_frame *frame)
{
    static const char *const paths[] = {
        [LTNC_APRS438_PATH_NONE] = "",
        [LTNC_APRS438_PATH_FIXED] = ",WIDE2-1",
        [LTNC_APRS438_PATH_MOBILE] = ",WIDE1-1,WIDE2-1",
        [LTNC_APRS438_PATH_SATELLITE] = ",ARISS,WIDE2-1",
    };
    write_address(out, &frame->source, 0);
    write_text(out, ">" LTNC_APRS_DESTINATION);
    write_text(out, paths[frame->path]);
    write_byte(out, ':');
}

static void write_message(struct writer *out, const struct ltnc_aprs438_frame *frame,
                          const char *id)
{
    write_byte(out, ':');
    write_address(out, &frame->addressee, APRS_NAME_WIDTH);
    write_byte(out, ':');
    if (frame->kind == LTNC_APRS_MESSAGE) {
        write_text(out, frame->text);
        if ((id && !*id) || ltnc_aprs_is_bulletin(frame->addressee.callsign))
            return;
        write_byte(out, '{');
    } else {
        write_text(out, frame->kind == LTNC_APRS_ACK ? "ack" : "rej");
    }
    if (id && *id)
        write_text(out, id);
    else
        write_decimal(out, frame->number, 1);
}

/* Only the plain form holds an altitude beside a course, or a speed without one. */
static enum ltnc_error write_position(struct writer *out, const struct ltnc_aprs_position *position,
                                      struct ltnc_span weather)
{
    if (!isnan(position->altitude_m) || (isnan(position->course_deg) && position->speed_m_s > 0))
        return aprs_write_plain(out, position, weather);
    const enum ltnc_error error = aprs_write_compressed(out, position);
    write_bytes(out, weather.bytes, weather.length);
    return error;
}

static enum ltnc_error write_without_altitude(struct writer *out,
                                              struct ltnc_aprs_position position,
                                              struct ltnc_span weather)
{
    position.altitude_m = NAN;
    return write_position(out, &position, weather);
}

static enum ltnc_error write_weather(struct writer *out, const struct ltnc_aprs438_frame *frame)
{
    uint8_t bytes[LTNC_APRS438_MAX_LINE];
    struct writer fields = writer_of(bytes, sizeof bytes);
    aprs_write_weather(&fields, &frame->weather);
    return write_without_altitude(out, aprs_with_wind(frame->position, &frame->weather),
                                  (struct ltnc_span){bytes, fields.length});
}

static enum ltnc_error write_info(struct writer *out, const struct ltnc_aprs438_frame *frame,
                                  const char *id)
{
    switch (frame->kind) {
    case LTNC_APRS_POSITION:
        write_byte(out, '!');
        return write_position(out, &frame->position, (struct ltnc_span){0});
    case LTNC_APRS_WEATHER:
        write_byte(out, '!');
        return write_weather(out, frame);
    case LTNC_APRS_STATUS:
        write_byte(out, '>');
        write_text(out, frame->text);
        return LTNC_OK;
    case LTNC_APRS_ITEM:
        write_byte(out, ')');
        write_padded(out, frame->text, APRS_MIN_ITEM_NAME);
        write_byte(out, '!');
        return write_without_altitude(out, frame->position, (struct ltnc_span){0});
    default:
        write_message(out, frame, id);
        return LTNC_OK;
    }
}

static bool is_id(const char *id)
{
    size_t length = 0;
    while (is_alphanumeric(id[length]) || id[length] == '}')
        length++;
    return id[length] == '\0' && length < LTNC_APRS_ID_SIZE;
}

enum ltnc_error ltnc_aprs438_format(const struct ltnc_aprs438_frame *frame, const char *id,
                                    uint8_t *out, size_t capacity, size_t *length)
{
    struct writer line = writer_of(out, capacity);
    enum ltnc_error error = id && !is_id(id) ? LTNC_E_RANGE : aprs438_check(frame);
    *length = 0;
    if (error)
        return error;
    write_header(&line, frame);
    error = write_info(&line, frame, id);
    return error ? error : writer_finish(&line, length);
}
