#include "driver/wio_e5/chat.h"

#include "base/text.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum {
    MAX_EXTENSIONS = 64, /* of one wait; a packet takes two */
    GARBLING_STEP = 4,   /* so many clean exchanges make up for a spoilt one */
};

static const double reply_slack_s = 1;
static const double quiet_s = 0.05;

/* A packet that is being reported holds up whatever is behind it. */
static void start_timer(struct wio_chat *chat)
{
    const size_t ahead = chat->has_length ? wio_line_bytes(LTNC_LORA_MAX_PAYLOAD) : 0;
    modem_await(chat->modem, chat->timeout_s + modem_serial_time_s(chat->modem, ahead));
}

static void write_command(struct wio_chat *chat)
{
    chat->state = WIO_CHAT_WAITING;
    start_timer(chat);
    modem_write(chat->modem, chat->command, strlen(chat->command));
}

static void start_exchange(struct wio_chat *chat)
{
    const size_t wake_length = chat->sends_wake_bytes ? strlen(WIO_WAKE_BYTES) : 0;
    assert(chat->state != WIO_CHAT_CLOSING);
    chat->extensions = 0;
    chat->is_garbled = false;
    chat->last_line[0] = '\0';
    chat->timeout_s = reply_slack_s + modem_serial_time_s(chat->modem, 2 * strlen(chat->command) +
                                                                           WIO_LONGEST_REPLY_BYTES);
    if (wake_length == 0) {
        write_command(chat);
        return;
    }
    chat->state = WIO_CHAT_WAKING;
    modem_await(chat->modem, modem_serial_time_s(chat->modem, wake_length) + WIO_WAKING_S);
    modem_write(chat->modem, WIO_WAKE_BYTES, wake_length);
}

void wio_say(struct wio_chat *chat, enum wio_reply_kind answer, const char *text)
{
    text_copy(chat->command, sizeof chat->command, text);
    chat->answer = answer;
    chat->is_repeated = false;
    start_exchange(chat);
}

void wio_ask(struct wio_chat *chat, enum wio_reply_kind answer, const char *format, ...)
{
    char command[WIO_COMMAND_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(command, sizeof command, format, arguments);
    va_end(arguments);
    text_append(command, sizeof command, "\r\n");
    wio_say(chat, answer, command);
}

bool wio_ask_again(struct wio_chat *chat)
{
    if (chat->is_repeated)
        return false;
    chat->is_repeated = true;
    start_exchange(chat);
    return true;
}

void wio_wait(struct wio_chat *chat, double seconds)
{
    assert(chat->state != WIO_CHAT_IDLE);
    chat->timeout_s = seconds;
    if (chat->state != WIO_CHAT_WAKING)
        start_timer(chat);
}

void wio_chat_rest(struct wio_chat *chat)
{
    assert(chat->state != WIO_CHAT_CLOSING);
    chat->state = WIO_CHAT_IDLE;
    modem_idle(chat->modem);
}

void wio_note_garbled(struct wio_chat *chat)
{
    if (chat->garbling && !chat->is_garbled)
        *chat->garbling += GARBLING_STEP;
    chat->is_garbled = true;
}

void wio_note_clean(struct wio_chat *chat)
{
    if (chat->garbling && !chat->is_garbled && *chat->garbling > 0)
        --*chat->garbling;
    chat->has_worked = true;
}

/* A packet proves the module well, and delays the answer. */
static void allow_for_packet(struct wio_chat *chat)
{
    if (chat->state == WIO_CHAT_IDLE)
        modem_idle(chat->modem);
    else if (chat->state != WIO_CHAT_WAKING && chat->extensions++ < MAX_EXTENSIONS)
        start_timer(chat);
}

static void take_length(struct wio_chat *chat, const struct wio_reply *reply)
{
    if (chat->has_length)
        modem_damaged(chat->modem);
    chat->is_garbled = false;
    chat->has_length = true;
    chat->length = reply->number;
    chat->signal = reply->signal;
    allow_for_packet(chat);
}

static void take_packet(struct wio_chat *chat, const struct packet *packet)
{
    const bool is_whole =
        chat->has_length && packet->length > 0 && (size_t)chat->length == packet->length;
    chat->has_length = false;
    allow_for_packet(chat);
    if (is_whole) {
        wio_note_clean(chat);
        modem_received(chat->modem, packet, &chat->signal);
    } else {
        wio_note_garbled(chat);
        modem_damaged(chat->modem);
    }
}

bool wio_chat_input(struct wio_chat *chat, uint8_t byte, struct wio_reply *reply)
{
    if (!wio_reader_take(&chat->reader, byte, reply))
        return false;
    if (reply->kind == WIO_LENGTH) {
        take_length(chat, reply);
        return false;
    }
    if (reply->kind == WIO_PACKET) {
        take_packet(chat, &reply->packet);
        return false;
    }
    if (reply->kind == WIO_NOISE)
        wio_note_garbled(chat);
    if (reply->kind == chat->answer && !reply->after_wake_bytes)
        chat->sends_wake_bytes = false;
    if (reply->kind != WIO_CHATTER)
        text_copy(chat->last_line, sizeof chat->last_line, reply->quote);
    return chat->state != WIO_CHAT_CLOSING;
}

bool wio_chat_timeout(struct wio_chat *chat, struct wio_reply *reply)
{
    assert(chat->state != WIO_CHAT_IDLE);
    if (chat->state == WIO_CHAT_WAKING) {
        write_command(chat);
        return false;
    }
    if (chat->has_length)
        modem_damaged(chat->modem);
    chat->has_length = false;
    if (chat->state == WIO_CHAT_CLOSING && chat->module_restarted)
        modem_fail_reset(chat->modem);
    else if (chat->state == WIO_CHAT_CLOSING)
        modem_fail(chat->modem, "%s", chat->failure.text);
    *reply = (struct wio_reply){.kind = WIO_SILENCE};
    return chat->state == WIO_CHAT_WAITING;
}

bool wio_ends_command(const struct wio_chat *chat, const struct wio_reply *reply)
{
    return chat->state == WIO_CHAT_WAITING &&
           (reply->kind == chat->answer || reply->kind == WIO_ERROR || reply->kind == WIO_SILENCE);
}

const char *wio_describe(const struct wio_chat *chat, struct problem *clause)
{
    const char *payload = strstr(chat->command, ",\"");
    const int length =
        (int)(payload ? (size_t)(payload - chat->command) : strcspn(chat->command, "\r"));
    if (chat->last_line[0])
        problem_set(clause, "the module answered %.*s with '%s'", length, chat->command,
                    chat->last_line);
    else
        problem_set(clause, "no answer to %.*s", length, chat->command);
    return clause->text;
}

void wio_fail(struct wio_chat *chat, const char *format, ...)
{
    if (chat->state == WIO_CHAT_CLOSING)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(chat->failure.text, sizeof chat->failure.text, format, arguments);
    va_end(arguments);
    chat->state = WIO_CHAT_CLOSING;
    chat->extensions = 0;
    wio_wait(chat, quiet_s + modem_serial_time_s(chat->modem, WIO_LONGEST_REPLY_BYTES));
}

void wio_fail_restarted(struct wio_chat *chat)
{
    chat->module_restarted = true;
    wio_fail(chat, "the module has restarted.");
}

void wio_fail_command(struct wio_chat *chat, const struct wio_reply *reply)
{
    struct problem clause;
    const bool is_error = reply->kind == WIO_ERROR;
    const bool is_wrong_mode = is_error && reply->number == WIO_ERROR_WRONG_MODE;
    assert(wio_ends_command(chat, reply));
    /* A module may well turn down a setting, but not the hex of a packet. */
    if (is_error && !is_wrong_mode &&
        (reply->number != WIO_ERROR_BAD_PARAMETER || chat->answer == WIO_SENT))
        wio_note_garbled(chat);
    if (is_wrong_mode && modem_status(chat->modem)->up)
        wio_fail_restarted(chat);
    else
        wio_fail(chat, "%s. Setting the module up again.", wio_describe(chat, &clause));
}
