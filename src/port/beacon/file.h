/* A file that another program writes, in which each line is the payload of an APRS packet. */
#ifndef LORATNC_PORT_BEACON_FILE_H
#define LORATNC_PORT_BEACON_FILE_H

#include "base/problem.h"

#include <loratnc/aprs.h>

enum {
    BEACON_FILE_MAX_LINES = 8,
    BEACON_FILE_MAX_PAYLOAD = 200,
};

struct beacon_file {
    char lines[BEACON_FILE_MAX_LINES][BEACON_FILE_MAX_PAYLOAD + 1];
    size_t count;
};

/*
 * `max_age_s` may be 0, for any age. An empty file is no fault, and has no lines. The readings of a
 * wxnow.txt become a weather report at `place`, which is NULL while it is unknown.
 */
bool beacon_file_read(const char *path, double max_age_s, const struct ltnc_aprs_position *place,
                      struct beacon_file *file, struct problem *problem);

#endif
