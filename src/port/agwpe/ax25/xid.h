/* The information field of an XID frame (AX.25 2.2, section 4.3.3.7). */
#ifndef LORATNC_PORT_AGWPE_AX25_XID_H
#define LORATNC_PORT_AGWPE_AX25_XID_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    XID_MAX_LENGTH = 32,
};

/* What its sender can take. */
struct xid {
    bool has_srej;
    bool is_modulo_128;
    uint32_t paclen;
    uint32_t window;
    uint32_t t1_ms;
    uint32_t retries;
};

/* Leaves alone what the field does not mention. False, with no change, if it is malformed. */
bool xid_read(const uint8_t *bytes, size_t length, struct xid *xid);
size_t xid_write(const struct xid *xid, uint8_t out[XID_MAX_LENGTH]);

#endif
