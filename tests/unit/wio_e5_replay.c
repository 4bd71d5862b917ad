/*
 * Replays each report of `loratnc selftest` in tests/reports against the Wio-E5 driver, on the
 * virtual clock. The module answers each command as it did in the report. The driver must come up,
 * send every packet and deliver what was heard, with no outage. Reports that are named as
 * arguments are replayed instead.
 */
#include "../virtual/clock.h"
#include "../virtual/virtual.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "driver/wio_e5/abilities.h"
#include "wio_e5_line.h"

#include <glob.h>
#include <loratnc/hex.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

enum {
    MAX_ENTRIES = 20000,
    PATIENCE_S = 30,
};

/* A line of the transcript. */
struct entry {
    double time_s;
    char mark;
    unsigned line;
    char *text; /* its bytes, with a NUL after them */
    size_t length;
    bool is_used;
    struct timer timer;
};

/* One module's part of a report, and the driver's run through it. */
struct replay {
    struct entry entries[MAX_ENTRIES];
    size_t count;
    size_t order; /* the last that was given */

    struct modem *modem;
    struct modem_settings settings;
    struct wio_settings wio_settings;
    struct ltnc_lora rf, ordered_rf;
    bool is_sending, is_tuning;
    size_t next_heard;
    struct problem fault;
};

static struct replay replay;

/* ---- Reading a report ---- */

/* Hex that the report has hidden becomes zeros. */
static size_t unescape(char *text)
{
    size_t length = 0;
    for (const char *in = text; *in; in++) {
        size_t decoded = 0;
        uint8_t byte = (uint8_t)*in;
        if (strncmp(in, "<0x", 3) == 0 && strnlen(in, 6) == 6 && in[5] == '>' &&
            ltnc_hex_decode(in + 3, 2, &byte, 1, &decoded) == LTNC_OK)
            in += 5;
        else if (*in == 'x' && (in[1] == 'x' || (length > 0 && text[length - 1] == '0')))
            byte = '0';
        text[length++] = (char)byte;
    }
    text[length] = '\0';
    return length;
}

static void add_entry(char *line, unsigned number, char label)
{
    char *rest = NULL;
    const double time_s = strtod(line, &rest);
    line[strcspn(line, "\r\n")] = '\0';
    if (rest == line || strlen(rest) < 5 || rest[1] != label || !strchr("<>=", rest[3]))
        return;
    assert_true(replay.count < MAX_ENTRIES);
    struct entry *entry = &replay.entries[replay.count++];
    *entry = (struct entry){time_s, rest[3], number, .text = copy_of(rest + 5, strlen(rest + 4))};
    entry->length = unescape(entry->text);
}

static void read_report(const char *path, char label)
{
    char line[8192];
    FILE *file = fopen(path, "re");
    assert_non_null(file);
    for (unsigned number = 1; fgets(line, sizeof line, file); number++)
        add_entry(line, number, label);
    fclose(file);
}

static bool says(size_t index, const char *start)
{
    const struct entry *entry = &replay.entries[index];
    return entry->mark == '=' && strncmp(entry->text, start, strlen(start)) == 0;
}

static bool is_order(size_t index)
{
    return says(index, "listen ") || says(index, "send ") || says(index, "stop");
}

/* Packets come when they came. Every other line is an answer to the command before it. */
static bool is_packet_line(const struct entry *entry)
{
    const char *rx = memmem(entry->text, entry->length, " RX", 3);
    return entry->mark == '<' &&
           (memmem(entry->text, entry->length, "LEN:", 4) || (rx && strchr(" \"", rx[3])));
}

static long number_after(size_t index, const char *name)
{
    const char *found = strstr(replay.entries[index].text, name);
    assert_non_null(found);
    return strtol(found + strlen(name), NULL, 10);
}

static struct packet packet_of(size_t index)
{
    struct packet packet = {0};
    const char *hex = strchr(replay.entries[index].text, '"') + 1;
    ltnc_hex_decode(hex, strcspn(hex, "\""), packet.bytes, sizeof packet.bytes, &packet.length);
    return packet;
}

/* ---- The module ---- */

static void print_line(void *owner)
{
    const struct entry *entry = owner;
    line_print(entry->text, entry->length);
}

static bool is_command(size_t index, const void *bytes, size_t length)
{
    const struct entry *entry = &replay.entries[index];
    return entry->mark == '>' && entry->length == length && memcmp(entry->text, bytes, length) == 0;
}

/* Its next occurrence under this order. A driver that has changed gets the nearest anywhere. */
static size_t find_command(const void *bytes, size_t length)
{
    size_t last = replay.count;
    for (size_t i = replay.order + 1; i < replay.count && !is_order(i); i++) {
        if (is_command(i, bytes, length) && !replay.entries[i].is_used)
            return i;
        last = is_command(i, bytes, length) ? i : last;
    }
    for (size_t away = 1; away < replay.count && last == replay.count; away++) {
        if (replay.order + away < replay.count && is_command(replay.order + away, bytes, length))
            last = replay.order + away;
        else if (away <= replay.order && is_command(replay.order - away, bytes, length))
            last = replay.order - away;
    }
    return last;
}

void serial_line_write(struct serial_line *line, const void *bytes, size_t length)
{
    (void)line;
    const size_t command = find_command(bytes, length);
    if (command == replay.count) {
        problem_set(&replay.fault, "the report has no answer to %.*s", (int)length,
                    (const char *)bytes);
        return;
    }
    replay.entries[command].is_used = true;
    for (size_t i = command + 1; i < replay.count && replay.entries[i].mark != '>'; i++) {
        struct entry *entry = &replay.entries[i];
        if (entry->mark == '<' && !is_packet_line(entry))
            timer_start(&entry->timer, entry->time_s - replay.entries[command].time_s);
    }
}

/* ---- The modem's owner ---- */

static void on_state_changed(void *owner)
{
    (void)owner;
    replay.is_tuning = false;
    if (!modem_status(replay.modem)->up && !*replay.fault.text)
        problem_set(&replay.fault, "down: %s", modem_status(replay.modem)->problem.text);
}

static size_t next_heard(void)
{
    size_t index = replay.next_heard;
    while (index < replay.count && !says(index, "heard "))
        index++;
    return index;
}

/* A driver that has improved may deliver more than the report has. */
static void on_received(void *owner, const struct packet *packet,
                        const struct signal_report *signal)
{
    (void)owner, (void)signal;
    const size_t index = next_heard();
    const struct packet heard = index < replay.count ? packet_of(index) : (struct packet){0};
    if (heard.length == packet->length && memcmp(heard.bytes, packet->bytes, heard.length) == 0)
        replay.next_heard = index + 1;
}

static void on_damaged(void *owner)
{
    (void)owner;
}

static void on_finished(void *owner, enum modem_result result)
{
    (void)owner;
    replay.is_sending = result != MODEM_SENT;
}

static void on_tuned(void *owner, bool accepted)
{
    (void)owner;
    replay.is_tuning = !accepted;
    if (accepted) {
        replay.rf = replay.ordered_rf;
    } else {
        replay.ordered_rf = replay.rf;
        modem_listen(replay.modem, &replay.rf, true);
    }
}

static bool is_ready(void *owner)
{
    (void)owner;
    return *replay.fault.text || !(replay.is_tuning || replay.is_sending);
}

static void start(size_t index)
{
    static const struct modem_events events = {on_state_changed, on_received,       on_damaged,
                                               on_finished,      .tuned = on_tuned, NULL};
    replay.settings.baud = (uint32_t)number_after(index, "baud=");
    replay.rf = (struct ltnc_lora){0};
    replay.modem =
        modem_open("replay", &wio_e5_driver, &replay.settings, &replay.wio_settings, &events, NULL);
}

static void listen_as_ordered(size_t index)
{
    struct ltnc_lora *rf = &replay.ordered_rf;
    *rf = ltnc_lora_usual((uint32_t)number_after(index, "hz="), (uint8_t)number_after(index, "sf="),
                          (uint32_t)number_after(index, "bw="));
    rf->tx_preamble_symbols = (uint16_t)number_after(index, "preambles=");
    rf->rx_preamble_symbols = (uint16_t)number_after(index, ",");
    rf->sync_word = (uint8_t)number_after(index, "sync=");
    rf->power_dbm = (int8_t)number_after(index, "dbm=");
    rf->crc = number_after(index, "crc=");
    rf->invert_iq = number_after(index, "iq=");
    rf->ldro = number_after(index, "ldro=") ? LTNC_LDRO_ON : LTNC_LDRO_OFF;
    replay.settings.probe_interval_s = (double)number_after(index, "probe_ms=") / 1000;
    if (replay.rf.frequency_hz == 0)
        replay.rf = *rf;
    replay.is_tuning = true;
    modem_listen(replay.modem, rf, true);
}

static void stop(void)
{
    if (replay.modem)
        modem_close(replay.modem);
    replay.modem = NULL;
    for (size_t i = 0; i < replay.count; i++)
        timer_stop(&replay.entries[i].timer);
}

static void wait_until_ready(void)
{
    if (!virtual_run_until(is_ready, NULL, PATIENCE_S))
        problem_set(&replay.fault, "the driver has stalled");
}

static void give_order(size_t index)
{
    if (replay.rf.frequency_hz != 0)
        wait_until_ready();
    replay.order = index;
    if (*replay.fault.text)
        return;
    if (says(index, "listen ")) {
        listen_as_ordered(index);
    } else if (says(index, "send ")) {
        const struct packet packet = packet_of(index);
        replay.is_sending = true;
        modem_send(replay.modem, &replay.rf, &packet);
    } else {
        stop();
    }
}

static void compare_status(size_t index)
{
    const struct modem_status *status = modem_status(replay.modem);
    wait_until_ready();
    if (!*replay.fault.text && (status->baud < number_after(index, "baud=") ||
                                status->max_payload < (size_t)number_after(index, "max_payload=")))
        problem_set(&replay.fault, "it is up at only %u baud and %zu bytes", status->baud,
                    status->max_payload);
}

static void play(size_t index)
{
    struct entry *entry = &replay.entries[index];
    if (says(index, "fast_baud "))
        replay.wio_settings.fast_baud = (uint32_t)number_after(index, " ");
    else if (says(index, "start wio-e5 "))
        start(index);
    else if (!replay.modem)
        return;
    else if (is_order(index))
        give_order(index);
    else if (is_packet_line(entry))
        print_line(entry);
    else if (says(index, "up "))
        compare_status(index);
    else if (says(index, "heard ") && replay.next_heard <= index)
        problem_set(&replay.fault, "this packet was not delivered");
}

/* Returns how often the driver was started. */
static unsigned play_module(const char *path, char label)
{
    unsigned starts = 0;
    clock_reset(1);
    read_report(path, label);
    for (size_t i = 0; i < replay.count; i++)
        timer_init(&replay.entries[i].timer, print_line, &replay.entries[i]);
    for (size_t i = 0; i < replay.count; i++) {
        if (i > 0 && !says(i - 1, "start "))
            virtual_run(replay.entries[i].time_s - replay.entries[i - 1].time_s);
        play(i);
        starts += says(i, "start wio-e5 ");
        if (*replay.fault.text)
            fail_msg("%s:%u: %s", path, replay.entries[i].line, replay.fault.text);
    }
    return starts;
}

static int forget_module(void **state)
{
    (void)state;
    stop();
    for (size_t i = 0; i < replay.count; i++)
        free(replay.entries[i].text);
    memset(&replay, 0, sizeof replay);
    return 0;
}

static void test_report(void **state)
{
    const char *path = *state;
    unsigned starts = play_module(path, 'A');
    forget_module(state);
    starts += play_module(path, 'B');
    if (starts == 0)
        fail_msg("%s has no run of the Wio-E5 driver", path);
}

int main(int argc, char **argv)
{
    glob_t found = {0};
    char pattern[4096];
    const char *source = getenv("srcdir"); /* from make check */
    text_format(pattern, sizeof pattern, "%s/tests/reports/*.txt", source ? source : ".");
    if (argc == 1 && glob(pattern, 0, NULL, &found) != 0) {
        fprintf(stderr, "there is no %s\n", pattern);
        return EXIT_FAILURE;
    }
    char **paths = argc > 1 ? argv + 1 : found.gl_pathv;
    const size_t count = argc > 1 ? (size_t)argc - 1 : found.gl_pathc;
    struct CMUnitTest *tests = allocate(count * sizeof *tests);
    for (size_t i = 0; i < count; i++)
        tests[i] = (struct CMUnitTest){paths[i], test_report, NULL, forget_module, paths[i]};
    log_set_level(LEVEL_ERROR);
    const int failures = _cmocka_run_group_tests("reports", tests, count, NULL, NULL);
    free(tests);
    globfree(&found);
    return failures;
}
