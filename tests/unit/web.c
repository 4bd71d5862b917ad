#include "../codec/check.h"
#include "port/web/feed.h"
#include "port/web/host.h"
#include "port/web/metrics.h"
#include "port/web/sessions.h"

#include <stdlib.h>

TEST(only_loopback_names_pass_for_loopback)
{
    const char *ours[] = {"localhost",   "LocalHost:8080", "localhost.:80", "127.0.0.1",
                          "127.1.2.3:9", "[::1]",          "[::1]:8080"};
    const char *foreign[] = {"",
                             ":8080",
                             "example.org",
                             "localhost.example.org",
                             "127.0.0.1.example.org:8080",
                             "localhost:8080.example.org",
                             "192.0.2.1:8080",
                             "[2001:db8::1]",
                             "localhost:80000000000000000000000000.example.org"};
    for (size_t i = 0; i < sizeof ours / sizeof *ours; i++)
        assert_true(host_is_loopback(ours[i]));
    for (size_t i = 0; i < sizeof foreign / sizeof *foreign; i++)
        assert_false(host_is_loopback(foreign[i]));
}

static void add_packets(struct feed *feed, int first, int count)
{
    for (int number = first; number < first + count; number++) {
        json_t *packet = json_pack("{si}", "number", number);
        feed_add_packet(feed, packet);
        json_decref(packet);
    }
}

/* Moves `cursor` on, and checks that the update has exactly these packets, in order. */
static void assert_update(const struct feed *feed, char cursor[32], int first, size_t count)
{
    char *text = NULL;
    size_t length = 0;
    FILE *out = open_memstream(&text, &length);
    json_t *status = json_object();
    feed_write(feed, cursor, "none", status, out);
    fclose(out);
    json_t *update = json_loads(text, 0, NULL);
    const json_t *packets = json_object_get(update, "packets");
    assert_true(json_is_array(packets));
    assert_int_equal(json_array_size(packets), count);
    for (size_t i = 0; i < count; i++)
        assert_int_equal(json_integer_value(json_object_get(json_array_get(packets, i), "number")),
                         first + (int)i);
    snprintf(cursor, 32, "%s", json_string_value(json_object_get(update, "cursor")));
    json_decref(update);
    json_decref(status);
    free(text);
}

TEST(a_page_gets_each_packet_once)
{
    struct feed *feed = feed_create();
    char cursor[32] = "";
    assert_true(feed_has_news(feed, cursor));
    assert_update(feed, cursor, 0, 0);
    assert_false(feed_has_news(feed, cursor));
    add_packets(feed, 0, 3);
    assert_update(feed, cursor, 0, 3);
    feed_add_change(feed);
    assert_true(feed_has_news(feed, cursor));
    assert_update(feed, cursor, 0, 0);
    add_packets(feed, 3, 1000);
    assert_update(feed, cursor, 1003 - 256, 256);
    feed_destroy(feed);
}

TEST(a_cursor_from_before_a_restart_hides_nothing)
{
    struct feed *before = feed_create(), *after = feed_create();
    char cursor[32] = "";
    add_packets(before, 0, 2);
    assert_update(before, cursor, 0, 2);
    add_packets(after, 10, 5);
    assert_update(after, cursor, 10, 5);
    feed_destroy(before);
    feed_destroy(after);
}

TEST(metrics_quote_names_and_leave_out_what_was_not_measured)
{
    json_t *status = json_pack("{s[{ss sn s{sf} s[{ss s{si}}]}]}", "radios", "name", "a\"b\\c",
                               "noise_floor_dbm", "airtime", "last_hour_percent", 2.5, "heard",
                               "station", "N0CALL-7", "signal", "rssi_dbm", -97);
    char *text = NULL;
    size_t length = 0;
    FILE *out = open_memstream(&text, &length);
    metrics_write(status, out);
    fclose(out);
    assert_non_null(
        strstr(text, "\nloratnc_airtime_last_hour_ratio{radio=\"a\\\"b\\\\c\"} 0.025\n"));
    assert_non_null(strstr(text, "\nloratnc_last_rssi_dbm{radio=\"a\\\"b\\\\c\"} -97\n"));
    assert_null(strstr(text, "\nloratnc_noise_floor_dbm"));
    assert_null(strstr(text, "N0CALL"));
    json_decref(status);
    free(text);
}

TEST(sessions_expire_and_the_oldest_gives_way)
{
    static struct web_sessions sessions;
    char tokens[MAX_SESSIONS + 1][SESSION_TOKEN_SIZE];
    for (int i = 0; i <= MAX_SESSIONS; i++) {
        snprintf(tokens[i], sizeof tokens[i], "%0*d", SESSION_TOKEN_SIZE - 1, i);
        sessions_begin(&sessions, tokens[i], 100 + i);
    }
    assert_null(sessions_find(&sessions, tokens[0], 200));
    assert_null(sessions_find(&sessions, "", 200));
    assert_non_null(sessions_find(&sessions, tokens[1], 100 + SESSION_LIFE_S));
    assert_null(sessions_find(&sessions, tokens[1], 101 + SESSION_LIFE_S));
    assert_int_equal(sessions_count(&sessions, 101 + SESSION_LIFE_S), MAX_SESSIONS - 1);
}

static union address host_numbered(uint32_t number)
{
    return (union address){.v4 = {.sin_family = AF_INET, .sin_addr.s_addr = number}};
}

static int guesses_in_an_hour(struct guessers *guessers, uint32_t hosts)
{
    int guesses = 0;
    for (uint32_t tenth = 0; tenth < 36000; tenth++) {
        const union address peer = host_numbered(1 + tenth % hosts);
        guesses += guessers_try(guessers, &peer, tenth / 10.0) <= 0;
    }
    return guesses;
}

TEST(a_guesser_gets_a_try_a_minute_and_does_not_lock_the_owner_out)
{
    static struct guessers one, crowd;
    const union address owner = host_numbered(99999);
    assert_in_range(guesses_in_an_hour(&one, 1), 60, 75);
    assert_true(guessers_try(&one, &owner, 3600) <= 0);
    assert_in_range(guesses_in_an_hour(&crowd, 5000), 60, 75 * MAX_GUESSERS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_loopback_names_pass_for_loopback),
        cmocka_unit_test(a_page_gets_each_packet_once),
        cmocka_unit_test(a_cursor_from_before_a_restart_hides_nothing),
        cmocka_unit_test(metrics_quote_names_and_leave_out_what_was_not_measured),
        cmocka_unit_test(sessions_expire_and_the_oldest_gives_way),
        cmocka_unit_test(a_guesser_gets_a_try_a_minute_and_does_not_lock_the_owner_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
