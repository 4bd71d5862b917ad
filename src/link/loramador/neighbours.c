#include "link/loramador/neighbours.h"

#include "base/json.h"

#include <math.h>
#include <string.h>

enum {
    MAX_NEIGHBOURS = 256,
    LIFETIME_S = 60 * 60,
};

struct neighbour {
    double direct_until_s;
    struct signal_report signal; /* of its last packet that no relay carried */
    bool repeater;
};

struct table *neighbours_create(void)
{
    return table_create(MAX_NEIGHBOURS, sizeof(struct neighbour), LIFETIME_S);
}

void neighbours_note(struct table *neighbours, const struct ltnc_mesh_packet *packet,
                     const struct signal_report *signal, double now_s)
{
    struct neighbour *neighbour = table_put(neighbours, packet->from, now_s);
    if (ltnc_mesh_is_beacon(packet))
        neighbour->repeater = strcmp(packet->to, "QR") == 0;
    if (!ltnc_mesh_has(packet, "R")) {
        neighbour->direct_until_s = now_s + LIFETIME_S;
        neighbour->signal = *signal;
    }
}

void neighbours_forget_all(struct table *neighbours, double now_s)
{
    while (table_count(neighbours, now_s) > 0)
        table_remove(neighbours, table_key(table_newest(neighbours, now_s)));
}

static bool is_direct(const struct neighbour *neighbour, double now_s)
{
    return now_s < neighbour->direct_until_s;
}

enum reach neighbours_reach(struct table *neighbours, const char *callsign, double now_s)
{
    const struct neighbour *neighbour = table_get(neighbours, callsign, now_s);
    if (!neighbour)
        return REACH_UNKNOWN;
    return is_direct(neighbour, now_s) ? REACH_DIRECT : REACH_RELAYED;
}

static json_t *report(const struct neighbour *neighbour, double now_s)
{
    const bool direct = is_direct(neighbour, now_s);
    json_t *json = json_object();
    json_object_set_new(json, "callsign", json_string(table_key(neighbour)));
    json_object_set_new(json, "age_s", json_integer(lround(now_s - table_put_at_s(neighbour))));
    json_object_set_new(json, "direct", json_boolean(direct));
    json_object_set_new(json, "repeater", json_boolean(neighbour->repeater));
    json_object_set_new(json, "rssi_dbm", json_measured(direct ? neighbour->signal.rssi_dbm : NAN));
    json_object_set_new(json, "snr_db", json_measured(direct ? neighbour->signal.snr_db : NAN));
    return json;
}

json_t *neighbours_report(struct table *neighbours, double now_s)
{
    json_t *list = json_array();
    for (void *each = table_newest(neighbours, now_s); each; each = table_older(each))
        json_array_append_new(list, report(each, now_s));
    return list;
}
