/*
 * With a network key, arq sees only packets that were sealed with that key and are not recordings.
 * A station proves that its epoch is the present one by echoing a stamp of ours.
 */
#ifndef LORATNC_LINK_ARQ_NETWORK_KEY_H
#define LORATNC_LINK_ARQ_NETWORK_KEY_H

#include "base/log.h"
#include "link/arq/seal.h"
#include "link/link.h"

enum {
    KEY_PHRASE_SIZE = 256,
    KEY_MIN_PHRASE = 12,
};

/* What is known of one peer's stamps. It starts zeroed. */
struct trust {
    struct stamp proven;  /* of its last packet that was taken; a count of 0 if none was */
    struct stamp to_echo; /* of its last packet with names, taken or not */
    uint32_t echoes_from; /* an echo of an earlier count of ours proves nothing */
};

enum key_state {
    KEY_STATE_NONE,
    KEY_STATE_DERIVING,
    KEY_STATE_READY,
};

/* Airtime that calls to some kind of station may take. */
struct call_budget {
    double paid_s; /* when those so far will have had their share */
};

struct network_key {
    struct link_host *host;
    enum key_state state;
    char phrase[KEY_PHRASE_SIZE];
    struct derivation *derivation; /* while it is under way */
    struct hmac_sha256_ctx mac;
    struct stamp stamp;      /* of our last packet */
    uint32_t forgot_at;      /* our count when a peer was last forgotten */
    struct table *strangers; /* of `enum key_verdict`, by callsign */
    struct call_budget for_strangers;
    struct call_budget for_proofs;
    struct log_limit log_limit;
};

enum key_verdict {
    KEY_TAKEN,
    KEY_UNKNOWN,  /* it has no names, and is of no station that has proven itself */
    KEY_UNPROVEN, /* it has our key, but may be a recording */
    KEY_REPLAYED,
    KEY_WRONG,
    KEY_MISSING,
    KEY_UNEXPECTED, /* it is sealed, and we have no key */
};

struct peer_table;
struct peer;

void network_key_init(struct network_key *key, struct link_host *host);
void network_key_close(struct network_key *key);
/* An empty phrase is no key. Returns whether that changes it. */
bool network_key_set(struct network_key *key, const char *phrase);

/* No stamp may come twice, so a new epoch must then begin. */
bool network_key_is_worn_out(const struct network_key *key);

/* For a packet to that peer. It does nothing without a key. */
void network_key_seal(struct network_key *key, const struct peer *to, struct packet *packet);
/* `bare` is the packet without any seal. That of KEY_TAKEN may still be malformed. */
enum key_verdict network_key_open(struct peer_table *peers, const struct packet *packet,
                                  struct packet *bare, const struct peer *keep);
/*
 * Logs and notes a packet with names that was not taken. Returns a peer to call once, so that it
 * can prove itself or learn that the keys differ, or NULL.
 */
struct peer *network_key_refuse(struct peer_table *peers, enum key_verdict verdict,
                                const struct arq_header *header, const struct peer *keep,
                                double now_s);

/* Whether that station's key has lately differed from ours. If so, says how. */
bool network_key_differs(struct network_key *key, const char *callsign, struct problem *why);
void network_key_report(struct network_key *key, json_t *status, double now_s);

#endif
