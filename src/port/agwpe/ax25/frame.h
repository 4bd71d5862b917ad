/* The control field of AX.25 frames, modulo 8 and 128, and the addresses of a conversation. */
#ifndef LORATNC_PORT_AGWPE_AX25_FRAME_H
#define LORATNC_PORT_AGWPE_AX25_FRAME_H

#include <loratnc/ax25.h>

enum ax25_modulus {
    AX25_MODULO_8 = 8,
    AX25_MODULO_128 = 128,
};

enum ax25_type {
    AX25_I,
    AX25_RR,
    AX25_RNR,
    AX25_REJ,
    AX25_SREJ,
    AX25_SABM,
    AX25_SABME,
    AX25_DISC,
    AX25_DM,
    AX25_UA,
    AX25_FRMR,
    AX25_UI,
    AX25_XID,
    AX25_TEST,
    AX25_UNKNOWN,
};

/* What follows the addresses. */
struct ax25_frame {
    enum ax25_type type;
    bool is_command;
    bool poll_final;
    uint8_t ns;
    uint8_t nr;
    uint8_t pid;
    const uint8_t *info; /* not owned */
    size_t length;
};

/* As frames from this station are addressed. */
struct ax25_route {
    struct ltnc_ax25_address local;
    struct ltnc_ax25_address remote;
    struct ltnc_ax25_address via[LTNC_AX25_MAX_DIGIPEATERS];
    size_t via_count;
};

/* As the specification spells it: "SABM". */
const char *ax25_type_name(enum ax25_type type);
/* Whether it is an I or a supervisory frame, which have an N(R). */
bool ax25_is_numbered(enum ax25_type type);
/* Whether it is SABM or SABME. */
bool ax25_is_call(enum ax25_type type);
bool ax25_same_address(const struct ltnc_ax25_address *a, const struct ltnc_ax25_address *b);

/* The way back to the sender of a frame. */
struct ax25_route ax25_route_back(const struct ltnc_ax25_frame *heard);
/* The most bytes that come before the information field. */
size_t ax25_header_length(const struct ax25_route *route);

/* False if it is too short for that modulus. */
bool ax25_frame_read(const struct ltnc_ax25_frame *heard, enum ax25_modulus modulus,
                     struct ax25_frame *frame);
/* Returns its length, or 0 if it does not fit. */
size_t ax25_frame_write(const struct ax25_route *route, const struct ax25_frame *frame,
                        enum ax25_modulus modulus, uint8_t *out, size_t capacity);

#endif
