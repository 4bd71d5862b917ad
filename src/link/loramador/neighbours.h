/* The stations heard in the last hour, directly or through relays. */
#ifndef LORATNC_LINK_LORAMADOR_NEIGHBOURS_H
#define LORATNC_LINK_LORAMADOR_NEIGHBOURS_H

#include "base/table.h"
#include "link/mesh.h"

enum reach {
    REACH_UNKNOWN,
    REACH_DIRECT,
    REACH_RELAYED, /* heard, but only through relays */
};

/* Release it with table_destroy(). */
struct table *neighbours_create(void);
void neighbours_note(struct table *neighbours, const struct ltnc_mesh_packet *packet,
                     const struct signal_report *signal, double now_s);
void neighbours_forget_all(struct table *neighbours, double now_s);
enum reach neighbours_reach(struct table *neighbours, const char *callsign, double now_s);
/* As `mesh_operations` describes it. */
json_t *neighbours_report(struct table *neighbours, double now_s);

#endif
