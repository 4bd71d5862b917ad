#include "driver/wio_e5/commands.h"

#include "base/text.h"

#include <assert.h>
#include <loratnc/hex.h>
#include <math.h>

enum {
    LINE_OVERHEAD_BYTES = 20,
};

size_t wio_line_bytes(size_t payload)
{
    return 2 * payload + LINE_OVERHEAD_BYTES;
}

size_t wio_payload_within(double timeout_ms, uint32_t baud)
{
    const double line_bytes = timeout_ms * baud / 10 / 1000;
    return (size_t)fmin(fmax((line_bytes - LINE_OVERHEAD_BYTES) / 2, 1), WIO_MAX_PAYLOAD);
}

bool wio_automatic_ldro(const struct ltnc_lora *rf)
{
    struct ltnc_lora automatic = *rf;
    automatic.ldro = LTNC_LDRO_AUTO;
    return ltnc_lora_uses_ldro(&automatic);
}

static const char *on_off(bool on)
{
    return on ? "ON" : "OFF";
}

const char *wio_rf_command(const struct ltnc_lora *rf, char text[WIO_COMMAND_SIZE])
{
    text_format(text, WIO_COMMAND_SIZE, "AT+TEST=RFCFG,%.9g,SF%u,%u,%u,%u,%d,%s,%s,%s",
                rf->frequency_hz / 1e6, rf->spreading_factor, rf->bandwidth_hz / 1000,
                rf->tx_preamble_symbols, rf->rx_preamble_symbols, rf->power_dbm, on_off(rf->crc),
                on_off(rf->invert_iq), on_off(rf->sync_word == LTNC_LORA_SYNC_PUBLIC));
    return text;
}

const char *wio_send_command(const struct packet *packet, char text[WIO_COMMAND_SIZE])
{
    char hex[2 * WIO_MAX_PAYLOAD + 1];
    assert(packet->length > 0 && packet->length <= WIO_MAX_PAYLOAD);
    ltnc_hex_encode(packet->bytes, packet->length, hex, sizeof hex);
    text_format(text, WIO_COMMAND_SIZE, "AT+TEST=TXLRPKT,\"%s\"", hex);
    return text;
}
