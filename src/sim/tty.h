/* The device that the host opens: a pty behind a stable symlink, which can be pulled out. */
#ifndef LORATNC_SIM_TTY_H
#define LORATNC_SIM_TTY_H

#include "base/files.h"
#include "base/problem.h"

#include <ev.h>
#include <stdint.h>

struct tty_handlers {
    void (*readable)(void *owner);
    void (*opened)(void *owner);
    void (*closed)(void *owner);
};

struct tty {
    char link[PATH_SIZE];
    char device[32];
    const struct tty_handlers *handlers;
    void *owner;
    int master; /* -1 while unplugged */
    int slave;  /* held, so that the master does not hang up between hosts */
    ev_io input;
    ev_io visits;
};

/* It starts unplugged. */
void tty_init(struct tty *tty, const char *link, const struct tty_handlers *handlers, void *owner);
void tty_destroy(struct tty *tty);

/* Each time under another device name than the last. */
bool tty_plug(struct tty *tty, struct problem *problem);
void tty_unplug(struct tty *tty);
bool tty_is_plugged(const struct tty *tty);

/* The rate that the host has set. */
uint32_t tty_baud(const struct tty *tty);
size_t tty_read(struct tty *tty, uint8_t *bytes, size_t capacity);
/* What the host has no room for is lost, as on a line without flow control. */
void tty_write(struct tty *tty, const uint8_t *bytes, size_t length);
void tty_pause(struct tty *tty);
void tty_resume(struct tty *tty);

#endif
