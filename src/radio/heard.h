/* The stations that a radio has heard in the last day. */
#ifndef LORATNC_RADIO_HEARD_H
#define LORATNC_RADIO_HEARD_H

#include "base/table.h"
#include "link/link.h"

/* The table's values, by callsign. */
struct heard_station {
    uint64_t packets;
    double first_heard_s;
    struct signal_report signal; /* of its last packet that no relay carried */
    bool has_position;
    double latitude_deg;
    double longitude_deg;
};

/* Release it with table_destroy(). */
struct table *heard_create(void);
void heard_note(struct table *heard, const struct packet_summary *summary,
                const struct signal_report *signal, double now_s);

#endif
