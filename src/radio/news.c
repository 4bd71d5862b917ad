#include "radio/news.h"

#include "base/memory.h"

#include <assert.h>
#include <stdlib.h>

struct subscription {
    struct subscription *next;
    const struct radio_handlers *handlers;
    void *owner;
};

void news_subscribe(struct news *news, const struct radio_handlers *handlers, void *owner)
{
    struct subscription **end = &news->subscriptions;
    while (*end)
        end = &(*end)->next;
    *end = allocate(sizeof **end);
    **end = (struct subscription){.handlers = handlers, .owner = owner};
}

void news_unsubscribe(struct news *news, const void *owner)
{
    for (struct subscription **place = &news->subscriptions; *place;) {
        struct subscription *each = *place;
        if (each->owner == owner) {
            *place = each->next;
            free(each);
        } else {
            place = &each->next;
        }
    }
}

bool news_allow(const struct news *news, const char *sender, const struct frame *frame,
                struct problem *why)
{
    const struct subscription *each = news->subscriptions;
    while (each && (!each->handlers->allows ||
                    each->handlers->allows(each->owner, news->radio, sender, frame, why)))
        each = each->next;
    return !each;
}

/* Calls one handler of every subscriber that has it. */
#define TELL(news, handler, ...)                                                                   \
    for (const struct subscription *each = (news)->subscriptions; each; each = each->next)         \
        if (each->handlers->handler)                                                               \
    each->handlers->handler(each->owner, __VA_ARGS__)

void news_of_change(struct news *news)
{
    TELL(news, changed, news->radio);
}

void news_of_drop(struct news *news, enum drop_reason reason, const char *why)
{
    assert(reason != DROP_NONE);
    if (why)
        log_limited(&news->drop_logs[reason], LEVEL_WARNING, "%s: %s", news->radio_name, why);
    news->counters.drops[reason]++;
    news_of_change(news);
}

void news_of_frame(struct news *news, const struct frame *frame, const struct signal_report *signal)
{
    assert(frame->length <= FRAME_MAX_LENGTH);
    if (frame->protocol == FRAME_IP) {
        TELL(news, datagram, news->radio, frame);
    } else if (frame->protocol == FRAME_SERVICE) {
        TELL(news, service, news->radio, frame);
    } else {
        TELL(news, frame, news->radio, frame->bytes, frame->length, signal);
    }
}

void news_of_message(struct news *news, const struct message_event *event)
{
    TELL(news, message, news->radio, event);
}

bool news_has_client(const struct news *news)
{
    for (const struct subscription *each = news->subscriptions; each; each = each->next)
        if (each->handlers->has_client && each->handlers->has_client(each->owner))
            return true;
    return false;
}

void news_of_traffic(struct news *news, const struct traffic *traffic)
{
    struct packet_count *count = traffic->sent ? &news->counters.sent : &news->counters.received;
    count->packets++;
    count->bytes += traffic->packet->length;
    if (traffic->dropped != DROP_NONE)
        news_of_drop(news, traffic->dropped, NULL);
    TELL(news, traffic, news->radio, traffic);
}

void news_of_noise_floor(struct news *news, double rssi_dbm)
{
    news->counters.noise_floor_dbm = rssi_dbm;
    TELL(news, noise_floor, news->radio, rssi_dbm);
}

void news_of_notice(struct news *news, const char *text)
{
    TELL(news, notice, news->radio, text);
}
