/* The arq link's promises, on the virtual clock. arq_net.c checks each frame and each receipt. */
#include "arq_net.h"

#include "base/text.h"
#include "codec/cursor.h"
#include "link/arq/packet.h"
#include "link/peers.h"
#include "radio/report.h"

#include <loratnc/tnc2.h>
#include <math.h>
#include <stdlib.h>

enum {
    SEEDS = 8,
};

static const struct virtual_modem *const modems[] = {&virtual_wio_e5, &virtual_wio_e5_echo_first,
                                                     &virtual_spi, &virtual_wio_e5_9600};

static uint32_t seeds(void)
{
    const char *text = getenv("LORATNC_SEEDS");
    return text ? (uint32_t)strtoul(text, NULL, 10) : SEEDS;
}

static int pick(int count)
{
    return (int)(random_fraction() * count);
}

static void begin_with_any_modems(uint32_t seed, int count)
{
    net_begin(seed);
    for (int i = 0; i < count; i++)
        net_add(1, modems[pick(COUNT_OF(modems))], "");
}

static void begin_with(int count, const char *keys)
{
    net_begin(1);
    net_add(count, &virtual_wio_e5, keys);
}

static void assert_all_confirmed(double timeout_s)
{
    assert_true(net_finish(timeout_s));
    for (size_t i = 0; i < net.flow_count; i++)
        assert_int_equal(net.flows[i].confirmed, net.flows[i].count);
}

static void assert_falls_silent(double within_s)
{
    virtual_run(within_s);
    const unsigned packets = net_packets();
    virtual_run(7200);
    assert_int_equal(net_packets(), packets);
}

static uint64_t drops(int station, enum drop_reason reason)
{
    return radio_counters(net_radio(station))->drops[reason];
}

/* ---- Frames ---- */

static void an_idle_link_is_silent(void **state)
{
    (void)state;
    begin_with(3, "");
    virtual_run(7200);
    assert_int_equal(net_packets(), 0);
    net_flow(0, 1, 4, 2000, 5);
    assert_all_confirmed(60);
    assert_falls_silent(1);
}

/* Each direction takes several hundred segments, so their numbers wrap. */
static void all_arrives_despite_loss_and_duplicates(void **state)
{
    (void)state;
    for (uint32_t seed = 1; seed <= seeds(); seed++) {
        begin_with_any_modems(seed, 2);
        virtual_set_loss(0.1 * (seed % 4), 0.1 * (seed % 3));
        for (int from = 0; from <= 1; from++) {
            net_flow(from, 1 - from, 4, FRAME_MAX_LENGTH, 70);
            net_flow(from, 1 - from, 4, 100, 200);
            net_flow(from, 1 - from, FRAME_MAX_LENGTH, FRAME_MAX_LENGTH, 1);
        }
        assert_all_confirmed(20000);
        assert_falls_silent(120);
    }
}

static void upset(int station)
{
    const int other = (station + 1 + pick(net.count - 1)) % net.count;
    struct air_path *path = virtual_path(net.stations[station], net.stations[other]);
    switch (pick(6)) {
    case 0:
        net_stop(station);
        break;
    case 1:
        path->is_heard = !path->is_heard;
        break;
    case 2:
        virtual_plug(net.stations[station], pick(2));
        break;
    default:
        net_restart(station);
    }
}

static void mend_all(void)
{
    for (int i = 0; i < net.count; i++) {
        virtual_plug(net.stations[i], true);
        if (net.is_stopped[i])
            net_restart(i);
        for (int to = 0; to < net.count; to++)
            virtual_path(net.stations[i], net.stations[to])->is_heard = true;
    }
}

static void no_frame_is_spliced_while_stations_come_and_go(void **state)
{
    (void)state;
    for (uint32_t seed = 1; seed <= seeds(); seed++) {
        begin_with_any_modems(seed, 2 + (int)seed % 4);
        virtual_set_loss(0.1 * (seed % 3), 0.05);
        for (int i = 0; i < net.count; i++) {
            net_flow(i, (i + 1) % net.count, 4, 4000, NET_FRAMES - 10);
            net_flow(i, NET_EVERYONE, 4, 1000, NET_FRAMES - 10);
        }
        for (int i = 0; i < 40; i++) {
            virtual_run(30 * pow(random_fraction(), 3));
            upset(pick(net.count));
        }
        mend_all();
        for (size_t i = 0; i < net.flow_count; i++)
            net.flows[i].count = net.flows[i].sent;
        assert_true(net_finish(3000));
        assert_falls_silent(300);

        /* One frame finds out who has restarted. After that, none is lost. */
        for (size_t i = 0; i < net.flow_count; i += 2) {
            struct flow *flow = &net.flows[i];
            net_send(flow, 1);
            assert_true(net_finish(600));
            const unsigned confirmed = flow->confirmed;
            net_send(flow, 5);
            assert_true(net_finish(600));
            assert_int_equal(flow->confirmed, confirmed + 5);
        }
    }
}

static void a_station_that_restarts_again_and_again_is_greeted_each_time(void **state)
{
    (void)state;
    begin_with(2, "");
    struct flow *flow = net_flow(0, NET_EVERYONE, 50, 50, 0);
    for (int i = 0; i < 3; i++) {
        net_restart(0);
        net_send(flow, 1);
        assert_all_confirmed(1);
        assert_int_equal(flow->arrived[1], i + 1);
    }
}

/* A rare frame is the usual case: it must not be the price of finding out. */
static void the_first_frame_after_a_peers_restart_arrives(void **state)
{
    (void)state;
    begin_with(2, "");
    struct flow *flow = net_flow(0, 1, 50, 50, 1);
    assert_all_confirmed(10);
    virtual_run(30);
    net_restart(1);
    virtual_run(30);
    net_send(flow, 1);
    assert_all_confirmed(10);
}

static unsigned data_packets;

static bool loses_the_fifth(void *owner, const struct virtual_packet *packet,
                            const struct virtual_station *to)
{
    (void)owner, (void)to;
    return packet->packet.length > 100 && ++data_packets == 5;
}

static void packets_leave_full_and_only_the_lost_one_goes_again(void **state)
{
    (void)state;
    begin_with(2, "");
    static const struct virtual_watcher watcher = {.loses = loses_the_fifth};
    virtual_watch(&watcher, NULL);
    net_flow(0, 1, 120, 120, 40)->depth = 40;
    assert_all_confirmed(60);
    assert_int_equal(data_packets, 20 + 1);
}

static void frames_for_a_peer_that_has_gone_are_counted(void **state)
{
    (void)state;
    begin_with(2, "");
    struct flow *flow = net_flow(0, 1, 1000, 1000, 6);
    virtual_run(1);
    net_stop(1);
    assert_true(net_finish(120));
    assert_true(flow->confirmed < 6);
    assert_int_equal(drops(0, DROP_UNDELIVERED), 6 - flow->confirmed);
    assert_falls_silent(0);
}

static bool loses_long_packets(void *owner, const struct virtual_packet *packet,
                               const struct virtual_station *to)
{
    (void)owner, (void)to;
    return packet->packet.length > 100;
}

static void a_change_of_settings_in_mid_turn_does_no_harm(void **state)
{
    (void)state;
    static const char *const changes[] = {
        "callsign = \"N9NEW\"; }; radios = ({",
        "callsign = \"N0CALL-1\"; }; radios = ({ duty_cycle = 0.002;"};
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        begin_with(2, "");
        net_flow(0, 1, 1000, 1000, 6);
        virtual_run(0.5);
        virtual_reload(net.stations[0],
                       "station = { %s name = \"station0\"; device = \"/virtual\"; link = \"arq\"; "
                       "frequency = 915.0; });",
                       changes[i]);
        assert_true(net_finish(200 * 3600));
        assert_true(net.flows[0].confirmed >= 5);
        assert_true(net_packets() < 500);
    }
}

static void a_path_that_carries_only_short_packets_is_given_up(void **state)
{
    (void)state;
    begin_with(2, "");
    static const struct virtual_watcher watcher = {.loses = loses_long_packets};
    virtual_watch(&watcher, NULL);
    net_flow(0, 1, 1000, 1000, 1);
    assert_true(net_finish(120));
    assert_int_equal(drops(0, DROP_UNDELIVERED), 1);
}

/* ---- Destinations ---- */

static void the_only_other_station_acknowledges_frames_for_everyone(void **state)
{
    (void)state;
    for (uint32_t seed = 1; seed <= seeds(); seed++) {
        begin_with_any_modems(seed, 2);
        const struct flow *first = net_flow(0, NET_EVERYONE, 500, 500, 1);
        assert_all_confirmed(30);
        virtual_set_loss(0.3, 0);
        const struct flow *flow = net_flow(0, NET_EVERYONE, 4, FRAME_MAX_LENGTH, 20);
        assert_all_confirmed(2000);
        assert_int_equal(first->arrived[1] + flow->arrived[1], 21);
    }
}

static void a_frame_for_everyone_is_split_and_sent_once_for_all(void **state)
{
    (void)state;
    begin_with(4, "");
    struct flow *flow = net_flow(0, NET_EVERYONE, 3000, 3000, 1);
    virtual_run(30);
    const double airtime_s = virtual_tally(net.stations[0])->airtime_s;
    const unsigned before[] = {0, flow->arrived[1], flow->arrived[2], flow->arrived[3]};
    net_send(flow, 10);
    assert_all_confirmed(60);
    virtual_run(1);
    for (int i = 1; i < 4; i++)
        assert_int_equal(flow->arrived[i], before[i] + 10);
    assert_true(virtual_tally(net.stations[0])->airtime_s <
                airtime_s + 1.2 * 10 * 3000 / 247 * 0.101);
}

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

static void begin_counting(int count)
{
    static const struct radio_handlers handlers = {
        .frame = count_frame, .datagram = count_datagram, .service = count_datagram};
    net_begin(1);
    for (int i = 0; i < count; i++) {
        net.stations[net.count++] =
            virtual_node(&virtual_wio_e5, net_callsign(i), "link = \"arq\"; frequency = 915.0;");
        virtual_subscribe(net.stations[i], &handlers, &taken[i]);
    }
}

/* Returns the stations that got it, as bits. */
static unsigned takers_of(int from, const struct frame *frame)
{
    unsigned takers = 0;
    memset(taken, 0, sizeof taken);
    assert_int_equal(radio_send(net_radio(from), "test", frame, NULL, NULL), DROP_NONE);
    virtual_run(30);
    for (int i = 0; i < net.count; i++)
        takers |= taken[i] << i;
    return takers;
}

static unsigned takers_of_ax25(int from, const char *line)
{
    struct ltnc_tnc2 parsed;
    uint8_t bytes[LTNC_AX25_MAX_FRAME];
    struct frame frame = {.bytes = bytes};
    assert_int_equal(ltnc_tnc2_parse((const uint8_t *)line, strlen(line), &parsed), LTNC_OK);
    assert_int_equal(ltnc_tnc2_to_ax25(&parsed, bytes, sizeof bytes, &frame.length), LTNC_OK);
    return takers_of(from, &frame);
}

static void ax25_goes_to_its_next_hop(void **state)
{
    (void)state;
    begin_counting(3);
    assert_int_equal(takers_of_ax25(0, "N0CALL-1>N0CALL-3:by the station's callsign"), 4);
    assert_int_equal(takers_of_ax25(0, "N0CALL-1>N0CALL-3,N0CALL-2:by a digipeater's"), 2);
    assert_int_equal(takers_of_ax25(2, "N7BBS-4>APRS:to everyone"), 3);
    assert_int_equal(takers_of_ax25(0, "N0CALL-1>N7BBS-4:by a client's"), 4);
    assert_int_equal(takers_of_ax25(0, "N0CALL-1>N8NEW:to one that nobody knows"), 6);

    const unsigned packets = net_packets();
    assert_int_equal(takers_of_ax25(0, "N0CALL-1>S32U6T:`(_fn\"Oj/"), 6);
    assert_int_equal(net_packets(), packets + 1);
}

static const struct peer_operations *operations(int station)
{
    return radio_settings(net_radio(station))->link->peers;
}

static void a_datagram_goes_to_the_station_that_claims_its_address(void **state)
{
    (void)state;
    struct frame frame = {(const uint8_t *)"x", 1, FRAME_IP, .to = "10.44.0.3"};
    begin_counting(3);
    operations(2)->claim(radio_link(net_radio(2)), (const char *[]){"fd00::3", frame.to}, 2);
    assert_int_equal(takers_of(0, &frame), 4);
    frame.to = "10.44.0.9";
    assert_int_equal(takers_of(0, &frame), 0);
    assert_int_equal(drops(0, DROP_NO_ROUTE), 1);
}

/* ---- Services ---- */

static void keep_outcome(void *owner, uint32_t tag, enum drop_reason outcome)
{
    (void)tag;
    *(enum drop_reason *)owner = outcome;
}

static enum drop_reason send_to_service(int to, enum peer_service service)
{
    static uint8_t bytes[3000];
    enum drop_reason outcome = DROP_EMPTY;
    bytes[0] = (uint8_t)service;
    memset(taken, 0, sizeof taken);
    radio_send(net_radio(0), "test",
               &(struct frame){bytes, sizeof bytes, FRAME_SERVICE, .to = net_callsign(to)},
               &(struct receipt){keep_outcome, &outcome, 0}, NULL);
    virtual_run(120);
    assert_int_equal(taken[to], outcome == DROP_NONE);
    return outcome;
}

static void a_service_frame_goes_only_to_a_station_that_offers_the_service(void **state)
{
    (void)state;
    begin_counting(2);
    void *link = radio_link(net_radio(0));
    operations(1)->offer(radio_link(net_radio(1)), SERVICE_MESSAGES, true);
    operations(1)->offer(radio_link(net_radio(1)), SERVICE_FILES, false);
    assert_int_equal(operations(0)->support(link, "N0CALL-2", SERVICE_FILES), SUPPORT_UNKNOWN);
    assert_int_equal(send_to_service(1, SERVICE_FILES), DROP_UNSUPPORTED);
    assert_int_equal(operations(0)->support(link, "N0CALL-2", SERVICE_FILES), SUPPORT_NOT_OFFERED);
    assert_int_equal(send_to_service(1, SERVICE_MESSAGES), DROP_NONE);

    operations(1)->offer(radio_link(net_radio(1)), SERVICE_FILES, true);
    assert_int_equal(send_to_service(1, SERVICE_FILES), DROP_NONE);
    virtual_restart(net.stations[1]);
    operations(1)->offer(radio_link(net_radio(1)), SERVICE_FILES, false);
    assert_int_equal(send_to_service(1, SERVICE_FILES), DROP_UNSUPPORTED);
    assert_int_equal(send_to_service(2, SERVICE_FILES), DROP_UNDELIVERED);
    assert_falls_silent(0);
}

/* ---- The law ---- */

static double named_at_s[2];

static void check_names(void *owner, const struct virtual_packet *packet)
{
    (void)owner;
    const int from = packet->from == net.stations[1];
    const char *callsign = net_callsign(from);
    struct arq_header header;
    struct arq_segment segment;
    assert_int_equal(arq_decode(&packet->packet, &header, &segment), ARQ_VALID);
    if (header.has_names &&
        memmem(packet->packet.bytes, 7 + strlen(callsign), callsign, strlen(callsign)))
        named_at_s[from] = packet->started_s;
    assert_true(packet->ended_s - named_at_s[from] < 600);
}

static void the_callsign_goes_in_clear_first_and_every_ten_minutes(void **state)
{
    (void)state;
    begin_with(2, "spreading_factor = 12; bandwidth = 125;");
    named_at_s[0] = named_at_s[1] = -INFINITY;
    static const struct virtual_watcher watcher = {.started = check_names};
    virtual_watch(&watcher, NULL);
    net_flow(0, 1, 2000, 2000, 40);
    assert_all_confirmed(7200);
    assert_true(virtual_tally(net.stations[0])->airtime_s > 1800);
}

static void the_duty_cycle_delays_frames_and_loses_none(void **state)
{
    (void)state;
    begin_with(2, "duty_cycle = 1;");
    net_flow(0, 1, 2000, 2000, 100);
    net_flow(1, 0, 2000, 2000, 60);
    virtual_run(3590);
    for (int i = 0; i < 2; i++)
        assert_in_range(1000 * virtual_tally(net.stations[i])->airtime_s, 34000, 36000);
    assert_true(radio_load(net_radio(0)).is_duty_limited);
    assert_all_confirmed(4 * 3600);
}

/* ---- Strangers ---- */

static void inject_stranger(int to, unsigned number)
{
    uint8_t bytes[LTNC_LORA_MAX_PAYLOAD];
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (uint8_t)pick(256);
    if (number % 2 == 0) {
        virtual_inject(net.stations[to], bytes, 1 + (size_t)pick(60));
        return;
    }
    struct arq_header header = {.has_names = true, .names.from_id = number};
    struct packet packet;
    bytes[0] = 0x80; /* the start of a frame that never ends */
    text_format(header.names.from, CALLSIGN_SIZE, "X%u", number);
    arq_encode(&header, &(struct arq_segment){0, bytes, 20}, &packet);
    virtual_inject(net.stations[to], packet.bytes, packet.length);
}

static void a_flood_of_strangers_does_not_displace_a_peer(void **state)
{
    (void)state;
    begin_with(2, "");
    net_flow(0, 1, 4, 3000, 300);
    for (unsigned i = 0; i < 600; i++) {
        virtual_run(0.5);
        inject_stranger(pick(2), i);
    }
    assert_all_confirmed(600);
    json_t *status = report_radio(net_radio(1));
    assert_int_equal(json_array_size(json_object_get(status, "peers")), 40);
    json_decref(status);
    assert_true(drops(1, DROP_MALFORMED) > 0);
}

static void a_namesake_is_reported(void **state)
{
    (void)state;
    begin_with(1, "");
    virtual_send(
        virtual_node(&virtual_wio_e5, net_callsign(0), "link = \"arq\"; frequency = 915.0;"), "x",
        1);
    virtual_run(10);
    assert_true(drops(0, DROP_BAD_SOURCE) > 0);
}

/* ---- Pings ---- */

static void keep_result(void *owner, const struct ping_result *result)
{
    *(struct ping_result *)owner = *result;
}

static void a_ping_tells_the_signal_in_both_directions(void **state)
{
    (void)state;
    struct ping_result result = {.outcome = DROP_EMPTY};
    struct problem why;
    begin_with(2, "");
    void *link = radio_link(net_radio(0));
    *virtual_path(net.stations[0], net.stations[1]) =
        (struct air_path){true, .rssi_dbm = -101, .snr_db = -2};
    assert_true(operations(0)->ping(link, "n0call-2", keep_result, &result, &why));
    virtual_run(1);
    assert_int_equal(result.outcome, DROP_NONE);
    assert_true(result.there.rssi_dbm == -101 && result.there.snr_db == -2);
    assert_true(result.here.rssi_dbm == -60 && result.here.snr_db == 9);
    assert_in_range(1000 * result.round_trip_s, 50, 200);

    assert_false(operations(0)->ping(link, "N0CALL-1", keep_result, &result, &why));
    assert_true(operations(0)->ping(link, "N0CALL-9", keep_result, &result, &why));
    assert_falls_silent(20);
    assert_int_equal(result.outcome, DROP_UNDELIVERED);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_idle_link_is_silent),
        cmocka_unit_test(all_arrives_despite_loss_and_duplicates),
        cmocka_unit_test(no_frame_is_spliced_while_stations_come_and_go),
        cmocka_unit_test(a_station_that_restarts_again_and_again_is_greeted_each_time),
        cmocka_unit_test(the_first_frame_after_a_peers_restart_arrives),
        cmocka_unit_test(packets_leave_full_and_only_the_lost_one_goes_again),
        cmocka_unit_test(frames_for_a_peer_that_has_gone_are_counted),
        cmocka_unit_test(a_change_of_settings_in_mid_turn_does_no_harm),
        cmocka_unit_test(a_path_that_carries_only_short_packets_is_given_up),
        cmocka_unit_test(the_only_other_station_acknowledges_frames_for_everyone),
        cmocka_unit_test(a_frame_for_everyone_is_split_and_sent_once_for_all),
        cmocka_unit_test(ax25_goes_to_its_next_hop),
        cmocka_unit_test(a_datagram_goes_to_the_station_that_claims_its_address),
        cmocka_unit_test(a_service_frame_goes_only_to_a_station_that_offers_the_service),
        cmocka_unit_test(the_callsign_goes_in_clear_first_and_every_ten_minutes),
        cmocka_unit_test(the_duty_cycle_delays_frames_and_loses_none),
        cmocka_unit_test(a_flood_of_strangers_does_not_displace_a_peer),
        cmocka_unit_test(a_namesake_is_reported),
        cmocka_unit_test(a_ping_tells_the_signal_in_both_directions),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, net_end);
}
