/* What an APRS packet says. Quantities are in SI units, and NAN when they are absent. */
#ifndef LORATNC_APRS_H
#define LORATNC_APRS_H

#include <loratnc/tnc2.h>

/* The experimental destination address that our own packets go to. */
#define LTNC_APRS_DESTINATION "APZ438"

enum {
    LTNC_APRS_NAME_SIZE = 10, /* an addressee or item of nine characters, and its NUL */
    LTNC_APRS_ID_SIZE = 12,   /* "ABCDE}FGHIJ" and its NUL */
    LTNC_APRS_MAX_POSITION_TEXT = 48,
};

enum ltnc_aprs_kind {
    LTNC_APRS_POSITION,
    LTNC_APRS_WEATHER,
    LTNC_APRS_STATUS,
    LTNC_APRS_ITEM, /* or object */
    LTNC_APRS_MESSAGE,
    LTNC_APRS_ACK,
    LTNC_APRS_REJ,
};

struct ltnc_aprs_position {
    double latitude_deg;  /* north is positive */
    double longitude_deg; /* east is positive */
    double course_deg;    /* clockwise from north; both 0 and 360 are north */
    double speed_m_s;
    double altitude_m;
    char symbol_table; /* '/', '\\', or an overlay: 0-9 or A-Z */
    char symbol_code;
};

struct ltnc_aprs_weather {
    double wind_direction_deg;
    double wind_speed_m_s;
    double gust_m_s;
    double temperature_k;
    double rain_hour_m;
    double rain_day_m; /* the last 24 hours */
    double rain_since_midnight_m;
    double humidity_percent;
    double pressure_pa;
    double snow_day_m;
};

/* For "{AB}CD": `id` is "AB", `reply_ack` "CD" and `id_as_sent` "AB}CD". Each may be empty. */
struct ltnc_aprs_message {
    char addressee[LTNC_APRS_NAME_SIZE]; /* in capitals, not padded; need not suit AX.25 */
    char id[LTNC_APRS_ID_SIZE];          /* of an ack or rej: the ID that it answers */
    char reply_ack[LTNC_APRS_ID_SIZE];
    char id_as_sent[LTNC_APRS_ID_SIZE]; /* what an ack must repeat */
};

struct ltnc_aprs_report {
    struct ltnc_tnc2 packet; /* the innermost, if it came as a third-party packet */
    enum ltnc_aprs_kind kind;
    bool has_position; /* an item's own; else the sender's. Weather may come without one. */
    struct ltnc_aprs_position position;
    struct ltnc_aprs_weather weather;
    struct ltnc_aprs_message message;
    struct ltnc_span text; /* a status, an item's name, or a message without its ID */
    bool forbids_gating;   /* its path, or that of a packet around it, has NOGATE or RFONLY */
};

/*
 * Reads plain, compressed, Mic-E and NMEA positions, weather, status, objects, items and messages.
 * Timestamps and comments are skipped. Any other packet is refused with its reason.
 * The spans of `report` point into the same line as those of `packet`.
 */
enum ltnc_error ltnc_aprs_parse(const struct ltnc_tnc2 *packet, struct ltnc_aprs_report *report);

/* "position", "weather", "status", "item", "message", "ack" or "rej". */
const char *ltnc_aprs_kind_name(enum ltnc_aprs_kind kind);

/* Whether this is a message, an ack or a rej. */
bool ltnc_aprs_is_addressed(enum ltnc_aprs_kind kind);

/* Whether the addressee stands for everyone ("BLN1", "NWS-WARN"), so that nobody acknowledges. */
bool ltnc_aprs_is_bulletin(const char *addressee);

/*
 * What follows the '!' or '=' of a position report, with no NUL: the compressed form, or with an
 * altitude the plain form with "/A=" and a DAO. A comment may be appended to either.
 */
enum ltnc_error ltnc_aprs_format_position(const struct ltnc_aprs_position *position, uint8_t *out,
                                          size_t capacity, size_t *length);

#endif
