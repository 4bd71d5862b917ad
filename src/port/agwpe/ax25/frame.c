#include "port/agwpe/ax25/frame.h"

#include "codec/cursor.h"

#include <assert.h>

enum {
    ADDRESS_BYTES = 7,
    LONGEST_CONTROL_AND_PID = 3,
    POLL_FINAL_BIT = 0x10,
    SUPERVISORY_MASK = 0x0F,
};

static const struct {
    const char *name;
    uint8_t control;
} types[] = {
    [AX25_I] = {"I", 0x00},         [AX25_RR] = {"RR", 0x01},     [AX25_RNR] = {"RNR", 0x05},
    [AX25_REJ] = {"REJ", 0x09},     [AX25_SREJ] = {"SREJ", 0x0D}, [AX25_SABM] = {"SABM", 0x2F},
    [AX25_SABME] = {"SABME", 0x6F}, [AX25_DISC] = {"DISC", 0x43}, [AX25_DM] = {"DM", 0x0F},
    [AX25_UA] = {"UA", 0x63},       [AX25_FRMR] = {"FRMR", 0x87}, [AX25_UI] = {"UI", 0x03},
    [AX25_XID] = {"XID", 0xAF},     [AX25_TEST] = {"TEST", 0xE3}, [AX25_UNKNOWN] = {"U", 0xFF},
};

const char *ax25_type_name(enum ax25_type type)
{
    return types[type].name;
}

bool ax25_is_numbered(enum ax25_type type)
{
    return type <= AX25_SREJ;
}

bool ax25_is_call(enum ax25_type type)
{
    return type == AX25_SABM || type == AX25_SABME;
}

bool ax25_same_address(const struct ltnc_ax25_address *a, const struct ltnc_ax25_address *b)
{
    return a->ssid == b->ssid && strcmp(a->callsign, b->callsign) == 0;
}

struct ax25_route ax25_route_back(const struct ltnc_ax25_frame *heard)
{
    struct ax25_route route = {heard->destination, heard->source,
                               .via_count = heard->digipeater_count};
    for (size_t i = 0; i < route.via_count; i++) {
        route.via[i] = heard->digipeaters[route.via_count - 1 - i];
        route.via[i].flag = false;
    }
    return route;
}

size_t ax25_header_length(const struct ax25_route *route)
{
    return (2 + route->via_count) * ADDRESS_BYTES + LONGEST_CONTROL_AND_PID;
}

static enum ax25_type type_of(uint8_t control)
{
    if ((control & 0x01) == 0)
        return AX25_I;
    const int bits = control & ((control & 0x02) ? ~POLL_FINAL_BIT : SUPERVISORY_MASK);
    enum ax25_type type = AX25_RR;
    while (type < AX25_UNKNOWN && types[type].control != bits)
        type++;
    return type;
}

/* Before version 2.0 the two flags were equal, and only the type tells. */
static bool is_command(const struct ltnc_ax25_frame *heard, enum ax25_type type)
{
    if (type == AX25_I || ax25_is_call(type) || type == AX25_DISC)
        return true;
    return heard->destination.flag && !heard->source.flag;
}

bool ax25_frame_read(const struct ltnc_ax25_frame *heard, enum ax25_modulus modulus,
                     struct ax25_frame *frame)
{
    const uint8_t control = heard->control;
    const enum ax25_type type = type_of(control);
    struct reader in = reader_of(heard->info, heard->info_length);
    *frame = (struct ax25_frame){type, is_command(heard, type), control & POLL_FINAL_BIT,
                                 .pid = heard->pid};

    if (ax25_is_numbered(type) && modulus == AX25_MODULO_128) {
        /* The decoder has taken an I frame's second control byte for its PID. */
        const uint8_t second = type == AX25_I ? heard->pid : read_byte(&in);
        frame->ns = type == AX25_I ? control >> 1 : 0;
        frame->nr = second >> 1;
        frame->poll_final = second & 0x01;
        frame->pid = type == AX25_I ? read_byte(&in) : 0;
    } else if (ax25_is_numbered(type)) {
        frame->ns = type == AX25_I ? control >> 1 & 0x07 : 0;
        frame->nr = control >> 5;
    }
    frame->info = in.next;
    frame->length = in.left;
    return !in.failed;
}

/* Returns their length, or 0. */
static size_t write_addresses(const struct ax25_route *route, bool is_command, uint8_t *out,
                              size_t capacity)
{
    struct ltnc_ax25_frame header = {route->remote, route->local,
                                     .digipeater_count = route->via_count,
                                     .control = types[AX25_DM].control};
    size_t length = 0;
    header.destination.flag = is_command;
    header.source.flag = !is_command;
    memcpy(header.digipeaters, route->via, sizeof header.digipeaters);
    return ltnc_ax25_encode(&header, out, capacity, &length) == LTNC_OK ? length - 1 : 0;
}

size_t ax25_frame_write(const struct ax25_route *route, const struct ax25_frame *frame,
                        enum ax25_modulus modulus, uint8_t *out, size_t capacity)
{
    assert(frame->ns < modulus && frame->nr < modulus);
    struct writer wire = writer_of(out, capacity);
    wire.length = write_addresses(route, frame->is_command, out, capacity);
    if (wire.length == 0)
        return 0;

    const uint8_t first = (uint8_t)(types[frame->type].control | frame->ns << 1);
    if (ax25_is_numbered(frame->type) && modulus == AX25_MODULO_128) {
        write_byte(&wire, first);
        write_byte(&wire, (uint8_t)(frame->nr << 1 | frame->poll_final));
    } else {
        write_byte(&wire,
                   (uint8_t)(frame->nr << 5 | (frame->poll_final ? POLL_FINAL_BIT : 0) | first));
    }
    if (frame->type == AX25_I || frame->type == AX25_UI)
        write_byte(&wire, frame->pid);
    write_bytes(&wire, frame->info, frame->length);
    return wire.failed ? 0 : wire.length;
}
