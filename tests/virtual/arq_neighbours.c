/*
 * Arq among neighbours that come, go and change their addresses. Each case gives one figure for a
 * seed. With a number as its argument, the program prints that many of each, for the benchmark.
 */
#include "arq_net.h"

#include "base/log.h"
#include "base/text.h"
#include "codec/cursor.h"
#include "link/peers.h"

#include <loratnc/tnc2.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    TESTED_SEEDS = 2,
    LONG_S = 600,
};

#define ADDRESS "10.44.0.9"

/* ---- Frames for everyone ---- */

static void begin_lossy(uint32_t seed, int stations)
{
    net_begin(seed);
    net_add(stations, &virtual_wio_e5, "");
    virtual_set_loss(0.1, 0);
}

static unsigned count_missing(void)
{
    unsigned missing = 0;
    assert_true(net_finish(LONG_S));
    for (const struct flow *flow = net.flows; flow < net.flows + net.flow_count; flow++)
        for (int i = 0; i < net.count; i++)
            missing += i == flow->from || net.is_stopped[i] ? 0 : flow->count - flow->arrived[i];
    return missing;
}

static double missing_from_one(uint32_t seed, int stations)
{
    begin_lossy(seed, stations);
    net_flow(0, NET_EVERYONE, 1500, 1500, 40);
    return count_missing();
}

static double missing_from_all(uint32_t seed, int stations)
{
    begin_lossy(seed, stations);
    for (int i = 0; i < stations; i++)
        net_flow(i, NET_EVERYONE, 4, 1500, 30);
    return count_missing();
}

static double seconds_for_60_kb(uint32_t seed, int stations)
{
    begin_lossy(seed, stations);
    const double began_s = clock_now_s();
    net_flow(0, NET_EVERYONE, 1500, 1500, 40);
    count_missing();
    return clock_now_s() - began_s;
}

static bool has_all(void *flow)
{
    return ((struct flow *)flow)->arrived[1] == ((struct flow *)flow)->count;
}

static double seconds_until_all_arrive(struct flow *flow)
{
    const double began_s = clock_now_s();
    return virtual_run_until(has_all, flow, LONG_S) ? clock_now_s() - began_s : INFINITY;
}

/* A neighbour is switched off. How long the next 100 frames take to reach one that stays. */
static double seconds_past_the_gone(uint32_t seed, int idle_s)
{
    net_begin(seed);
    net_add(3, &virtual_wio_e5, "");
    if (idle_s > 0)
        net_stop(1);
    net_flow(0, NET_EVERYONE, 200, 200, 1);
    virtual_run(30);
    net_stop(2);
    virtual_run(idle_s);
    if (idle_s > 0)
        net_restart(1);
    struct flow *flow = net_flow(0, NET_EVERYONE, 200, 200, 100);
    flow->depth = 100;
    return seconds_until_all_arrive(flow);
}

/* ---- Addresses ---- */

static unsigned taken[NET_STATIONS];

static void count_frame(void *owner, struct radio *radio, const uint8_t *frame, size_t length,
                        const struct signal_report *signal)
{
    (void)radio, (void)frame, (void)length, (void)signal;
    ++*(unsigned *)owner;
}

static void count_datagram(void *owner, struct radio *radio, const struct frame *datagram)
{
    count_frame(owner, radio, datagram->bytes, datagram->length, NULL);
}

static void begin_counting(uint32_t seed, int count)
{
    static const struct radio_handlers handlers = {
        .frame = count_frame, .datagram = count_datagram, .traffic = net_log_traffic};
    net_begin(seed);
    memset(taken, 0, sizeof taken);
    for (; net.count < count; net.count++) {
        net.stations[net.count] = virtual_node(&virtual_wio_e5, net_callsign(net.count),
                                               "link = \"arq\"; frequency = 915.0;");
        virtual_subscribe(net.stations[net.count], &handlers, &taken[net.count]);
    }
    virtual_run(5);
}

static void claim(int station, const char *address)
{
    radio_settings(net_radio(station))
        ->link->peers->claim(radio_link(net_radio(station)), &address, address != NULL);
}

static void send_datagram(const char *to, uint32_t flow)
{
    radio_send(
        net_radio(0), "ip",
        &(struct frame){(const uint8_t *)"x", 1, FRAME_IP, to, .flow = flow, .lifetime_s = 60},
        NULL, NULL);
}

static void send_ax25(int from, const char *sender, const char *source, const char *destination)
{
    char line[64];
    struct ltnc_tnc2 parsed;
    uint8_t bytes[LTNC_AX25_MAX_FRAME];
    struct frame frame = {.bytes = bytes};
    text_format(line, sizeof line, "%s>%s:hello", source, destination);
    assert_int_equal(ltnc_tnc2_parse((const uint8_t *)line, strlen(line), &parsed), LTNC_OK);
    assert_int_equal(ltnc_tnc2_to_ax25(&parsed, bytes, sizeof bytes, &frame.length), LTNC_OK);
    radio_send(net_radio(from), sender, &frame, NULL, NULL);
}

static bool has_taken(void *count)
{
    return *(unsigned *)count > 0;
}

static double seconds_until_taken(int station)
{
    const double began_s = clock_now_s();
    return virtual_run_until(has_taken, &taken[station], LONG_S) ? clock_now_s() - began_s
                                                                 : INFINITY;
}

enum {
    OLD_OWNER_STAYS,
    OLD_OWNER_RESTARTS,
    OLD_OWNER_STOPS,
};

/* The address moves from station 1 to station 2, which says nothing. One frame a second seeks it.
 */
static double seconds_to_follow(uint32_t seed, int old_owner, bool is_ip)
{
    begin_counting(seed, 3);
    claim(1, ADDRESS);
    is_ip ? send_datagram(ADDRESS, 1) : send_ax25(1, "test", "N7BBS", "N0CALL-1");
    virtual_run(30);
    assert_int_equal(taken[is_ip], 1);
    claim(1, NULL);
    claim(2, ADDRESS);
    if (old_owner != OLD_OWNER_STAYS)
        (old_owner == OLD_OWNER_STOPS ? net_stop : net_restart)(1);
    virtual_run(5);
    const double began_s = clock_now_s();
    do
        is_ip ? send_datagram(ADDRESS, 1) : send_ax25(0, "test", "N0CALL-1", "N7BBS");
    while (!virtual_run_until(has_taken, &taken[2], 1) && clock_now_s() < began_s + LONG_S);
    assert_true(!is_ip || taken[1] == 1);
    return clock_now_s() - began_s;
}

static double seconds_to_follow_ip(uint32_t seed, int old_owner)
{
    return seconds_to_follow(seed, old_owner, true);
}

static double seconds_to_follow_ax25(uint32_t seed, int old_owner)
{
    return seconds_to_follow(seed, old_owner, false);
}

/* From a cold start, so the live peer is as unknown as the others. */
static double seconds_behind_the_absent(uint32_t seed, int is_ax25)
{
    begin_counting(seed, 2);
    for (int i = 0; i <= 10; i++) {
        const char *to = net_callsign(i < 10 ? i + 2 : 1), *sender = i < 10 ? "one" : "other";
        if (is_ax25)
            send_ax25(0, sender, "N0CALL-1", to);
        else
            radio_send(net_radio(0), sender, &(struct frame){(const uint8_t *)"x", 1, .to = to},
                       NULL, NULL);
    }
    return seconds_until_taken(1);
}

/* How much longer a transfer takes while the subnet is swept. */
static double slowing_by_a_sweep(uint32_t seed, int addresses)
{
    double took_s[2];
    for (int is_swept = 0; is_swept < 2; is_swept++) {
        net_begin(seed);
        net_add(2, &virtual_wio_e5, "");
        net_flow(0, 1, 4, 4, 1)->is_ip = true;
        assert_true(net_finish(10));
        for (int i = 0; i < is_swept * addresses; i++) {
            char address[PEERS_ADDRESS_SIZE];
            text_format(address, sizeof address, "10.44.0.%d", i);
            send_datagram(address, 100 + (uint32_t)i);
        }
        struct flow *flow = net_flow(0, 1, 1000, 1000, 40);
        flow->is_ip = true;
        took_s[is_swept] = seconds_until_all_arrive(flow);
    }
    return took_s[1] / took_s[0];
}

static void set_heard(int one, int other, bool is_heard)
{
    virtual_path(net.stations[one], net.stations[other])->is_heard = is_heard;
    virtual_path(net.stations[other], net.stations[one])->is_heard = is_heard;
}

/* TCP's own next try may be minutes away, so the link must deliver what it has. */
static double seconds_after_a_fade(uint32_t seed, int fade_s)
{
    static const uint8_t tcp[44] = {0x45, [3] = 44, [8] = 64, 6, [32] = 0x50, 0x10};
    begin_counting(seed, 2);
    claim(1, ADDRESS);
    send_datagram(ADDRESS, 1);
    seconds_until_taken(1);
    set_heard(0, 1, false);
    taken[1] = 0;
    for (int i = 0; i < 3; i++)
        radio_send(net_radio(0), "ip",
                   &(struct frame){tcp, sizeof tcp, FRAME_IP, ADDRESS, .lifetime_s = 60}, NULL,
                   NULL);
    virtual_run(fade_s);
    set_heard(0, 1, true);
    const double took_s = seconds_until_taken(1);
    virtual_run(5);
    assert_int_equal(taken[1], 3); /* any of them may be the one that TCP waits for */
    return took_s;
}

/* ---- The table ---- */

static const struct neighbour_case {
    const char *title;
    double (*figure)(uint32_t seed, int variant);
    int variant;
    const char *unit;
    double most; /* INFINITY: it has no target, and only the benchmark runs it */
} cases[] = {
    {"frames for everyone, 4 stations, 10% loss: missing", missing_from_one, 4, "", 0},
    {"the same, 9 stations", missing_from_one, 9, "", 0},
    {"the same, 4 stations that all send", missing_from_all, 4, "", 0},
    {"60 kB for everyone, 10% loss, 2 stations", seconds_for_60_kb, 2, " s", INFINITY},
    {"the same, 3 stations", seconds_for_60_kb, 3, " s", INFINITY},
    {"the same, 9 stations", seconds_for_60_kb, 9, " s", INFINITY},
    {"20 kB for everyone, as one of two neighbours goes", seconds_past_the_gone, 0, " s", 30},
    {"the same, a day after the only neighbour went", seconds_past_the_gone, 80000, " s", 30},
    {"a frame for a live peer, behind 10 for absent ones", seconds_behind_the_absent, 0, " s", 2},
    {"the same, as AX.25", seconds_behind_the_absent, 1, " s", 2},
    {"a transfer's time during a sweep of 254 addresses", slowing_by_a_sweep, 254, " times", 1.5},
    {"an IP address has moved, and its old station runs on", seconds_to_follow_ip, OLD_OWNER_STAYS,
     " s", 15},
    {"the same, and it has restarted", seconds_to_follow_ip, OLD_OWNER_RESTARTS, " s", 15},
    {"the same, and it is off", seconds_to_follow_ip, OLD_OWNER_STOPS, " s", 15},
    {"an AX.25 client has moved, and its old station runs on", seconds_to_follow_ax25,
     OLD_OWNER_STAYS, " s", 15},
    {"the same, and it is off", seconds_to_follow_ax25, OLD_OWNER_STOPS, " s", 15},
    {"a TCP segment arrives after a fade of 80 s", seconds_after_a_fade, 80, " s", 10},
    {"the same, after 240 s", seconds_after_a_fade, 240, " s", 10},
};

static void each_case_meets_its_target(void **state)
{
    (void)state;
    unsigned misses = 0;
    for (const struct neighbour_case *each = cases; each < cases + COUNT_OF(cases); each++) {
        for (uint32_t seed = 1; seed <= TESTED_SEEDS && isfinite(each->most); seed++) {
            const double figure = each->figure(seed, each->variant);
            if (figure > each->most)
                print_error("%s, seed %u: %g\n", each->title, seed, figure);
            misses += figure > each->most;
        }
    }
    assert_int_equal(misses, 0);
}

/* ---- Others ---- */

static void a_station_that_misses_the_searches_still_gets_every_frame(void **state)
{
    (void)state;
    begin_counting(1, 3);
    set_heard(0, 1, false);
    send_ax25(0, "test", "N0CALL-1", "N0CALL-2");
    virtual_run(30);
    set_heard(0, 1, true);
    virtual_set_loss(0.1, 0);
    send_ax25(0, "test", "N0CALL-1", "N0CALL-2");
    virtual_run(10);
    taken[1] = 0;
    for (int i = 0; i < 90; i++) {
        send_ax25(0, "test", "N0CALL-1", "N0CALL-2");
        virtual_run(1);
    }
    virtual_run(30);
    assert_int_equal(taken[1], 90);
}

static void a_listener_that_is_not_heard_gets_most_and_falls_silent(void **state)
{
    (void)state;
    begin_lossy(1, 3);
    virtual_path(net.stations[2], net.stations[0])->is_heard = false;
    net_add(1, &virtual_wio_e5, "");
    const struct flow *flow = net_flow(0, NET_EVERYONE, 200, 200, 300);
    assert_true(net_finish(LONG_S));
    virtual_run(120);
    assert_true(flow->confirmed == 300 && flow->arrived[1] == 300 && flow->arrived[2] > 150);
    const unsigned packets = net_packets();
    virtual_run(7200);
    assert_int_equal(net_packets(), packets);
}

static void a_beacon_in_company_is_one_packet(void **state)
{
    (void)state;
    begin_counting(1, 4);
    send_ax25(0, "test", "N0CALL-1", "APRS");
    virtual_run(60);
    const unsigned packets = net_packets();
    send_ax25(0, "test", "N0CALL-1", "APRS");
    virtual_run(60);
    assert_int_equal(net_packets(), packets + 1);
}

static unsigned duplicate_warnings;

static void count_warning(enum log_level level, const char *message)
{
    (void)level;
    duplicate_warnings += strstr(message, "have the address " ADDRESS) != NULL;
}

static void an_address_that_two_stations_have_is_logged(void **state)
{
    (void)state;
    begin_counting(1, 3);
    log_divert(count_warning);
    log_set_level(LEVEL_WARNING);
    claim(1, ADDRESS);
    claim(2, ADDRESS);
    send_datagram(ADDRESS, 1);
    virtual_run(60);
    log_divert(NULL);
    assert_true(duplicate_warnings > 0);
}

static void one_failure_of_the_modem_after_a_fade_drops_nothing(void **state)
{
    (void)state;
    net_begin(1);
    net_add(2, &virtual_wio_e5, "");
    const struct flow *flow = net_flow(0, 1, 1000, 1000, 30);
    virtual_run(3);
    set_heard(0, 1, false);
    virtual_run(15);
    for (const unsigned packets = net_packets(); net_packets() == packets;)
        virtual_run(0.001);
    virtual_plug(net.stations[0], false);
    virtual_plug(net.stations[0], true);
    set_heard(0, 1, true);
    assert_true(net_finish(LONG_S));
    assert_int_equal(flow->confirmed, 30);
}

static void print_figures(uint32_t seeds, const char *only)
{
    for (const struct neighbour_case *each = cases; each < cases + COUNT_OF(cases); each++) {
        if (only && !strstr(each->title, only))
            continue;
        printf("%s\t%s\t%g", each->title, each->unit, each->most);
        for (uint32_t seed = 1; seed <= seeds; seed++)
            printf("\t%.3g", each->figure(seed, each->variant));
        putchar('\n');
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_case_meets_its_target),
        cmocka_unit_test(a_station_that_misses_the_searches_still_gets_every_frame),
        cmocka_unit_test(a_listener_that_is_not_heard_gets_most_and_falls_silent),
        cmocka_unit_test(a_beacon_in_company_is_one_packet),
        cmocka_unit_test(an_address_that_two_stations_have_is_logged),
        cmocka_unit_test(one_failure_of_the_modem_after_a_fade_drops_nothing),
    };
    if (argc == 1)
        return cmocka_run_group_tests(tests, NULL, net_end);
    print_figures((uint32_t)strtoul(argv[1], NULL, 10), argv[2]);
    return net_end(NULL);
}
