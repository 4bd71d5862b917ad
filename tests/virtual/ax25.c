/* AX.25 connections between whole stations, at the defaults. */
#include "../codec/check.h"

#include "virtual.h"

#include "codec/cursor.h"
#include "port/agwpe/connections.h"

#include <math.h>
#include <stdio.h>

#define RAW "frequency = 915.0;"

enum {
    LIMIT_BYTES_S = 2054, /* of a Wio-E5 at the defaults */
    MAX_USERS = 24,
    CONTROL_AT = 14,
    SABME_WITH_POLL = 0x7F,
};

struct node {
    struct virtual_station *station;
    struct connections connections;
};

/* The client at one end of one connection. All write the same endless stream. */
struct user {
    struct connection *connection;
    size_t to_write, written, received, deliveries;
    unsigned connects, ends;
    enum datalink_ending ending;
    uint8_t pid;
    bool is_deaf;
    struct ltnc_ax25_address callsign;
};

static struct node nodes[4];
static size_t node_count;
static struct user users[MAX_USERS];
static size_t user_count;

static uint8_t stream_byte(size_t index)
{
    return (uint8_t)((uint32_t)index * 2654435761U >> 24);
}

static void write_more(void *owner)
{
    struct user *user = owner;
    for (bool has_room = true; has_room && user->written < user->to_write;) {
        uint8_t bytes[1000];
        size_t length = 0;
        while (length < sizeof bytes && user->written < user->to_write)
            bytes[length++] = stream_byte(user->written++);
        has_room = connection_write(user->connection, 0, bytes, length);
    }
}

static bool is_ready(void *owner, const struct connection *connection)
{
    (void)connection;
    return !((struct user *)owner)->is_deaf;
}

static void on_connected(void *owner, const struct connection *connection)
{
    struct user *user = owner;
    assert_int_equal(user->connects++, user->ends);
    user->connection = (struct connection *)connection;
    write_more(user);
}

static void on_data(void *owner, const struct connection *connection, uint8_t pid,
                    const uint8_t *bytes, size_t length)
{
    struct user *user = owner;
    assert_ptr_equal(connection, user->connection);
    user->pid = pid;
    user->deliveries++;
    for (size_t i = 0; i < length; i++)
        assert_int_equal(bytes[i], stream_byte(user->received++));
}

static void on_ended(void *owner, const struct connection *connection)
{
    struct user *user = owner;
    user->ends++;
    user->ending = connection->link.ending;
    user->connection = NULL;
}

static const char *name_of(const void *user)
{
    return ((const struct user *)user)->callsign.callsign;
}

static void on_frame(void *owner, struct radio *radio, const uint8_t *bytes, size_t length,
                     const struct signal_report *signal)
{
    (void)signal;
    struct ltnc_ax25_frame frame;
    assert_int_equal(ltnc_ax25_decode(bytes, length, &frame), LTNC_OK);
    connections_receive(&((struct node *)owner)->connections, radio, &frame);
}

static void on_traffic(void *owner, struct radio *radio, const struct traffic *traffic)
{
    (void)traffic;
    connections_note_traffic(&((struct node *)owner)->connections, radio);
}

static void end(void)
{
    while (node_count > 0)
        connections_close(&nodes[--node_count].connections);
    user_count = 0;
    virtual_end();
}

static void begin(uint32_t seed, double loss)
{
    end();
    virtual_begin(seed);
    virtual_set_loss(loss, 0);
}

static struct node *add_node(const struct virtual_modem *modem, const char *keys)
{
    static const struct connection_handlers handlers = {is_ready, on_connected, on_data,
                                                        on_ended, write_more,   name_of};
    static const struct radio_handlers radio = {.frame = on_frame, .traffic = on_traffic};
    char callsign[16];
    struct node *node = &nodes[node_count++];
    snprintf(callsign, sizeof callsign, "N0CALL-%d", (int)node_count);
    node->station = virtual_node(modem, callsign, "%s", keys);
    connections_init(&node->connections, "test", &handlers, USUAL_SABME_TRIES);
    virtual_subscribe(node->station, &radio, node);
    virtual_run(1);
    return node;
}

static struct user *add_user(struct node *node, size_t to_write)
{
    struct user *user = &users[user_count++];
    *user = (struct user){.to_write = to_write, .callsign = {"N0CALL", .ssid = user_count % 16}};
    user->callsign.callsign[1] = "01"[user_count / 16];
    assert_true(
        connections_register(&node->connections, user, &user->callsign, &(struct problem){0}));
    return user;
}

static void call_by(struct node *node, struct user *user, const struct ax25_route *route)
{
    user->connection = connections_call(&node->connections, user, virtual_radio(node->station),
                                        route, &(struct problem){0});
    assert_non_null(user->connection);
}

static void call(struct node *node, struct user *from, const struct user *to)
{
    call_by(node, from, &(struct ax25_route){.local = from->callsign, .remote = to->callsign});
}

static struct user *const caller = &users[0], *const callee = &users[1];

static void call_between(const struct virtual_modem *one, const struct virtual_modem *other,
                         const char *keys, size_t there, size_t back)
{
    add_user(add_node(one, keys), there);
    add_user(add_node(other, keys), back);
    call(&nodes[0], caller, callee);
}

static void call_on_raw(size_t there, size_t back)
{
    call_between(&virtual_wio_e5, &virtual_wio_e5, RAW, there, back);
}

/* Users come in pairs. */
static bool all_has_arrived(void *unused)
{
    (void)unused;
    for (size_t i = 0; i < user_count; i++) {
        if (users[i].connects == 0 || users[i].received < users[i ^ 1].to_write)
            return false;
    }
    return true;
}

static bool all_have_gone(void *unused)
{
    (void)unused;
    for (size_t i = 0; i < node_count; i++) {
        if (nodes[i].connections.list.count > 0)
            return false;
    }
    return true;
}

static double finish_transfers(double timeout_s)
{
    const double began_s = clock_now_s();
    assert_true(virtual_run_until(all_has_arrived, NULL, timeout_s));
    return clock_now_s() - began_s;
}

static void hang_up(void)
{
    for (size_t i = 0; i < user_count; i += 2)
        connection_close(users[i].connection);
    assert_true(virtual_run_until(all_have_gone, NULL, 3600));
    for (size_t i = 0; i < user_count; i++) {
        assert_int_equal(users[i].ends, 1);
        assert_int_equal(users[i].received, users[i ^ 1].to_write);
        assert_int_equal(users[i].ending, i % 2 ? ENDING_BY_PEER : ENDING_CLOSED);
    }
}

static bool is_sabme(void *owner, const struct virtual_packet *packet,
                     const struct virtual_station *to)
{
    (void)owner, (void)to;
    return packet->packet.bytes[CONTROL_AT] == SABME_WITH_POLL;
}

static void ignore_sabme(void)
{
    static const struct virtual_watcher watcher = {.loses = is_sabme};
    virtual_watch(&watcher, NULL);
}

static uint32_t seeds(uint32_t usual)
{
    const char *more = getenv("LORATNC_SEEDS");
    return more ? (uint32_t)strtoul(more, NULL, 10) : usual;
}

TEST(data_arrives_whole_and_in_order_whatever_the_channel_does)
{
    const struct virtual_modem *const modems[] = {&virtual_wio_e5, &virtual_wio_e5_9600,
                                                  &virtual_wio_e5_echo_first, &virtual_spi};
    for (uint32_t seed = 0; seed < seeds(96); seed++) {
        begin(seed, seed % 3 * 0.08);
        if (seed / 48 % 2)
            ignore_sabme();
        call_between(modems[seed / 3 % 4], modems[seed / 12 % 4], RAW,
                     (size_t)(random_fraction() * 40000), (size_t)(random_fraction() * 9000));
        if (!virtual_run_until(all_has_arrived, NULL, 3600))
            fail_msg("seed %u: endings %d and %d", seed, caller->ending, callee->ending);
        hang_up();
    }
}

TEST(a_channel_too_bad_to_use_ends_the_connection_and_garbles_nothing)
{
    for (uint32_t seed = 0; seed < seeds(20); seed++) {
        begin(seed, 0);
        call_on_raw(30000, 30000);
        virtual_run(5);
        virtual_set_loss(0.6, 0.2);
        virtual_run(300);
        virtual_set_loss(1, 0);
        assert_true(virtual_run_until(all_have_gone, NULL, 900));
        assert_int_equal(caller->ends, 1);
    }
}

static int compare_times(const void *one, const void *other)
{
    return (*(const double *)one > *(const double *)other) -
           (*(const double *)one < *(const double *)other);
}

/* The median, since one call in a hundred loses every SABME and goes on without SREJ. */
static double share_percent(double loss)
{
    double times_s[15];
    for (uint32_t seed = 0; seed < COUNT_OF(times_s); seed++) {
        begin(seed, loss);
        call_on_raw(20000, 0);
        times_s[seed] = finish_transfers(600);
    }
    qsort(times_s, COUNT_OF(times_s), sizeof *times_s, compare_times);
    const double percent = 100 * 20000.0 / times_s[COUNT_OF(times_s) / 2] / LIMIT_BYTES_S;
    print_message("%.0f%% loss: %.1f%% of the limit\n", 100 * loss, percent);
    return percent;
}

TEST(a_transfer_fills_the_channel)
{
    assert_in_range(share_percent(0), 70, 100);
    assert_in_range(share_percent(0.1), 45, 100);
}

static bool arrives_with_no_timeout(void *unused)
{
    assert_int_not_equal(caller->connection->link.state, DATALINK_TIMER_RECOVERY);
    return all_has_arrived(unused);
}

TEST(t1_never_runs_out_on_a_clear_channel_however_slow)
{
    static const char *const settings[] = {RAW, RAW "spreading_factor = 9; bandwidth = 125;",
                                           RAW "spreading_factor = 12; bandwidth = 125;"};
    const struct virtual_modem *const modems[] = {&virtual_wio_e5, &virtual_wio_e5_9600,
                                                  &virtual_spi};
    for (uint32_t i = 0; i < COUNT_OF(modems) * COUNT_OF(settings); i++) {
        begin(i, 0);
        call_between(modems[i % 3], modems[i % 3], settings[i / 3], 100 * 236, 0);
        if (!virtual_run_until(arrives_with_no_timeout, NULL, 4 * 3600))
            fail_msg("case %u", i);
        assert_int_equal(caller->connection->link.sender.retransmissions, 0);
    }
}

TEST(only_the_lost_frames_are_repeated)
{
    begin(3, 0);
    call_on_raw(100 * 236, 0);
    virtual_run(2);
    virtual_path(nodes[0].station, nodes[1].station)->loss = 0.1;
    finish_transfers(600);
    const struct virtual_tally *tally = virtual_tally(nodes[1].station);
    assert_in_range(caller->connection->link.sender.retransmissions, 1, tally->lost + tally->deaf);
}

TEST(the_other_links_carry_connections_with_frames_of_their_own_size)
{
    static const char *const links[] = {"flavor1", "flavor2"};
    for (size_t i = 0; i < COUNT_OF(links); i++) {
        begin(1, 0.05);
        for (int node = 1; node <= 2; node++) {
            char keys[128];
            snprintf(keys, sizeof keys, RAW "link = \"%s\"; node = %d;", links[i], node);
            add_user(add_node(&virtual_wio_e5, keys), 10000);
        }
        call(&nodes[0], caller, callee);
        finish_transfers(600);
        assert_int_equal(caller->connection->link.sender.paclen,
                         fmin(AX25_MAX_PACLEN, radio_mtu(virtual_radio(nodes[0].station)) - 17));
        hang_up();
    }
}

TEST(arq_carries_connections_and_mends_the_losses_itself)
{
    begin(1, 0.1);
    call_between(&virtual_wio_e5, &virtual_wio_e5, RAW "link = \"arq\";", 20000, 5000);
    finish_transfers(600);
    assert_int_equal(caller->connection->link.sender.retransmissions, 0);
    hang_up();
}

TEST(a_reader_that_stops_makes_the_sender_wait_and_loses_nothing)
{
    for (uint32_t seed = 0; seed < seeds(6); seed++) {
        begin(seed, seed % 2 * 0.1);
        call_on_raw(200000, 0);
        while (callee->connects == 0)
            virtual_run(1);
        callee->is_deaf = true;
        virtual_run(900);
        assert_true(caller->connection->link.peer_is_busy);
        assert_in_range(caller->connection->link.sender.acknowledged_bytes, 1, 50000);
        callee->is_deaf = false;
        finish_transfers(600);
        hang_up();
    }
}

TEST(a_user_that_leaves_has_its_data_delivered_and_its_connection_closed)
{
    begin(1, 0.1);
    call_on_raw(30000, 0);
    write_more(caller);
    connections_forsake(&nodes[0].connections, caller);
    assert_true(virtual_run_until(all_have_gone, NULL, 600));
    assert_int_equal(callee->received, 30000);
    assert_int_equal(callee->ending, ENDING_BY_PEER);
}

TEST(many_connections_share_a_channel)
{
    for (uint32_t seed = 0; seed < seeds(4); seed++) {
        begin(seed, seed % 2 * 0.05);
        for (size_t i = 0; i < 3; i++)
            add_node(&virtual_wio_e5, RAW);
        for (size_t i = 0; i < MAX_USERS / 2; i++) {
            struct user *from = add_user(&nodes[i % 3], 5000);
            call(&nodes[i % 3], from, add_user(&nodes[(i + 1) % 3], 1000));
            virtual_run(3);
        }
        finish_transfers(1800);
        hang_up();
    }
}

TEST(two_stations_that_call_each_other_at_once_get_one_connection)
{
    for (uint32_t seed = 0; seed < seeds(20); seed++) {
        begin(seed, seed % 2 * 0.1);
        call_on_raw(3000, 3000);
        call(&nodes[1], callee, caller);
        finish_transfers(300);
        hang_up();
    }
}

static void repeat(void *owner, struct radio *radio, const uint8_t *bytes, size_t length,
                   const struct signal_report *signal)
{
    (void)radio, (void)signal;
    uint8_t copy[LTNC_AX25_MAX_FRAME];
    memcpy(copy, bytes, length);
    copy[CONTROL_AT + 6] |= 0x80;
    virtual_send(owner, copy, length);
}

TEST(a_digipeater_joins_two_stations_that_cannot_hear_each_other)
{
    static const struct radio_handlers handlers = {.frame = repeat};
    begin(1, 0.03);
    add_user(add_node(&virtual_wio_e5, RAW), 5000);
    add_user(add_node(&virtual_wio_e5, RAW), 2000);
    struct virtual_station *digipeater = virtual_node(&virtual_wio_e5, NULL, RAW);
    virtual_subscribe(digipeater, &handlers, digipeater);
    virtual_hide(nodes[0].station, nodes[1].station);
    call_by(&nodes[0], caller,
            &(struct ax25_route){caller->callsign, callee->callsign, {{.callsign = "RELAY"}}, 1});
    finish_transfers(300);
    hang_up();
}

TEST(packets_of_another_protocol_keep_their_bounds)
{
    begin(1, 0.1);
    call_on_raw(10000, 0);
    caller->connection->pid = 0xCC;
    finish_transfers(300);
    assert_int_equal(callee->pid, 0xCC);
    assert_int_equal(callee->deliveries, 10);
}

TEST(an_idle_connection_is_checked_and_a_vanished_peer_noticed)
{
    begin(1, 0);
    call_on_raw(0, 0);
    virtual_run(3600);
    assert_in_range(virtual_tally(nodes[0].station)->sent, 12, 16);
    assert_int_equal(caller->ends, 0);
    virtual_hide(nodes[0].station, nodes[1].station);
    assert_true(virtual_run_until(all_have_gone, NULL, 500));
    assert_int_equal(caller->ending, ENDING_NO_ANSWER);
}

TEST(a_connection_outlasts_an_unplugged_modem)
{
    begin(1, 0);
    call_on_raw(30000, 5000);
    virtual_run(6);
    virtual_plug(nodes[0].station, false);
    virtual_run(20);
    virtual_plug(nodes[0].station, true);
    finish_transfers(300);
    hang_up();
}

TEST(a_late_answer_takes_back_the_poll_that_still_waits)
{
    begin(1, 0);
    call_on_raw(0, 0);
    virtual_run(10);
    virtual_plug(nodes[1].station, false);
    callee->to_write = caller->to_write = 100;
    write_more(callee);
    write_more(caller);
    virtual_run(0.5);
    virtual_plug(nodes[0].station, false);
    virtual_run(5);
    assert_int_equal(caller->connection->link.queued_count, 1);

    const unsigned sent = virtual_tally(nodes[0].station)->sent;
    connection_receive(caller->connection, &(struct ax25_frame){AX25_RR, false, true, .nr = 1});
    assert_int_equal(radio_counters(virtual_radio(nodes[0].station))->drops[DROP_WITHDRAWN], 1);
    assert_int_equal(radio_load(virtual_radio(nodes[0].station)).queued_frames, 0);
    assert_int_equal(virtual_tally(nodes[0].station)->sent, sent);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(data_arrives_whole_and_in_order_whatever_the_channel_does),
        cmocka_unit_test(a_channel_too_bad_to_use_ends_the_connection_and_garbles_nothing),
        cmocka_unit_test(a_transfer_fills_the_channel),
        cmocka_unit_test(t1_never_runs_out_on_a_clear_channel_however_slow),
        cmocka_unit_test(only_the_lost_frames_are_repeated),
        cmocka_unit_test(the_other_links_carry_connections_with_frames_of_their_own_size),
        cmocka_unit_test(arq_carries_connections_and_mends_the_losses_itself),
        cmocka_unit_test(a_reader_that_stops_makes_the_sender_wait_and_loses_nothing),
        cmocka_unit_test(a_user_that_leaves_has_its_data_delivered_and_its_connection_closed),
        cmocka_unit_test(many_connections_share_a_channel),
        cmocka_unit_test(two_stations_that_call_each_other_at_once_get_one_connection),
        cmocka_unit_test(a_digipeater_joins_two_stations_that_cannot_hear_each_other),
        cmocka_unit_test(packets_of_another_protocol_keep_their_bounds),
        cmocka_unit_test(an_idle_connection_is_checked_and_a_vanished_peer_noticed),
        cmocka_unit_test(a_connection_outlasts_an_unplugged_modem),
        cmocka_unit_test(a_late_answer_takes_back_the_poll_that_still_waits),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    end();
    return failures;
}
