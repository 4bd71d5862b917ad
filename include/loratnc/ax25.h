/* AX.25 addresses and frames as KISS carries them: no flags, no FCS. */
#ifndef LORATNC_AX25_H
#define LORATNC_AX25_H

#include <loratnc/error.h>

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    LTNC_AX25_MAX_DIGIPEATERS = 8,
    LTNC_AX25_ADDRESS_TEXT_SIZE = 10, /* "N0CALL-15" and its NUL */
    LTNC_AX25_MAX_FRAME = 10 * 7 + 2 + 256,
    LTNC_AX25_CONTROL_UI = 0x03,
    LTNC_AX25_PID_NONE = 0xF0,
};

struct ltnc_ax25_address {
    char callsign[7];
    uint8_t ssid;
    bool flag; /* of a digipeater, "has repeated"; else the command/response bit */
};

struct ltnc_ax25_frame {
    struct ltnc_ax25_address destination;
    struct ltnc_ax25_address source;
    struct ltnc_ax25_address digipeaters[LTNC_AX25_MAX_DIGIPEATERS];
    size_t digipeater_count;
    uint8_t control;
    uint8_t pid;         /* of I and UI frames only */
    const uint8_t *info; /* not owned */
    size_t info_length;
};

/* "n0call-7" in any case. An SSID with a leading zero is refused: it would not come back. */
enum ltnc_error ltnc_ax25_parse_address(const char *text, size_t length,
                                        struct ltnc_ax25_address *address);
void ltnc_ax25_format_address(const struct ltnc_ax25_address *address,
                              char text[LTNC_AX25_ADDRESS_TEXT_SIZE]);

/* `frame->info` points into `bytes`. */
enum ltnc_error ltnc_ax25_decode(const uint8_t *bytes, size_t length,
                                 struct ltnc_ax25_frame *frame);
enum ltnc_error ltnc_ax25_encode(const struct ltnc_ax25_frame *frame, uint8_t *out, size_t capacity,
                                 size_t *length);

bool ltnc_ax25_is_ui(const struct ltnc_ax25_frame *frame);
/*
 * Whether its control field seems to have a second byte, which moves the last byte of its header
 * into `info`. Only the two ends of a connection know for sure.
 */
bool ltnc_ax25_seems_modulo_128(const struct ltnc_ax25_frame *frame);

/* Who should hear the frame now: the first digipeater yet to repeat it, else its destination. */
const struct ltnc_ax25_address *ltnc_ax25_next_hop(const struct ltnc_ax25_frame *frame);
/* Who just sent it: the last digipeater that has repeated it, else its source. */
const struct ltnc_ax25_address *ltnc_ax25_previous_hop(const struct ltnc_ax25_frame *frame);

/*
 * A TNC2 monitor line, "SOURCE>DEST,DIGI*:info", with the info bytes as they are and no NUL.
 * A frame other than UI shows its kind before the colon, as in "A>B <SABM>:", and leaves out
 * the whole of a header that seems to be modulo 128.
 */
enum ltnc_error ltnc_ax25_format(const struct ltnc_ax25_frame *frame, uint8_t *out, size_t capacity,
                                 size_t *length);

#endif
