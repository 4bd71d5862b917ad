/*
 * The Wio-E5 driver under its real modem, against a module that prints any line at any moment and
 * loses answers. No packet is lost or ended twice, and the driver recovers once the module does.
 */
#include "../virtual/clock.h"
#include "../virtual/virtual.h"
#include "base/log.h"
#include "base/random.h"
#include "base/text.h"
#include "codec/cursor.h"
#include "driver/wio_e5/abilities.h"
#include "wio_e5_line.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

enum {
    SEEDS = 300,
    STEPS = 400,
    RECOVERY_S = 60,
};

static const char *const any_line[] = {
    "+AT: OK",
    "+AT: ERROR(-11)",
    "+TEST: ERROR(-1)",
    "+TEST: ERROR(-12)",
    "+TEST: ERROR(-22)",
    "+VER: 1",
    "+MODE: TEST",
    "+MODE: LWABP",
    "+LW: LDRO, ON",
    "+TEST: RXLRPKT",
    "+TEST: STOP",
    "+TEST: TXCW",
    "+TEST: TXLRPKT",
    "+TEST: TXLRPKT \"00\"",
    "+TEST: TX DONE",
    "+TEST: LEN:9",
    "+TEST: RX \"00\"",
    "+UART: BR, 9600",
    "+UART: TIMEOUT, 300",
    "+UART: TIMEOUT, -1",
    "+RESET: OK",
    "+INFO: Input timeout",
    "+LOWPOWER: WAKEUP",
    "+TEMP: 20",
    "\x80\x81",
    "+TEST: RFCFG F:915000000, POW:14dBm",
};

static struct {
    struct modem *modem;
    struct ltnc_lora rf;
    double fault_chance;
    bool saves_power;
    char answer[1200];
    char rf_line[128];
    struct timer timer;

    bool is_sending, was_written;
    unsigned sent, heard;
} world;

static bool chance(double share)
{
    return random_fraction() < share;
}

static void print(const char *text)
{
    char line[sizeof world.answer + 4];
    text_format(line, sizeof line, "%s%s", world.saves_power ? "\xFF\xFF\xFF\xFF" : "", text);
    line_print(line, strlen(line));
}

static void print_answer(void *owner)
{
    (void)owner;
    print(world.answer);
}

static void take_rf(const char *values)
{
    const char *power = values;
    for (int commas = 0; commas < 5; commas++)
        power = strchr(power, ',') + 1;
    text_format(world.rf_line, sizeof world.rf_line, "+TEST: RFCFG F:%.0f, POW:%lddBm",
                strtod(values, NULL) * 1e6, strtol(power, NULL, 10));
}

static void work_out_answer(const char *command)
{
    static const char *const answers[][2] = {
        {"AT+VER", "+VER: 1"},
        {"AT+MODE", "+MODE: TEST"},
        {"AT+RESET", "+RESET: OK"},
        {"AT+UART=TIMEOUT", "+UART: TIMEOUT, 0"},
        {"AT+UART=BR,9600", "+UART: BR, 9600"},
        {"AT+UART=BR,230400", "+UART: BR, 230400"},
        {"AT+LW=LDRO,OFF", "+LW: LDRO, OFF"},
        {"AT+TEST=RXLRPKT", "+TEST: RXLRPKT"},
        {"AT+LOWPOWER", "+LOWPOWER: ERROR(-1)"},
    };
    char *answer = world.answer;
    text_copy(answer, sizeof world.answer, "+AT: OK");
    for (size_t i = 0; i < COUNT_OF(answers); i++) {
        if (strstr(command, answers[i][0]))
            text_copy(answer, sizeof world.answer, answers[i][1]);
    }
    if (strstr(command, "RFCFG")) {
        take_rf(strchr(command, ',') + 1);
        text_copy(answer, sizeof world.answer, world.rf_line);
    } else if (strstr(command, "TEST=?")) {
        text_format(answer, sizeof world.answer, "+TEST: RXLRPKT\r\n%s", world.rf_line);
    } else if (strstr(command, "TXLRPKT")) {
        text_format(answer, sizeof world.answer, "+TEST: TXLRPKT %s%s+TEST: TX DONE",
                    strchr(command, '"'), world.saves_power ? "\xFF" : "");
    }
}

void serial_line_write(struct serial_line *line, const void *bytes, size_t length)
{
    (void)line;
    char command[600];
    text_format(command, sizeof command, "%.*s", (int)length, (const char *)bytes);
    world.was_written |= strstr(command, "TXLRPKT") != NULL;
    if (!strchr(command, '\n') || chance(world.fault_chance))
        return;
    work_out_answer(command);
    timer_start(&world.timer, 0.001 + 0.01 * random_fraction());
}

static void ignore(void *owner)
{
    (void)owner;
}

static void on_received(void *owner, const struct packet *packet,
                        const struct signal_report *signal)
{
    (void)owner, (void)signal;
    world.heard += packet->length == 2;
}

static void send_packet(void)
{
    const struct packet packet = {.length = 1 + (size_t)(20 * random_fraction())};
    if (world.is_sending || !modem_status(world.modem)->up)
        return;
    world.is_sending = true;
    world.was_written = false;
    modem_send(world.modem, &world.rf, &packet);
}

static void on_finished(void *owner, enum modem_result result)
{
    (void)owner;
    assert_true(world.is_sending);
    assert_true(world.was_written || result != MODEM_SENT);
    world.is_sending = false;
    world.sent += result == MODEM_SENT;
    if (chance(0.3))
        send_packet();
}

static void on_tuned(void *owner, bool accepted)
{
    (void)owner;
    if (!accepted && chance(0.5))
        modem_listen(world.modem, &world.rf, true);
}

/* A modem that has failed closes its line at once, so a little time passes first. */
static void hear_packet(void)
{
    virtual_run(0.0001);
    const unsigned heard = world.heard + line_is_open();
    print("+TEST: LEN:2, RSSI:-60, SNR:9\r\n+TEST: RX \"0102\"");
    assert_int_equal(world.heard, heard);
}

static void take_step(double noise_chance)
{
    virtual_run(random_fraction() * (chance(0.1) ? 2 : 0.01));
    if (chance(noise_chance))
        print(any_line[(size_t)(random_fraction() * UINT16_MAX) % COUNT_OF(any_line)]);
    if (chance(0.1))
        hear_packet();
    if (chance(0.2))
        send_packet();
    if (chance(0.03)) {
        world.rf.frequency_hz ^= 915000000 ^ 916000000;
        modem_listen(world.modem, &world.rf, true);
    }
}

static void run_seed(uint32_t seed)
{
    static const struct modem_events events = {ignore,      on_received,       ignore,
                                               on_finished, .tuned = on_tuned, NULL};
    const struct modem_settings settings = {.baud = 9600, .probe_interval_s = 0.5};
    const struct wio_settings wio_settings = {seed % 2 ? 230400 : 0};
    clock_reset(seed);
    memset(&world, 0, sizeof world);
    world.rf = ltnc_lora_usual(915000000, 7, 500000);
    world.saves_power = seed % 3 == 0;
    world.fault_chance = seed % 5 * 0.02;
    timer_init(&world.timer, print_answer, NULL);
    world.modem = modem_open("chaos", &wio_e5_driver, &settings, &wio_settings, &events, NULL);
    modem_listen(world.modem, &world.rf, true);
    for (int step = 0; step < STEPS; step++)
        take_step(seed % 7 * 0.08);

    world.fault_chance = 0;
    virtual_run(RECOVERY_S);
    assert_true(modem_status(world.modem)->up && !world.is_sending);
    const unsigned sent = world.sent;
    send_packet();
    virtual_run(1);
    assert_true(world.sent > sent);
    modem_close(world.modem);
}

static void test_any_line_at_any_moment(void **state)
{
    (void)state;
    for (uint32_t seed = 1; seed <= SEEDS; seed++)
        run_seed(seed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_any_line_at_any_moment)};
    log_set_level(LEVEL_ERROR);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
