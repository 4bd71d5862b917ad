/* Whether a peer can be reached: when to try it again, and when to give up and drop its frames. */
#ifndef LORATNC_LINK_ARQ_RETRY_H
#define LORATNC_LINK_ARQ_RETRY_H

#include "link/arq/peer_table.h"

/* What happened on the air. Each of these three may give up on the peer. */
void peer_timed_out(struct peer_table *peers, struct peer *peer, double slot_s, double now_s);
void peer_modem_failed(struct peer *peer);
/* `was_a_try`: our turn had data, or was a call. */
void peer_turn_ended(struct peer *peer, bool was_a_try);

/* Any packet of the peer's, to whomever. */
void peer_heard(struct peer *peer, double now_s);
/* A packet in our session. `has_news`: it acknowledged something new. */
void peer_answered(struct peer *peer, bool has_news, double now_s);

/* It has stopped answering, or has not lately been heard. */
bool peer_is_absent(const struct peer *peer, double now_s);
/* It is not to be called before then. */
double peer_ready_at_s(const struct peer *peer);
void peer_give_up(struct peer *peer, enum drop_reason reason, const char *why);

#endif
