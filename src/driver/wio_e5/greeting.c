/* Finds the module's baud rate, wakes it, and moves it to `fast_baud` and back. */
#include "driver/wio_e5/machine.h"

#include "base/log.h"
#include "base/text.h"

#include <string.h>

enum {
    HELLOS_PER_RATE = 3, /* one for sleep or a half-written line, one plain, one with wake bytes */
    HELLOS_AT_LIKELIEST_RATE = 10, /* it may be booting, or in the middle of a long packet */
    HELLOS_WHILE_BOOTING = 25,
    CHECKS_OF_A_NEW_RATE = 8,
    MAX_BAUD_MOVES = 2,
    RESCUE_BAUD_COMMANDS = 30,
    RESCUE_RESET_COMMANDS = 10,
    RESCUE_EXCHANGE_BYTES = 40,
    STRIKES_PER_GARBLING = 4, /* and a clean packet takes one off */
    MAX_STRIKES = 12,
};

static const double hello_wait_s = 0.15;
static const double waking_s = 0.01;

static void on_hello(struct wio *wio, const struct wio_reply *reply);
static void on_hello_refused(struct wio *wio, const struct wio_reply *reply);
static void on_no_hello(struct wio *wio);
static void on_version(struct wio *wio, const struct wio_reply *reply);
static void on_baud(struct wio *wio, const struct wio_reply *reply);
static void on_baud_refused(struct wio *wio, const struct wio_reply *reply);
static void on_reset(struct wio *wio, const struct wio_reply *reply);
static void await_boot(struct wio *wio);
static void ignore(struct wio *wio, const struct wio_reply *reply);
static void continue_rescue(struct wio *wio);

/* An error that follows AT+VER may be the late answer to a spare hello. */
/* clang-format off */
static const struct wio_step
    /*          command      answer       answered    refused           unanswered */
    hello   = {"AT",         WIO_HELLO,   on_hello,   on_hello_refused, on_no_hello},
    version = {"AT+VER",     WIO_VERSION, on_version, ignore,           NULL},
    baud    = {"AT+UART=BR", WIO_BAUD,    on_baud,    on_baud_refused,  NULL},
    reset   = {"AT+RESET",   WIO_RESET,   on_reset,   NULL,             await_boot},
    rescue  = {"AT+UART=BR", WIO_BAUD,    ignore,     ignore,           continue_rescue};
/* clang-format on */

static uint32_t present_baud(const struct wio *wio)
{
    return modem_status(wio->modem)->baud;
}

static uint32_t wanted_baud(const struct wio *wio)
{
    if (wio->settings->fast_baud == 0 || wio->greeting.baud_moves >= MAX_BAUD_MOVES)
        return present_baud(wio);
    return wio->memory->fast_baud_failed ? WIO_FACTORY_BAUD : wio->settings->fast_baud;
}

static void say_hello(struct wio *wio)
{
    wio->needs_wake_bytes = ++wio->greeting.hellos % HELLOS_PER_RATE == 0;
    wio_ask(wio, &hello, 0, "AT");
    modem_await(wio->modem, hello_wait_s);
}

static void start_hellos(struct wio *wio, unsigned limit)
{
    wio->greeting.hellos = 0;
    wio->greeting.hello_limit = limit;
    say_hello(wio);
}

void wio_greeting_heard(struct wio *wio, const struct wio_reply *reply)
{
    if (wio->step != &hello)
        return;
    wio->greeting.heard_something = true;
    wio->greeting.hello_limit = HELLOS_WHILE_BOOTING;
    if (reply->kind == WIO_AWAKE)
        modem_await(wio->modem, waking_s);
}

static void on_hello_refused(struct wio *wio, const struct wio_reply *reply)
{
    wio_greeting_heard(wio, reply);
    modem_await(wio->modem, waking_s);
}

static void ignore(struct wio *wio, const struct wio_reply *reply)
{
    (void)wio, (void)reply;
}

/* Says it many times and heeds no answer: on a line that garbles, one copy may get through. */
static void continue_rescue(struct wio *wio)
{
    const unsigned written = wio->greeting.hellos++;
    if (written == RESCUE_BAUD_COMMANDS + RESCUE_RESET_COMMANDS) {
        modem_set_baud(wio->modem, WIO_FACTORY_BAUD);
        start_hellos(wio, HELLOS_WHILE_BOOTING);
        return;
    }
    if (written < RESCUE_BAUD_COMMANDS)
        wio_ask(wio, &rescue, 0, "\r\nAT+UART=BR,%d", WIO_FACTORY_BAUD);
    else
        wio_ask(wio, &rescue, 0, "\r\nAT+RESET");
    modem_await(wio->modem, waking_s + modem_serial_time_s(wio->modem, RESCUE_EXCHANGE_BYTES));
}

static void start_rescue(struct wio *wio)
{
    wio->greeting.on_trial = false;
    wio->greeting.rescued = true;
    wio->greeting.hellos = 0;
    wio->needs_wake_bytes = false;
    continue_rescue(wio);
}

static bool is_at_fast_baud(const struct wio *wio)
{
    return present_baud(wio) == wio->settings->fast_baud && present_baud(wio) != WIO_FACTORY_BAUD;
}

void wio_greet(struct wio *wio)
{
    wio->greeting.likeliest_baud = present_baud(wio);
    if (wio->memory->fast_baud_failed && is_at_fast_baud(wio))
        start_rescue(wio);
    else
        start_hellos(wio, HELLOS_AT_LIKELIEST_RATE);
}

static void give_up_fast_baud(struct wio *wio, const char *why)
{
    wio->memory->fast_baud_failed = true;
    log_warning("%s: fast_baud %u failed: %s. Falling back to %d baud; try a lower fast_baud.",
                modem_name(wio->modem), wio->settings->fast_baud, why, WIO_FACTORY_BAUD);
}

void wio_abandon_fast_baud(struct wio *wio)
{
    give_up_fast_baud(wio, "the adapter does not keep up");
    start_rescue(wio);
}

void wio_note_garbling(struct wio *wio)
{
    const bool is_expected = wio->step == &hello || wio->step == &rescue;
    if (is_expected || wio->struck || wio->greeting.on_trial || !is_at_fast_baud(wio) ||
        wio->memory->fast_baud_failed)
        return;
    wio->struck = true;
    wio->memory->strikes += STRIKES_PER_GARBLING;
    if (wio->memory->strikes >= MAX_STRIKES) {
        give_up_fast_baud(wio, "the adapter does not keep up");
        modem_fail(wio->modem, "the serial line garbles too much. Slowing it down.");
    }
}

void wio_note_clean_packet(struct wio *wio)
{
    if (!wio->struck && wio->memory->strikes > 0)
        wio->memory->strikes--;
    wio->memory->failures = 0;
}

/* A module that was slow to boot has missed the first rate, so that one also comes last. */
static bool try_next_baud(struct wio *wio)
{
    const uint32_t likeliest = wio->greeting.likeliest_baud;
    if (modem_try_next_baud(wio->modem))
        return true;
    wio->greeting.likeliest_baud = 0;
    return likeliest != 0 && modem_set_baud(wio->modem, likeliest);
}

static void on_no_hello(struct wio *wio)
{
    const struct wio_greeting *greeting = &wio->greeting;
    const uint32_t fast_baud = wio->settings->fast_baud;
    if (greeting->hellos < greeting->hello_limit)
        say_hello(wio);
    else if (greeting->on_trial)
        wio_abandon_fast_baud(wio);
    else if (try_next_baud(wio))
        start_hellos(wio, HELLOS_PER_RATE);
    else if (fast_baud > WIO_FACTORY_BAUD && !greeting->rescued &&
             modem_set_baud(wio->modem, fast_baud))
        start_rescue(wio);
    else if (greeting->heard_something)
        modem_fail(wio->modem, "the module does not accept AT. Unplug it for a moment.");
    else
        modem_fail(wio->modem, "no answer at any baud rate. Check that the device is a Wio-E5 with "
                               "its AT firmware, or unplug it for a moment.");
}

static void on_hello(struct wio *wio, const struct wio_reply *reply)
{
    /* Only a module in automatic low-power mode needs wake bytes, and it sends them too. */
    wio->needs_wake_bytes = reply->after_wake_bytes && wio->greeting.hellos >= HELLOS_PER_RATE;
    if (wio->memory->failures >= WIO_FAILURES_BEFORE_RESET && !wio->greeting.was_reset)
        wio_ask(wio, &reset, 0, "AT+RESET");
    else
        wio_ask(wio, &version, 0, "AT+VER");
}

static bool adapter_can_do(struct wio *wio, uint32_t rate)
{
    const uint32_t present = present_baud(wio);
    return modem_set_baud(wio->modem, rate) && modem_set_baud(wio->modem, present);
}

static void move_or_set_up(struct wio *wio)
{
    if (wanted_baud(wio) != present_baud(wio) && !adapter_can_do(wio, wanted_baud(wio)))
        give_up_fast_baud(wio, "the adapter has no such rate");
    if (wanted_baud(wio) != present_baud(wio))
        wio_ask(wio, &baud, 0, "AT+UART=BR,%u", wanted_baud(wio));
    else
        wio_set_up(wio);
}

static void on_version(struct wio *wio, const struct wio_reply *reply)
{
    if (!wio->greeting.on_trial) {
        text_copy(wio->version, sizeof wio->version, reply->version);
        move_or_set_up(wio);
    } else if (strcmp(wio->version, reply->version) != 0) {
        wio_abandon_fast_baud(wio);
    } else if (--wio->greeting.checks_left > 0) {
        wio_ask(wio, &version, 0, "AT+VER");
    } else {
        wio_set_up(wio);
    }
}

static void on_baud(struct wio *wio, const struct wio_reply *reply)
{
    wio->greeting.next_baud = wanted_baud(wio);
    wio->greeting.baud_moves++;
    if ((uint32_t)reply->number == wio->greeting.next_baud)
        wio_ask(wio, &reset, 0, "AT+RESET");
    else
        wio_fail(wio, "the module misread its new baud rate. Check the cable.");
}

static void on_baud_refused(struct wio *wio, const struct wio_reply *reply)
{
    (void)reply;
    wio->greeting.baud_moves++;
    if (wanted_baud(wio) > WIO_FACTORY_BAUD)
        give_up_fast_baud(wio, "the module refused it");
    move_or_set_up(wio);
}

static void await_boot(struct wio *wio)
{
    struct wio_greeting *greeting = &wio->greeting;
    greeting->was_reset = true;
    if (greeting->next_baud != 0) {
        modem_set_baud(wio->modem, greeting->next_baud);
        greeting->on_trial = greeting->next_baud != WIO_FACTORY_BAUD;
        greeting->checks_left = CHECKS_OF_A_NEW_RATE;
        greeting->next_baud = 0;
    }
    start_hellos(wio, HELLOS_WHILE_BOOTING);
}

static void on_reset(struct wio *wio, const struct wio_reply *reply)
{
    (void)reply;
    await_boot(wio);
}
