/* LoRaMaDoR packets: "DESTINATION<SOURCE:ID,KEY,KEY=value message", then Reed-Solomon parity. */
#ifndef LORATNC_LORAMADOR_H
#define LORATNC_LORAMADOR_H

#include <loratnc/error.h>
#include <loratnc/lora.h>

enum {
    LTNC_MESH_CALLSIGN_SIZE = sizeof "ABCDEFG-99",
    LTNC_MESH_MAX_ID = 999999,
    LTNC_MESH_MAX_TEXT = 230, /* header and message, in the roomier profile */
    LTNC_MESH_KEY_SIZE = 32 + 1,
};

/* The two generations of firmware differ in their FEC and in the wording of their answers. */
enum ltnc_mesh_profile {
    LTNC_MESH_CLASSIC,
    LTNC_MESH_CURRENT,
};

/* By profile, and NULL-terminated. */
extern const char *const ltnc_mesh_profile_names[];

/* Plain data: copy it freely. */
struct ltnc_mesh_packet {
    char to[LTNC_MESH_CALLSIGN_SIZE];
    char from[LTNC_MESH_CALLSIGN_SIZE];
    uint32_t id;
    char parameters[LTNC_MESH_MAX_TEXT + 1]; /* all but the ID, each after a comma: ",A,B=c" */
    uint8_t message[LTNC_MESH_MAX_TEXT];
    size_t message_length;
};

/* Points into a packet. */
struct ltnc_mesh_parameter {
    const char *key;
    size_t key_length;
    const char *value; /* NULL for a naked key, which is not the same as an empty value */
    size_t value_length;
};

/* Text. Callsigns and keys are read in either case and kept in upper case. */

/* A station's callsign, so not QB, QC, QL or QR. */
enum ltnc_error ltnc_mesh_parse_station(const char *text, size_t length,
                                        char callsign[LTNC_MESH_CALLSIGN_SIZE]);
/* A whole packet, without its parity. */
enum ltnc_error ltnc_mesh_parse(const uint8_t *text, size_t length,
                                struct ltnc_mesh_packet *packet);
/* What a person types, "DESTINATION[:PARAMETERS] [message]". The source is left empty. */
enum ltnc_error ltnc_mesh_parse_typed(const uint8_t *text, size_t length,
                                      struct ltnc_mesh_packet *packet);
/* Whether the header names a source, as a whole packet's does and a typed line's does not. */
bool ltnc_mesh_names_source(const uint8_t *text, size_t length);
enum ltnc_error ltnc_mesh_format(const struct ltnc_mesh_packet *packet, uint8_t *out,
                                 size_t capacity, size_t *length);

/* To QB, QC or QR. */
bool ltnc_mesh_is_broadcast(const struct ltnc_mesh_packet *packet);
/* To QB or QR. */
bool ltnc_mesh_is_beacon(const struct ltnc_mesh_packet *packet);
enum ltnc_error ltnc_mesh_append(struct ltnc_mesh_packet *packet, const void *bytes, size_t length);

/* Parameters. Give keys in upper case. */

/* Start with a zeroed `parameter`. False after the last. */
bool ltnc_mesh_next_parameter(const struct ltnc_mesh_packet *packet,
                              struct ltnc_mesh_parameter *parameter);
bool ltnc_mesh_find(const struct ltnc_mesh_packet *packet, const char *key,
                    struct ltnc_mesh_parameter *parameter);
bool ltnc_mesh_has(const struct ltnc_mesh_packet *packet, const char *key);
/* Adds or replaces. A NULL `value` makes a naked key. */
enum ltnc_error ltnc_mesh_set(struct ltnc_mesh_packet *packet, const char *key, const char *value);
/* False unless the value is a whole number. */
bool ltnc_mesh_get_number(const struct ltnc_mesh_packet *packet, const char *key, uint32_t *number);
enum ltnc_error ltnc_mesh_set_number(struct ltnc_mesh_packet *packet, const char *key,
                                     uint32_t number);

/* T=, in seconds since 1970. False if it is absent or not a number. */
bool ltnc_mesh_get_time(const struct ltnc_mesh_packet *packet, double *unix_s);
/* In whole seconds. LTNC_E_RANGE before March 2019, where the protocol's time begins. */
enum ltnc_error ltnc_mesh_set_time(struct ltnc_mesh_packet *packet, double unix_s);

/* Answers and relaying. An answer comes back addressed; its source and ID are the caller's. */

/* RREQ or RRSP, to a station. */
bool ltnc_mesh_is_route(const struct ltnc_mesh_packet *packet);
/* Makes `packet` what `relay` sends on: marked R, and with the hop noted if it is a route. */
enum ltnc_error ltnc_mesh_mark_relayed(struct ltnc_mesh_packet *packet,
                                       enum ltnc_mesh_profile profile, const char *relay,
                                       int rssi_dbm);
void ltnc_mesh_pong(const struct ltnc_mesh_packet *ping, struct ltnc_mesh_packet *answer);
enum ltnc_error ltnc_mesh_route_response(const struct ltnc_mesh_packet *request,
                                         enum ltnc_mesh_profile profile, const char *target,
                                         int rssi_dbm, struct ltnc_mesh_packet *answer);
/* C, to a station, and not itself a confirmation. */
bool ltnc_mesh_wants_confirmation(const struct ltnc_mesh_packet *packet);
void ltnc_mesh_confirmation(const struct ltnc_mesh_packet *request, enum ltnc_mesh_profile profile,
                            struct ltnc_mesh_packet *answer);
/* The ID that a CO of either profile confirms, or 0. */
uint32_t ltnc_mesh_confirmed_id(const struct ltnc_mesh_packet *packet);

/* Signatures, H=. They cover the addresses, the ID and the message, but no parameter. */

void ltnc_mesh_derive_key(const void *passphrase, size_t length, char key[LTNC_MESH_KEY_SIZE]);
/* RREQ and RRSP go unsigned, because relays add to their text. */
bool ltnc_mesh_is_signable(const struct ltnc_mesh_packet *packet);
/* Leaves alone a packet that is not signable. */
enum ltnc_error ltnc_mesh_sign(struct ltnc_mesh_packet *packet, const char key[LTNC_MESH_KEY_SIZE]);
/* LTNC_OK also for a packet that is not signable. */
enum ltnc_error ltnc_mesh_verify(const struct ltnc_mesh_packet *packet,
                                 const char key[LTNC_MESH_KEY_SIZE]);

/* The air. libfec takes its tables from the heap, and gives them back before these return. */

/* The firmware's own RF settings. */
struct ltnc_lora ltnc_mesh_rf(enum ltnc_mesh_profile profile);
size_t ltnc_mesh_max_text(enum ltnc_mesh_profile profile);

/* The text, then its parity. */
enum ltnc_error ltnc_mesh_add_fec(enum ltnc_mesh_profile profile, const uint8_t *text,
                                  size_t text_length, uint8_t *out, size_t capacity,
                                  size_t *length);
/* ltnc_mesh_format(), then ltnc_mesh_add_fec(). */
enum ltnc_error ltnc_mesh_encode(const struct ltnc_mesh_packet *packet,
                                 enum ltnc_mesh_profile profile, uint8_t *out, size_t capacity,
                                 size_t *length);

struct ltnc_mesh_corrected {
    uint8_t text[LTNC_MESH_MAX_TEXT];
    size_t length;
    size_t wrong_bytes; /* that were put right, in the text or the parity */
    enum ltnc_mesh_profile profile;
};

/* Takes either profile. */
enum ltnc_error ltnc_mesh_correct(const uint8_t *air, size_t length,
                                  struct ltnc_mesh_corrected *corrected);

#endif
