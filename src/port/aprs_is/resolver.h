/* Looks a host up with c-ares, so that a slow name server delays nothing else. */
#ifndef LORATNC_PORT_APRS_IS_RESOLVER_H
#define LORATNC_PORT_APRS_IS_RESOLVER_H

#include "base/address.h"

enum {
    RESOLVER_MAX_ADDRESSES = 8,
};

struct resolution {
    union address addresses[RESOLVER_MAX_ADDRESSES];
    size_t count;
    const char *error; /* when there are none */
};

struct resolver;

/*
 * Nothing is cached, the system's name servers included. `done` follows once, from the loop, and
 * `result` lasts until resolver_destroy(), which `done` may call.
 */
struct resolver *resolver_start(const char *host, uint16_t port,
                                void (*done)(void *owner, const struct resolution *result),
                                void *owner);
void resolver_destroy(struct resolver *resolver);

#endif
