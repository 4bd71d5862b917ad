#include "cli/selftest/wio_line.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"
#include "cli/selftest/wait.h"
#include "driver/serial_transport.h"
#include "driver/wio_e5/abilities.h"
#include "driver/wio_e5/commands.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    HELLOS_PER_RATE = 3,
    HELLOS_AT_LIKELIEST_RATE = 12,
};

static const double hello_wait_s = 0.15;
static const double reply_slack_s = 1;
static const char check_the_line[] =
    "Bytes are lost or changed on the serial line. Check the cable and the adapter, and that no "
    "other program has the port.";

static void on_input(void *owner, uint8_t byte)
{
    struct wio_line *line = owner;
    struct wio_reply reply;
    if (!wio_reader_take(&line->reader, byte, &reply))
        return;
    line->came[reply.kind] = (struct timed_reply){reply, clock_now_s() - line->written_s};
    line->has_ended |= reply.kind == line->answer || reply.kind == WIO_ERROR;
    if (!*line->first_line && *reply.quote == '+')
        text_copy(line->first_line, sizeof line->first_line, reply.quote);
    /* A module that wakes up prints a U first. */
    if (reply.kind <= WIO_CHATTER && strcmp(reply.quote, "U") != 0) {
        line->strays[reply.kind]++;
        text_copy(line->last_stray[reply.kind], WIO_QUOTE_SIZE, reply.quote);
    }
}

static void on_unplugged(void *owner)
{
    struct wio_line *line = owner;
    line->is_unplugged = line->has_ended = true;
}

bool wio_line_open(struct wio_line *line, const struct tested_module *module,
                   struct problem *problem)
{
    const struct radio_settings *radio = module->radio;
    enum outage_cause cause = OUTAGE_UNUSABLE;
    void *transport = allocate(serial_transport.state_size);
    *line = (struct wio_line){.user = {radio->name, radio->driver, &radio->modem, on_input,
                                       .unplugged = on_unplugged, .owner = line}};
    serial_transport.init(transport, &line->user);
    if (serial_transport.open(transport, &cause, problem))
        line->transport = transport;
    else
        free(transport);
    return line->transport != NULL;
}

void wio_line_close(struct wio_line *line)
{
    if (line->transport)
        serial_transport.close(line->transport);
    free(line->transport);
    line->transport = NULL;
}

uint32_t wio_line_baud(const struct wio_line *line)
{
    return serial_line_baud(line->transport);
}

const struct wio_reply *wio_line_came(const struct wio_line *line, enum wio_reply_kind kind)
{
    return line->came[kind].after_s > 0 ? &line->came[kind].reply : NULL;
}

const struct wio_reply *wio_line_wait(struct wio_line *line, enum wio_reply_kind answer,
                                      double timeout_s)
{
    line->answer = answer;
    line->has_ended = line->is_unplugged || wio_line_came(line, answer);
    wait_for(&line->has_ended, timeout_s);
    return wio_line_came(line, answer);
}

const struct wio_reply *wio_line_say(struct wio_line *line, enum wio_reply_kind answer,
                                     const char *text, double timeout_s)
{
    if (line->sends_wake_bytes) {
        serial_line_write(line->transport, WIO_WAKE_BYTES, strlen(WIO_WAKE_BYTES));
        pause_for(serial_time_s(strlen(WIO_WAKE_BYTES), wio_line_baud(line)) + WIO_WAKING_S);
    }
    memset(line->came, 0, sizeof line->came);
    line->written_s = clock_now_s();
    serial_line_write(line->transport, text, strlen(text));
    return wio_line_wait(line, answer, timeout_s);
}

/* Only a module in automatic low-power mode needs wake bytes, and it sends them too. */
static bool answers_at(struct wio_line *line, uint32_t baud, unsigned hellos)
{
    if (!serial_line_set_baud(line->transport, baud))
        return false;
    for (unsigned try = 1; try <= hellos && !line->is_unplugged; try++) {
        line->sends_wake_bytes = try % HELLOS_PER_RATE == 0;
        const struct wio_reply *hello = wio_line_say(line, WIO_HELLO, "AT\r\n", hello_wait_s);
        if (hello) {
            line->sends_wake_bytes = hello->after_wake_bytes;
            pause_for(try > 1 ? hello_wait_s / 3 : 0); /* for the answers to spare hellos */
            return true;
        }
    }
    return false;
}

bool wio_line_find(struct wio_line *line, uint32_t likeliest)
{
    unsigned strays[WIO_CHATTER + 1];
    memcpy(strays, line->strays, sizeof strays);
    line->first_line[0] = '\0';
    bool is_found = answers_at(line, likeliest, HELLOS_PER_RATE);
    for (const uint32_t *baud = wio_bauds; *baud && !is_found && !*line->first_line; baud++)
        is_found = *baud != likeliest && answers_at(line, *baud, HELLOS_PER_RATE);
    if (!is_found)
        is_found = answers_at(line, *line->first_line ? wio_line_baud(line) : likeliest,
                              HELLOS_AT_LIKELIEST_RATE);
    memcpy(line->strays, strays, sizeof strays); /* a wrong rate makes noise */
    return is_found;
}

static void blame(struct wio_line *line, const char *cause, const struct wio_reply *reply,
                  const char *remedy)
{
    problem_set(&line->trouble, reply ? "%s: '%s'" : "%s", cause, reply ? reply->quote : "");
    line->remedy = remedy;
}

static void blame_restart(struct wio_line *line, const struct wio_reply *reply)
{
    blame(line, "a module that has restarted", reply,
          "The module restarted by itself. Check its power supply and cable, or try a powered "
          "USB hub.");
    line->is_lost = true;
}

static bool answers_hello(struct wio_line *line)
{
    return answers_at(line, wio_line_baud(line), HELLOS_AT_LIKELIEST_RATE);
}

/* Silence has many causes, which a hello and a question about the mode tell apart. */
static void diagnose_silence(struct wio_line *line)
{
    if (!answers_hello(line)) {
        blame(line, "a module that has stopped answering", NULL,
              "The module hangs, or has changed its baud rate. Unplug it for a moment.");
        line->is_lost = true;
    } else if (line->is_in_test_mode &&
               !wio_line_say(line, WIO_TEST_MODE, "AT+MODE\r\n", 2 * hello_wait_s) &&
               wio_line_came(line, WIO_OTHER_MODE)) {
        blame_restart(line, wio_line_came(line, WIO_OTHER_MODE));
    } else {
        blame(line, "no answer, so the command was ignored or its answer lost", NULL,
              check_the_line);
    }
}

void wio_line_diagnose(struct wio_line *line)
{
    const struct wio_reply *error = wio_line_came(line, WIO_ERROR);
    const struct wio_reply *noise = wio_line_came(line, WIO_NOISE);
    const struct wio_reply *odd = noise ? noise : wio_line_came(line, WIO_UNKNOWN);
    if (error && error->number == WIO_ERROR_WRONG_MODE && line->is_in_test_mode)
        blame_restart(line, error);
    else if (wio_line_came(line, WIO_AWAKE))
        blame(line, "a module that had fallen asleep", wio_line_came(line, WIO_AWAKE),
              "The module falls asleep by itself. The daemon wakes it, but may miss packets.");
    else if (error)
        blame(line, "a refusal", error, NULL);
    else if (odd)
        blame(line, "a line that is damaged, cut short or too long", odd, check_the_line);
    else
        diagnose_silence(line);
    if (line->is_unplugged) {
        blame(line, "a device that was unplugged", NULL, "Check the USB cable and its sockets.");
        line->is_lost = true;
    }
}

const struct wio_reply *wio_line_expect(struct wio_line *line, enum wio_reply_kind answer,
                                        const char *format, ...)
{
    char command[WIO_COMMAND_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(command, sizeof command, format, arguments);
    va_end(arguments);
    text_append(command, sizeof command, "\r\n");

    const double timeout_s =
        reply_slack_s +
        serial_time_s(strlen(command) + WIO_LONGEST_REPLY_BYTES, wio_line_baud(line));
    blame(line, "", NULL, NULL);
    line->is_lost = false;
    if (wio_line_say(line, answer, command, timeout_s))
        return wio_line_came(line, answer);
    wio_line_diagnose(line);
    return line->is_lost ? NULL : wio_line_say(line, answer, command, timeout_s);
}
