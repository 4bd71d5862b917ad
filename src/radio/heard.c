#include "radio/heard.h"

enum {
    CAPACITY = 200,
    LIFETIME_S = 24 * 3600,
};

struct table *heard_create(void)
{
    return table_create(CAPACITY, sizeof(struct heard_station), LIFETIME_S);
}

void heard_note(struct table *heard, const struct packet_summary *summary,
                const struct signal_report *signal, double now_s)
{
    struct heard_station *station = table_put(heard, summary->from, now_s);
    if (!summary->is_relayed)
        station->signal = *signal;
    else if (station->packets == 0)
        station->signal = signal_unmeasured;
    if (station->packets++ == 0)
        station->first_heard_s = now_s;
    if (summary->has_position) {
        station->has_position = true;
        station->latitude_deg = summary->latitude_deg;
        station->longitude_deg = summary->longitude_deg;
    }
}
