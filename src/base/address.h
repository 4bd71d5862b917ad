/* A TCP address to listen on. Names are not looked up, since that could block. */
#ifndef LORATNC_BASE_ADDRESS_H
#define LORATNC_BASE_ADDRESS_H

#include "base/problem.h"

#include <netinet/in.h>
#include <stddef.h>
#include <stdint.h>

enum {
    ADDRESS_TEXT_SIZE = 64,
};

/* Zeroed, it is no address. */
union address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

/* "8001", ":8001" and "localhost:8001" are loopback; also "0.0.0.0:8001" and "[::1]:8001". */
bool address_parse(const char *text, union address *address, struct problem *problem);
const char *address_format(const union address *address, char text[ADDRESS_TEXT_SIZE]);
bool address_is_set(const union address *address);
bool address_is_loopback(const union address *address);
uint16_t address_port(const union address *address);
/* Whether listening on both would collide. */
bool address_overlaps(const union address *a, const union address *b);

/* A listening, non-blocking socket, or -1. */
int address_listen(const union address *address, struct problem *problem);
/* Whether address_listen() would succeed if the port number were free. */
bool address_is_local(const union address *address, struct problem *problem);

#endif
