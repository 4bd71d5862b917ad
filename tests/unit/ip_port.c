#include "../codec/check.h"
#include "ip_samples.h"

#include "port/ip/backlog.h"
#include "port/ip/chatter.h"

enum {
    NO_LIMIT = 1000000
};

/* The radio's queue, by tag. */
static struct place {
    enum {
        ABSENT,
        WAITING,
        TAKEN
    } state;
    enum drop_reason cancelled;
} places[20001];
static struct backlog backlog;

static bool cancel(void *owner, uint32_t tag, enum drop_reason reason)
{
    (void)owner;
    assert_int_not_equal(places[tag].state, ABSENT);
    if (places[tag].state == TAKEN)
        return false;
    places[tag] = (struct place){ABSENT, reason};
    return true;
}

static void start_afresh(void)
{
    memset(places, 0, sizeof places);
    backlog = (struct backlog){.cancel = cancel};
}

/* Its tag, or 0 if it is refused. */
static uint32_t add_within(size_t limit_bytes, const struct sample *sample)
{
    const struct built built = build(sample);
    struct datagram datagram;
    uint32_t tag = 0;
    assert_true(datagram_parse(built.bytes, built.length, &datagram));
    if (backlog_add(&backlog, &datagram, limit_bytes, &tag) != DROP_NONE)
        return 0;
    places[tag].state = WAITING;
    return tag;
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
        if (places[tag].cancelled != (cases[i].is_replaced ? DROP_WITHDRAWN : DROP_NONE))
            fail_msg("case %zu", i);
    }
}

TEST(a_segment_is_queued_once_at_a_time)
{
    const uint32_t start = UINT32_MAX - 50;
    start_afresh();
    const uint32_t syn = ADD(.sequence = start - 1, .flags = TH_SYN);
    const uint32_t first = ADD(.sequence = start, .payload_length = 100);
    places[first].state = TAKEN;
    assert_true(syn && ADD(.sequence = start + 100, .payload_length = 100));
    assert_false(ADD(.sequence = start - 1, .flags = TH_SYN));
    assert_false(ADD(.sequence = start, .payload_length = 100));
    assert_false(ADD(.sequence = start + 20, .payload_length = 180));
    assert_true(ADD(.sequence = start, .payload_length = 100, .port = 1));
    assert_true(ADD(.sequence = start, .payload_length = 100, .flags = TH_RST));
    assert_true(ADD(.sequence = start + 100, .payload_length = 100, .flags = TH_FIN));
    assert_int_equal(backlog_remove(&backlog, first), 140);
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
        assert_int_equal(places[tags[i]].cancelled, i < 3 || i == 19 ? DROP_NONE : DROP_CONGESTION);
    sample.sequence = 960 * 3;
    const uint32_t repair = add_within(4000, &sample);
    assert_int_equal(places[repair].state, WAITING);
    assert_int_equal(places[tags[19]].cancelled, DROP_CONGESTION);
}

TEST(a_long_flow_of_other_datagrams_loses_its_oldest_that_waits)
{
    uint32_t tags[5];
    start_afresh();
    for (size_t i = 0; i < COUNT_OF(tags); i++) {
        tags[i] =
            add_within(4000, &(struct sample){.protocol = IPPROTO_UDP, .payload_length = 972});
        places[tags[0]].state = TAKEN;
    }
    assert_int_equal(places[tags[1]].cancelled, DROP_CONGESTION);
    assert_int_equal(backlog_bytes(&backlog, NULL), 4000);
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
    backlog_hear(&backlog, &datagram);
}

TEST(an_ack_from_the_air_frees_room_and_takes_back_a_resend)
{
    start_afresh();
    const uint32_t sent = ADD(.payload_length = 60);
    const uint32_t resend = ADD(.sequence = 60, .payload_length = 60);
    const uint32_t fresh = ADD(.sequence = 120, .payload_length = 60);
    places[sent].state = TAKEN;
    hear_ack(179, 1);
    assert_int_equal(backlog_bytes(&backlog, NULL), 300);
    hear_ack(179, 0);
    assert_int_equal(backlog_bytes(&backlog, NULL), 100);
    assert_int_equal(places[resend].cancelled, DROP_DUPLICATE);
    assert_int_equal(places[fresh].state, WAITING);
    assert_int_equal(backlog_remove(&backlog, sent), 100);
}

TEST(a_full_queue_takes_from_the_fattest_flow)
{
    start_afresh();
    const uint32_t keystroke = ADD(.port = 22, .payload_length = 1);
    for (int i = 0; i < 100; i++)
        assert_true(ADD(.protocol = IPPROTO_UDP, .payload_length = 1400));
    assert_true(ADD(.port = 22, .sequence = 1, .payload_length = 1));
    assert_int_equal(places[keystroke].state, WAITING);
}

static void assert_account_is_right(void)
{
    size_t queued = 0, used = 0;
    for (uint32_t tag = 0; tag <= backlog.last_tag; tag++)
        queued += places[tag].state != ABSENT;
    for (size_t i = 0; i < backlog.count; i++) {
        assert_int_not_equal(places[backlog.entries[i].tag].state, ABSENT);
        used += (backlog.entries[i].length + QUEUE_PLACE_BYTES - 1) / QUEUE_PLACE_BYTES;
    }
    assert_int_equal(queued, backlog.count);
    assert_true(used <= QUEUE_LIMIT);
}

TEST(the_account_matches_the_queue_and_stays_within_its_room)
{
    for (uint64_t seed = 1, run = 0; run < 20; run++) {
        start_afresh();
        for (int n = 0; n < 1000; n++) {
            add_within(6000, &(struct sample){
                                 .protocol = random_below(&seed, 4) ? IPPROTO_TCP : IPPROTO_UDP,
                                 .port = (uint16_t)random_below(&seed, 1 + (uint32_t)run),
                                 .sequence = 700 * random_below(&seed, 20),
                                 .ack = random_below(&seed, 20),
                                 .payload_length = 700 * random_below(&seed, 3),
                             });
            const uint32_t tag = backlog.entries[random_below(&seed, (uint32_t)backlog.count)].tag;
            if (random_below(&seed, 3) == 0)
                places[tag].state = TAKEN;
            if (random_below(&seed, 4) == 0 && backlog.count > 1) {
                backlog_remove(&backlog, tag);
                places[tag].state = ABSENT;
            }
            assert_account_is_right();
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
        cmocka_unit_test(an_ack_from_the_air_frees_room_and_takes_back_a_resend),
        cmocka_unit_test(a_full_queue_takes_from_the_fattest_flow),
        cmocka_unit_test(the_account_matches_the_queue_and_stays_within_its_room),
        cmocka_unit_test(chatter_is_told_from_traffic),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
