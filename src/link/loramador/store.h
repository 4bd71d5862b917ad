/* What a node keeps across restarts: its ID counter, and the options set on its console. */
#ifndef LORATNC_LINK_LORAMADOR_STORE_H
#define LORATNC_LINK_LORAMADOR_STORE_H

#include "base/log.h"
#include "link/mesh.h"

enum {
    STORE_MAX_ID = 9999,
    STORE_PATH_SIZE = PATH_SIZE + 2 * NAME_SIZE,
};

struct store {
    struct mesh_options options; /* in force */
    uint32_t last_id;

    struct mesh_options configured;
    uint32_t ids_reserved; /* those after last_id that the file already counts as used */
    uint32_t ids_safe;     /* those that it would count even if the latest write were lost */
    double writing_since_s;
    const char *radio_name;
    char path[STORE_PATH_SIZE]; /* empty if there is no state directory */
};

/* Cannot fail: a file that is missing or unusable costs a warning. */
void store_open(struct store *store, const char *directory, const char *radio_name,
                const struct mesh_options *configured);
void store_close(struct store *store);
/* After a reload. It keeps the ID counter, and the console's choices for keys that are unchanged.
 */
void store_reconfigure(struct store *store, const char *directory,
                       const struct mesh_options *configured);

/*
 * Whether a crash now could lose an option, or lead to an ID being used again. False too once the
 * disk has taken too long to be worth waiting for.
 */
bool store_is_behind(const struct store *store);
uint32_t store_take_id(struct store *store);
/* After a change to `options`. False if it is plain already that the write will fail. */
bool store_save(struct store *store, struct problem *problem);

#endif
