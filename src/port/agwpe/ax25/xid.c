#include "port/agwpe/ax25/xid.h"

#include "codec/cursor.h"

enum {
    FORMAT_AND_GROUP = 0x8280,
    HEADER_BYTES = 4,
    BITS_PER_BYTE = 8,
    BALANCED_HALF_DUPLEX = 0x2100,
};

enum parameter {
    CLASSES_OF_PROCEDURES = 2,
    OPTIONAL_FUNCTIONS = 3,
    RECEIVE_LENGTH_BITS = 6,
    RECEIVE_WINDOW = 8,
    ACKNOWLEDGE_TIMER = 9,
    RETRIES = 10,
};

enum function {
    FUNCTION_REJ = 0x020000,
    FUNCTION_SREJ = 0x040000,
    FUNCTION_MODULO_8 = 0x000400,
    FUNCTION_MODULO_128 = 0x000800,
    FUNCTIONS_ALWAYS = 0x80A002, /* extended addresses, TEST, 16-bit FCS, synchronous */
};

static void take_parameter(uint8_t parameter, uint32_t value, struct xid *xid)
{
    if (parameter == OPTIONAL_FUNCTIONS) {
        xid->has_srej = value & FUNCTION_SREJ;
        xid->is_modulo_128 = value & FUNCTION_MODULO_128;
    } else if (parameter == RECEIVE_LENGTH_BITS) {
        xid->paclen = value / BITS_PER_BYTE;
    } else if (parameter == RECEIVE_WINDOW) {
        xid->window = value;
    } else if (parameter == ACKNOWLEDGE_TIMER) {
        xid->t1_ms = value;
    } else if (parameter == RETRIES) {
        xid->retries = value;
    }
}

bool xid_read(const uint8_t *bytes, size_t length, struct xid *xid)
{
    if (length == 0)
        return true;
    struct reader in = reader_of(bytes, length);
    const uint32_t format = read_number(&in, 2), group_length = read_number(&in, 2);
    struct reader group = reader_of(read_span(&in, group_length), group_length);
    if (in.failed || format != FORMAT_AND_GROUP)
        return false;

    struct xid result = *xid;
    while (group.left > 0 && !group.failed) {
        const uint8_t parameter = read_byte(&group);
        const uint8_t width = read_byte(&group);
        if (width == 0 || width > sizeof(uint32_t))
            read_span(&group, width);
        else
            take_parameter(parameter, read_number(&group, width), &result);
    }
    if (!group.failed)
        *xid = result;
    return !group.failed;
}

static void write_parameter(struct writer *out, enum parameter parameter, uint32_t value,
                            uint8_t width)
{
    write_byte(out, (uint8_t)parameter);
    write_byte(out, width);
    write_number(out, value, width);
}

size_t xid_write(const struct xid *xid, uint8_t out[XID_MAX_LENGTH])
{
    const uint32_t functions = FUNCTIONS_ALWAYS | FUNCTION_REJ |
                               (xid->has_srej ? FUNCTION_SREJ : 0) |
                               (xid->is_modulo_128 ? FUNCTION_MODULO_128 : FUNCTION_MODULO_8);
    struct writer header = writer_of(out, HEADER_BYTES);
    struct writer group = writer_of(out + HEADER_BYTES, XID_MAX_LENGTH - HEADER_BYTES);
    write_parameter(&group, CLASSES_OF_PROCEDURES, BALANCED_HALF_DUPLEX, 2);
    write_parameter(&group, OPTIONAL_FUNCTIONS, functions, 3);
    write_parameter(&group, RECEIVE_LENGTH_BITS, xid->paclen * BITS_PER_BYTE, 2);
    write_parameter(&group, RECEIVE_WINDOW, xid->window, 1);
    write_parameter(&group, ACKNOWLEDGE_TIMER, xid->t1_ms < UINT16_MAX ? xid->t1_ms : UINT16_MAX,
                    2);
    write_parameter(&group, RETRIES, xid->retries, 1);
    write_number(&header, FORMAT_AND_GROUP, 2);
    write_number(&header, (uint32_t)group.length, 2);
    return header.length + group.length;
}
