#include "codec/cursor.h"

#include <loratnc/lora_aprs.h>

static const char prefix[] = "<\xFF\x01";

struct ltnc_lora ltnc_lora_aprs_rf(void)
{
    return ltnc_lora_usual(433775000, 12, 125000);
}

enum ltnc_error ltnc_lora_aprs_encode(const struct ltnc_tnc2 *packet, uint8_t *out, size_t capacity,
                                      size_t *length)
{
    struct writer wire = writer_of(out, capacity);
    *length = 0;
    if (packet->line.length > LTNC_LORA_APRS_MAX_LINE)
        return LTNC_E_TOO_LONG;
    write_text(&wire, prefix);
    write_bytes(&wire, packet->line.bytes, packet->line.length);
    return writer_finish(&wire, length);
}

enum ltnc_error ltnc_lora_aprs_decode(const uint8_t *bytes, size_t length, struct ltnc_tnc2 *packet)
{
    struct reader in = reader_of(bytes, length);
    return read_literal(&in, prefix) ? ltnc_tnc2_parse(in.next, in.left, packet) : LTNC_E_PREFIX;
}
