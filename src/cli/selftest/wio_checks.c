#include "cli/selftest/wio_checks.h"

#include "base/clock.h"
#include "base/text.h"
#include "cli/selftest/device.h"
#include "cli/selftest/pattern.h"
#include "cli/selftest/results.h"
#include "cli/selftest/wait.h"
#include "codec/cursor.h"
#include "driver/wio_e5/abilities.h"
#include "driver/wio_e5/commands.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define SEND_THE_REPORT "This firmware differs from Seeed's specification. Please send the report."

enum {
    FULL_POWER_DBM = 22,
    FINE_FREQUENCY_HZ = 868125000,
    LINE_TRIAL_EXCHANGES = 50,
    TOO_MANY_SPOILT = 4,
    SHORT_BYTES = 8,
    ECHO_ROUNDS = 3,
    RETUNE_ROUNDS = 3,
};

static const double slack_s = 1;
static const double falling_asleep_s = 0.06;
static const double slow_line_s = 0.2; /* then one measurement shows the echo's timing */

/* Ends a check that lacks its answer. `advice` is for a module that simply refuses. */
static bool end_unanswered(const struct wio_line *line, enum outcome outcome, const char *advice)
{
    check_advise("%s", line->remedy ? line->remedy : advice);
    return check_end(line->is_lost ? OUTCOME_FAILED : outcome, "%s", line->trouble.text);
}

static bool end_well(const struct wio_line *line, const char *came)
{
    if (!*line->trouble.text)
        return check_end(OUTCOME_OK, "%s", came);
    check_advise("%s", line->remedy ? line->remedy
                                    : "Noise may have spoilt a command. If that "
                                      "happens again, check the cable.");
    return check_end(OUTCOME_NOTE, "%s, but first %s", came, line->trouble.text);
}

static bool end_quoting(const struct wio_line *line, const struct wio_reply *reply)
{
    struct problem came;
    problem_set(&came, "'%s'", reply->quote);
    return end_well(line, came.text);
}

static bool end_exchange(const struct wio_line *line, const struct wio_reply *reply,
                         enum outcome if_missing, const char *advice)
{
    return reply ? end_quoting(line, reply) : end_unanswered(line, if_missing, advice);
}

static bool end_harmless(const struct wio_reply *reply, const char *difference)
{
    return check_end(OUTCOME_NOTE, "'%s': %s, which the driver allows for", reply->quote,
                     difference);
}

static bool end_not_found(struct wio_line *line)
{
    line->is_lost = true;
    if (line->is_unplugged) {
        check_advise("Check the USB cable and its sockets.");
        return check_end(OUTCOME_FAILED, "a device that was unplugged");
    }
    advise_on_meddlers();
    if (*line->first_line) {
        check_advise("The module does not take a plain AT. Unplug it for a moment, and check the "
                     "cable.");
        return check_end(OUTCOME_FAILED, "only '%s'", line->first_line);
    }
    check_advise("The module hangs, or is no Wio-E5 with its AT firmware. Unplug it for a moment. "
                 "Name another kind of modem with --driver.");
    return check_end(OUTCOME_FAILED, "no answer at any baud rate");
}

static bool check_answer(struct wio_test *test)
{
    struct wio_line *line = &test->line;
    check_begin("answer", "+AT: OK");
    if (!wio_line_find(line, wio_line_baud(line)))
        return end_not_found(line);
    test->baud = wio_line_baud(line);
    test->saves_power = line->sends_wake_bytes;
    const char *state = test->saves_power                    ? "is in automatic low-power mode"
                        : strstr(line->first_line, "WAKEUP") ? "was asleep"
                        : strstr(line->first_line, "ERROR")  ? "had noise in its input"
                                                             : NULL;
    if (state)
        return check_end(OUTCOME_NOTE, "it at %u baud from a module that %s, which does no harm",
                         test->baud, state);
    return check_end(OUTCOME_OK, "it at %u baud", test->baud);
}

/* A line that garbles could turn any later command into another. */
static bool check_line(struct wio_test *test)
{
    struct wio_line *line = &test->line;
    unsigned tried = 0, spoilt = 0;
    check_begin("serial line", "%d clean exchanges", LINE_TRIAL_EXCHANGES);
    for (; tried < LINE_TRIAL_EXCHANGES && spoilt < TOO_MANY_SPOILT; tried++)
        spoilt += !wio_line_say(line, WIO_HELLO, "AT\r\n", slack_s / 2);
    if (spoilt == 0)
        return check_end(OUTCOME_OK, "that");
    line->is_lost = spoilt == TOO_MANY_SPOILT;
    check_advise("The serial line loses or changes bytes. Check the cable and the adapter.%s",
                 test->baud > WIO_FACTORY_BAUD ? " If the adapter is too slow, run the daemon once "
                                                 "with fast_baud = 9600."
                                               : "");
    return check_end(line->is_lost ? OUTCOME_FAILED : OUTCOME_NOTE,
                     "%u of %u garbled or lost at %u baud", spoilt, tried, test->baud);
}

static bool check_version(struct wio_test *test)
{
    check_begin("version", "+VER and a number");
    return end_exchange(&test->line, wio_line_expect(&test->line, WIO_VERSION, "AT+VER"),
                        OUTCOME_NOTE, "The module works without, but shows no firmware version.");
}

/* A rate that is stored but not yet in force is the one to put back. */
static bool check_baud(struct wio_test *test)
{
    check_begin("stored rate", "+UART: BR, %u", test->baud);
    const struct wio_reply *reply = wio_line_expect(&test->line, WIO_BAUD, "AT+UART=BR");
    if (reply && (uint32_t)reply->number != test->baud && wio_has_baud(reply->number)) {
        test->baud = (uint32_t)reply->number;
        return end_harmless(reply, "another rate from its next reset");
    }
    if (reply && strchr(reply->quote, '='))
        return end_harmless(reply, "the specification's spelling");
    return end_exchange(&test->line, reply, OUTCOME_NOTE, "fast_baud may not work.");
}

/* A command with no end shows the timeout, whatever the module says about it. */
static bool cuts_open_line(struct wio_line *line)
{
    const double longest_s = serial_time_s(wio_line_bytes(WIO_MAX_PAYLOAD), WIO_FACTORY_BAUD);
    const bool cuts = wio_line_say(line, WIO_HELLO, "AT", longest_s) ||
                      wio_line_came(line, WIO_INPUT_TIMED_OUT) || wio_line_came(line, WIO_ERROR);
    if (!cuts)
        wio_line_say(line, WIO_HELLO, "\r\n", slack_s);
    return cuts;
}

static bool check_timeout(struct wio_test *test)
{
    struct wio_line *line = &test->line;
    check_begin("input timeout", "it to be known, and %d ms from the factory",
                WIO_FACTORY_TIMEOUT_MS);
    const struct wio_reply *reply = wio_line_expect(line, WIO_TIMEOUT, "AT+UART=TIMEOUT");
    if (reply)
        test->timeout_ms = reply->number;
    else if (!line->is_lost && cuts_open_line(line))
        test->timeout_ms = WIO_FACTORY_TIMEOUT_MS;
    test->has_timeout_now = test->timeout_ms > 0;
    return end_exchange(line, reply, OUTCOME_NOTE,
                        "The module does not tell its input timeout, so the driver tries it out.");
}

static bool is_sending_carrier(struct wio_line *line)
{
    wio_line_say(line, WIO_RF, "AT+TEST=?\r\n", slack_s / 2);
    return wio_line_came(line, WIO_CARRIER) != NULL;
}

static bool check_test_mode(struct wio_test *test)
{
    struct wio_line *line = &test->line;
    check_begin("test mode", "+MODE: TEST");
    const bool has_carrier = is_sending_carrier(line);
    if (has_carrier)
        wio_line_expect(line, WIO_STOPPED, "AT+TEST=STOP");
    const struct wio_reply *reply = wio_line_expect(line, WIO_TEST_MODE, "AT+MODE=TEST");
    line->is_in_test_mode = reply != NULL;
    if (!reply || !has_carrier)
        return end_exchange(line, reply, OUTCOME_FAILED, SEND_THE_REPORT);
    check_advise("Another program had left the module transmitting without end. It has stopped.");
    return check_end(OUTCOME_NOTE, "it from a module that was sending a carrier (TXCW)");
}

static bool check_ldro(struct wio_test *test)
{
    struct wio_line *line = &test->line;
    check_begin("LDRO command", "+LW: LDRO, ON");
    const struct wio_reply *reply = wio_line_expect(line, WIO_LDRO, "AT+LW=LDRO,ON");
    const bool goes_on = end_exchange(line, reply, OUTCOME_NOTE,
                                      "Leave ldro at \"auto\", which the module does by itself.");
    if (reply)
        wio_line_expect(line, WIO_LDRO, "AT+LW=LDRO,AUTO");
    return goes_on;
}

static const struct wio_reply *tune(struct wio_line *line, const struct ltnc_lora *rf)
{
    char command[WIO_COMMAND_SIZE];
    return wio_line_expect(line, WIO_RF, "%s", wio_rf_command(rf, command));
}

static bool end_tuning(const struct wio_line *line, const struct wio_reply *reply,
                       const struct ltnc_lora *rf, enum outcome if_wrong, const char *advice)
{
    if (!reply)
        return end_unanswered(line, if_wrong, advice);
    if (wio_reply_shows(reply, rf) && reply->rf[WIO_DBM] == rf->power_dbm)
        return end_quoting(line, reply);
    check_advise("%s", advice);
    return check_end(if_wrong, "other settings than were given: '%s'", reply->quote);
}

/* Whole MHz, as the next check is about the decimals. */
static struct ltnc_lora coarse_rf(const struct wio_test *test)
{
    struct ltnc_lora rf = test->module->radio->rf;
    rf.frequency_hz -= rf.frequency_hz % 1000000;
    return rf;
}

static bool check_rf(struct wio_test *test)
{
    const struct ltnc_lora rf = coarse_rf(test);
    check_begin("RF settings", "them repeated");
    const struct wio_reply *reply = tune(&test->line, &rf);
    if (reply && wio_reply_shows(reply, &rf) && strstr(reply->quote, "PNET"))
        return end_harmless(reply, "PNET for NET");
    return end_tuning(&test->line, reply, &rf, OUTCOME_FAILED, SEND_THE_REPORT);
}

static bool check_other_rf(struct wio_test *test)
{
    struct ltnc_lora rf = ltnc_lora_usual(coarse_rf(test).frequency_hz, 12, 500000);
    rf.power_dbm = 0;
    rf.rx_preamble_symbols = 16;
    rf.sync_word = LTNC_LORA_SYNC_PUBLIC;
    rf.crc = false;
    rf.invert_iq = true;
    check_begin("other settings", "SF12, 500 kHz, RXPR 16, and each switch changed");
    return end_tuning(&test->line, tune(&test->line, &rf), &rf, OUTCOME_NOTE, SEND_THE_REPORT);
}

/* From here on the test's own frequency is used, so it must be kept. */
static bool check_frequency(struct wio_test *test)
{
    struct radio_settings *radio = test->module->radio;
    struct ltnc_lora rf = radio->rf;
    if (rf.frequency_hz % 10000 == 0)
        rf.frequency_hz = FINE_FREQUENCY_HZ;
    check_begin("fine frequency", "%.9g MHz kept", rf.frequency_hz / 1e6);
    const struct wio_reply *reply = tune(&test->line, &rf);
    if (!reply)
        return end_unanswered(&test->line, OUTCOME_NOTE, SEND_THE_REPORT);
    const double kept_mhz = reply->rf[WIO_HZ] / 1e6;
    if (wio_reply_shows(reply, &rf))
        return end_well(&test->line, "that");
    check_advise("The module rounds frequencies, and the daemon will not use one that it rounds. "
                 "Choose one that it keeps, such as %.9g.",
                 kept_mhz);
    if (!test->module->may_transmit)
        radio->rf = coarse_rf(test);
    return check_end(OUTCOME_NOTE, "it rounded to %.9g MHz", kept_mhz);
}

/* Only the setting is tried: nothing is sent. */
static bool check_power(struct wio_test *test)
{
    struct wio_line *line = &test->line;
    struct ltnc_lora rf = test->module->radio->rf;
    const struct wio_reply *reply = NULL;
    check_begin("full power", "a setting of %d dBm to be taken", FULL_POWER_DBM);
    for (rf.power_dbm = FULL_POWER_DBM; !(reply = tune(line, &rf)); rf.power_dbm--) {
        if (line->remedy || rf.power_dbm == 0)
            return end_unanswered(line, OUTCOME_FAILED, SEND_THE_REPORT);
    }
    const int dbm = reply->rf[WIO_DBM];
    if (dbm == FULL_POWER_DBM)
        return end_well(line, "that");
    check_advise("The module gives at most %d dBm, as the LE (14) and LF (10) versions do. The "
                 "daemon will use that. Set power = %d to say so.",
                 dbm, dbm);
    return check_end(OUTCOME_NOTE, "a module that %s more than %d dBm",
                     rf.power_dbm == FULL_POWER_DBM ? "clamps" : "refuses", dbm);
}

static int compare(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median(double *values, size_t count)
{
    qsort(values, count, sizeof *values, compare);
    return values[count / 2];
}

/* A module that wrote its settings to flash would take tens of milliseconds by itself. */
static bool check_retune(struct wio_test *test)
{
    struct wio_line *line = &test->line;
    const struct ltnc_lora *own = &test->module->radio->rf;
    const uint32_t baud = wio_line_baud(line);
    double totals_s[RETUNE_ROUNDS];
    size_t bytes = 0;
    check_begin("change of rate", "at most %.0f ms at %u baud",
                driver_timing(&wio_e5_driver, baud, own, 1).retune_s * 1000, baud);
    for (size_t i = 0; i < RETUNE_ROUNDS; i++) {
        const struct ltnc_lora rf = rf_at_rate(own, i % 2 ? 7 : 11, 500000);
        char command[WIO_COMMAND_SIZE];
        const struct wio_reply *reply = tune(line, &rf);
        if (!reply)
            return end_unanswered(line, OUTCOME_NOTE, "adaptive = true will not work.");
        totals_s[i] = line->came[WIO_RF].after_s;
        bytes = strlen(wio_rf_command(&rf, command)) + strlen(reply->quote) + 2 * strlen("\r\n");
    }
    const double total_s = median(totals_s, RETUNE_ROUNDS);
    return check_end(OUTCOME_OK, "%.0f ms, of which the serial line takes %.0f", total_s * 1000,
                     fmin(total_s, serial_time_s(bytes, baud)) * 1000);
}

/* Its chip has them, and its specification does not. */
static bool check_fast_rates(struct wio_test *test)
{
    char taken[16] = "";
    check_begin("SF5 and SF6", "both to be refused");
    for (uint8_t factor = 5; factor <= 6; factor++) {
        const struct ltnc_lora rf = rf_at_rate(&test->module->radio->rf, factor, 500000);
        char command[WIO_COMMAND_SIZE];
        wio_rf_command(&rf, command);
        text_append(command, sizeof command, "\r\n");
        const struct wio_reply *reply = wio_line_say(&test->line, WIO_RF, command, slack_s);
        if (reply && wio_reply_shows(reply, &rf))
            text_append(taken, sizeof taken, "%sSF%u", *taken ? " and " : "", factor);
    }
    if (!*taken)
        return check_end(OUTCOME_OK, "a module that takes neither");
    check_advise("This firmware takes %s, which the driver does not use. Please send the report.",
                 taken);
    return check_end(OUTCOME_NOTE, "a module that takes %s", taken);
}

/* Whatever is transmitted later has these settings, or finds the module out of test mode. */
static bool check_lowest_power(struct wio_test *test)
{
    const struct ltnc_lora *rf = &test->module->radio->rf;
    check_begin("test settings", "%.9g MHz at %d dBm", rf->frequency_hz / 1e6, rf->power_dbm);
    return end_tuning(&test->line, tune(&test->line, rf), rf, OUTCOME_FAILED,
                      "The module does not take the test's settings. Try another --frequency.");
}

static bool check_listen(struct wio_test *test)
{
    check_begin("listen", "+TEST: RXLRPKT");
    return end_exchange(&test->line, wio_line_expect(&test->line, WIO_LISTENING, "AT+TEST=RXLRPKT"),
                        OUTCOME_FAILED, SEND_THE_REPORT);
}

static bool check_state(struct wio_test *test)
{
    static const char advice[] = "The daemon cannot tell whether the module still listens. It "
                                 "will still notice a restart.";
    struct wio_line *line = &test->line;
    check_begin("state query", "RXLRPKT and the RF settings");
    const struct wio_reply *reply = wio_line_expect(line, WIO_RF, "AT+TEST=?");
    if (!reply)
        return end_unanswered(line, OUTCOME_NOTE, advice);
    if (wio_line_wait(line, WIO_LISTENING, slack_s / 4) &&
        wio_reply_shows(reply, &test->module->radio->rf))
        return end_well(line, "both");
    check_advise(advice);
    return check_end(OUTCOME_NOTE, "another state or other settings: '%s'", reply->quote);
}

static bool check_stop(struct wio_test *test)
{
    check_begin("stop", "+TEST: STOP");
    return end_exchange(&test->line, wio_line_expect(&test->line, WIO_STOPPED, "AT+TEST=STOP"),
                        OUTCOME_NOTE, "The receiver stays on, which does no harm.");
}

static double airtime_s(const struct wio_test *test, size_t length)
{
    return (double)ltnc_airtime_us(&test->module->radio->rf, length) / 1e6;
}

static bool check_cut_line(struct wio_test *test)
{
    struct wio_line *line = &test->line;
    char command[WIO_COMMAND_SIZE];
    if (!test->module->may_transmit)
        return true;
    check_begin("cut command", "a packet without its end to time out and be refused");
    if (!test->has_timeout_now || test->timeout_ms > 2 * 1000 * slack_s)
        return check_end(OUTCOME_SKIPPED, "the input timeout is off or long");
    const struct packet packet = pattern_packet(SHORT_BYTES);
    wio_send_command(&packet, command);
    *strrchr(command, '"') = '\0';
    const double timeout_s = test->timeout_ms / 1e3 + airtime_s(test, SHORT_BYTES) + slack_s;
    if (wio_line_say(line, WIO_SENT, command, timeout_s) || wio_line_came(line, WIO_ECHO))
        return check_end(OUTCOME_NOTE, "the cut packet transmitted, which the driver allows for");
    if (wio_line_came(line, WIO_ERROR))
        return check_end(OUTCOME_OK, "'%s'", wio_line_came(line, WIO_ERROR)->quote);
    wio_line_say(line, WIO_SENT, "\r\n", timeout_s);
    return check_end(OUTCOME_NOTE, "no answer until the line was ended, which does no harm");
}

static bool end_timeout_stays(struct wio_test *test, const char *came)
{
    const uint32_t baud = wio_line_baud(&test->line);
    const size_t longest = wio_payload_within(test->timeout_ms, baud);
    if (longest < WIO_MAX_PAYLOAD)
        check_advise("The input timeout stays on, so at %u baud a packet can have only %zu bytes. "
                     "Set fast_baud = 230400.",
                     baud, longest);
    return check_end(OUTCOME_NOTE, "%s", came);
}

static bool check_timeout_off(struct wio_test *test)
{
    struct wio_line *line = &test->line;
    check_begin("timeout off", "+UART: TIMEOUT, 0, and no line to be cut");
    if (!test->has_timeout_now)
        return check_end(OUTCOME_SKIPPED, "it is off already");
    const struct wio_reply *reply = wio_line_expect(line, WIO_TIMEOUT, "AT+UART=TIMEOUT,0");
    test->refuses_timeout = !reply && !line->remedy;
    test->may_have_changed_timeout = true;
    if (line->is_lost)
        return end_unanswered(line, OUTCOME_FAILED, SEND_THE_REPORT);
    test->has_timeout_now = test->refuses_timeout || cuts_open_line(line);
    if (test->has_timeout_now)
        return end_timeout_stays(test, reply ? "the answer, yet a cut line" : line->trouble.text);
    return reply ? end_well(line, "both") : end_unanswered(line, OUTCOME_NOTE, SEND_THE_REPORT);
}

static size_t longest_packet(const struct wio_test *test)
{
    return test->has_timeout_now ? wio_payload_within(test->timeout_ms, wio_line_baud(&test->line))
                                 : WIO_MAX_PAYLOAD;
}

/* An unknown command of a packet's length, which cannot be transmitted. */
static bool check_long_line(struct wio_test *test)
{
    struct wio_line *line = &test->line;
    char name[WIO_COMMAND_SIZE] = "";
    const size_t length = wio_line_bytes(longest_packet(test));
    memset(name, 'Z', length - strlen("AT+\r\n"));
    check_begin("long line", "%zu bytes read whole, and refused as unknown", length);
    const struct wio_reply *reply = wio_line_expect(line, WIO_ERROR, "AT+%s", name);
    if (!reply)
        return end_unanswered(line, OUTCOME_NOTE, SEND_THE_REPORT);
    if (reply->number > WIO_ERROR_TOO_LONG && !wio_line_came(line, WIO_INPUT_TIMED_OUT))
        return end_quoting(line, reply);
    check_advise("Long packets may fail. Set fast_baud = 230400.");
    return check_end(OUTCOME_NOTE, "a line that was cut: '%s'", reply->quote);
}

static bool end_bad_send(struct wio_line *line, const struct packet *packet)
{
    const struct wio_reply *echo = wio_line_came(line, WIO_ECHO);
    if (wio_line_came(line, WIO_SENT)) {
        check_advise("Bytes are lost or changed on the serial line. Check the cable and adapter.");
        return echo ? check_end(OUTCOME_NOTE, "%zu bytes with a damaged or short echo: '%s'",
                                packet->length, echo->quote)
                    : check_end(OUTCOME_NOTE, "TX DONE, but the echo was lost or damaged");
    }
    const bool was_echoed = echo != NULL;
    wio_line_diagnose(line);
    if (was_echoed && !line->is_lost)
        problem_set(&line->trouble, "the echo, but its TX DONE was lost or damaged");
    return end_unanswered(line, OUTCOME_NOTE, SEND_THE_REPORT);
}

static bool is_sent_whole(struct wio_test *test, const struct packet *packet)
{
    struct wio_line *line = &test->line;
    char command[WIO_COMMAND_SIZE];
    const double line_s = serial_time_s(wio_line_bytes(packet->length), wio_line_baud(line));
    wio_send_command(packet, command);
    text_append(command, sizeof command, "\r\n");
    const bool is_sent = wio_line_say(line, WIO_SENT, command,
                                      2 * line_s + airtime_s(test, packet->length) + slack_s);
    const struct wio_reply *echo = wio_line_came(line, WIO_ECHO);
    return is_sent && echo && echo->packet.length == packet->length &&
           memcmp(echo->packet.bytes, packet->bytes, packet->length) == 0;
}

/* TX DONE follows the echo by the whole airtime only if the echo comes first. */
static bool check_echo(struct wio_test *test)
{
    struct wio_line *line = &test->line;
    const size_t length = longest_packet(test);
    const double line_s = serial_time_s(wio_line_bytes(length), wio_line_baud(line));
    const double air_s = airtime_s(test, length);
    const size_t rounds = line_s > slow_line_s ? 1 : ECHO_ROUNDS;
    double gaps_s[ECHO_ROUNDS];
    if (!test->module->may_transmit)
        return true;
    check_begin("echo", "%zu bytes echoed, before or during their %.0f ms on the air", length,
                air_s * 1000);
    for (size_t i = 0; i < rounds; i++) {
        const struct packet packet = pattern_packet(length);
        if (!is_sent_whole(test, &packet))
            return end_bad_send(line, &packet);
        gaps_s[i] = line->came[WIO_SENT].after_s - line->came[WIO_ECHO].after_s;
    }
    const double gap_s = median(gaps_s, rounds);
    return check_end(OUTCOME_OK, "TX DONE %.0f ms after the echo, so %s", gap_s * 1000,
                     gap_s > air_s - fmin(line_s, air_s) / 2 ? "the echo comes first"
                                                             : "the two overlap");
}

static bool check_sleep(struct wio_test *test)
{
    struct wio_line *line = &test->line;
    check_begin("sleep", "any byte to wake it");
    if (test->saves_power)
        return check_end(OUTCOME_SKIPPED, "it sleeps by itself");
    if (!wio_line_expect(line, WIO_ASLEEP, "AT+LOWPOWER"))
        return end_unanswered(line, OUTCOME_NOTE, "The module does not sleep, which does no harm.");
    pause_for(falling_asleep_s);
    if (!wio_line_find(line, wio_line_baud(line)))
        return end_not_found(line);
    return check_end(OUTCOME_OK, "'%s'", line->first_line);
}

static bool check_reset(struct wio_test *test)
{
    struct wio_line *line = &test->line;
    check_begin("reset", "+RESET: OK, a new start, and test mode ended");
    line->is_in_test_mode = false;
    if (!wio_line_expect(line, WIO_RESET, "AT+RESET") && !line->remedy)
        return end_unanswered(line, OUTCOME_NOTE, "fast_baud will not work without a reset.");
    const double reset_s = clock_now_s();
    const struct problem trouble = line->trouble;
    pause_for(falling_asleep_s);
    if (!wio_line_find(line, test->baud))
        return end_not_found(line);
    const double boot_s = clock_now_s() - reset_s;
    if (*trouble.text)
        return end_unanswered(line, OUTCOME_NOTE, "If that happens again, check the cable.");
    const struct wio_reply *mode = wio_line_expect(line, WIO_OTHER_MODE, "AT+MODE");
    if (mode)
        return check_end(OUTCOME_OK, "an answer within %.0f ms, and '%s'", boot_s * 1000,
                         mode->quote);
    if (wio_line_came(line, WIO_TEST_MODE))
        return end_harmless(wio_line_came(line, WIO_TEST_MODE), "test mode outlasts a reset");
    return end_unanswered(line, OUTCOME_NOTE, SEND_THE_REPORT);
}

static bool check_timeout_kept(struct wio_test *test)
{
    check_begin("timeout kept", "it still off after the reset");
    if (test->has_timeout_now)
        return check_end(OUTCOME_SKIPPED, "it stays on");
    const struct wio_reply *reply = wio_line_expect(&test->line, WIO_TIMEOUT, "AT+UART=TIMEOUT");
    if (reply && reply->number != 0)
        return end_harmless(reply, "a reset brings the timeout back");
    return end_exchange(&test->line, reply, OUTCOME_NOTE,
                        "The module does not tell its input timeout, so the driver tries it out.");
}

static bool check_strays(struct wio_test *test)
{
    static const char *const kinds[] = {
        [WIO_NOISE] = "damaged", [WIO_UNKNOWN] = "unknown", [WIO_CHATTER] = "log"};
    const struct wio_line *line = &test->line;
    char came[4 * WIO_QUOTE_SIZE] = "";
    check_begin("stray lines", "none so far");
    for (enum wio_reply_kind kind = WIO_NOISE; kind <= WIO_CHATTER; kind++) {
        if (line->strays[kind] > 0)
            text_append(came, sizeof came, "%s%s lines (%u) such as '%s'", *came ? ", " : "",
                        kinds[kind], line->strays[kind], line->last_stray[kind]);
    }
    if (line->strays[WIO_NOISE] > 0)
        check_advise("There is noise on the serial line. Check the cable and the adapter.");
    else if (*came)
        text_append(came, sizeof came, ", which the driver passes over");
    return *came ? check_end(OUTCOME_NOTE, "%s", came) : check_end(OUTCOME_OK, "none");
}

bool wio_run_checks(struct wio_test *test)
{
    static bool (*const checks[])(struct wio_test *) = {
        check_answer,    check_line,   check_version,    check_baud,         check_timeout,
        check_test_mode, check_ldro,   check_rf,         check_other_rf,     check_frequency,
        check_power,     check_retune, check_fast_rates, check_lowest_power, check_listen,
        check_state,     check_stop,   check_cut_line,   check_timeout_off,  check_long_line,
        check_echo,      check_sleep,  check_reset,      check_timeout_kept, check_strays,
    };
    for (size_t i = 0; i < COUNT_OF(checks); i++) {
        if (is_interrupted() || !checks[i](test))
            return false;
    }
    return true;
}
