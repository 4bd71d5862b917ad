#include "driver/spi/machine.h"

#include "base/clock.h"

#include <loratnc/hab.h>
#include <math.h>
#include <string.h>

enum {
    NOT_SET = -1,
    CALIBRATION_SPAN_HZ = 4000000, /* either side */
    RECALIBRATE_AFTER_S = 60,
    RECALIBRATE_AT_LATEST_S = 300,
    QUIET_S = 1,
};

static const double step_pause_s = 0.012;
static const double busy_poll_s = 0.001;
static const double rssi_settles_s = 0.002;
static const double longest_step_s = 0.5;
static const double late_irq_s = 0.05;

const struct key machine_keys[] = {
    {"mode", KEY_INTEGER, KEY_FIELD(struct machine_settings, balloon_mode),
     .max = LTNC_HAB_MODES - 1, .fallback = NOT_SET},
    {0},
};

void machine_preset(const void *settings, struct ltnc_lora *rf)
{
    const int mode = ((const struct machine_settings *)settings)->balloon_mode;
    if (mode != NOT_SET)
        ltnc_hab_apply((struct ltnc_hab_command){LTNC_HAB_MODE, (uint32_t)mode}, rf);
}

static double bus_time_s(size_t bytes)
{
    return (double)bytes * 8 / SPI_SPEED_HZ;
}

void machine_time(struct packet_timing *packet, uint32_t baud)
{
    static const double reaction_s = 0.002;
    (void)baud;
    packet->lead_s = bus_time_s(6 + packet->length);
    packet->report_s = bus_time_s(20 + packet->length);
    packet->deaf_s = reaction_s;
    packet->cycle_s = packet->lead_s + packet->airtime_s + reaction_s;
    packet->retune_s = reaction_s;
}

static double airtime_s(const struct ltnc_lora *rf, size_t length)
{
    return (double)ltnc_airtime_us(rf, length) / 1e6;
}

static void enter(struct machine *self, enum machine_state state)
{
    self->state = state;
    self->state_since_s = clock_now_s();
}

/* Hands a failure of the bus or the chip to the modem. */
static bool is_well(const struct machine *self)
{
    const char *failure = spi_failure(self->chip.bus);
    if (failure)
        modem_fail(self->modem, "%s", failure);
    return !failure;
}

/* ---- The antenna ---- */

/* One side is off before the other goes on. */
static void set_switch(const struct machine *self, bool sends, bool listens)
{
    struct spi_bus *bus = self->chip.bus;
    spi_set_pin(bus, sends ? PIN_RX_ENABLE : PIN_TX_ENABLE, false);
    spi_set_pin(bus, sends ? PIN_TX_ENABLE : PIN_RX_ENABLE, sends || listens);
}

static int8_t max_power_dbm(const struct machine *self)
{
    const int8_t board = self->chip.wiring->max_power_dbm, chip = self->type->max_power_dbm;
    return (int8_t)(board < chip ? board : chip);
}

static struct ltnc_lora within_limits(const struct machine *self, struct ltnc_lora rf)
{
    if (rf.power_dbm > max_power_dbm(self))
        rf.power_dbm = max_power_dbm(self);
    return rf;
}

static bool is_tuned_to(const struct machine *self, const struct ltnc_lora *rf)
{
    const struct ltnc_lora limited = within_limits(self, *rf);
    return self->is_tuned && ltnc_lora_equal(&limited, &self->chip.rf);
}

/* Leaves the chip in standby. */
static void tune(struct machine *self, const struct ltnc_lora *rf)
{
    struct chip *chip = &self->chip;
    if (self->receiver_is_on) {
        self->type->stand_by(chip);
        if (self->type->take_events(chip) & CHIP_RECEIVED)
            modem_damaged(self->modem);
        self->receiver_is_on = false;
    }
    if (is_tuned_to(self, rf))
        return;
    if (rf->frequency_hz != chip->rf.frequency_hz)
        self->energy = (struct energy_detector){0};
    chip->rf = within_limits(self, *rf);
    self->type->tune(chip);
    self->is_tuned = true;
}

/* ---- Calibration ---- */

static double pause_s(const struct machine *self)
{
    return self->is_recalibrating ? busy_poll_s : step_pause_s;
}

static void start_afresh(struct machine *self, enum machine_state state)
{
    self->chip = (struct chip){.bus = self->chip.bus, .wiring = self->chip.wiring};
    self->is_tuned = self->receiver_is_on = false;
    self->is_recalibrating = state == MACHINE_SLEEPING;
    self->start_step = 0;
    self->calibrated_at_s = clock_now_s();
    enter(self, state);
    modem_await(self->modem, pause_s(self));
}

static void reset_chip(struct machine *self)
{
    set_switch(self, false, false);
    spi_set_pin(self->chip.bus, PIN_RESET, false);
    self->energy = (struct energy_detector){0};
    start_afresh(self, MACHINE_RESETTING);
}

static void recalibrate(struct machine *self)
{
    tune(self, &self->chip.rf);
    self->type->sleep(&self->chip);
    start_afresh(self, MACHINE_SLEEPING);
}

/* No register shows that a receiver has gone deaf. An answer may be due, so it waits for a lull. */
static double recalibration_due_s(const struct machine *self)
{
    if (!self->type->sleep)
        return INFINITY;
    return fmin(fmax(self->calibrated_at_s + RECALIBRATE_AFTER_S, self->quiet_since_s + QUIET_S),
                self->calibrated_at_s + RECALIBRATE_AT_LATEST_S);
}

/* ---- Orders ---- */

static void send_packet(struct machine *self, const struct modem_orders *orders)
{
    struct packet packet = orders->packet;
    if (orders->send_rf.implicit_header) {
        memset(packet.bytes + packet.length, 0, IMPLICIT_LENGTH - packet.length);
        packet.length = IMPLICIT_LENGTH;
    }
    const double on_air_s = airtime_s(&orders->send_rf, packet.length);
    tune(self, &orders->send_rf);
    if (!is_well(self))
        return;
    modem_sending(self->modem);
    enter(self, MACHINE_SENDING);
    energy_restart(&self->energy);
    set_switch(self, true, false);
    self->type->send(&self->chip, &packet, on_air_s);
    if (is_well(self))
        modem_await(self->modem, 1.01 * on_air_s + late_irq_s);
}

/* These need a quiet channel, and are tried again and again until they find one. */
static void await_chores(struct machine *self)
{
    const bool wants_noise = self->noise_is_due || !self->energy.has_floor;
    const double wait_s =
        fmax(step_pause_s, wants_noise ? 0 : recalibration_due_s(self) - clock_now_s());
    if (self->receiver_is_on && wait_s < spi_settings(self->chip.bus)->probe_interval_s)
        modem_await(self->modem, wait_s);
    else
        modem_idle(self->modem);
}

static void rest(struct machine *self, const struct modem_orders *orders)
{
    if (self->receiver_is_on != orders->listens || !is_tuned_to(self, &orders->listen_rf)) {
        tune(self, &orders->listen_rf);
        if (orders->listens) {
            set_switch(self, false, true);
            self->type->listen(&self->chip);
        }
        self->receiver_is_on = orders->listens;
    }
    if (!orders->listens)
        set_switch(self, false, false);
    if (!is_well(self))
        return;
    enter(self, orders->listens ? MACHINE_LISTENING : MACHINE_STANDING_BY);
    await_chores(self);
    modem_ready(self->modem, self->chip.name);
    if (self->state == MACHINE_LISTENING || self->state == MACHINE_STANDING_BY)
        modem_tuned(self->modem);
}

/* The receiver's image rejection holds only near the frequency that it was calibrated for. */
static void follow_orders(struct machine *self)
{
    const struct modem_orders *orders = modem_orders(self->modem);
    if (orders->has_packet)
        send_packet(self, orders);
    else if (fabs((double)orders->listen_rf.frequency_hz - self->calibrated_hz) >
             CALIBRATION_SPAN_HZ)
        reset_chip(self);
    else
        rest(self, orders);
}

/* ---- Starting ---- */

static void test_irq(struct machine *self)
{
    const struct ltnc_lora quick = ltnc_lora_usual(self->calibrated_hz, 7, 125000);
    tune(self, &quick);
    self->type->test_irq(&self->chip);
    enter(self, MACHINE_TESTING_IRQ);
    modem_await(self->modem, longest_step_s);
}

static void take_start_step(struct machine *self)
{
    void (*const step)(struct chip * chip) = self->type->start_steps[self->start_step];
    const bool is_overdue = clock_now_s() - self->state_since_s > longest_step_s;
    modem_await(self->modem, pause_s(self));
    if (spi_pin_is_high(self->chip.bus, PIN_BUSY) && !is_overdue)
        return;
    if (step) {
        step(&self->chip);
        self->start_step++;
        enter(self, MACHINE_STARTING);
    } else if (self->is_recalibrating) {
        self->is_recalibrating = false;
        follow_orders(self);
    } else {
        test_irq(self);
    }
}

static void wake(struct machine *self)
{
    self->chip.rf = modem_orders(self->modem)->listen_rf;
    self->calibrated_hz = self->chip.rf.frequency_hz;
    spi_set_pin(self->chip.bus, PIN_RESET, true);
    /* With no reset line, it may be asleep or sending. */
    if (self->is_recalibrating || self->chip.wiring->pins[PIN_RESET] == NO_PIN)
        self->type->stand_by(&self->chip);
    enter(self, MACHINE_STARTING);
    modem_await(self->modem, pause_s(self));
}

/* Only a line that follows the chip both ways is the chip's. */
static void judge_irq_test(struct machine *self)
{
    struct spi_bus *bus = self->chip.bus;
    const bool rose = spi_pin_is_high(bus, PIN_IRQ);
    if (!(self->type->take_events(&self->chip) & CHIP_TESTED))
        spi_fail(bus, "the chip answers, but its radio does not start. Check `board` and "
                      "tcxo_voltage, and the power supply.");
    else if (!rose || spi_pin_is_high(bus, PIN_IRQ))
        spi_fail(bus,
                 "the chip answers, but its interrupt does not arrive on GPIO %d. Check `board`, "
                 "or irq_pin.",
                 self->chip.wiring->pins[PIN_IRQ]);
    self->type->stand_by(&self->chip);
    enter(self, MACHINE_STANDING_BY);
    modem_await(self->modem, step_pause_s);
}

void machine_start(struct machine *self, struct modem *modem, const struct chip_type *type)
{
    struct spi_bus *bus = modem_spi_bus(modem);
    *self = (struct machine){modem, type, .chip = {bus, &spi_settings(bus)->wiring}};
    modem_limit_power(modem, max_power_dbm(self));
    reset_chip(self);
}

/* The transport then holds the chip in reset, where the board has a line for that. */
void machine_stop(void *state)
{
    struct machine *self = state;
    if (self->state != MACHINE_RESETTING && self->state != MACHINE_SLEEPING)
        self->type->stand_by(&self->chip);
}

/* ---- Events ---- */

/* The chip's 256 bytes are a ring, and a host that comes late may find the next packet in it. */
static enum next_packet read_packet(struct machine *self)
{
    struct chip *chip = &self->chip;
    self->type->read_packet(chip, &self->packet);
    self->lacks_crc = chip->rf.crc && !chip->rf.implicit_header && !self->type->had_crc(chip);
    const bool is_late =
        clock_now_s() - chip->news_since_s > airtime_s(&chip->rf, 256 - self->packet.length);
    const enum next_packet next = is_late ? self->type->next_packet(chip) : NEXT_NOT_BEGUN;
    self->signal = signal_unmeasured;
    self->type->read_signal(chip, &self->signal);
    return next;
}

static void report_packet(struct machine *self, bool is_intact)
{
    enter(self, MACHINE_REPORTING);
    if (self->packet.length == 0 || spi_failure(self->chip.bus))
        return;
    if (!is_intact)
        modem_damaged(self->modem);
    else if (self->lacks_crc)
        modem_received_no_crc(self->modem);
    else
        modem_received(self->modem, &self->packet, &self->signal);
}

static void take_packet(struct machine *self)
{
    struct ltnc_lora slowest = self->chip.rf;
    const enum next_packet next = read_packet(self);
    if (next != NEXT_UNKNOWN) {
        report_packet(self, next == NEXT_NOT_BEGUN);
        return;
    }
    if (!slowest.implicit_header)
        slowest.coding_rate = 8;
    enter(self, MACHINE_CONFIRMING);
    modem_await(self->modem, airtime_s(&slowest, LTNC_LORA_MAX_PAYLOAD));
}

static void warn_of_lost_irq(struct machine *self)
{
    log_limited(&self->irq_log, LEVEL_WARNING,
                "%s: an interrupt from the chip was lost. If that happens often, check how the "
                "board is seated.",
                modem_name(self->modem));
}

static void finish_sending(struct machine *self, double edge_s)
{
    if (edge_s < self->state_since_s && spi_last_edge_s(self->chip.bus) < self->state_since_s)
        warn_of_lost_irq(self);
    enter(self, MACHINE_REPORTING);
    modem_sent(self->modem);
    follow_orders(self);
}

static void go_on_listening(struct machine *self, unsigned events)
{
    if (self->state == MACHINE_CONFIRMING)
        report_packet(self, !(events & CHIP_ENDED));
    if (events & CHIP_RECEIVED)
        take_packet(self);
    if (self->state != MACHINE_CONFIRMING)
        follow_orders(self);
    /* An event that came before the last was cleared makes no edge of its own. */
    if (self->receiver_is_on && spi_pin_is_high(self->chip.bus, PIN_IRQ))
        modem_await(self->modem, 0);
}

/* Deals with what the chip has to tell, and then with the orders. False if it had nothing. */
static bool serve(struct machine *self)
{
    const double edge_s = spi_last_edge_s(self->chip.bus);
    const bool is_sending = self->state == MACHINE_SENDING;
    self->chip.news_since_s = fmax(edge_s, self->served_at_s);
    self->served_at_s = clock_now_s();
    const unsigned events = self->type->take_events(&self->chip);
    if (!is_well(self))
        return true;
    if (!(events & (is_sending ? CHIP_SENT : ~0U)))
        return false;
    energy_restart(&self->energy);
    self->quiet_since_s = clock_now_s();
    if (is_sending)
        finish_sending(self, edge_s);
    else
        go_on_listening(self, events);
    return true;
}

void machine_interrupt(void *state)
{
    struct machine *self = state;
    if (self->state == MACHINE_LISTENING || self->state == MACHINE_CONFIRMING ||
        self->state == MACHINE_SENDING)
        serve(self);
    else if (self->state == MACHINE_TESTING_IRQ && spi_pin_is_high(self->chip.bus, PIN_IRQ))
        judge_irq_test(self);
    is_well(self);
}

static void give_up_sending(struct machine *self)
{
    const enum chip_health health = self->type->health(&self->chip);
    if (health == CHIP_WAS_RESET && is_well(self))
        modem_fail_reset(self->modem);
    spi_fail(self->chip.bus, "the chip did not finish sending a packet. If that happens often, "
                             "check the power supply.");
}

/* A receiver that has only just started reads far too low, and gives NAN here. */
static bool senses_signal(struct machine *self, double *rssi_dbm)
{
    struct chip *chip = &self->chip;
    const bool is_receiving = self->type->is_receiving(chip);
    const double now_s = clock_now_s();
    *rssi_dbm = now_s - chip->listening_since_s < rssi_settles_s ? NAN : self->type->rssi_dbm(chip);
    if (!isnan(*rssi_dbm))
        energy_is_loud(&self->energy, &chip->rf, *rssi_dbm, now_s);
    return is_receiving || self->energy.is_loud;
}

/* A chip that has lost its settings would send with others, or not at all. */
static bool check_health(struct machine *self)
{
    const enum chip_health health = self->type->health(&self->chip);
    if (!is_well(self))
        return false;
    if (health == CHIP_WAS_RESET)
        modem_fail_reset(self->modem);
    else if (health == CHIP_NOT_LISTENING && self->receiver_is_on)
        tune(self, &self->chip.rf);
    return health != CHIP_WAS_RESET;
}

static bool finds_lull(struct machine *self, double *rssi_dbm)
{
    return self->state == MACHINE_LISTENING && self->receiver_is_on &&
           !senses_signal(self, rssi_dbm) && !isnan(*rssi_dbm) &&
           self->chip.preamble_is_false_at_s == 0 && is_well(self);
}

/* Checks the chip, does the chores if the channel is quiet, and goes back to the orders. */
static void look_after_chip(struct machine *self)
{
    double rssi_dbm = NAN;
    if (serve(self) || !check_health(self))
        return;
    if (finds_lull(self, &rssi_dbm)) {
        self->noise_is_due = false;
        enter(self, MACHINE_REPORTING);
        modem_noise_floor(self->modem, rssi_dbm);
        if (clock_now_s() >= recalibration_due_s(self) && !modem_orders(self->modem)->has_packet) {
            recalibrate(self);
            return;
        }
    }
    go_on_listening(self, 0);
}

void machine_timeout(void *state)
{
    struct machine *self = state;
    switch (self->state) {
    case MACHINE_RESETTING:
    case MACHINE_SLEEPING:
        wake(self);
        break;
    case MACHINE_STARTING:
        take_start_step(self);
        break;
    case MACHINE_TESTING_IRQ:
        judge_irq_test(self);
        break;
    case MACHINE_SENDING:
        if (!serve(self))
            give_up_sending(self);
        break;
    case MACHINE_STANDING_BY:
    case MACHINE_LISTENING:
    case MACHINE_CONFIRMING:
    case MACHINE_REPORTING:
        look_after_chip(self);
        break;
    }
    is_well(self);
}

/* A packet that has arrived is read first, from the loop, since sending would overwrite it. */
void machine_advance(void *state)
{
    struct machine *self = state;
    if (self->state != MACHINE_LISTENING && self->state != MACHINE_STANDING_BY)
        return;
    if (spi_pin_is_high(self->chip.bus, PIN_IRQ))
        modem_await(self->modem, 0);
    else if (check_health(self))
        follow_orders(self);
}

void machine_probe(void *state)
{
    struct machine *self = state;
    self->noise_is_due = true;
    look_after_chip(self);
}

/* A packet that has come but is not yet reported counts, since it may change whose turn it is. */
enum carrier machine_carrier(void *state)
{
    struct machine *self = state;
    if (!modem_orders(self->modem)->listens)
        return CARRIER_UNKNOWN;
    if (self->is_recalibrating)
        return CARRIER_BUSY;
    if (!self->receiver_is_on)
        return CARRIER_CLEAR;
    double rssi_dbm = NAN;
    const bool has_news =
        self->state == MACHINE_LISTENING && spi_pin_is_high(self->chip.bus, PIN_IRQ);
    if (has_news)
        modem_await(self->modem, 0);
    const bool is_busy =
        senses_signal(self, &rssi_dbm) || has_news || self->state == MACHINE_CONFIRMING;
    return is_well(self) && is_busy ? CARRIER_BUSY : CARRIER_CLEAR;
}
