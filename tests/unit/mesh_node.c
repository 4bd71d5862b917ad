/* The node on a clock that the test moves, for all that takes minutes or needs thousands of
 * packets. */
#include "../codec/check.h"

#include "base/clock.h"
#include "base/saver.h"
#include "base/text.h"
#include "link/adapter.h"
#include "link/loramador/settings.h"
#include "link/messages.h"
#include "link/neighbours.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    MAX_TIMERS = 128,
    MAX_RECORDED = 128,
    MINUTE_S = 60,
};

static struct world {
    double now_s;
    double backlog_s;
    bool disk_hangs;
    struct {
        struct timer *timer;
        double at_s;
    } timers[MAX_TIMERS];
    struct ltnc_mesh_packet sent[MAX_RECORDED];
    double sent_at_s[MAX_RECORDED];
    size_t sent_count;
    size_t delivered;
    size_t drops[DROP_REASON_COUNT];
    char notice[128];
    struct node_settings settings;
    struct station station;
    struct rf_plan plan;
    struct link_host host;
    void *node;
} world;

double __wrap_clock_now_s(void)
{
    return world.now_s;
}

__typeof__(saver_is_writing) __real_saver_is_writing, __wrap_saver_is_writing;

bool __wrap_saver_is_writing(const char *path)
{
    return world.disk_hangs || __real_saver_is_writing(path);
}

void __wrap_timer_stop(struct timer *timer)
{
    for (size_t i = 0; i < MAX_TIMERS; i++)
        if (world.timers[i].timer == timer)
            world.timers[i].timer = NULL;
}

void __wrap_timer_start(struct timer *timer, double seconds)
{
    __wrap_timer_stop(timer);
    size_t slot = 0;
    while (world.timers[slot].timer)
        assert_true(++slot < MAX_TIMERS);
    world.timers[slot].timer = timer;
    world.timers[slot].at_s = world.now_s + seconds;
}

static void pass(double seconds)
{
    const double until_s = world.now_s + seconds;
    for (;;) {
        struct timer *next = NULL;
        world.now_s = until_s;
        for (size_t i = 0; i < MAX_TIMERS; i++) {
            if (world.timers[i].timer && world.timers[i].at_s <= world.now_s) {
                next = world.timers[i].timer;
                world.now_s = world.timers[i].at_s;
            }
        }
        if (!next)
            return;
        __wrap_timer_stop(next);
        next->expired(next->owner);
    }
}

/* The packet leaves at once. */
static enum drop_reason transmit(struct link_host *host, const struct frame *air)
{
    (void)host;
    struct ltnc_mesh_corrected corrected;
    const size_t slot = world.sent_count++ % MAX_RECORDED;
    assert_int_equal(ltnc_mesh_correct(air->bytes, air->length, &corrected), LTNC_OK);
    assert_int_equal(ltnc_mesh_parse(corrected.text, corrected.length, &world.sent[slot]), LTNC_OK);
    world.sent_at_s[slot] = world.now_s;
    loramador_link.settled(world.node, &(struct queued_frame){.frame = *air}, DROP_NONE);
    return DROP_NONE;
}

static struct queued_frame *next_frame(struct link_host *host, const struct queued_frame *after)
{
    (void)host, (void)after;
    return NULL;
}

static void deliver(struct link_host *host, const struct frame *frame)
{
    (void)host, (void)frame;
    world.delivered++;
}

/* The store keeps each at once. */
static void message(struct link_host *host, const struct message_event *event)
{
    (void)host;
    if (event->news == MESSAGE_ARRIVED)
        loramador_link.messages->answer(world.node, event, true);
}

static void count_drop(struct link_host *host, enum drop_reason reason, const char *why)
{
    (void)host, (void)why;
    world.drops[reason]++;
}

static void notify(struct link_host *host, const char *text)
{
    (void)host;
    text_copy(world.notice, sizeof world.notice, text);
}

static void changed(struct link_host *host)
{
    (void)host;
}

static double backlog_s(struct link_host *host)
{
    (void)host;
    return world.backlog_s;
}

static int open_node(void **state)
{
    static const struct link_services services = {
        .next_frame = next_frame,
        .transmit = transmit,
        .deliver = deliver,
        .message = message,
        .count_drop = count_drop,
        .notify = notify,
        .changed = changed,
        .backlog_s = backlog_s,
    };
    (void)state;
    world = (struct world){
        .settings = {.options.callsign = "N0CALL",
                     .retries = MESH_RETRIES_NOT_SET,
                     .retry_interval_s = NAN},
        .station.state_directory = "/tmp/loratnc-mesh-XXXXXX",
        .plan = {.send = ltnc_mesh_rf(LTNC_MESH_CURRENT), .sends = true},
        .host = {&services, "mesh", &world.station, &world.plan, LTNC_LORA_MAX_PAYLOAD,
                 neighbours_create()},
    };
    assert_non_null(mkdtemp(world.station.state_directory));
    world.node = loramador_link.open(&world.host, &world.settings);
    return 0;
}

static int close_node(void **state)
{
    (void)state;
    char path[PATH_SIZE];
    loramador_link.close(world.node);
    table_destroy(world.host.neighbours);
    saver_finish();
    for (size_t i = 0; i < MAX_TIMERS; i++)
        assert_null(world.timers[i].timer);
    text_format(path, sizeof path, "%s/loramador-mesh.json", world.station.state_directory);
    return unlink(path) || rmdir(world.station.state_directory);
}

static void set(struct mesh_options options)
{
    struct problem problem;
    text_copy(options.callsign, sizeof options.callsign, "N0CALL");
    assert_true(loramador_link.mesh->set_options(world.node, &options, &problem));
}

__attribute__((format(printf, 1, 2))) static enum drop_reason hear(const char *format, ...)
{
    char text[LTNC_MESH_MAX_TEXT + 1];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    struct packet air;
    assert_int_equal(ltnc_mesh_add_fec(LTNC_MESH_CURRENT, (const uint8_t *)text, strlen(text),
                                       air.bytes, sizeof air.bytes, &air.length),
                     LTNC_OK);
    const struct received_packet heard = {&air, {-80, 5, NAN}, .ended_s = world.now_s};
    return loramador_link.receive(world.node, &heard, &(struct packet_summary){0});
}

static enum drop_reason type(const char *line)
{
    const struct adapter *adapter = world.node;
    struct frame frame = {.bytes = (const uint8_t *)line, .length = strlen(line)};
    struct encoded_frame output = {0};
    struct problem why;
    const enum drop_reason reason = adapter->encode(world.node, &frame, &output, &why);
    frame.bytes = output.packets[0].bytes;
    frame.length = output.packets[0].length;
    return !reason && output.count ? transmit(NULL, &frame) : reason;
}

static size_t count_neighbours(void)
{
    json_t *neighbours = loramador_link.mesh->neighbours(world.node);
    const size_t count = json_array_size(neighbours);
    json_decref(neighbours);
    return count;
}

TEST(a_duplicate_is_dropped_for_twenty_minutes)
{
    assert_int_equal(hear("QC<AAAA:1 hi"), DROP_NONE);
    assert_int_equal(hear("QC<BBBB:1 hi"), DROP_NONE);
    pass(20 * MINUTE_S - 1);
    assert_int_equal(hear("QC<AAAA:1,R hi"), DROP_DUPLICATE);
    pass(2);
    assert_int_equal(hear("QC<AAAA:1 hi"), DROP_NONE);
    assert_int_equal(world.delivered, 3);
}

TEST(a_neighbour_is_forgotten_after_an_hour)
{
    assert_int_equal(hear("BBBB<AAAA:1"), DROP_NOT_FOR_US);
    pass(60 * MINUTE_S - 1);
    assert_int_equal(count_neighbours(), 1);
    pass(2);
    assert_int_equal(count_neighbours(), 0);
}

TEST(every_table_is_bounded)
{
    set((struct mesh_options){.repeater = true});
    for (unsigned i = 0; i < 4097; i++)
        assert_int_equal(hear("QC<A%04u:1", i), DROP_NONE);
    assert_int_equal(count_neighbours(), 256);
    assert_int_equal(world.drops[DROP_QUEUE_FULL], 4097 - 32);
    assert_int_equal(hear("QC<A0001:1"), DROP_DUPLICATE);
    assert_int_equal(hear("QC<A0000:1"), DROP_NONE);
    for (int i = 0; i < 64; i++)
        assert_int_equal(type("AAAA:C hi"), DROP_NONE);
    assert_int_equal(type("AAAA:C hi"), DROP_QUEUE_FULL);
}

TEST(beacons_come_every_ten_minutes_give_or_take_half)
{
    set((struct mesh_options){.beacon_interval_s = 600});
    pass(600 * MINUTE_S);
    assert_in_range(world.sent_count, 40, 121);
    assert_string_equal(world.sent[0].to, "QB");
    for (size_t i = 1; i < world.sent_count; i++)
        assert_in_range(lround(world.sent_at_s[i] - world.sent_at_s[i - 1]), 300, 900);

    world.sent_count = 0;
    world.backlog_s = INFINITY;
    pass(600 * MINUTE_S);
    assert_int_equal(world.sent_count, 0);
}

TEST(a_relay_waits_up_to_five_airtimes)
{
    const double airtime_s =
        (double)ltnc_airtime_us(&world.plan.send, strlen("QC<AAAA:10,R ") + 20) / 1e6;
    set((struct mesh_options){.repeater = true});
    for (unsigned id = 10; id < 42; id++)
        hear("QC<AAAA:%u", id);
    pass(2.5 * airtime_s);
    assert_in_range(world.sent_count, 1, 31);
    pass(2.5 * airtime_s);
    assert_int_equal(world.sent_count, 32);
}

TEST(the_longest_message_still_fits_a_retry_and_a_relay)
{
    char line[LTNC_MESH_MAX_TEXT] = "AAAA:C ";
    for (; type(line) == DROP_NONE; text_append(line, sizeof line, "x"))
        hear("N0CALL<AAAA:%zu,CO confirm %u", strlen(line),
             loramador_link.mesh->accepted_id(world.node));
    assert_int_equal(strlen(line) - strlen("AAAA:C x"),
                     180 - strlen("AAAA<N0CALL:9999,C,RETRY=9999,R "));
}

TEST(a_packet_too_long_to_relay_is_counted_and_never_cut)
{
    set((struct mesh_options){.repeater = true});
    hear("QC<AAAA:1 %0170d", 0);
    pass(MINUTE_S);
    assert_int_equal(world.sent_count, 0);
    assert_int_equal(world.drops[DROP_TOO_LONG], 1);
}

TEST(retries_keep_the_id_at_first_and_end_in_a_report)
{
    type("AAAA:C hi");
    pass(20 * MINUTE_S);
    assert_int_equal(world.sent_count, 8);
    for (size_t i = 1; i < 8; i++) {
        uint32_t first_id = 0;
        assert_int_equal(world.sent[i].id == world.sent[i - 1].id, i < 3);
        assert_int_equal(ltnc_mesh_get_number(&world.sent[i], "RETRY", &first_id), i >= 3);
        assert_true(i < 3 || first_id == world.sent[0].id);
    }
    assert_int_equal(world.drops[DROP_UNCONFIRMED], 1);
    assert_non_null(strstr(world.notice, "not confirmed by AAAA after 8 tries"));
}

TEST(a_relayed_message_is_retried_under_a_new_id_until_its_destination_confirms_any_try)
{
    type("AAAA:C hi");
    hear("AAAA<N0CALL:%u,C,R hi", world.sent[0].id);
    hear("N0CALL<BBBB:1,CO confirm %u", world.sent[0].id);
    while (world.sent_count < 3)
        pass(1);
    assert_int_not_equal(world.sent[1].id, world.sent[0].id);
    hear("N0CALL<AAAA:1,CO,R confirm #%u", world.sent[1].id);
    assert_non_null(strstr(world.notice, "was confirmed by AAAA"));
    pass(20 * MINUTE_S);
    assert_int_equal(world.sent_count, 3);
}

TEST(a_message_to_a_distant_station_wastes_no_retry_on_its_first_id)
{
    hear("QB<AAAA:1,R");
    type("AAAA:C hi");
    pass(MINUTE_S);
    assert_true(ltnc_mesh_has(&world.sent[1], "RETRY"));
}

TEST(a_direct_neighbour_gets_every_try_under_one_id)
{
    hear("QB<AAAA:1");
    type("AAAA:C hi");
    pass(20 * MINUTE_S);
    assert_int_equal(world.sent_count, 8);
    for (size_t i = 1; i < 8; i++)
        assert_int_equal(world.sent[i].id, world.sent[0].id);
}

TEST(a_direct_neighbour_that_may_not_hear_us_is_at_last_tried_through_a_relay)
{
    hear("QB<AAAA:1");
    type("AAAA:C hi");
    hear("AAAA<N0CALL:%u,C,R hi", world.sent[0].id);
    pass(20 * MINUTE_S);
    assert_int_equal(world.sent[2].id, world.sent[0].id);
    assert_true(ltnc_mesh_has(&world.sent[3], "RETRY"));
}

TEST(a_relayed_message_gets_more_tries_unless_their_number_is_configured)
{
    hear("QB<AAAA:1,R");
    type("AAAA:C hi");
    pass(20 * MINUTE_S);
    assert_int_equal(world.sent_count, 16);

    world.settings.retries = 2;
    type("AAAA:C hi");
    pass(20 * MINUTE_S);
    assert_int_equal(world.sent_count, 16 + 3);
}

TEST(a_new_callsign_reports_the_messages_that_it_strands)
{
    struct problem problem;
    type("AAAA:C hi");
    loramador_link.mesh->set_options(world.node, &(struct mesh_options){.callsign = "BBBB"},
                                     &problem);
    assert_non_null(strstr(world.notice, "not confirmed by AAAA after 1 try"));
    assert_int_equal(world.drops[DROP_UNCONFIRMED], 1);
}

TEST(a_different_message_is_not_taken_for_a_retry)
{
    hear("N0CALL<AAAA:5,C,RETRY=1 one thing");
    hear("N0CALL<AAAA:6,C,RETRY=1 another");
    hear("N0CALL<AAAA:1,C a third");
    assert_int_equal(world.delivered, 3);

    hear("N0CALL<AAAA:7,C,RREQ,R BBBB -90");
    hear("N0CALL<AAAA:8,C,RREQ,RETRY=7,R BBBB -91");
    assert_int_equal(world.delivered, 4);
}

TEST(retries_wait_for_a_modem_that_is_down_but_not_for_ever)
{
    world.backlog_s = INFINITY;
    type("AAAA:C hi");
    pass(3 * MINUTE_S);
    assert_int_equal(world.sent_count, 1);
    pass(30 * MINUTE_S);
    assert_int_equal(world.drops[DROP_UNCONFIRMED], 1);
}

TEST(each_retry_is_confirmed_but_the_message_is_shown_once)
{
    hear("N0CALL<AAAA:5,C hi");
    hear("N0CALL<AAAA:5,C,R hi");
    assert_int_equal(world.sent_count, 1);
    hear("N0CALL<AAAA:5,C hi");
    hear("N0CALL<AAAA:6,C,RETRY=5,R hi");
    assert_int_equal(world.sent_count, 3);
    assert_int_equal(ltnc_mesh_confirmed_id(&world.sent[1]), 5);
    assert_int_equal(ltnc_mesh_confirmed_id(&world.sent[2]), 6);
    assert_int_equal(world.delivered, 1);

    hear("N0CALL<AAAA:8,C,RETRY=7 the retry overtakes");
    hear("N0CALL<AAAA:7,C,R the retry overtakes");
    assert_int_equal(world.delivered, 2);
}

TEST(broadcasts_and_confirmations_get_no_answer)
{
    hear("QC<AAAA:1,PING,C");
    hear("QB<AAAA:2,RREQ");
    hear("N0CALL<AAAA:3,CO,C confirm 1");
    assert_int_equal(hear("QL<AAAA:4,PING"), DROP_NOT_FOR_US);
    pass(MINUTE_S);
    assert_int_equal(world.delivered, 3);
    assert_int_equal(world.sent_count, 0);
}

TEST(with_a_key_an_unsigned_route_packet_can_only_trace_a_route)
{
    set((struct mesh_options){.key = "0123456789abcdef0123456789abcdef"});
    type("AAAA:C hi");
    hear("N0CALL<AAAA:1,RRSP,CO confirm %u", world.sent[0].id);
    hear("N0CALL<AAAA:2,RRSP,PING,C please sign this");
    assert_string_equal(world.notice, "");
    assert_int_equal(world.sent_count, 1);
    hear("N0CALL<AAAA:3,RREQ");
    assert_string_equal(world.sent[1].parameters, ",RRSP");
}

TEST(ids_run_from_1_to_9999_and_start_over)
{
    uint32_t id = loramador_link.mesh->last_id(world.node);
    for (int i = 0; i < 9999; i++) {
        type("QL");
        id = id == 9999 ? 1 : id + 1;
        assert_int_equal(loramador_link.mesh->accepted_id(world.node), id);
    }
    assert_int_equal(world.sent_count, 0);
}

#define NODE_TEST(name) cmocka_unit_test_setup_teardown(name, open_node, close_node)

TEST(a_disk_that_hangs_delays_the_node_only_once)
{
    struct transmission next = {0};
    world.disk_hangs = true;
    pass(5);
    assert_true(loramador_link.pull(world.node, world.now_s, &next) == MESH_SAVE_POLL_S);
    pass(6);
    for (int i = 0; i < 100; i++) {
        assert_int_equal(type("QC hello"), DROP_NONE);
        assert_true(isinf(loramador_link.pull(world.node, world.now_s, &next)));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        NODE_TEST(a_duplicate_is_dropped_for_twenty_minutes),
        NODE_TEST(a_neighbour_is_forgotten_after_an_hour),
        NODE_TEST(every_table_is_bounded),
        NODE_TEST(a_disk_that_hangs_delays_the_node_only_once),
        NODE_TEST(beacons_come_every_ten_minutes_give_or_take_half),
        NODE_TEST(a_relay_waits_up_to_five_airtimes),
        NODE_TEST(the_longest_message_still_fits_a_retry_and_a_relay),
        NODE_TEST(a_packet_too_long_to_relay_is_counted_and_never_cut),
        NODE_TEST(retries_keep_the_id_at_first_and_end_in_a_report),
        NODE_TEST(
            a_relayed_message_is_retried_under_a_new_id_until_its_destination_confirms_any_try),
        NODE_TEST(a_message_to_a_distant_station_wastes_no_retry_on_its_first_id),
        NODE_TEST(a_direct_neighbour_gets_every_try_under_one_id),
        NODE_TEST(a_direct_neighbour_that_may_not_hear_us_is_at_last_tried_through_a_relay),
        NODE_TEST(a_relayed_message_gets_more_tries_unless_their_number_is_configured),
        NODE_TEST(a_new_callsign_reports_the_messages_that_it_strands),
        NODE_TEST(a_different_message_is_not_taken_for_a_retry),
        NODE_TEST(retries_wait_for_a_modem_that_is_down_but_not_for_ever),
        NODE_TEST(each_retry_is_confirmed_but_the_message_is_shown_once),
        NODE_TEST(broadcasts_and_confirmations_get_no_answer),
        NODE_TEST(with_a_key_an_unsigned_route_packet_can_only_trace_a_route),
        NODE_TEST(ids_run_from_1_to_9999_and_start_over),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
