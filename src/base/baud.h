/* Any baud rate on a terminal, including those that <termios.h> has no name for. */
#ifndef LORATNC_BASE_BAUD_H
#define LORATNC_BASE_BAUD_H

#include <stdbool.h>
#include <stdint.h>

bool baud_set(int fd, uint32_t baud);
/* 0 on failure. On a pty's master, the rate that the other end has set. */
uint32_t baud_get(int fd);

#endif
