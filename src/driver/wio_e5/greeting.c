#include "driver/wio_e5/greeting.h"

#include "base/log.h"
#include "base/text.h"

#include <assert.h>
#include <string.h>

enum {
    HELLOS_PER_RATE = 3, /* one for sleep or a half-written line, one plain, one with wake bytes */
    HELLOS_AT_LIKELIEST_RATE = 10, /* it may be booting, or in the middle of a long packet */
    HELLOS_WHILE_BOOTING = 25,
    TRIAL_EXCHANGES = 100, /* as many bytes as two full packets and their echoes */
    BLIND_BAUD_COMMANDS = 30,
    BLIND_RESET_COMMANDS = 10,
    MAX_MOVES = 3,
    MAX_GARBLING = 12,
};

static const double hello_wait_s = 0.15;
static const double blind_wait_s = 0.06;
static const double retry_s = 0.01;
static const char cannot_keep_up[] = "the adapter does not keep up";

static uint32_t present_baud(const struct wio_greeting *greeting)
{
    return modem_status(greeting->chat->modem)->baud;
}

static uint32_t wanted_baud(const struct wio_greeting *greeting)
{
    if (greeting->fast_baud == 0)
        return present_baud(greeting);
    return greeting->memory->fast_baud_failed ? WIO_FACTORY_BAUD : greeting->fast_baud;
}

static bool is_at_fast_baud(const struct wio_greeting *greeting)
{
    return present_baud(greeting) == greeting->fast_baud && greeting->fast_baud != WIO_FACTORY_BAUD;
}

static void ask(struct wio_greeting *greeting)
{
    struct wio_chat *chat = greeting->chat;
    greeting->tries++;
    switch (greeting->state) {
    case GREETING_HELLO:
        chat->sends_wake_bytes = greeting->tries % HELLOS_PER_RATE == 0;
        wio_ask(chat, WIO_HELLO, "AT");
        wio_wait(chat, hello_wait_s);
        break;
    case GREETING_VERSION:
        wio_ask(chat, WIO_VERSION, "AT+VER");
        break;
    case GREETING_BAUD:
        greeting->memory->moves++;
        wio_ask(chat, WIO_BAUD, "AT+UART=BR,%u", wanted_baud(greeting));
        break;
    case GREETING_RESET:
        greeting->owes_reset = false;
        wio_ask(chat, WIO_RESET, "AT+RESET");
        break;
    case GREETING_TRIAL:
        wio_ask(chat, *greeting->version ? WIO_VERSION : WIO_HELLO, "AT%s",
                *greeting->version ? "+VER" : "");
        break;
    case GREETING_BLIND_BAUD:
        wio_ask(chat, WIO_BAUD, "\r\nAT+UART=BR,%d", WIO_FACTORY_BAUD);
        wio_wait(chat, blind_wait_s);
        break;
    case GREETING_BLIND_RESET:
        wio_ask(chat, WIO_RESET, "\r\nAT+RESET");
        wio_wait(chat, blind_wait_s);
        break;
    case GREETING_DONE:
        break;
    }
}

static void enter(struct wio_greeting *greeting, enum wio_greeting_state state, unsigned max_tries)
{
    greeting->state = state;
    greeting->tries = 0;
    greeting->max_tries = max_tries;
    ask(greeting);
}

/* False once the state has had all its tries. */
static bool try_again(struct wio_greeting *greeting)
{
    if (greeting->tries >= greeting->max_tries)
        return false;
    ask(greeting);
    return true;
}

static void talk_blind(struct wio_greeting *greeting)
{
    greeting->is_on_trial = false;
    greeting->has_talked_blind = true;
    enter(greeting, GREETING_BLIND_BAUD, BLIND_BAUD_COMMANDS);
}

static void give_up_fast_baud(struct wio_greeting *greeting, const char *why)
{
    if (!greeting->memory->fast_baud_failed)
        log_warning("%s: fast_baud %u failed: %s. Falling back to %d baud; try a lower fast_baud.",
                    modem_name(greeting->chat->modem), greeting->fast_baud, why, WIO_FACTORY_BAUD);
    greeting->memory->fast_baud_failed = true;
}

/* A module that was slow to boot has missed the first rate, so that one also comes last. */
static bool try_next_baud(struct wio_greeting *greeting)
{
    const uint32_t likeliest = greeting->likeliest_baud;
    if (modem_try_next_baud(greeting->chat->modem))
        return true;
    greeting->likeliest_baud = 0;
    return likeliest != 0 && modem_set_baud(greeting->chat->modem, likeliest);
}

static void look_elsewhere(struct wio_greeting *greeting)
{
    if (greeting->is_on_trial) {
        give_up_fast_baud(greeting, "no answer came at that rate");
        talk_blind(greeting);
    } else if (try_next_baud(greeting)) {
        enter(greeting, GREETING_HELLO, HELLOS_PER_RATE);
    } else if (greeting->fast_baud > WIO_FACTORY_BAUD && !greeting->has_talked_blind &&
               modem_set_baud(greeting->chat->modem, greeting->fast_baud)) {
        talk_blind(greeting);
    } else if (*greeting->heard) {
        wio_fail(greeting->chat, "the module answered AT with '%s'. Unplug it for a moment.",
                 greeting->heard);
    } else {
        wio_fail(greeting->chat, "no answer at any baud rate. Check that the device is a Wio-E5 "
                                 "with its AT firmware, or unplug it for a moment.");
    }
}

static void take_hello(struct wio_greeting *greeting, const struct wio_reply *reply)
{
    if (reply->kind == WIO_HELLO) {
        /* Only a module in automatic low-power mode needs wake bytes, and it sends them too. */
        greeting->chat->sends_wake_bytes = reply->after_wake_bytes;
        enter(greeting, greeting->owes_reset ? GREETING_RESET : GREETING_VERSION, 1);
    } else if (reply->kind == WIO_SILENCE) {
        if (!try_again(greeting))
            look_elsewhere(greeting);
    } else if (reply->kind != WIO_NOISE && (reply->kind != WIO_UNKNOWN || *reply->quote == '+')) {
        text_copy(greeting->heard, sizeof greeting->heard, reply->quote);
        greeting->max_tries = HELLOS_WHILE_BOOTING; /* the rate is right */
        if (reply->kind == WIO_AWAKE || reply->kind == WIO_ERROR)
            wio_wait(greeting->chat, retry_s);
    }
}

static bool adapter_can_do(const struct wio_greeting *greeting, uint32_t baud)
{
    const uint32_t present = present_baud(greeting);
    return modem_set_baud(greeting->chat->modem, baud) &&
           modem_set_baud(greeting->chat->modem, present);
}

static void move_or_finish(struct wio_greeting *greeting)
{
    struct wio_baud_memory *memory = greeting->memory;
    if (wanted_baud(greeting) != present_baud(greeting) &&
        !adapter_can_do(greeting, wanted_baud(greeting)))
        give_up_fast_baud(greeting, "the adapter has no such rate");
    if (wanted_baud(greeting) == present_baud(greeting))
        memory->moves = 0;
    const bool moves = wanted_baud(greeting) != present_baud(greeting) && memory->moves < MAX_MOVES;
    if (!moves && is_at_fast_baud(greeting) && !memory->fast_baud_failed)
        greeting->chat->garbling = &memory->garbling;
    enter(greeting, moves ? GREETING_BAUD : GREETING_DONE, 1);
}

/* An error may be the late answer to a spare hello, so only silence shows that it has no AT+VER. */
static void take_version(struct wio_greeting *greeting, const struct wio_reply *reply)
{
    if (reply->kind == WIO_ERROR)
        return;
    if (reply->kind == WIO_VERSION && !greeting->is_on_trial)
        text_copy(greeting->version, sizeof greeting->version, reply->version);
    if (greeting->is_on_trial)
        enter(greeting, GREETING_TRIAL, TRIAL_EXCHANGES);
    else
        move_or_finish(greeting);
}

/* Short of an error, the module may have obeyed whatever it said. The next hello will show. */
static void take_baud_or_reset(struct wio_greeting *greeting, const struct wio_reply *reply)
{
    struct problem clause;
    if (reply->kind == WIO_ERROR && greeting->state == GREETING_RESET && !greeting->next_baud) {
        enter(greeting, GREETING_VERSION, 1);
    } else if (reply->kind == WIO_ERROR) {
        greeting->next_baud = 0;
        give_up_fast_baud(greeting, wio_describe(greeting->chat, &clause));
        move_or_finish(greeting);
    } else if (greeting->state == GREETING_BAUD) {
        greeting->next_baud = wanted_baud(greeting);
        enter(greeting, GREETING_RESET, 1);
    } else {
        if (greeting->next_baud != 0)
            modem_set_baud(greeting->chat->modem, greeting->next_baud);
        greeting->is_on_trial = greeting->next_baud > WIO_FACTORY_BAUD;
        greeting->next_baud = 0;
        enter(greeting, GREETING_HELLO, HELLOS_WHILE_BOOTING);
    }
}

static void take_trial(struct wio_greeting *greeting, const struct wio_reply *reply)
{
    if (reply->kind != greeting->chat->answer || greeting->chat->is_garbled ||
        (reply->kind == WIO_VERSION && strcmp(greeting->version, reply->version) != 0)) {
        give_up_fast_baud(greeting, cannot_keep_up);
        talk_blind(greeting);
    } else if (!try_again(greeting)) {
        move_or_finish(greeting);
    }
}

/* The rate is a stored setting, so it is said again only until one copy is known to be through. */
static void take_blind(struct wio_greeting *greeting, const struct wio_reply *reply)
{
    const bool is_through =
        reply->kind == WIO_RESET || (reply->kind == WIO_BAUD && reply->number == WIO_FACTORY_BAUD);
    if (reply->kind == WIO_ERROR || (!is_through && try_again(greeting)))
        return;
    if (greeting->state == GREETING_BLIND_BAUD) {
        enter(greeting, GREETING_BLIND_RESET, BLIND_RESET_COMMANDS);
    } else {
        modem_set_baud(greeting->chat->modem, WIO_FACTORY_BAUD);
        enter(greeting, GREETING_HELLO, HELLOS_WHILE_BOOTING);
    }
}

void wio_greeting_start(struct wio_greeting *greeting)
{
    struct wio_baud_memory *memory = greeting->memory;
    greeting->likeliest_baud = present_baud(greeting);
    if (memory->fast_baud_failed && is_at_fast_baud(greeting) && memory->moves++ < MAX_MOVES)
        talk_blind(greeting);
    else
        enter(greeting, GREETING_HELLO, HELLOS_AT_LIKELIEST_RATE);
}

bool wio_greeting_take(struct wio_greeting *greeting, const struct wio_reply *reply)
{
    static void (*const takers[])(struct wio_greeting *, const struct wio_reply *) = {
        [GREETING_HELLO] = take_hello,        [GREETING_VERSION] = take_version,
        [GREETING_BAUD] = take_baud_or_reset, [GREETING_RESET] = take_baud_or_reset,
        [GREETING_TRIAL] = take_trial,        [GREETING_BLIND_BAUD] = take_blind,
        [GREETING_BLIND_RESET] = take_blind,
    };
    assert(greeting->state != GREETING_DONE);
    if (greeting->state == GREETING_HELLO || wio_ends_command(greeting->chat, reply))
        takers[greeting->state](greeting, reply);
    return greeting->state == GREETING_DONE;
}

void wio_greeting_watch_line(struct wio_greeting *greeting)
{
    if (!greeting->chat->garbling || greeting->memory->garbling < MAX_GARBLING)
        return;
    greeting->chat->garbling = NULL;
    give_up_fast_baud(greeting, cannot_keep_up);
    wio_fail(greeting->chat, "the serial line garbles too much. Slowing it down.");
}
