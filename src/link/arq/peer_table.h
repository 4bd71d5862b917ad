/* The stations that this one knows of, its session with each, and the sessions that it overhears.
 */
#ifndef LORATNC_LINK_ARQ_PEER_TABLE_H
#define LORATNC_LINK_ARQ_PEER_TABLE_H

#include "link/arq/network_key.h"
#include "link/arq/notes.h"
#include "link/arq/rate.h"
#include "link/arq/sender.h"
#include "link/arq/streams.h"
#include "link/neighbours.h"

enum {
    MAX_PEERS = 40,
};

enum session_state {
    SESSION_NONE,      /* the peer's ID is unknown */
    SESSION_HALF_OPEN, /* it has not shown that it knows ours */
    SESSION_OPEN,
};

/* Our wait for the channel to one peer. Only exchange.c changes it. */
struct contact {
    struct backoff backoff;
    bool awaits_call;     /* it asked while we could not answer */
    bool has_opened_last; /* of the two of us */
};

/* What a peer has of our broadcasts. Segments are counted as the broadcast sender counts them. */
struct membership {
    uint32_t broadcast_id; /* that the rest is about */
    uint64_t has_before;   /* it has all segments before this one */
    uint64_t lacks;        /* bit n: the repair of segment `has_before` + n is yet to be queued */
    bool is_owed;          /* frames wait for it */
    bool wants_poll;
    enum {
        MEMBER_IDLE,
        MEMBER_POLLED,    /* its report is awaited */
        MEMBER_REPAIRING, /* repairs are yet to be packed */
        MEMBER_REPAIRED,  /* they are on their way */
    } state;
    uint64_t polled_before;
    uint64_t repairs_before; /* the session's segment after the last one with a repair */
    double polled_at_s;
    unsigned unanswered_polls;
};

/* Another station, or everyone. A time is -INFINITY until the thing has happened. */
struct peer {
    char callsign[CALLSIGN_SIZE]; /* empty for everyone */
    struct arq_modem modem;
    bool has_told_modem;

    enum session_state session;
    uint32_t own_id;
    uint32_t its_id;
    uint32_t key_out;
    uint32_t key_in;
    double answered_at_s; /* when it last sent in this session */
    double named_at_s;    /* when we last gave both callsigns */
    struct arq_sender sender;
    struct arq_receiver receiver;

    bool is_extended;        /* as its names last said */
    bool has_capabilities;   /* it has told them in this session */
    bool knows_capabilities; /* ours have been queued in this session */
    struct capabilities capabilities;
    struct membership membership;
    struct trust trust;
    bool calls_all; /* of everyone: its names ask whoever hears them to answer */
    bool repairs;   /* of everyone: it keeps what it sends, and polls */

    bool has_more;    /* as it last said */
    bool wants_hello; /* it should learn of us, though there is nothing to send */
    double greeted_at_s;
    double served_at_s;
    struct contact contact;
    struct rate_control rate;

    /* Whether it can be reached. Only retry.c changes these. */
    bool is_gone;        /* we gave up on it, and have not heard it since */
    bool is_silent;      /* it has long not answered, heard or not */
    unsigned unanswered; /* timeouts since it last answered */
    double unanswered_since_s;
    double gave_up_at_s;
    double timed_out_at_s;
    double paused_until_s;
    unsigned timeouts_in_row;
    unsigned modem_failures; /* in a row */
    unsigned futile_turns;   /* of ours, since anything arrived */

    struct meter received; /* bytes */
    struct meter segments; /* from it */
    struct meter repeats;  /* those that it had evidently sent before */
    struct meter timeouts;
};

/* Sums over peers. */
struct totals {
    uint64_t sent_bytes;
    uint64_t received_bytes;
    uint64_t packets;
    uint64_t retries;
    uint64_t timeouts;
    uint64_t undelivered;
};

struct peer_table {
    struct link_host *host;
    struct peer *all[MAX_PEERS];
    size_t count;
    struct peer everyone;
    struct capabilities capabilities; /* ours */
    struct totals forgotten;
    struct streams streams;
    struct network_key key;
};

void peers_init(struct peer_table *peers, struct link_host *host);
void peers_close(struct peer_table *peers);

/* Restarts each session from under which the queue has dropped a frame. */
void peers_mend(struct peer_table *peers);

/* Each may return NULL. */
struct peer *peers_find(const struct peer_table *peers, const char *callsign);
struct peer *peers_find_key(const struct peer_table *peers, uint32_t key_in);
/* Finds or adds. It may forget a peer that has no frames, but never `keep`. */
struct peer *peers_add(struct peer_table *peers, const char *callsign, const struct peer *keep);

/* After a change to `capabilities`. Each peer is told when it is next heard. */
void peers_capabilities_changed(struct peer_table *peers);
/* Queues them for a peer that has just been heard in its session, unless it knows them. */
void peers_introduce(const struct peer_table *peers, struct peer *peer);

void totals_add(struct totals *totals, const struct peer *peer);

/* How many stations have lately been heard, and not given up on. */
size_t peers_in_range(const struct peer_table *peers, double now_s);
/* The worst of `own` and of the modems of the stations in range. */
struct arq_modem peers_slowest(const struct peer_table *peers, const struct arq_modem *own,
                               double now_s);

bool peer_is_everyone(const struct peer *peer);
/* When and how well it was last heard. */
const struct neighbour *peer_neighbour(const struct peer *peer);
/* Ends the session. `why` is for the frames that were on their way. */
void peer_restart(struct peer *peer, const char *why);
bool peer_is_in_range(const struct peer *peer, double now_s);
/* Whether frames for everyone are meant for it too. */
bool peer_is_there(const struct peer *peer, double now_s);
/* For a packet to it, but for our modem. */
struct arq_names peer_names(const struct peer *peer);
/* Whether there is a reason to call it. */
bool peer_has_business(const struct peer *peer);
/* False if too many wait. */
bool peer_send_note(struct peer *peer, const struct note *note);
enum peer_support peer_supports(const struct peer *peer, enum peer_service service);
/* Follows the IDs in a packet that names us. False if the packet is not of the session. */
bool peer_meet(struct peer *peer, const struct arq_names *names);

#endif
