/* Semtech's SX1276 to SX1279, as in HopeRF's RFM95 to RFM98. Errata are those of its errata note.
 */
#include "base/clock.h"
#include "base/text.h"
#include "codec/cursor.h"
#include "driver/spi/machine.h"

#include <math.h>

enum address {
    REG_FIFO = 0x00,
    REG_OP_MODE = 0x01,
    REG_FRF = 0x06,
    REG_PA_CONFIG = 0x09,
    REG_CURRENT_LIMIT = 0x0B,
    REG_LNA = 0x0C,
    REG_FIFO_POINTER = 0x0D,
    REG_FIFO_TX_BASE = 0x0E,
    REG_FIFO_RX_BASE = 0x0F,
    REG_FIFO_RX_CURRENT = 0x10,
    REG_IRQ_MASK = 0x11,
    REG_IRQ_FLAGS = 0x12,
    REG_RX_LENGTH = 0x13,
    REG_MODEM_STATUS = 0x18,
    REG_PACKET_SNR = 0x19,
    REG_PACKET_RSSI = 0x1A,
    REG_RSSI = 0x1B,
    REG_HOP_CHANNEL = 0x1C,
    REG_MODEM_CONFIG_1 = 0x1D,
    REG_MODEM_CONFIG_2 = 0x1E,
    REG_PREAMBLE = 0x20,
    REG_PAYLOAD_LENGTH = 0x22,
    REG_MAX_PAYLOAD_LENGTH = 0x23,
    REG_HOP_PERIOD = 0x24,
    REG_MODEM_CONFIG_3 = 0x26,
    REG_FREQUENCY_ERROR = 0x28,
    REG_IF_FREQUENCY = 0x2F,
    REG_DETECT_OPTIMIZE = 0x31,
    REG_INVERT_IQ = 0x33,
    REG_HIGH_BANDWIDTH_1 = 0x36,
    REG_DETECTION_THRESHOLD = 0x37,
    REG_SYNC_WORD = 0x39,
    REG_HIGH_BANDWIDTH_2 = 0x3A,
    REG_INVERT_IQ_2 = 0x3B,
    REG_FSK_IMAGE_CALIBRATION = 0x3B,
    REG_DIO_MAPPING = 0x40,
    REG_VERSION = 0x42,
    REG_TCXO = 0x4B,
    REG_PA_DAC = 0x4D,
};

enum mode {
    MODE_FSK_SLEEP = 0x00,
    MODE_FSK_STANDBY = 0x01,
    MODE_SLEEP = 0x80,
    MODE_STANDBY = 0x81,
    MODE_TX = 0x83,
    MODE_RX = 0x85,
    MODE_CAD = 0x87,
    MODE_BITS = 0x87,
};

enum irq {
    IRQ_CAD_DONE = 0x04,
    IRQ_TX_DONE = 0x08,
    IRQ_CRC_ERROR = 0x20,
    IRQ_RX_DONE = 0x40,
};

enum {
    WRITE = 0x80,
    SILICON_VERSION = 0x12,
    DIO0_RX_DONE = 0x00,
    DIO0_TX_DONE = 0x40,
    DIO0_CAD_DONE = 0x80,
    STATUS_RECEIVING = 0x0B, /* signal detected, signal synchronised, header valid */
    HEADER_HAS_CRC = 0x40,
    HIGH_BAND_FROM_HZ = 779000000,
    MAX_CONTINUOUS_DBM = 17,
    CURRENT_LIMIT_140_MA = 0x31,
};

/* The register steps on by itself, so one transfer moves a number of up to three bytes. */
static void write_wide(const struct chip *chip, enum address address, uint32_t value, size_t width)
{
    uint8_t bytes[4] = {(uint8_t)(WRITE | address)};
    struct writer out = writer_of(bytes + 1, width);
    write_number(&out, value, width);
    if (!spi_failure(chip->bus))
        spi_transfer(chip->bus, bytes, 1 + width);
}

static uint32_t read_wide(const struct chip *chip, enum address address, size_t width)
{
    uint8_t bytes[4] = {address};
    spi_transfer(chip->bus, bytes, 1 + width);
    struct reader in = reader_of(bytes + 1, width);
    return read_number(&in, width);
}

static void put(const struct chip *chip, enum address address, uint32_t value)
{
    write_wide(chip, address, value, 1);
}

static uint8_t get(const struct chip *chip, enum address address)
{
    return (uint8_t)read_wide(chip, address, 1);
}

static bool is_high_band(const struct chip *chip)
{
    return chip->rf.frequency_hz >= HIGH_BAND_FROM_HZ;
}

/* The true one: 20.8 kHz is 500 kHz / 24. */
static double bandwidth_hz(const struct chip *chip)
{
    return 500000 / round(500000.0 / chip->rf.bandwidth_hz);
}

static void set_frequency(const struct chip *chip, double offset_hz)
{
    const double steps = ldexp(chip->rf.frequency_hz + offset_hz, 19) / CHIP_CRYSTAL_HZ;
    write_wide(chip, REG_FRF, (uint32_t)lround(steps), 3);
}

static void identify(struct chip *chip)
{
    if (get(chip, REG_VERSION) != SILICON_VERSION)
        spi_fail(chip->bus,
                 "no SX127x answers on %s. Check that the board is seated, and that `board` names "
                 "it: loratnc-spi(7) lists the boards.",
                 spi_settings(chip->bus)->device);
    text_copy(chip->name, sizeof chip->name, "SX127x");
}

/* The modem changes only in sleep, and a board with no reset line may be in either. */
static void wake_as_fsk(struct chip *chip)
{
    identify(chip);
    put(chip, REG_OP_MODE, MODE_FSK_SLEEP);
    put(chip, REG_OP_MODE, MODE_FSK_SLEEP);
    put(chip, REG_TCXO, chip->wiring->tcxo_mv ? 0x19 : 0x09);
    put(chip, REG_OP_MODE, MODE_FSK_STANDBY);
}

/* At power-on it is calibrated for 434 MHz alone, and only the FSK modem can do it again. */
static void calibrate(struct chip *chip)
{
    put(chip, REG_PA_CONFIG, 0);
    set_frequency(chip, 0);
    put(chip, REG_FSK_IMAGE_CALIBRATION, 0x42);
}

static void wake_as_lora(struct chip *chip)
{
    put(chip, REG_OP_MODE, MODE_FSK_SLEEP);
    put(chip, REG_OP_MODE, MODE_SLEEP);
    put(chip, REG_OP_MODE, MODE_STANDBY);
    put(chip, REG_CURRENT_LIMIT, CURRENT_LIMIT_140_MA);
    put(chip, REG_FIFO_TX_BASE, 0);
    put(chip, REG_FIFO_RX_BASE, 0);
    put(chip, REG_IRQ_MASK, 0);
    put(chip, REG_MAX_PAYLOAD_LENGTH, LTNC_LORA_MAX_PAYLOAD);
    put(chip, REG_HOP_PERIOD, 0);
}

/* To any other chip, these bytes would mean something else. */
static void stand_by(struct chip *chip)
{
    if (*chip->name)
        spi_transfer(chip->bus, (uint8_t[]){WRITE | REG_OP_MODE, MODE_STANDBY}, 2);
}

static uint32_t bandwidth_code(uint32_t hz)
{
    static const uint32_t by_code[] = {7800,  10400, 15600,  20800,  31250,
                                       41700, 62500, 125000, 250000, 500000};
    uint32_t code = 0;
    while (code < COUNT_OF(by_code) - 1 && by_code[code] != hz)
        code++;
    return code;
}

/* Every known board has its antenna on PA_BOOST. */
static void set_power(const struct chip *chip)
{
    const bool is_boosted = chip->rf.power_dbm > MAX_CONTINUOUS_DBM;
    put(chip, REG_PA_DAC, is_boosted ? 0x87 : 0x84);
    put(chip, REG_PA_CONFIG, 0xF0U | (uint8_t)(chip->rf.power_dbm - (is_boosted ? 5 : 2)));
}

/* Erratum 2.1 is the sensitivity at 500 kHz, and 2.3 a spurious response at the other widths. */
static void mend_receiver(const struct chip *chip)
{
    const struct ltnc_lora *rf = &chip->rf;
    const bool is_widest = rf->bandwidth_hz == 500000, is_sf6 = rf->spreading_factor == 6;
    put(chip, REG_DETECT_OPTIMIZE, (is_widest ? 0xC0U : 0x40U) | (is_sf6 ? 5U : 3U));
    put(chip, REG_DETECTION_THRESHOLD, is_sf6 ? 0x0C : 0x0A);
    put(chip, REG_HIGH_BANDWIDTH_1, is_widest ? 2 : 3);
    if (is_widest)
        put(chip, REG_HIGH_BANDWIDTH_2, is_high_band(chip) ? 0x64 : 0x7F);
    else if (rf->bandwidth_hz >= 62500)
        write_wide(chip, REG_IF_FREQUENCY, 0x4000, 2);
    else
        write_wide(chip, REG_IF_FREQUENCY, rf->bandwidth_hz == 7800 ? 0x4800 : 0x4400, 2);
}

static void tune(struct chip *chip)
{
    const struct ltnc_lora *rf = &chip->rf;
    chip->is_set_to_send = false;
    set_frequency(chip, 0);
    set_power(chip);
    put(chip, REG_LNA, is_high_band(chip) ? 0x23 : 0x20);
    put(chip, REG_MODEM_CONFIG_1,
        bandwidth_code(rf->bandwidth_hz) << 4 | (rf->coding_rate - 4U) << 1 | rf->implicit_header);
    put(chip, REG_MODEM_CONFIG_2, (uint32_t)rf->spreading_factor << 4 | (rf->crc ? 4U : 0U));
    put(chip, REG_MODEM_CONFIG_3, ltnc_lora_uses_ldro(rf) ? 0x0C : 0x04);
    put(chip, REG_SYNC_WORD, rf->sync_word);
    /* The transmitter's bit has the opposite sense to the data sheet's. */
    put(chip, REG_INVERT_IQ, rf->invert_iq ? 0x66 : 0x27);
    put(chip, REG_INVERT_IQ_2, rf->invert_iq ? 0x19 : 0x1D);
    mend_receiver(chip);
}

static void test_irq(struct chip *chip)
{
    put(chip, REG_IRQ_FLAGS, 0xFF);
    put(chip, REG_DIO_MAPPING, DIO0_CAD_DONE);
    put(chip, REG_OP_MODE, MODE_CAD);
}

/* Erratum 2.3 moves the intermediate frequency of the narrow widths, so the tuning follows it. */
static void start_listening(struct chip *chip)
{
    set_frequency(chip, chip->rf.bandwidth_hz < 62500 ? bandwidth_hz(chip) : 0);
    write_wide(chip, REG_PREAMBLE, (uint32_t)chip->rf.rx_preamble_symbols << 8 | IMPLICIT_LENGTH,
               3);
    put(chip, REG_DIO_MAPPING, DIO0_RX_DONE);
    chip->is_set_to_send = false;
    put(chip, REG_OP_MODE, MODE_RX);
    chip->listening_since_s = clock_now_s();
}

static void set_to_send(struct chip *chip)
{
    set_frequency(chip, 0);
    write_wide(chip, REG_PREAMBLE, chip->rf.tx_preamble_symbols, 2);
    put(chip, REG_DIO_MAPPING, DIO0_TX_DONE);
    chip->is_set_to_send = true;
}

static void start_sending(struct chip *chip, const struct packet *packet, double airtime_s)
{
    uint8_t bytes[SPI_MAX_TRANSFER] = {WRITE | REG_FIFO};
    (void)airtime_s;
    memcpy(bytes + 1, packet->bytes, packet->length);
    if (!chip->is_set_to_send)
        set_to_send(chip);
    put(chip, REG_PAYLOAD_LENGTH, (uint8_t)packet->length);
    put(chip, REG_FIFO_POINTER, 0);
    spi_transfer(chip->bus, bytes, 1 + packet->length);
    put(chip, REG_OP_MODE, MODE_TX);
}

/* After a reset that address is another register, whose bits mean nothing here. */
static unsigned take_events(struct chip *chip)
{
    const uint8_t flags = get(chip, REG_IRQ_FLAGS);
    if (flags == 0 || flags == 0xFF || !(get(chip, REG_OP_MODE) & MODE_SLEEP))
        return 0;
    put(chip, REG_IRQ_FLAGS, flags);
    return (flags & IRQ_TX_DONE ? CHIP_SENT : 0U) | (flags & IRQ_CAD_DONE ? CHIP_TESTED : 0U) |
           ((flags & (IRQ_RX_DONE | IRQ_CRC_ERROR)) == IRQ_RX_DONE ? CHIP_RECEIVED : 0U) |
           (flags & IRQ_RX_DONE ? CHIP_ENDED : 0U);
}

static double rssi_offset_dbm(const struct chip *chip)
{
    return is_high_band(chip) ? -157 : -164;
}

static double frequency_error_hz(const struct chip *chip)
{
    const int32_t raw = (int32_t)(read_wide(chip, REG_FREQUENCY_ERROR, 3) & 0xFFFFF);
    const double steps = raw >= 0x80000 ? raw - 0x100000 : raw;
    return round(ldexp(steps, 24) / CHIP_CRYSTAL_HZ * bandwidth_hz(chip) / 500000);
}

static void read_packet(struct chip *chip, struct packet *packet)
{
    uint8_t bytes[SPI_MAX_TRANSFER] = {REG_FIFO};
    packet->length = chip->rf.implicit_header ? IMPLICIT_LENGTH : get(chip, REG_RX_LENGTH);
    put(chip, REG_FIFO_POINTER, get(chip, REG_FIFO_RX_CURRENT));
    spi_transfer(chip->bus, bytes, 1 + packet->length);
    memcpy(packet->bytes, bytes + 1, packet->length);
}

static bool had_crc(struct chip *chip)
{
    return get(chip, REG_HOP_CHANNEL) & HEADER_HAS_CRC;
}

static void read_signal(struct chip *chip, struct signal_report *signal)
{
    const double level = get(chip, REG_PACKET_RSSI);
    signal->snr_db = (int8_t)get(chip, REG_PACKET_SNR) / 4.0;
    signal->rssi_dbm = round(rssi_offset_dbm(chip) +
                             (signal->snr_db < 0 ? level + signal->snr_db : level * 16 / 15));
    signal->frequency_error_hz = frequency_error_hz(chip);
}

static bool is_receiving(struct chip *chip)
{
    return get(chip, REG_MODEM_STATUS) & STATUS_RECEIVING;
}

static enum next_packet next_packet(struct chip *chip)
{
    const bool has_begun = is_receiving(chip) || get(chip, REG_IRQ_FLAGS) & IRQ_RX_DONE;
    return has_begun ? NEXT_BEGUN : NEXT_NOT_BEGUN;
}

static double rssi_dbm(struct chip *chip)
{
    return rssi_offset_dbm(chip) + get(chip, REG_RSSI);
}

/* It wakes up as an FSK radio. */
static enum chip_health health(struct chip *chip)
{
    const uint8_t mode = get(chip, REG_OP_MODE) & MODE_BITS;
    if (mode == MODE_RX)
        return CHIP_LISTENING;
    identify(chip);
    return mode & MODE_SLEEP ? CHIP_NOT_LISTENING : CHIP_WAS_RESET;
}

static const struct chip_type sx127x = {
    .start_steps = (void (*const[])(struct chip *)){wake_as_fsk, calibrate, wake_as_lora, NULL},
    .max_power_dbm = 20,
    .stand_by = stand_by,
    .tune = tune,
    .test_irq = test_irq,
    .listen = start_listening,
    .send = start_sending,
    .take_events = take_events,
    .read_packet = read_packet,
    .had_crc = had_crc,
    .next_packet = next_packet,
    .read_signal = read_signal,
    .is_receiving = is_receiving,
    .rssi_dbm = rssi_dbm,
    .health = health,
};

static void preset(const void *settings, struct ltnc_lora *rf)
{
    machine_preset(settings, rf);
    if (rf->power_dbm > MAX_CONTINUOUS_DBM)
        rf->power_dbm = MAX_CONTINUOUS_DBM;
}

static bool can_tune(const struct ltnc_lora *rf, struct problem *problem)
{
    const uint32_t mhz = rf->frequency_hz / 1000000;
    if (mhz < 137 || (mhz >= 175 && mhz < 410) || (mhz >= 525 && mhz < 779) ||
        rf->frequency_hz > 1020000000)
        return problem_with_key(problem, "frequency",
                                "it covers 137-175, 410-525 and 779-1020 MHz");
    if (mhz < 175 && rf->bandwidth_hz > 125000)
        return problem_with_key(problem, "bandwidth", "below 175 MHz it has at most 125 kHz");
    if (rf->spreading_factor < (rf->implicit_header ? 6 : 7))
        return problem_with_key(problem, "spreading_factor",
                                "it has SF7 to SF12, and SF6 with implicit_header = true");
    if (rf->power_dbm < 2)
        return problem_with_key(problem, "power", "its power starts at 2 dBm");
    return true;
}

static void advise(const char *radio_name, const struct rf_plan *plan)
{
    if (plan->sends && plan->send.power_dbm > MAX_CONTINUOUS_DBM)
        log_warning("%s: above %d dBm an SX127x is rated to send only 1%% of the time. Set "
                    "duty_cycle = 1; or lower the power.",
                    radio_name, MAX_CONTINUOUS_DBM);
}

static void start(void *state, struct modem *modem, const void *settings)
{
    (void)settings;
    machine_start(state, modem, &sx127x);
}

const struct driver_type sx127x_driver = {
    .name = "sx127x",
    MACHINE_DRIVER,
    .spreading_factors = SF7_TO_SF12,
    .preset = preset,
    .can_tune = can_tune,
    .advise = advise,
    .start = start,
};
