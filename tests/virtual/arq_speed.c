/*
 * What the arq link gets out of the channel, on the virtual clock. The bounds lie above the targets
 * of `make bench`, since TCP has costs of its own.
 */
#include "arq_cases.h"

#include <math.h>
#include <stdlib.h>

enum {
    SEEDS = 3,
    FRAME_LENGTH = 1460,
    FRAMES = 42,
    CROWD_S = 120,
    KEYSTROKES = 60,
};

#define SF9 "spreading_factor = 9; bandwidth = 125;"
#define SF12 "spreading_factor = 12; bandwidth = 125;"

static uint32_t seeds(void)
{
    const char *text = getenv("LORATNC_SEEDS");
    return text ? (uint32_t)strtoul(text, NULL, 10) : SEEDS;
}

static unsigned misses;

/* The run goes on, so that a change shows all its figures. */
static void check(bool holds)
{
    if (!holds)
        print_error("that misses its bound\n");
    misses += !holds;
}

struct pair {
    const char *title;
    const struct virtual_modem *modem;
    const struct virtual_modem *other; /* if it differs. The limit is then this one's. */
    const char *keys;
    double loss;
    bool is_both_ways;
    double least_share;
};

static double pair_share(const struct pair *pair, uint32_t seed)
{
    net_begin(seed);
    net_add(1, pair->other ? pair->other : pair->modem, pair->keys ? pair->keys : "");
    net_add(1, pair->modem, pair->keys ? pair->keys : "");
    virtual_set_loss(pair->loss, 0);
    const double began_s = clock_now_s();
    const struct flow *there = case_bulk(1, 0, pair->is_both_ways ? FRAMES / 2 : FRAMES);
    const struct flow *back = case_bulk(0, 1, FRAMES - there->count);
    assert_true(net_finish(5000));
    assert_int_equal(there->confirmed + back->confirmed, FRAMES);
    return FRAMES * FRAME_LENGTH / (fmax(there->arrived_at_s, back->arrived_at_s) - began_s) /
           case_limit_bytes_s(pair->other ? pair->other : pair->modem);
}

static void two_stations_come_near_the_limit(void **state)
{
    (void)state;
    static const struct pair pairs[] = {
        {"one way", &virtual_wio_e5, .least_share = 0.88},
        {"one way, echo first", &virtual_wio_e5_echo_first, .least_share = 0.88},
        {"both ways", &virtual_wio_e5, .is_both_ways = true, .least_share = 0.85},
        {"10% lost", &virtual_wio_e5, .loss = 0.1, .least_share = 0.74},
        {"30% lost", &virtual_wio_e5, .loss = 0.3, .least_share = 0.45},
        {"30% lost, both ways", &virtual_wio_e5, .loss = 0.3, true, .least_share = 0.45},
        {"9600 baud", &virtual_wio_e5_9600, .least_share = 0.82},
        {"230400 to 9600 baud", &virtual_wio_e5, &virtual_wio_e5_9600, .least_share = 1},
        {"SF9/125", &virtual_wio_e5, .keys = SF9, .least_share = 0.82},
        {"SF12/125", &virtual_wio_e5, .keys = SF12, .least_share = 0.8},
        {"SPI", &virtual_spi, .least_share = 0.92},
        {"SPI, 30% lost", &virtual_spi, .loss = 0.3, .least_share = 0.45},
        {"SPI to Wio-E5", &virtual_spi, &virtual_wio_e5, .least_share = 1},
    };
    for (const struct pair *pair = pairs; pair < pairs + sizeof pairs / sizeof *pairs; pair++) {
        double mean = 0, worst = INFINITY;
        for (uint32_t seed = 1; seed <= seeds(); seed++) {
            const double share = pair_share(pair, seed);
            mean += share / seeds();
            worst = fmin(worst, share);
        }
        print_message("%-22s %5.1f%%, at worst %5.1f%%\n", pair->title, 100 * mean, 100 * worst);
        check(mean >= pair->least_share);
    }
}

/* Runs the flows that there are, with full queues. */
static void check_crowd(const char *title, const struct virtual_modem *modem, double least_share)
{
    double sum = 0, squares = 0;
    virtual_run(CROWD_S);
    for (size_t i = 0; i < net.flow_count; i++) {
        const double bytes = (double)net.flows[i].arrived_bytes;
        assert_int_equal(net.flows[i].confirmed, net.flows[i].settled);
        sum += bytes;
        squares += bytes * bytes;
    }
    const double share = sum / CROWD_S / case_limit_bytes_s(modem);
    const double fairness = sum * sum / squares / (double)net.flow_count;
    print_message("%-22s %5.1f%%, fairness %.3f\n", title, 100 * share, fairness);
    check(share >= least_share && fairness >= 0.93);
}

static const struct virtual_modem *modem_for(uint32_t seed)
{
    const struct virtual_modem *modems[] = {&virtual_spi, &virtual_wio_e5,
                                            &virtual_wio_e5_echo_first};
    return modems[seed % 3];
}

/* The bounds are for the median, and leave room for chance with so few seeds. */
static void stations_in_company_are_all_served(void **state)
{
    (void)state;
    static const struct {
        const char *name;
        double least, most;
    } bounds[] = {
        {"newcomer-ip", 0, 5},   {"newcomer-9600", 0, 30}, {"newcomers", 0, 20},
        {"newcomers-ip", 0, 20}, {"busy-5", 0.7, 1},       {"hidden-2", 0.7, 1},
        {"hops-2", 0.4, 0.5},    {"hops-3", 0.25, 0.34},   {"ping-3", 0, 0.7},
    };
    for (size_t i = 0; i < sizeof bounds / sizeof *bounds; i++) {
        unsigned within = 0;
        for (uint32_t seed = 1; seed <= seeds(); seed++) {
            const struct case_result result = arq_case_run(bounds[i].name, seed);
            print_message("%-22s %.3f, fairness %.3f\n", bounds[i].name, result.value,
                          result.fairness);
            within += result.value >= bounds[i].least && result.value <= bounds[i].most &&
                      (result.fairness == 0 || result.fairness >= 0.9);
        }
        check(2 * within > seeds());
    }
}

/* The third takes part in every exchange, and must still see that two want the channel. */
static void a_third_sends_to_hidden_stations_while_they_send_to_it(void **state)
{
    (void)state;
    for (uint32_t seed = 1; seed <= seeds(); seed++) {
        net_begin(seed);
        net_add(3, modem_for(seed), "");
        virtual_hide(net.stations[0], net.stations[1]);
        for (int i = 0; i < 2; i++) {
            case_bulk(i, 2, NET_FRAMES);
            case_bulk(2, i, NET_FRAMES)->depth = 4;
        }
        check_crowd("2 hidden, both ways", modem_for(seed), 0.7);
    }
}

static void a_peer_that_has_gone_costs_the_others_little(void **state)
{
    (void)state;
    net_begin(1);
    net_add(3, &virtual_wio_e5, "");
    const struct flow *futile = case_bulk(0, 2, NET_FRAMES);
    virtual_run(5);
    net_stop(2);
    const struct flow *useful = case_bulk(0, 1, NET_FRAMES);
    virtual_run(CROWD_S);
    const double share =
        (double)useful->arrived_bytes / CROWD_S / case_limit_bytes_s(&virtual_wio_e5);
    print_message("%-22s %5.1f%%\n", "beside a peer gone", 100 * share);
    assert_true(share >= 0.75);
    assert_true(futile->settled > futile->confirmed);
}

static void a_station_waits_for_a_burst_of_another_format(void **state)
{
    (void)state;
    static const uint8_t zeros[200];
    for (uint32_t seed = 1; seed <= seeds(); seed++) {
        net_begin(seed);
        net_add(2, &virtual_wio_e5, "");
        struct virtual_station *raw = virtual_node(&virtual_wio_e5, NULL, "frequency = 915.0;");
        for (int i = 0; i < 40; i++)
            virtual_send(raw, zeros, sizeof zeros);
        virtual_run(2);
        const struct flow *flow = case_bulk(0, 1, 2);
        assert_true(net_finish(10));
        assert_int_equal(flow->confirmed, 2);
        assert_int_equal(virtual_tally(net.stations[1])->collided, 0);
    }
}

static void a_slow_modem_that_sends_once_is_soon_forgotten(void **state)
{
    (void)state;
    net_begin(1);
    net_add(2, &virtual_wio_e5, "");
    net_add(1, &virtual_wio_e5_9600, "");
    net_flow(2, 0, 20, 20, 1);
    virtual_run(25);
    const struct flow *flow = case_bulk(0, 1, NET_FRAMES);
    virtual_run(40);
    assert_true((double)flow->arrived_bytes / 40 > 0.85 * case_limit_bytes_s(&virtual_wio_e5));
}

static void a_hub_under_a_duty_cycle_keeps_airtime_for_its_acks(void **state)
{
    (void)state;
    net_begin(1);
    net_add(5, &virtual_wio_e5, "duty_cycle = 1;");
    for (int i = 1; i < net.count; i++)
        net_flow(i, 0, 20, 20, 1);
    assert_true(net_finish(20));
    case_bulk(0, 1, NET_FRAMES);
    virtual_run(100);
    assert_true(radio_load(net_radio(0)).is_duty_limited);
    for (int i = 2; i < net.count; i++)
        net_flow(i, 0, FRAME_LENGTH, FRAME_LENGTH, 30);
    virtual_run(200);
    for (size_t i = net.flow_count - 3; i < net.flow_count; i++)
        assert_int_equal(net.flows[i].confirmed, 30);
}

static struct flow *keys, *echoes;

static void echo(struct flow *flow)
{
    if (flow == keys)
        net_send(echoes, 1);
}

static bool is_echoed(void *owner)
{
    (void)owner;
    return echoes->arrived[0] == keys->count;
}

static double round_trip_s(void)
{
    const double began_s = clock_now_s();
    net_send(keys, 1);
    assert_true(virtual_run_until(is_echoed, NULL, 60));
    return clock_now_s() - began_s;
}

static void begin_typing(uint32_t seed, size_t length)
{
    net_begin(seed);
    net_add(2, modem_for(seed), "");
    keys = net_flow(0, 1, length, length, 0);
    echoes = net_flow(1, 0, length, length, 0);
    net.on_arrival = echo;
}

static void a_keystroke_overtakes_a_download(void **state)
{
    (void)state;
    for (uint32_t seed = 1; seed <= seeds(); seed++) {
        for (int from = 0; from <= 1; from++) {
            unsigned slow = 0;
            double worst_s = 0;
            begin_typing(seed, 60);
            case_bulk(from, 1 - from, NET_FRAMES);
            for (int i = 0; i < KEYSTROKES; i++) {
                virtual_run(1 + random_fraction());
                const double took_s = round_trip_s();
                slow += took_s > 1.4;
                worst_s = fmax(worst_s, took_s);
            }
            print_message("keystrokes: %u slow, at worst %.2f s\n", slow, worst_s);
            check(slow <= KEYSTROKES / 20);
        }
    }
}

static void an_idle_link_answers_at_once(void **state)
{
    (void)state;
    for (uint32_t seed = 1; seed <= seeds(); seed++) {
        begin_typing(seed, 85);
        const double first_s = round_trip_s();
        virtual_run(1);
        const double took_s = round_trip_s();
        print_message("ping: %.0f ms, the first %.0f ms\n", 1000 * took_s, 1000 * first_s);
        assert_true(took_s < 0.16);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(two_stations_come_near_the_limit),
        cmocka_unit_test(stations_in_company_are_all_served),
        cmocka_unit_test(a_third_sends_to_hidden_stations_while_they_send_to_it),
        cmocka_unit_test(a_peer_that_has_gone_costs_the_others_little),
        cmocka_unit_test(a_station_waits_for_a_burst_of_another_format),
        cmocka_unit_test(a_slow_modem_that_sends_once_is_soon_forgotten),
        cmocka_unit_test(a_hub_under_a_duty_cycle_keeps_airtime_for_its_acks),
        cmocka_unit_test(a_keystroke_overtakes_a_download),
        cmocka_unit_test(an_idle_link_answers_at_once),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, net_end) > 0 || misses > 0;
}
