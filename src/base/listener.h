/* Accepts connections on a TCP address or a Unix socket, and never spins when it cannot. */
#ifndef LORATNC_BASE_LISTENER_H
#define LORATNC_BASE_LISTENER_H

#include "base/address.h"

struct listener;

struct listener_handlers {
    /* `fd` is non-blocking, and now the handler's to close. */
    void (*accepted)(void *owner, int fd, const char *peer);
    /* A connection was turned away for want of a descriptor. */
    void (*exhausted)(void *owner);
};

struct listener *listener_open_tcp(const union address *address,
                                   const struct listener_handlers *handlers, void *owner,
                                   struct problem *problem);
/* Replaces a socket that nobody listens on any more, and removes its own when closed. */
struct listener *listener_open_unix(const char *path, const struct listener_handlers *handlers,
                                    void *owner, struct problem *problem);
/* Takes NULL. */
void listener_close(struct listener *listener);

/* Whether listener_open_unix() would find the path free. Changes nothing. */
bool listener_check_unix(const char *path, struct problem *problem);

#endif
