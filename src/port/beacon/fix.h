/* The latest fix, kept from gpsd's reports as libgps reads them. */
#ifndef LORATNC_PORT_BEACON_FIX_H
#define LORATNC_PORT_BEACON_FIX_H

#include "base/files.h"
#include "base/problem.h"

#include <loratnc/aprs.h>

struct fix {
    struct ltnc_aprs_position position; /* with no symbol */
    double good_until_s;                /* 0 with no fix */
    char receiver[PATH_SIZE];
};

/* Call it before fix_take_report(). */
bool fix_load_library(struct problem *problem);

/* Takes one line from gpsd, of any class. True if it gave a fix or took one away. */
bool fix_take_report(struct fix *fix, const char *line, double now_s);

/* NULL with no fix, or a stale one. */
const struct ltnc_aprs_position *fix_position(const struct fix *fix, double now_s);

#endif
