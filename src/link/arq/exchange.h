/*
 * An exchange: one station opens it, and then it and its peer take turns, each granting the other
 * the next, until one grants nothing. A broadcast is an exchange of one turn. The access layer says
 * when one may be opened, and how long it may last.
 */
#ifndef LORATNC_LINK_ARQ_EXCHANGE_H
#define LORATNC_LINK_ARQ_EXCHANGE_H

#include "link/arq/timing.h"
#include "link/arq/working.h"

enum exchange_state {
    EXCHANGE_IDLE,
    EXCHANGE_OPENING,   /* our first packet is with the radio */
    EXCHANGE_SPEAKING,  /* our next packet goes at `due_s` */
    EXCHANGE_AWAITING,  /* the answer must be heard by `due_s` */
    EXCHANGE_LISTENING, /* the peer's turn is over at `due_s`, and then we answer */
    EXCHANGE_RELEASING, /* a stay has ended early, and at `due_s` we say so at the calling rate */
};

struct exchange {
    struct peer_table *peers;
    struct own_modem modem;
    struct arq_modem slowest; /* of those that have lately sent, and ours */
    double slowest_at_s;
    struct arq_modem slowest_known; /* to any driver */
    double behind_until_s;          /* reports come late, so we cannot follow the channel */
    bool has_turn;       /* the last packet on the channel ended an exchange that brought us data */
    bool waits_for_duty; /* as of the last pull */

    enum exchange_state state;
    struct stay stay;
    struct ltnc_lora working_rf;
    bool is_declined; /* an offer of ours, in this TXOP */
    double due_s;
    double reply_by_s; /* an answer with no data waits until then for some */
    struct turn turn;  /* ours: the present one or the last */
    bool is_opener;
    bool is_question;       /* for everyone */
    enum arq_grant granted; /* to us */
    unsigned turns;         /* of ours */
    unsigned polls_left;    /* that may follow a timeout at once */
    double turn_ends_s;     /* for a peer that has missed our latest packets */
    struct arq_draft draft; /* of the packet that the radio has */
    size_t draft_length;
};

/* A packet of this link, from the air. */
struct hearing {
    const struct arq_header *header;
    const struct received_packet *heard;
    bool has_data;
    struct peer *sender; /* NULL if unknown */
    bool is_for_us;
    bool is_broadcast;
    bool is_doubtful; /* it may be another system's */
};

void exchange_init(struct exchange *exchange, struct peer_table *peers);
/* The peer that it is busy with, or NULL. */
const struct peer *exchange_peer(const struct exchange *exchange);
struct answer_times exchange_answer_times(const struct exchange *exchange);
/* After which an answer to a note is not worth waiting for. */
double exchange_round_trip_s(const struct exchange *exchange);

/* As link_type's `pull` and `sent`. */
double exchange_pull(struct exchange *exchange, double now_s, struct transmission *next);
void exchange_sent(struct exchange *exchange, enum modem_result result, double started_s,
                   double finished_s);
/* With names, and without a second try. */
void exchange_call_once(struct peer *peer);
/* Returns what the packet claims of the channel. */
struct channel_claim exchange_hear(struct exchange *exchange, const struct hearing *hearing);

#endif
