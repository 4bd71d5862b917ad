/* Reservation ALOHA between real stations. */
#include "aprs_check.h"
#include "link/aprs/slot_giver.h"
#include "reservation_crowd.h"

#define RESERVING "reservation = true;"
#define IGATE "link = \"aprs438\"; role = \"igate\"; " RESERVING
#define MAP "::SLOTS"

static struct journal journal;

static void assert_state(const struct virtual_station *station, const char *wanted)
{
    json_t *status = report_radio(virtual_radio(station));
    assert_string_equal(
        json_string_value(json_object_get(json_object_get(status, "reservation"), "state")),
        wanted);
    json_decref(status);
}

static struct crowd twenty(const struct virtual_modem *modem)
{
    return (struct crowd){*modem,           RESERVING,         RESERVING,         .trackers = 20,
                          .interval_s = 40, .settling_s = 600, .measured_s = 900, .seed = 1};
}

TEST(twenty_trackers_settle_where_slotted_aloha_loses_half)
{
    const struct virtual_modem *modems[] = {&virtual_wio_e5, &virtual_wio_e5_9600,
                                            &virtual_wio_e5_echo_first, &virtual_spi};
    struct crowd crowd = twenty(&virtual_wio_e5);
    crowd.igate_keys = "shared_downlink = false;";
    crowd.tracker_keys = "aloha_slot = 0.7;";
    assert_in_range(100 * crowd_run(&crowd).delivered, 40, 60);
    for (size_t i = 0; i < sizeof modems / sizeof *modems; i++) {
        crowd = twenty(modems[i]);
        assert_in_range(100 * crowd_run(&crowd).delivered, 95, 100);
    }
}

TEST(trackers_keep_their_slots_through_lost_maps)
{
    struct crowd crowd = twenty(&virtual_wio_e5);
    crowd.loss = 0.1;
    assert_in_range(100 * crowd_run(&crowd).delivered, 90, 100);
}

TEST(trackers_that_know_nothing_of_it_still_get_through)
{
    struct crowd crowd = twenty(&virtual_wio_e5);
    crowd.strangers = 10;
    crowd.interval_s = 120;
    crowd.measured_s = 7200;
    const struct crowd_figures with = crowd_run(&crowd);
    crowd.igate_keys = crowd.tracker_keys = "";
    const struct crowd_figures without = crowd_run(&crowd);
    assert_true(with.strangers_delivered > 0.8 * without.strangers_delivered);
    assert_true(with.delivered > without.delivered);
}

static struct virtual_station *start_tracker(void)
{
    return virtual_node(&virtual_wio_e5, "N0ANN",
                        "link = \"aprs438\"; role = \"tracker\"; " RESERVING);
}

static void win_slot(struct virtual_station *tracker)
{
    virtual_run(1);
    assert_state(tracker, "unslotted");
    send_line(tracker, "one");
    virtual_run(10);
    assert_state(tracker, "contending");
    send_line(tracker, "two");
    virtual_run(65);
    assert_state(tracker, "holding");
}

TEST(a_slot_lapses_and_an_empty_uplink_gets_no_maps)
{
    virtual_begin(1);
    struct virtual_station *igate = virtual_node(&virtual_wio_e5, "N0GATE", IGATE);
    struct virtual_station *tracker = start_tracker();
    journal_keep(&journal, igate);
    virtual_run(600);
    assert_int_equal(journal.count, 0);
    win_slot(tracker);
    assert_state(igate, "running");
    virtual_run(3600);
    assert_in_range(journal_count(&journal, MAP), 11, 13);
    assert_state(igate, "idle");
    assert_state(tracker, "unslotted");
    virtual_end();
}

TEST(a_device_that_hears_no_igate_sends_at_once)
{
    virtual_begin(1);
    struct virtual_station *igate = virtual_node(&virtual_wio_e5, "N0GATE", IGATE);
    struct virtual_station *tracker = start_tracker();
    win_slot(tracker);
    virtual_stop(igate);
    virtual_run(90);
    journal_keep(&journal, tracker);
    send_line(tracker, "three");
    virtual_run(1);
    assert_int_equal(journal.count, 1);
    virtual_end();
}

TEST(an_igate_of_two_radios_gives_slots)
{
    virtual_begin(1);
    virtual_station(
        &virtual_wio_e5,
        "station = { callsign = \"N0GATE\"; }; radios = ("
        "{ device = \"a\"; direction = \"downlink\"; " IGATE " },"
        "{ device = \"b\"; direction = \"uplink\"; link = \"aprs438\"; role = \"igate\"; });"
        "ports = ();");
    win_slot(start_tracker());
    virtual_end();
}

static void count_frame(void *owner, struct radio *radio, const uint8_t *frame, size_t length,
                        const struct signal_report *signal)
{
    (void)radio, (void)signal;
    assert_null(memmem(frame, length, "SLOTS", strlen("SLOTS")));
    *(unsigned *)owner += memmem(frame, length, "N0ANN    :ack7", strlen("N0ANN    :ack7")) != NULL;
}

TEST(a_long_message_crosses_from_a_reserving_terminal_to_a_plain_one)
{
    static const struct radio_handlers handlers = {.frame = count_frame};
    unsigned acks = 0;
    virtual_begin(1);
    virtual_node(&virtual_wio_e5, "N0GATE", IGATE);
    struct virtual_station *ann =
        virtual_node(&virtual_wio_e5, "N0ANN", "link = \"aprs438\"; " RESERVING);
    struct virtual_station *bob =
        virtual_node(&virtual_wio_e5, "N0BOB", "link = \"aprs438\"; acknowledge = true;");
    virtual_subscribe(ann, &handlers, &acks);
    send_line(bob, "QRV");
    virtual_run(10);
    assert_state(ann, "contending");
    /* As a client does, it tries again until the ack comes. */
    for (unsigned tries = 0; tries < 3 && acks == 0; tries++) {
        send_line(ann,
                  "N0ANN>APRS::N0BOB    :the road to the summit is closed so we meet at the hut{7");
        virtual_run(45);
    }
    assert_int_equal(acks, 1);
    virtual_end();
}

static void hear_in(struct slot_giver *giver, uint8_t station, unsigned slot)
{
    const struct ltnc_ax25_address sender = {{'N', (char)('A' + station)}, .ssid = 0};
    slot_giver_hear(giver, &sender, slots_start_s(&giver->grid, slot), 0.659);
}

TEST(a_busy_map_has_room_for_a_long_packet_and_a_held_slot_is_not_given_twice)
{
    const struct ltnc_lora rf = ltnc_aprs438_rf();
    struct slot_giver giver;
    struct slot_map map = {0};
    slot_giver_init(&giver, slots_grid(&rf));
    slot_giver_draw_map(&giver, 0, &map);
    slot_giver_map_sent(&giver, &map, 0);
    for (uint8_t slot = 0; slot < 24; slot++) {
        if (slot % 6 != 0)
            hear_in(&giver, slot, slot);
    }
    hear_in(&giver, 1, 2);
    slot_giver_draw_map(&giver, 30, &map);
    assert_int_equal(slot_giver_held(&giver, 30), 20);
    assert_string_equal(map.marks + 24, "..");
}

/* The values in docs/aprs438.md, from which others write firmware. */
TEST(the_grid_and_the_marks_are_as_documented)
{
    const struct ltnc_lora rf = ltnc_aprs438_rf();
    const struct slot_grid grid = slots_grid(&rf);
    assert_int_equal(grid.slot_s * 1e6 + 0.5, 828376);
    assert_int_equal(grid.cycle_s * 1e3, 29993);
    assert_int_equal(slots_mark(&(struct ltnc_ax25_address){"N0CALL", .ssid = 9}, 5), '5');
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(twenty_trackers_settle_where_slotted_aloha_loses_half),
        cmocka_unit_test(trackers_keep_their_slots_through_lost_maps),
        cmocka_unit_test(trackers_that_know_nothing_of_it_still_get_through),
        cmocka_unit_test(a_slot_lapses_and_an_empty_uplink_gets_no_maps),
        cmocka_unit_test(a_device_that_hears_no_igate_sends_at_once),
        cmocka_unit_test(an_igate_of_two_radios_gives_slots),
        cmocka_unit_test(a_long_message_crosses_from_a_reserving_terminal_to_a_plain_one),
        cmocka_unit_test(a_busy_map_has_room_for_a_long_packet_and_a_held_slot_is_not_given_twice),
        cmocka_unit_test(the_grid_and_the_marks_are_as_documented),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
