/* Any line is refused, or crosses AX.25, LoRa APRS and APRS 438 and is still what it was. */
#include "fuzz.h"

#include <loratnc/aprs438.h>
#include <loratnc/lora_aprs.h>

#include <math.h>
#include <string.h>

static void cross_ax25(const struct ltnc_tnc2 *packet)
{
    uint8_t frame[LTNC_AX25_MAX_FRAME];
    uint8_t line[LTNC_TNC2_MAX_LINE];
    size_t length = 0;
    struct ltnc_tnc2 seen;
    if (ltnc_tnc2_to_ax25_or_third_party(packet, NULL, frame, sizeof frame, &length))
        return;
    const bool survives = !ltnc_tnc2_from_ax25(frame, length, line, sizeof line, &length) &&
                          !ltnc_tnc2_parse(line, length, &seen);
    assert(survives && seen.info.length >= packet->info.length);
    assert(memcmp(line + length - packet->info.length, packet->info.bytes, packet->info.length) ==
           0);
}

static void cross_lora_aprs(const struct ltnc_tnc2 *packet)
{
    uint8_t air[LTNC_LORA_MAX_PAYLOAD];
    size_t length = 0;
    struct ltnc_tnc2 seen;
    if (ltnc_lora_aprs_encode(packet, air, sizeof air, &length))
        return;
    const bool survives = !ltnc_lora_aprs_decode(air, length, &seen);
    assert(survives && seen.line.length == packet->line.length);
}

static void cross_aprs438(const struct ltnc_aprs438_frame *sent)
{
    uint8_t air[LTNC_APRS438_MAX_PACKET];
    uint8_t line[LTNC_APRS438_MAX_LINE];
    size_t length = 0;
    struct ltnc_aprs438_frame frame;
    struct ltnc_tnc2 packet;
    struct ltnc_aprs_report seen;
    const bool survives = !ltnc_aprs438_encode(sent, air, sizeof air, &length) &&
                          !ltnc_aprs438_decode(air, length, &frame) &&
                          !ltnc_aprs438_format(&frame, NULL, line, sizeof line, &length) &&
                          !ltnc_tnc2_parse(line, length, &packet);
    assert(survives && frame.kind == sent->kind && strcmp(frame.text, sent->text) == 0);
    if (!ltnc_aprs_parse(&packet, &seen) && seen.has_position) {
        assert(fabs(seen.position.latitude_deg - sent->position.latitude_deg) < 6e-6);
        assert(fabs(seen.position.longitude_deg - sent->position.longitude_deg) < 6e-6);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct ltnc_tnc2 packet;
    struct ltnc_aprs_report report;
    struct ltnc_aprs438_parts parts;
    if (ltnc_tnc2_parse(data, size, &packet))
        return 0;
    cross_ax25(&packet);
    cross_lora_aprs(&packet);
    if (ltnc_aprs_parse(&packet, &report) || ltnc_aprs438_from_report(&report, NULL, &parts))
        return 0;
    for (size_t i = 0; i < parts.count; i++)
        cross_aprs438(&parts.frames[i]);
    return 0;
}
