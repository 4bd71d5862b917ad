/* loratnc selftest: tries what the drivers assume on real modules, and writes a report. */
#include "base/memory.h"
#include "base/text.h"
#include "cli/commands.h"
#include "cli/options.h"
#include "cli/selftest/checks.h"
#include "cli/selftest/device.h"
#include "cli/selftest/operand.h"
#include "cli/selftest/pair.h"
#include "cli/selftest/suite.h"
#include "cli/selftest/transcript.h"
#include "cli/selftest/wait.h"
#include "cli/terminal.h"
#include "radio/bands.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

enum {
    MAX_MODULES = 2,
};

struct test {
    struct configuration *configurations[MAX_MODULES];
    struct tested_module modules[MAX_MODULES];
    bool is_free[MAX_MODULES], is_usable[MAX_MODULES];
    size_t count;
    bool may_transmit;
    char report_path[PATH_SIZE];
};

static bool is_same_file(const char *a, const char *b)
{
    struct stat one, other;
    return stat(a, &one) == 0 && stat(b, &other) == 0 && one.st_dev == other.st_dev &&
           one.st_ino == other.st_ino;
}

static void add_module(struct test *test, const char *operand, const struct shared_keys *shared)
{
    struct configuration *configuration = operand_read(operand, shared);
    struct radio_settings *radio = &configuration->radios[0];
    text_format(radio->name, sizeof radio->name, "%c", 'A' + (int)test->count);
    test->configurations[test->count] = configuration;
    test->modules[test->count++] = (struct tested_module){
        radio, test->may_transmit, .memory = allocate(suite_of(radio->driver)->memory_size)};
    if (is_same_file(radio->modem.device, test->report_path))
        usage_error("the report cannot go to the module's device. Give --output a file.");
    if (test->count > 1 && !radio->driver->transport &&
        is_same_file(radio->modem.device, test->modules[0].radio->modem.device))
        usage_error("%s is named twice. Name each module once.", radio->modem.device);
}

static void name_report(struct test *test, const char *output)
{
    const time_t now = time(NULL);
    struct tm local = {0};
    if (output && !text_copy(test->report_path, sizeof test->report_path, output))
        usage_error("--output may have at most %d characters.", PATH_SIZE - 1);
    if (!output)
        strftime(test->report_path, sizeof test->report_path, "loratnc-selftest-%Y%m%dT%H%M%S.txt",
                 localtime_r(&now, &local));
}

static void read_arguments(struct test *test, int argc, char **argv)
{
    struct shared_keys shared = {0};
    const char *output = NULL;
    const struct option_row options[] = {
        {"frequency", "MHZ", "also transmit, on this frequency and at the lowest power",
         .value = &shared.frequency},
        {"driver", "NAME", "the kind of module; wio-e5 by default", .value = &shared.driver},
        {"board", "NAME", "a board on the SPI bus, which needs no DEVICE", .value = &shared.board},
        {"output", "FILE", "where to write the report", .value = &output, .letter = 'o'},
        {0},
    };
    const struct usage usage = {"DEVICE [DEVICE]",
                                "Tests one module or two, and writes a report. A DEVICE may have "
                                "radio keys after it: /dev/ttyACM0,driver=kiss-modem",
                                options};
    const int first = options_parse(argc, argv, &usage);
    if (argc - first > MAX_MODULES || (first == argc && !shared.board))
        usage_error("name one DEVICE or two, such as /dev/ttyUSB0.");
    test->may_transmit = shared.frequency != NULL;
    name_report(test, output);
    if (first == argc)
        add_module(test, "", &shared);
    for (int i = first; i < argc; i++)
        add_module(test, argv[i], &shared);
}

static void announce(const struct test *test)
{
    char text[RF_TEXT_SIZE];
    say("loratnc " PACKAGE_VERSION " selftest, report format 1");
    if (!test->may_transmit)
        say("Nothing will be transmitted.");
    for (size_t i = 0; i < test->count && test->may_transmit; i++) {
        const struct radio_settings *radio = test->modules[i].radio;
        const struct band *band = band_of(&radio->rf);
        if (radio->driver->max_payload > 0)
            say("%s will transmit a few packets at its lowest power, %d dBm, on %s. It needs its "
                "antenna. Ctrl-C stops the test.",
                radio->name, radio->rf.power_dbm, rf_format(&radio->rf, text));
        if (!band || !band_holds(band, &radio->rf))
            say("That channel is not inside any amateur or licence-free band.");
    }
}

static void introduce(const struct tested_module *module)
{
    results_heading(module->radio->name, module->radio->modem.device);
}

static void test_alone(struct test *test, size_t index)
{
    struct tested_module *module = &test->modules[index];
    const struct suite *suite = suite_of(module->radio->driver);
    introduce(module);
    test->is_free[index] = check_device(module);
    test->is_usable[index] = test->is_free[index] && (!suite->before || suite->before(module)) &&
                             check_with_driver(module);
    if (!test->is_usable[index])
        module_stop(module);
}

static void test_together(struct test *test)
{
    if (!test->may_transmit || !test->is_usable[0] || !test->is_usable[1])
        return;
    results_heading("A and B", "over the air");
    check_pair(&test->modules[0], &test->modules[1]);
}

static void finish(struct test *test, size_t index)
{
    struct tested_module *module = &test->modules[index];
    const struct suite *suite = suite_of(module->radio->driver);
    if (!test->is_free[index])
        return;
    if (test->count > 1 && (suite->after || suite->restore))
        introduce(module);
    if (suite->after && test->is_usable[index] && !is_interrupted())
        suite->after(module);
    if (suite->restore)
        suite->restore(module);
}

static void run_checks(struct test *test)
{
    for (size_t i = 0; i < test->count && !is_interrupted(); i++)
        test_alone(test, i);
    if (!is_interrupted())
        test_together(test);
    for (size_t i = 0; i < test->count; i++)
        module_stop(&test->modules[i]);
    for (size_t i = 0; i < test->count; i++)
        finish(test, i);
}

static void say_verdict(const struct test *test, bool is_finished)
{
    const unsigned failures = results_count(OUTCOME_FAILED), notes = results_count(OUTCOME_NOTE);
    const char *subject = test->count == 1 ? "the module is"
                          : failures > 0   ? "the pair is"
                                           : "both modules are";
    say("%s", "");
    if (failures == 0 && !is_finished)
        say("Verdict: none, because the test was interrupted.");
    else
        say("Verdict: %s %s. Checks: %u ok, %u with a note, %u failed.", subject,
            failures > 0 ? "NOT usable" : "usable", results_count(OUTCOME_OK), notes, failures);
}

static void say_next_steps(const struct test *test, bool has_passed)
{
    say("What to do next:");
    results_say_advice();
    if (!has_passed)
        say("- Run the test again%s.", results_count(OUTCOME_FAILED) > 0 ? " after that" : "");
    else if (!test->may_transmit)
        say("- To test sending too, add --frequency with one that you may use.");
    else if (test->count == 1)
        say("- To test receiving too, name a second module.");
    if (has_passed)
        say("- To set up a station, run: sudo loratnc setup");
    say("- The report is %s. It holds no DevEUI or key, so you can send it with a bug report.",
        test->report_path);
}

static int run(struct test *test, FILE *report)
{
    catch_interrupts();
    transcript_start();
    results_start(report);
    announce(test);
    run_checks(test);
    const bool is_finished = !is_interrupted();
    const bool has_passed = is_finished && results_count(OUTCOME_FAILED) == 0;
    say_verdict(test, is_finished);
    say_next_steps(test, has_passed);
    transcript_write(report);
    return has_passed ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int complain_of_report(const struct test *test)
{
    return complain("cannot write %s: %s. Name another file with --output.", test->report_path,
                    strerror(errno));
}

int command_selftest(int argc, char **argv)
{
    static struct test test;
    read_arguments(&test, argc, argv);
    FILE *report = fopen(test.report_path, "we");
    int status = report ? run(&test, report) : complain_of_report(&test);
    if (report && (ferror(report) | fclose(report)) != 0)
        status = complain_of_report(&test);
    for (size_t i = 0; i < test.count; i++) {
        free(test.modules[i].memory);
        configuration_free(test.configurations[i]);
    }
    return status;
}
