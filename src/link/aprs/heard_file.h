/* Keeps an i-gate's neighbours across a restart, so that they are listed and get messages. */
#ifndef LORATNC_LINK_APRS_HEARD_FILE_H
#define LORATNC_LINK_APRS_HEARD_FILE_H

#include "base/clock.h"
#include "link/neighbours.h"

/* The owner fills in the first four. `timeout_s` and `is_kept` are read at each use. */
struct heard_file {
    const struct link_host *host;
    const char *link_name;
    const double *timeout_s;
    const bool *is_kept;
    struct timer save_timer;
    double saved_at_s;
    double save_due_s; /* INFINITY while the file is up to date */
};

/* Reads it into the host's neighbours. */
void heard_file_open(struct heard_file *file);
void heard_file_close(struct heard_file *file);
/* A station has been heard. */
void heard_file_touch(struct heard_file *file, bool is_newcomer);

#endif
