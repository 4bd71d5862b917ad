/* What an i-gate does over minutes and hours, on a clock that the test moves. */
#include "../codec/check.h"
#include "base/clock.h"
#include "base/text.h"
#include "link/aprs/aprs438_settings.h"
#include "link/aprs/header.h"
#include "link/aprs/message_ids.h"
#include "link/aprs/router.h"
#include "port/aprs_is/telemetry.h"

#include <math.h>

static double now_s;
static double queued_s;
static enum priority priority; /* of the last offer */

/* These take the place of base/clock.c. */
double clock_now_s(void)
{
    return now_s;
}

double clock_wall_s(void)
{
    return now_s;
}

void timer_init(struct timer *timer, void (*expired)(void *owner), void *owner)
{
    (void)timer, (void)expired, (void)owner;
}

void timer_start(struct timer *timer, double seconds)
{
    (void)timer, (void)seconds;
}

void timer_stop(struct timer *timer)
{
    (void)timer;
}

static double backlog_s(struct link_host *host)
{
    (void)host;
    return queued_s;
}

static struct ltnc_aprs_report report_of(const char *line)
{
    struct ltnc_tnc2 packet;
    struct ltnc_aprs_report report;
    assert_int_equal(ltnc_tnc2_parse((const uint8_t *)line, strlen(line), &packet), LTNC_OK);
    assert_int_equal(ltnc_aprs_parse(&packet, &report), LTNC_OK);
    return report;
}

static struct ltnc_aprs438_parts parts_of(const char *line)
{
    const struct ltnc_aprs_report report = report_of(line);
    struct ltnc_aprs438_parts parts;
    assert_int_equal(ltnc_aprs438_from_report(&report, NULL, &parts), LTNC_OK);
    return parts;
}

static struct router *router_near_the_date_line(void)
{
    static const struct link_services services = {.backlog_s = backlog_s};
    static const struct station station = {60, 179.9, .callsign = "N0GATE"};
    static const struct router_settings settings = {.radius_km = 20, .heard_timeout_s = 3600};
    static struct link_host host = {.services = &services, .station = &station};
    now_s = queued_s = 0;
    if (host.neighbours)
        table_destroy(host.neighbours);
    host.neighbours = neighbours_create();
    return router_create(&host, "aprs438", &settings, ECHOES_BRIEFLY);
}

static enum drop_reason offer(struct router *router, const char *line)
{
    const struct ltnc_aprs_report report = report_of(line);
    const struct offer offered = {&report, report.has_position ? &report.position : NULL,
                                  ORIGIN_SERVER, 0};
    struct problem why;
    return router_admit(router, &offered, &priority, &why);
}

TEST(a_terminal_gets_messages_for_an_hour_after_it_was_heard)
{
    struct router *router = router_near_the_date_line();
    router_note_heard(router, span_of_text("N0ANN"), 0);
    now_s = 3599;
    assert_int_equal(offer(router, "N0FAR>APRS::n0ann-0  :one{1"), DROP_NONE);
    assert_int_equal(offer(router, "N0FAR>APRS::N0ANN-7  :one{1"), DROP_NOT_HEARD);
    now_s = 3601;
    assert_int_equal(offer(router, "N0FAR>APRS::N0ANN    :two{2"), DROP_NOT_HEARD);
    router_destroy(router);
}

TEST(a_retry_passes_once_the_copy_before_it_is_half_a_minute_old)
{
    static const char message[] = "N0BOB>APRS::N0ANN    :hi{1";
    struct router *router = router_near_the_date_line();
    router_note_heard(router, span_of_text("N0ANN"), 0);
    router_note_heard(router, span_of_text("N0BOB"), 0);
    assert_int_equal(offer(router, message), DROP_DUPLICATE);
    now_s = 31;
    assert_int_equal(offer(router, message), DROP_NONE);
    now_s = 60;
    assert_int_equal(offer(router, message), DROP_DUPLICATE);
    now_s = 62;
    assert_int_equal(offer(router, message), DROP_NONE);
    router_destroy(router);
}

TEST(the_radius_reaches_across_the_date_line)
{
    struct router *router = router_near_the_date_line();
    assert_int_equal(offer(router, "N0NEAR>APRS:!6000.00N/17945.00W-"), DROP_NONE); /* 19.5 km */
    assert_int_equal(offer(router, "N0FAR>APRS:!6000.00N/17944.00W-"), DROP_NOT_FOR_US); /* 20.4 */
    router_destroy(router);
}

static enum priority priority_of_message(struct router *router, unsigned sender)
{
    static unsigned id;
    char line[64];
    text_format(line, sizeof line, "N%uX>APRS::N0ANN    :hi{%u", sender, ++id);
    assert_int_equal(offer(router, line), DROP_NONE);
    return priority;
}

TEST(a_flood_of_messages_gets_only_spare_airtime)
{
    struct router *router = router_near_the_date_line();
    router_note_heard(router, span_of_text("N0ANN"), 0);
    for (unsigned i = 0; i < 100; i++)
        assert_int_equal(priority_of_message(router, 0), i < 4 ? PRIORITY_NORMAL : PRIORITY_SPARE);
    for (unsigned i = 1; i < 100; i++)
        assert_int_equal(priority_of_message(router, i), i <= 8 ? PRIORITY_NORMAL : PRIORITY_SPARE);
    now_s = 10;
    assert_int_equal(priority_of_message(router, 0), PRIORITY_NORMAL);
    assert_int_equal(priority_of_message(router, 0), PRIORITY_SPARE);
    router_destroy(router);
}

TEST(a_long_queue_sheds_positions_and_still_takes_messages)
{
    struct router *router = router_near_the_date_line();
    router_note_heard(router, span_of_text("N0ANN"), 0);
    assert_int_equal(offer(router, "N0NEAR>APRS:!6000.00N/17955.00E-"), DROP_NONE);
    assert_int_equal(priority, PRIORITY_SPARE);
    queued_s = 11;
    assert_int_equal(offer(router, "N0NEAR>APRS:!6000.00N/17956.00E-"), DROP_QUEUE_FULL);
    assert_int_equal(priority_of_message(router, 0), PRIORITY_NORMAL);
    router_destroy(router);
}

static const char *hear(struct message_ids *ids, const char *line)
{
    static char id[LTNC_APRS_ID_SIZE];
    const struct ltnc_aprs438_parts parts = parts_of(line);
    message_ids_note_heard(ids, &parts.frames[0]);
    assert_true(message_ids_show(ids, &parts.frames[0], AUDIENCE_INTERNET, id));
    return id;
}

static uint8_t number_for(struct message_ids *ids, const char *line)
{
    const struct ltnc_aprs_report report = report_of(line);
    struct ltnc_aprs438_parts parts = parts_of(line);
    assert_true(message_ids_number(ids, &report, AUDIENCE_INTERNET, &parts));
    return parts.frames[parts.count - 1].number;
}

TEST(a_retry_keeps_the_minute_of_its_first_attempt)
{
    struct message_ids *ids = message_ids_create();
    now_s = 53 * 60;
    assert_string_equal(hear(ids, "N0ANN>APRS::N0FAR    :ONE{12"), "312");
    now_s += 7 * 60;
    assert_string_equal(hear(ids, "N0ANN>APRS::N0FAR    :ONE{12"), "312");
    assert_string_equal(hear(ids, "N0ANN>APRS::N0FAR    :TWO{12"), "012");
    message_ids_destroy(ids);
}

TEST(every_stamped_id_maps_back_to_its_number_with_no_memory)
{
    struct message_ids *ids = message_ids_create();
    for (unsigned minute = 0; minute < 10; minute++) {
        for (unsigned number = 0; number < LTNC_APRS438_NUMBERS; number++) {
            char line[64];
            text_format(line, sizeof line, "N0FAR>APRS::N0ANN    :ack%u%u", minute, number);
            assert_int_equal(number_for(ids, line), number);
        }
    }
    message_ids_destroy(ids);
}

TEST(a_seventeenth_unanswered_message_takes_the_oldest_number)
{
    struct message_ids *ids = message_ids_create();
    for (unsigned i = 0; i <= LTNC_APRS438_NUMBERS; i++) {
        char line[64];
        now_s = i;
        text_format(line, sizeof line, "N0FAR>APRS::N0ANN    :hi{%u", 16 * i + 5);
        assert_int_equal(number_for(ids, line), (5 + i) % LTNC_APRS438_NUMBERS);
    }
    assert_string_equal(hear(ids, "N0ANN>APRS::N0FAR    :ack5"), "261");
    assert_string_equal(hear(ids, "N0ANN>APRS::N0FAR    :ack6"), "21");
    assert_int_equal(number_for(ids, "N0FAR>APRS::N0ANN    :answered, so free{6"), 6);
    assert_int_equal(number_for(ids, "N0FAR>APRS::N0BOB    :for someone else{7"), 7);
    message_ids_destroy(ids);
}

TEST(a_number_follows_from_its_id_once_no_ack_can_be_on_its_way)
{
    struct message_ids *ids = message_ids_create();
    now_s = 0;
    assert_int_equal(number_for(ids, "N0FAR>APRS::N0ANN    :never answered{7"), 7);
    assert_int_equal(number_for(ids, "N0FAR>APRS::N0ANN    :no ID"), 0);
    assert_int_equal(number_for(ids, "N0FAR>APRS::N0ANN    :none again"), 1);
    now_s = 31;
    assert_int_equal(number_for(ids, "N0FAR>APRS::N0ANN    :hi{23"), 7);
    assert_int_equal(number_for(ids, "N0FAR>APRS::N0ANN    :hi{1"), 1);
    assert_string_equal(hear(ids, "N0ANN>APRS::N0FAR    :ack7"), "23");
    message_ids_destroy(ids);
}

TEST(an_ack_finds_a_message_that_a_client_gated_under_its_plain_number)
{
    struct message_ids *ids = message_ids_create();
    now_s = 0;
    hear(ids, "N0ANN>APRS::N0FAR    :EARLIER{2");
    hear(ids, "N0ANN>APRS::N0FAR    :HI{12");
    assert_int_equal(number_for(ids, "N0FAR>APRS::N0ANN    :ack12"), 12);
    now_s = 60;
    assert_string_equal(hear(ids, "N0ANN>APRS::N0FAR    :LATER{2"), "12");
    assert_int_equal(number_for(ids, "N0FAR>APRS::N0ANN    :ack12"), 2);
    message_ids_destroy(ids);
}

TEST(a_terminal_allows_for_the_last_turn_that_an_igate_can_draw)
{
    struct aprs438_settings settings = {0};
    struct rf_plan terminal = {0}, gate = {0};
    keys_set_fallbacks(aprs438_keys, &settings);
    aprs438_plan(&settings, &terminal);
    settings.role = APRS438_IGATE;
    aprs438_plan(&settings, &gate);
    assert_true(gate.turns.spread > 0 && terminal.turns.spread == 0);
    assert_true(terminal.turns.of_relay > gate.turns.spread);
}

TEST(telemetry_gives_counts_and_tenths_of_a_percent_in_three_digits)
{
    char text[TELEMETRY_SIZE];
    telemetry_report(&(struct telemetry){1500, 40, 7, 120, 1.3}, 1005, text);
    assert_string_equal(text, "T#005,999,040,007,100,001,00000000");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_terminal_gets_messages_for_an_hour_after_it_was_heard),
        cmocka_unit_test(a_retry_passes_once_the_copy_before_it_is_half_a_minute_old),
        cmocka_unit_test(the_radius_reaches_across_the_date_line),
        cmocka_unit_test(a_flood_of_messages_gets_only_spare_airtime),
        cmocka_unit_test(a_long_queue_sheds_positions_and_still_takes_messages),
        cmocka_unit_test(a_retry_keeps_the_minute_of_its_first_attempt),
        cmocka_unit_test(every_stamped_id_maps_back_to_its_number_with_no_memory),
        cmocka_unit_test(a_seventeenth_unanswered_message_takes_the_oldest_number),
        cmocka_unit_test(a_number_follows_from_its_id_once_no_ack_can_be_on_its_way),
        cmocka_unit_test(an_ack_finds_a_message_that_a_client_gated_under_its_plain_number),
        cmocka_unit_test(a_terminal_allows_for_the_last_turn_that_an_igate_can_draw),
        cmocka_unit_test(telemetry_gives_counts_and_tenths_of_a_percent_in_three_digits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
