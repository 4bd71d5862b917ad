/* Patterns of traffic, for the tests and for the benchmark. Each begins and ends its own world. */
#ifndef LORATNC_TESTS_VIRTUAL_TRAFFIC_H
#define LORATNC_TESTS_VIRTUAL_TRAFFIC_H

#include "virtual.h"

/* Each pattern says which members it uses, beyond the first three. */
struct pattern {
    struct virtual_modem modem;
    const char *keys; /* of each radio beside its frequency, or NULL */
    uint32_t seed;
    unsigned stations;
    unsigned rounds;
    unsigned burst; /* frames at a time; 0 is 1 */
    unsigned length;
    double interval_s;
    double load;
    double loss;
    bool is_hidden; /* the stations hear only the listener */
};

/* Every interval, all stations send a burst at once. The share that reaches a listener. */
double traffic_together(const struct pattern *pattern);
/* Likewise, but what makes them send is the listener's query. */
double traffic_query(const struct pattern *pattern);

struct round_trips {
    unsigned lost;
    double first_s;
    double mean_s;
    double last_s;
};

/* Requests that are answered at once: one every interval, or with none, one after each answer. */
struct round_trips traffic_requests(const struct pattern *pattern);

struct channel_use {
    double share;           /* of the time, in packets that reached a listener */
    double delivered;       /* of the frames that were offered */
    double least_delivered; /* likewise, of the station that fared worst */
};

/* For one interval the stations send frames at random times, whose airtime sums to `load` of it. */
struct channel_use traffic_at_random(const struct pattern *pattern);

struct mesh_messages {
    unsigned arrived;
    unsigned confirmed;
    unsigned shown_twice;
};

/* Every interval, a LoRaMaDoR message goes from end to end of a chain of stations, with loss. */
struct mesh_messages traffic_mesh(const struct pattern *pattern);

#endif
