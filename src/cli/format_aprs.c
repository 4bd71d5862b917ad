/* APRS 438 and LoRa APRS. For both, a line is a TNC2 monitor line. */
#include "base/json.h"
#include "base/table.h"
#include "base/text.h"
#include "cli/air_format.h"

#include <loratnc/aprs438.h>
#include <loratnc/lora_aprs.h>

#include <math.h>
#include <string.h>

enum {
    MAX_SENDERS = 4096,
};

static bool refuse(struct problem *problem, enum ltnc_error error)
{
    return problem_set(problem, "%s", ltnc_strerror(error));
}

/* The state is each sender's last position, for the weather reports that come without one. */
static void *open_format(const struct format_options *options, struct problem *problem)
{
    if (options->profile) {
        problem_set(problem, "only loramador has a --profile");
        return NULL;
    }
    return table_create(MAX_SENDERS, sizeof(struct ltnc_aprs_position), INFINITY);
}

static void close_format(void *positions)
{
    table_destroy(positions);
}

static void add_text(json_t *fields, const char *name, struct ltnc_span text)
{
    json_object_set_new(fields, name,
                        text.length > 0 ? json_shown(text.bytes, text.length) : json_string(""));
}

static void add_number(json_t *fields, const char *name, double value)
{
    json_object_set_new(fields, name, json_measured(value));
}

static void add_header(json_t *fields, const struct ltnc_tnc2 *packet)
{
    json_t *path = json_array();
    struct ltnc_span rest = packet->path;
    for (struct ltnc_span hop; ltnc_tnc2_take_hop(&rest, &hop);)
        json_array_append_new(path, json_shown(hop.bytes, hop.length));
    add_text(fields, "source", packet->source);
    add_text(fields, "destination", packet->destination);
    json_object_set_new(fields, "path", path);
}

static void add_position(json_t *fields, const struct ltnc_aprs_position *position)
{
    const uint8_t symbol[] = {(uint8_t)position->symbol_table, (uint8_t)position->symbol_code};
    add_number(fields, "latitude_deg", position->latitude_deg);
    add_number(fields, "longitude_deg", position->longitude_deg);
    add_number(fields, "altitude_m", position->altitude_m);
    add_number(fields, "course_deg", position->course_deg);
    add_number(fields, "speed_m_s", position->speed_m_s);
    add_text(fields, "symbol", (struct ltnc_span){symbol, sizeof symbol});
}

static void add_weather(json_t *fields, const struct ltnc_aprs_weather *weather)
{
    add_number(fields, "wind_direction_deg", weather->wind_direction_deg);
    add_number(fields, "wind_speed_m_s", weather->wind_speed_m_s);
    add_number(fields, "gust_m_s", weather->gust_m_s);
    add_number(fields, "temperature_k", weather->temperature_k);
    add_number(fields, "rain_hour_m", weather->rain_hour_m);
    add_number(fields, "rain_day_m", weather->rain_day_m);
    add_number(fields, "rain_since_midnight_m", weather->rain_since_midnight_m);
    add_number(fields, "humidity_percent", weather->humidity_percent);
    add_number(fields, "pressure_pa", weather->pressure_pa);
    add_number(fields, "snow_day_m", weather->snow_day_m);
}

static void add_report(json_t *fields, const struct ltnc_aprs_report *report)
{
    add_header(fields, &report->packet);
    json_object_set_new(fields, "type", json_string(ltnc_aprs_kind_name(report->kind)));
    if (report->kind == LTNC_APRS_ITEM)
        add_text(fields, "name", report->text);
    if (report->has_position)
        add_position(fields, &report->position);
    if (report->kind == LTNC_APRS_WEATHER)
        add_weather(fields, &report->weather);
    if (ltnc_aprs_is_addressed(report->kind)) {
        json_object_set_new(fields, "addressee", json_shown_text(report->message.addressee));
        json_object_set_new(fields, "id", json_shown_text(report->message.id));
    }
    if (report->kind == LTNC_APRS_STATUS || report->kind == LTNC_APRS_MESSAGE)
        add_text(fields, "text", report->text);
}

static enum ltnc_error fit_frames(struct table *positions, const struct ltnc_tnc2 *packet,
                                  struct ltnc_aprs438_parts *parts)
{
    struct ltnc_aprs_report report;
    const enum ltnc_error error = ltnc_aprs_parse(packet, &report);
    if (error)
        return error;

    char sender[LTNC_TNC2_MAX_ADDRESS + 1] = "";
    memcpy(sender, report.packet.source.bytes, report.packet.source.length);
    text_capitalise(sender);
    if (report.has_position && report.kind != LTNC_APRS_ITEM)
        *(struct ltnc_aprs_position *)table_put(positions, sender, 0) = report.position;
    return ltnc_aprs438_from_report(&report, table_get(positions, sender, 0), parts);
}

static bool encode_aprs438(void *positions, const uint8_t *line, size_t length,
                           struct encoded_line *encoded, struct problem *problem)
{
    struct ltnc_tnc2 packet;
    struct ltnc_aprs438_parts parts = {0};
    enum ltnc_error error = ltnc_tnc2_parse(line, length, &packet);
    if (!error)
        error = fit_frames(positions, &packet, &parts);
    for (size_t i = 0; !error && i < parts.count; i++) {
        struct packet *air = &encoded->output.packets[encoded->output.count++];
        error = ltnc_aprs438_encode(&parts.frames[i], air->bytes, sizeof air->bytes, &air->length);
    }
    if (error)
        return refuse(problem, error);
    encoded->rf = ltnc_aprs438_rf();
    encoded->plain_length = LTNC_LORA_APRS_PREFIX_LENGTH + packet.line.length;
    return true;
}

/* The fields come from the frame and not from its line, whose units are coarser. */
static void add_frame(json_t *fields, const struct ltnc_aprs438_frame *frame,
                      const struct ltnc_tnc2 *line)
{
    struct ltnc_aprs_report report = {
        .packet = *line,
        .kind = frame->kind,
        .has_position = !isnan(frame->position.latitude_deg),
        .position = frame->position,
        .weather = frame->weather,
        .text = {(const uint8_t *)frame->text, strlen(frame->text)},
    };
    ltnc_ax25_format_address(&frame->addressee, report.message.addressee);
    text_format(report.message.id, sizeof report.message.id, "%u", frame->number);
    add_report(fields, &report);
    json_object_set_new(fields, "path_code", json_integer(frame->path));
}

static bool decode_aprs438(void *positions, const struct packet *air,
                           struct decoded_packet *decoded, struct problem *problem)
{
    (void)positions;
    struct ltnc_aprs438_frame frame;
    struct ltnc_tnc2 line;
    enum ltnc_error error = ltnc_aprs438_decode(air->bytes, air->length, &frame);
    if (error == LTNC_E_LENGTH) {
        return problem_set(
            problem,
            "a length of %zu bytes is wrong for its type: a position has 17 or 19, weather 28 or "
            "29, a status 6 to 24, an item 20 to 24, and a message 10 to 45",
            air->length);
    }
    if (!error)
        error = ltnc_aprs438_format(&frame, NULL, decoded->line, sizeof decoded->line,
                                    &decoded->line_length);
    if (!error)
        error = ltnc_tnc2_parse(decoded->line, decoded->line_length, &line);
    if (error)
        return refuse(problem, error);
    add_frame(decoded->fields, &frame, &line);
    return true;
}

static bool encode_lora_aprs(void *positions, const uint8_t *line, size_t length,
                             struct encoded_line *encoded, struct problem *problem)
{
    (void)positions;
    struct packet *air = &encoded->output.packets[0];
    struct ltnc_tnc2 packet;
    enum ltnc_error error = ltnc_tnc2_parse(line, length, &packet);
    if (!error)
        error = ltnc_lora_aprs_encode(&packet, air->bytes, sizeof air->bytes, &air->length);
    if (error == LTNC_E_TOO_LONG) {
        return problem_set(problem, "it has %zu bytes, and lora-aprs carries at most %d", length,
                           LTNC_LORA_APRS_MAX_LINE);
    }
    if (error)
        return refuse(problem, error);
    encoded->output.count = 1;
    encoded->rf = ltnc_lora_aprs_rf();
    return true;
}

static bool decode_lora_aprs(void *positions, const struct packet *air,
                             struct decoded_packet *decoded, struct problem *problem)
{
    (void)positions;
    struct ltnc_tnc2 packet;
    struct ltnc_aprs_report report;
    const enum ltnc_error error = ltnc_lora_aprs_decode(air->bytes, air->length, &packet);
    if (error)
        return refuse(problem, error);
    memcpy(decoded->line, packet.line.bytes, packet.line.length);
    decoded->line_length = packet.line.length;
    if (ltnc_aprs_parse(&packet, &report) == LTNC_OK) {
        add_report(decoded->fields, &report);
    } else {
        add_header(decoded->fields, &packet);
        json_object_set_new(decoded->fields, "type", json_string("other"));
    }
    return true;
}

const struct air_format aprs438_format = {
    .link_name = "aprs438",
    .open = open_format,
    .close = close_format,
    .encode = encode_aprs438,
    .decode = decode_aprs438,
};

const struct air_format lora_aprs_format = {
    .link_name = "lora-aprs",
    .open = open_format,
    .close = close_format,
    .encode = encode_lora_aprs,
    .decode = decode_lora_aprs,
};
