/* The LoRa KISS modem: packets on port 0, signal reports on port 1, settings on port 2. */
#include "codec/cursor.h"
#include "sim/events.h"
#include "sim/kiss_line.h"

#include <math.h>

enum {
    TYPE_DATA = 0x00,
    TYPE_SIGNAL = 0x10,
    TYPE_SIGNAL_AS_IN_EXAMPLE = 0x11,
    TYPE_SETTINGS = 0x20,

    RES_OK = 0x01,
    RES_ERROR = 0x02,
    GET_RADIO = 0x10, /* then a GET for each setting; every SET is its GET plus one */

    UART_BUFFER_SIZE = 256,
};

enum setting {
    FREQUENCY_KHZ,
    BANDWIDTH_HZ,
    SF,
    CR,
    POWER_DBM,
    SYNC_WORD,
    SETTING_COUNT
};

static const struct {
    size_t width;
    int64_t min, max, power_on;
} settings[SETTING_COUNT] = {
    [FREQUENCY_KHZ] = {4, 150000, 2500000, 869618},
    [BANDWIDTH_HZ] = {4, 7800, 812500, 125000},
    [SF] = {1, 5, 12, 8},
    [CR] = {1, 5, 8, 5},
    [POWER_DBM] = {1, -9, 22, 14},
    [SYNC_WORD] = {1, 0, 0xFF, LTNC_LORA_SYNC_PUBLIC},
};

struct kiss_firmware {
    struct module *module;
    int64_t values[SETTING_COUNT];
    struct kiss_line line;
    /* The firmware is busy while it sends, and meanwhile only its UART's buffer takes bytes. */
    uint8_t unread[UART_BUFFER_SIZE];
    size_t unread_length;
};

static struct ltnc_lora rf_of(const struct kiss_firmware *modem)
{
    const int64_t *values = modem->values;
    struct ltnc_lora rf = ltnc_lora_usual((uint32_t)values[FREQUENCY_KHZ] * 1000,
                                          (uint8_t)values[SF], (uint32_t)values[BANDWIDTH_HZ]);
    rf.coding_rate = (uint8_t)values[CR];
    rf.power_dbm = (int8_t)values[POWER_DBM];
    rf.sync_word = (uint8_t)values[SYNC_WORD];
    return rf;
}

static void start_listening(const struct kiss_firmware *modem)
{
    const struct ltnc_lora rf = rf_of(modem);
    antenna_listen(modem->module->antenna, &rf);
}

static void write_result(const struct kiss_firmware *modem, uint8_t result)
{
    kiss_line_write(modem->module, TYPE_SETTINGS, &result, 1);
}

static void get(const struct kiss_firmware *modem, uint8_t code, size_t first, size_t last)
{
    uint8_t reply[16];
    struct writer out = writer_of(reply, sizeof reply);
    write_byte(&out, code);
    for (size_t i = first; i <= last; i++)
        write_number(&out, (uint32_t)modem->values[i], settings[i].width);
    kiss_line_write(modem->module, TYPE_SETTINGS, reply, out.length);
}

/* Its chip is an LR1120, which gives less power at 2.4 GHz and has its wider channels only there.
 */
static bool fits_band(const int64_t *values)
{
    if (values[FREQUENCY_KHZ] >= 2400000)
        return values[POWER_DBM] <= 13;
    return values[FREQUENCY_KHZ] <= 960000 && values[BANDWIDTH_HZ] % 203125 != 0;
}

static bool set(struct kiss_firmware *modem, struct reader *in, size_t first, size_t last)
{
    int64_t values[SETTING_COUNT];
    memcpy(values, modem->values, sizeof values);
    for (size_t i = first; i <= last; i++) {
        values[i] = read_number(in, settings[i].width);
        if (i == POWER_DBM && values[i] > INT8_MAX)
            values[i] -= 256;
        if (values[i] < settings[i].min || values[i] > settings[i].max)
            return false;
    }
    if (in->failed || in->left > 0 || !fits_band(values) ||
        ltnc_lora_bandwidth_near((uint32_t)values[BANDWIDTH_HZ]) != values[BANDWIDTH_HZ])
        return false;
    memcpy(modem->values, values, sizeof values);
    write_result(modem, RES_OK);
    start_listening(modem);
    return true;
}

static bool configure(struct kiss_firmware *modem, struct reader in)
{
    const uint8_t code = read_byte(&in);
    if (code < GET_RADIO || code >= GET_RADIO + 2 * (1 + SETTING_COUNT))
        return false;
    const size_t pair = (size_t)(code - GET_RADIO) / 2;
    const size_t first = pair == 0 ? FREQUENCY_KHZ : pair - 1;
    const size_t last = pair == 0 ? POWER_DBM : pair - 1;
    if (code % 2 == 1)
        return set(modem, &in, first, last);
    if (in.left == 0)
        get(modem, code, first, last);
    return in.left == 0;
}

static void end_frame(struct kiss_firmware *modem)
{
    const struct kiss_line *line = &modem->line;
    const enum verdict verdict = module_take_command(modem->module, line->frame, line->length);
    const bool obeys = verdict == VERDICT_OBEY && !line->is_broken;
    struct packet packet = {.length = line->length - 1};
    memcpy(packet.bytes, line->frame + 1, packet.length);

    if (line->frame[0] == TYPE_DATA && obeys && packet.length > 0) {
        const struct ltnc_lora rf = rf_of(modem);
        module_transmit(modem->module, &rf, &packet);
    } else if (line->frame[0] == TYPE_SETTINGS && verdict != VERDICT_IGNORE) {
        if (!obeys || !configure(modem, reader_of(packet.bytes, packet.length)))
            write_result(modem, RES_ERROR);
    }
}

static void input(void *state, uint8_t byte)
{
    struct kiss_firmware *modem = state;
    if (!antenna_is_sending(modem->module->antenna)) {
        if (kiss_line_take(&modem->line, byte))
            end_frame(modem);
    } else if (modem->unread_length < sizeof modem->unread) {
        modem->unread[modem->unread_length++] = byte;
    } else if (byte == KISS_FEND) {
        event("overrun", modem->module->name, NULL);
    }
}

static void sent(void *state)
{
    struct kiss_firmware *modem = state;
    const size_t length = modem->unread_length;
    start_listening(modem);
    /* If one of these starts a transmission, the rest move to the front of the same buffer. */
    modem->unread_length = 0;
    for (size_t i = 0; i < length; i++)
        input(modem, modem->unread[i]);
}

static void received(void *state, const struct reception *reception)
{
    const struct kiss_firmware *modem = state;
    uint8_t report[3];
    struct writer out = writer_of(report, sizeof report);
    if (reception->crc_failed)
        return;
    write_number(&out, (uint32_t)lround(reception->signal.snr_db), 1);
    write_number(&out, (uint32_t)lround(reception->signal.rssi_dbm), 2);
    kiss_line_write(modem->module,
                    modem->module->faults.loose ? TYPE_SIGNAL_AS_IN_EXAMPLE : TYPE_SIGNAL, report,
                    sizeof report);
    kiss_line_write(modem->module, TYPE_DATA, reception->packet.bytes, reception->packet.length);
}

static void boot(void *state, struct module *module)
{
    struct kiss_firmware *modem = state;
    modem->module = module;
    for (size_t i = 0; i < SETTING_COUNT; i++)
        modem->values[i] = settings[i].power_on;
    start_listening(modem);
}

const struct firmware kiss_modem_firmware = {
    .name = "kiss-modem",
    .state_size = sizeof(struct kiss_firmware),
    .factory_baud = 115200,
    .command_end = KISS_FEND,
    .binary = true,
    .boot_s = 0.3,
    .boot = boot,
    .input = input,
    .received = received,
    .sent = sent,
};
