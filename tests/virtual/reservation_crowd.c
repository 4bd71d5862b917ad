#include "reservation_crowd.h"

#include "base/text.h"

#include <assert.h>
#include <loratnc/aprs438.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    DRAIN_S = 180,
    MAX_POSITIONS = 600,
};

struct tracker {
    struct virtual_station *station;
    struct timer timer;
    unsigned count;
    double given_at_s[MAX_POSITIONS];
};

struct tally {
    unsigned given;
    unsigned delivered;
    unsigned repeated;
    double delay_s;
};

static const struct crowd *crowd;
static struct tracker trackers[CROWD_MAX_TRACKERS];
static struct tally tallies[2]; /* of the others, and of the strangers */
static double counts_from_s;

static struct tally *tally_of(const struct tracker *tracker, double given_at_s)
{
    static struct tally uncounted;
    const bool counts =
        given_at_s >= counts_from_s && given_at_s < counts_from_s + crowd->measured_s;
    return counts ? &tallies[tracker - trackers < (ptrdiff_t)crowd->strangers] : &uncounted;
}

/* The latitude's minutes number the position. */
static void report(void *owner)
{
    struct tracker *tracker = owner;
    char line[80];
    assert(tracker->count < MAX_POSITIONS);
    text_format(line, sizeof line, "T%d>APRS:!50%02u.%u0N/00500.00E>090/030",
                (int)(tracker - trackers), tracker->count / 10, tracker->count % 10);
    tracker->given_at_s[tracker->count++] = clock_now_s();
    tally_of(tracker, clock_now_s())->given++;
    radio_send(virtual_radio(tracker->station), "crowd",
               &(struct frame){(const uint8_t *)line, strlen(line), .protocol = FRAME_TEXT}, NULL,
               NULL);
    timer_start(&tracker->timer, crowd->interval_s * (0.9 + 0.2 * random_fraction()));
}

static void on_traffic(void *owner, struct radio *radio, const struct traffic *traffic)
{
    (void)owner, (void)radio;
    const struct packet_summary *summary = &traffic->summary;
    if (!summary->has_position)
        return;
    const struct tracker *tracker = &trackers[strtol(summary->from + 1, NULL, 10)];
    const double given_at_s = tracker->given_at_s[lround((summary->latitude_deg - 50) * 600)];
    struct tally *tally = tally_of(tracker, given_at_s);
    if (traffic->sent) {
        tally->repeated++;
    } else {
        tally->delivered++;
        tally->delay_s += clock_now_s() - given_at_s;
    }
}

static void add_tracker(unsigned index, const struct virtual_station *igate)
{
    struct tracker *tracker = &trackers[index];
    tracker->count = 0;
    tracker->station =
        virtual_node(&crowd->modem, NULL, "link = \"aprs438\"; role = \"tracker\"; %s",
                     index < crowd->strangers ? "" : crowd->tracker_keys);
    virtual_path(igate, tracker->station)->loss = crowd->loss;
    for (unsigned other = 0; other < index; other++)
        virtual_hide(tracker->station, trackers[other].station);
    timer_init(&tracker->timer, report, tracker);
    timer_start(&tracker->timer, 1 + crowd->interval_s * random_fraction());
}

static double share(double part, unsigned whole)
{
    return whole > 0 ? part / whole : 0;
}

struct crowd_figures crowd_run(const struct crowd *wanted)
{
    static const struct radio_handlers handlers = {.traffic = on_traffic};
    assert(wanted->trackers <= CROWD_MAX_TRACKERS);
    crowd = wanted;
    memset(tallies, 0, sizeof tallies);
    virtual_begin(crowd->seed);
    counts_from_s = clock_now_s() + crowd->settling_s;
    struct virtual_station *igate = virtual_node(
        &crowd->modem, "N0GATE-10", "link = \"aprs438\"; role = \"igate\"; %s", crowd->igate_keys);
    virtual_subscribe(igate, &handlers, NULL);
    for (unsigned i = 0; i < crowd->trackers; i++)
        add_tracker(i, igate);

    virtual_run(crowd->settling_s);
    const double earlier_s = virtual_tally(igate)->airtime_s;
    virtual_run(crowd->measured_s);
    const double sending_s = virtual_tally(igate)->airtime_s - earlier_s;
    virtual_run(DRAIN_S);
    virtual_end();
    return (struct crowd_figures){
        .delivered = share(tallies[0].delivered, tallies[0].given),
        .strangers_delivered = share(tallies[1].delivered, tallies[1].given),
        .repeated = share(tallies[0].repeated, tallies[0].given),
        .delay_s = share(tallies[0].delay_s, tallies[0].delivered),
        .igate_sending = sending_s / crowd->measured_s,
    };
}
