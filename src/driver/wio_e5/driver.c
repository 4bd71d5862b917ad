/* The Wio-E5's row in the driver table, and the dispatch of its replies. */
#include "driver/wio_e5/machine.h"

#include "base/log.h"
#include "base/text.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum {
    COMMAND_SIZE = 540,
    LINE_OVERHEAD_BYTES = 20,
    TURNAROUND_BYTES = 33, /* TX DONE, then RXLRPKT */
    RETUNE_BYTES = 158,    /* RFCFG and its echo */
    MAX_EXTENSIONS = 32,
    LOW_BAND_BELOW_HZ = 600000000,
};

static const double reply_slack_s = 1;
static const double reaction_s = 0.0056;
static const char wake_bytes[] = "\xFF\xFF\xFF\xFF";

/* Those that people choose come first. */
static const uint32_t bauds[] = {9600, 230400, 115200, 57600, 38400, 19200, 76800, 14400, 0};

static size_t serial_bytes(size_t length)
{
    return 2 * length + LINE_OVERHEAD_BYTES;
}

static void time_packet(struct packet_timing *packet, uint32_t baud)
{
    const double line_s = serial_time_s(serial_bytes(packet->length), baud);
    const double turnaround_s = serial_time_s(TURNAROUND_BYTES, baud) + reaction_s;
    packet->lead_s = packet->report_s = line_s;
    packet->cycle_s = 2 * line_s + packet->airtime_s + turnaround_s;
    packet->deaf_s = fmax(0, line_s - packet->airtime_s) + turnaround_s;
    packet->retune_s = serial_time_s(RETUNE_BYTES, baud) + reaction_s;
}

void wio_ask(struct wio *wio, const struct wio_step *step, double extra_s, const char *format, ...)
{
    char command[COMMAND_SIZE];
    text_copy(command, sizeof command, wio->needs_wake_bytes ? wake_bytes : "");
    const size_t start = strlen(command);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(command + start, sizeof command - start, format, arguments);
    va_end(arguments);
    text_append(command, sizeof command, "\r\n");

    const size_t length = strlen(command);
    modem_write(wio->modem, command, length);
    wio->step = step;
    wio->extensions = 0;
    wio->struck = false;
    wio->patience_s = modem_serial_time_s(wio->modem, 2 * length + WIO_LONGEST_REPLY_BYTES) +
                      extra_s + reply_slack_s;
    modem_await(wio->modem, wio->patience_s);
}

static void lose_announced_packet(struct wio *wio)
{
    if (wio->has_length)
        modem_damaged(wio->modem);
    wio->has_length = false;
}

void wio_fail(struct wio *wio, const char *format, ...)
{
    if (wio->greeting.on_trial) {
        wio_abandon_fast_baud(wio);
        return;
    }
    struct problem cause;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause.text, sizeof cause.text, format, arguments);
    va_end(arguments);

    wio->memory->failures++;
    lose_announced_packet(wio);
    modem_fail(wio->modem, "%s", cause.text);
}

void wio_fail_refused(struct wio *wio, const struct wio_reply *reply)
{
    if (reply->number != WIO_ERROR_WRONG_MODE)
        wio_note_garbling(wio);
    if (reply->number == WIO_ERROR_WRONG_MODE && wio->is_set_up)
        modem_fail_reset(wio->modem);
    else
        wio_fail(wio, "the module answered %s with ERROR(%d). Setting it up again.",
                 wio->step->command, reply->number);
}

void wio_fail_unanswered(struct wio *wio)
{
    wio_fail(wio, "no answer to %s. Setting the module up again.", wio->step->command);
}

/* A packet proves the module well, and holds up the reply that is queued behind it. */
static void allow_for_packet(struct wio *wio)
{
    const double line_s = modem_serial_time_s(wio->modem, serial_bytes(LTNC_LORA_MAX_PAYLOAD));
    if (!wio->step)
        modem_idle(wio->modem);
    else if (wio->extensions++ < MAX_EXTENSIONS)
        modem_await(wio->modem, wio->patience_s + line_s);
}

static void on_length(struct wio *wio, const struct wio_reply *reply)
{
    lose_announced_packet(wio);
    wio->struck = false;
    wio->has_length = true;
    wio->length = reply->number;
    wio->signal = reply->signal;
    allow_for_packet(wio);
}

static void on_packet(struct wio *wio, const struct wio_reply *reply)
{
    const bool whole =
        reply->kind == WIO_PACKET && wio->has_length && (size_t)wio->length == reply->packet.length;
    wio->has_length = false;
    if (whole) {
        wio_note_clean_packet(wio);
        modem_received(wio->modem, &reply->packet, &wio->signal);
    } else {
        modem_damaged(wio->modem);
        wio_note_garbling(wio);
    }
}

/* A cut or unreadable echo was spoilt on its way back. Only a changed byte casts doubt. */
static void on_echo(struct wio *wio, const struct packet *echo)
{
    const struct packet *sent = &modem_orders(wio->modem)->packet;
    const bool is_whole = echo->length == sent->length;
    const bool differs = is_whole && memcmp(echo->bytes, sent->bytes, sent->length) != 0;
    wio->echo = differs ? WIO_ECHO_DIFFERS : WIO_ECHO_SEEN;
    if (differs || !is_whole)
        wio_note_garbling(wio);
}

static void on_unsolicited(struct wio *wio, const struct wio_reply *reply)
{
    switch (reply->kind) {
    case WIO_LENGTH:
        on_length(wio, reply);
        break;
    case WIO_PACKET:
    case WIO_BROKEN_PACKET:
        on_packet(wio, reply);
        break;
    case WIO_SENDING:
        on_echo(wio, &reply->packet);
        break;
    case WIO_OTHER_MODE:
        modem_fail_reset(wio->modem);
        break;
    case WIO_ASLEEP:
    case WIO_AWAKE:
        if (wio->is_set_up)
            modem_fail(wio->modem, "the module fell asleep. Waking it.");
        break;
    case WIO_STOPPED:
        wio->listening = false;
        if (!wio->step)
            wio_work(wio);
        break;
    default:
        break;
    }
}

static void input(void *state, uint8_t byte)
{
    struct wio *wio = state;
    const struct wio_step *step = wio->step;
    struct wio_reply reply;
    if (!wio_reader_take(&wio->reader, byte, &reply))
        return;

    if (reply.kind == WIO_NOISE) {
        wio_note_garbling(wio);
    } else if (step && reply.kind == step->answer) {
        step->answered(wio, &reply);
    } else if (step && reply.kind == WIO_ERROR) {
        (step->refused ? step->refused : wio_fail_refused)(wio, &reply);
    } else if (!wio_probe_takes(wio, &reply)) {
        wio_greeting_heard(wio, &reply);
        on_unsolicited(wio, &reply);
    }
}

static void start(void *state, struct modem *modem, const void *settings)
{
    struct wio *wio = state;
    wio->modem = modem;
    wio->settings = settings;
    wio->memory = modem_driver_memory(modem);
    wio_greet(wio);
}

static void timeout(void *state)
{
    struct wio *wio = state;
    (wio->step->unanswered ? wio->step->unanswered : wio_fail_unanswered)(wio);
}

static void advance(void *state)
{
    struct wio *wio = state;
    if (!wio->step)
        wio_work(wio);
}

static void probe(void *state)
{
    wio_probe(state);
}

static bool can_tune(const struct ltnc_lora *rf, struct problem *problem)
{
    if (rf->frequency_hz < 150000000 || rf->frequency_hz > 960000000)
        return problem_with_key(problem, "frequency", "it tunes from 150 to 960 MHz");
    if (rf->spreading_factor < 7)
        return problem_with_key(problem, "spreading_factor", "it has SF7 to SF12, not SF%u",
                                rf->spreading_factor);
    if (rf->bandwidth_hz < 125000)
        return problem_with_key(problem, "bandwidth",
                                "it has no %g kHz bandwidth, only 125, 250 and 500",
                                rf->bandwidth_hz / 1e3);
    if (rf->power_dbm < -1 || rf->power_dbm > 22)
        return problem_with_key(problem, "power", "its power runs from -1 to 22 dBm, not %d",
                                rf->power_dbm);
    if (rf->coding_rate != 5)
        return problem_with_key(problem, "coding_rate", "its coding rate is fixed at 4:5");
    if (rf->sync_word != LTNC_LORA_SYNC_PRIVATE && rf->sync_word != LTNC_LORA_SYNC_PUBLIC)
        return problem_with_key(problem, "sync_word", "it has only the sync words 0x12 and 0x34");
    if (rf->implicit_header)
        return problem_with_key(problem, "implicit_header", "it has no implicit header mode");
    return true;
}

static void advise(const char *radio_name, const struct rf_plan *plan)
{
    if ((plan->sends ? &plan->send : &plan->listen)->frequency_hz < LOW_BAND_BELOW_HZ)
        log_warning("%s: below 600 MHz you need the Wio-E5's LF version. The common HF one is "
                    "matched for 868 and 915 MHz, and will have little range here.",
                    radio_name);
}

static bool parse_fast_baud(const config_setting_t *setting, void *field, struct problem *problem)
{
    char text[32];
    double rate = 0;
    if (!setting_text(setting, text, sizeof text, problem))
        return false;
    for (const uint32_t *known = bauds; *known; known++) {
        if (text_to_number(text, &rate) && rate == *known) {
            *(uint32_t *)field = *known;
            return true;
        }
    }
    return problem_set(
        problem,
        "fast_baud must be 230400, 115200, 76800, 57600, 38400, 19200, 14400 or 9600, not %s.",
        text);
}

static const struct key keys[] = {
    {"fast_baud", KEY_CUSTOM, KEY_FIELD(struct wio_settings, fast_baud), .parse = parse_fast_baud},
    {0},
};

const struct driver_type wio_e5_driver = {
    .name = "wio-e5",
    .keys = keys,
    .settings_size = sizeof(struct wio_settings),
    .state_size = sizeof(struct wio),
    .memory_size = sizeof(struct wio_memory),
    .bauds = bauds,
    .max_payload = WIO_MAX_PAYLOAD,
    .can_tune = can_tune,
    .advise = advise,
    .time = time_packet,
    .start = start,
    .input = input,
    .timeout = timeout,
    .advance = advance,
    .probe = probe,
};
