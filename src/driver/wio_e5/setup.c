#include "driver/wio_e5/setup.h"

#include "base/log.h"

#define REMEDY "Set fast_baud = 230400."

static const double open_line_slack_s = 0.1;
static const double early_cut_share = 0.85;

static void enter(struct wio_setup *setup, enum wio_setup_state state)
{
    struct wio_chat *chat = setup->chat;
    setup->state = state;
    switch (state) {
    case SETUP_LOW_POWER_OFF:
        wio_ask(chat, WIO_STAYS_AWAKE, "AT+LOWPOWER=AUTOOFF");
        break;
    case SETUP_TIMEOUT_QUERY:
        wio_ask(chat, WIO_TIMEOUT, "AT+UART=TIMEOUT");
        break;
    case SETUP_OPEN_LINE:
        wio_say(chat, WIO_HELLO, "AT");
        wio_wait(chat, open_line_slack_s +
                           modem_serial_time_s(chat->modem, wio_line_bytes(WIO_MAX_PAYLOAD)));
        break;
    case SETUP_CLOSE_LINE:
        wio_say(chat, WIO_HELLO, "\r\n");
        break;
    case SETUP_TIMEOUT_OFF:
        wio_ask(chat, WIO_TIMEOUT, "AT+UART=TIMEOUT,0");
        break;
    case SETUP_TEST_MODE:
        wio_ask(chat, WIO_TEST_MODE, "AT+MODE=TEST");
        break;
    }
}

static void limit_payload(struct wio_setup *setup)
{
    struct modem *modem = setup->chat->modem;
    const uint32_t baud = modem_status(modem)->baud;
    const size_t payload = wio_payload_within(
        setup->timeout_ms * (setup->memory->cuts_early ? early_cut_share : 1), baud);
    if (payload == WIO_MAX_PAYLOAD)
        return;
    modem_limit_payload(
        modem, payload,
        "At this baud rate the module's input timeout cuts longer packets. " REMEDY);
    if (payload != setup->memory->announced_payload)
        log_warning("%s: the input timeout stays on: %s. At %u baud a packet can have only %zu "
                    "bytes. " REMEDY,
                    modem_name(modem), setup->refusal.text, baud, payload);
    setup->memory->announced_payload = payload;
}

/* The setting may be stored, so it is written only to a module that is known to need it. */
static enum wio_setup_state on_timeout_found(struct wio_setup *setup)
{
    if (!*setup->refusal.text)
        return SETUP_TIMEOUT_OFF;
    limit_payload(setup);
    return SETUP_TEST_MODE;
}

static enum wio_setup_state on_timeout_reply(struct wio_setup *setup, const struct wio_reply *reply)
{
    const bool was_known = setup->timeout_ms > 0;
    if (reply->kind == WIO_TIMEOUT && reply->number == 0)
        return SETUP_TEST_MODE;
    if (setup->state == SETUP_TIMEOUT_OFF)
        wio_describe(setup->chat, &setup->refusal);
    if (reply->kind == WIO_TIMEOUT)
        setup->timeout_ms = reply->number;
    else if (!was_known && setup->memory->has_cut_a_line)
        setup->timeout_ms = WIO_FACTORY_TIMEOUT_MS;
    else if (!was_known || reply->kind == WIO_SILENCE)
        return SETUP_OPEN_LINE;
    return on_timeout_found(setup);
}

static enum wio_setup_state on_open_line(struct wio_setup *setup, const struct wio_reply *reply)
{
    if (reply->kind == WIO_SILENCE)
        return SETUP_CLOSE_LINE;
    if (setup->timeout_ms <= 0)
        setup->timeout_ms = WIO_FACTORY_TIMEOUT_MS;
    return on_timeout_found(setup);
}

void wio_setup_start(struct wio_setup *setup)
{
    enter(setup, setup->chat->sends_wake_bytes ? SETUP_LOW_POWER_OFF : SETUP_TIMEOUT_QUERY);
}

bool wio_setup_take(struct wio_setup *setup, const struct wio_reply *reply)
{
    if (!wio_ends_command(setup->chat, reply))
        return false;
    switch (setup->state) {
    case SETUP_LOW_POWER_OFF:
        enter(setup, SETUP_TIMEOUT_QUERY);
        break;
    case SETUP_TIMEOUT_QUERY:
    case SETUP_TIMEOUT_OFF:
        if (reply->kind != WIO_ERROR || !wio_ask_again(setup->chat))
            enter(setup, on_timeout_reply(setup, reply));
        break;
    case SETUP_OPEN_LINE:
        enter(setup, on_open_line(setup, reply));
        break;
    case SETUP_CLOSE_LINE:
        enter(setup, SETUP_TEST_MODE);
        break;
    case SETUP_TEST_MODE:
        if (reply->kind == WIO_TEST_MODE)
            return true;
        wio_fail_command(setup->chat, reply);
    }
    return false;
}

void wio_setup_note_cut_line(struct wio_setup *setup)
{
    setup->memory->has_cut_a_line = true;
    setup->memory->cuts_early |= *setup->refusal.text != '\0';
}
