/* Which station each frame is for. Addresses are learned from traffic, or asked for on the air. */
#ifndef LORATNC_LINK_ARQ_ROUTES_H
#define LORATNC_LINK_ARQ_ROUTES_H

#include "base/table.h"
#include "link/arq/notes.h"
#include "link/arq/roster.h"
#include "link/arq/timing.h"

struct routes {
    struct roster *roster;
    struct table *owners;   /* the callsign of the station behind each address */
    struct table *sources;  /* the AX.25 addresses that our clients have used */
    struct table *searches; /* by address. The empty one is for any station. */
    char claims[PEERS_MAX_CLAIMS][PEERS_ADDRESS_SIZE];
    size_t claim_count;
};

void routes_init(struct routes *routes, struct roster *roster);
void routes_close(struct routes *routes);
void routes_claim(struct routes *routes, const char *const *addresses, size_t count);

/* The cargo for a frame that enters the queue. */
struct cargo *routes_label(struct routes *routes, const struct frame *frame, double now_s);
/*
 * Gives each waiting frame its sender, or holds it back for an answer.
 * Returns the time until a search is due. It does not make the roster forget `keep`.
 */
double routes_assign(struct routes *routes, const struct peer *keep, struct patience patience,
                     double now_s);

void routes_hear_frame(struct routes *routes, const char *from, const uint8_t *frame, size_t length,
                       double now_s);
/* A NOTE_SEEK or a NOTE_HAVE. */
void routes_hear_note(struct routes *routes, struct peer *from, const struct note *note,
                      double now_s);
json_t *routes_addresses_of(struct routes *routes, const struct peer *peer, double now_s);

#endif
