/* The network key: the vectors of docs/arq.md, and stations that lack it or play recordings. */
#include "arq_net.h"

#include "base/log.h"
#include "codec/cursor.h"
#include "link/arq/seal.h"
#include "link/peers.h"
#include "radio/report.h"

#include <loratnc/hex.h>
#include <math.h>
#include <stdio.h>

#define PHRASE "a long pass phrase"
#define KEY "network_key = \"" PHRASE "\";"
#define OTHER_KEY "network_key = \"another pass phrase\";"

static struct packet of_hex(const char *hex)
{
    struct packet packet;
    assert_int_equal(
        ltnc_hex_decode(hex, strlen(hex), packet.bytes, sizeof packet.bytes, &packet.length),
        LTNC_OK);
    return packet;
}

static bool is_right(struct hmac_sha256_ctx *key, const struct packet *packet, struct stamp last)
{
    struct stamp echo;
    struct packet bare;
    if (!seal_strip(packet, &bare))
        return false;
    return arq_peek_has_names(packet) ? seal_read_named(key, packet, &last, &echo)
                                      : seal_follows(key, packet, &last);
}

static void seals_are_as_specified_and_cover_each_bit(void **state)
{
    (void)state;
    static const struct {
        const char *bare;
        uint32_t count;
        const char *seal;
    } vectors[] = {
        {"ed00d300cd11884e3043414c4c2d314e3043414c4c2d32123456000000fd112a061c0f0f", 1,
         "0102030405060708000000011112131415161718000000078d0e3b0aa3efffcb"},
        {"e800fcebf411804e3043414c4c2d31123456fd112a061c0f0f00c6010931302e34342e30"
         "2e32",
         2, "01020304050607080000000285b0b6277117bc33"},
        {"ca008d122a01ea03030007406572", 65539, "0003b88a11567518b09d"},
    };
    const struct stamp echo = {{0x11, 0x12, 0x13, 0x14, 0x15, 0x16, 0x17, 0x18}, 7};
    uint8_t bytes[SEAL_KEY_BYTES];
    struct hmac_sha256_ctx key;
    seal_derive_key(PHRASE, bytes);
    assert_memory_equal(
        bytes, of_hex("3a01a49ddaf4395f94f4714537e10cab17ff3962fbdbec7359709c80f6814a29").bytes,
        sizeof bytes);
    hmac_sha256_set_key(&key, sizeof bytes, bytes);
    for (size_t i = 0; i < COUNT_OF(vectors); i++) {
        struct stamp stamp = {{1, 2, 3, 4, 5, 6, 7, 8}, vectors[i].count};
        struct packet packet = of_hex(vectors[i].bare);
        const struct packet seal = of_hex(vectors[i].seal);
        seal_append(&key, &stamp, &echo, &packet);
        assert_int_equal(packet.length, strlen(vectors[i].bare) / 2 + seal.length);
        assert_memory_equal(packet.bytes + packet.length - seal.length, seal.bytes, seal.length);
        assert_true(arq_peek_has_names(&packet) || !is_right(&key, &packet, stamp));
        stamp.count = 3;
        assert_true(is_right(&key, &packet, stamp));
        for (size_t bit = 0; bit < 8 * packet.length; bit++) {
            struct packet changed = packet;
            changed.bytes[bit / 8] ^= (uint8_t)(1 << bit % 8);
            assert_false(is_right(&key, &changed, stamp));
        }
    }
}

static void assert_all_arrive(double timeout_s)
{
    assert_true(net_finish(timeout_s));
    virtual_run(timeout_s); /* for those who answer a roll call late */
    for (const struct flow *flow = net.flows; flow < net.flows + net.flow_count; flow++) {
        assert_int_equal(flow->confirmed, flow->count);
        for (int i = 0; i < net.count; i++)
            if (flow->to == i || (flow->to == NET_EVERYONE && i != flow->from))
                assert_int_equal(flow->arrived[i], flow->count);
    }
}

static void members_exchange_all_kinds_of_frame_despite_loss(void **state)
{
    (void)state;
    static const char *const keys[] = {KEY, KEY "spreading_factor = 12; bandwidth = 125;",
                                       KEY "adaptive = true;"};
    for (uint32_t i = 0; i < COUNT_OF(keys); i++) {
        net_begin(i + 1);
        net_add(2, &virtual_wio_e5, keys[i]);
        net_add(1, &virtual_spi, keys[i]);
        virtual_set_loss(0.1, 0.05);
        net_flow(0, 1, 4, 3000, 20);
        net_flow(2, 0, 4, 1000, 20)->is_ip = true;
        assert_all_arrive(20000);
        net_flow(0, NET_EVERYONE, 4, 1500, 10);
        assert_all_arrive(20000);
    }
}

static void the_first_frame_after_either_restarts_arrives(void **state)
{
    (void)state;
    net_begin(1);
    net_add(2, &virtual_wio_e5, KEY);
    struct flow *flow = net_flow(0, 1, 50, 50, 1);
    for (int i = 0; i < 4; i++) {
        assert_all_arrive(5);
        virtual_run(30);
        net_restart(i % 2);
        virtual_run(30);
        net_send(flow, 1);
    }
}

/* ---- Recordings ---- */

static struct packet tape[512];
static size_t tape_length;

static void record(void *owner, const struct virtual_packet *packet)
{
    (void)owner;
    if (packet->from && tape_length < COUNT_OF(tape))
        tape[tape_length++] = packet->packet;
}

static void play_to(int station)
{
    for (size_t i = 0; i < tape_length; i++) {
        virtual_inject(net.stations[station], tape[i].bytes, tape[i].length);
        virtual_run(0.3);
    }
}

static json_int_t count_of(int station, const char *member, const char *name)
{
    json_t *status = report_radio(net_radio(station)), *value = json_object_get(status, member);
    const json_int_t count = name ? json_integer_value(json_object_get(value, name))
                                  : (json_int_t)json_array_size(value);
    json_decref(status);
    return count;
}

static void record_a_conversation(void)
{
    static const struct virtual_watcher watcher = {.started = record};
    net_begin(1);
    net_add(3, &virtual_wio_e5, KEY);
    tape_length = 0;
    virtual_watch(&watcher, NULL);
    net_flow(0, 1, 4, 600, 10);
    net_flow(0, NET_EVERYONE, 4, 600, 10);
    assert_all_arrive(60);
    virtual_run(30);
    virtual_watch(NULL, NULL);
}

static void a_recording_delivers_nothing_whoever_has_restarted(void **state)
{
    (void)state;
    record_a_conversation();
    for (int restarted = -1; restarted <= 1; restarted++) {
        if (restarted >= 0)
            net_restart(restarted);
        virtual_run(5);
        const json_int_t bytes = count_of(1, "arq", "received_bytes");
        play_to(1);
        play_to(1);
        assert_int_equal(count_of(1, "arq", "received_bytes"), bytes);
        assert_int_equal(net.flows[0].arrived[1] + net.flows[1].arrived[1], 20);
    }
}

static void a_recording_of_an_earlier_session_does_not_end_this_one(void **state)
{
    (void)state;
    record_a_conversation();
    net_restart(0);
    virtual_run(5);
    net.flows[0].longest = net.flows[0].shortest = 1000;
    net_send(&net.flows[0], 200);
    virtual_run(3);
    play_to(1);
    play_to(0);
    assert_all_arrive(600);
}

/* ---- Strangers ---- */

static unsigned warnings;

static void count_warning(enum log_level level, const char *message)
{
    (void)level;
    assert_null(strstr(message, "pass phrase"));
    warnings += strstr(message, "network_key") != NULL;
}

static bool says_that_keys_differ(int at, int about, const char *words)
{
    struct problem why;
    return radio_settings(net_radio(at))
               ->link->peers->key_differs(radio_link(net_radio(at)), net_callsign(about), &why) &&
           strstr(why.text, words);
}

static void stations_whose_keys_differ_take_nothing_and_say_so_once(void **state)
{
    (void)state;
    static const struct {
        const char *keys[2];
        const char *words[2];
    } pairs[] = {
        {{KEY, OTHER_KEY}, {"another", "another"}},
        {{KEY, ""}, {"has no", "has none"}},
        {{"", KEY}, {"has none", "has no"}},
    };
    for (size_t i = 0; i < COUNT_OF(pairs); i++) {
        net_begin(1);
        net_add(1, &virtual_wio_e5, pairs[i].keys[0]);
        net_add(1, &virtual_wio_e5, pairs[i].keys[1]);
        log_divert(count_warning);
        log_set_level(LEVEL_WARNING);
        warnings = 0;
        net_flow(0, 1, 100, 100, 3);
        net_flow(0, 1, 100, 100, 3)->is_ip = true;
        net_flow(0, NET_EVERYONE, 4, 1000, 20);
        assert_true(net_finish(600));
        virtual_run(60);
        log_divert(NULL);
        assert_int_equal(
            net.flows[0].arrived[1] + net.flows[1].arrived[1] + net.flows[2].arrived[1], 0);
        assert_int_equal(warnings, 2);
        for (int at = 0; at < 2; at++) {
            assert_true(says_that_keys_differ(at, 1 - at, pairs[i].words[at]));
            assert_true(count_of(at, "drops", "bad_signature") > 0);
            assert_int_equal(count_of(at, "heard", NULL), 0);
        }
        const unsigned packets = net_packets();
        virtual_run(3600);
        assert_int_equal(net_packets(), packets);
    }
}

static void a_flood_of_calls_costs_little_and_ends_no_session(void **state)
{
    (void)state;
    net_begin(1);
    net_add(2, &virtual_wio_e5, KEY);
    struct flow *flow = net_flow(0, 1, 50, 50, 1);
    assert_all_arrive(5);
    const double airtime_s = virtual_tally(net.stations[1])->airtime_s;
    for (unsigned i = 0; i < 1200; i++) {
        struct arq_header header = {true, true, ARQ_GRANT_ACK, .has_names = true,
                                    .names = {"N0CALL-1", "N0CALL-2", .from_id = i + 1}};
        struct packet packet;
        if (i % 2)
            snprintf(header.names.from, CALLSIGN_SIZE, "X%u", i);
        arq_encode(&header, &(struct arq_segment){0}, &packet);
        virtual_inject(net.stations[1], packet.bytes, packet.length);
        virtual_run(0.5);
    }
    assert_true(virtual_tally(net.stations[1])->airtime_s - airtime_s < 0.02 * 600);
    assert_in_range(count_of(1, "key_mismatches", NULL), 1, 16);
    net_send(flow, 1);
    assert_all_arrive(1);
}

static void two_networks_share_the_channel(void **state)
{
    (void)state;
    net_begin(1);
    net_add(2, &virtual_wio_e5, KEY);
    net_add(2, &virtual_wio_e5, "");
    const struct flow *one = net_flow(0, 1, 1460, 1460, 1000),
                      *other = net_flow(2, 3, 1460, 1460, 1000);
    virtual_run(120);
    assert_true(fmin((double)one->arrived_bytes, (double)other->arrived_bytes) > 0.3 * 120 * 2054);
}

static void a_key_takes_effect_with_a_reload(void **state)
{
    (void)state;
    net_begin(1);
    net_add(2, &virtual_wio_e5, "");
    struct flow *flow = net_flow(0, 1, 1000, 1000, 5);
    assert_all_arrive(30);
    for (int i = 1; i >= 0; i--) {
        virtual_reload(net.stations[i],
                       "station = { callsign = \"%s\"; }; radios = ({ name = \"station%d\"; device "
                       "= \"/virtual\"; link = \"arq\"; frequency = 915.0; " KEY " });",
                       net_callsign(i), i);
        net_send(flow, 5);
        assert_true(net_finish(300));
        assert_int_equal(flow->arrived[1], i == 1 ? 5 : 10);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(seals_are_as_specified_and_cover_each_bit),
        cmocka_unit_test(members_exchange_all_kinds_of_frame_despite_loss),
        cmocka_unit_test(the_first_frame_after_either_restarts_arrives),
        cmocka_unit_test(a_recording_delivers_nothing_whoever_has_restarted),
        cmocka_unit_test(a_recording_of_an_earlier_session_does_not_end_this_one),
        cmocka_unit_test(a_flood_of_calls_costs_little_and_ends_no_session),
        cmocka_unit_test(two_networks_share_the_channel),
        cmocka_unit_test(a_key_takes_effect_with_a_reload),
        cmocka_unit_test(stations_whose_keys_differ_take_nothing_and_say_so_once),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, net_end);
}
