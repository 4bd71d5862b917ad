/*
 * The balloon (HAB) serial modem, which only receives. Its settings cannot be read back, and each
 * one restarts its receiver. So they are sent again only after its reset banner, after noise that
 * may have hidden a banner, and once a long silence shows that there is no packet to lose.
 */
#include "base/log.h"
#include "base/text.h"
#include "driver/request.h"

#include <loratnc/hab.h>
#include <math.h>
#include <string.h>

enum {
    NOT_SET = -1,
    MAX_COMMANDS = 6,
    QUIET_PROBES_BEFORE_RETUNING = 10,
    MODE_WITH_LDRO = 0,
    MODE_WITHOUT_LDRO = 2,
};

enum step {
    BOOTING, /* after the banner: answers to earlier commands may still come */
    TUNING,
    PROBING,
    RESTING,
};

static const double boot_s = 0.1;

struct hab_settings {
    int mode;
};

struct hab_serial {
    struct modem *modem;
    enum step step;
    struct request request;
    struct ltnc_lora rf;
    struct ltnc_hab_command commands[MAX_COMMANDS];
    size_t command_count;
    size_t commands_done;
    unsigned quiet_probes;
    bool heard_noise;
    bool spoke_since_probe;
    bool up;
    char firmware[48];
    struct log_limit reset_log;

    struct ltnc_hab_report_decoder decoder;
    struct signal_report signal;
};

static const struct key keys[] = {
    {"mode", KEY_INTEGER, KEY_FIELD(struct hab_settings, mode), .min = 0, .max = LTNC_HAB_MODES - 1,
     .fallback = NOT_SET},
    {0},
};

static void preset(const void *driver_settings, struct ltnc_lora *rf)
{
    const struct hab_settings *settings = driver_settings;
    if (settings->mode != NOT_SET)
        ltnc_hab_apply((struct ltnc_hab_command){LTNC_HAB_MODE, (uint32_t)settings->mode}, rf);
}

static bool can_tune(const struct ltnc_lora *rf, struct problem *problem)
{
    if (rf->frequency_hz < 137000000 || rf->frequency_hz > 1020000000)
        return problem_with_key(problem, "frequency", "it covers 137-1020 MHz");
    if (rf->spreading_factor < 6)
        return problem_with_key(problem, "spreading_factor", "it has only SF6 to SF12");
    if (rf->sync_word != LTNC_LORA_SYNC_PRIVATE)
        return problem_with_key(problem, "sync_word", "its sync word is fixed at 0x12");
    if (rf->invert_iq)
        return problem_set(problem, "it cannot invert IQ");
    return true;
}

static void advise(const char *radio_name, const struct rf_plan *plan)
{
    if (plan->listen.spreading_factor == 6 && !plan->listen.implicit_header)
        log_warning("%s: this modem's radio chip hears SF6 only with implicit_header = true",
                    radio_name);
}

/* Three lines of measurements, then the packet in hex. */
static void time_packet(struct packet_timing *packet, uint32_t baud)
{
    packet->report_s = serial_time_s(52 + 2 * packet->length, baud);
}

static void send_command(struct hab_serial *self)
{
    struct request *request = &self->request;
    ltnc_hab_encode_command(self->commands[self->commands_done], request->bytes,
                            sizeof request->bytes, &request->length);
    request_send(request);
}

/* The firmware's L command sets the header mode by mistake, so only a mode can set the LDRO. */
static void tune(struct hab_serial *self)
{
    const struct ltnc_lora *rf = &modem_orders(self->modem)->listen_rf;
    const int exact_mode = ltnc_hab_mode_of(rf);
    const int base_mode = ltnc_lora_uses_ldro(rf) ? MODE_WITH_LDRO : MODE_WITHOUT_LDRO;
    const struct ltnc_hab_command commands[MAX_COMMANDS] = {
        {LTNC_HAB_FREQUENCY, rf->frequency_hz},
        {LTNC_HAB_MODE, (uint32_t)(exact_mode >= 0 ? exact_mode : base_mode)},
        {LTNC_HAB_BANDWIDTH, rf->bandwidth_hz},
        {LTNC_HAB_SPREADING_FACTOR, rf->spreading_factor},
        {LTNC_HAB_CODING_RATE, rf->coding_rate},
        {LTNC_HAB_IMPLICIT_HEADER, rf->implicit_header},
    };
    memcpy(self->commands, commands, sizeof commands);
    self->command_count = exact_mode >= 0 ? 2 : MAX_COMMANDS;
    self->commands_done = 0;
    self->rf = *rf;
    self->quiet_probes = 0;
    self->heard_noise = false;
    self->step = TUNING;
    send_command(self);
}

static void follow_orders(struct hab_serial *self)
{
    if (!ltnc_lora_equal(&self->rf, &modem_orders(self->modem)->listen_rf)) {
        tune(self);
        return;
    }
    self->step = RESTING;
    modem_idle(self->modem);
    if (!self->up) {
        self->up = true;
        modem_ready(self->modem, self->firmware);
    }
    if (self->step == RESTING)
        modem_tuned(self->modem);
}

static void next_command(struct hab_serial *self)
{
    if (++self->commands_done < self->command_count)
        send_command(self);
    else
        follow_orders(self);
}

static void on_rejected(struct hab_serial *self)
{
    const struct request *request = &self->request;
    const bool only_a_base = self->commands[self->commands_done].setting == LTNC_HAB_MODE &&
                             self->command_count == MAX_COMMANDS;
    if (request_retry(&self->request))
        return;
    if (only_a_base) /* a stand-in for the modem may lack the mode, yet have the settings */
        next_command(self);
    else if (modem_refused(self->modem))
        tune(self);
    else
        modem_fail(self->modem, "the modem will not take %.*s. Choose settings that it has.",
                   (int)request->length - 1, (const char *)request->bytes);
}

static void on_answer(struct hab_serial *self, bool accepted)
{
    request_heard(&self->request);
    if (self->step == PROBING)
        follow_orders(self);
    else if (self->step == TUNING && accepted)
        next_command(self);
    else if (self->step == TUNING)
        on_rejected(self);
    else if (self->step == RESTING)
        self->heard_noise = true; /* the modem took some for a command */
}

/* Reopening the port would reset the modem once more, so the settings go back in place. */
static void on_banner(struct hab_serial *self, const struct ltnc_hab_report *banner)
{
    if (self->up)
        log_limited(&self->reset_log, LEVEL_WARNING,
                    "%s: the modem has restarted; restoring its settings", modem_name(self->modem));
    text_format(self->firmware, sizeof self->firmware, "%.*s", (int)banner->length,
                (const char *)banner->bytes);
    request_heard(&self->request);
    self->signal = signal_unmeasured;
    self->step = BOOTING;
    modem_await(self->modem, boot_s);
}

static void on_packet(struct hab_serial *self, const struct ltnc_hab_report *report)
{
    const struct signal_report signal = self->signal;
    self->signal = signal_unmeasured;
    if (!self->up)
        return;
    if (report->type == LTNC_HAB_DAMAGED_PACKET) {
        self->heard_noise = true;
        modem_damaged(self->modem);
        return;
    }
    struct packet packet = {.length = report->length};
    memcpy(packet.bytes, report->bytes, report->length);
    self->quiet_probes = 0;
    modem_received(self->modem, &packet, &signal);
}

/*
 * The radio chip measures -32 to 31 dB, but firmware V1.2 reads its register as unsigned. So it
 * also fails to add a negative SNR to the RSSI, as is due for a packet below the noise.
 */
static void take_snr(struct signal_report *signal, int32_t printed)
{
    const bool is_unsigned = printed >= 32 && printed < 64;
    signal->snr_db = is_unsigned ? printed - 64 : printed;
    if (is_unsigned)
        signal->rssi_dbm += signal->snr_db;
}

static void take_report(struct hab_serial *self, const struct ltnc_hab_report *report)
{
    switch (report->type) {
    case LTNC_HAB_ACCEPTED:
    case LTNC_HAB_REJECTED:
        on_answer(self, report->type == LTNC_HAB_ACCEPTED);
        break;
    case LTNC_HAB_CURRENT_RSSI:
        self->signal = signal_unmeasured; /* those of a packet that failed its CRC */
        self->spoke_since_probe = true;
        if (self->up)
            modem_noise_floor(self->modem, report->value);
        break;
    case LTNC_HAB_FREQUENCY_ERROR:
        self->signal = (struct signal_report){NAN, NAN, report->value};
        break;
    case LTNC_HAB_PACKET_RSSI:
        self->signal.rssi_dbm = report->value;
        break;
    case LTNC_HAB_PACKET_SNR:
        take_snr(&self->signal, report->value);
        break;
    case LTNC_HAB_PACKET:
    case LTNC_HAB_DAMAGED_PACKET:
        on_packet(self, report);
        break;
    case LTNC_HAB_BANNER:
        on_banner(self, report);
        break;
    case LTNC_HAB_NOISE:
        self->heard_noise = true;
        break;
    case LTNC_HAB_CHATTER:
        break;
    }
}

static void input(void *state, uint8_t byte)
{
    struct hab_serial *self = state;
    struct ltnc_hab_report report;
    if (ltnc_hab_decode_report(&self->decoder, byte, &report))
        take_report(self, &report);
}

static void timeout(void *state)
{
    struct hab_serial *self = state;
    if (self->step == BOOTING)
        tune(self);
    else if (self->step == PROBING && self->spoke_since_probe)
        follow_orders(self);
    else
        request_timed_out(&self->request, "LoRa USB Receiver");
}

static void advance(void *state)
{
    struct hab_serial *self = state;
    if (self->step == RESTING)
        follow_orders(self);
}

static void probe(void *state)
{
    /* Not every firmware knows this. Any answer shows that it lives, and so does a noise floor. */
    static const char query[] = "~V\r";
    struct hab_serial *self = state;
    if (self->heard_noise || ++self->quiet_probes >= QUIET_PROBES_BEFORE_RETUNING) {
        tune(self);
        return;
    }
    self->step = PROBING;
    self->spoke_since_probe = false;
    self->request.length = strlen(query);
    memcpy(self->request.bytes, query, self->request.length);
    request_send(&self->request);
}

static void start(void *state, struct modem *modem, const void *settings)
{
    struct hab_serial *self = state;
    (void)settings;
    self->modem = self->request.modem = modem;
    self->signal = signal_unmeasured;
    tune(self);
}

const struct driver_type hab_serial_driver = {
    .name = "hab-serial",
    .keys = keys,
    .settings_size = sizeof(struct hab_settings),
    .state_size = sizeof(struct hab_serial),
    .bauds = (const uint32_t[]){57600, 9600, 115200, 0},
    .preset = preset,
    .can_tune = can_tune,
    .advise = advise,
    .time = time_packet,
    .start = start,
    .input = input,
    .timeout = timeout,
    .advance = advance,
    .probe = probe,
};
