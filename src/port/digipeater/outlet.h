/* A radio that repeats go out on: what it has had lately, what it may spend, and what still waits.
 */
#ifndef LORATNC_PORT_DIGIPEATER_OUTLET_H
#define LORATNC_PORT_DIGIPEATER_OUTLET_H

#include "port/digipeater/copy.h"
#include "port/digipeater/settings.h"

struct outlet;

/* It adds the fate of each repeat to `verdicts`, which has VERDICT_COUNT counters. */
struct outlet *outlet_create(const struct port *port, struct radio *radio, uint64_t *verdicts);
void outlet_destroy(struct outlet *outlet);

void outlet_repeat(struct outlet *outlet, const struct original *original,
                   const struct new_header *header);
/* For each packet that its radio hears: a viscous repeat gives way to another digipeater's. */
void outlet_overhear(struct outlet *outlet, const struct original *original);
/* Its radio has sent this, of `length` bytes. A neighbour's repeat of it is then a duplicate. */
void outlet_note_sent(struct outlet *outlet, const struct original *original, size_t length);
size_t outlet_waiting(const struct outlet *outlet);

#endif
