/* Fits what an APRS packet says into frames, or says why it cannot. */
#include "codec/aprs/message.h"
#include "codec/aprs/position.h"
#include "codec/aprs/weather.h"
#include "codec/aprs438/fields.h"

/* "WIDE2-2" asks for two hops, a spent "WIDE2" for none, and a callsign for one. */
static uint32_t hops_asked(struct reader hop)
{
    const struct reader name = read_until(&hop, '-');
    const struct reader stem = reader_of(name.next, name.left > 0 ? name.left - 1 : 0);
    uint32_t count = 0;
    if (spells(name, "TCPIP") || spells(name, "TCPXX"))
        return 0;
    if (!spells(stem, "WIDE") && !spells(stem, "TRACE"))
        return 1;
    return read_decimal(&hop, &count) && count > 1 ? 2 : count;
}

/* What follows the last '*'. */
static struct ltnc_span unused_part(struct ltnc_span path)
{
    size_t used = path.length;
    while (used > 0 && path.bytes[used - 1] != '*')
        used--;
    return (struct ltnc_span){path.bytes + used, path.length - used};
}

static enum ltnc_aprs438_path path_code(struct ltnc_span path)
{
    uint32_t hops = 0;
    path = unused_part(path);
    for (struct ltnc_span span; ltnc_tnc2_take_hop(&path, &span);) {
        const struct reader hop = reader_of_span(span);
        if (starts_with(hop, "qA")) /* from here on, APRS-IS lists where the packet has been */
            break;
        if (spells(hop, "ARISS") || spells(hop, "RS0ISS"))
            return LTNC_APRS438_PATH_SATELLITE;
        hops += hops_asked(hop);
    }
    if (hops == 0)
        return LTNC_APRS438_PATH_NONE;
    return hops == 1 ? LTNC_APRS438_PATH_FIXED : LTNC_APRS438_PATH_MOBILE;
}

/* Below sea level a station is better heard without its altitude than not at all. */
static void fit_position(const struct ltnc_aprs_report *report, struct ltnc_aprs438_frame *frame)
{
    frame->position = report->position;
    if (round(frame->position.altitude_m / FOOT_M) < 0)
        frame->position.altitude_m = NAN;
}

static enum ltnc_error fit_weather(const struct ltnc_aprs_report *report,
                                   const struct ltnc_aprs_position *last_position,
                                   struct ltnc_aprs438_frame *frame)
{
    const struct ltnc_aprs_position *at = report->has_position ? &report->position : last_position;
    if (!at)
        return LTNC_E_APRS_NO_POSITION;
    frame->position.latitude_deg = at->latitude_deg;
    frame->position.longitude_deg = at->longitude_deg;
    frame->position.symbol_table =
        (char)(at->symbol_code == APRS_WEATHER_SYMBOL ? at->symbol_table : '/');
    frame->position.symbol_code = APRS_WEATHER_SYMBOL;
    frame->weather = report->weather;
    return LTNC_OK;
}

/* As much of `text` as fits, without the spaces that the cut may leave at either end. */
static void set_text(struct ltnc_aprs438_frame *frame, struct reader text, size_t max_length)
{
    skip_spaces(&text);
    text =
        without_trailing_spaces(read_field(&text, text.left < max_length ? text.left : max_length));
    memcpy(frame->text, text.next, text.left);
    frame->text[text.left] = '\0';
}

/* "Unit: 5" is spelt "UNIT. 5", which clients would file away as a telemetry definition. */
static void set_message_text(struct ltnc_aprs438_frame *frame, struct reader text)
{
    set_text(frame, text, LTNC_APRS438_MAX_MESSAGE);
    if (aprs_defines_telemetry(reader_of(frame->text, strlen(frame->text)))) {
        frame->text[strcspn(frame->text, ".")] = ' ';
        cut_trailing_spaces(frame->text);
    }
}

/* At the last space that lets both parts fit. With none, the first part is filled. */
static size_t first_part_length(struct reader text)
{
    for (size_t length = LTNC_APRS438_MAX_MESSAGE;
         length > 0 && text.left - length - 1 <= LTNC_APRS438_MAX_MESSAGE; length--) {
        if (text.next[length] == ' ')
            return length;
    }
    return LTNC_APRS438_MAX_MESSAGE;
}

static enum ltnc_error fit_message(const struct ltnc_aprs_message *message, struct reader text,
                                   struct ltnc_aprs438_parts *parts)
{
    struct ltnc_aprs438_frame *first = &parts->frames[0];
    if (ltnc_ax25_parse_address(message->addressee, strlen(message->addressee), &first->addressee))
        return LTNC_E_APRS_ADDRESSEE;
    if (text.left > LTNC_APRS438_MAX_MESSAGE) {
        if (strncmp(message->addressee, "BLN", strlen("BLN")) == 0)
            return LTNC_E_APRS_LONG_BULLETIN;
        set_message_text(first, read_field(&text, first_part_length(text)));
        parts->frames[parts->count++] = *first;
        skip_spaces(&text);
    }
    if (text.left > LTNC_APRS438_MAX_MESSAGE)
        return LTNC_E_APRS_LONG_MESSAGE;
    set_message_text(&parts->frames[parts->count - 1], text);
    ltnc_aprs438_renumber(parts, ltnc_aprs438_number_of(message->id));
    return LTNC_OK;
}

static enum ltnc_error fit_body(const struct ltnc_aprs_report *report,
                                const struct ltnc_aprs_position *last_position,
                                struct ltnc_aprs438_parts *parts)
{
    struct ltnc_aprs438_frame *frame = &parts->frames[0];
    uint8_t letters[LTNC_TNC2_MAX_LINE];
    struct writer spelt = writer_of(letters, sizeof letters);
    aprs438_spell(&spelt, report->text);
    const struct reader text = reader_of(letters, spelt.length);
    if (text.left == 0 && without_trailing_spaces(reader_of_span(report->text)).left > 0)
        return LTNC_E_APRS_NO_TEXT;

    switch (report->kind) {
    case LTNC_APRS_POSITION:
        fit_position(report, frame);
        return LTNC_OK;
    case LTNC_APRS_WEATHER:
        return fit_weather(report, last_position, frame);
    case LTNC_APRS_STATUS:
        set_text(frame, text, LTNC_APRS438_MAX_STATUS);
        return LTNC_OK;
    case LTNC_APRS_ITEM:
        frame->position = report->position;
        frame->position.altitude_m = NAN;
        set_text(frame, text, APRS_NAME_WIDTH);
        return LTNC_OK;
    default:
        return fit_message(&report->message, text, parts);
    }
}

enum ltnc_error ltnc_aprs438_from_report(const struct ltnc_aprs_report *report,
                                         const struct ltnc_aprs_position *last_position,
                                         struct ltnc_aprs438_parts *parts)
{
    const struct ltnc_span source = report->packet.source;
    struct ltnc_aprs438_frame *frame = &parts->frames[0];
    *parts = (struct ltnc_aprs438_parts){.count = 1};
    *frame = (struct ltnc_aprs438_frame){
        .kind = report->kind,
        .path = path_code(report->packet.path),
        .position = aprs_no_position,
        .weather = aprs_no_weather,
    };
    enum ltnc_error error =
        ltnc_ax25_parse_address((const char *)source.bytes, source.length, &frame->source);
    if (!error && report->forbids_gating)
        error = LTNC_E_APRS_NO_GATE;
    if (!error)
        error = fit_body(report, last_position, parts);
    if (!error)
        error = aprs438_check(frame);
    if (error)
        parts->count = 0;
    return error;
}

uint8_t ltnc_aprs438_number_of(const char *id)
{
    unsigned decimal = 0;
    unsigned sum = 0;
    bool is_decimal = true;
    for (; id && *id; id++) {
        is_decimal = is_decimal && is_digit(*id);
        decimal = decimal * 10 + (unsigned)(*id - '0');
        sum += (uint8_t)*id;
    }
    return (uint8_t)((is_decimal ? decimal : sum) % LTNC_APRS438_NUMBERS);
}

void ltnc_aprs438_renumber(struct ltnc_aprs438_parts *parts, uint8_t number)
{
    for (size_t i = 0; i < parts->count; i++)
        parts->frames[i].number =
            i + 1 < parts->count ? number ^ LTNC_APRS438_FIRST_PART_XOR : number;
}
