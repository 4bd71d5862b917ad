/* Messages on every link that has them: states, repeats, absence, and the store's bounds. */
#include "virtual.h"

#include "base/database.h"
#include "base/text.h"
#include "link/peers.h"
#include "messages/archive.h"
#include "messages/messages.h"

#include <ftw.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#define ARQ "link = \"arq\"; frequency = 915.0;"
#define LORA_APRS "link = \"lora-aprs\"; acknowledge = true;"
#define APRS438 "link = \"aprs438\"; role = \"simplex\"; acknowledge = true;"
#define MESH "link = \"loramador\"; profile = \"current\"; beacon_interval = 0;"
#define HOUR_S 3600.0

static const char *const links[] = {ARQ, LORA_APRS, APRS438, MESH, NULL};
static char folder[PATH_SIZE];
static json_t *reply;
static struct virtual_station *a, *b;

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

static int tear_down(void **state)
{
    (void)state;
    virtual_end();
    json_decref(reply);
    reply = NULL;
    if (*folder)
        nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    *folder = '\0';
    return 0;
}

static struct virtual_station *start_on_disk(const char *callsign, const char *keys,
                                             const char *directory)
{
    return virtual_station(&virtual_wio_e5,
                           "station = { callsign = \"%s\"; }; state_directory = \"%s\";"
                           "radios = ( { name = \"uhf\"; device = \"/virtual\"; %s } );",
                           callsign, directory, keys);
}

static void begin(uint32_t seed, const char *keys)
{
    tear_down(NULL);
    virtual_begin(seed);
    a = virtual_node(&virtual_wio_e5, "N0CALL-1", "%s", keys);
    b = virtual_node(&virtual_wio_e5, "N0CALL-2", "%s", keys);
    virtual_run(1);
}

/* The two share one state directory, as two daemons of one user do by default. */
static void begin_on_disk(const char *keys)
{
    tear_down(NULL);
    virtual_begin(1);
    text_copy(folder, sizeof folder, "/tmp/loratnc-messages-XXXXXX");
    assert_non_null(mkdtemp(folder));
    a = start_on_disk("N0CALL-1", keys, folder);
    b = start_on_disk("N0CALL-2", keys, folder);
    virtual_run(1);
}

static void keep_reply(void *owner, json_t *answer)
{
    (void)owner;
    reply = json_incref(answer);
}

static json_t *ask(struct virtual_station *station, const char *verb, json_t *members)
{
    json_decref(reply);
    reply = messages_request(virtual_running(station)->messages, verb, members,
                             &(struct message_asker){.answered = keep_reply});
    json_decref(members);
    workers_finish();
    return reply;
}

static const char *text_at(const json_t *object, const char *name)
{
    const char *text = json_string_value(json_object_get(object, name));
    return text ? text : "";
}

static json_int_t send_to(struct virtual_station *station, const char *to, const char *text)
{
    ask(station, "message", json_pack("{s:s, s:s}", "to", to, "text", text));
    assert_string_equal(text_at(reply, "error"), "");
    return json_integer_value(json_object_get(json_object_get(reply, "message"), "id"));
}

static const char *state_of(struct virtual_station *station, json_int_t id)
{
    ask(station, "messages", json_pack("{s:I, s:i}", "after", id - 1, "limit", 1));
    return text_at(json_array_get(json_object_get(reply, "messages"), 0), "state");
}

/* The unread texts, each followed by a |. */
static const char *inbox(struct virtual_station *station)
{
    static char texts[2 * MESSAGE_MAX_TEXT];
    const json_t *list =
        json_object_get(ask(station, "messages", json_pack("{s:b}", "unread", true)), "messages");
    *texts = '\0';
    for (size_t i = 0; i < json_array_size(list); i++)
        text_append(texts, sizeof texts, "%s|", text_at(json_array_get(list, i), "text"));
    return texts;
}

static json_int_t count_of(struct virtual_station *station, const char *name)
{
    json_t *status = messages_status(virtual_running(station)->messages);
    const json_int_t count = json_integer_value(json_object_get(status, name));
    json_decref(status);
    return count;
}

/* Something that is for nobody in particular. */
static void speak_up(struct virtual_station *station)
{
    const struct frame frame = {(const uint8_t *)"HERE", 4, .protocol = FRAME_TEXT};
    assert_int_equal(radio_send(virtual_radio(station), "test", &frame, NULL, NULL), DROP_NONE);
}

static void both_ends_talk_through_loss_and_each_message_is_kept_once(void **state)
{
    (void)state;
    for (const char *const *keys = links; *keys; keys++) {
        for (uint32_t seed = 1; seed <= 3; seed++) {
            begin(seed, *keys);
            virtual_set_loss(0.2, 0.1);
            for (int i = 0; i < 3; i++) {
                send_to(a, "n0call-2", "OK");
                send_to(b, "N0CALL-1", "73");
            }
            virtual_run(2 * HOUR_S);
            assert_string_equal(inbox(b), "OK|OK|OK|");
            assert_string_equal(inbox(a), "73|73|73|");
            assert_int_equal(count_of(a, "confirmed") + count_of(b, "confirmed"), 6);
        }
    }
}

static void messages_wait_across_a_restart_and_go_when_their_station_is_heard(void **state)
{
    (void)state;
    for (const char *const *keys = links; *keys; keys++) {
        begin_on_disk(*keys);
        virtual_stop(b);
        const json_int_t first = send_to(a, "N0CALL-2", "ONE");
        send_to(a, "N0CALL-2", "TWO");
        virtual_run(HOUR_S);
        virtual_restart(a);
        virtual_step_wall_clock(1e8);
        virtual_run(5 * HOUR_S);
        assert_string_equal(state_of(a, first), "waiting");
        assert_in_range(virtual_tally(a)->airtime_s, 0, 90);

        virtual_restart(b);
        speak_up(b);
        virtual_run(60);
        assert_string_equal(inbox(b), "ONE|TWO|");
        assert_string_equal(inbox(a), "");
        virtual_restart(a);
        assert_string_equal(state_of(a, first), "confirmed");
        assert_int_equal(count_of(a, "waiting"), 0);
    }
}

static void a_silent_arq_station_is_called_again(void **state)
{
    (void)state;
    begin(1, ARQ);
    virtual_stop(b);
    send_to(a, "N0CALL-2", "anyone?");
    virtual_run(300);
    virtual_restart(b);
    virtual_run(900);
    assert_string_equal(inbox(b), "anyone?|");
}

static void a_message_fails_after_a_day_and_can_be_tried_again(void **state)
{
    (void)state;
    for (const char *const *keys = links; *keys; keys++) {
        begin(1, *keys);
        virtual_stop(b);
        const json_int_t id = send_to(a, "N0CALL-2", "LATE");
        virtual_run(24 * HOUR_S - 5);
        assert_string_equal(state_of(a, id), "waiting");
        virtual_restart(b);
        virtual_path(a, b)->is_heard = false;
        virtual_run(HOUR_S);
        assert_string_equal(state_of(a, id), "failed");
        virtual_path(a, b)->is_heard = true;
        ask(a, "retry", json_pack("{s:I}", "id", id));
        virtual_run(60);
        assert_string_equal(state_of(a, id), "confirmed");
    }
}

static void a_cancelled_message_stays_off_the_air(void **state)
{
    (void)state;
    for (const char *const *keys = links; *keys; keys++) {
        begin(1, *keys);
        virtual_stop(b);
        const json_int_t id = send_to(a, "N0CALL-2", "OOPS");
        virtual_run(5);
        ask(a, "cancel", json_pack("{s:I}", "id", id));
        virtual_restart(b);
        speak_up(b);
        virtual_run(HOUR_S);
        assert_string_equal(state_of(a, id), "failed");
        assert_string_equal(inbox(b), "");
    }
}

/* Its confirmations are lost, and it restarts in between. It is heard all the while. */
static bool is_confirmation(void *owner, const struct virtual_packet *packet,
                            const struct virtual_station *to)
{
    (void)owner;
    return to == a && !memmem(packet->packet.bytes, packet->packet.length, "HERE", 4);
}

static void a_station_that_is_heard_and_never_confirms_costs_little_and_keeps_one(void **state)
{
    (void)state;
    const char *const text_links[] = {LORA_APRS, MESH, NULL};
    for (const char *const *keys = text_links; *keys; keys++) {
        begin_on_disk(*keys);
        virtual_watch(&(struct virtual_watcher){.loses = is_confirmation}, NULL);
        send_to(a, "N0CALL-2", "one");
        send_to(a, "N0CALL-2", "two");
        for (int i = 0; i < 40; i++) {
            if (i == 20)
                virtual_restart(b);
            speak_up(b);
            virtual_run(HOUR_S / 2);
        }
        assert_string_equal(inbox(b), "one|two|");
        assert_in_range(virtual_tally(a)->sent, 10, 120);
        virtual_watch(NULL, NULL);
    }
}

static bool says_yes(void *owner)
{
    (void)owner;
    return true;
}

static void what_cannot_be_stored_is_confirmed_only_if_a_client_has_it(void **state)
{
    (void)state;
    static const struct radio_handlers client = {.has_client = says_yes};
    for (const char *const *keys = links; *keys; keys++) {
        begin(1, *keys);
        virtual_stop(b);
        b = start_on_disk("N0CALL-2", *keys, "/dev/null/nowhere");
        const json_int_t id = send_to(a, "N0CALL-2", "HELLO");
        virtual_run(HOUR_S);
        assert_string_equal(state_of(a, id), "waiting");
        assert_true(count_of(b, "not_kept") > 0);

        virtual_subscribe(b, &client, &b);
        ask(a, "retry", json_pack("{s:I}", "id", id));
        virtual_run(HOUR_S);
        /* An arq message is no frame for KISS clients. */
        assert_string_equal(state_of(a, id), keys == links ? "waiting" : "confirmed");
    }
}

static void a_long_arq_message_arrives_whole_and_an_older_station_gets_its_text(void **state)
{
    (void)state;
    char text[MESSAGE_MAX_TEXT + 2] = "";
    begin(1, ARQ);
    while (strlen(text) < MESSAGE_MAX_TEXT)
        text_append(text, sizeof text, "é\n%c", 'a' + (int)(random_fraction() * 26));
    send_to(a, "N0CALL-2", text);
    virtual_run(60);
    text_append(text, sizeof text, "|");
    assert_string_equal(inbox(b), text);
    ask(a, "message", json_pack("{s:s, s:s}", "to", "N0CALL-2", "text", text));
    assert_string_equal(text_at(reply, "reason"), "too_long");

    /* Which is also what such a station's `send --to` gives us. */
    begin(1, ARQ);
    arq_link.peers->offer(radio_link(virtual_radio(b)), SERVICE_MESSAGES, false);
    const json_int_t id = send_to(a, "N0CALL-2", "plain");
    virtual_run(60);
    assert_string_equal(state_of(a, id), "confirmed");
    assert_string_equal(inbox(b), "plain|");
}

static const char *checked(const char *keys, const char *text)
{
    begin(1, keys);
    ask(a, "message", json_pack("{s:s, s:s, s:b}", "to", "N0CALL-2", "text", text, "check", true));
    const json_t *remark = json_array_get(json_object_get(reply, "remarks"), 0);
    virtual_run(10);
    assert_int_equal(virtual_tally(a)->sent, 0);
    return remark ? strstr(json_string_value(remark), "goes as: ") : text_at(reply, "error");
}

static void it_says_beforehand_what_would_be_changed_or_cut(void **state)
{
    (void)state;
    assert_string_equal(checked(LORA_APRS, "Grüße"), "");
    assert_string_equal(checked(LORA_APRS, "a|b\n{c}"), "goes as: a/b (c)");
    assert_string_equal(checked(LORA_APRS, "UNIT.5"), "goes as: UNIT 5");
    assert_string_equal(checked(APRS438, "Grüße, Bob!"), "goes as: GRUSE. BOB.");
    assert_string_equal(checked(MESH, "one\ntwo"), "goes as: one two");
    assert_non_null(strstr(checked(APRS438, "日本"), "nothing to send"));
    assert_non_null(strstr(
        checked(LORA_APRS, "The road to the summit is closed, so we will meet at the lower hutß!"),
        "\"ß!\" would be cut off"));
}

static char last_packet[LTNC_LORA_MAX_PAYLOAD + 1];

static void note_last_packet(void *owner, const struct virtual_packet *sent)
{
    (void)owner;
    text_format(last_packet, sizeof last_packet, "%.*s", (int)sent->packet.length,
                (const char *)sent->packet.bytes);
}

static void inject_aprs(const char *line)
{
    char packet[256];
    text_format(packet, sizeof packet, "<\xff\x01%s", line);
    virtual_inject(a, packet, strlen(packet));
    virtual_run(10);
}

static void aprs_stations_reject_and_confirm_in_their_own_ways(void **state)
{
    (void)state;
    static const char *const answers[][2] = {{"rej", "failed"}, {"yes{AB}", "confirmed"}};
    for (size_t i = 0; i < 2; i++) {
        begin(1, LORA_APRS);
        virtual_stop(b);
        const json_int_t id = send_to(a, "N9CALL", "hello");
        virtual_watch(&(struct virtual_watcher){.started = note_last_packet}, NULL);
        virtual_run(10);
        assert_string_equal(state_of(a, id), "sent");
        char line[128], answer[32];
        text_format(answer, sizeof answer, "%s%s", answers[i][0], strchr(last_packet, '{') + 1);
        text_format(line, sizeof line, "N8CALL>APRS::N0CALL-1 :%s", answer);
        inject_aprs(line);
        assert_string_equal(state_of(a, id), "sent");
        text_format(line, sizeof line, "N0GATE>APRS:}N9CALL>APRS,TCPIP*::N0CALL-1 :%s", answer);
        inject_aprs(line);
        assert_string_equal(state_of(a, id), answers[i][1]);
        virtual_watch(NULL, NULL);
    }
}

/* ---- The store's bounds ---- */

static enum archive_outcome add(const struct archive *archive, const char *peer,
                                enum message_state state)
{
    struct text_message message = {.state = state};
    text_copy(message.peer, sizeof message.peer, peer);
    return archive_add(archive, &message, 0, 0);
}

static int64_t stored_from(struct sql *sql, const char *peer)
{
    return sql_number(sql, "SELECT count(*) FROM messages WHERE peer = ?", "t", peer);
}

static void a_flood_pushes_out_nothing_of_others_and_nothing_unread(void **state)
{
    (void)state;
    struct sql sql = {0};
    const struct archive archive = {&sql, &(struct archive_owner){.callsign = "N0CALL"}};
    sql_open(&sql, ":memory:", false);
    sql_script(&sql, archive_schema);
    add(&archive, "FRIEND", MESSAGE_READ);
    sql_script(
        &sql,
        "WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1000) INSERT "
        "INTO messages (station, peer, state, attended) SELECT 'N0CALL', 'FLOOD', 4, 0 FROM n");
    assert_int_equal(add(&archive, "FLOOD", MESSAGE_UNREAD), ARCHIVE_FULL);
    archive_mark_read(&archive, &(struct message_filter){0});
    assert_int_equal(add(&archive, "FLOOD", MESSAGE_UNREAD), ARCHIVE_ADDED);
    assert_int_equal(stored_from(&sql, "FLOOD"), ARCHIVE_MAX_OF_PEER);

    sql_script(
        &sql,
        "WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 8999) INSERT "
        "INTO messages (station, peer, state, attended) SELECT 'N0CALL', i % 99, 5, 0 FROM n");
    assert_int_equal(add(&archive, "NEWCOMER", MESSAGE_UNREAD), ARCHIVE_ADDED);
    assert_int_equal(stored_from(&sql, "FLOOD"), ARCHIVE_MAX_OF_PEER - 1);
    assert_int_equal(stored_from(&sql, "FRIEND"), 1);
    assert_int_equal(sql_number(&sql, "SELECT count(*) FROM messages", ""), ARCHIVE_MAX_MESSAGES);
    assert_int_equal(sql.fault, SQL_FINE);
    sql_close(&sql);
}

static void an_age_rests_on_the_date_only_if_there_was_one(void **state)
{
    (void)state;
    const struct moment now = {"b", 60, 2e9};
    assert_float_equal(moment_age(&(struct moment){"b", 10, 50}, &now).likely_s, 50, 0);
    assert_float_equal(moment_age(&(struct moment){"a", 10, 50}, &now).likely_s, 60, 0);
    assert_float_equal(moment_age(&(struct moment){"a", 10, 2e9 - 500}, &now).likely_s, 500, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(both_ends_talk_through_loss_and_each_message_is_kept_once),
        cmocka_unit_test(messages_wait_across_a_restart_and_go_when_their_station_is_heard),
        cmocka_unit_test(a_silent_arq_station_is_called_again),
        cmocka_unit_test(a_message_fails_after_a_day_and_can_be_tried_again),
        cmocka_unit_test(a_cancelled_message_stays_off_the_air),
        cmocka_unit_test(a_station_that_is_heard_and_never_confirms_costs_little_and_keeps_one),
        cmocka_unit_test(what_cannot_be_stored_is_confirmed_only_if_a_client_has_it),
        cmocka_unit_test(a_long_arq_message_arrives_whole_and_an_older_station_gets_its_text),
        cmocka_unit_test(it_says_beforehand_what_would_be_changed_or_cut),
        cmocka_unit_test(aprs_stations_reject_and_confirm_in_their_own_ways),
        cmocka_unit_test(a_flood_pushes_out_nothing_of_others_and_nothing_unread),
        cmocka_unit_test(an_age_rests_on_the_date_only_if_there_was_one),
    };
    return cmocka_run_group_tests(tests, NULL, tear_down);
}
