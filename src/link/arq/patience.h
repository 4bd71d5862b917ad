/* How long to go on trying a peer that does not answer, or at which nothing arrives. */
#ifndef LORATNC_LINK_ARQ_PATIENCE_H
#define LORATNC_LINK_ARQ_PATIENCE_H

#include "link/arq/channel.h"
#include "link/arq/retry.h"

/* Whether to send another turn after a timeout without asking first. If so, it counts the timeout.
 */
bool patience_goes_on_unanswered(struct roster *roster, struct peer *peer, double now_s);

/* It may give up on the peer, and drop its frames. */
void patience_timed_out(struct roster *roster, struct peer *peer, struct channel *channel,
                        double now_s);

#endif
