/*
 * Who is out there: the stations that a radio has heard in the last day. Each radio has one table
 * of `struct neighbour`, by callsign, the latest first. The radio counts each packet in it, and the
 * link notes the paths, since only it knows which packets show that a station can be reached.
 */
#ifndef LORATNC_LINK_NEIGHBOURS_H
#define LORATNC_LINK_NEIGHBOURS_H

#include "base/table.h"
#include "link/link.h"

enum {
    NEIGHBOUR_LIFETIME_S = 24 * 3600,
    NEIGHBOUR_MAX_HOPS = 7,
    NEIGHBOURS_LISTED = 200, /* in the status */
};

/* A time is -INFINITY until the thing has happened. */
struct neighbour {
    uint64_t packets; /* 0 if only a link has spoken of it */
    double first_heard_s;
    struct signal_report signal; /* of its last packet that no relay carried */
    double signal_at_s;
    uint8_t spreading_factor; /* of that packet */
    bool is_downlink;         /* that packet came from an i-gate, whose signal it is */
    bool has_position;
    double latitude_deg;
    double longitude_deg;

    double direct_at_s;
    double relayed_at_s;
    unsigned relayed_hops;
    bool is_repeater; /* as it says itself */
};

/* Release it with table_destroy(). */
struct table *neighbours_create(void);
/* Finds or adds. */
struct neighbour *neighbours_put(struct table *neighbours, const char *callsign, double at_s);
/* For a station that is not in the table, one that has never been heard. */
const struct neighbour *neighbours_get(struct table *neighbours, const char *callsign);

/* The name that a packet's sender has in the table. */
const char *neighbours_name_of(const struct packet_summary *summary);
void neighbours_count_packet(struct table *neighbours, const struct packet_summary *summary,
                             const struct signal_report *signal, const struct ltnc_lora *rf,
                             double now_s);

/* It was heard through that many relays. A longer path replaces one that is `lasts_s` old. */
void neighbour_note_path(struct neighbour *neighbour, unsigned hops, double at_s, double lasts_s);
/* Since it was last heard through at most `max_hops` relays. INFINITY if beyond `within_s`. */
double neighbour_age_s(const struct neighbour *neighbour, unsigned max_hops, double within_s);
void neighbours_forget_paths(struct table *neighbours);

#endif
