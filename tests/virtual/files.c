/* Files between whole stations, at the defaults. */
#include "../codec/check.h"

#include "file_net.h"

#include "files/name.h"
#include "link/peers.h"

#include <glob.h>
#include <math.h>
#include <stdio.h>
#include <unistd.h>

enum {
    LIMIT_BYTES_S = 2054,
    SIZE = 100000,
};

static uint8_t noise[SIZE];
static struct virtual_station *a, *b;

static void begin(uint32_t seed, const char *port_keys)
{
    file_net_begin(seed);
    for (size_t i = 0; i < SIZE; i++)
        noise[i] = (uint8_t)(256 * random_fraction());
    a = file_node(&virtual_wio_e5, 1, "", NULL);
    b = file_node(&virtual_wio_e5, 2, "", port_keys);
}

static const char *sent(const char *name, size_t size)
{
    return parcel_await(parcel_send(a, 2, name, noise, size));
}

/* Those that match, in the folder of N0CALL-2. */
static size_t count_files(const char *pattern)
{
    glob_t found = {0};
    glob(file_path(2, pattern), 0, NULL, &found);
    const size_t count = found.gl_pathc;
    globfree(&found);
    return count;
}

static void cut_path(bool is_cut)
{
    virtual_path(a, b)->is_heard = virtual_path(b, a)->is_heard = !is_cut;
}

static struct parcel *start_and_cancel(const char *name, size_t size, double seconds)
{
    struct parcel *parcel = parcel_send(a, 2, name, noise, size);
    virtual_run(seconds);
    outgoing_file_cancel(parcel->file);
    parcel->file = NULL;
    virtual_run(10);
    return parcel;
}

TEST(a_file_fills_the_channel)
{
    begin(1, "");
    struct parcel *parcel = parcel_send(a, 2, "noise", noise, SIZE);
    assert_string_equal(parcel_await(parcel), "ok");
    assert_true(file_is_there(2, "noise", noise, SIZE));
    assert_in_range(100 * SIZE / parcel->seconds / LIMIT_BYTES_S, 88, 100);
}

TEST(files_cross_on_a_lossy_channel_while_a_third_station_sends_too)
{
    for (uint32_t seed = 0; seed < 4; seed++) {
        begin(seed, "");
        struct virtual_station *c = file_node(&virtual_wio_e5_9600, 3, "", "");
        virtual_set_loss(0.1, 0.02);
        if (seed % 2)
            virtual_hide(a, c);
        struct parcel *parcels[] = {
            parcel_send(a, 2, "one", noise, 20000), parcel_send(a, 2, "two", noise, 9000),
            parcel_send(c, 2, "three", noise, 5000), parcel_send(b, 3, "four", noise, 3000)};
        for (size_t i = 0; i < COUNT_OF(parcels); i++)
            assert_string_equal(parcel_await(parcels[i]), "ok");
        assert_true(file_is_there(2, "one", noise, 20000) && file_is_there(2, "two", noise, 9000));
        assert_true(file_is_there(2, "three", noise, 5000) &&
                    file_is_there(3, "four", noise, 3000));
        assert_int_equal(count_files(".l*"), 0);
    }
}

TEST(a_transfer_goes_on_by_itself_after_the_other_station_restarts)
{
    begin(1, "");
    struct parcel *parcel = parcel_send(a, 2, "noise", noise, SIZE);
    virtual_run(25);
    virtual_restart(b);
    assert_string_equal(parcel_await(parcel), "ok");
    assert_true(file_is_there(2, "noise", noise, SIZE));
    assert_true(parcel->seconds < 75);
}

TEST(an_offer_is_made_again_to_a_station_that_has_restarted_meanwhile)
{
    for (int away_s = 0; away_s < 4; away_s++) {
        begin(1, "");
        assert_string_equal(sent("first", 100), "ok");
        virtual_stop(b);
        struct parcel *parcel = parcel_send(a, 2, "noise", noise, 1000);
        virtual_run(away_s);
        virtual_restart(b);
        assert_string_equal(parcel_await(parcel), "ok");
    }
}

TEST(an_interrupted_transfer_shows_nothing_and_goes_on_where_it_stopped)
{
    begin(1, "");
    struct parcel *parcel = parcel_send(a, 2, "noise", noise, SIZE);
    virtual_run(20);
    cut_path(true);
    assert_string_equal(parcel_await(parcel), "undelivered");
    cut_path(false);
    virtual_restart(a);
    virtual_restart(b);
    virtual_run(3);
    assert_in_range(start_and_cancel("noise", SIZE, 15)->read_bytes, 1, 50000);
    assert_int_equal(count_files("*"), 0);

    parcel = parcel_send(a, 2, "noise", noise, SIZE);
    assert_string_equal(parcel_await(parcel), "ok");
    assert_in_range(parcel->read_bytes, 1, 50000);
    assert_true(file_is_there(2, "noise", noise, SIZE));
}

/* A user who is told that it failed sends it again. */
TEST(a_file_comes_whole_through_any_fades_and_restarts)
{
    const char *more = getenv("LORATNC_SEEDS");
    for (uint32_t seed = 0; seed < (more ? strtoul(more, NULL, 10) : 6); seed++) {
        begin(seed, "");
        virtual_set_loss(seed % 3 * 0.1, 0.02);
        struct parcel *parcel = parcel_send(a, 2, "noise", noise, 30000);
        for (int event = 0; event < 6; event++) {
            virtual_run(6 * random_fraction());
            const int kind = (int)(3 * random_fraction());
            if (kind < 2)
                virtual_restart(kind ? a : b);
            cut_path(kind == 2);
            virtual_run(kind == 2 ? 60 * random_fraction() : 0.1);
            cut_path(false);
            if (!parcel->file)
                parcel = parcel_send(a, 2, "noise", noise, 30000);
        }
        if (strcmp(parcel_await(parcel), "ok") != 0)
            assert_string_equal(sent("noise", 30000), "ok");
        assert_true(file_is_there(2, "noise", noise, 30000));
        assert_int_equal(count_files("*") + count_files(".l*"), 1);
    }
}

TEST(a_file_that_does_not_match_its_hash_never_appears)
{
    begin(1, "");
    struct parcel *parcel = parcel_send(a, 2, "noise", noise, 5000);
    noise[4000] ^= 1;
    assert_string_equal(parcel_await(parcel), "damaged");
    assert_int_equal(count_files("*") + count_files(".l*"), 0);
}

TEST(a_file_replaces_nothing_and_is_not_kept_twice)
{
    begin(1, "");
    assert_int_equal(symlink("../outside", file_path(2, "log.tar.gz")), 0);
    assert_string_equal(sent("log.tar.gz", 0), "ok");
    assert_string_equal(sent("log.tar.gz", 700), "ok");
    struct parcel *again = parcel_send(a, 2, "log.tar.gz", noise, 700);
    assert_string_equal(parcel_await(again), "ok");
    assert_int_equal(again->read_bytes, 0);
    assert_true(file_is_there(2, "log-2.tar.gz", noise, 0) &&
                file_is_there(2, "log-3.tar.gz", noise, 700));
    assert_int_equal(count_files("../outside") + count_files("log-4*"), 0);
}

TEST(a_name_from_the_air_is_made_safe)
{
    static const char *const names[][2] = {
        {"../../etc/passwd", "_._.._etc_passwd"},
        {".profile", "_profile"},
        {"..", "__"},
        {"", "file"},
        {"-rf", "_rf"},
        {" a\n\x1B[2J.txt ", "_a__[2J.txt_"},
        {"C:\\x?.exe", "C__x_.exe"},
        {"a\u202Etxt.exe\u202C", "a_txt.exe_"},
        {"\u200B.hidden", "_.hidden"},
        {"caf\xE9.txt", "caf_.txt"},
        {"Gr\u00FC\u00DFe aus \u6771\u4EAC.txt", "Gr\u00FC\u00DFe aus \u6771\u4EAC.txt"},
    };
    begin(1, "");
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        assert_string_equal(sent(names[i][0], 10), "ok");
        assert_true(file_is_there(2, names[i][1], noise, 10));
    }
    char name[FILE_NAME_SIZE];
    snprintf(name, sizeof name, "%0251d.jpg", 0);
    assert_string_equal(sent(name, 10), "ok");
    assert_string_equal(sent(name, 11), "ok");
    assert_int_equal(count_files("0*0~.jpg") + count_files("0*0~-2.jpg"), 2);
}

static void assert_refused_at_once(size_t size, const char *reason)
{
    struct parcel *parcel = parcel_send(a, 2, "refused", noise + 1, size);
    assert_string_equal(parcel_await(parcel), reason);
    assert_true(parcel->seconds < 5 && parcel->read_bytes == 0);
}

TEST(a_sender_is_told_at_once_why_its_file_is_refused)
{
    begin(1, NULL);
    assert_refused_at_once(10, "no_files_port");
    begin(1, NULL); /* the first release offers no services */
    arq_link.peers->offer(radio_link(virtual_radio(b)), SERVICE_FILES, false);
    assert_refused_at_once(10, "unsupported");
    begin(1, "callsigns = [\"N0CALL-3\", \"N0CALL-0\", \"N0CAL\"];");
    assert_refused_at_once(10, "not_allowed");
    begin(1, "callsigns = \"n0call\"; max_file_size = 0.01; max_total_size = 0.015;");
    assert_refused_at_once(10001, "too_large");
    assert_string_equal(sent("first", 10000), "ok");
    assert_refused_at_once(5001, "no_room");
    remove(file_path(2, "first"));
    assert_string_equal(sent("second", 5001), "ok");
}

TEST(a_station_that_has_been_upgraded_takes_the_next_file)
{
    begin(1, "");
    arq_link.peers->offer(radio_link(virtual_radio(b)), SERVICE_FILES, false);
    assert_string_equal(sent("early", 10), "unsupported");
    virtual_restart(b);
    virtual_run(5);
    assert_string_equal(sent("late", 10), "ok");
}

TEST(an_abandoned_transfer_gives_way_but_only_to_a_file_that_then_fits)
{
    begin(1, "max_total_size = 0.05;");
    start_and_cancel("abandoned", 45000, 5);
    assert_refused_at_once(50001, "no_room");
    assert_int_equal(count_files(".l*"), 1);
    assert_string_equal(sent("next", 6000), "ok");
    assert_int_equal(count_files(".l*"), 0);
}

static void on_frame(void *owner, struct radio *radio, const uint8_t *frame, size_t length,
                     const struct signal_report *signal)
{
    (void)radio, (void)frame, (void)length, (void)signal;
    *(bool *)owner = true;
}

static bool is_set(void *flag)
{
    return *(bool *)flag;
}

TEST(a_keystroke_overtakes_a_file)
{
    static const struct radio_handlers handlers = {.frame = on_frame};
    static bool has_come;
    begin(1, "");
    virtual_subscribe(b, &handlers, &has_come);
    parcel_send(a, 2, "noise", noise, SIZE);
    for (int i = 0; i < 8; i++) {
        virtual_run(3.3);
        has_come = false;
        radio_send(virtual_radio(a), "test",
                   &(struct frame){noise, 1, FRAME_TEXT, .to = "N0CALL-2"}, NULL, NULL);
        assert_true(virtual_run_until(is_set, &has_come, 2));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_file_fills_the_channel),
        cmocka_unit_test(files_cross_on_a_lossy_channel_while_a_third_station_sends_too),
        cmocka_unit_test(a_transfer_goes_on_by_itself_after_the_other_station_restarts),
        cmocka_unit_test(an_offer_is_made_again_to_a_station_that_has_restarted_meanwhile),
        cmocka_unit_test(an_interrupted_transfer_shows_nothing_and_goes_on_where_it_stopped),
        cmocka_unit_test(a_file_comes_whole_through_any_fades_and_restarts),
        cmocka_unit_test(a_file_that_does_not_match_its_hash_never_appears),
        cmocka_unit_test(a_file_replaces_nothing_and_is_not_kept_twice),
        cmocka_unit_test(a_name_from_the_air_is_made_safe),
        cmocka_unit_test(a_sender_is_told_at_once_why_its_file_is_refused),
        cmocka_unit_test(a_station_that_has_been_upgraded_takes_the_next_file),
        cmocka_unit_test(an_abandoned_transfer_gives_way_but_only_to_a_file_that_then_fits),
        cmocka_unit_test(a_keystroke_overtakes_a_file),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    file_net_end();
    return failures;
}
