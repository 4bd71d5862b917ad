/* The balloon trackers' serial receiver, an Arduino with an SX127x, with its firmware's slips. */
#include "codec/cursor.h"
#include "sim/module.h"

#include <loratnc/hex.h>

#include <math.h>
#include <stdlib.h>

enum {
    MAX_COMMAND = 32, /* with the tilde and the CR */
    NOISE_FLOOR_DBM = -112,
};

/* However fast the simulation runs, noise reports come no closer than this in real time. */
static const double shortest_report_gap_s = 0.05;

struct hab_firmware {
    struct module *module;
    struct ltnc_lora rf;
    char command[MAX_COMMAND];
    size_t length;
};

static const struct {
    bool implicit_header;
    uint8_t coding_rate;
    uint8_t spreading_factor;
    uint32_t bandwidth_hz;
} modes[] = {
    {false, 8, 11, 20800}, {true, 5, 6, 20800},   {false, 8, 8, 62500}, {false, 6, 7, 250000},
    {true, 5, 6, 250000},  {false, 8, 11, 41700}, {true, 5, 6, 41700},  {false, 5, 7, 20800},
};

static const struct {
    const char *name;
    uint32_t hz;
} bandwidths[] = {
    {"7K8", 7800},   {"10K4", 10400}, {"15K6", 15600},  {"20K8", 20800},  {"31K25", 31250},
    {"41K7", 41700}, {"62K5", 62500}, {"125K", 125000}, {"250K", 250000}, {"500K", 500000},
};

static void start_receiving(const struct hab_firmware *hab)
{
    module_print(hab->module, "FrequencyValue is %ld", lround(hab->rf.frequency_hz / 61.03515625));
    antenna_listen(hab->module->antenna, &hab->rf);
}

static bool set_mode(struct ltnc_lora *rf, long mode)
{
    if (mode < 0 || (size_t)mode >= COUNT_OF(modes))
        return false;
    rf->implicit_header = modes[mode].implicit_header;
    rf->coding_rate = modes[mode].coding_rate;
    rf->bandwidth_hz = modes[mode].bandwidth_hz;
    rf->spreading_factor = modes[mode].spreading_factor;
    rf->ldro = mode == 0 ? LTNC_LDRO_ON : LTNC_LDRO_OFF;
    return true;
}

static bool set_bandwidth(struct ltnc_lora *rf, const char *name)
{
    for (size_t i = 0; i < COUNT_OF(bandwidths); i++) {
        if (strcmp(name, bandwidths[i].name) == 0) {
            rf->bandwidth_hz = bandwidths[i].hz;
            return true;
        }
    }
    return false;
}

static bool set_frequency(struct ltnc_lora *rf, double mhz)
{
    if (!(mhz >= 137 && mhz <= 1020))
        return false;
    rf->frequency_hz = (uint32_t)lround(mhz * 1e6);
    return true;
}

/* Like the firmware, it reads whatever number the value starts with, else 0. */
static bool set(struct ltnc_lora *rf, char letter, const char *value)
{
    const long number = strtol(value, NULL, 10);
    switch (letter) {
    case 'F':
        return set_frequency(rf, strtod(value, NULL));
    case 'M':
        return set_mode(rf, number);
    case 'B':
        return set_bandwidth(rf, value);
    case 'E':
        rf->coding_rate = (uint8_t)number;
        return number >= 5 && number <= 8;
    case 'S':
        rf->spreading_factor = (uint8_t)number;
        return number >= 6 && number <= 12;
    case 'I':
        rf->implicit_header = number != 0;
        return true;
    case 'L': /* The firmware overwrites the header mode, and leaves LDRO as it was. */
        rf->implicit_header = false;
        return true;
    default:
        return false;
    }
}

static void run_command(struct hab_firmware *hab)
{
    const enum verdict verdict = module_take_command(hab->module, hab->command, hab->length);
    const char letter = hab->command[1];
    const char *value = letter ? hab->command + 2 : "";
    struct ltnc_lora rf = hab->rf;
    if (verdict == VERDICT_IGNORE)
        return;
    if (letter == 'B')
        module_print(hab->module, "BW len=%zu <%s>", strlen(value), value);
    if (verdict == VERDICT_REFUSE || !set(&rf, letter, value)) {
        module_print(hab->module, "?");
        return;
    }
    hab->rf = rf;
    module_print(hab->module, "*");
    if (letter == 'F')
        module_print(hab->module, "Frequency=%.2f", rf.frequency_hz / 1e6);
    if (letter == 'M')
        module_print(hab->module, "Mode=%ld", strtol(value, NULL, 10));
    start_receiving(hab);
}

/* A command that is too long vanishes without an answer. */
static void input(void *state, uint8_t byte)
{
    struct hab_firmware *hab = state;
    if (byte == '~') {
        hab->command[0] = '~';
        hab->length = 1;
    } else if (hab->length == sizeof hab->command) {
        hab->length = 0;
    } else if (hab->length > 0 && byte == '\r') {
        hab->command[hab->length] = '\0';
        run_command(hab);
        hab->length = 0;
    } else if (hab->length > 0) {
        hab->command[hab->length++] = (char)byte;
    }
}

/* A repeater's packet starts with '%' and holds several sentences. */
static void print_sentences(const struct hab_firmware *hab, char *text)
{
    text[0] = '$';
    for (char *end = NULL; (end = strchr(text, '\n')); text = end + 1)
        module_print(hab->module, "Message=%.*s", (int)(end - text), text);
}

static void received(void *state, const struct reception *reception)
{
    const struct hab_firmware *hab = state;
    const struct packet *packet = &reception->packet;
    char text[2 * LTNC_LORA_MAX_PAYLOAD + 1] = "";
    memcpy(text, packet->bytes, packet->length);
    module_print(hab->module, "FreqErr=%.2f", reception->signal.frequency_error_hz / 1000);
    module_print(hab->module, "PacketRSSI=%ld", lround(reception->signal.rssi_dbm));
    module_print(hab->module, "PacketSNR=%ld", lround(reception->signal.snr_db));
    if (text[0] == '$') {
        module_print(hab->module, "Message=%s", text);
    } else if (text[0] == '%') {
        print_sentences(hab, text);
    } else {
        ltnc_hex_encode(packet->bytes, reception->crc_failed ? 0 : packet->length, text,
                        sizeof text);
        module_print(hab->module, "Hex=%s", text);
    }
}

static void report_noise(void *state)
{
    const struct hab_firmware *hab = state;
    module_print(hab->module, "CurrentRSSI=%d", NOISE_FLOOR_DBM);
    module_tick_after(hab->module, fmax(1, shortest_report_gap_s / schedule_span_s(1)));
}

static void boot(void *state, struct module *module)
{
    struct hab_firmware *hab = state;
    hab->module = module;
    hab->rf = ltnc_lora_usual(434448000, 6, 20800);
    set_mode(&hab->rf, 1);
    module_write(module, "\r\n", 2);
    module_print(module, "LoRa USB Receiver V1.2");
    module_write(module, "\r\n", 2);
    start_receiving(hab);
    module_print(module, "Setup Complete");
    report_noise(hab);
}

const struct firmware hab_serial_firmware = {
    .name = "hab-serial",
    .state_size = sizeof(struct hab_firmware),
    .factory_baud = 57600,
    .command_end = '\r',
    .resets_on_open = true,
    .boot_s = 1,
    .boot = boot,
    .input = input,
    .received = received,
    .tick = report_noise,
};
