/* Semtech's SX1262 and SX1268. Sections are those of the SX1261/2 data sheet. */
#include "base/clock.h"
#include "base/text.h"
#include "codec/cursor.h"
#include "driver/spi/machine.h"

#include <math.h>
#include <time.h>

enum opcode {
    CLEAR_IRQ_STATUS = 0x02,
    CLEAR_DEVICE_ERRORS = 0x07,
    SET_DIO_IRQ_PARAMS = 0x08,
    WRITE_REGISTER = 0x0D,
    WRITE_BUFFER = 0x0E,
    GET_PACKET_TYPE = 0x11,
    GET_IRQ_STATUS = 0x12,
    GET_RX_BUFFER_STATUS = 0x13,
    GET_PACKET_STATUS = 0x14,
    GET_RSSI_INST = 0x15,
    GET_DEVICE_ERRORS = 0x17,
    READ_REGISTER = 0x1D,
    READ_BUFFER = 0x1E,
    SET_STANDBY = 0x80,
    SET_RX = 0x82,
    SET_TX = 0x83,
    SET_SLEEP = 0x84,
    SET_RF_FREQUENCY = 0x86,
    SET_CAD_PARAMS = 0x88,
    CALIBRATE = 0x89,
    SET_PACKET_TYPE = 0x8A,
    SET_MODULATION_PARAMS = 0x8B,
    SET_PACKET_PARAMS = 0x8C,
    SET_TX_PARAMS = 0x8E,
    SET_BUFFER_BASE_ADDRESS = 0x8F,
    SET_FALLBACK_MODE = 0x93,
    SET_PA_CONFIG = 0x95,
    SET_DIO3_AS_TCXO = 0x97,
    CALIBRATE_IMAGE = 0x98,
    SET_DIO2_AS_RF_SWITCH = 0x9D,
    SET_CAD = 0xC5,
};

enum address {
    REG_VERSION = 0x0320,
    REG_IQ_POLARITY = 0x0736,
    REG_SYNC_WORD = 0x0740,
    REG_RECEIVED_HEADER = 0x076B,
    REG_TX_MODULATION = 0x0889,
    REG_RX_GAIN = 0x08AC,
    REG_RX_PATCH = 0x08B5,
    REG_TX_CLAMP = 0x08D8,
    REG_CURRENT_LIMIT = 0x08E7,
};

enum irq {
    IRQ_TX_DONE = 0x001,
    IRQ_RX_DONE = 0x002,
    IRQ_PREAMBLE = 0x004,
    IRQ_HEADER = 0x010,
    IRQ_HEADER_ERROR = 0x020,
    IRQ_CRC_ERROR = 0x040,
    IRQ_CAD_DONE = 0x080,
    /* Noise sets the preamble flag all day, so that one is only looked at. */
    IRQS_ON_DIO1 = IRQ_TX_DONE | IRQ_RX_DONE | IRQ_HEADER | IRQ_HEADER_ERROR | IRQ_CAD_DONE,
    IRQS_ENABLED = IRQS_ON_DIO1 | IRQ_PREAMBLE | IRQ_CRC_ERROR,
};

enum {
    STANDBY_RC = 0,
    STANDBY_XOSC = 1,
    FALLBACK_STANDBY_XOSC = 0x30,
    PACKET_TYPE_LORA = 1,
    STATUS_MODE_RX = 5,
    ERROR_XOSC_START = 0x20,
    TICKS_PER_S = 64000,
    TCXO_START_TICKS = TICKS_PER_S / 200,
    RX_CONTINUOUS = 0xFFFFFF,
    FEWEST_HEADER_SYMBOLS = 16, /* from the start of a packet to the end of its header */
    LONG_PREAMBLE_SYMBOLS = 32, /* MeshCore's, the longest in common use */
    SLEEP_WARM = 0x04,
    HEADER_HAS_CRC = 0x10,
    RAMP_40_US = 2,
    RX_GAIN_BOOSTED = 0x96,
    CURRENT_LIMIT_140_MA = 0x38,
};

#define U16(value) (uint8_t)((value) >> 8 & 0xFF), (uint8_t)((value)&0xFF)
#define U24(value) (uint8_t)((value) >> 16 & 0xFF), U16(value)
#define COMMAND(chip, ...) command(chip, (uint8_t[]){__VA_ARGS__}, sizeof((uint8_t[]){__VA_ARGS__}))

/*
 * With the oscillator running, BUSY lasts from a microsecond to a third of a millisecond, which is
 * less than the loop could time. Longer work is done in start steps.
 */
static bool becomes_ready(const struct chip *chip)
{
    static const double longest_busy_s = 0.01;
    const double deadline_s = clock_now_s() + longest_busy_s;
    for (bool is_late = false; !is_late && !spi_failure(chip->bus);) {
        is_late = clock_now_s() > deadline_s;
        if (!spi_pin_is_high(chip->bus, PIN_BUSY))
            return true;
        nanosleep(&(struct timespec){.tv_nsec = 20000}, NULL);
    }
    spi_fail(chip->bus,
             "the chip stays busy (GPIO %d). Check `board` or busy_pin, and the power supply.",
             chip->wiring->pins[PIN_BUSY]);
    return false;
}

static void command(const struct chip *chip, uint8_t *bytes, size_t length)
{
    if (becomes_ready(chip))
        spi_transfer(chip->bus, bytes, length);
    else
        memset(bytes, 0, length);
}

/* The status byte, then `width` bytes of the answer, as one number. */
static uint32_t query(const struct chip *chip, enum opcode opcode, size_t width)
{
    uint8_t bytes[5] = {opcode};
    command(chip, bytes, 2 + width);
    struct reader in = reader_of(bytes + 1, 1 + width);
    return read_number(&in, 1 + width);
}

static uint8_t read_register(const struct chip *chip, enum address address)
{
    uint8_t bytes[5] = {READ_REGISTER, U16(address)};
    command(chip, bytes, sizeof bytes);
    return bytes[4];
}

static void change_register(const struct chip *chip, enum address address, uint8_t bits, bool set)
{
    const uint8_t value = read_register(chip, address);
    COMMAND(chip, WRITE_REGISTER, U16(address), (uint8_t)(set ? value | bits : value & ~bits));
}

/* An SX1262 calls itself SX1261. */
static void identify(struct chip *chip)
{
    uint8_t bytes[4 + 6] = {READ_REGISTER, U16(REG_VERSION)};
    command(chip, bytes, sizeof bytes);
    if (memcmp(bytes + 4, "SX126", 5) != 0)
        spi_fail(chip->bus,
                 "no SX126x answers on %s. Check that the board is seated, and that `board` names "
                 "it: loratnc-spi(7) lists the boards.",
                 spi_settings(chip->bus)->device);
    text_copy(chip->name, sizeof chip->name, bytes[9] == '8' ? "SX1268" : "SX1262");
}

/* With a TCXO, the calibration at power-on has failed for want of a clock (13.3.6). */
static void calibrate(struct chip *chip)
{
    static const uint16_t tcxo_mv[] = {1600, 1700, 1800, 2200, 2400, 2700, 3000, 3300};
    identify(chip);
    COMMAND(chip, SET_STANDBY, STANDBY_RC);
    for (size_t code = 0; code < COUNT_OF(tcxo_mv); code++)
        if (tcxo_mv[code] == chip->wiring->tcxo_mv)
            COMMAND(chip, SET_DIO3_AS_TCXO, (uint8_t)code, U24(TCXO_START_TICKS));
    COMMAND(chip, CLEAR_DEVICE_ERRORS, 0, 0);
    COMMAND(chip, CALIBRATE, 0x7F);
}

/* The regulator stays linear, since not every board has the other's inductor. */
static void configure(struct chip *chip)
{
    const uint8_t band = (uint8_t)(chip->rf.frequency_hz / 4000000);
    COMMAND(chip, SET_PACKET_TYPE, PACKET_TYPE_LORA);
    COMMAND(chip, SET_DIO2_AS_RF_SWITCH, chip->wiring->dio2_switch);
    COMMAND(chip, SET_FALLBACK_MODE, FALLBACK_STANDBY_XOSC);
    COMMAND(chip, SET_BUFFER_BASE_ADDRESS, 0, 0);
    COMMAND(chip, SET_DIO_IRQ_PARAMS, U16(IRQS_ENABLED), U16(IRQS_ON_DIO1), 0, 0, 0, 0);
    COMMAND(chip, SET_PA_CONFIG, 4, 7, 0, 1);
    COMMAND(chip, WRITE_REGISTER, U16(REG_CURRENT_LIMIT), CURRENT_LIMIT_140_MA);
    change_register(chip, REG_TX_CLAMP, 0x1E, true); /* 15.2: or a poor antenna costs 5 dB */
    COMMAND(chip, CALIBRATE_IMAGE, (uint8_t)(band - 1), (uint8_t)(band + 2));
}

static void start_oscillator(struct chip *chip)
{
    COMMAND(chip, SET_STANDBY, STANDBY_XOSC);
}

static void check_oscillator(struct chip *chip)
{
    if (query(chip, GET_DEVICE_ERRORS, 2) & ERROR_XOSC_START)
        spi_fail(chip->bus, "the chip's oscillator does not start. Check `board`, or %s.",
                 chip->wiring->tcxo_mv ? "set tcxo_voltage = \"none\" if it has a plain crystal"
                                       : "set tcxo_voltage = 1.8 if it has a TCXO");
    COMMAND(chip, WRITE_REGISTER, U16(REG_RX_GAIN), RX_GAIN_BOOSTED);
    /* Undocumented. Meshtastic sets it for sensitivity, and finds that calibration clears it. */
    change_register(chip, REG_RX_PATCH, 0x01, true);
}

/* Only this cuts the analogue part's power, and so frees a gain control that has stuck. */
static void fall_asleep(struct chip *chip)
{
    COMMAND(chip, SET_SLEEP, SLEEP_WARM);
}

/* Before it has started, and after a failure, BUSY is no reason to leave it as it is. */
static void stand_by(struct chip *chip)
{
    if (!*chip->name || !becomes_ready(chip))
        spi_transfer(chip->bus, (uint8_t[]){SET_STANDBY, STANDBY_RC}, 2);
    else
        spi_transfer(chip->bus, (uint8_t[]){SET_STANDBY, STANDBY_XOSC}, 2);
}

static uint8_t bandwidth_code(uint32_t bandwidth_hz)
{
    static const uint32_t by_code[] = {7800,   15600, 31250, 62500, 125000, 250000,
                                       500000, 0,     10400, 20800, 41700};
    uint8_t code = 0;
    while (code < COUNT_OF(by_code) - 1 && by_code[code] != bandwidth_hz)
        code++;
    return code;
}

static void tune(struct chip *chip)
{
    const struct ltnc_lora *rf = &chip->rf;
    const uint32_t steps = (uint32_t)llround(ldexp(rf->frequency_hz, 25) / CHIP_CRYSTAL_HZ);
    COMMAND(chip, SET_RF_FREQUENCY, U16(steps >> 16), U16(steps));
    COMMAND(chip, SET_MODULATION_PARAMS, rf->spreading_factor, bandwidth_code(rf->bandwidth_hz),
            (uint8_t)(rf->coding_rate - 4), ltnc_lora_uses_ldro(rf));
    change_register(chip, REG_TX_MODULATION, 0x04, rf->bandwidth_hz != 500000); /* 15.1 */
    COMMAND(chip, SET_TX_PARAMS, (uint8_t)rf->power_dbm, RAMP_40_US);
    COMMAND(chip, WRITE_REGISTER, U16(REG_SYNC_WORD), (uint8_t)((rf->sync_word & 0xF0) | 4),
            (uint8_t)(rf->sync_word << 4 | 4));
}

static void set_packet_params(struct chip *chip, uint16_t preamble_symbols, size_t length)
{
    const struct ltnc_lora *rf = &chip->rf;
    uint8_t bytes[sizeof chip->packet_params] = {
        SET_PACKET_PARAMS, U16(preamble_symbols), rf->implicit_header, (uint8_t)length,
        rf->crc,           rf->invert_iq};
    if (memcmp(bytes, chip->packet_params, sizeof bytes) == 0)
        return;
    memcpy(chip->packet_params, bytes, sizeof bytes);
    command(chip, bytes, sizeof bytes);
    change_register(chip, REG_IQ_POLARITY, 0x04, !rf->invert_iq); /* 15.4 */
}

/* Looks for a preamble during two symbols. */
static void test_irq(struct chip *chip)
{
    COMMAND(chip, CLEAR_IRQ_STATUS, 0xFF, 0xFF);
    COMMAND(chip, SET_CAD_PARAMS, 1, 22, 10, 0, U24(0));
    COMMAND(chip, SET_CAD);
}

static void expect_nothing(struct chip *chip)
{
    chip->has_header = false;
    chip->receiving_until_s = chip->preamble_is_false_at_s = 0;
}

/* Reception never times out, so erratum 15.3 does not arise. */
static void start_listening(struct chip *chip)
{
    set_packet_params(chip, chip->rf.rx_preamble_symbols, IMPLICIT_LENGTH);
    COMMAND(chip, SET_RX, U24(RX_CONTINUOUS));
    chip->listening_since_s = clock_now_s();
    expect_nothing(chip);
}

/* The chip's own timer ends a transmission that goes on, even if the host has died. */
static void start_sending(struct chip *chip, const struct packet *packet, double airtime_s)
{
    const double ticks = (1.1 * airtime_s + 0.02) * TICKS_PER_S;
    const uint32_t timeout = ticks < RX_CONTINUOUS ? (uint32_t)ticks : 0;
    uint8_t bytes[SPI_MAX_TRANSFER] = {WRITE_BUFFER, 0};
    memcpy(bytes + 2, packet->bytes, packet->length);
    set_packet_params(chip, chip->rf.tx_preamble_symbols, packet->length);
    command(chip, bytes, 2 + packet->length);
    COMMAND(chip, SET_TX, U24(timeout));
}

static double symbol_s(const struct chip *chip)
{
    return ldexp(1, chip->rf.spreading_factor) / chip->rf.bandwidth_hz;
}

/* The flags latch and nothing marks a preamble that came to nothing, so each has a deadline. */
static void expect_packet(struct chip *chip, bool has_header)
{
    struct ltnc_lora heard = chip->rf;
    heard.tx_preamble_symbols = heard.rx_preamble_symbols;
    heard.coding_rate = has_header ? 8 : heard.coding_rate;
    const size_t length = has_header || heard.implicit_header ? LTNC_LORA_MAX_PAYLOAD : 0;
    chip->has_header = has_header;
    chip->receiving_until_s = clock_now_s() + (double)ltnc_airtime_us(&heard, length) / 1e6;
    chip->preamble_is_false_at_s =
        has_header ? 0 : chip->receiving_until_s + LONG_PREAMBLE_SYMBOLS * symbol_s(chip);
}

static bool had_time_for_header(const struct chip *chip)
{
    return clock_now_s() - chip->news_since_s > FEWEST_HEADER_SYMBOLS * symbol_s(chip);
}

static void follow_reception(struct chip *chip, uint16_t flags, bool has_ended)
{
    chip->start_is_ambiguous = !chip->has_header && flags & (IRQ_PREAMBLE | IRQ_HEADER);
    if (flags & IRQ_HEADER && (!has_ended || (chip->has_header && had_time_for_header(chip)))) {
        expect_packet(chip, true);
    } else if (has_ended) {
        expect_nothing(chip);
    } else if (flags & IRQ_PREAMBLE && !chip->has_header) {
        expect_packet(chip, false);
    }
}

static unsigned take_events(struct chip *chip)
{
    const uint16_t flags = (uint16_t)query(chip, GET_IRQ_STATUS, 2);
    const bool has_ended = flags & (IRQ_RX_DONE | IRQ_HEADER_ERROR);
    if (flags == 0)
        return 0;
    COMMAND(chip, CLEAR_IRQ_STATUS, U16(flags));
    follow_reception(chip, flags, has_ended);
    const bool is_whole = (flags & (IRQ_RX_DONE | IRQ_CRC_ERROR)) == IRQ_RX_DONE &&
                          (flags & (IRQ_HEADER | IRQ_HEADER_ERROR)) != IRQ_HEADER_ERROR;
    return (flags & IRQ_TX_DONE ? CHIP_SENT : 0U) | (is_whole ? CHIP_RECEIVED : 0U) |
           (flags & IRQ_CAD_DONE ? CHIP_TESTED : 0U) | (has_ended ? CHIP_ENDED : 0U) |
           (flags & IRQ_HEADER ? CHIP_HEADER : 0U);
}

static void read_packet(struct chip *chip, struct packet *packet)
{
    const uint32_t place = query(chip, GET_RX_BUFFER_STATUS, 2);
    uint8_t bytes[SPI_MAX_TRANSFER] = {READ_BUFFER, (uint8_t)place};
    packet->length = chip->rf.implicit_header ? IMPLICIT_LENGTH : (uint8_t)(place >> 8);
    command(chip, bytes, 3 + packet->length);
    memcpy(packet->bytes, bytes + 3, packet->length);
}

static bool had_crc(struct chip *chip)
{
    return read_register(chip, REG_RECEIVED_HEADER) & HEADER_HAS_CRC;
}

static enum next_packet next_packet(struct chip *chip)
{
    const uint32_t signs = IRQ_RX_DONE | (chip->rf.implicit_header ? IRQ_PREAMBLE : IRQ_HEADER);
    if (chip->has_header || query(chip, GET_IRQ_STATUS, 2) & signs)
        return NEXT_BEGUN;
    return chip->start_is_ambiguous ? NEXT_UNKNOWN : NEXT_NOT_BEGUN;
}

static void read_signal(struct chip *chip, struct signal_report *signal)
{
    const uint32_t status = query(chip, GET_PACKET_STATUS, 3);
    signal->rssi_dbm = (uint8_t)(status >> 16) / -2.0;
    signal->snr_db = (int8_t)(status >> 8) / 4.0;
}

/* The RSSI stays at that of a false preamble until reception is started again. */
static bool is_receiving(struct chip *chip)
{
    const uint16_t flags = (uint16_t)query(chip, GET_IRQ_STATUS, 2);
    if (flags & IRQ_PREAMBLE) {
        COMMAND(chip, CLEAR_IRQ_STATUS, U16(IRQ_PREAMBLE));
        expect_packet(chip, false);
    } else if (flags == 0 && chip->preamble_is_false_at_s > 0 &&
               clock_now_s() > chip->preamble_is_false_at_s) {
        stand_by(chip);
        start_listening(chip);
    }
    return flags & IRQ_HEADER || clock_now_s() < chip->receiving_until_s;
}

static double rssi_dbm(struct chip *chip)
{
    return (uint8_t)query(chip, GET_RSSI_INST, 1) / -2.0;
}

/* It wakes up as an FSK radio. */
static enum chip_health health(struct chip *chip)
{
    const uint32_t answer = query(chip, GET_PACKET_TYPE, 1);
    if ((uint8_t)answer == PACKET_TYPE_LORA)
        return (answer >> 12 & 7) == STATUS_MODE_RX ? CHIP_LISTENING : CHIP_NOT_LISTENING;
    identify(chip);
    return CHIP_WAS_RESET;
}

static const struct chip_type sx126x = {
    .start_steps = (void (*const[])(struct chip *)){calibrate, configure, start_oscillator,
                                                    check_oscillator, NULL},
    .max_power_dbm = 22,
    .sleep = fall_asleep,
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

static bool can_tune(const struct ltnc_lora *rf, struct problem *problem)
{
    if (rf->frequency_hz < 150000000 || rf->frequency_hz > 960000000)
        return problem_with_key(problem, "frequency", "it covers 150-960 MHz");
    if (rf->power_dbm < -9)
        return problem_with_key(problem, "power", "its power starts at -9 dBm");
    return true;
}

static void advise(const char *radio_name, const struct rf_plan *plan)
{
    if (plan->listen.spreading_factor == 6 && plan->listen.implicit_header)
        log_warning("%s: an SX126x does not understand the SF6 of an SX127x, which most balloons "
                    "carry. For those, use a board with an SX127x.",
                    radio_name);
}

static void start(void *state, struct modem *modem, const void *settings)
{
    (void)settings;
    machine_start(state, modem, &sx126x);
}

const struct driver_type sx126x_driver = {
    .name = "sx126x",
    MACHINE_DRIVER,
    .spreading_factors = SF5_TO_SF12,
    .preset = machine_preset,
    .can_tune = can_tune,
    .advise = advise,
    .start = start,
};
