#include "port/web/feed.h"

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/random.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    KEPT_PACKETS = 256,
};

struct kept_packet {
    uint64_t event;
    char *json;
};

/* A cursor is the number of the latest event. */
struct feed {
    uint64_t first_event; /* random, so that a cursor from before a restart is out of range */
    uint64_t latest_event;
    struct kept_packet packets[KEPT_PACKETS];
    size_t oldest;
};

struct feed *feed_create(void)
{
    struct feed *feed = allocate(sizeof *feed);
    feed->first_event = feed->latest_event = 1 + (uint64_t)(random_fraction() * 0x1p62);
    return feed;
}

void feed_destroy(struct feed *feed)
{
    for (size_t i = 0; i < KEPT_PACKETS; i++)
        free(feed->packets[i].json);
    free(feed);
}

void feed_add_packet(struct feed *feed, const json_t *packet)
{
    struct kept_packet *slot = &feed->packets[feed->oldest];
    feed->oldest = (feed->oldest + 1) % KEPT_PACKETS;
    free(slot->json);
    *slot = (struct kept_packet){.event = ++feed->latest_event, .json = json_to_line(packet)};
}

void feed_add_change(struct feed *feed)
{
    feed->latest_event++;
}

static uint64_t latest_seen(const struct feed *feed, const char *cursor)
{
    const uint64_t event = cursor ? strtoull(cursor, NULL, 10) : 0;
    return event >= feed->first_event && event <= feed->latest_event ? event : 0;
}

bool feed_has_news(const struct feed *feed, const char *cursor)
{
    return latest_seen(feed, cursor) != feed->latest_event;
}

void feed_write(const struct feed *feed, const char *cursor, const char *session,
                const json_t *status, FILE *out)
{
    char *status_json = json_to_line(status);
    fprintf(out,
            "{\"cursor\":\"%" PRIu64
            "\",\"time\":%.3f,\"session\":\"%s\",\"status\":%s,\"packets\":[",
            feed->latest_event, clock_wall_s(), session, status_json);
    free(status_json);

    const uint64_t seen = latest_seen(feed, cursor);
    const char *separator = "";
    for (size_t i = 0; i < KEPT_PACKETS; i++) {
        const struct kept_packet *packet = &feed->packets[(feed->oldest + i) % KEPT_PACKETS];
        if (packet->event > seen) {
            fprintf(out, "%s%s", separator, packet->json);
            separator = ",";
        }
    }
    fputs("]}\n", out);
}
