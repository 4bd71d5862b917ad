/* The Wio-E5's TEST mode, in which it sends and receives bare LoRa packets. */
#include "sim/wio_e5.h"

#include "base/text.h"
#include "codec/cursor.h"

#include <loratnc/hex.h>

#include <math.h>

enum {
    MAX_PAYLOAD = 253,
    HEX_SIZE = 3 * LTNC_LORA_MAX_PAYLOAD + 1,
};

static const char *on_off(bool on)
{
    return on ? "ON" : "OFF";
}

static void show_rf(const struct wio_e5 *wio)
{
    const struct ltnc_lora *rf = &wio->rf;
    wio_e5_reply(
        wio, "+TEST: RFCFG F:%u, SF%d, BW%uK, TXPR:%d, RXPR:%d, POW:%ddBm, CRC:%s, IQ:%s, %s:%s",
        rf->frequency_hz, rf->spreading_factor, rf->bandwidth_hz / 1000, rf->tx_preamble_symbols,
        rf->rx_preamble_symbols, rf->power_dbm, on_off(rf->crc), on_off(rf->invert_iq),
        wio->quirks->spells_as_specified ? "PNET" : "NET",
        on_off(rf->sync_word == LTNC_LORA_SYNC_PUBLIC));
}

static struct ltnc_lora rf_on_air(const struct wio_e5 *wio)
{
    struct ltnc_lora rf = wio->rf;
    if (wio->quirks->ignores_switches) {
        rf.invert_iq = false;
        rf.sync_word = LTNC_LORA_SYNC_PRIVATE;
        rf.ldro = LTNC_LDRO_AUTO;
    }
    return rf;
}

static void stop_radio(struct wio_e5 *wio)
{
    wio->sends_carrier = false;
    wio->echo_ends_s = INFINITY;
    wio_e5_set_tick(wio);
    antenna_stop(wio->module->antenna);
}

static void start_listening(const struct wio_e5 *wio)
{
    const struct ltnc_lora rf = rf_on_air(wio);
    antenna_listen(wio->module->antenna, &rf);
}

void wio_e5_test_send_echoed(struct wio_e5 *wio)
{
    const struct ltnc_lora rf = rf_on_air(wio);
    wio->echo_ends_s = INFINITY;
    module_transmit(wio->module, &rf, &wio->echoed);
}

static void transmit(struct wio_e5 *wio, const struct packet *packet)
{
    const struct wire *to_host = &wio->module->to_host;
    stop_radio(wio);
    wio->echoed = *packet;
    if (wio->quirks->echoes_first && to_host->count > 0) {
        wio->echo_ends_s = to_host->free_s;
        wio_e5_set_tick(wio);
    } else {
        wio_e5_test_send_echoed(wio);
    }
}

static bool read_frequency(const char *text, uint32_t *frequency_hz)
{
    double mhz = 0;
    if (text[strspn(text, "0123456789.")] != '\0' || !text_to_number(text, &mhz) || mhz < 150 ||
        mhz > 960)
        return false;
    *frequency_hz = (uint32_t)lround(mhz * 1e6);
    return true;
}

static enum at_error configure(struct wio_e5 *wio, const char *const *values)
{
    struct ltnc_lora rf = wio->rf;
    long sf = 0, khz = 0, tx_preamble = 0, rx_preamble = 0, power = 0;
    bool public_network = false;
    const bool valid =
        read_frequency(values[0], &rf.frequency_hz) && strncmp(values[1], "SF", 2) == 0 &&
        at_integer(values[1] + 2, wio->quirks->has_sf5 ? 5 : 7, 12, &sf) &&
        at_integer(values[2], 125, 500, &khz) && (khz == 125 || khz == 250 || khz == 500) &&
        at_integer(values[3], 1, UINT16_MAX, &tx_preamble) &&
        at_integer(values[4], 1, UINT16_MAX, &rx_preamble) &&
        at_integer(values[5], -1, 22, &power) && at_switch(values[6], &rf.crc) &&
        at_switch(values[7], &rf.invert_iq) && at_switch(values[8], &public_network);
    const struct wio_e5_quirks *quirks = wio->quirks;
    if (!valid || (quirks->refuses_power && power > quirks->max_power_dbm))
        return AT_BAD_PARAMETER;
    if (quirks->clamps_power && power > quirks->max_power_dbm)
        power = quirks->max_power_dbm;
    if (quirks->rounds_frequency)
        rf.frequency_hz -= rf.frequency_hz % 100000;
    rf.spreading_factor = (uint8_t)sf;
    rf.bandwidth_hz = (uint32_t)khz * 1000;
    rf.tx_preamble_symbols = (uint16_t)tx_preamble;
    rf.rx_preamble_symbols = (uint16_t)rx_preamble;
    rf.power_dbm = (int8_t)power;
    rf.sync_word = public_network ? LTNC_LORA_SYNC_PUBLIC : LTNC_LORA_SYNC_PRIVATE;
    wio->rf = rf;
    stop_radio(wio);
    show_rf(wio);
    return AT_OK;
}

static void chatter(const struct wio_e5 *wio, const char *what)
{
    if (wio->logs || wio->module->faults.loose)
        wio_e5_reply(wio, "+LOG: DEBUG LORA %s, %u", what, wio->rf.frequency_hz);
}

static enum at_error transmit_hex(struct wio_e5 *wio, const char *const *values)
{
    struct packet packet;
    char hex[HEX_SIZE];
    if (ltnc_hex_decode(values[0], strlen(values[0]), packet.bytes, MAX_PAYLOAD, &packet.length) !=
            LTNC_OK ||
        packet.length == 0)
        return AT_BAD_PARAMETER;
    ltnc_hex_encode(packet.bytes, packet.length, hex, sizeof hex);
    wio_e5_reply(wio, "+TEST: TXLRPKT \"%s\"", hex);
    chatter(wio, "TX");
    transmit(wio, &packet);
    return AT_OK;
}

static enum at_error transmit_text(struct wio_e5 *wio, const char *const *values)
{
    struct packet packet = {.length = strlen(values[0])};
    if (packet.length == 0 || packet.length > MAX_PAYLOAD)
        return AT_BAD_PARAMETER;
    memcpy(packet.bytes, values[0], packet.length);
    wio_e5_reply(wio, "+TEST: TXLRSTR \"%s\"", values[0]);
    transmit(wio, &packet);
    return AT_OK;
}

static enum at_error receive(struct wio_e5 *wio, const char *const *values)
{
    (void)values;
    wio_e5_reply(wio, "+TEST: RXLRPKT");
    stop_radio(wio);
    start_listening(wio);
    return AT_OK;
}

static enum at_error stop(struct wio_e5 *wio, const char *const *values)
{
    (void)values;
    stop_radio(wio);
    wio_e5_reply(wio, "+TEST: STOP");
    return AT_OK;
}

/* It makes the module deaf, but does not jam the others. */
static enum at_error send_carrier(struct wio_e5 *wio, const char *const *values)
{
    (void)values;
    stop_radio(wio);
    wio->sends_carrier = true;
    wio_e5_reply(wio, "+TEST: TXCW");
    return AT_OK;
}

static enum at_error show_state(const struct wio_e5 *wio)
{
    const struct antenna *antenna = wio->module->antenna;
    wio_e5_reply(wio, "+TEST: %s",
                 wio->sends_carrier              ? "TXCW"
                 : antenna_is_listening(antenna) ? "RXLRPKT"
                 : antenna_is_sending(antenna)   ? "TXLRPKT"
                                                 : "STOP");
    show_rf(wio);
    if (wio->quirks->query_disturbs && antenna_is_listening(antenna))
        start_listening(wio);
    return AT_OK;
}

static const struct {
    const char *name;
    size_t value_count;
    enum at_error (*run)(struct wio_e5 *wio, const char *const *values);
} tests[] = {
    {"RFCFG", 9, configure},
    {"TXLRPKT", 1, transmit_hex},
    {"TXLRSTR", 1, transmit_text},
    {"RXLRPKT", 0, receive},
    {"STOP", 0, stop},
    {"TXCW", 0, send_carrier},
};

enum at_error wio_e5_test(struct wio_e5 *wio, const struct at_command *command)
{
    if (strcmp(wio->mode, "TEST") != 0)
        return AT_WRONG_MODE;
    if (command->count == 0)
        return show_state(wio);
    const size_t value_count = command->count - 1;
    for (size_t i = 0; i < COUNT_OF(tests); i++) {
        if (strcmp(command->parameters[0], tests[i].name) != 0)
            continue;
        if (value_count == tests[i].value_count)
            return tests[i].run(wio, command->parameters + 1);
        return value_count > tests[i].value_count ? AT_TOO_MANY_PARAMETERS : AT_BAD_PARAMETER;
    }
    return AT_BAD_PARAMETER;
}

void wio_e5_test_received(void *state, const struct reception *reception)
{
    const struct wio_e5 *wio = state;
    const struct packet *packet = &reception->packet;
    const long rssi_dbm = lround(reception->signal.rssi_dbm);
    const long snr_db = lround(reception->signal.snr_db);
    char hex[HEX_SIZE] = "";
    if (reception->crc_failed)
        return;
    chatter(wio, "RX");
    if (wio->module->faults.loose) {
        for (size_t i = 0; i < packet->length; i++)
            text_append(hex, sizeof hex, " %02X", packet->bytes[i]);
        wio_e5_reply(wio, "+TEST:LEN: %zu,RSSI: %ld,SNR: %ld", packet->length, rssi_dbm, snr_db);
        wio_e5_reply(wio, "+TEST: RX%s", hex);
    } else {
        ltnc_hex_encode(packet->bytes, packet->length, hex, sizeof hex);
        wio_e5_reply(wio, "+TEST: LEN:%zu, RSSI:%ld, SNR:%ld", packet->length, rssi_dbm, snr_db);
        wio_e5_reply(wio, "+TEST: RX \"%s\"", hex);
    }
}

void wio_e5_test_sent(void *state)
{
    wio_e5_reply(state, "+TEST: TX DONE");
}
