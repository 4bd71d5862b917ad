/*
 * A raw pseudo-terminal behind a stable symlink. A released pty stays open until pty_sweep(), so
 * its client notices neither a reload nor, thanks to the descriptor store, a restart.
 */
#ifndef LORATNC_BASE_PTY_H
#define LORATNC_BASE_PTY_H

#include "base/problem.h"

struct pty;

struct pty_handlers {
    /* There is a client, or input that one left. Use `fd` until it ends, then call pty_vacate(). */
    void (*occupied)(void *owner, int fd);
    /* The client has gone, though its input may not all be read. Output that waits is stale. */
    void (*left)(void *owner);
};

struct pty *pty_acquire(const char *path, const struct pty_handlers *handlers, void *owner,
                        struct problem *problem);
void pty_release(struct pty *pty);
/* Whether pty_acquire() would find the path free or ours. Changes nothing. */
bool pty_check(const char *path, struct problem *problem);

/* If not, output would be stale by the time that someone comes. */
bool pty_has_reader(struct pty *pty);
/* Undoes whatever the last client did, and waits for the next. */
void pty_vacate(struct pty *pty);

enum pty_sweep {
    PTY_SWEEP_FOR_GOOD,
    PTY_SWEEP_FOR_EXIT, /* leaves a stored pty to the next run */
};
void pty_sweep(enum pty_sweep how);

#endif
