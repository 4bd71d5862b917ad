#include "link/aprs/path.h"

#include "base/text.h"
#include "codec/cursor.h"
#include "link/aprs/callsigns.h"
#include "link/aprs/header.h"

enum {
    MAX_FLOOD_HOPS = 7,
};

bool path_read_flood(struct ltnc_span hop, struct flood_hop *flood)
{
    char spelt[CALLSIGN_SIZE];
    header_callsign(hop, spelt);
    struct reader in = reader_of(spelt, strlen(spelt));
    size_t letters = 0;
    for (; is_capital(peek_byte(&in)); letters++)
        read_byte(&in);

    uint32_t left = 0;
    flood->asked = (unsigned)(read_byte(&in) - '0');
    if (letters == 0 || flood->asked < 1 || flood->asked > MAX_FLOOD_HOPS ||
        (read_literal(&in, "-") && !read_decimal(&in, &left)))
        return false;
    flood->left = left;
    text_format(flood->name, sizeof flood->name, "%.*s", (int)letters, spelt);
    return in.left == 0;
}

struct ltnc_span path_used(struct ltnc_span path)
{
    while (path.length > 0 && path.bytes[path.length - 1] != '*')
        path.length--;
    return path;
}

struct ltnc_span path_unused(struct ltnc_span path)
{
    const size_t used = path_used(path).length;
    return used == 0 ? path : (struct ltnc_span){path.bytes + used, path.length - used};
}

/* NOGATE or RFONLY, which stand in a path and ask for no hop. */
static bool path_is_marker(struct ltnc_span hop)
{
    return header_address_is(hop, "NOGATE") || header_address_is(hop, "RFONLY");
}

/* "DIGI1-2" has the form too, but is a station. */
static bool read_usual_flood(struct ltnc_span hop, struct flood_hop *flood)
{
    return path_read_flood(hop, flood) &&
           (strcmp(flood->name, "WIDE") == 0 || strcmp(flood->name, "TRACE") == 0);
}

/* Some digipeaters leave their callsign, some count down a WIDEn-N, and most do both. */
unsigned path_hops_done(struct ltnc_span path)
{
    unsigned stations = 0, counted_down = 0;
    struct flood_hop flood;
    for (struct ltnc_span rest = path_used(path), hop; ltnc_tnc2_take_hop(&rest, &hop);) {
        if (read_usual_flood(hop, &flood))
            counted_down += flood.asked;
        else
            stations++;
    }
    return stations > 0 ? stations : counted_down;
}

unsigned path_hops_left(struct ltnc_span path)
{
    unsigned count = 0;
    struct flood_hop flood;
    for (struct ltnc_span rest = path_unused(path), hop; ltnc_tnc2_take_hop(&rest, &hop);) {
        if (read_usual_flood(hop, &flood))
            count += flood.left > MAX_FLOOD_HOPS ? MAX_FLOOD_HOPS : flood.left;
        else
            count += !path_is_marker(hop);
    }
    return count;
}

const char *path_back(struct ltnc_span path)
{
    const unsigned hops = path_hops_done(path);
    if (hops == 0)
        return "";
    return hops == 1 ? "WIDE1-1" : "WIDE1-1,WIDE2-1";
}

bool path_has_empty_hop(struct ltnc_span path)
{
    for (size_t i = 0; i < path.length; i++) {
        if (path.bytes[i] == ',' && (i == 0 || i + 1 == path.length || path.bytes[i + 1] == ','))
            return true;
    }
    return false;
}

bool path_parse(const config_setting_t *setting, void *field, struct problem *problem)
{
    struct callsigns hops = {0};
    char *path = field;
    if (!callsigns_parse(setting, &hops, problem))
        return false;
    for (size_t i = 0; i < hops.count; i++) {
        const char *hop = hops.entries[i];
        struct ltnc_ax25_address address;
        if (i == LTNC_AX25_MAX_DIGIPEATERS ||
            ltnc_ax25_parse_address(hop, strlen(hop), &address) != LTNC_OK)
            return setting_problem(setting, problem,
                                   "path cannot have \"%s\". Write at most eight AX.25 addresses, "
                                   "as in \"WIDE1-1,WIDE2-1\".",
                                   hop);
        text_append(path, PATH_TEXT_SIZE, "%s%s", i > 0 ? "," : "", hop);
    }
    return true;
}
