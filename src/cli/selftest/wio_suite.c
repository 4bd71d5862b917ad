/* The Wio-E5's part in the self-test: its own checks, its fast rate, and its stored settings. */
#include "cli/selftest/checks.h"
#include "cli/selftest/suite.h"
#include "cli/selftest/transcript.h"
#include "cli/selftest/wait.h"
#include "cli/selftest/wio_checks.h"
#include "driver/wio_e5/abilities.h"

enum {
    FASTEST_BAUD = 230400,
    RESTORE_TRIES = 3,
};

static const double resetting_s = 0.06;

struct suite_memory {
    struct wio_test test;
    uint32_t fast_baud; /* to try */
    bool may_have_changed_baud;
};

/* What the driver makes of an odd module is what a replay of the report needs. */
static void record_driver(struct wio_test *test)
{
    test->may_have_changed_timeout = test->timeout_ms > 0;
    check_start(test->module);
    module_stop(test->module);
}

static bool before(struct tested_module *module)
{
    struct suite_memory *memory = module->memory;
    struct wio_settings *settings = module->radio->driver_settings;
    struct wio_test *test = &memory->test;
    struct problem problem;
    memory->fast_baud = settings->fast_baud ? settings->fast_baud : FASTEST_BAUD;
    settings->fast_baud = 0;
    test->module = module;
    if (!wio_line_open(&test->line, module, &problem)) {
        check_begin("port", "it to open");
        check_advise("%s", problem.text);
        return check_end(OUTCOME_FAILED, "this: %s", problem.text);
    }
    const bool is_usable = wio_run_checks(test);
    module->radio->modem.baud = wio_line_baud(&test->line);
    wio_line_close(&test->line);
    if (!is_usable && test->baud != 0 && !test->line.is_lost && !is_interrupted())
        record_driver(test);
    return is_usable;
}

/* The driver makes the move, because it knows the way back over a line that garbles. */
static bool reaches_fast_baud(struct tested_module *module, uint32_t baud)
{
    transcript_take_warning();
    transcript_note(module->radio->name, "fast_baud %u", baud);
    ((struct wio_settings *)module->radio->driver_settings)->fast_baud = baud;
    const bool is_up = module_start(module);
    module->radio->modem.baud = modem_status(module->modem)->baud;
    return is_up && module->radio->modem.baud == baud;
}

static void check_fast_baud(struct tested_module *module)
{
    struct suite_memory *memory = module->memory;
    check_begin("fast rate", "the module and its adapter to work at %u baud", memory->fast_baud);
    memory->may_have_changed_baud = module->radio->modem.baud != memory->fast_baud;
    if (!memory->may_have_changed_baud) {
        check_end(OUTCOME_SKIPPED, "that was the rate all along");
    } else if (reaches_fast_baud(module, memory->fast_baud)) {
        check_advise("For the best speed, set fast_baud = %u.", memory->fast_baud);
        check_end(OUTCOME_OK, "that");
        if (module->may_transmit && !is_interrupted())
            check_size(module, modem_status(module->modem)->max_payload);
    } else {
        const char *warning = transcript_take_warning();
        check_advise("Leave fast_baud out, or test a lower one: loratnc selftest "
                     "%s,fast_baud=57600",
                     module->radio->modem.device);
        check_end(OUTCOME_NOTE, "this: %s", *warning ? warning : "the module kept its rate.");
    }
    module_stop(module);
}

/* Writes a setting only if it differs, or may differ and cannot be read. */
static bool put_back(struct wio_line *line, enum wio_reply_kind kind, int32_t value,
                     bool may_differ)
{
    const char *name = kind == WIO_BAUD ? "BR" : "TIMEOUT";
    if (!may_differ)
        return true;
    for (unsigned try = 0; try < RESTORE_TRIES && !line->is_lost; try++) {
        const struct wio_reply *reply = wio_line_expect(line, kind, "AT+UART=%s", name);
        if (!reply || reply->number != value)
            reply = wio_line_expect(line, kind, "AT+UART=%s,%d", name, value);
        if (!reply || reply->number == value)
            return reply != NULL;
    }
    return false;
}

/* The reset also ends test mode, and all else that is not stored. */
static bool put_all_back(struct suite_memory *memory)
{
    struct wio_test *test = &memory->test;
    struct wio_line *line = &test->line;
    if (!wio_line_find(line, wio_line_baud(line)))
        return false;
    const bool has_baud =
        put_back(line, WIO_BAUD, (int32_t)test->baud, memory->may_have_changed_baud);
    if (!wio_line_expect(line, WIO_RESET, "AT+RESET"))
        wio_line_expect(line, WIO_STOPPED, "AT+TEST=STOP");
    pause_for(resetting_s);
    if (!wio_line_find(line, test->baud))
        return false;
    const bool has_timeout =
        put_back(line, WIO_TIMEOUT, test->timeout_ms, test->may_have_changed_timeout) ||
        (test->refuses_timeout && !line->remedy);
    if (test->saves_power && !line->sends_wake_bytes)
        wio_line_say(line, WIO_UNKNOWN, "AT+LOWPOWER=AUTOON\r\n", 4 * resetting_s);
    return has_baud && has_timeout && wio_line_baud(line) == test->baud;
}

static void advise_by_hand(const struct suite_memory *memory)
{
    const struct wio_test *test = &memory->test;
    if (test->may_have_changed_timeout)
        check_advise("Its input timeout may be left off, which the daemon wants anyway. To put it "
                     "back, type AT+UART=TIMEOUT,%d in a terminal program.",
                     test->timeout_ms);
    if (memory->may_have_changed_baud)
        check_advise("It may be left at %u baud, where the daemon finds it. To put that back, run "
                     "the daemon once with fast_baud = %u.",
                     memory->fast_baud, test->baud);
}

static void restore(struct tested_module *module)
{
    struct suite_memory *memory = module->memory;
    struct wio_test *test = &memory->test;
    struct problem problem;
    if (test->baud == 0)
        return;
    check_begin("stored settings", "them as they were found");
    if (wio_line_open(&test->line, module, &problem) && put_all_back(memory)) {
        check_end(OUTCOME_OK, "that");
    } else if (!test->may_have_changed_timeout && !memory->may_have_changed_baud) {
        check_end(OUTCOME_SKIPPED, "none had been changed");
    } else {
        advise_by_hand(memory);
        check_end(OUTCOME_NOTE, "no confirmation of that");
    }
    wio_line_close(&test->line);
}

const struct suite wio_e5_suite = {&wio_e5_driver, sizeof(struct suite_memory), before,
                                   check_fast_baud, restore};
