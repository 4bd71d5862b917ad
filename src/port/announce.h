/* A DNS-SD announcement through Avahi, kept up across restarts of avahi-daemon. */
#ifndef LORATNC_PORT_ANNOUNCE_H
#define LORATNC_PORT_ANNOUNCE_H

#include "base/address.h"

struct announcement;

/* For a port with announce = true. */
bool announcement_check(const union address *address, uint16_t usual_tcp_port,
                        struct problem *problem);
/* `owner` starts its log lines. It never fails: trouble is logged, once, and waited out. */
struct announcement *announcement_open(const char *owner, const char *instance_name,
                                       const char *service_type, const union address *address);
/* Takes NULL. */
void announcement_close(struct announcement *announcement);

#endif
