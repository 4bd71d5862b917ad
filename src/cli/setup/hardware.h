/* Where the radio is: on a serial port, or on a board on the SPI bus. */
#ifndef LORATNC_CLI_SETUP_HARDWARE_H
#define LORATNC_CLI_SETUP_HARDWARE_H

#include "cli/setup/draft.h"

/* If the draft names a board, checks the name and fills in its driver. */
bool hardware_take_board(struct draft *draft, struct problem *problem);
/* Leaves the draft with a device or a board. Exits if it has neither, and may not ask. */
bool hardware_choose(struct draft *draft, bool asks, struct problem *problem);

#endif
