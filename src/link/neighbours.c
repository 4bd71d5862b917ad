#include "link/neighbours.h"

#include "base/clock.h"

#include <math.h>

enum {
    CAPACITY = 1024,
};

static const struct neighbour never_heard = {
    .first_heard_s = -INFINITY,
    .signal = {NAN, NAN, NAN},
    .signal_at_s = -INFINITY,
    .direct_at_s = -INFINITY,
    .relayed_at_s = -INFINITY,
};

struct table *neighbours_create(void)
{
    return table_create(CAPACITY, sizeof(struct neighbour), NEIGHBOUR_LIFETIME_S);
}

struct neighbour *neighbours_put(struct table *neighbours, const char *callsign, double at_s)
{
    const bool is_new = !table_get(neighbours, callsign, at_s);
    struct neighbour *neighbour = table_put(neighbours, callsign, at_s);
    if (is_new)
        *neighbour = never_heard;
    return neighbour;
}

const struct neighbour *neighbours_get(struct table *neighbours, const char *callsign)
{
    const struct neighbour *neighbour = table_get(neighbours, callsign, clock_now_s());
    return neighbour ? neighbour : &never_heard;
}

const char *neighbours_name_of(const struct packet_summary *summary)
{
    return *summary->callsign ? summary->callsign : summary->from;
}

void neighbours_count_packet(struct table *neighbours, const struct packet_summary *summary,
                             const struct signal_report *signal, const struct ltnc_lora *rf,
                             double now_s)
{
    struct neighbour *neighbour = neighbours_put(neighbours, neighbours_name_of(summary), now_s);
    if (neighbour->packets++ == 0)
        neighbour->first_heard_s = now_s;
    if (!summary->is_relayed || summary->is_downlink) {
        neighbour->signal = *signal;
        neighbour->signal_at_s = now_s;
        neighbour->spreading_factor = rf->spreading_factor;
        neighbour->is_downlink = summary->is_downlink;
    }
    if (summary->has_position) {
        neighbour->has_position = true;
        neighbour->latitude_deg = summary->latitude_deg;
        neighbour->longitude_deg = summary->longitude_deg;
    }
}

/* The shortest path counts for as long as it lasts: a packet's longer ways come after it. */
void neighbour_note_path(struct neighbour *neighbour, unsigned hops, double at_s, double lasts_s)
{
    if (hops == 0) {
        neighbour->direct_at_s = at_s;
    } else if (hops <= neighbour->relayed_hops || at_s - neighbour->relayed_at_s > lasts_s) {
        neighbour->relayed_at_s = at_s;
        neighbour->relayed_hops = hops;
    }
}

double neighbour_age_s(const struct neighbour *neighbour, unsigned max_hops, double within_s)
{
    const double relayed_at_s =
        neighbour->relayed_hops <= max_hops ? neighbour->relayed_at_s : -INFINITY;
    const double age_s = clock_now_s() - fmax(neighbour->direct_at_s, relayed_at_s);
    return age_s <= within_s ? age_s : INFINITY;
}

void neighbours_forget_paths(struct table *neighbours)
{
    for (struct neighbour *each = table_newest(neighbours, clock_now_s()); each;
         each = table_older(each))
        each->direct_at_s = each->relayed_at_s = -INFINITY;
}
