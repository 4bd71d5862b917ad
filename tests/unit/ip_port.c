#include "../codec/check.h"
#include "ip_samples.h"

#include "base/clock.h"
#include "daemon/configuration.h"
#include "port/ip/chatter.h"
#include "port/ip/weeding.h"
#include "radio/queue.h"

enum {
    NO_LIMIT = 1000000
};

/* It is never started, so the tests play its link. */
static struct radio *radio;
static enum drop_reason outcomes[1001]; /* by tag */
static uint32_t last_tag;

static void start_afresh(void)
{
    static const char text[] =
        "station = { callsign = \"N0CALL\"; };"
        "radios = ({ device = \"none\"; link = \"arq\"; frequency = 915; });";
    struct problem problem;
    struct configuration *configuration = configuration_parse(text, sizeof text - 1, &problem);
    if (radio)
        radio_destroy(radio);
    configuration->station.state_directory[0] = '\0';
    radio = radio_create(&configuration->radios[0], &configuration->station);
    configuration_free(configuration);
    memset(outcomes, 0, sizeof outcomes);
    last_tag = 0;
}

static void note_outcome(void *owner, uint32_t tag, enum drop_reason outcome)
{
    (void)owner;
    outcomes[tag] = outcome;
}

/* DROP_NONE while it is queued. */
static enum drop_reason outcome_of(uint32_t tag)
{
    ev_run(EV_DEFAULT, EVRUN_NOWAIT);
    return outcomes[tag];
}

static struct queued_frame *newest(void)
{
    struct queued_frame *last = NULL;
    for (struct queued_frame *each = NULL; (each = radio_next_frame(radio, each));)
        last = each;
    return last;
}

/* Its tag, or 0 if it is refused. */
static uint32_t add_within(size_t limit_bytes, const struct sample *sample)
{
    const struct built built = build(sample);
    struct datagram datagram;
    assert_true(datagram_parse(built.bytes, built.length, &datagram));
    const struct frame frame = {built.bytes, built.length, FRAME_IP,
                                .flow = weeding_flow_number(&datagram.flow)};
    if (weed_for(radio, &datagram, limit_bytes) != DROP_NONE)
        return 0;
    const struct receipt receipt = {note_outcome, outcomes, ++last_tag};
    assert_int_equal(radio_send_later(radio, "ip", &frame, &receipt, NULL), DROP_NONE);
    return last_tag;
}

#define ADD(...) add_within(NO_LIMIT, &(struct sample){__VA_ARGS__})

TEST(an_ack_gives_way_only_to_one_that_says_all_it_says)
{
    static const struct {
        struct sample earlier, later;
        bool is_replaced;
    } cases[] = {
        {{.ack = 1}, {.ack = 2}, true},
        {{.ack = UINT32_MAX, .timestamp = 1}, {.ack = 2, .timestamp = 2}, true},
        {{.ack = 1, .is_ipv6 = true}, {.ack = 2, .is_ipv6 = true}, true},
        {{.ack = 1}, {.ack = 1, .payload_length = 1}, true},
        {{.ack = 1}, {.ack = 1, .window = 9}, true},
        {{.ack = 1, .sack_count = 1, .sacks = {{5, 9}}}, {.ack = 9}, true},
        {{.ack = 1, .sack_count = 1, .sacks = {{5, 9}}},
         {.ack = 1, .sack_count = 1, .sacks = {{5, 12}}},
         true},
        {{.ack = 1}, {.ack = 1}, false},
        {{.ack = 2}, {.ack = 1}, false},
        {{.ack = 1}, {.ack = 2, .port = 1}, false},
        {{.ack = 1}, {.ack = 2, .flags = TH_RST}, false},
        {{.ack = 1, .flags = TH_FIN}, {.ack = 2}, false},
        {{.ack = 1, .flags = 0x40}, {.ack = 2}, false},
        {{.ack = 1, .payload_length = 1}, {.ack = 2}, false},
        {{.ack = 1, .sack_count = 1, .sacks = {{5, 9}}}, {.ack = 8}, false},
        {{.ack = 9, .sack_count = 1, .sacks = {{5, 9}}}, {.ack = 20}, false},
        {{.protocol = IPPROTO_UDP}, {.protocol = IPPROTO_UDP}, false},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        start_afresh();
        const uint32_t tag = add_within(NO_LIMIT, &cases[i].earlier);
        assert_true(add_within(NO_LIMIT, &cases[i].later));
        if (outcome_of(tag) != (cases[i].is_replaced ? DROP_WITHDRAWN : DROP_NONE))
            fail_msg("case %zu", i);
    }
}

TEST(a_segment_is_queued_once_at_a_time)
{
    const uint32_t start = UINT32_MAX - 50;
    start_afresh();
    const uint32_t syn = ADD(.sequence = start - 1, .flags = TH_SYN);
    const uint32_t first = ADD(.sequence = start, .payload_length = 100);
    assert_true(syn && ADD(.sequence = start + 100, .payload_length = 100));
    assert_false(ADD(.sequence = start - 1, .flags = TH_SYN));
    assert_false(ADD(.sequence = start, .payload_length = 100));
    assert_false(ADD(.sequence = start + 20, .payload_length = 180));
    assert_true(ADD(.sequence = start, .payload_length = 100, .port = 1));
    assert_true(ADD(.sequence = start, .payload_length = 100, .flags = TH_RST));
    assert_true(ADD(.sequence = start + 100, .payload_length = 100, .flags = TH_FIN));
    assert_true(radio_cancel(radio, outcomes, first, DROP_EXPIRED));
    assert_true(ADD(.sequence = start, .payload_length = 100));
}

TEST(a_long_stream_keeps_its_beginning_and_what_came_last)
{
    uint32_t tags[20];
    struct sample sample = {.payload_length = 960};
    start_afresh();
    for (uint32_t i = 0; i < COUNT_OF(tags); i++) {
        sample.sequence = 960 * i;
        tags[i] = add_within(4000, &sample);
    }
    for (size_t i = 0; i < COUNT_OF(tags); i++)
        assert_int_equal(outcome_of(tags[i]), i < 3 || i == 19 ? DROP_NONE : DROP_CONGESTION);
    sample.sequence = 960 * 3;
    const uint32_t repair = add_within(4000, &sample);
    assert_int_equal(outcome_of(repair), DROP_NONE);
    assert_int_equal(outcome_of(tags[19]), DROP_CONGESTION);
}

TEST(a_long_flow_of_other_datagrams_loses_its_oldest_that_waits)
{
    uint32_t tags[5];
    start_afresh();
    for (size_t i = 0; i < COUNT_OF(tags); i++) {
        tags[i] =
            add_within(4000, &(struct sample){.protocol = IPPROTO_UDP, .payload_length = 972});
        radio_next_frame(radio, NULL)->state = FRAME_TAKEN;
    }
    assert_int_equal(outcome_of(tags[1]), DROP_CONGESTION);
    assert_int_equal(weeding_queued_bytes(radio, NULL), 4000);
}

static void hear_ack(uint32_t ack, uint16_t port)
{
    const struct built built = build(&(struct sample){.ack = ack, .port = port});
    struct datagram datagram;
    assert_true(datagram_parse(built.bytes, built.length, &datagram));
    const struct ip_flow out = datagram.flow;
    datagram.flow = (struct ip_flow){out.destination,
                                     out.source,
                                     out.protocol,
                                     {out.ports[2], out.ports[3], out.ports[0], out.ports[1]}};
    weed_after(radio, &datagram);
}

TEST(an_ack_from_the_air_takes_back_a_resend)
{
    start_afresh();
    const uint32_t sent = ADD(.payload_length = 60);
    newest()->state = FRAME_TAKEN;
    const uint32_t resend = ADD(.sequence = 60, .payload_length = 60);
    const uint32_t fresh = ADD(.sequence = 120, .payload_length = 60);
    hear_ack(179, 1);
    assert_int_equal(weeding_queued_bytes(radio, NULL), 300);
    hear_ack(179, 0);
    assert_int_equal(weeding_queued_bytes(radio, NULL), 200);
    assert_int_equal(outcome_of(resend), DROP_DUPLICATE);
    assert_int_equal(outcome_of(fresh), DROP_NONE);
    assert_int_equal(outcome_of(sent), DROP_NONE);
}

TEST(a_full_queue_takes_from_the_fattest_flow)
{
    start_afresh();
    const uint32_t keystroke = ADD(.port = 22, .payload_length = 1);
    for (int i = 0; i < 100; i++)
        assert_true(ADD(.protocol = IPPROTO_UDP, .payload_length = 1400));
    assert_true(ADD(.port = 22, .sequence = 1, .payload_length = 1));
    assert_int_equal(outcome_of(keystroke), DROP_NONE);
}

TEST(a_sweep_of_absent_hosts_takes_nothing_from_a_live_flow)
{
    start_afresh();
    for (uint32_t i = 0; i < 6; i++)
        ADD(.sequence = 1400 * i, .payload_length = 1400);
    for (uint16_t port = 1; port < 255; port++) {
        assert_true(ADD(.protocol = IPPROTO_UDP, .port = port, .payload_length = 56));
        newest()->is_held = true;
    }
    assert_int_equal(weeding_queued_bytes(radio, NULL), 6 * 1440 + WEEDING_PLACES * 84);
}

TEST(whatever_comes_the_datagrams_stay_within_the_queues_limit)
{
    for (uint64_t seed = 1, run = 0; run < 20; run++) {
        start_afresh();
        for (int n = 0; n < 300; n++) {
            add_within(6000, &(struct sample){
                                 .protocol = random_below(&seed, 4) ? IPPROTO_TCP : IPPROTO_UDP,
                                 .port = (uint16_t)random_below(&seed, 1 + (uint32_t)run),
                                 .sequence = 700 * random_below(&seed, 20),
                                 .ack = random_below(&seed, 20),
                                 .payload_length = 700 * random_below(&seed, 3),
                             });
            if (random_below(&seed, 30) == 0)
                newest()->state = FRAME_TAKEN;
            assert_true(radio_load(radio).queued_places < QUEUE_LIMIT);
        }
    }
}

TEST(chatter_is_told_from_traffic)
{
    static const struct {
        struct sample sample;
        bool is_control, is_discovery;
    } cases[] = {
        {{true, IPPROTO_ICMPV6, .payload = {133}, .payload_length = 8}, true, false},
        {{true, IPPROTO_ROUTING, .payload = {58, [8] = 143}, .payload_length = 28}, true, false},
        {{true, IPPROTO_DSTOPTS, .payload = {58, 1, [16] = 134}, .payload_length = 32},
         true,
         false},
        {{false, IPPROTO_IGMP, .payload_length = 8}, true, false},
        {{false, IPPROTO_ICMP, .payload = {5}, .payload_length = 8}, true, false},
        {{false, IPPROTO_UDP, .port = 5353}, false, true},
        {{true, IPPROTO_UDP, .port = 1900}, false, true},
        {{true, IPPROTO_ICMPV6, .payload = {128}, .payload_length = 8}, false, false},
        {{true, IPPROTO_ICMPV6, .payload = {2}, .payload_length = 8}, false, false},
        {{true, IPPROTO_DSTOPTS, .payload = {60, 200}, .payload_length = 8}, false, false},
        {{false, IPPROTO_ICMP, .payload = {3}, .payload_length = 8}, false, false},
        {{false, IPPROTO_UDP, .port = 520}, false, false},
        {{false, IPPROTO_TCP, .port = 5353}, false, false},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct built built = build(&cases[i].sample);
        struct datagram datagram;
        assert_true(datagram_parse(built.bytes, built.length, &datagram));
        if (chatter_is_link_control(&datagram) != cases[i].is_control ||
            chatter_is_discovery(&datagram) != cases[i].is_discovery)
            fail_msg("case %zu", i);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_ack_gives_way_only_to_one_that_says_all_it_says),
        cmocka_unit_test(a_segment_is_queued_once_at_a_time),
        cmocka_unit_test(a_long_stream_keeps_its_beginning_and_what_came_last),
        cmocka_unit_test(a_long_flow_of_other_datagrams_loses_its_oldest_that_waits),
        cmocka_unit_test(an_ack_from_the_air_takes_back_a_resend),
        cmocka_unit_test(a_full_queue_takes_from_the_fattest_flow),
        cmocka_unit_test(a_sweep_of_absent_hosts_takes_nothing_from_a_live_flow),
        cmocka_unit_test(whatever_comes_the_datagrams_stay_within_the_queues_limit),
        cmocka_unit_test(chatter_is_told_from_traffic),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
