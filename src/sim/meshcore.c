/* MeshCore's KISS modem: standard KISS, with the radio's settings under SetHardware. */
#include "codec/cursor.h"
#include "sim/kiss_line.h"

#include <math.h>

enum {
    TYPE_DATA = 0x00,
    TYPE_TXDELAY = 0x01,
    TYPE_PERSISTENCE = 0x02,
    TYPE_SLOT_TIME = 0x03,
    TYPE_FULL_DUPLEX = 0x05,
    TYPE_HARDWARE = 0x06,

    SET_RADIO = 0x09,
    SET_POWER = 0x0A,
    GET_RADIO = 0x0B,
    GET_VERSION = 0x11,
    SET_REPORTS = 0x19,
    GET_REPORTS = 0x1A,
    ANSWER = 0x80,
    OK = 0xF0,
    ERROR = 0xF1,
    TX_DONE = 0xF8,
    RX_META = 0xF9,

    ERROR_LENGTH = 0x01,
    ERROR_UNKNOWN = 0x05,
    ERROR_BUSY = 0x07,
};

struct meshcore_firmware {
    struct module *module;
    struct kiss_line line;
    struct ltnc_lora rf;
    uint8_t radio[10]; /* as it was told: the read-back repeats this, and starts as zeros */
    uint8_t parameters[TYPE_HARDWARE];
    bool reports_signal;

    enum {
        IDLE,
        WAITING_FOR_CLEAR,
        DELAYING,
        SENDING
    } state;
    struct packet pending;
    double waited_s;
};

static void say(const struct meshcore_firmware *modem, uint8_t code, const uint8_t *data,
                size_t length)
{
    uint8_t message[16];
    struct writer out = writer_of(message, sizeof message);
    write_byte(&out, code);
    write_bytes(&out, data, length);
    kiss_line_write(modem->module, TYPE_HARDWARE, message, out.length);
}

static void say_byte(const struct meshcore_firmware *modem, uint8_t code, uint8_t value)
{
    say(modem, code, &value, 1);
}

static void start_listening(struct meshcore_firmware *modem)
{
    struct ltnc_lora *rf = &modem->rf;
    rf->tx_preamble_symbols = rf->rx_preamble_symbols = rf->spreading_factor > 8 ? 16 : 32;
    antenna_listen(modem->module->antenna, rf);
}

static uint32_t little_endian(const uint8_t *bytes)
{
    return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

/* The chip keeps its old value of what it cannot do, and the firmware says OK all the same. */
static void set_radio(struct meshcore_firmware *modem, const uint8_t *values)
{
    struct ltnc_lora *rf = &modem->rf;
    const uint32_t frequency_hz = little_endian(values);
    const uint32_t bandwidth_hz = ltnc_lora_bandwidth_near(little_endian(values + 4));
    memcpy(modem->radio, values, sizeof modem->radio);
    if (frequency_hz >= 150000000 && frequency_hz <= 960000000)
        rf->frequency_hz = frequency_hz;
    if (bandwidth_hz != 0)
        rf->bandwidth_hz = bandwidth_hz;
    if (values[8] >= 5 && values[8] <= 12)
        rf->spreading_factor = values[8];
    if (values[9] >= 5 && values[9] <= 8)
        rf->coding_rate = values[9];
    if (modem->state != SENDING)
        start_listening(modem);
}

/* Each setting leaves an SX1276 in standby, until it sends or the firmware's periodic reset. */
static void stand_by_if_sx1276(const struct meshcore_firmware *modem)
{
    static const double reset_interval_s = 30;
    if (!*(const bool *)modem->module->memory || modem->state != IDLE)
        return;
    antenna_stop(modem->module->antenna);
    module_tick_after(modem->module, reset_interval_s);
}

static void obey(struct meshcore_firmware *modem, struct reader in)
{
    const uint8_t code = read_byte(&in);
    const bool takes_byte = code == SET_POWER || code == SET_REPORTS;
    if (in.left < (code == SET_RADIO ? sizeof modem->radio : takes_byte)) {
        say_byte(modem, ERROR, ERROR_LENGTH);
    } else if (code == SET_RADIO) {
        set_radio(modem, in.next);
        stand_by_if_sx1276(modem);
        say(modem, OK, NULL, 0);
    } else if (code == SET_POWER) {
        modem->rf.power_dbm = (int8_t)read_byte(&in);
        stand_by_if_sx1276(modem);
        say(modem, OK, NULL, 0);
    } else if (code == SET_REPORTS) {
        modem->reports_signal = read_byte(&in) != 0;
        say_byte(modem, GET_REPORTS | ANSWER, modem->reports_signal);
    } else if (code == GET_RADIO) {
        say(modem, code | ANSWER, modem->radio, sizeof modem->radio);
    } else if (code == GET_VERSION) {
        say(modem, code | ANSWER, (const uint8_t[]){1, 0}, 2);
    } else {
        say_byte(modem, ERROR, ERROR_UNKNOWN);
    }
}

static void contend(struct meshcore_firmware *modem)
{
    static const double poll_s = 0.002;
    const uint8_t *parameters = modem->parameters;
    const double patience_s =
        1.5 * (double)ltnc_airtime_us(&modem->rf, LTNC_LORA_MAX_PAYLOAD) / 1e6;
    const bool is_polite = !parameters[TYPE_FULL_DUPLEX] && modem->waited_s < patience_s;
    if (is_polite && antenna_hears_chirps(modem->module->antenna, &modem->rf)) {
        modem->waited_s += poll_s;
        module_tick_after(modem->module, poll_s);
    } else if (is_polite && dice_byte(&modem->module->dice) > parameters[TYPE_PERSISTENCE]) {
        module_tick_after(modem->module, parameters[TYPE_SLOT_TIME] / 100.0);
    } else {
        modem->state = DELAYING;
        module_tick_after(modem->module, parameters[TYPE_TXDELAY] / 100.0);
    }
}

static void tick(void *state)
{
    struct meshcore_firmware *modem = state;
    if (modem->state == WAITING_FOR_CLEAR) {
        contend(modem);
    } else if (modem->state == DELAYING) {
        modem->state = SENDING;
        module_transmit(modem->module, &modem->rf, &modem->pending);
    } else {
        start_listening(modem);
    }
}

static void take_packet(struct meshcore_firmware *modem, struct reader in)
{
    if (modem->state != IDLE) {
        say_byte(modem, ERROR, ERROR_BUSY);
        return;
    }
    memcpy(modem->pending.bytes, in.next, in.left);
    modem->pending.length = in.left;
    modem->state = WAITING_FOR_CLEAR;
    modem->waited_s = 0;
    contend(modem);
}

static void end_frame(struct meshcore_firmware *modem)
{
    const struct kiss_line *line = &modem->line;
    const enum verdict verdict = module_take_command(modem->module, line->frame, line->length);
    struct reader in = reader_of(line->frame, line->length);
    const uint8_t type = read_byte(&in);
    if (verdict == VERDICT_IGNORE || line->is_broken || in.left == 0 || type > TYPE_HARDWARE)
        return;
    if (verdict == VERDICT_REFUSE && type == TYPE_DATA)
        say_byte(modem, TX_DONE, false);
    else if (verdict == VERDICT_REFUSE)
        say_byte(modem, ERROR, ERROR_UNKNOWN);
    else if (type == TYPE_DATA)
        take_packet(modem, in);
    else if (type == TYPE_HARDWARE)
        obey(modem, in);
    else
        modem->parameters[type] = read_byte(&in);
}

static void input(void *state, uint8_t byte)
{
    struct meshcore_firmware *modem = state;
    if (kiss_line_take(&modem->line, byte))
        end_frame(modem);
}

static void sent(void *state)
{
    struct meshcore_firmware *modem = state;
    modem->state = IDLE;
    start_listening(modem);
    say_byte(modem, TX_DONE, true);
}

static void received(void *state, const struct reception *reception)
{
    const struct meshcore_firmware *modem = state;
    const uint8_t report[] = {(uint8_t)lround(4 * reception->signal.snr_db),
                              (uint8_t)lround(reception->signal.rssi_dbm)};
    if (reception->crc_failed)
        return;
    kiss_line_write(modem->module, TYPE_DATA, reception->packet.bytes, reception->packet.length);
    if (modem->reports_signal)
        say(modem, RX_META, report, sizeof report);
}

static void boot(void *state, struct module *module)
{
    struct meshcore_firmware *modem = state;
    modem->module = module;
    modem->rf = ltnc_lora_usual(869618000, 8, 62500);
    modem->parameters[TYPE_TXDELAY] = 50;
    modem->parameters[TYPE_PERSISTENCE] = 63;
    modem->parameters[TYPE_SLOT_TIME] = 10;
    modem->reports_signal = true;
    start_listening(modem);
}

const struct firmware meshcore_firmware = {
    .name = "meshcore",
    .state_size = sizeof(struct meshcore_firmware),
    .memory_size = sizeof(bool), /* it has an SX1276 */
    .factory_baud = 115200,
    .command_end = KISS_FEND,
    .binary = true,
    .boot_s = 0.3,
    .boot = boot,
    .input = input,
    .received = received,
    .sent = sent,
    .tick = tick,
};
