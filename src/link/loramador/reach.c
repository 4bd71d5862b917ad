#include "link/loramador/reach.h"

#include "base/json.h"

#include <math.h>
#include <string.h>

enum {
    MAX_REPORTED = 256,
    PATH_LASTS_S = 60 * 60,
    ANY_RELAYS = 1, /* a packet does not say how many */
};

void reach_note(struct table *neighbours, const struct ltnc_mesh_packet *packet, double now_s)
{
    struct neighbour *neighbour = neighbours_put(neighbours, packet->from, now_s);
    if (ltnc_mesh_is_beacon(packet))
        neighbour->is_repeater = strcmp(packet->to, "QR") == 0;
    neighbour_note_path(neighbour, ltnc_mesh_has(packet, "R") ? ANY_RELAYS : 0, now_s,
                        PATH_LASTS_S);
}

enum reach reach_of(const struct neighbour *neighbour)
{
    if (isfinite(neighbour_age_s(neighbour, 0, PATH_LASTS_S)))
        return REACH_DIRECT;
    return isfinite(neighbour_age_s(neighbour, ANY_RELAYS, PATH_LASTS_S)) ? REACH_RELAYED
                                                                          : REACH_UNKNOWN;
}

static json_t *report(const struct neighbour *neighbour)
{
    const bool direct = reach_of(neighbour) == REACH_DIRECT;
    const struct signal_report *signal = direct ? &neighbour->signal : &signal_unmeasured;
    return json_pack("{ss sI sb sb so so}", "callsign", table_key(neighbour), "age_s",
                     (json_int_t)lround(neighbour_age_s(neighbour, ANY_RELAYS, INFINITY)), "direct",
                     direct, "repeater", neighbour->is_repeater, "rssi_dbm",
                     json_measured(signal->rssi_dbm), "snr_db", json_measured(signal->snr_db));
}

json_t *reach_report(struct table *neighbours, double now_s)
{
    json_t *list = json_array();
    for (void *each = table_newest(neighbours, now_s); each; each = table_older(each))
        if (reach_of(each) != REACH_UNKNOWN && json_array_size(list) < MAX_REPORTED)
            json_array_append_new(list, report(each));
    return list;
}
