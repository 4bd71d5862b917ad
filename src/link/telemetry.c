#include "link/telemetry.h"

#include "base/text.h"
#include "codec/cursor.h"

#include <loratnc/ukhas.h>
#include <string.h>
#include <zlib.h>

#define SPAN(text) (int)(text).length, (text).start

/* An SSDV packet has 256 bytes, so LoRa trackers leave out its sync byte. */
enum {
    SSDV_LENGTH = 255,
    SSDV_WITH_FEC = 0x66,
    SSDV_WITHOUT_FEC = 0x67,
    SSDV_FEC_SIZE = 32,
    SSDV_CRC_SIZE = 4,
    SSDV_CALLSIGN_LENGTH = 6,
};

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

static bool describe_ukhas(const struct packet *packet, struct packet_summary *summary)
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

/* In base 40, with the first character in the lowest place. */
static void spell_ssdv_callsign(uint32_t code, char callsign[SSDV_CALLSIGN_LENGTH + 1])
{
    static const char digits[] = "-0123456789---ABCDEFGHIJKLMNOPQRSTUVWXYZ";
    size_t length = 0;
    for (; code > 0 && length < SSDV_CALLSIGN_LENGTH; code /= 40)
        callsign[length++] = digits[code % 40];
    callsign[length] = '\0';
}

static bool has_good_ssdv_crc(const struct packet *packet)
{
    const size_t covered =
        SSDV_LENGTH - SSDV_CRC_SIZE - (packet->bytes[0] == SSDV_WITH_FEC ? SSDV_FEC_SIZE : 0);
    struct reader crc = reader_of(packet->bytes + covered, SSDV_CRC_SIZE);
    return read_number(&crc, SSDV_CRC_SIZE) == crc32_z(0, packet->bytes, covered);
}

/* Without its CRC, any text of that length that starts with "f" or "g" would pass for one. */
static bool describe_ssdv(const struct packet *packet, struct packet_summary *summary)
{
    struct reader in = reader_of(packet->bytes, packet->length);
    const uint8_t type = read_byte(&in);
    if (packet->length != SSDV_LENGTH || (type != SSDV_WITH_FEC && type != SSDV_WITHOUT_FEC) ||
        !has_good_ssdv_crc(packet))
        return false;

    char *text = (char *)summary->text;
    spell_ssdv_callsign(read_number(&in, 4), summary->from);
    const unsigned image = read_byte(&in);
    text_format(text, sizeof summary->text, "[SSDV %s, image %u, packet %u]",
                summary->from[0] ? summary->from : "no callsign", image, read_number(&in, 2));
    summary->text_length = strlen(text);
    return true;
}

bool telemetry_describe(const struct packet *packet, struct packet_summary *summary)
{
    return describe_ssdv(packet, summary) || describe_ukhas(packet, summary);
}
