/* The Wio-E5 driver: carries out the modem's orders, with no command that is needless. */
#include "base/log.h"
#include "base/text.h"
#include "driver/wio_e5/abilities.h"
#include "driver/wio_e5/greeting.h"
#include "driver/wio_e5/probe.h"
#include "driver/wio_e5/setup.h"

#include <assert.h>
#include <string.h>

enum {
    FAILURES_BEFORE_RESET = 3,
    MAX_UNCONFIRMED_SENDS = 3,
};

static const double airtime_allowance = 1.25;

/* What outlasts a fresh start. */
struct wio_memory {
    unsigned failures; /* since the module last did some work */
    unsigned probe_alarms;
    struct wio_baud_memory baud;
    struct wio_setup_memory setup;
    struct wio_tuner_memory tuner;
};

enum wio_state {
    STATE_GREETING,
    STATE_SETTING_UP,
    STATE_TUNING,
    STATE_SWITCHING_RECEIVER,
    STATE_SENDING,
    STATE_CHECKING_SEND, /* no TX DONE came */
    STATE_PROBING,
    STATE_RESTING,
};

enum wio_receiver {
    RECEIVER_UNKNOWN,
    RECEIVER_OFF,
    RECEIVER_ON,
};

enum wio_echo {
    ECHO_NONE,
    ECHO_SEEN,
    ECHO_WRONG, /* the module may have read other bytes than we wrote */
};

struct wio {
    enum wio_state state;
    struct wio_memory *memory;
    struct wio_chat chat;
    struct wio_greeting greeting;
    struct wio_setup setup;
    struct wio_tuner tuner;
    struct wio_probe probe;
    enum wio_receiver receiver;
    enum wio_echo echo;
    struct problem wrong_echo;
    unsigned unconfirmed_sends;
};

static void start_probe(struct wio *wio, enum wio_state state)
{
    wio->state = state;
    wio->probe = (struct wio_probe){&wio->chat, &wio->tuner, &wio->memory->probe_alarms,
                                    .should_listen = wio->receiver == RECEIVER_ON};
    wio_probe_start(&wio->probe);
}

static void start_sending(struct wio *wio, const struct modem_orders *orders)
{
    char command[WIO_COMMAND_SIZE];
    const double airtime_s = (double)ltnc_airtime_us(&orders->send_rf, orders->packet.length) / 1e6;
    wio->state = STATE_SENDING;
    wio->receiver = RECEIVER_OFF;
    wio->echo = ECHO_NONE;
    modem_sending(wio->chat.modem);
    wio_ask(&wio->chat, WIO_SENT, "%s", wio_send_command(&orders->packet, command));
    wio_wait(&wio->chat, wio->chat.timeout_s + airtime_s * airtime_allowance);
}

static void switch_receiver(struct wio *wio, bool on)
{
    wio->state = STATE_SWITCHING_RECEIVER;
    wio->receiver = on ? RECEIVER_ON : RECEIVER_OFF;
    wio_ask(&wio->chat, on ? WIO_LISTENING : WIO_STOPPED, "AT+TEST=%s", on ? "RXLRPKT" : "STOP");
}

static void rest(struct wio *wio)
{
    struct modem *modem = wio->chat.modem;
    wio->state = STATE_RESTING;
    wio_chat_rest(&wio->chat);
    if (modem_status(modem)->up)
        modem_tuned(modem);
    else
        modem_ready(modem, wio->greeting.version);
    if (wio->state == STATE_RESTING && wio_probe_is_due(wio->memory->probe_alarms))
        start_probe(wio, STATE_PROBING);
}

static void follow_orders(struct wio *wio)
{
    const struct modem_orders *orders = modem_orders(wio->chat.modem);
    if (wio_tuner_start(&wio->tuner, orders->has_packet ? &orders->send_rf : &orders->listen_rf)) {
        wio->state = STATE_TUNING;
        if (wio->receiver == RECEIVER_ON)
            wio->receiver = RECEIVER_UNKNOWN;
    } else if (orders->has_packet) {
        start_sending(wio, orders);
    } else if (wio->receiver != (orders->listens ? RECEIVER_ON : RECEIVER_OFF)) {
        switch_receiver(wio, orders->listens);
    } else {
        rest(wio);
    }
}

static void fail_with_reset(struct wio *wio, const char *cause)
{
    wio->memory->failures = FAILURES_BEFORE_RESET;
    wio->chat.has_worked = false;
    wio_fail(&wio->chat, "%s. Resetting it.", cause);
}

/* Each of the take_ functions is true when its step is done, and the next may start. */

static bool take_tuning(struct wio *wio, const struct wio_reply *reply)
{
    struct problem clause;
    const enum wio_tuning tuning = wio_tuner_take(&wio->tuner, reply);
    if (tuning != TUNING_REFUSED)
        return tuning == TUNING_DONE;
    const bool is_lost =
        reply->kind == WIO_ERROR ? reply->number == WIO_ERROR_WRONG_MODE : !*wio->chat.last_line;
    if (is_lost)
        wio_fail_command(&wio->chat, reply);
    else if (modem_refused(wio->chat.modem))
        return true;
    else
        wio_fail(&wio->chat, "%s. %s", wio_describe(&wio->chat, &clause),
                 wio->tuner.state == TUNER_LDRO ? "Set ldro = \"auto\", or update its firmware."
                                                : "Check the RF settings.");
    return false;
}

/* A receiver that will not stop does no harm. */
static bool take_receiver(struct wio *wio, const struct wio_reply *reply)
{
    if (!wio_ends_command(&wio->chat, reply))
        return false;
    if (reply->kind == WIO_LISTENING || wio->receiver == RECEIVER_OFF)
        return true;
    wio_fail_command(&wio->chat, reply);
    return false;
}

/* The module echoes whole bytes, so an echo that cannot be read was spoilt on its way back. */
static void take_echo(struct wio *wio, const struct wio_reply *reply)
{
    const struct packet *sent = &modem_orders(wio->chat.modem)->packet, *echo = &reply->packet;
    const bool is_right =
        echo->length == sent->length && memcmp(echo->bytes, sent->bytes, sent->length) == 0;
    wio->echo = is_right || echo->length == 0 ? ECHO_SEEN : ECHO_WRONG;
    if (!is_right)
        wio_note_garbled(&wio->chat);
    if (wio->echo == ECHO_WRONG)
        problem_set(&wio->wrong_echo, "the module echoed a %zu-byte packet as %zu %sbytes: '%s'",
                    sent->length, echo->length, echo->length == sent->length ? "other " : "",
                    reply->quote);
}

static bool finish_sending(struct wio *wio)
{
    if (wio->echo == ECHO_WRONG) {
        wio_fail(&wio->chat, "%s. It goes again. Check the cable.", wio->wrong_echo.text);
        return false;
    }
    /* Still busy during the call, so that the orders are read once, when they are complete. */
    modem_sent(wio->chat.modem);
    return true;
}

static bool take_sending(struct wio *wio, const struct wio_reply *reply)
{
    struct problem clause;
    const bool is_cut = reply->kind == WIO_ERROR && reply->number == WIO_ERROR_NO_LINE_END;
    switch (is_cut ? WIO_INPUT_TIMED_OUT : reply->kind) {
    case WIO_ECHO:
        take_echo(wio, reply);
        return false;
    case WIO_SENT:
        wio->unconfirmed_sends = 0;
        if (wio->echo != ECHO_WRONG)
            wio_note_clean(&wio->chat);
        return finish_sending(wio);
    case WIO_INPUT_TIMED_OUT:
        wio_setup_note_cut_line(&wio->setup);
        wio_fail(&wio->chat, "%s, so the packet was cut. Setting the module up again.",
                 wio_describe(&wio->chat, &clause));
        return false;
    case WIO_ERROR:
        wio_fail_command(&wio->chat, reply);
        return false;
    case WIO_SILENCE:
        start_probe(wio, STATE_CHECKING_SEND);
        return false;
    default:
        return false;
    }
}

/* With no TX DONE, a lost line and a brown-out look alike. But only the second ends test mode. */
static bool settle_unconfirmed_send(struct wio *wio)
{
    if (wio->echo == ECHO_NONE) {
        wio_note_garbled(&wio->chat);
        wio_fail(&wio->chat,
                 "the module missed a transmit command. If that happens often, check the cable.");
        return false;
    }
    if (++wio->unconfirmed_sends == MAX_UNCONFIRMED_SENDS) {
        fail_with_reset(wio, "the module no longer reports TX DONE");
        return false;
    }
    log_debug("%s: TX DONE was lost", modem_name(wio->chat.modem));
    return finish_sending(wio);
}

static bool take_probe(struct wio *wio, const struct wio_reply *reply)
{
    const enum wio_health health = wio_probe_take(&wio->probe, reply);
    if (health == HEALTH_RESTARTED)
        wio_fail_restarted(&wio->chat);
    if (health == HEALTH_UNKNOWN || health == HEALTH_RESTARTED)
        return false;
    if (wio->state == STATE_CHECKING_SEND)
        return settle_unconfirmed_send(wio);
    if (health == HEALTH_DEAF) {
        log_debug("%s: the module had stopped listening", modem_name(wio->chat.modem));
        wio->receiver = RECEIVER_OFF;
    }
    wio_note_clean(&wio->chat);
    return true;
}

static bool take_in_state(struct wio *wio, const struct wio_reply *reply)
{
    switch (wio->state) {
    case STATE_GREETING:
        if (wio_greeting_take(&wio->greeting, reply)) {
            wio->state = STATE_SETTING_UP;
            wio_setup_start(&wio->setup);
        }
        return false;
    case STATE_SETTING_UP:
        return wio_setup_take(&wio->setup, reply);
    case STATE_TUNING:
        return take_tuning(wio, reply);
    case STATE_SWITCHING_RECEIVER:
        return take_receiver(wio, reply);
    case STATE_SENDING:
        return take_sending(wio, reply);
    case STATE_CHECKING_SEND:
    case STATE_PROBING:
        return take_probe(wio, reply);
    case STATE_RESTING:
        break;
    }
    if (reply->kind == WIO_STOPPED)
        wio->receiver = RECEIVER_OFF;
    return reply->kind == WIO_STOPPED;
}

/*
 * Some lines show that a module has lost its way, whatever it was asked. No other line answers a
 * command that still waits behind its wake bytes.
 */
static void take(struct wio *wio, const struct wio_reply *reply)
{
    struct problem cause;
    const bool is_set_up = wio->state > STATE_SETTING_UP;
    if (is_set_up && reply->kind == WIO_OTHER_MODE) {
        wio_fail_restarted(&wio->chat);
    } else if (is_set_up && (reply->kind == WIO_ASLEEP || reply->kind == WIO_AWAKE)) {
        wio_fail(&wio->chat, "the module fell asleep ('%s'). Waking it.", reply->quote);
    } else if (is_set_up && reply->kind == WIO_CARRIER) {
        problem_set(&cause, "the module says '%s', so it transmits without end", reply->quote);
        fail_with_reset(wio, cause.text);
    } else if (wio->chat.state != WIO_CHAT_WAKING && take_in_state(wio, reply)) {
        follow_orders(wio);
    }
}

static void input(void *state, uint8_t byte)
{
    struct wio *wio = state;
    struct wio_reply reply;
    if (wio_chat_input(&wio->chat, byte, &reply))
        take(wio, &reply);
    wio_greeting_watch_line(&wio->greeting);
}

static void timeout(void *state)
{
    struct wio *wio = state;
    struct wio_reply reply;
    if (wio->chat.state == WIO_CHAT_CLOSING)
        wio->memory->failures =
            (wio->chat.has_worked ? 0 : wio->memory->failures) + !wio->chat.module_restarted;
    if (wio_chat_timeout(&wio->chat, &reply))
        take(wio, &reply);
}

static void advance(void *state)
{
    struct wio *wio = state;
    if (wio->chat.state == WIO_CHAT_IDLE)
        follow_orders(wio);
}

static void probe(void *state)
{
    struct wio *wio = state;
    assert(wio->state == STATE_RESTING);
    start_probe(wio, STATE_PROBING);
}

static void start(void *state, struct modem *modem, const void *driver_settings)
{
    const struct wio_settings *settings = driver_settings;
    struct wio_memory *memory = modem_driver_memory(modem);
    struct wio *wio = state;
    wio->memory = memory;
    wio->chat.modem = modem;
    wio->greeting = (struct wio_greeting){&wio->chat, &memory->baud, settings->fast_baud,
                                          .owes_reset = memory->failures >= FAILURES_BEFORE_RESET};
    wio->setup = (struct wio_setup){.chat = &wio->chat, .memory = &memory->setup};
    wio->tuner = (struct wio_tuner){.chat = &wio->chat, .memory = &memory->tuner};
    wio_greeting_start(&wio->greeting);
}

const struct driver_type wio_e5_driver = {
    .name = "wio-e5",
    .keys = wio_keys,
    .settings_size = sizeof(struct wio_settings),
    .state_size = sizeof(struct wio),
    .memory_size = sizeof(struct wio_memory),
    .bauds = wio_bauds,
    .max_payload = WIO_MAX_PAYLOAD,
    .spreading_factors = SF7_TO_SF12,
    .can_tune = wio_can_tune,
    .advise = wio_advise,
    .time = wio_time,
    .start = start,
    .input = input,
    .timeout = timeout,
    .advance = advance,
    .probe = probe,
};
