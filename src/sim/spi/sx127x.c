/* An SX1276's LoRa modem, and as much of its FSK modem as it takes to get there. */
#include "codec/cursor.h"
#include "sim/module.h"
#include "sim/spi/ring.h"

#include <math.h>

enum register_address {
    FIFO = 0x00,
    OP_MODE = 0x01,
    FRF = 0x06,
    PA_CONFIG = 0x09,
    FIFO_ADDR_PTR = 0x0D,
    FIFO_TX_BASE = 0x0E,
    FIFO_RX_BASE = 0x0F,
    FIFO_RX_CURRENT = 0x10,
    IRQ_FLAGS_MASK = 0x11,
    IRQ_FLAGS = 0x12,
    RX_NB_BYTES = 0x13,
    MODEM_STAT = 0x18,
    PKT_SNR = 0x19,
    PKT_RSSI = 0x1A,
    RSSI = 0x1B,
    HOP_CHANNEL = 0x1C,
    MODEM_CONFIG_1 = 0x1D,
    MODEM_CONFIG_2 = 0x1E,
    PREAMBLE = 0x20,
    PAYLOAD_LENGTH = 0x22,
    MODEM_CONFIG_3 = 0x26,
    FEI = 0x28,
    IF_FREQ = 0x2F,
    DETECT_OPTIMIZE = 0x31,
    INVERT_IQ = 0x33,
    HIGH_BW_OPTIMIZE_1 = 0x36,
    DETECTION_THRESHOLD = 0x37,
    SYNC_WORD = 0x39,
    HIGH_BW_OPTIMIZE_2 = 0x3A,
    INVERT_IQ_2 = 0x3B,
    DIO_MAPPING_1 = 0x40,
    SILICON_REVISION = 0x42,
    TCXO = 0x4B,
    PA_DAC = 0x4D,
    REGISTER_COUNT = 0x80,
};

enum mode {
    SLEEP,
    STANDBY,
    TX = 3,
    RX_CONTINUOUS = 5,
    RX_SINGLE,
    CAD,
};

enum {
    LONG_RANGE = 0x80,
    CAD_DETECTED = 0x01,
    CAD_DONE = 0x04,
    TX_DONE = 0x08,
    VALID_HEADER = 0x10,
    CRC_ERROR = 0x20,
    RX_DONE = 0x40,
};

struct sx127x {
    struct module *module;
    uint8_t registers[REGISTER_COUNT];
    uint8_t fsk_registers[REGISTER_COUNT]; /* these take the place of 0x0D to 0x3F */
    struct ring ring;
    double rssi_valid_from_s;
};

static void misuse(const struct sx127x *chip, const char *what)
{
    hat_misuse(&chip->module->hat, what);
}

static enum mode mode_of(const struct sx127x *chip)
{
    return chip->registers[OP_MODE] & 7;
}

static bool is_lora(const struct sx127x *chip)
{
    return chip->registers[OP_MODE] & LONG_RANGE;
}

static uint32_t number_at(const struct sx127x *chip, enum register_address address, size_t width)
{
    struct reader in = reader_of(&chip->registers[address], width);
    return read_number(&in, width);
}

static void raise_irq(struct sx127x *chip, unsigned flags)
{
    static const uint8_t on_dio0[] = {RX_DONE, TX_DONE, CAD_DONE, 0};
    uint8_t *registers = chip->registers;
    registers[IRQ_FLAGS] |= (uint8_t)(flags & ~(unsigned)registers[IRQ_FLAGS_MASK]);
    module_set_irq(chip->module, registers[IRQ_FLAGS] & on_dio0[registers[DIO_MAPPING_1] >> 6]);
}

/* ---- The radio ---- */

static double bandwidth_hz(const struct sx127x *chip)
{
    static const double divisors[16] = {64, 48, 32, 24, 16, 12, 8, 4, 2, 1};
    const double divisor = divisors[chip->registers[MODEM_CONFIG_1] >> 4];
    return divisor > 0 ? 500000 / divisor : 0;
}

static struct ltnc_lora rf_of(const struct sx127x *chip)
{
    const uint8_t *registers = chip->registers;
    return (struct ltnc_lora){
        .frequency_hz = (uint32_t)llround(number_at(chip, FRF, 3) * 32e6 / (1 << 19)),
        .bandwidth_hz = ltnc_lora_bandwidth_near((uint32_t)bandwidth_hz(chip)),
        .ldro = registers[MODEM_CONFIG_3] & 8 ? LTNC_LDRO_ON : LTNC_LDRO_OFF,
        .tx_preamble_symbols = (uint16_t)number_at(chip, PREAMBLE, 2),
        .rx_preamble_symbols = (uint16_t)number_at(chip, PREAMBLE, 2),
        .spreading_factor = registers[MODEM_CONFIG_2] >> 4,
        .coding_rate = (uint8_t)(4 + (registers[MODEM_CONFIG_1] >> 1 & 7)),
        .sync_word = registers[SYNC_WORD],
        .power_dbm = (int8_t)((registers[PA_CONFIG] & 15) + ((registers[PA_DAC] & 7) == 7 ? 5 : 2)),
        .crc = registers[MODEM_CONFIG_2] & 4,
        .implicit_header = registers[MODEM_CONFIG_1] & 1,
    };
}

static double rssi_offset_db(const struct sx127x *chip)
{
    return rf_of(chip).frequency_hz > 525000000 ? 157 : 164;
}

static void radiate(struct sx127x *chip)
{
    const uint8_t *registers = chip->registers;
    const struct packet packet =
        ring_packet(&chip->ring, registers[FIFO_TX_BASE], registers[PAYLOAD_LENGTH]);
    struct ltnc_lora rf = rf_of(chip);
    rf.invert_iq = !(registers[INVERT_IQ] & 1);
    if (!(registers[PA_CONFIG] & 0x80))
        misuse(chip, "sends on RFO, which has no antenna");
    hat_check_sending(&chip->module->hat, false, rf.power_dbm);
    module_transmit(chip->module, &rf, &packet);
}

static void check_receiver(const struct sx127x *chip, const struct ltnc_lora *rf)
{
    const uint8_t *registers = chip->registers;
    const bool is_sf6 = rf->spreading_factor == 6, is_widest = rf->bandwidth_hz == 500000;
    if ((registers[DETECT_OPTIMIZE] & 7) != (is_sf6 ? 5 : 3) ||
        registers[DETECTION_THRESHOLD] != (is_sf6 ? 0x0C : 0x0A) ||
        (is_sf6 && !rf->implicit_header))
        misuse(chip, "listens with detection settings that do not suit the spreading factor");
    if (is_widest && (registers[HIGH_BW_OPTIMIZE_1] != 2 ||
                      registers[HIGH_BW_OPTIMIZE_2] != (rf->frequency_hz > 525e6 ? 0x64 : 0x7F)))
        misuse(chip, "leaves out erratum 2.1, on sensitivity at 500 kHz");
    if (!(registers[DETECT_OPTIMIZE] & 0x80) == is_widest)
        misuse(chip, "leaves out erratum 2.3, on spurious reception");
    if (registers[INVERT_IQ_2] != (rf->invert_iq ? 0x19 : 0x1D))
        misuse(chip, "sets only one of the two IQ registers");
}

/* With erratum 2.3's intermediate frequency, a narrow receiver listens one bandwidth lower. */
static void start_listening(struct sx127x *chip)
{
    struct ltnc_lora rf = rf_of(chip);
    rf.invert_iq = chip->registers[INVERT_IQ] & 0x40;
    if (!(chip->registers[DETECT_OPTIMIZE] & 0x80) && chip->registers[IF_FREQ] > 0x40)
        rf.frequency_hz -= (uint32_t)bandwidth_hz(chip);
    check_receiver(chip, &rf);
    chip->ring.next = chip->registers[FIFO_RX_BASE];
    chip->rssi_valid_from_s = schedule_now_s() + schedule_span_s(0.001);
    antenna_listen(chip->module->antenna, &rf);
}

static void start_radio(struct sx127x *chip)
{
    const struct ltnc_lora rf = rf_of(chip);
    if (!is_lora(chip) || rf.spreading_factor < 6 || ltnc_airtime_us(&rf, 0) == 0)
        misuse(chip, "starts the radio with no LoRa settings");
    else if (!(chip->registers[TCXO] & 0x10) == chip->module->hat.layout->has_tcxo)
        misuse(chip, "starts the radio with the wrong kind of oscillator");
    else if (mode_of(chip) == TX)
        module_tick_after(chip->module, 100e-6);
    else if (mode_of(chip) == CAD)
        module_tick_after(chip->module, ldexp(2, rf.spreading_factor) / rf.bandwidth_hz);
    else
        start_listening(chip);
}

/* The modem can be changed only in sleep. */
static void set_mode(struct sx127x *chip, uint8_t value)
{
    const uint8_t before = chip->registers[OP_MODE];
    const uint8_t modem = (mode_of(chip) == SLEEP ? value : before) & LONG_RANGE;
    chip->registers[OP_MODE] = (uint8_t)(modem | (value & ~LONG_RANGE));
    if (chip->registers[OP_MODE] == before)
        return;
    module_stop_radio(chip->module);
    if (mode_of(chip) == SLEEP)
        chip->ring = (struct ring){0};
    else if (mode_of(chip) == TX || mode_of(chip) >= RX_CONTINUOUS)
        start_radio(chip);
}

static void finish(struct sx127x *chip, unsigned flags)
{
    set_mode(chip, (uint8_t)((chip->registers[OP_MODE] & ~7) | STANDBY));
    raise_irq(chip, flags);
}

static void tick(void *state)
{
    struct sx127x *chip = state;
    const struct ltnc_lora rf = rf_of(chip);
    if (mode_of(chip) == TX)
        radiate(chip);
    else
        finish(chip,
               CAD_DONE | (antenna_hears_chirps(chip->module->antenna, &rf) ? CAD_DETECTED : 0));
}

static void sent(void *state)
{
    finish(state, TX_DONE);
}

static void locked(void *state, enum lock lock)
{
    raise_irq(state, lock == LOCK_HEADER ? VALID_HEADER : 0);
}

static uint8_t clamp_byte(double value)
{
    return (uint8_t)lround(fmax(0, fmin(value, 255)));
}

static void measure(struct sx127x *chip, const struct signal_report *signal)
{
    const double level = signal->rssi_dbm + rssi_offset_db(chip);
    const double error =
        signal->frequency_error_hz * 32e6 / (1 << 24) * 500000 / bandwidth_hz(chip);
    struct writer out = writer_of(&chip->registers[FEI], 3);
    write_number(&out, (uint32_t)lround(error) & 0xFFFFF, 3);
    chip->registers[PKT_SNR] = (uint8_t)lround(4 * signal->snr_db);
    chip->registers[PKT_RSSI] =
        clamp_byte(signal->snr_db < 0 ? level - signal->snr_db : level * 15 / 16);
}

static void received(void *state, const struct reception *reception)
{
    struct sx127x *chip = state;
    uint8_t *registers = chip->registers;
    const bool is_whole =
        ring_receive(&chip->ring, chip->module->antenna, reception, registers[PAYLOAD_LENGTH]);
    registers[FIFO_RX_CURRENT] = chip->ring.start;
    registers[RX_NB_BYTES] = chip->ring.length;
    registers[HOP_CHANNEL] = reception->has_crc ? 0x40 : 0;
    measure(chip, &reception->signal);
    antenna_hold(chip->module->antenna, is_whole);
    (mode_of(chip) == RX_SINGLE ? finish : raise_irq)(chip, RX_DONE | (is_whole ? 0 : CRC_ERROR));
}

/* ---- Registers ---- */

static bool is_fsk_register(const struct sx127x *chip, unsigned address)
{
    return !is_lora(chip) && address >= 0x0D && address <= 0x3F;
}

static uint8_t read_register(struct sx127x *chip, unsigned address)
{
    static const uint8_t statuses[] = {
        [LOCK_NONE] = 0x14, [LOCK_PREAMBLE] = 0x07, [LOCK_HEADER] = 0x0F};
    struct antenna *antenna = chip->module->antenna;
    if (is_fsk_register(chip, address))
        return chip->fsk_registers[address];
    if (address == FIFO)
        return chip->ring.bytes[chip->registers[FIFO_ADDR_PTR]++];
    if (address == MODEM_STAT)
        return statuses[antenna_lock(antenna)];
    if (address == RSSI && schedule_now_s() < chip->rssi_valid_from_s)
        return 0;
    if (address == RSSI)
        return clamp_byte(antenna_rssi_dbm(antenna) + rssi_offset_db(chip));
    if (address == FEI)
        antenna_hold(antenna, false);
    return chip->registers[address];
}

static void write_register(struct sx127x *chip, unsigned address, uint8_t value)
{
    const bool sets_modem =
        address == FIFO || address == FRF || address == MODEM_CONFIG_1 || address == MODEM_CONFIG_2;
    if (is_fsk_register(chip, address))
        chip->fsk_registers[address] = value;
    else if (sets_modem && mode_of(chip) > STANDBY)
        misuse(chip, "changes a setting while the radio runs");
    else if (address == FIFO)
        chip->ring.bytes[chip->registers[FIFO_ADDR_PTR]++] = value;
    else if (address == OP_MODE)
        set_mode(chip, value);
    else if (address == IRQ_FLAGS)
        chip->registers[IRQ_FLAGS] &= (uint8_t)~value;
    else if (address != SILICON_REVISION)
        chip->registers[address] = value;
}

static void transfer(void *state, const struct transfer *transfer)
{
    struct sx127x *chip = state;
    uint8_t *bytes = transfer->bytes;
    const bool writes = bytes[0] & 0x80;
    unsigned address = bytes[0] & 0x7F;
    if (writes && module_take_command(chip->module, bytes, transfer->length) != VERDICT_OBEY)
        return;
    ring_catch_up(&chip->ring, chip->module->antenna);
    for (size_t i = 1; i < transfer->length; i++) {
        if (writes)
            write_register(chip, address, bytes[i]);
        else
            bytes[i] = read_register(chip, address);
        address = address == FIFO ? FIFO : (address + 1) % REGISTER_COUNT;
    }
    bytes[0] = 0;
    raise_irq(chip, 0);
}

static void fall_asleep(void *state)
{
    struct sx127x *chip = state;
    set_mode(chip, chip->registers[OP_MODE] & 0xF8);
}

static void boot(void *state, struct module *module)
{
    *(struct sx127x *)state = (struct sx127x){
        module,
        .registers = {[OP_MODE] = 0x09,
                      [FRF] = 0x6C,
                      0x80,
                      0x00,
                      0x4F,
                      0x09,
                      0x2B,
                      0x20,
                      [FIFO_TX_BASE] = 0x80,
                      [MODEM_CONFIG_1] = 0x72,
                      0x70,
                      0x64,
                      0x00,
                      0x08,
                      0x01,
                      0xFF,
                      [MODEM_CONFIG_3] = 0x04,
                      [DETECT_OPTIMIZE] = 0xC3,
                      [INVERT_IQ] = 0x27,
                      [HIGH_BW_OPTIMIZE_1] = 0x03,
                      0x0A,
                      [SYNC_WORD] = 0x12,
                      0x52,
                      0x1D,
                      [SILICON_REVISION] = 0x12,
                      [TCXO] = 0x09,
                      [PA_DAC] = 0x84},
        .fsk_registers = {[0x0D] = 0x0E, 0x02, 0x0A, 0xFF, [0x12] = 0x15, 0x0B, [0x3B] = 0x82},
    };
}

const struct firmware sx127x_model = {
    .name = "sx127x",
    .state_size = sizeof(struct sx127x),
    .binary = true,
    .boot_s = 0.005,
    .boot = boot,
    .received = received,
    .sent = sent,
    .tick = tick,
    .sleep = fall_asleep,
    .transfer = transfer,
    .locked = locked,
};
