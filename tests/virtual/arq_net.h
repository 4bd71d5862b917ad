/*
 * Arq stations with clients that send numbered frames. Each frame that arrives is checked: it must
 * be whole, new and in order. Each that its sender is told has arrived must have.
 */
#ifndef LORATNC_TESTS_ARQ_NET_H
#define LORATNC_TESTS_ARQ_NET_H

#include "virtual.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

enum {
    NET_STATIONS = 48,
    NET_FLOWS = 48,
    NET_FRAMES = 1 << 14, /* of a flow */
    NET_EVERYONE = -1,
};

struct flow {
    int from;
    int to;
    size_t shortest; /* at least 4 */
    size_t longest;
    unsigned count;   /* that are to be sent */
    unsigned depth;   /* in the queue at a time */
    bool is_answered; /* each frame brings a short one back, as in TCP */
    bool is_ip;       /* datagrams, so the addressee must first be sought */

    unsigned sent;
    unsigned settled;
    unsigned confirmed;
    unsigned arrived[NET_STATIONS];
    unsigned next[NET_STATIONS];
    size_t arrived_bytes;
    double arrived_at_s;
    bool has_arrived[NET_FRAMES];
};

struct net {
    struct virtual_station *stations[NET_STATIONS];
    bool is_stopped[NET_STATIONS];
    int count;
    struct flow flows[NET_FLOWS];
    size_t flow_count;
    void (*on_arrival)(struct flow *flow); /* optional */
};

extern struct net net;

/* Ends the last one, if there is one. LORATNC_VIRTUAL_LOG explains each packet. */
void net_begin(uint32_t seed);
int net_end(void **state);
/* Adds stations, called N0CALL-1 and so on, with these keys beside link and frequency. */
void net_add(int count, const struct virtual_modem *modem, const char *keys);
const char *net_callsign(int station);
struct radio *net_radio(int station);
void net_stop(int station);
void net_restart(int station);

struct flow *net_flow(int from, int to, size_t shortest, size_t longest, unsigned count);
/* Gives the flow that many more frames. */
void net_send(struct flow *flow, unsigned count);
/* Until each frame is settled. False if the time ran out. */
bool net_finish(double timeout_s);
unsigned net_packets(void);
/* A radio's handler for `traffic`. */
void net_log_traffic(void *owner, struct radio *radio, const struct traffic *traffic);

#endif
