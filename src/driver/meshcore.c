/*
 * MeshCore's KISS modem. It forgets its settings on a reset and says nothing of it. So they are
 * read back before each burst, soon after anything that it says unasked, and at each probe.
 */
#include "base/log.h"
#include "base/text.h"
#include "codec/cursor.h"
#include "driver/framing.h"
#include "driver/request.h"

#include <assert.h>
#include <loratnc/kiss.h>

/* The first byte of a SetHardware frame. Numbers after it are little-endian. */
enum code {
    SET_RADIO = 0x09,
    SET_POWER = 0x0A,
    GET_RADIO = 0x0B,
    GET_VERSION = 0x11,
    SET_REPORTS = 0x19,
    RADIO_IS = 0x8B,
    VERSION_IS = 0x91,
    REPORTS_ARE = 0x9A,
    DONE = 0xF0,
    FAILED = 0xF1,
    PACKET_SENT = 0xF8,
    PACKET_SIGNAL = 0xF9,
};

enum {
    ERROR_BUSY = 0x07, /* it holds a packet already, or has lost a frame for the host */
    RADIO_SIZE = 10,
};

/* Up to READING_RADIO, each step leads to the next. */
enum step {
    READING_VERSION,
    SETTING_RADIO,
    SETTING_POWER,
    SETTING_ACCESS,
    READING_RADIO,
    TRANSMITTING,
    RESTING,
    WATCHING, /* resting, but it has spoken: a packet, or what it prints as it boots */
};

static const struct exchange {
    enum code command;
    enum code answer;
} exchanges[] = {
    [READING_VERSION] = {GET_VERSION, VERSION_IS}, [SETTING_RADIO] = {SET_RADIO, DONE},
    [SETTING_POWER] = {SET_POWER, DONE},           [SETTING_ACCESS] = {SET_REPORTS, REPORTS_ARE},
    [READING_RADIO] = {GET_RADIO, RADIO_IS},
};

static const char firmware_name[] = "MeshCore KISS modem";
static const double reaction_s = 0.005;
static const double watch_s = 0.5;

struct meshcore {
    struct modem *modem;
    enum step step;
    struct request request;
    char version[16];
    struct ltnc_lora rf; /* what it has been told */
    bool rf_confirmed;   /* and has read back */
    bool send_timed_out; /* the read-back under way tells whether it has restarted */
    bool up;

    struct ltnc_kiss_decoder decoder;
    bool between_frames; /* a good frame has closed, and no FEND has opened the next */
    struct packet heard; /* its signal report is still to come; length 0 if there is none */
    bool heard_is_doubtful;
};

static bool can_tune(const struct ltnc_lora *rf, struct problem *problem)
{
    if (rf->frequency_hz < 137000000 || rf->frequency_hz > 1020000000)
        return problem_with_key(problem, "frequency", "it covers 137-1020 MHz");
    if (rf->power_dbm < -9 || rf->power_dbm > 22)
        return problem_with_key(problem, "power", "its power runs from -9 to 22 dBm");
    if (rf->sync_word != LTNC_LORA_SYNC_PRIVATE)
        return problem_with_key(problem, "sync_word", "its sync word is fixed at 0x12");
    return framing_is_usual(rf, problem);
}

/* Nothing but a transmission makes it listen sooner, and nothing says which chip it has. */
static void advise(const char *radio_name, const struct rf_plan *plan)
{
    if (plan->listens && plan->sends && !ltnc_lora_equal(&plan->listen, &plan->send))
        log_warning("%s: this link sends and listens with different settings. After each packet, "
                    "a MeshCore board with an SX1276 or SX1278 is then deaf for up to 30 s. Use "
                    "another firmware on such a board.",
                    radio_name);
    else if (plan->listens)
        log_info("%s: a MeshCore board with an SX1276 or SX1278 starts to listen only when it "
                 "first sends, or within 30 s.",
                 radio_name);
}

static void impose(struct ltnc_lora *rf)
{
    rf->crc = true;
    rf->tx_preamble_symbols = rf->rx_preamble_symbols = rf->spreading_factor <= 8 ? 32 : 16;
}

/* Each frame has two FENDs and a type. */
static void time_packet(struct packet_timing *packet, uint32_t baud)
{
    const double read_back_s = serial_time_s(4 + 4 + RADIO_SIZE, baud) + reaction_s;
    packet->lead_s = serial_time_s(3 + packet->length, baud);
    packet->report_s = packet->lead_s + serial_time_s(6, baud);
    packet->deaf_s = reaction_s;
    packet->cycle_s = read_back_s + packet->report_s + packet->airtime_s + reaction_s;
    packet->retune_s = 4 * read_back_s;
}

/* ---- To the modem ---- */

static void write_radio(struct writer *out, const struct ltnc_lora *rf)
{
    write_little_endian(out, rf->frequency_hz, 4);
    write_little_endian(out, rf->bandwidth_hz, 4);
    write_byte(out, rf->spreading_factor);
    write_byte(out, rf->coding_rate);
}

static void add_frame(struct request *request, enum ltnc_kiss_command command, const uint8_t *data,
                      size_t length)
{
    size_t added = 0;
    ltnc_kiss_encode(0, command, data, length, request->bytes + request->length,
                     sizeof request->bytes - request->length, &added);
    assert(added > 0);
    request->length += added;
}

/* The radio does the waiting. The firmware is left to hold back only while it hears a packet. */
static void add_access(struct request *request)
{
    add_frame(request, LTNC_KISS_TXDELAY, &(uint8_t){0}, 1);
    add_frame(request, LTNC_KISS_PERSISTENCE, &(uint8_t){UINT8_MAX}, 1);
    add_frame(request, LTNC_KISS_FULL_DUPLEX, &(uint8_t){false}, 1);
}

static void ask(struct meshcore *self, enum step step)
{
    assert(step <= READING_RADIO);
    uint8_t message[1 + RADIO_SIZE];
    struct writer out = writer_of(message, sizeof message);
    self->request.length = 0;
    write_byte(&out, (uint8_t)exchanges[step].command);
    if (step == SETTING_RADIO) {
        write_radio(&out, &self->rf);
    } else if (step == SETTING_POWER) {
        write_byte(&out, (uint8_t)self->rf.power_dbm);
    } else if (step == SETTING_ACCESS) {
        write_byte(&out, true);
        add_access(&self->request);
    }
    add_frame(&self->request, LTNC_KISS_SET_HARDWARE, message, out.length);
    self->step = step;
    request_send(&self->request);
}

/* It waits up to 1.5 long packets for a clear channel, and gives its chip 1.5 airtimes. */
static double longest_send_s(const struct meshcore *self)
{
    struct ltnc_lora on_air = self->rf;
    impose(&on_air);
    return 3 * (double)ltnc_airtime_us(&on_air, LTNC_LORA_MAX_PAYLOAD) / 1e6 + 1;
}

static void transmit(struct meshcore *self, const struct packet *packet)
{
    uint8_t frame[LTNC_KISS_ENCODED_SIZE(LTNC_LORA_MAX_PAYLOAD)];
    size_t length = 0;
    ltnc_kiss_encode(0, LTNC_KISS_DATA, packet->bytes, packet->length, frame, sizeof frame,
                     &length);
    self->step = TRANSMITTING;
    modem_sending(self->modem);
    modem_await(self->modem, modem_serial_time_s(self->modem, length) + longest_send_s(self));
    modem_write(self->modem, frame, length);
}

static void rest(struct meshcore *self)
{
    self->step = RESTING;
    modem_idle(self->modem);
    if (!self->up) {
        self->up = true;
        modem_ready(self->modem, self->version);
    }
    if (self->step == RESTING)
        modem_tuned(self->modem);
}

/* `is_fresh`: it has just shown that it still has its settings. */
static void follow_orders(struct meshcore *self, bool is_fresh)
{
    const struct modem_orders *orders = modem_orders(self->modem);
    const struct ltnc_lora *rf = orders->has_packet ? &orders->send_rf : &orders->listen_rf;
    if (!self->rf_confirmed || !ltnc_lora_equal(&self->rf, rf)) {
        self->rf = *rf;
        self->rf_confirmed = false;
        ask(self, SETTING_RADIO);
    } else if (!is_fresh) {
        ask(self, READING_RADIO);
    } else if (orders->has_packet) {
        transmit(self, &orders->packet);
    } else {
        rest(self);
    }
}

/* ---- From the modem ---- */

static void on_wrong_answer(struct meshcore *self)
{
    if (request_retry(&self->request))
        return;
    if (self->rf_confirmed)
        modem_fail_reset(self->modem);
    else if (self->step != READING_VERSION && modem_refused(self->modem))
        follow_orders(self, false);
    else
        modem_fail(self->modem,
                   "the modem refuses or forgets command 0x%02X. Flash it with a recent %s "
                   "firmware.",
                   exchanges[self->step].command, firmware_name);
}

static bool has_our_settings(const struct meshcore *self, struct reader reported)
{
    uint8_t ours[RADIO_SIZE];
    struct writer out = writer_of(ours, sizeof ours);
    write_radio(&out, &self->rf);
    return reported.left == sizeof ours && memcmp(reported.next, ours, sizeof ours) == 0;
}

static void on_answer(struct meshcore *self, struct reader in)
{
    if (self->step == READING_VERSION) {
        text_format(self->version, sizeof self->version, "v%u", read_byte(&in));
        follow_orders(self, false);
    } else if (self->step != READING_RADIO) {
        ask(self, self->step + 1);
    } else if (!has_our_settings(self, in)) {
        on_wrong_answer(self);
    } else if (self->send_timed_out) {
        modem_fail(self->modem, "the modem did not report the end of a packet. Check its cable.");
    } else {
        self->rf_confirmed = true;
        follow_orders(self, true);
    }
}

static void on_send_answer(struct meshcore *self, uint8_t code, struct reader in)
{
    if (code == PACKET_SENT && peek_byte(&in) == true) {
        modem_sent(self->modem);
        follow_orders(self, true);
    } else if (code == PACKET_SENT || code == FAILED) {
        modem_fail(self->modem, "the modem could not transmit. Check its supply and antenna.");
    }
}

static void pass_on_heard(struct meshcore *self, const struct signal_report *signal)
{
    const struct packet packet = self->heard;
    self->heard.length = 0;
    if (packet.length > 0 && self->up && modem_orders(self->modem)->listens)
        modem_received(self->modem, &packet, signal);
}

static void give_up_on_report(struct meshcore *self)
{
    if (self->heard_is_doubtful)
        self->heard.length = 0;
    pass_on_heard(self, &signal_unmeasured);
}

/* The RSSI has one byte, so what lies below -128 dBm comes out positive. */
static void take_signal(struct meshcore *self, struct reader in)
{
    struct signal_report signal = signal_unmeasured;
    signal.snr_db = (int8_t)read_byte(&in) / 4.0;
    const uint8_t rssi = read_byte(&in);
    signal.rssi_dbm = rssi == 0 ? 0 : rssi - 256;
    if (self->heard.length == 0)
        modem_damaged(self->modem);
    pass_on_heard(self, &signal);
}

static void take_message(struct meshcore *self, struct reader in)
{
    const uint8_t code = read_byte(&in);
    if (code == PACKET_SIGNAL && in.left == 2) {
        take_signal(self, in);
        return;
    }
    const enum step step = self->step;
    give_up_on_report(self);
    if (step == TRANSMITTING) {
        on_send_answer(self, code, in);
    } else if (code == FAILED && peek_byte(&in) == ERROR_BUSY) {
        modem_damaged(self->modem);
    } else if (step <= READING_RADIO && code == exchanges[step].answer) {
        request_heard(&self->request);
        on_answer(self, in);
    } else if (step <= READING_RADIO && code == FAILED) {
        on_wrong_answer(self);
    }
}

/* Noise can start with a zero byte too, but has neither a FEND in front nor a report behind. */
static void take_packet(struct meshcore *self, const struct ltnc_kiss_frame *frame)
{
    give_up_on_report(self);
    if (frame->length > sizeof self->heard.bytes)
        return;
    memcpy(self->heard.bytes, frame->data, frame->length);
    self->heard.length = frame->length;
    self->heard_is_doubtful = self->between_frames;
}

/* False for noise. The report behind a damaged packet has it counted. */
static bool take_frame(struct meshcore *self, const struct ltnc_kiss_frame *frame)
{
    if (frame->error || frame->port != 0)
        return false;
    if (frame->command == LTNC_KISS_DATA)
        take_packet(self, frame);
    else if (frame->command == LTNC_KISS_SET_HARDWARE)
        take_message(self, reader_of(frame->data, frame->length));
    else
        return false;
    return true;
}

static void input(void *state, uint8_t byte)
{
    struct meshcore *self = state;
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
    struct meshcore *self = state;
    if (self->step <= READING_RADIO) {
        give_up_on_report(self);
        request_timed_out(&self->request, firmware_name);
    } else {
        self->send_timed_out = self->step == TRANSMITTING;
        ask(self, READING_RADIO);
    }
}

static void advance(void *state)
{
    struct meshcore *self = state;
    if (self->step == RESTING || self->step == WATCHING)
        follow_orders(self, false);
}

/* The access commands have no answer, so they are repeated in case noise took one. */
static void probe(void *state)
{
    ask(state, SETTING_ACCESS);
}

static void start(void *state, struct modem *modem, const void *settings)
{
    struct meshcore *self = state;
    (void)settings;
    self->modem = self->request.modem = modem;
    ask(self, READING_VERSION);
}

const struct driver_type meshcore_driver = {
    .name = "meshcore",
    .state_size = sizeof(struct meshcore),
    .bauds = (const uint32_t[]){115200, 0},
    .max_payload = LTNC_LORA_MAX_PAYLOAD,
    .can_tune = can_tune,
    .advise = advise,
    .impose = impose,
    .time = time_packet,
    .start = start,
    .input = input,
    .timeout = timeout,
    .advance = advance,
    .probe = probe,
};
