/* What an APRS station does by itself over minutes and hours. */
#include "link/aprs.h"
#include "aprs_check.h"
#include "base/files.h"
#include "base/saver.h"
#include "link/aprs/header.h"
#include "link/aprs/mailbox.h"
#include "port/aprs_is/reporter.h"
#include "port/beacon/file.h"

#include <stdlib.h>
#include <unistd.h>

#define GATE "N0GATE-10"
#define LORA_APRS "link = \"lora-aprs\";"
#define LORA_IGATE LORA_APRS "role = \"igate\";"

static struct journal journal;
static char folder[] = "/tmp/loratnc-aprs-XXXXXX";

static struct virtual_station *start(const char *top, const char *radio, const char *ports)
{
    struct virtual_station *station = virtual_station(
        &virtual_wio_e5,
        "%s station = { callsign = \"" GATE "\"; latitude = -33.5; longitude = 5.25; };"
        "radios = ({ name = \"a\"; device = \"a\"; %s }); ports = (%s);",
        top, radio, ports);
    journal_keep(&journal, station);
    virtual_run(1);
    return station;
}

static void hear(const struct virtual_station *station, const char *line)
{
    inject_line(station, line);
    virtual_run(15);
}

static enum drop_reason offer(const struct virtual_station *station, const char *line,
                              const char *path)
{
    const struct radio *radio = virtual_radio(station);
    struct ltnc_tnc2 packet;
    assert_int_equal(ltnc_tnc2_parse((const uint8_t *)line, strlen(line), &packet), LTNC_OK);
    return radio_settings(radio)->link->aprs->offer_from_server(radio_link(radio), &packet, path,
                                                                NULL);
}

static bool reaches(const struct virtual_station *station, const char *callsign, const char *path)
{
    const struct radio *radio = virtual_radio(station);
    return radio_settings(radio)->link->aprs->reaches(radio_link(radio), span_of_text(callsign),
                                                      path);
}

static const char *last_line(void)
{
    assert_true(journal.count > 0);
    return journal.lines[journal.count - 1];
}

TEST(a_message_takes_the_path_only_to_a_station_that_needs_it)
{
    virtual_begin(1);
    struct virtual_station *gate = start("", LORA_IGATE "destination = \"aplx01\";", "");
    hear(gate, "N0ANN>APRS,WIDE1-1:>x");
    hear(gate, "N0ANN>APRS,N0DIGI*:>x");
    hear(gate, "N0BOB>APRS,N0DIGI*,WIDE2-1:>x");
    hear(gate, "N0BOB>APRS,N0DIGI,N1DIGI*:>x");
    hear(gate, "N0CAT>APRS,N0DIGI,WIDE1,N1DIGI*:>x");
    assert_int_equal(offer(gate, "N0FAR>APRS::N0BOB    :hi{1", ""), DROP_NOT_HEARD);
    assert_int_equal(offer(gate, "N0FAR>APRS::N0CAT    :hi{2", "WIDE1-1"), DROP_NOT_HEARD);
    assert_int_equal(offer(gate, "N0FAR>APRS::N0ANN    :hi{3", "WIDE1-1"), DROP_NONE);
    assert_int_equal(offer(gate, "N0FAR>APRS::N0BOB    :hi{4", "WIDE1-1"), DROP_NONE);
    virtual_run(30);
    assert_int_equal(journal.count, 2);
    assert_string_equal(journal.lines[0],
                        GATE ">APLX01:}N0FAR>APRS,TCPIP," GATE "*::N0ANN    :hi{3");
    assert_string_equal(journal.lines[1],
                        GATE ">APLX01,WIDE1-1:}N0FAR>APRS,TCPIP," GATE "*::N0BOB    :hi{4");
    virtual_end();
}

TEST(an_ack_repeats_an_id_in_braces_and_goes_back_as_far_as_needed)
{
    virtual_begin(1);
    struct virtual_station *gate = start("", LORA_APRS "acknowledge = true;", "");
    hear(gate, "N4CALL>APRS,WIDE1-1::" GATE ":hello{ABC}");
    assert_string_equal(last_line(), GATE ">APZ438::N4CALL   :ackABC}");
    hear(gate, "N4CALL>APRS,N0DIGI*::" GATE ":hello{ABC}");
    assert_int_equal(journal.count, 1);
    hear(gate, "N5CALL>APRS,N0DIGI*::" GATE ":hello{7");
    assert_string_equal(last_line(), GATE ">APZ438,WIDE1-1::N5CALL   :ack7");
    virtual_end();
}

TEST(it_answers_the_usual_queries_if_asked_to)
{
    static const char *const cases[][2] = {
        {"?aprsv", "loratnc " PACKAGE_VERSION},
        {"?APRSP ", "Position 33.5000S 5.2500E"},
        {"?APRSL", "Heard N0ANN N0BOB"},
        {"?APRSD", "Directs= N0ANN"},
        {"?APRSSR", "RSSI -60 dBm SNR 9.0 dB"},
        {"?PING?", "Heard directly"},
        {"?APRS?", "Try ?APRSV ?APRSP ?APRSL ?APRSD ?APRSSR ?APRST"},
    };
    char line[128];
    virtual_begin(1);
    hear(start("", LORA_APRS, ""), "N0ANN>APRS::" GATE ":?APRSV");
    assert_int_equal(journal.count, 0);
    struct virtual_station *gate = start("", LORA_APRS "answer_queries = true;", "");
    hear(gate, "N0BOB>APRS,N0DIGI*::N0OTHER  :?APRSV");
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        text_format(line, sizeof line, "N0ANN>APRS::" GATE ":%s", cases[i][0]);
        hear(gate, line);
        text_format(line, sizeof line, GATE ">APZ438::N0ANN    :%s", cases[i][1]);
        assert_string_equal(last_line(), line);
        assert_int_equal(journal.count, i + 1);
        virtual_run(60);
    }
    virtual_end();
}

TEST(a_numbered_query_is_acknowledged_so_that_it_is_not_asked_again)
{
    virtual_begin(1);
    struct virtual_station *gate = start("", LORA_APRS "answer_queries = true;", "");
    hear(gate, "N0ANN>APRS::" GATE ":hello{11");
    hear(gate, "N0ANN>APRS::" GATE ":?PING?{12");
    assert_int_equal(journal.count, 2);
    assert_string_equal(journal.lines[0], GATE ">APZ438::N0ANN    :ack12");
    assert_string_equal(journal.lines[1], GATE ">APZ438::N0ANN    :Heard directly");
    virtual_end();
}

/* What a station with a beacon sends in the 75 s after it hears `query`. */
static const char *general_answer(const char *radio, const char *query)
{
    virtual_begin(1);
    struct virtual_station *gate = start("", radio, "{ type = \"beacon\"; }");
    virtual_run(60);
    hear(gate, "N0BOB>APRS:>x");
    offer(gate, "N0FAR>APRS::N0BOB    :hi{1", "");
    virtual_run(15);
    journal.count = 0;
    hear(gate, query);
    virtual_run(60);
    virtual_end();
    assert_true(journal.count <= 1);
    return journal.count > 0 ? journal.lines[0] : "";
}

TEST(a_general_query_gets_the_beacons_position_or_the_igates_counts)
{
    static const char position[] = GATE ">APZ438:!/_H!!Oke8-  [";
    static const char *const cases[][2] = {
        {"N0ANN>APRS:?APRS?", position},
        {"N0ANN>APRS:?aprs? -34.02,5.25,0040", position},
        {"N0ANN>APRS:?APRS? -34.02,5.25,0030", ""},
        {"N0ANN>APRS:?APRS? -34.02,5.25", ""},
        {"N0ANN>APRS:?WX?", ""},
        {"N0ANN>APRS:}N0FAR>APRS,TCPIP,N0ANN*:?APRS?", ""},
        {"N0ANN>APRS:?IGATE?", GATE ">APZ438:<IGATE,MSG_CNT=1,LOC_CNT=2"},
        {"N0ANN>APRS,N0DIGI*:?IGATE?", GATE ">APZ438,WIDE1-1:<IGATE,MSG_CNT=1,LOC_CNT=1"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        assert_string_equal(general_answer(LORA_IGATE "answer_queries = true;", cases[i][0]),
                            cases[i][1]);
    assert_string_equal(general_answer(LORA_IGATE, "N0ANN>APRS:?APRS?"), "");
    assert_string_equal(general_answer(LORA_APRS "answer_queries = true;", "N0ANN>APRS:?IGATE?"),
                        "");
}

TEST(half_an_hour_of_general_queries_gets_three_answers_of_each_kind)
{
    virtual_begin(1);
    struct virtual_station *gate =
        start("", LORA_IGATE "answer_queries = true;", "{ type = \"beacon\"; interval = 0; }");
    for (int i = 0; i < 120; i++)
        hear(gate, i % 2 ? "N0ANN>APRS:?APRS?" : "N0ANN>APRS:?IGATE?");
    assert_int_equal(journal_count(&journal, "<IGATE"), 3);
    assert_int_equal(journal_count(&journal, ":!"), 1 + 3);
    virtual_end();
}

static bool take_for_server(void *owner, const struct ltnc_tnc2 *packet)
{
    (void)owner, (void)packet;
    return true;
}

TEST(a_reply_follows_a_writer_from_the_internet_to_the_far_side_of_a_digipeater)
{
    static const char line[] = "N0ANN>APRS,TCPIP*::" GATE ":from home{1";
    struct ltnc_tnc2 packet;
    struct ltnc_aprs_report report;
    virtual_begin(1);
    struct virtual_station *gate = start("", LORA_APRS "acknowledge = true;", "");
    struct mailbox *mailbox = lora_aprs_link.aprs->mailbox(radio_link(virtual_radio(gate)));
    mailbox_connect(mailbox, &(struct mailbox_server){.send = take_for_server});
    assert_int_equal(ltnc_tnc2_parse((const uint8_t *)line, strlen(line), &packet), LTNC_OK);
    assert_int_equal(ltnc_aprs_parse(&packet, &report), LTNC_OK);
    mailbox_receive(mailbox, &report);
    virtual_run(600);
    hear(gate, "N0ANN>APRS,N0DIGI*::" GATE ":from the hills{2");
    send_line(gate, GATE ">APRS,WIDE1-1::N0ANN    :enjoy{3");
    virtual_run(30);
    assert_string_equal(last_line(), GATE ">APRS,WIDE1-1::N0ANN    :enjoy{3");
    virtual_end();
}

static size_t answers_to_a_flood(unsigned askers)
{
    char line[64];
    virtual_begin(1);
    struct virtual_station *gate = start("", LORA_APRS "answer_queries = true;", "");
    for (unsigned i = 0; i < 40; i++) {
        text_format(line, sizeof line, "N%uANN>APRS::" GATE ":?APRSV{%u", i % askers, i);
        hear(gate, line);
    }
    virtual_end();
    assert_int_equal(journal_count(&journal, ":ack"), journal_count(&journal, ":loratnc"));
    return journal_count(&journal, ":loratnc");
}

TEST(ten_minutes_of_queries_get_few_answers)
{
    assert_int_equal(answers_to_a_flood(1), 3 + 9);
    assert_int_equal(answers_to_a_flood(40), 6 + 19);
}

TEST(an_aprs438_igate_answers_queries_and_shuts_out_whom_it_ignores)
{
    virtual_begin(1);
    struct virtual_station *gate = start(
        "", "link = \"aprs438\"; role = \"igate\"; answer_queries = true; ignore = \"N9*\";", "");
    struct virtual_station *terminal = virtual_node(&virtual_wio_e5, NULL, "link = \"aprs438\";");
    send_line(terminal, "N9BAD>APRS:>x");
    virtual_run(10);
    send_line(terminal, "N0ANN>APRS::" GATE ":?APRSL{1");
    virtual_run(20);
    assert_int_equal(journal.count, 2);
    assert_string_equal(journal.lines[0], GATE ">APZ438::N0ANN    :ack1");
    assert_string_equal(last_line(), GATE ">APZ438::N0ANN    :HEARD N0ANN{0");
    assert_int_equal(offer(gate, "N9BAD-1>APRS::N0ANN    :hi{1", ""), DROP_IGNORED);
    assert_int_equal(radio_counters(virtual_radio(gate))->drops[DROP_IGNORED], 1);
    virtual_end();
}

static const char *in_folder(const char *name)
{
    static char path[PATH_SIZE];
    text_format(path, sizeof path, "%s/%s", folder, name);
    return path;
}

static void write_file(const char *name, const char *text)
{
    saver_finish();
    assert_true(file_replace(in_folder(name), text, strlen(text), 0600));
}

static struct virtual_station *gate_with_state(void)
{
    char top[PATH_SIZE];
    text_format(top, sizeof top, "state_directory = \"%s\";", folder);
    return start(top, LORA_IGATE, "");
}

TEST(the_heard_list_outlives_a_restart_and_ages_meanwhile)
{
    virtual_begin(1);
    write_file("lora-aprs-heard-a.json", "{\"version\": 1, \"heard\": [[\"N0");
    struct virtual_station *gate = gate_with_state();
    hear(gate, "N0ANN>APRS:>x");
    virtual_run(1800);
    hear(gate, "N0BOB>APRS,N0DIGI*:>x");
    hear(gate, "N0CAT>APRS:>x");
    virtual_stop(gate);
    virtual_run(1000);
    virtual_step_wall_clock(-1e9);
    virtual_restart(gate);
    assert_true(reaches(gate, "N0ANN", "") && reaches(gate, "N0CAT", ""));
    assert_true(reaches(gate, "N0BOB", "WIDE1-1") && !reaches(gate, "N0BOB", ""));
    virtual_run(900);
    assert_true(!reaches(gate, "N0ANN", "") && reaches(gate, "N0CAT", ""));
    virtual_end();
}

/* A second station reads the file while the first still runs, as after a crash. */
TEST(a_new_station_is_on_the_disk_within_a_minute)
{
    virtual_begin(1);
    struct virtual_station *gate = gate_with_state();
    hear(gate, "N0DOG>APRS:>x");
    hear(gate, "N0EEL>APRS:>x");
    virtual_run(45);
    assert_true(reaches(gate_with_state(), "N0EEL", ""));
    virtual_end();
}

TEST(a_beacon_reads_its_file_afresh_each_time)
{
    char port[2 * PATH_SIZE];
    text_format(port, sizeof port,
                "{ type = \"beacon\"; position = false; path = \"wide1-1\"; file = \"%s\"; }",
                in_folder("beacon"));
    virtual_begin(1);
    start("", LORA_APRS "destination = \"APLX01\";", port);
    virtual_run(100);
    assert_int_equal(journal.count, 0);
    write_file("beacon",
               "\xEF\xBB\xBF# objects\r\n)AID!4903.50N/07201.75W+\r\n\r\nX>Y,TCPIP*:>two");
    virtual_run(100);
    assert_int_equal(journal.count, 2);
    assert_string_equal(journal.lines[0], GATE ">APLX01,WIDE1-1:)AID!4903.50N/07201.75W+");
    assert_string_equal(journal.lines[1], GATE ">APLX01,WIDE1-1:>two");
    write_file("beacon", ">three\n");
    virtual_run(600);
    assert_int_equal(journal.count, 3);
    assert_string_equal(last_line(), GATE ">APLX01,WIDE1-1:>three");
    write_file("beacon", ">four\nThis is no payload\n");
    virtual_run(3600);
    assert_int_equal(journal.count, 3);
    virtual_end();
}

TEST(a_wxnow_file_becomes_a_weather_report_at_the_stations_position)
{
    char port[2 * PATH_SIZE];
    text_format(port, sizeof port, "{ type = \"beacon\"; position = false; file = \"%s\"; }",
                in_folder("beacon"));
    write_file("beacon", "Jun 01 2003 08:07\r\n272/010g006t069r010p030P020h61b10150\r\n");
    virtual_begin(1);
    start("", LORA_APRS, port);
    virtual_run(100);
    assert_int_equal(journal.count, 1);
    assert_string_equal(last_line(),
                        GATE ">APZ438:!3330.00S/00515.00E_272/010g006t069r010p030P020h61b10150");
    virtual_end();
}

static struct virtual_station *identifying(const char *callsign)
{
    return virtual_station(
        &virtual_wio_e5,
        "station = { callsign = \"%s\"; }; radios = ({ name = \"a\"; device = \"a\"; link = "
        "\"arq\"; frequency = 915.0; }, { name = \"b\"; device = \"b\"; frequency = 920.0; });"
        "ports = ({ type = \"beacon\"; identify = true; });",
        callsign);
}

TEST(two_arq_stations_that_identify_fall_silent)
{
    virtual_begin(1);
    struct virtual_station *ann = identifying("N0ANN");
    const struct virtual_station *bob = identifying("N0BOB");
    virtual_send(ann, "hello", strlen("hello"));
    virtual_run(60);
    const unsigned sent = virtual_tally(bob)->sent;
    virtual_run(7200);
    assert_true(sent > 0);
    assert_int_equal(virtual_tally(bob)->sent, sent);
    virtual_end();
}

static const char *fault_of(const char *path)
{
    static struct problem problem;
    struct beacon_file file;
    assert_false(beacon_file_read(path, 0, NULL, &file, &problem));
    return problem.text;
}

TEST(a_faulty_beacon_file_gets_its_remedy)
{
    char huge[5000] = "";
    write_file("beacon", ".../...g...t050\n");
    assert_non_null(strstr(fault_of(in_folder("beacon")), "Set latitude and longitude"));
    write_file("beacon", memset(huge, '>', sizeof huge - 1));
    assert_non_null(strstr(fault_of(in_folder("beacon")), "replace it, not add to it"));
    assert_non_null(strstr(fault_of(in_folder("missing")), "cannot see /home or /tmp"));
}

/* NOLINTBEGIN(bugprone-reserved-identifier, cert-dcl37-c, cert-dcl51-cpp) */
__typeof__(session_write) __wrap_session_write;

bool __wrap_session_write(struct aprs_is_session *session, const uint8_t *line, size_t length)
{
    (void)session;
    text_format(journal.lines[journal.count++], sizeof journal.lines[0], "%.*s", (int)length,
                (const char *)line);
    return true;
}
/* NOLINTEND(bugprone-reserved-identifier, cert-dcl37-c, cert-dcl51-cpp) */

TEST(telemetry_goes_every_twenty_minutes_and_its_labels_every_two_hours)
{
    static struct aprs_is_settings settings = {.telemetry = true};
    static const struct running_station running = {.station.callsign = GATE};
    static const struct port port = {.settings.type_settings = &settings, .running = &running};
    const struct ltnc_lora rf = ltnc_lora_usual(433775000, 12, 125000);
    const struct packet packet = {.length = 48}; /* 2.3 s */
    virtual_begin(1);
    journal.count = 0;
    struct reporter *reporter = reporter_create(&port, NULL);
    reporter_catch_up(reporter);
    reporter_catch_up(reporter);
    for (int i = 0; i < 12; i++)
        reporter_count(reporter, &(struct traffic){i >= 10, &packet, .rf = &rf}, i < 9);
    virtual_run(7201);
    assert_string_equal(journal.lines[3],
                        GATE ">APZ438,TCPIP*:T#000,010,009,002,019,004,00000000\r\n");
    assert_int_equal(journal_count(&journal, ",000,000,000,000,000,"), 5);
    assert_int_equal(journal_count(&journal, "PARM."), 2);
    reporter_destroy(reporter);
    virtual_end();
}

static int make_folder(void **state)
{
    (void)state;
    return mkdtemp(folder) ? 0 : -1;
}

static int remove_folder(void **state)
{
    (void)state;
    saver_finish();
    unlink(in_folder("beacon"));
    unlink(in_folder("duty-a.json"));
    unlink(in_folder("lora-aprs-heard-a.json"));
    return rmdir(folder);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_message_takes_the_path_only_to_a_station_that_needs_it),
        cmocka_unit_test(an_ack_repeats_an_id_in_braces_and_goes_back_as_far_as_needed),
        cmocka_unit_test(it_answers_the_usual_queries_if_asked_to),
        cmocka_unit_test(a_numbered_query_is_acknowledged_so_that_it_is_not_asked_again),
        cmocka_unit_test(a_general_query_gets_the_beacons_position_or_the_igates_counts),
        cmocka_unit_test(half_an_hour_of_general_queries_gets_three_answers_of_each_kind),
        cmocka_unit_test(
            a_reply_follows_a_writer_from_the_internet_to_the_far_side_of_a_digipeater),
        cmocka_unit_test(ten_minutes_of_queries_get_few_answers),
        cmocka_unit_test(an_aprs438_igate_answers_queries_and_shuts_out_whom_it_ignores),
        cmocka_unit_test(the_heard_list_outlives_a_restart_and_ages_meanwhile),
        cmocka_unit_test(a_new_station_is_on_the_disk_within_a_minute),
        cmocka_unit_test(a_beacon_reads_its_file_afresh_each_time),
        cmocka_unit_test(a_wxnow_file_becomes_a_weather_report_at_the_stations_position),
        cmocka_unit_test(two_arq_stations_that_identify_fall_silent),
        cmocka_unit_test(a_faulty_beacon_file_gets_its_remedy),
        cmocka_unit_test(telemetry_goes_every_twenty_minutes_and_its_labels_every_two_hours),
    };
    return cmocka_run_group_tests(tests, make_folder, remove_folder);
}
