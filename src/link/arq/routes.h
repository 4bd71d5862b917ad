/* Decides to whom each frame goes: to one station in its session, or to everyone. */
#ifndef LORATNC_LINK_ARQ_ROUTES_H
#define LORATNC_LINK_ARQ_ROUTES_H

#include "link/arq/addresses.h"

/* Gives a frame that enters the queue its `link_data`. */
void routes_label(struct addresses *addresses, struct queued_frame *queued, double now_s);
/*
 * Gives each waiting frame its sender, or holds it back, and sees to the repair of broadcasts.
 * Returns the time until it has more to do. It does not make the table forget `keep`.
 */
double routes_assign(struct addresses *addresses, const struct peer *keep,
                     struct answer_times times, double now_s);

#endif
