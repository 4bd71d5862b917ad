/* Every frame is settled exactly once, whatever happens to its radio. */
#include "../codec/check.h"

#include "base/text.h"
#include "virtual.h"

#define MESH_STATION                                                                               \
    "station = { callsign = \"N0CALL-%d\"; latitude = %d; longitude = 0; };"                       \
    "radios = ({ device = \"/dev/null\"; link = \"loramador\"; profile = \"current\"; %s });"

enum {
    FRAMES = 600,
};

static struct {
    unsigned endings;
    enum drop_reason outcome;
} frames[FRAMES];
static unsigned wanted_on_air;

static void note_ending(void *owner, uint32_t tag, enum drop_reason outcome)
{
    (void)owner;
    frames[tag].endings++;
    frames[tag].outcome = outcome;
}

static void send_one(struct radio *radio, uint32_t tag, uint64_t *seed)
{
    static const uint8_t bytes[600];
    const struct receipt receipt = {note_ending, frames, tag};
    const struct frame frame = {bytes, random_below(seed, 300) << random_below(seed, 2),
                                .priority = (enum priority)((int)random_below(seed, 3) - 1),
                                .lifetime_s = random_below(seed, 2) * 3};
    const enum drop_reason refusal = (random_below(seed, 2) ? radio_send : radio_send_later)(
        radio, "test", &frame, &receipt, NULL);
    if (refusal != DROP_NONE)
        note_ending(NULL, tag, refusal);
}

static void upset(struct virtual_station *station, uint32_t tag, uint64_t *seed)
{
    const uint32_t other = random_below(seed, tag + 1);
    const uint32_t chance = random_below(seed, 100);
    if (chance < 4)
        virtual_plug(station, chance > 0);
    else if (chance < 30 && radio_cancel(virtual_radio(station), frames, other, DROP_WITHDRAWN))
        note_ending(NULL, other, DROP_WITHDRAWN);
    virtual_run(random_below(seed, 100) / 1000.0);
}

static void check_accounts(const char *link, uint64_t seed)
{
    uint64_t outcomes[DROP_REASON_COUNT] = {0};
    memset(frames, 0, sizeof frames);
    virtual_begin((uint32_t)seed);
    struct virtual_station *station =
        virtual_node(&virtual_wio_e5, "N0CALL-1",
                     "link = \"%s\"; frequency = 915.0; bandwidth = 500; max_frame_age = 2;", link);
    for (uint32_t tag = 0; tag < FRAMES; tag++) {
        send_one(virtual_radio(station), tag, &seed);
        upset(station, tag, &seed);
    }
    virtual_run(3600);

    for (size_t i = 0; i < FRAMES; i++) {
        assert_int_equal(frames[i].endings, 1);
        outcomes[frames[i].outcome]++;
    }
    assert_true(outcomes[DROP_NONE] > 0 && outcomes[DROP_EXPIRED] > 0);
    for (size_t reason = DROP_NONE + 1; reason < DROP_REASON_COUNT; reason++)
        assert_int_equal(radio_counters(virtual_radio(station))->drops[reason], outcomes[reason]);
    virtual_end();
}

TEST(each_frame_ends_once_and_the_counters_agree_with_the_receipts)
{
    for (uint64_t seed = 1; seed <= 5; seed++) {
        check_accounts("raw", seed);
        check_accounts("rnode", seed);
    }
}

static unsigned sent_of_flow[3];

static void count_by_flow(void *owner, const struct virtual_packet *sent)
{
    (void)owner;
    sent_of_flow[sent->packet.bytes[0]]++;
}

static void queue_many(struct radio *radio, uint8_t flow, size_t length, unsigned count)
{
    const uint8_t bytes[LTNC_LORA_MAX_PAYLOAD] = {flow};
    const struct frame frame = {bytes, length, .flow = flow};
    while (count-- > 0)
        assert_int_equal(radio_send_later(radio, "test", &frame, NULL, NULL), DROP_NONE);
}

TEST(flows_get_equal_airtime_and_a_newcomer_goes_next_even_behind_a_full_queue)
{
    static const struct virtual_watcher watcher = {.started = count_by_flow};
    virtual_begin(1);
    virtual_watch(&watcher, NULL);
    struct radio *radio =
        virtual_radio(virtual_node(&virtual_wio_e5, "N0CALL-1", "frequency = 915.0;"));
    queue_many(radio, 0, 250, 276);
    queue_many(radio, 1, 20, 300);
    while (sent_of_flow[0] < 20)
        virtual_run(0.01);
    const struct ltnc_lora *rf = radio_rf(radio);
    const double ratio = (double)ltnc_airtime_us(rf, 250) / (double)ltnc_airtime_us(rf, 20);
    assert_float_equal(sent_of_flow[1], 19 * ratio, ratio);

    queue_many(radio, 1, 20, 20 + sent_of_flow[1] - 1);
    queue_many(radio, 2, 100, 1);
    const unsigned before = sent_of_flow[0] + sent_of_flow[1];
    while (sent_of_flow[2] == 0)
        virtual_run(0.01);
    assert_in_range(sent_of_flow[0] + sent_of_flow[1] - before, 0, 1);
    virtual_end();
}

static void count_wanted(void *owner, const struct virtual_packet *sent)
{
    (void)owner;
    wanted_on_air += memmem(sent->packet.bytes, sent->packet.length, "wanted", 6) != NULL;
}

static struct virtual_station *begin_mesh(const char *keys)
{
    static const struct virtual_watcher watcher = {.started = count_wanted};
    virtual_begin(1);
    virtual_watch(&watcher, NULL);
    wanted_on_air = 0;
    struct virtual_station *station = virtual_station(&virtual_wio_e5, MESH_STATION, 1, 10, keys);
    virtual_run(1);
    return station;
}

static enum drop_reason say(struct virtual_station *station, const char *to, const char *text)
{
    const struct frame frame = {(const uint8_t *)text, strlen(text), FRAME_TEXT, .to = to};
    return radio_send(virtual_radio(station), "test", &frame, NULL, NULL);
}

TEST(a_mesh_message_that_was_refused_is_never_sent)
{
    struct virtual_station *station = begin_mesh("beacon_interval = 0;");
    while (say(station, "QC", "filler") == DROP_NONE)
        continue;
    assert_int_equal(say(station, "N0CALL-2:C", "wanted"), DROP_QUEUE_FULL);
    virtual_run(3600);
    assert_int_equal(wanted_on_air, 0);
    virtual_end();
}

TEST(no_retry_is_queued_while_the_first_try_waits)
{
    struct virtual_station *station = begin_mesh("beacon_interval = 0; max_frame_age = 3600;");
    virtual_plug(station, false);
    assert_int_equal(say(station, "N0CALL-2:C", "wanted"), DROP_NONE);
    virtual_run(900);
    assert_int_equal(radio_load(virtual_radio(station)).queued_frames, 1);
    virtual_plug(station, true);
    virtual_run(3600);
    assert_int_equal(wanted_on_air, 8);
    virtual_end();
}

static size_t neighbour_count(struct virtual_station *station)
{
    struct radio *radio = virtual_radio(station);
    json_t *status = json_object();
    radio_settings(radio)->link->status(radio_link(radio), status);
    const size_t count = json_array_size(json_object_get(status, "neighbours"));
    json_decref(status);
    return count;
}

TEST(a_new_latitude_leaves_the_mesh_its_neighbours_and_messages)
{
    struct virtual_station *station = begin_mesh("");
    struct virtual_station *other = virtual_station(&virtual_wio_e5, MESH_STATION, 2, 10, "");
    virtual_run(1200);
    assert_int_equal(neighbour_count(station), 1);
    virtual_stop(other);
    say(station, "N0CALL-2:C", "wanted");
    virtual_run(1);

    virtual_reload(station, MESH_STATION, 1, 11, "");
    assert_int_equal(neighbour_count(station), 1);
    virtual_run(1200);
    assert_int_equal(wanted_on_air, 8);
    virtual_end();
}

TEST(what_a_client_has_tuned_lasts_until_a_reload_changes_that_radio)
{
    struct virtual_station *station = begin_mesh("");
    struct radio *radio = virtual_radio(station);
    struct ltnc_lora rf = *radio_rf(radio);
    const uint32_t configured_hz = rf.frequency_hz;
    struct problem problem;
    rf.frequency_hz += 200000;
    assert_true(radio_retune(radio, &rf, NULL, NULL, &problem));
    virtual_run(1);

    virtual_reload(station, MESH_STATION, 1, 11, "");
    assert_int_equal(radio_rf(radio)->frequency_hz, rf.frequency_hz);
    virtual_reload(station, MESH_STATION, 1, 11, "power = 10;");
    assert_int_equal(radio_rf(radio)->frequency_hz, configured_hz);
    virtual_end();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_frame_ends_once_and_the_counters_agree_with_the_receipts),
        cmocka_unit_test(flows_get_equal_airtime_and_a_newcomer_goes_next_even_behind_a_full_queue),
        cmocka_unit_test(a_mesh_message_that_was_refused_is_never_sent),
        cmocka_unit_test(no_retry_is_queued_while_the_first_try_waits),
        cmocka_unit_test(a_new_latitude_leaves_the_mesh_its_neighbours_and_messages),
        cmocka_unit_test(what_a_client_has_tuned_lasts_until_a_reload_changes_that_radio),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
