#include "link/telemetry.h"

#include "base/text.h"

#include <loratnc/ukhas.h>
#include <string.h>

#define SPAN(text) (int)(text).length, (text).start

/* The verdict comes first, so that no sentence can forge it. */
static void word(const struct ltnc_ukhas *telemetry, char *text, size_t size)
{
    static const char *const verdicts[] = {
        [LTNC_UKHAS_UNCHECKED] = "no CRC",
        [LTNC_UKHAS_GOOD] = "CRC ok",
        [LTNC_UKHAS_BAD] = "CRC bad",
    };
    text_format(text, size, "[UKHAS %s", verdicts[telemetry->check]);
    if (telemetry->check != LTNC_UKHAS_BAD && telemetry->has_position)
        text_append(text, size, ", #%.*s at %.*s, lat %.5f lon %.5f alt %.0f m",
                    SPAN(telemetry->counter), SPAN(telemetry->time), telemetry->latitude_deg,
                    telemetry->longitude_deg, telemetry->altitude_m);
    else if (telemetry->check != LTNC_UKHAS_BAD)
        text_append(text, size, ", no position");
    text_append(text, size, "] %.*s", SPAN(telemetry->sentence));
}

bool telemetry_describe(const struct packet *packet, struct packet_summary *summary)
{
    struct ltnc_ukhas telemetry;
    if (ltnc_ukhas_decode(packet->bytes, packet->length, &telemetry))
        return false;

    char *text = (char *)summary->text;
    word(&telemetry, text, sizeof summary->text);
    summary->text_length = strlen(text);
    if (telemetry.check == LTNC_UKHAS_GOOD) {
        text_format(summary->from, sizeof summary->from, "%.*s", SPAN(telemetry.callsign));
        summary->has_position = telemetry.has_position;
        summary->latitude_deg = telemetry.latitude_deg;
        summary->longitude_deg = telemetry.longitude_deg;
    }
    return true;
}
