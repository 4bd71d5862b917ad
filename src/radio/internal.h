/* The inside of a radio, shared by the files of this folder alone. */
#ifndef LORATNC_RADIO_INTERNAL_H
#define LORATNC_RADIO_INTERNAL_H

#include "base/clock.h"
#include "base/log.h"
#include "base/table.h"
#include "radio/access.h"
#include "radio/queue.h"

struct subscription {
    TAILQ_ENTRY(subscription) others;
    const struct radio_handlers *handlers;
    void *owner;
};

/* Calls one handler of every subscriber that has it. */
#define RADIO_TELL(radio, handler, ...)                                                            \
    for (const struct subscription *each = TAILQ_FIRST(&(radio)->subscriptions); each;             \
         each = TAILQ_NEXT(each, others))                                                          \
        if (each->handlers->handler)                                                               \
    each->handlers->handler(each->owner, __VA_ARGS__)

struct heard_station {
    uint64_t packets;
    struct signal_report signal;
    bool has_position;
    double latitude_deg;
    double longitude_deg;
};

struct packet_count {
    uint64_t packets;
    uint64_t bytes;
};

struct transmitter {
    struct queue queue;
    struct access access;
    struct timer timer;
    struct queued *in_flight; /* still in the queue */
    double started_at_s;
    TAILQ_HEAD(, room_waiter) waiters;
    bool granting_room;
    bool running;
    bool run_again;
    bool waits_for_duty_cycle;
    struct log_limit duty_log;
    double downtime_s;   /* in past outages */
    double down_since_s; /* NAN while up */
};

enum retuning_state {
    RETUNING_NONE,
    RETUNING_ASKED,
    RETUNING_ACCEPTED,
    RETUNING_REFUSED,
};

struct retuning {
    enum retuning_state state;
    struct ltnc_lora old_rf;
    struct rf_plan old_plan;
    struct timer answer;
    void (*done)(void *owner, bool accepted);
    void *owner;
};

struct radio {
    struct link_host host; /* first, so that a host's address is its radio's */
    TAILQ_ENTRY(radio) all;
    struct radio_settings settings;
    struct station station;
    struct ltnc_lora rf;
    struct rf_plan plan;
    struct modem *modem; /* NULL until started */
    void *link;

    struct transmitter transmitter;
    struct retuning retuning;
    TAILQ_HEAD(, subscription) subscriptions;
    const struct signal_report *receiving; /* while the link is at work on a packet */

    struct packet_count sent;
    struct packet_count received;
    uint64_t drops[DROP_REASON_COUNT];
    struct log_limit drop_logs[DROP_REASON_COUNT];
    struct table *heard;
    double noise_floor_dbm;
};

/* radio.c */
struct radio *radio_sibling(const struct radio *radio, size_t index);
struct passage radio_passage(const struct radio *radio, const struct ltnc_lora *rf, size_t length);
/* Counts a loss, and logs the sentence without flooding. */
void radio_drop(struct radio *radio, enum drop_reason reason, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* receive.c */
extern const struct link_services radio_link_services;
void receiver_on_packet(void *owner, const struct packet *packet,
                        const struct signal_report *signal);
void receiver_on_damage(void *owner);
void receiver_on_noise_floor(void *owner, double rssi_dbm);

/* transmit.c */
void transmitter_init(struct radio *radio);
/* Drops all that is queued. */
void transmitter_close(struct radio *radio);
/* Does whatever is due. Call it when anything that it may be waiting for has happened. */
void transmitter_run(struct radio *radio);
void transmitter_on_finished(void *owner, enum modem_result result);
/* All the time that the radio has ever been down. */
double transmitter_downtime_s(const struct transmitter *transmitter, double now_s);
void transmitter_on_state(struct radio *radio);
/* Queued packets take the radio's new settings, or are dropped if it cannot send them now. */
void transmitter_on_reconfigured(struct radio *radio);

/* submit.c */
enum drop_reason radio_queue_packet(struct radio *radio, const struct packet *packet,
                                    enum priority priority, double lifetime_s);
double radio_backlog_s(struct radio *radio);
void radio_grant_room(struct radio *radio);
void radio_forget_sender(struct radio *radio, const void *owner);

/* retune.c */
void retuning_init(struct radio *radio);
/* Tells the modem the settings to rest on. */
void retuning_apply_plan(struct radio *radio);
/* Settles a change that is under way, if there is one. */
void retuning_on_tuned(void *owner, bool accepted);

#endif
