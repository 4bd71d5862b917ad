/* A serial line: a real port through libserialport, or a pty through termios. 8N1, raw. */
#ifndef LORATNC_BASE_SERIAL_H
#define LORATNC_BASE_SERIAL_H

#include "base/problem.h"
#include "base/stream.h"

#include <stdint.h>

struct serial;

enum serial_failure {
    SERIAL_ABSENT,
    SERIAL_BUSY,
    SERIAL_FORBIDDEN,
    SERIAL_UNUSABLE,
};

/* Follows symlinks afresh and locks the port. NULL, with the cause and its remedy, on failure. */
struct serial *serial_open(const char *path, enum serial_failure *failure, struct problem *problem);
void serial_close(struct serial *serial);

/* Starts to read it from the loop. */
void serial_follow(struct serial *serial, const struct stream_handlers *handlers, void *owner);
/* These two need that. What a stuck adapter has no room for is lost. */
void serial_write(struct serial *serial, const void *bytes, size_t length);
/* Discards what is buffered either way. False if the adapter cannot do the rate. */
bool serial_set_baud(struct serial *serial, uint32_t baud);

#endif
