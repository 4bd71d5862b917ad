/* What an adaptive rate promises, on the virtual clock. arq_net.c checks each frame and receipt. */
#include "arq_cases.h"

#include "radio/report.h"

#include <math.h>

#define ADAPTIVE "adaptive = true;"

enum {
    CALLING_FACTOR = 11,
    FRAMES = 9, /* a whole stay, and one that ends early */
};

static struct world {
    unsigned packets;
    unsigned chosen; /* the packet to which something happens, from 1 */
    unsigned lost_in_row;
    unsigned by_factor[13];
    uint32_t widest_hz;
} world;

static void count_packet(void *owner, const struct virtual_packet *packet)
{
    (void)owner;
    world.packets++;
    world.by_factor[packet->rf.spreading_factor]++;
    if (packet->rf.bandwidth_hz > world.widest_hz)
        world.widest_hz = packet->rf.bandwidth_hz;
}

static bool loses_chosen(void *owner, const struct virtual_packet *packet,
                         const struct virtual_station *to)
{
    (void)owner, (void)packet, (void)to;
    return world.packets >= world.chosen && world.packets - world.chosen < world.lost_in_row;
}

static void begin(void)
{
    static const struct virtual_watcher watcher = {.started = count_packet, .loses = loses_chosen};
    net_begin(1);
    world = (struct world){0};
    virtual_watch(&watcher, NULL);
}

static void assert_delivers(struct flow *flow, double timeout_s)
{
    assert_true(net_finish(timeout_s));
    assert_int_equal(flow->confirmed, flow->count);
}

/* ---- Nobody is left behind ---- */

static bool is_at_chosen(void *owner)
{
    (void)owner;
    return world.packets >= world.chosen;
}

static struct flow *begin_transfer(unsigned chosen)
{
    begin();
    net_add(2, &virtual_wio_e5, ADAPTIVE);
    net_add(1, &virtual_wio_e5, "spreading_factor = 11;");
    world.chosen = chosen;
    return case_bulk(0, 1, FRAMES);
}

static unsigned packets_of_transfer(void)
{
    assert_delivers(begin_transfer(0), 20);
    virtual_run(5);
    assert_in_range(world.by_factor[CALLING_FACTOR], 8, 12);
    assert_true(world.by_factor[7] > 50);
    return world.packets;
}

/* By a third station, which can only call. No stay is longer than this wait. */
static void assert_both_can_be_called(void)
{
    world.lost_in_row = 0;
    virtual_run(7);
    for (int i = 0; i < 2; i++)
        assert_delivers(net_flow(2, i, 20, 20, 1), 15);
}

static void each_packet_of_a_change_may_be_lost(void **state)
{
    (void)state;
    for (unsigned chosen = 1, count = packets_of_transfer(); chosen <= count; chosen++) {
        for (unsigned lost = 1; lost <= 9; lost += 8) {
            struct flow *flow = begin_transfer(chosen);
            world.lost_in_row = lost;
            assert_delivers(flow, lost == 1 ? 20 : 90);
            assert_both_can_be_called();
        }
    }
}

static void either_end_may_restart_at_each_packet(void **state)
{
    (void)state;
    for (unsigned chosen = 1, count = packets_of_transfer(); chosen <= count; chosen++) {
        for (int station = 0; station < 2; station++) {
            struct flow *flow = begin_transfer(chosen);
            assert_true(virtual_run_until(is_at_chosen, NULL, 30));
            virtual_run(0.3 * random_fraction());
            net_restart(station);
            assert_true(net_finish(60));
            assert_both_can_be_called();
            const unsigned confirmed = flow->confirmed;
            net_send(flow, 2);
            assert_true(net_finish(20));
            assert_int_equal(flow->confirmed, confirmed + 2);
        }
    }
}

static void a_reload_that_ends_adapting_ends_the_stay(void **state)
{
    (void)state;
    for (int station = 0; station < 2; station++) {
        struct flow *flow = begin_transfer(0);
        virtual_run(3);
        virtual_reload(net.stations[station],
                       "station = { callsign = \"%s\"; }; radios = ({ name = \"station%d\"; "
                       "device = \"/virtual\"; link = \"arq\"; frequency = 915.0; "
                       "spreading_factor = 11; });",
                       net_callsign(station), station);
        virtual_run(7);
        const unsigned fast_packets = world.by_factor[7];
        assert_delivers(flow, 200);
        assert_int_equal(world.by_factor[7], fast_packets);
    }
}

/* ---- Which rate ---- */

static void a_station_that_does_not_adapt_is_served_at_the_calling_rate(void **state)
{
    (void)state;
    begin();
    net_add(1, &virtual_wio_e5, ADAPTIVE);
    net_add(1, &virtual_wio_e5, "spreading_factor = 11;");
    case_bulk(1, 0, 3);
    assert_delivers(case_bulk(0, 1, 3), 100);
    assert_int_equal(world.by_factor[CALLING_FACTOR], world.packets);
}

static void a_short_frame_goes_at_the_calling_rate(void **state)
{
    (void)state;
    begin();
    net_add(2, &virtual_wio_e5, ADAPTIVE);
    assert_delivers(net_flow(0, 1, 60, 60, 1), 5);
    assert_int_equal(world.by_factor[CALLING_FACTOR], world.packets);
}

static void frames_for_everyone_reach_the_weakest_neighbour(void **state)
{
    (void)state;
    begin();
    net_add(3, &virtual_wio_e5, ADAPTIVE);
    for (int i = 0; i < 2; i++)
        virtual_join(net.stations[i], net.stations[2], 145, 0);
    const struct flow *flow = net_flow(0, NET_EVERYONE, 1000, 1000, 6);
    assert_true(net_finish(300));
    assert_int_equal(flow->arrived[1], 6);
    assert_int_equal(flow->arrived[2], 6);
}

static void the_rate_is_one_that_both_modems_have(void **state)
{
    (void)state;
    const struct virtual_modem *const others[] = {&virtual_spi, &virtual_wio_e5, &virtual_sx127x};
    for (size_t i = 0; i < 3; i++) {
        begin();
        net_add(1, &virtual_spi, ADAPTIVE);
        net_add(1, others[i], ADAPTIVE);
        assert_delivers(case_bulk(0, 1, FRAMES), 15);
        assert_int_equal(world.by_factor[5] > 0, i == 0);
        assert_int_equal(world.by_factor[7] > 0, i > 0);
    }
}

static uint32_t widest_hz(const char *frequency, const char *keys, const char *other_keys)
{
    begin();
    for (int i = 0; i < 2; i++)
        net.stations[net.count++] =
            virtual_node(&virtual_wio_e5, net_callsign(i),
                         "link = \"arq\"; adaptive = true; spreading_factor = 9; bandwidth = 125; "
                         "frequency = %s; %s",
                         frequency, i ? other_keys : keys);
    uint8_t bytes[3000];
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (uint8_t)(256 * random_fraction());
    const struct frame frame = {bytes, sizeof bytes, .to = net_callsign(1)};
    assert_int_equal(radio_send(net_radio(0), "test", &frame, NULL, NULL), DROP_NONE);
    virtual_run(20);
    assert_true(world.by_factor[7] > 0);
    /* The duty cycle goes by this sum. */
    assert_true(fabs(radio_load(net_radio(0)).total_airtime_s -
                     virtual_tally(net.stations[0])->airtime_s) < 0.001);
    return world.widest_hz;
}

static void the_bandwidth_keeps_to_both_stations_keys_and_to_the_band(void **state)
{
    (void)state;
    static const char wide[] = "max_bandwidth = 500;";
    assert_int_equal(widest_hz("438.5", wide, wide), 500000);
    assert_int_equal(widest_hz("438.5", wide, "max_bandwidth = 250;"), 250000);
    assert_int_equal(widest_hz("438.5", "", wide), 125000);
    assert_int_equal(widest_hz("439.85", wide, wide), 250000);
    assert_int_equal(widest_hz("869.525", wide, wide), 250000);
    assert_int_equal(widest_hz("868.1", wide, wide), 125000);
}

static bool loses_fast_packets(void *owner, const struct virtual_packet *packet,
                               const struct virtual_station *to)
{
    (void)owner, (void)to;
    return packet->rf.spreading_factor < 9;
}

static void a_rate_that_fails_is_left_whatever_the_signal_says(void **state)
{
    (void)state;
    static const struct virtual_watcher watcher = {.loses = loses_fast_packets};
    begin();
    virtual_watch(&watcher, NULL);
    net_add(2, &virtual_wio_e5, ADAPTIVE);
    const struct flow *flow = case_bulk(0, 1, NET_FRAMES);
    virtual_run(300);
    print_message("%zu bytes/s, where SF9 gives 640\n", flow->arrived_bytes / 300);
    assert_true(flow->arrived_bytes / 300 > 400);
    assert_int_equal(flow->confirmed, flow->settled);
}

static void random_losses_do_not_slow_a_strong_path_down(void **state)
{
    (void)state;
    begin();
    net_add(2, &virtual_wio_e5, ADAPTIVE);
    virtual_set_loss(0.3, 0);
    case_bulk(0, 1, NET_FRAMES);
    virtual_run(300);
    assert_true(world.by_factor[7] > 20 * (world.by_factor[8] + world.by_factor[9]));
}

static void the_status_shows_the_rate_and_its_margin(void **state)
{
    (void)state;
    int factor = 0, is_adaptive = 0;
    double bandwidth_khz = 0, margin_db = 0;
    begin();
    net_add(2, &virtual_wio_e5, ADAPTIVE);
    *virtual_path(net.stations[0], net.stations[1]) =
        (struct air_path){true, .rssi_dbm = -120, .snr_db = -11};
    assert_delivers(case_bulk(0, 1, FRAMES), 60);
    json_t *status = report_radio(net_radio(0));
    assert_int_equal(json_unpack(status, "{s[{si sF sF sb}]}", "peers", "spreading_factor", &factor,
                                 "bandwidth_khz", &bandwidth_khz, "margin_db", &margin_db,
                                 "adaptive", &is_adaptive),
                     0);
    json_decref(status);
    assert_true(is_adaptive && factor == 9 && bandwidth_khz == 500 && margin_db == 1.5);
}

/* One seed of some of the benchmark's rows, with room for chance. */
static void it_keeps_up_with_the_path(void **state)
{
    (void)state;
    assert_true(arq_case_run("steady:141", 1).value > 0.8 * arq_case_run("steady:141:9", 1).value);
    assert_true(arq_case_run("drop", 1).value < 12);
    assert_true(arq_case_run("recovery", 1).value > 1200);
    assert_true(arq_case_run("adaptive-newcomer", 1).value < 10);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_packet_of_a_change_may_be_lost),
        cmocka_unit_test(either_end_may_restart_at_each_packet),
        cmocka_unit_test(a_reload_that_ends_adapting_ends_the_stay),
        cmocka_unit_test(a_station_that_does_not_adapt_is_served_at_the_calling_rate),
        cmocka_unit_test(a_short_frame_goes_at_the_calling_rate),
        cmocka_unit_test(frames_for_everyone_reach_the_weakest_neighbour),
        cmocka_unit_test(the_rate_is_one_that_both_modems_have),
        cmocka_unit_test(the_bandwidth_keeps_to_both_stations_keys_and_to_the_band),
        cmocka_unit_test(a_rate_that_fails_is_left_whatever_the_signal_says),
        cmocka_unit_test(random_losses_do_not_slow_a_strong_path_down),
        cmocka_unit_test(the_status_shows_the_rate_and_its_margin),
        cmocka_unit_test(it_keeps_up_with_the_path),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, net_end);
}
