/*
 * The LoRa KISS modem. It forgets its settings on a reset and says nothing of it, nor of the end of
 * a transmission. So the settings are read back before and after each packet sent, soon after
 * anything that the modem says unasked, and at each probe.
 */
#include "base/log.h"
#include "driver/framing.h"
#include "driver/request.h"

#include <loratnc/kiss.h>
#include <loratnc/loramodem.h>
#include <math.h>
#include <string.h>

enum {
    HIGH_BAND_POWER_DBM = 13,
};

enum step {
    SETTING_RADIO,
    SETTING_SYNC_WORD,
    READING_RADIO,
    READING_SYNC_WORD,
    TRANSMITTING,
    RESTING,
    WATCHING, /* resting, but it has spoken: a packet, or what it prints as it boots */
};

static const struct exchange {
    enum ltnc_loramodem_code command;
    enum ltnc_loramodem_code answer;
} exchanges[] = {
    [SETTING_RADIO] = {LTNC_LORAMODEM_SET_RADIO, LTNC_LORAMODEM_RES_OK},
    [SETTING_SYNC_WORD] = {LTNC_LORAMODEM_SET_SYNCWORD, LTNC_LORAMODEM_RES_OK},
    [READING_RADIO] = {LTNC_LORAMODEM_GET_RADIO, LTNC_LORAMODEM_GET_RADIO},
    [READING_SYNC_WORD] = {LTNC_LORAMODEM_GET_SYNCWORD, LTNC_LORAMODEM_GET_SYNCWORD},
};

/* The preamble is fixed when the firmware is built: 8 symbols as a rule, 16 in some builds. */
static const uint16_t longest_preamble_symbols = 16;
static const double turnaround_s = 0.005;
static const double watch_s = 0.5;

struct kiss_modem {
    struct modem *modem;
    enum step step;
    struct request request;
    struct ltnc_lora rf; /* what it has been told */
    bool rf_confirmed;   /* and has read back */
    bool packet_aired;   /* the read-back under way follows a transmission */
    bool up;

    struct ltnc_kiss_decoder decoder;
    bool between_frames; /* a good frame has closed, and no FEND has opened the next */
    bool has_signal;
    struct ltnc_loramodem_signal signal;
};

static bool is_high_band(const struct ltnc_lora *rf)
{
    return rf->frequency_hz >= 2400000000 && rf->frequency_hz <= 2500000000;
}

static bool can_tune(const struct ltnc_lora *rf, struct problem *problem)
{
    if (!is_high_band(rf) && (rf->frequency_hz < 137000000 || rf->frequency_hz > 1020000000))
        return problem_with_key(problem, "frequency", "it covers 137-1020 and 2400-2500 MHz");
    if (rf->power_dbm < -17 || rf->power_dbm > 22)
        return problem_with_key(problem, "power", "its power runs from -17 to 22 dBm");
    return framing_is_usual(rf, problem);
}

/* An LR1120 has another amplifier for 2.4 GHz, and refuses more than that gives. */
static struct ltnc_lora within_power(const struct kiss_modem *self, struct ltnc_lora rf)
{
    const bool is_limited = is_high_band(&rf) && rf.power_dbm > HIGH_BAND_POWER_DBM;
    modem_limit_power(self->modem, is_limited ? HIGH_BAND_POWER_DBM : INT8_MAX);
    if (is_limited)
        rf.power_dbm = HIGH_BAND_POWER_DBM;
    return rf;
}

static void advise(const char *radio_name, const struct rf_plan *plan)
{
    const struct ltnc_lora *rf = plan->listens ? &plan->listen : &plan->send;
    if (rf->frequency_hz % 1000 != 0)
        log_info("%s: this modem tunes in steps of 1 kHz, so it will use %.3f MHz", radio_name,
                 round(rf->frequency_hz / 1e3) / 1e3);
}

/* The firmware has no command for the CRC, and leaves it on. */
static void impose(struct ltnc_lora *rf)
{
    rf->crc = true;
}

/* A packet that is heard comes behind a signal report, and each has two FENDs and a type. */
static void time_packet(struct packet_timing *packet, uint32_t baud)
{
    static const double reaction_s = 0.005;
    const double read_back_s =
        2 * (serial_time_s(7 + LTNC_LORAMODEM_MAX_MESSAGE, baud) + reaction_s);
    packet->lead_s = serial_time_s(3 + packet->length, baud);
    packet->report_s = packet->lead_s + serial_time_s(3 + LTNC_LORAMODEM_SIGNAL_SIZE, baud);
    packet->deaf_s = reaction_s;
    packet->cycle_s = packet->report_s + packet->airtime_s + 2 * read_back_s;
    packet->retune_s = 2 * read_back_s;
}

static bool same_settings(const struct ltnc_lora *a, const struct ltnc_lora *b, double slack_hz)
{
    return fabs((double)a->frequency_hz - b->frequency_hz) <= slack_hz &&
           a->bandwidth_hz == b->bandwidth_hz && a->spreading_factor == b->spreading_factor &&
           a->coding_rate == b->coding_rate && a->power_dbm == b->power_dbm &&
           a->sync_word == b->sync_word;
}

static void ask(struct kiss_modem *self, enum step step)
{
    struct request *request = &self->request;
    uint8_t message[LTNC_LORAMODEM_MAX_MESSAGE];
    size_t length;
    ltnc_loramodem_encode(LTNC_LORAMODEM_HOST, exchanges[step].command, &self->rf, message,
                          sizeof message, &length);
    ltnc_kiss_encode(LTNC_LORAMODEM_COMMAND_PORT, LTNC_KISS_DATA, message, length, request->bytes,
                     sizeof request->bytes, &request->length);
    self->step = step;
    request_send(request);
}

static void transmit(struct kiss_modem *self, const struct packet *packet)
{
    uint8_t frame[LTNC_KISS_ENCODED_SIZE(LTNC_LORA_MAX_PAYLOAD)];
    size_t length;
    ltnc_kiss_encode(LTNC_LORAMODEM_DATA_PORT, LTNC_KISS_DATA, packet->bytes, packet->length, frame,
                     sizeof frame, &length);
    struct ltnc_lora on_air = self->rf;
    on_air.tx_preamble_symbols = longest_preamble_symbols;
    on_air.crc = true;
    const double airtime_s = (double)ltnc_airtime_us(&on_air, packet->length) / 1e6;

    self->step = TRANSMITTING;
    modem_sending(self->modem);
    modem_await(self->modem, modem_serial_time_s(self->modem, length) + airtime_s + turnaround_s);
    modem_write(self->modem, frame, length);
}

static void rest(struct kiss_modem *self)
{
    self->step = RESTING;
    modem_idle(self->modem);
    if (!self->up) {
        self->up = true;
        modem_ready(self->modem, "");
    }
    if (self->step == RESTING)
        modem_tuned(self->modem);
}

static void follow_orders(struct kiss_modem *self, bool just_read_back)
{
    const struct modem_orders *orders = modem_orders(self->modem);
    const struct ltnc_lora rf =
        within_power(self, orders->has_packet ? orders->send_rf : orders->listen_rf);
    if (!self->rf_confirmed || !same_settings(&self->rf, &rf, 0)) {
        self->rf = rf;
        self->rf_confirmed = false;
        ask(self, SETTING_RADIO);
    } else if (!just_read_back) {
        ask(self, READING_RADIO);
    } else if (orders->has_packet) {
        transmit(self, &orders->packet);
    } else {
        rest(self);
    }
}

static void on_read_back(struct kiss_modem *self)
{
    self->rf_confirmed = true;
    if (self->packet_aired) {
        self->packet_aired = false;
        modem_sent(self->modem);
    }
    follow_orders(self, true);
}

static void on_wrong_answer(struct kiss_modem *self)
{
    const struct ltnc_lora *rf = &self->rf;
    if (request_retry(&self->request))
        return;
    if (self->rf_confirmed)
        modem_fail_reset(self->modem);
    else if (modem_refused(self->modem))
        follow_orders(self, false);
    else
        modem_fail(self->modem,
                   "the modem will not take %.3f MHz, SF%u, %g kHz, 4:%u, %d dBm and sync word "
                   "0x%02X. Check the band of its radio chip, and try a lower power.",
                   rf->frequency_hz / 1e6, rf->spreading_factor, rf->bandwidth_hz / 1e3,
                   rf->coding_rate, rf->power_dbm, rf->sync_word);
}

static bool take_answer(struct kiss_modem *self, const struct ltnc_kiss_frame *frame)
{
    /* The firmware keeps its frequency as a float, and may give it back a kHz out. */
    static const double slack_hz = 1500;
    struct ltnc_lora reported = self->rf;
    enum ltnc_loramodem_code code;
    const enum ltnc_error error =
        ltnc_loramodem_decode(LTNC_LORAMODEM_MODEM, frame->data, frame->length, &code, &reported);
    if (error && error != LTNC_E_RANGE)
        return false;

    request_heard(&self->request);
    if (self->step > READING_SYNC_WORD)
        return true;
    if (code == exchanges[self->step].answer && !error &&
        same_settings(&reported, &self->rf, slack_hz)) {
        if (self->step == READING_SYNC_WORD)
            on_read_back(self);
        else
            ask(self, self->step + 1);
    } else if (code == exchanges[self->step].answer || code == LTNC_LORAMODEM_RES_ERROR) {
        on_wrong_answer(self);
    }
    return true;
}

static bool take_packet(struct kiss_modem *self, const struct ltnc_kiss_frame *frame)
{
    /* Noise can start with a zero byte too, but has neither a report nor a FEND in front. */
    if (frame->command != LTNC_KISS_DATA || (self->between_frames && !self->has_signal))
        return false;

    struct packet packet = {.length = frame->length};
    struct signal_report signal = signal_unmeasured;
    if (self->has_signal) {
        signal.rssi_dbm = self->signal.rssi_dbm;
        signal.snr_db = self->signal.snr_db;
    }
    self->has_signal = false;
    if (frame->error || packet.length == 0 || packet.length > sizeof packet.bytes) {
        modem_damaged(self->modem);
    } else if (self->up && modem_orders(self->modem)->listens) {
        memcpy(packet.bytes, frame->data, packet.length);
        modem_received(self->modem, &packet, &signal);
    }
    return true;
}

static bool take_signal(struct kiss_modem *self, const struct ltnc_kiss_frame *frame)
{
    self->has_signal = !ltnc_loramodem_decode_signal(frame->data, frame->length, &self->signal);
    return self->has_signal;
}

/* False for noise. The low half of a report's type is 0 by the rule, and 1 in the example. */
static bool take_frame(struct kiss_modem *self, const struct ltnc_kiss_frame *frame)
{
    if (frame->port == LTNC_LORAMODEM_DATA_PORT)
        return take_packet(self, frame);
    if (frame->error || frame->command > 1 || frame->port > LTNC_LORAMODEM_COMMAND_PORT)
        return false;
    if (self->has_signal) {
        self->has_signal = false;
        modem_damaged(self->modem); /* the packet of the last report never came */
    }
    return frame->port == LTNC_LORAMODEM_COMMAND_PORT ? take_answer(self, frame)
                                                      : take_signal(self, frame);
}

static void input(void *state, uint8_t byte)
{
    struct kiss_modem *self = state;
    struct ltnc_kiss_frame frame;
    if (self->step == RESTING) {
        self->step = WATCHING;
        modem_await(self->modem, watch_s);
    }
    if (ltnc_kiss_decode(&self->decoder, byte, &frame))
        self->between_frames = take_frame(self, &frame);
    else if (self->decoder.length == 0)
        self->between_frames = false;
}

static void timeout(void *state)
{
    struct kiss_modem *self = state;
    if (self->step <= READING_SYNC_WORD) {
        request_timed_out(&self->request, "LoRa KISS modem");
        return;
    }
    self->packet_aired = self->step == TRANSMITTING;
    ask(self, READING_RADIO);
}

static void advance(void *state)
{
    struct kiss_modem *self = state;
    if (self->step == RESTING || self->step == WATCHING)
        follow_orders(self, false);
}

static void start(void *state, struct modem *modem, const void *settings)
{
    struct kiss_modem *self = state;
    (void)settings;
    self->modem = self->request.modem = modem;
    follow_orders(self, false);
}

const struct driver_type kiss_modem_driver = {
    .name = "kiss-modem",
    .state_size = sizeof(struct kiss_modem),
    .bauds = (const uint32_t[]){115200, 57600, 38400, 19200, 9600, 230400, 0},
    .max_payload = LTNC_LORA_MAX_PAYLOAD,
    .spreading_factors = SF7_TO_SF12, /* it does not say which chip it has */
    .can_tune = can_tune,
    .advise = advise,
    .impose = impose,
    .time = time_packet,
    .start = start,
    .input = input,
    .timeout = timeout,
    .advance = advance,
    .probe = advance,
};
