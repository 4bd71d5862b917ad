/* The stable symlink through which clients find a pty, and the claim that keeps it ours. */
#ifndef LORATNC_BASE_PTY_LINK_H
#define LORATNC_BASE_PTY_LINK_H

#include "base/problem.h"

/*
 * Claims `path`, unless another process has or something else lives there. Returns a descriptor
 * that holds the claim until it is closed, or -1. Changes nothing on disk.
 */
int pty_link_claim(const char *path, struct problem *problem);
/* Makes or replaces the symlink in one step. */
bool pty_link_point(const char *path, const char *target, struct problem *problem);

#endif
