/* The keys of a radio on the SPI bus: a board, and what overrides its row. */
#ifndef LORATNC_DRIVER_SPI_KEYS_H
#define LORATNC_DRIVER_SPI_KEYS_H

#include "driver/modem.h"

extern const struct key spi_keys[];

bool spi_keys_read(const config_setting_t *group, const struct driver_type *driver,
                   struct modem_settings *settings, struct problem *problem);
/* The row that the group's `board` names, or NULL if it has no such key. */
bool spi_keys_read_board(const config_setting_t *group, const struct board **board,
                         struct problem *problem);

#endif
