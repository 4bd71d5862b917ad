/* Turns a host's name into a connected socket, trying its addresses one after another. */
#ifndef LORATNC_PORT_APRS_IS_DIALER_H
#define LORATNC_PORT_APRS_IS_DIALER_H

#include "base/problem.h"

#include <stdint.h>

enum {
    HOST_SIZE = 256,
};

struct remote {
    char host[HOST_SIZE];
    uint16_t port;
};

/* "HOST", "HOST:PORT", or either with an IPv6 address in brackets. */
bool remote_parse(const char *text, uint16_t usual_port, struct remote *remote);

struct dialer;

/*
 * `done` follows once, from the loop, with a non-blocking socket that is then the owner's, or with
 * -1 and `why`. It may call dialer_destroy(). `remote` must outlive the dialer.
 */
struct dialer *dialer_start(const struct remote *remote,
                            void (*done)(void *owner, int fd, const struct problem *why),
                            void *owner);
void dialer_destroy(struct dialer *dialer);

#endif
