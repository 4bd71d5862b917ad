/* Which station has which AX.25 or IP address. That is learned from traffic, or asked on the air.
 */
#ifndef LORATNC_LINK_ARQ_ADDRESSES_H
#define LORATNC_LINK_ARQ_ADDRESSES_H

#include "base/log.h"
#include "link/arq/peer_table.h"
#include "link/arq/timing.h"

struct address_list {
    char all[PEERS_MAX_CLAIMS][PEERS_ADDRESS_SIZE];
    size_t count;
};

/* The search for anyone, and the wait for late answers. routes.c keeps it. */
struct roll_call {
    bool is_on;
    double quiet_until_s;
    double lasts_until_s;
    size_t answers;
};

struct addresses {
    struct peer_table *peers;
    struct table *owners;   /* of `struct address_owner`, by address */
    struct table *sources;  /* the AX.25 addresses that our clients have used */
    struct table *searches; /* by address. The empty one is for any station. */
    struct address_list claims;
    struct address_list told; /* the claims as they last went on the air */
    double questions_paid_s;  /* when those so far will have had their share of the channel */
    struct roll_call roll_call;
    struct log_limit duplicate_log;
};

struct address_owner {
    char callsign[CALLSIGN_SIZE];
    uint32_t session_id; /* ours with it, when it said so: after a restart it must say so again */
    bool was_in_session;
    double learned_at_s;
    double unanswered_since_s; /* when a frame first went to the address after that */
    char rival[CALLSIGN_SIZE]; /* the owner before */
    double changed_at_s;
};

enum search_kind {
    SEARCH_IP,
    SEARCH_CALLSIGN,
    SEARCH_ANYONE,
};

enum search_state {
    SEARCH_FIRST,
    SEARCH_VAIN, /* for now: it begins again after a rest */
    SEARCH_REPEATED,
};

/* The present moment, and how long an answer takes. Searches bring `due_s` forward. */
struct search_clock {
    double now_s;
    struct answer_times times;
    double due_s;
};

/* After which an answer that has not come is overdue, on a channel that is free. */
double answers_overdue_s(struct answer_times times);

void addresses_init(struct addresses *addresses, struct peer_table *peers);
void addresses_close(struct addresses *addresses);
void addresses_claim(struct addresses *addresses, const char *const *claims, size_t count);
/* If we have lost an address that others may know, makes them ask for it again. */
void addresses_disown(struct addresses *addresses, double now_s);

void addresses_forget_owners(struct addresses *addresses, double now_s);
/* NULL if it is not known. */
struct address_owner *addresses_owner(struct addresses *addresses, const char *address,
                                      double now_s);
/* Begins or goes on with the search. It first asks `likely`, unless that is NULL. */
enum search_state addresses_search(struct addresses *addresses, const char *address,
                                   enum search_kind kind, struct peer *likely,
                                   struct search_clock *clock);
/* APRS, CQ, WIDE1 and the like are no station's. */
bool address_is_callsign(const char *address);

void addresses_note_own_frame(struct addresses *addresses, const struct ltnc_ax25_frame *frame,
                              double now_s);
void addresses_hear_frame(struct addresses *addresses, struct peer *from, const uint8_t *frame,
                          size_t length, double now_s);
/* Tells the asker if the address is ours. */
void addresses_answer(struct addresses *addresses, struct peer *asker, const char *address,
                      double now_s);
/* A NOTE_SEEK, a NOTE_HAVE or a NOTE_LOST. */
void addresses_hear_note(struct addresses *addresses, struct peer *from, const struct note *note,
                         double now_s);
json_t *addresses_report(struct addresses *addresses, const struct peer *peer, double now_s);

#endif
