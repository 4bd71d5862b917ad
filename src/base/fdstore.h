/* systemd's descriptor store, which keeps a pty open across a restart. Inert elsewhere. */
#ifndef LORATNC_BASE_FDSTORE_H
#define LORATNC_BASE_FDSTORE_H

#include <stdbool.h>

/* The descriptor that an earlier run stored for `path`, now the caller's; or -1. */
int fdstore_take(const char *path);
/* Stores a copy of `fd`. False if there is no store. */
bool fdstore_keep(const char *path, int fd);
void fdstore_forget(const char *path);
/* Closes and forgets what was inherited and has not been taken, and removes its symlink. */
void fdstore_drop_unclaimed(void);

#endif
