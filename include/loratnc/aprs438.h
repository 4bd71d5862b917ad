/*
 * APRS 438: APRS in 6 to 45 bytes. docs/aprs438.md has the format.
 *
 * To the air:   ltnc_tnc2_parse, ltnc_aprs_parse, ltnc_aprs438_from_report, ltnc_aprs438_encode.
 * From the air: ltnc_aprs438_decode, ltnc_aprs438_format.
 */
#ifndef LORATNC_APRS438_H
#define LORATNC_APRS438_H

#include <loratnc/aprs.h>
#include <loratnc/lora.h>

enum {
    LTNC_APRS438_UPLINK_HZ = 438050000,
    LTNC_APRS438_DOWNLINK_HZ = 439550000,
    LTNC_APRS438_ALTERNATIVE_DOWNLINK_HZ = 434425000,

    LTNC_APRS438_MAX_PACKET = 45,
    LTNC_APRS438_MAX_LINE = 160, /* always suffices for ltnc_aprs438_format */
    LTNC_APRS438_MAX_STATUS = 28,
    LTNC_APRS438_MAX_MESSAGE = 51,
    LTNC_APRS438_MAX_PARTS = 2,
    LTNC_APRS438_NUMBERS = 16,
    LTNC_APRS438_FIRST_PART_XOR = 8,
};

enum ltnc_aprs438_path {
    LTNC_APRS438_PATH_NONE,
    LTNC_APRS438_PATH_FIXED,     /* WIDE2-1 */
    LTNC_APRS438_PATH_MOBILE,    /* WIDE1-1,WIDE2-1 */
    LTNC_APRS438_PATH_SATELLITE, /* ARISS,WIDE2-1 */
};

/* It holds no pointers, so it can be copied and kept. */
struct ltnc_aprs438_frame {
    enum ltnc_aprs_kind kind;
    struct ltnc_ax25_address source;
    enum ltnc_aprs438_path path;
    struct ltnc_aprs_position position; /* of a position, weather or item */
    struct ltnc_aprs_weather weather;
    struct ltnc_ax25_address addressee; /* of a message, ack or rej */
    uint8_t number;                     /* likewise; 0 to 15 */
    /* A status, an item's name or a message, in the 42 characters. Empty in a ping. */
    char text[LTNC_APRS438_MAX_MESSAGE + 1];
};

/* One frame, or two for a long message. The last is the one whose ack the sender waits for. */
struct ltnc_aprs438_parts {
    struct ltnc_aprs438_frame frames[LTNC_APRS438_MAX_PARTS];
    size_t count;
};

/* The uplink: 438.050 MHz, SF11, 125 kHz. The downlink has its own frequency and inverted IQ. */
struct ltnc_lora ltnc_aprs438_rf(void);

/* Both refuse a field that is out of range, and decode a length that is wrong for its type. */
enum ltnc_error ltnc_aprs438_encode(const struct ltnc_aprs438_frame *frame, uint8_t *out,
                                    size_t capacity, size_t *length);
enum ltnc_error ltnc_aprs438_decode(const uint8_t *bytes, size_t length,
                                    struct ltnc_aprs438_frame *frame);

/*
 * Weather without a position takes `last_position`, which may be NULL if there is none.
 * A message, ack or rej gets ltnc_aprs438_number_of() its ID. A reply-ack is not carried.
 */
enum ltnc_error ltnc_aprs438_from_report(const struct ltnc_aprs_report *report,
                                         const struct ltnc_aprs_position *last_position,
                                         struct ltnc_aprs438_parts *parts);

/* A decimal ID modulo 16; any other, the sum of its characters modulo 16; none, 0. */
uint8_t ltnc_aprs438_number_of(const char *id);
/* Gives the last part `number`, and a first part that number xor 8. */
void ltnc_aprs438_renumber(struct ltnc_aprs438_parts *parts, uint8_t number);

/*
 * The TNC2 line, with no NUL. A message, ack or rej shows `id`; for NULL, the frame's number.
 * An empty `id` leaves a message without one, as a bulletin always is.
 */
enum ltnc_error ltnc_aprs438_format(const struct ltnc_aprs438_frame *frame, const char *id,
                                    uint8_t *out, size_t capacity, size_t *length);

#endif
