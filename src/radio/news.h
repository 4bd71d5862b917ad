/* What happens on a radio: it is counted here, and told to the ports that subscribe. */
#ifndef LORATNC_RADIO_NEWS_H
#define LORATNC_RADIO_NEWS_H

#include "base/log.h"
#include "radio/radio.h"

/* Set the first two, and leave the rest zeroed. */
struct news {
    struct radio *radio; /* only to pass to the handlers */
    const char *radio_name;
    struct subscription *subscriptions; /* the oldest first */
    struct radio_counters counters;
    struct log_limit drop_logs[DROP_REASON_COUNT];
};

void news_subscribe(struct news *news, const struct radio_handlers *handlers, void *owner);
void news_unsubscribe(struct news *news, const void *owner);

/* Whether no subscriber objects to that frame. */
bool news_allow(const struct news *news, const char *sender, const struct frame *frame,
                struct problem *why);

void news_of_change(struct news *news);
/* Logs `why` if given. */
void news_of_drop(struct news *news, enum drop_reason reason, const char *why);
void news_of_frame(struct news *news, const struct frame *frame,
                   const struct signal_report *signal);
void news_of_message(struct news *news, const struct message_event *event);
bool news_has_client(const struct news *news);
void news_of_traffic(struct news *news, const struct traffic *traffic);
void news_of_noise_floor(struct news *news, double rssi_dbm);
void news_of_notice(struct news *news, const char *text);

#endif
