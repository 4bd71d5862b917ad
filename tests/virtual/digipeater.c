/* The digipeater port on real radios. */
#include "aprs_check.h"

#include <loratnc/tnc2.h>

#define LORA_APRS "link = \"lora-aprs\";"
#define RAW "frequency = 915.0;"

static struct journal journal;

static struct virtual_station *digipeater(const char *callsign, const char *radio, const char *port)
{
    return virtual_station(&virtual_wio_e5,
                           "station = { callsign = \"%s\"; }; radios = ({ name = \"a\"; device = "
                           "\"a\"; %s }); ports = ({ type = \"digipeater\"; %s });",
                           callsign, radio, port);
}

static struct virtual_station *lone_digipeater(const char *radio, const char *port)
{
    virtual_begin(1);
    struct virtual_station *station = digipeater("N0DIGI", radio, port);
    journal_keep(&journal, station);
    virtual_run(1);
    return station;
}

static void assert_repeat(const char *radio, const char *port, const char *heard, const char *sent)
{
    inject_line(lone_digipeater(radio, port), heard);
    virtual_run(30);
    assert_string_equal(journal.count > 0 ? journal.lines[0] : "", sent);
    assert_true(journal.count <= 1);
    virtual_end();
}

TEST(each_path_gets_its_repeat_or_none)
{
    static const char *const cases[][3] = {
        {"", "N0ANN-40>APLRT1,WIDE1-1:>x", "N0ANN-40>APLRT1,N0DIGI*:>x"},
        {"", "N0ANN-T1>APRS,WIDE1-1,WIDE2-1:>x", "N0ANN-T1>APRS,N0DIGI*,WIDE2-1:>x"},
        {"", "N0ANN>APRS,N0FAR-D*,wide2-2:>x", "N0ANN>APRS,N0FAR-D,N0DIGI*,WIDE2-1:>x"},
        {"", "N0ANN>APRS,N0DIGI,N0FAR:>x", "N0ANN>APRS,N0DIGI*,N0FAR:>x"},
        {"", "N0ANN>APRS-2:>x", "N0ANN>APRS,N0DIGI*,WIDE2-1:>x"},
        {"", "N0ANN>APRS:>x", ""},
        {"", "N0ANN>APRS,N0FAR,WIDE1-1:>x", ""},
        {"", "N0ANN>APRS,WIDE2*:>x", ""},
        {"", "N0ANN>APRS,WIDE7-7:>x", ""},
        {"", "N0ANN>APRS,WIDE1-2:>x", ""},
        {"", "N0ANN>APRS,WIDE1-1,:>x", ""},
        {"", "N0DIGI>APRS,WIDE1-1:>x", ""},
        {"", "N0ANN>APRS,N0DIGI,N0FAR*,WIDE2-1:>x", ""},
        {"max_hops = 7;", "N0ANN>APRS,WIDE7-7:>x", "N0ANN>APRS,N0DIGI*,WIDE7-6:>x"},
        {"mode = \"fill-in\";", "N0ANN>APRS,WIDE1-1,WIDE2-1:>x", "N0ANN>APRS,N0DIGI*,WIDE2-1:>x"},
        {"mode = \"fill-in\";", "N0ANN>APRS,WIDE2-1:>x", ""},
        {"mode = \"fill-in\";", "N0ANN>APRS,N0FAR*,WIDE1-1:>x", ""},
        {"aliases = \"relay, SPn-N\";", "N0ANN>APRS,RELAY:>x", "N0ANN>APRS,N0DIGI*:>x"},
        {"aliases = \"relay, SPn-N\";", "N0ANN>APRS,SP2-2:>x", "N0ANN>APRS,N0DIGI*,SP2-1:>x"},
        {"ignore = [\"n0an*\"];", "N0ANN-7>APRS,WIDE1-1:>x", ""},
        {"ignore = [\"N0ANN\"];", "N0ANN-7>APRS,WIDE1-1:>x", "N0ANN-7>APRS,N0DIGI*:>x"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        assert_repeat(LORA_APRS, cases[i][0], cases[i][1], cases[i][2]);
    assert_repeat(LORA_APRS "ignore = \"N0ANN*\";", "", "N0ANN-7>APRS,WIDE1-1:>x", "");
}

TEST(on_another_frequency_it_also_repeats_what_asks_for_no_hop)
{
    static const char split[] = LORA_APRS "transmit_frequency = 433.9;";
    assert_repeat(split, "", "N0ANN>APRS:>x", "N0ANN>APRS,N0DIGI*:>x");
    assert_repeat(split, "repeat_all = false;", "N0ANN>APRS:>x", "");
}

TEST(two_ports_on_one_radio_repeat_a_packet_once)
{
    static const char ports[] = "mode = \"fill-in\"; }, { type = \"digipeater\"; fallback = true;";
    assert_repeat(LORA_APRS, ports, "N0ANN>APRS,WIDE1-1:>x", "N0ANN>APRS,N0DIGI*:>x");
    assert_repeat(LORA_APRS, ports, "N0ANN>APRS,WIDE2-1:>x", "N0ANN>APRS,N0DIGI*:>x");
}

TEST(a_packet_is_a_duplicate_for_half_a_minute_whatever_its_path)
{
    struct virtual_station *station = lone_digipeater(LORA_APRS, "");
    static const char *const heard[] = {"N0ANN>APRS,WIDE2-2:>x", "N0ANN>APRS,N0FAR*,WIDE2-1:>x ",
                                        "N0ANN>APRS,WIDE2-2:>x"};
    for (size_t i = 0; i < 3; i++) {
        inject_line(station, heard[i]);
        virtual_run(20);
        assert_int_equal(journal.count, 1 + i / 2);
    }
    virtual_end();
}

TEST(a_viscous_repeat_gives_way_to_another_digipeater)
{
    struct virtual_station *station = lone_digipeater(LORA_APRS, "viscous_delay = 5;");
    inject_line(station, "N0ANN>APRS,WIDE1-1:>one");
    virtual_run(6);
    inject_line(station, "N0ANN>APRS,N0FAR*:>one");
    virtual_run(60);
    assert_int_equal(journal.count, 0);
    inject_line(station, "N0ANN>APRS,WIDE1-1:>two");
    virtual_run(30);
    assert_int_equal(journal.count, 1);
    virtual_end();
}

static double flood_airtime_s(const char *radio, const char *port, unsigned sources)
{
    struct virtual_station *station = lone_digipeater(radio, port);
    char line[64];
    for (unsigned i = 0; i < 240; i++) {
        text_format(line, sizeof line, "N%uANN>APRS,WIDE1-1:>number %03u of a flood", i % sources,
                    i);
        inject_line(station, line);
        virtual_run(5);
    }
    const double airtime_s = virtual_tally(station)->airtime_s;
    const size_t count = journal.count;
    virtual_end();
    return count == 240 ? 0 : airtime_s;
}

/* Of 1200 s, and a burst worth 300 s more. 0 stands for no loss at all. */
TEST(the_rate_limits_count_airtime)
{
    assert_in_range(flood_airtime_s(LORA_APRS, "", 1), 140, 150);
    assert_in_range(flood_airtime_s(LORA_APRS, "airtime_limit = 20;", 9), 290, 300);
    assert_int_equal(flood_airtime_s(LORA_APRS "spreading_factor = 9;", "", 1), 0);
}

TEST(no_packet_goes_round_a_ring_of_five)
{
    static struct journal journals[5];
    static const char *const paths[] = {"WIDE7-7", "WIDE1-1,WIDE2-2", "WIDE7-7,WIDE7-7",
                                        "RELAY,RELAY,RELAY,RELAY,RELAY,RELAY,RELAY,RELAY"};
    static const char *const ports[] = {"", "viscous_delay = 10;"};
    for (unsigned run = 0; run < 16; run++) {
        struct virtual_station *ring[5];
        char text[160];
        virtual_begin(run);
        for (unsigned i = 0; i < 5; i++) {
            char callsign[CALLSIGN_SIZE];
            text_format(callsign, sizeof callsign, "N%uDIGI", i);
            text_format(text, sizeof text, "max_hops = 16; aliases = \"RELAY\"; %s",
                        ports[run / 4 % 2]);
            ring[i] = digipeater(callsign, LORA_APRS, text);
            journal_keep(&journals[i], ring[i]);
        }
        for (unsigned i = 0; i < 5; i++) {
            virtual_hide(ring[i], ring[(i + 2) % 5]);
            /* One way round, a packet takes longer than duplicates are remembered. */
            virtual_path(ring[(i + 1) % 5], ring[i])->is_heard = run < 8;
        }
        virtual_run(1);
        text_format(text, sizeof text, "N0ANN>APRS,%s:>round and round", paths[run % 4]);
        inject_line(ring[0], text);
        virtual_run(3600);
        for (unsigned i = 0; i < 5; i++)
            assert_in_range(journals[i].count, i == 0 || (run >= 8 && run % 4 != 1), 1);
        virtual_end();
    }
}

struct catch
{
    uint8_t frame[LTNC_AX25_MAX_FRAME];
    size_t length;
    unsigned count;
};

static void catch_frame(void *owner, struct radio *radio, const uint8_t *frame, size_t length,
                        const struct signal_report *signal)
{
    (void)radio, (void)signal;
    struct catch *caught = owner;
    memcpy(caught->frame, frame, caught->length = length);
    caught->count++;
}

static const struct radio_handlers catching = {.frame = catch_frame};

static size_t frame_of(const char *line, uint8_t frame[LTNC_AX25_MAX_FRAME])
{
    struct ltnc_tnc2 packet;
    size_t length = 0;
    assert_int_equal(ltnc_tnc2_parse((const uint8_t *)line, strlen(line), &packet), LTNC_OK);
    assert_int_equal(ltnc_tnc2_to_ax25(&packet, frame, LTNC_AX25_MAX_FRAME, &length), LTNC_OK);
    return length;
}

static void assert_caught(const struct catch *caught, const char *line)
{
    uint8_t frame[LTNC_AX25_MAX_FRAME];
    assert_int_equal(caught->length, frame_of(line, frame));
    assert_memory_equal(caught->frame, frame, caught->length);
}

static void repeat_ax25_on(const char *radio)
{
    enum {
        CONTROL = 21,
        REPEATED_BIT = 0x80,
        SABM = 0x3F
    };
    uint8_t frame[LTNC_AX25_MAX_FRAME];
    struct catch caught = {0};
    lone_digipeater(radio, "");
    struct virtual_station *ann = virtual_node(&virtual_wio_e5, "N0ANN-2", "%s", radio);
    struct virtual_station *bob = virtual_node(&virtual_wio_e5, "N0BOB-3", "%s", radio);
    virtual_hide(ann, bob);
    virtual_subscribe(bob, &catching, &caught);
    virtual_send(ann, frame, frame_of("N0ANN>APRS,WIDE2-2:>x", frame));
    virtual_run(60);
    assert_caught(&caught, "N0ANN>APRS,N0DIGI*,WIDE2-1:>x");

    /* A connection's retry is no duplicate, and only the hop's bit changes. */
    frame_of("N0ANN>N0BOB,N0DIGI:", frame);
    frame[CONTROL] = SABM;
    for (int tries = 0; tries < 2; tries++) {
        virtual_send(ann, frame, CONTROL + 1);
        virtual_run(14);
    }
    frame[CONTROL - 1] |= REPEATED_BIT;
    assert_int_equal(caught.count, 3);
    assert_int_equal(caught.length, CONTROL + 1);
    assert_memory_equal(caught.frame, frame, caught.length);
    virtual_end();
}

TEST(it_repeats_ax25_on_every_link_that_carries_it)
{
    repeat_ax25_on(RAW);
    repeat_ax25_on(RAW "link = \"flavor1\"; bandwidth = 125; network = \"N0NET\";");
    repeat_ax25_on(RAW "link = \"flavor2\"; bandwidth = 125; network = \"N0NET\";");
    repeat_ax25_on(RAW "link = \"arq\";");
}

static void send_past_a_neighbour(const char *radio)
{
    uint8_t frame[LTNC_AX25_MAX_FRAME];
    struct catch caught = {0};
    struct virtual_station *station = lone_digipeater(radio, "");
    virtual_subscribe(digipeater("N0FAR", radio, ""), &catching, &caught);
    virtual_send(station, frame, frame_of("N0DIGI-7>APRS,WIDE2-2:>x", frame));
    virtual_run(60);
    assert_int_equal(caught.count, 1);
    virtual_end();
}

TEST(it_does_not_repeat_what_its_own_client_has_sent)
{
    send_past_a_neighbour(LORA_APRS);
    send_past_a_neighbour(RAW);
    send_past_a_neighbour(RAW "link = \"arq\";");
}

static struct virtual_station *bridge(const char *from, const char *to)
{
    virtual_begin(1);
    return virtual_station(
        &virtual_wio_e5,
        "station = { callsign = \"N0DIGI\"; }; radios = ({ name = \"a\"; device = "
        "\"a\"; %s }, { name = \"b\"; device = \"b\"; %s }); ports = ({ type = "
        "\"digipeater\"; from = \"a\"; to = \"b\"; });",
        from, to);
}

TEST(it_repeats_from_one_radio_to_another)
{
    struct catch caught = {0};
    struct virtual_station *station = bridge(LORA_APRS, RAW);
    virtual_subscribe(virtual_node(&virtual_wio_e5, NULL, RAW), &catching, &caught);
    virtual_run(1);
    inject_line(station, "N0ANN-T1>APRS,WIDE1-1:>x");
    virtual_run(20);
    assert_caught(&caught, "N0DIGI>APZ438:}N0ANN-T1>APRS,N0DIGI*:>x");
    assert_int_equal(virtual_tally(station)->sent, 1);
    virtual_end();

    bridge("link = \"aprs438\"; role = \"igate\";", RAW);
    virtual_subscribe(virtual_node(&virtual_wio_e5, NULL, RAW), &catching, &caught);
    send_line(virtual_node(&virtual_wio_e5, NULL, "link = \"aprs438\";"),
              "N0ANN>APRS,WIDE2-1::N0BOB    :hi{7");
    virtual_run(20);
    assert_caught(&caught, "N0ANN>APZ438,N0DIGI*::N0BOB    :HI{7");
    virtual_end();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_path_gets_its_repeat_or_none),
        cmocka_unit_test(on_another_frequency_it_also_repeats_what_asks_for_no_hop),
        cmocka_unit_test(two_ports_on_one_radio_repeat_a_packet_once),
        cmocka_unit_test(a_packet_is_a_duplicate_for_half_a_minute_whatever_its_path),
        cmocka_unit_test(a_viscous_repeat_gives_way_to_another_digipeater),
        cmocka_unit_test(the_rate_limits_count_airtime),
        cmocka_unit_test(no_packet_goes_round_a_ring_of_five),
        cmocka_unit_test(it_repeats_ax25_on_every_link_that_carries_it),
        cmocka_unit_test(it_does_not_repeat_what_its_own_client_has_sent),
        cmocka_unit_test(it_repeats_from_one_radio_to_another),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
