#include "port/beacon/compose.h"

#include "base/text.h"

#include <math.h>
#include <string.h>

/* What an end device says when it must announce itself and has no position and no status. */
#define BARE_ANNOUNCEMENT "QRV"

static enum ltnc_error compose_line(const struct beacon_content *content, const char *report,
                                    const char *text, struct beacon_frame *frame)
{
    const char *path = content->settings->path;
    char *line = (char *)frame->bytes;
    text_format(line, sizeof frame->bytes, "%s>%s%s%s:%s%s", content->callsign,
                content->destination, *path ? "," : "", path, report, text);
    frame->length = strlen(line);
    frame->is_text = true;
    return LTNC_OK;
}

static enum ltnc_error compose_position(const struct beacon_content *content,
                                        struct beacon_frame *frame)
{
    const struct beacon_settings *settings = content->settings;
    struct ltnc_aprs_position position = *content->position;
    position.symbol_table = settings->symbol[0];
    position.symbol_code = settings->symbol[1];
    if (!settings->send_altitude)
        position.altitude_m = NAN;

    char report[1 + LTNC_APRS_MAX_POSITION_TEXT + 1] = "!";
    size_t length = 0;
    const enum ltnc_error error = ltnc_aprs_format_position(&position, (uint8_t *)report + 1,
                                                            LTNC_APRS_MAX_POSITION_TEXT, &length);
    return error ? error : compose_line(content, report, settings->comment, frame);
}

/* The callsign is in the text too, for a listener who has no AX.25 decoder. */
static enum ltnc_error compose_identification(const struct beacon_settings *settings,
                                              const char *callsign, struct beacon_frame *frame)
{
    char line[sizeof frame->bytes];
    text_format(line, sizeof line, "%s>ID:%s%s%s", callsign, callsign,
                *settings->comment ? " " : "", settings->comment);
    struct ltnc_tnc2 packet;
    const enum ltnc_error error = ltnc_tnc2_parse((const uint8_t *)line, strlen(line), &packet);
    frame->is_text = false;
    return error ? error
                 : ltnc_tnc2_to_ax25(&packet, frame->bytes, sizeof frame->bytes, &frame->length);
}

enum ltnc_error beacon_compose(enum beacon_kind kind, const struct beacon_content *content,
                               struct beacon_frame *frame)
{
    const char *status = content->settings->status;
    if (kind == BEACON_POSITION)
        return compose_position(content, frame);
    if (kind == BEACON_STATUS)
        return compose_line(content, ">", *status ? status : BARE_ANNOUNCEMENT, frame);
    if (kind == BEACON_FILE)
        return compose_line(content, content->payload, "", frame);
    return compose_identification(content->settings, content->callsign, frame);
}
