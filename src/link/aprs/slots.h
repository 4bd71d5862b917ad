/*
 * Reservation ALOHA on the air: the cycle, its slots, and the map with which an i-gate starts each
 * cycle. docs/aprs438.md has the format. Pure.
 */
#ifndef LORATNC_LINK_APRS_SLOTS_H
#define LORATNC_LINK_APRS_SLOTS_H

#include <loratnc/aprs438.h>

enum {
    SLOTS_MAX = 31,
    SLOT_VACANT = '.',
};

struct slot_map {
    struct ltnc_ax25_address igate;
    uint8_t number;
    char marks[SLOTS_MAX + 1]; /* one for each slot of this cycle, and a NUL */
};

/* Slots in a row. */
struct slot_run {
    unsigned first;
    unsigned count; /* 0 for none */
};

/* The times that follow from the modulation. A cycle runs from the end of one map to the next's. */
struct slot_grid {
    double slot_s;
    double cycle_s;
};

struct slot_grid slots_grid(const struct ltnc_lora *rf);
/* When a packet in that slot starts, counted from the start of the cycle. */
double slots_start_s(const struct slot_grid *grid, unsigned slot);
/* The slot for which a packet that started then was meant. False if it keeps to no slot. */
bool slots_find(const struct slot_grid *grid, double started_s, unsigned *slot);
unsigned slots_needed(const struct slot_grid *grid, double airtime_s);

/* What stands for `holder` in the map with that number. */
char slots_mark(const struct ltnc_ax25_address *holder, uint8_t number);

struct ltnc_aprs438_frame slots_write_map(const struct slot_map *map);
/* False for any other frame. */
bool slots_read_map(const struct ltnc_aprs438_frame *frame, struct slot_map *map);

#endif
