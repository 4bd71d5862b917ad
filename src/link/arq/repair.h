/*
 * Repair of broadcasts. Each segment goes out once for all. Its sender then polls each neighbour in
 * their session, and sends it there what its report lacks. A frame is settled when all have it.
 */
#ifndef LORATNC_LINK_ARQ_REPAIR_H
#define LORATNC_LINK_ARQ_REPAIR_H

#include "link/arq/peer_table.h"

/* ---- Of our broadcasts ---- */

/*
 * Queues the polls and repairs that are due, and settles frames. An answer may take `wait_s`.
 * Returns when it is next due, unless something is heard or sent before.
 */
double repair_serve(struct peer_table *peers, double wait_s, double now_s);
/* A NOTE_REPORT or a NOTE_JOIN. */
void repair_hear_member(struct peer_table *peers, struct peer *from, const struct note *note);

/* ---- Of those that we hear ---- */

/* Takes a broadcast packet, and says whether to wait for missed segments. `from` may be NULL. */
bool repair_hear_broadcast(const struct peer_table *peers, struct arq_stream *stream,
                           struct peer *from, const struct arq_header *header, double now_s);
/* A NOTE_POLL or a NOTE_REPAIR. */
void repair_hear_sender(struct peer_table *peers, struct peer *from, const struct note *note,
                        const struct arrivals *arrivals, double now_s);
/* Asks for a poll that is overdue, and in the end does without. Returns when it is next due. */
double repair_await(struct arq_stream *stream, struct peer *from, double wait_s,
                    const struct arrivals *arrivals, double now_s);
/*
 * It now sends frames for everyone in a session, so what waits for a repair must go first. For a
 * station whose name is not known, that is what waits for any which has never polled us.
 */
void repair_end(struct peer_table *peers, const struct peer *from, const struct arrivals *arrivals);

#endif
