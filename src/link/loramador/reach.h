/* What the radio's neighbours mean to the mesh, in which a path lasts for an hour. */
#ifndef LORATNC_LINK_LORAMADOR_REACH_H
#define LORATNC_LINK_LORAMADOR_REACH_H

#include "link/mesh.h"
#include "link/neighbours.h"

enum reach {
    REACH_UNKNOWN,
    REACH_DIRECT,
    REACH_RELAYED, /* heard, but only through relays */
};

void reach_note(struct table *neighbours, const struct ltnc_mesh_packet *packet, double now_s);
enum reach reach_of(const struct neighbour *neighbour);
/* As `neighbours` of `mesh_operations`. */
json_t *reach_report(struct table *neighbours, double now_s);

#endif
