/* An SX1262's LoRa modem. Sections are those of its data sheet. */
#include "codec/cursor.h"
#include "sim/module.h"
#include "sim/spi/ring.h"

#include <math.h>

enum mode {
    ASLEEP,
    STANDBY_RC = 2,
    STANDBY_XOSC,
    SYNTHESIZING,
    RECEIVING,
    SENDING,
};

enum {
    TX_DONE = 1 << 0,
    RX_DONE = 1 << 1,
    PREAMBLE_DETECTED = 1 << 2,
    HEADER_VALID = 1 << 4,
    CRC_ERROR = 1 << 6,
    CAD_DONE = 1 << 7,
    CAD_DETECTED = 1 << 8,
    TIMEOUT = 1 << 9,
    XOSC_START_ERROR = 1 << 5,
    FOR_EVER = 0xFFFFFF,
    REGISTER_COUNT = 0x1000,
};

enum awaited {
    AWAITS_TIMEOUT,
    AWAITS_RAMP,
    AWAITS_CAD,
};

/* Of the analogue part. Standby leaves it as it is. */
enum receiver {
    RECEIVER_WELL,
    RECEIVER_DEAF,
    RECEIVER_RESTED, /* it was deaf and has slept, so a calibration will cure it */
};

static const double timer_step_s = 15.625e-6;
static const double rssi_settles_s = 0.001;

struct sx126x {
    struct module *module;
    enum mode mode, fallback;
    enum awaited awaited; /* at the next tick */
    double busy_until_s;
    uint8_t registers[REGISTER_COUNT];
    struct ring ring;
    uint8_t tx_base, rx_base;

    uint8_t packet_type;
    struct ltnc_lora rf;
    uint8_t payload_length, ramp, cad_symbols;
    uint32_t timeout;
    uint8_t image_band[2]; /* in units of 4 MHz */
    bool powers_tcxo, uses_dio2, has_pa_config;
    double tcxo_delay_s;

    uint16_t irq, irq_mask, dio1_mask, errors;
    struct signal_report signal;

    enum receiver receiver;
    bool keeps_settings; /* while it sleeps */
    double asleep_from_s;
    double rssi_valid_from_s;
    double held_rssi_dbm; /* since a preamble that no packet has followed, or else 0 */
};

static void misuse(const struct sx126x *chip, const char *what)
{
    hat_misuse(&chip->module->hat, what);
}

static void stay_busy(struct sx126x *chip, double seconds)
{
    chip->busy_until_s = fmax(chip->busy_until_s, schedule_now_s()) + schedule_span_s(seconds);
}

static void raise_irq(struct sx126x *chip, unsigned flags)
{
    chip->irq |= (uint16_t)(flags & chip->irq_mask);
    module_set_irq(chip->module, chip->irq & chip->dio1_mask);
}

static void await(struct sx126x *chip, enum awaited awaited, double seconds)
{
    chip->awaited = awaited;
    module_tick_after(chip->module, seconds);
}

static void await_timeout(struct sx126x *chip)
{
    if (chip->timeout != 0 && chip->timeout != FOR_EVER)
        await(chip, AWAITS_TIMEOUT, chip->timeout * timer_step_s);
}

static bool start_oscillator(struct sx126x *chip)
{
    const bool starts = chip->powers_tcxo == chip->module->hat.layout->has_tcxo;
    stay_busy(chip, 31e-6 + chip->tcxo_delay_s);
    if (!starts)
        chip->errors |= XOSC_START_ERROR;
    return starts;
}

static bool enter(struct sx126x *chip, enum mode mode)
{
    module_stop_radio(chip->module);
    if (mode > STANDBY_RC && chip->mode <= STANDBY_RC && !start_oscillator(chip))
        return false;
    chip->mode = mode;
    return true;
}

/* ---- The radio ---- */

static const struct ltnc_lora *checked_rf(struct sx126x *chip)
{
    const uint8_t *sync = &chip->registers[0x0740];
    chip->rf.sync_word = (uint8_t)((sync[0] & 0xF0) | sync[1] >> 4);
    if (!(chip->registers[0x0736] & 4) != chip->rf.invert_iq)
        misuse(chip, "leaves out erratum 15.4, on IQ polarity");
    return &chip->rf;
}

static bool is_set_up(const struct sx126x *chip)
{
    const bool is = chip->packet_type == 1 && ltnc_airtime_us(&chip->rf, 0) > 0;
    if (!is)
        misuse(chip, "starts the radio with no LoRa settings");
    return is;
}

static void radiate(struct sx126x *chip)
{
    const struct packet packet = ring_packet(&chip->ring, chip->tx_base, chip->payload_length);
    hat_check_sending(&chip->module->hat, chip->uses_dio2, chip->rf.power_dbm);
    if (!chip->has_pa_config)
        misuse(chip, "sends without choosing the SX1262's amplifier");
    if (!(chip->registers[0x0889] & 4) != (chip->rf.bandwidth_hz == 500000))
        misuse(chip, "leaves out erratum 15.1, on modulation at 500 kHz");
    if ((chip->registers[0x08D8] & 0x1E) != 0x1E)
        misuse(chip, "leaves out erratum 15.2, on the amplifier's clamp");
    module_transmit(chip->module, checked_rf(chip), &packet);
    await_timeout(chip);
}

static void set_tx(struct sx126x *chip, struct reader *in)
{
    static const double ramps_us[] = {10, 20, 40, 80, 200, 800, 1700, 3400};
    chip->timeout = read_number(in, 3);
    if (!is_set_up(chip) || !enter(chip, SENDING))
        return;
    stay_busy(chip, (105 + ramps_us[chip->ramp & 7]) / 1e6);
    await(chip, AWAITS_RAMP, (chip->busy_until_s - schedule_now_s()) / schedule_span_s(1));
}

static void set_rx(struct sx126x *chip, struct reader *in)
{
    const double band = chip->rf.frequency_hz / 4e6;
    chip->timeout = read_number(in, 3);
    if (!is_set_up(chip) || !enter(chip, RECEIVING))
        return;
    if (band < chip->image_band[0] || band > chip->image_band[1])
        misuse(chip, "listens outside the band that it calibrated");
    stay_busy(chip, 62e-6);
    chip->ring.next = chip->rx_base;
    chip->held_rssi_dbm = 0;
    chip->rssi_valid_from_s = schedule_now_s() + schedule_span_s(rssi_settles_s);
    if (chip->receiver == RECEIVER_WELL)
        antenna_listen(chip->module->antenna, checked_rf(chip));
    await_timeout(chip);
}

static void set_cad(struct sx126x *chip, struct reader *in)
{
    (void)in;
    if (is_set_up(chip) && enter(chip, RECEIVING))
        await(chip, AWAITS_CAD,
              ldexp(1, chip->rf.spreading_factor + chip->cad_symbols) / chip->rf.bandwidth_hz);
}

static void finish(struct sx126x *chip, unsigned flags)
{
    enter(chip, flags & CAD_DONE ? STANDBY_RC : chip->fallback);
    raise_irq(chip, flags);
}

static void tick(void *state)
{
    struct sx126x *chip = state;
    if (chip->awaited == AWAITS_RAMP)
        radiate(chip);
    else if (chip->awaited == AWAITS_TIMEOUT)
        finish(chip, TIMEOUT);
    else
        finish(chip,
               CAD_DONE |
                   (antenna_hears_chirps(chip->module->antenna, &chip->rf) ? CAD_DETECTED : 0));
}

static void sent(void *state)
{
    finish(state, TX_DONE);
}

static void locked(void *state, enum lock lock)
{
    struct sx126x *chip = state;
    if (lock == LOCK_HEADER)
        alarm_cancel(&chip->module->tick);
    chip->held_rssi_dbm = lock == LOCK_HEADER ? 0 : antenna_rssi_dbm(chip->module->antenna);
    raise_irq(chip, lock == LOCK_HEADER ? HEADER_VALID : PREAMBLE_DETECTED);
}

static void received(void *state, const struct reception *reception)
{
    struct sx126x *chip = state;
    if (!hat_can_receive(&chip->module->hat))
        return;
    const bool is_whole =
        ring_receive(&chip->ring, chip->module->antenna, reception, chip->payload_length);
    chip->signal = reception->signal;
    chip->held_rssi_dbm = 0;
    chip->registers[0x076B] = reception->has_crc ? 0x10 : 0;
    antenna_hold(chip->module->antenna, is_whole);
    if (chip->timeout != FOR_EVER)
        enter(chip, chip->fallback);
    raise_irq(chip, RX_DONE | (is_whole ? 0 : CRC_ERROR));
}

/* ---- Commands that set ---- */

static void set_sleep(struct sx126x *chip, struct reader *in)
{
    enter(chip, ASLEEP);
    chip->keeps_settings = read_byte(in) & 4;
    chip->asleep_from_s = schedule_now_s() + schedule_span_s(500e-6);
    if (chip->receiver == RECEIVER_DEAF)
        chip->receiver = RECEIVER_RESTED;
}

/* Being selected wakes it, and that command is lost. So is the boosted gain, always (9.6). */
static void wake(struct sx126x *chip, const struct transfer *transfer)
{
    if (transfer->started_s < chip->asleep_from_s)
        misuse(chip, "wakes the chip while it is falling asleep");
    if (!chip->keeps_settings) {
        module_restart(chip->module);
        return;
    }
    chip->mode = STANDBY_RC;
    chip->keeps_settings = false;
    chip->registers[0x08AC] = 0x94;
    stay_busy(chip, 340e-6);
}

static void set_standby(struct sx126x *chip, struct reader *in)
{
    enter(chip, read_byte(in) ? STANDBY_XOSC : STANDBY_RC);
}

static void set_fallback(struct sx126x *chip, struct reader *in)
{
    const int mode = read_byte(in) >> 4;
    chip->fallback = mode == STANDBY_XOSC || mode == SYNTHESIZING ? (enum mode)mode : STANDBY_RC;
}

static void take_time_to_calibrate(struct sx126x *chip)
{
    start_oscillator(chip);
    stay_busy(chip, 3.5e-3);
}

/* That of the image is then for 902 to 928 MHz again. */
static void calibrate(struct sx126x *chip, struct reader *in)
{
    if (read_byte(in) == 0x7F && chip->receiver == RECEIVER_RESTED)
        chip->receiver = RECEIVER_WELL;
    chip->image_band[0] = 0xE1;
    chip->image_band[1] = 0xE9;
    take_time_to_calibrate(chip);
}

static void calibrate_image(struct sx126x *chip, struct reader *in)
{
    chip->image_band[0] = read_byte(in);
    chip->image_band[1] = read_byte(in);
    take_time_to_calibrate(chip);
}

static void set_tcxo(struct sx126x *chip, struct reader *in)
{
    chip->powers_tcxo = read_byte(in) <= 7;
    chip->tcxo_delay_s = read_number(in, 3) * timer_step_s;
}

static void set_dio2(struct sx126x *chip, struct reader *in)
{
    chip->uses_dio2 = read_byte(in);
}

static void set_pa_config(struct sx126x *chip, struct reader *in)
{
    const uint8_t duty_cycle = read_byte(in), size = read_byte(in);
    chip->has_pa_config = duty_cycle <= 4 && size <= 7 && read_number(in, 2) == 1;
    chip->registers[0x08E7] = 0x38;
}

static void set_packet_type(struct sx126x *chip, struct reader *in)
{
    chip->packet_type = read_byte(in);
}

static void set_frequency(struct sx126x *chip, struct reader *in)
{
    chip->rf.frequency_hz = (uint32_t)llround(read_number(in, 4) * 32e6 / (1 << 25));
}

static void set_tx_params(struct sx126x *chip, struct reader *in)
{
    chip->rf.power_dbm = (int8_t)read_byte(in);
    chip->ramp = read_byte(in);
}

/* The low three bits double 7.8 kHz, and the fourth makes it a third more. */
static void set_modulation(struct sx126x *chip, struct reader *in)
{
    chip->rf.spreading_factor = read_byte(in);
    const uint8_t width = read_byte(in);
    chip->rf.bandwidth_hz =
        ltnc_lora_bandwidth_near((uint32_t)ldexp(width & 8 ? 10416.7 : 7812.5, width & 7));
    chip->rf.coding_rate = (uint8_t)(4 + (read_byte(in) & 7));
    chip->rf.ldro = read_byte(in) ? LTNC_LDRO_ON : LTNC_LDRO_OFF;
}

static void set_packet(struct sx126x *chip, struct reader *in)
{
    chip->rf.tx_preamble_symbols = chip->rf.rx_preamble_symbols = (uint16_t)read_number(in, 2);
    chip->rf.implicit_header = read_byte(in);
    chip->payload_length = read_byte(in);
    chip->rf.crc = read_byte(in);
    chip->rf.invert_iq = read_byte(in);
}

static void set_cad_params(struct sx126x *chip, struct reader *in)
{
    chip->cad_symbols = read_byte(in) & 7;
}

static void set_bases(struct sx126x *chip, struct reader *in)
{
    chip->tx_base = read_byte(in);
    chip->rx_base = read_byte(in);
}

static void set_irq_masks(struct sx126x *chip, struct reader *in)
{
    chip->irq_mask = (uint16_t)read_number(in, 2);
    chip->dio1_mask = (uint16_t)read_number(in, 2);
    raise_irq(chip, 0);
}

static void clear_irq(struct sx126x *chip, struct reader *in)
{
    chip->irq &= (uint16_t)~read_number(in, 2);
    raise_irq(chip, 0);
}

static void clear_errors(struct sx126x *chip, struct reader *in)
{
    (void)in;
    chip->errors = 0;
}

static void write_registers(struct sx126x *chip, struct reader *in)
{
    for (uint32_t address = read_number(in, 2); peek_byte(in) >= 0; address++)
        chip->registers[address % REGISTER_COUNT] = read_byte(in);
}

static void write_buffer(struct sx126x *chip, struct reader *in)
{
    for (uint8_t offset = read_byte(in); peek_byte(in) >= 0; offset++)
        chip->ring.bytes[offset] = read_byte(in);
}

static const struct setter {
    uint8_t opcode;
    uint8_t parameters;
    bool needs_standby;
    void (*obey)(struct sx126x *chip, struct reader *in); /* NULL if it changes nothing here */
} setters[] = {
    {0x02, 2, false, clear_irq},      {0x07, 2, false, clear_errors},
    {0x08, 8, false, set_irq_masks},  {0x0D, 3, false, write_registers},
    {0x0E, 1, false, write_buffer},   {0x80, 1, false, set_standby},
    {0x82, 3, false, set_rx},         {0x83, 3, false, set_tx},
    {0x84, 1, true, set_sleep},       {0x86, 4, true, set_frequency},
    {0x88, 7, true, set_cad_params},  {0x89, 1, true, calibrate},
    {0x8A, 1, true, set_packet_type}, {0x8B, 4, true, set_modulation},
    {0x8C, 6, true, set_packet},      {0x8E, 2, true, set_tx_params},
    {0x8F, 2, false, set_bases},      {0x93, 1, false, set_fallback},
    {0x95, 4, true, set_pa_config},   {0x96, 1, true, NULL},
    {0x97, 4, true, set_tcxo},        {0x98, 2, true, calibrate_image},
    {0x9D, 1, true, set_dio2},        {0x9F, 1, false, NULL},
    {0xA0, 1, false, NULL},           {0xC5, 0, false, set_cad},
};

static void obey(struct sx126x *chip, const uint8_t *bytes, size_t length)
{
    struct reader in = reader_of(bytes + 1, length - 1);
    const struct setter *setter = setters;
    while (setter < setters + COUNT_OF(setters) && setter->opcode != bytes[0])
        setter++;
    if (setter == setters + COUNT_OF(setters) || length <= setter->parameters)
        misuse(chip, "gives an unknown or short command");
    else if (setter->needs_standby && chip->mode > SYNTHESIZING)
        misuse(chip, "changes a setting while the radio runs");
    else if (setter->obey && module_take_command(chip->module, bytes, length) == VERDICT_OBEY)
        setter->obey(chip, &in);
}

/* ---- Commands that get ---- */

static uint8_t half_dbs(double dbm)
{
    return (uint8_t)fmin(-2 * dbm, 255);
}

static void put(uint8_t *bytes, size_t length, uint32_t value, size_t width)
{
    for (size_t i = 0; i < width && 2 + i < length; i++)
        bytes[2 + i] = (uint8_t)(value >> 8 * (width - 1 - i));
}

static uint32_t packet_status(const struct sx126x *chip)
{
    const uint32_t rssi = half_dbs(chip->signal.rssi_dbm);
    antenna_hold(chip->module->antenna, false);
    return rssi << 16 | (uint32_t)(uint8_t)lround(4 * chip->signal.snr_db) << 8 | rssi;
}

static double present_rssi_dbm(const struct sx126x *chip)
{
    if (schedule_now_s() < chip->rssi_valid_from_s)
        return -127.5;
    return chip->held_rssi_dbm != 0 ? chip->held_rssi_dbm : antenna_rssi_dbm(chip->module->antenna);
}

/* `bytes` is filled with the status. False if the command is not one of these. */
static bool answer(struct sx126x *chip, struct reader *in, uint8_t *bytes, size_t length)
{
    switch (read_byte(in)) {
    case 0x11:
        put(bytes, length, chip->packet_type, 1);
        return true;
    case 0x12:
        put(bytes, length, chip->irq, 2);
        return true;
    case 0x13:
        put(bytes, length, (uint32_t)chip->ring.length << 8 | chip->ring.start, 2);
        return true;
    case 0x14:
        put(bytes, length, packet_status(chip), 3);
        return true;
    case 0x15:
        put(bytes, length, half_dbs(present_rssi_dbm(chip)), 1);
        return true;
    case 0x17:
        put(bytes, length, chip->errors, 2);
        return true;
    case 0x1D:
        for (size_t i = 4, address = read_number(in, 2); i < length; i++)
            bytes[i] = chip->registers[address++ % REGISTER_COUNT];
        return true;
    case 0x1E:
        ring_catch_up(&chip->ring, chip->module->antenna);
        for (size_t i = 3, offset = read_byte(in); i < length; i++)
            bytes[i] = chip->ring.bytes[(uint8_t)offset++];
        return true;
    case 0x00:
    case 0xC0:
        return true;
    default:
        return false;
    }
}

static void transfer(void *state, const struct transfer *transfer)
{
    struct sx126x *chip = state;
    uint8_t command[MAX_MESSAGE];
    const size_t length = transfer->length < sizeof command ? transfer->length : sizeof command;
    struct reader in = reader_of(memcpy(command, transfer->bytes, length), length);
    memset(transfer->bytes, 0x82 | (int)chip->mode << 4, transfer->length);
    if (chip->mode == ASLEEP)
        wake(chip, transfer);
    else if (transfer->started_s < chip->busy_until_s)
        misuse(chip, "gives a command while the chip is busy");
    else if (!answer(chip, &in, transfer->bytes, length))
        obey(chip, command, length);
}

static bool is_busy(const void *state)
{
    const struct sx126x *chip = state;
    return chip->mode == ASLEEP || schedule_now_s() < chip->busy_until_s;
}

static void fall_asleep(void *state)
{
    enter(state, ASLEEP);
}

static void deafen(void *state)
{
    struct sx126x *chip = state;
    chip->receiver = RECEIVER_DEAF;
    if (antenna_is_listening(chip->module->antenna))
        antenna_stop(chip->module->antenna);
}

static void boot(void *state, struct module *module)
{
    struct sx126x *chip = state;
    chip->module = module;
    chip->mode = chip->fallback = STANDBY_RC;
    chip->errors = module->hat.layout->has_tcxo ? XOSC_START_ERROR : 0;
    chip->image_band[0] = 0xE1;
    chip->image_band[1] = 0xE9;
    memcpy(&chip->registers[0x0320], "SX1261 V2D 2D02", 16);
    chip->registers[0x0736] = 0x0D;
    chip->registers[0x0740] = 0x14;
    chip->registers[0x0741] = 0x24;
    chip->registers[0x0889] = 0x04;
    chip->registers[0x08AC] = 0x94;
    chip->registers[0x08D8] = 0xC8;
    chip->registers[0x08E7] = 0x18;
}

const struct firmware sx126x_model = {
    .name = "sx126x",
    .state_size = sizeof(struct sx126x),
    .binary = true,
    .boot_s = 0.0035,
    .boot = boot,
    .received = received,
    .sent = sent,
    .tick = tick,
    .sleep = fall_asleep,
    .transfer = transfer,
    .is_busy = is_busy,
    .locked = locked,
    .deafen = deafen,
};
