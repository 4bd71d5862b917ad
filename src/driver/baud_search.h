/* The order in which to try baud rates, with the last good one remembered across restarts. */
#ifndef LORATNC_DRIVER_BAUD_SEARCH_H
#define LORATNC_DRIVER_BAUD_SEARCH_H

#include "driver/modem.h"

enum {
    BAUD_SEARCH_MAX = 16,
};

struct baud_search {
    const struct modem_settings *settings;
    uint32_t rates[BAUD_SEARCH_MAX]; /* likeliest first */
    size_t count;
    size_t next;
};

void baud_search_init(struct baud_search *search, const struct modem_settings *settings,
                      const uint32_t *driver_rates);
void baud_search_rewind(struct baud_search *search);
/* 0 when all have had their turn. */
uint32_t baud_search_next(struct baud_search *search);
void baud_search_remember(struct baud_search *search, uint32_t rate);

#endif
