#include "port/agwpe/others.h"

#include "base/clock.h"
#include "base/text.h"

enum {
    MAX_OTHERS = 256,
    KEY_SIZE = NAME_SIZE + 2 * LTNC_AX25_ADDRESS_TEXT_SIZE,
    REMEMBERED_S = 24 * 3600,
    IN_USE_S = 6 * 60, /* a stack checks an idle connection every five minutes */
};

enum other_state {
    OTHER_CLOSED,
    OTHER_CALLING,
    OTHER_CONNECTED,
};

struct table *others_create(void)
{
    return table_create(MAX_OTHERS, sizeof(enum other_state), REMEMBERED_S);
}

static const char *key_of(const struct radio *radio, const struct ax25_route *route,
                          char key[KEY_SIZE])
{
    text_format(key, KEY_SIZE, "%s %s-%d %s-%d", radio_name(radio), route->local.callsign,
                route->local.ssid, route->remote.callsign, route->remote.ssid);
    return key;
}

static enum other_state *find(struct table *others, const struct radio *radio,
                              const struct ax25_route *route)
{
    char key[KEY_SIZE];
    return table_get(others, key_of(radio, route, key), clock_now_s());
}

void others_note_sent(struct table *others, const struct radio *radio,
                      const struct ax25_route *route, enum ax25_type type)
{
    char key[KEY_SIZE];
    key_of(radio, route, key);
    if (type == AX25_DM) {
        table_remove(others, key);
        return;
    }
    enum other_state *state = table_put(others, key, clock_now_s());
    if (ax25_is_call(type))
        *state = OTHER_CALLING;
    else if (type == AX25_DISC)
        *state = OTHER_CLOSED;
    else if (ax25_is_numbered(type) || (type == AX25_UA && *state == OTHER_CALLING))
        *state = OTHER_CONNECTED;
}

/* A call may reset the other client's connection. If that client lets it pass, the next is ours. */
bool others_take(struct table *others, const struct radio *radio, const struct ax25_route *route,
                 enum ax25_type type)
{
    enum other_state *state = find(others, radio, route);
    if (!state || (ax25_is_call(type) && *state != OTHER_CONNECTED))
        return false;
    if (ax25_is_call(type))
        *state = OTHER_CALLING;
    else if (type == AX25_DISC || type == AX25_DM)
        *state = OTHER_CLOSED;
    else if (type == AX25_UA && *state == OTHER_CALLING)
        *state = OTHER_CONNECTED;
    return true;
}

bool others_are_connected(struct table *others, const struct radio *radio,
                          const struct ax25_route *route)
{
    const enum other_state *state = find(others, radio, route);
    return state && *state == OTHER_CONNECTED && clock_now_s() - table_put_at_s(state) < IN_USE_S;
}
