#include "../codec/check.h"

#include "base/clock.h"
#include "base/saver.h"
#include "base/text.h"
#include "radio/ledger.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static const double allowance_s = 36;
static char directory[PATH_SIZE];
static char path[2 * PATH_SIZE];

static int make_directory(void **state)
{
    (void)state;
    text_copy(directory, sizeof directory, "/tmp/ltnc-ledger-XXXXXX");
    assert_non_null(mkdtemp(directory));
    text_format(path, sizeof path, "%s/duty-dev-ttyUSB0.json", directory);
    return 0;
}

static int remove_directory(void **state)
{
    (void)state;
    saver_finish();
    unlink(path);
    return rmdir(directory);
}

static void open_ledger(struct ledger *ledger)
{
    *ledger = (struct ledger){0};
    ledger_configure(ledger, 1, directory, "/dev/ttyUSB0", clock_now_s());
}

static double used_after_start_s(void)
{
    struct ledger ledger;
    open_ledger(&ledger);
    return duty_used_s(&ledger.meter, clock_now_s());
}

/* Returns whether that took a write. */
static bool spend(struct ledger *ledger, double airtime_s)
{
    const double booked_s = ledger->booked_s;
    while (ledger_reserve(ledger, airtime_s, clock_now_s()) > 0)
        saver_finish();
    const bool has_written = ledger->booked_s != booked_s;
    ledger_charge(ledger, airtime_s, clock_now_s());
    return has_written;
}

static void write_file(const char *text)
{
    assert_true(file_replace(path, text, strlen(text), 0600));
}

TEST(a_stop_keeps_the_count_exactly)
{
    struct ledger ledger;
    open_ledger(&ledger);
    spend(&ledger, 1.5);
    ledger_close(&ledger, clock_now_s());
    assert_float_equal(used_after_start_s(), 1.5, 0.001);
}

TEST(a_crash_never_forgets_airtime_and_costs_at_most_a_tenth_of_the_allowance)
{
    for (int packets = 1; packets < 100; packets += 14) {
        struct ledger ledger;
        saver_finish();
        unlink(path);
        open_ledger(&ledger);
        for (int i = 0; i < packets; i++)
            spend(&ledger, 0.1);
        const double extra_s = used_after_start_s() - 0.1 * packets;
        assert_true(extra_s > -0.001 && extra_s < allowance_s / 10 + 0.001);
    }
}

TEST(a_whole_allowance_takes_few_writes)
{
    struct ledger ledger;
    unsigned writes = 0;
    open_ledger(&ledger);
    for (int i = 0; i < 360; i++)
        writes += spend(&ledger, allowance_s / 360);
    assert_in_range(writes, 10, 20);
}

/* After a reboot the wall clock may be anything, so only this boot's uptime counts as passed. */
TEST(a_clock_that_has_leapt_grants_no_airtime)
{
    static const char *const times[] = {"0", "1e9", "4e9"};
    for (size_t i = 0; i < sizeof times / sizeof *times; i++) {
        char text[256];
        text_format(text, sizeof text,
                    "{\"version\": 1, \"used\": [[%.0f, 30]], \"booked_s\": 0, \"written\": "
                    "{\"boot\": \"0\", \"uptime_s\": 1, \"time\": %s}}",
                    3000 - clock_now_s(), times[i]);
        write_file(text);
        assert_float_equal(used_after_start_s(), 30, 0.001);
    }
}

/* Sends packets of 0.1 s as fast as it may for that long, from a fresh start. Returns their sum. */
static double airtime_of_a_run_s(double idle_s, double busy_s)
{
    struct ledger ledger;
    double airtime_s = 0;
    open_ledger(&ledger);
    const double start_s = clock_now_s() + idle_s;
    for (double now_s = start_s; now_s < start_s + busy_s;) {
        double wait_s = ledger_wait_s(&ledger, 0.1, PRIORITY_NORMAL, now_s);
        wait_s = wait_s > 0 ? wait_s : ledger_reserve(&ledger, 0.1, now_s);
        saver_finish();
        if (wait_s == 0) {
            ledger_charge(&ledger, 0.1, now_s);
            airtime_s += 0.1;
        }
        now_s += wait_s + 0.1;
    }
    return airtime_s;
}

TEST(without_its_record_a_start_grants_only_what_the_time_since_has_earned)
{
    static const char *const files[] = {"", "{\"version\": 1, \"used\": [[0, 3",
                                        "{\"version\": 2, \"used\": [[0, 30]]}", NULL};
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        unlink(path);
        if (files[i])
            write_file(files[i]);
        else
            assert_int_equal(mkfifo(path, 0600), 0);
        assert_float_equal(airtime_of_a_run_s(0, 60), 0.5, 0.001);
        /* The file is whole again by now, and still knows. */
        assert_float_equal(airtime_of_a_run_s(0, 60), 0.5, 0.001);
    }
    assert_true(airtime_of_a_run_s(DUTY_WINDOW_S, 60) > allowance_s / 2);
}

TEST(a_file_that_cannot_be_written_allows_no_burst_that_a_restart_could_repeat)
{
    char scratch[sizeof path + sizeof ".new~"];
    text_format(scratch, sizeof scratch, "%s.new~", path);
    assert_int_equal(mkdir(scratch, 0700), 0);
    assert_float_equal(airtime_of_a_run_s(0, 60), 0.5, 0.001);
    const double hour_s = airtime_of_a_run_s(2 * DUTY_WINDOW_S, DUTY_WINDOW_S);
    assert_true(hour_s > 0.95 * allowance_s && hour_s < allowance_s + 0.001);
    assert_true(airtime_of_a_run_s(2 * DUTY_WINDOW_S, 10) < allowance_s / 10 + 0.101);
    rmdir(scratch);
}

#define IN_DIRECTORY(test) cmocka_unit_test_setup_teardown(test, make_directory, remove_directory)

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_DIRECTORY(a_stop_keeps_the_count_exactly),
        IN_DIRECTORY(a_crash_never_forgets_airtime_and_costs_at_most_a_tenth_of_the_allowance),
        IN_DIRECTORY(a_whole_allowance_takes_few_writes),
        IN_DIRECTORY(a_clock_that_has_leapt_grants_no_airtime),
        IN_DIRECTORY(without_its_record_a_start_grants_only_what_the_time_since_has_earned),
        IN_DIRECTORY(a_file_that_cannot_be_written_allows_no_burst_that_a_restart_could_repeat),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
