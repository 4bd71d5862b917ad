/* The TUN interface of an ip port. */
#ifndef LORATNC_PORT_IP_INTERFACE_H
#define LORATNC_PORT_IP_INTERFACE_H

#include "port/ip/settings.h"

struct interface {
    int fd; /* one datagram to each read and write */
    int netlink;
    unsigned index;
    char name[IF_NAMESIZE];
};

/*
 * With CAP_NET_ADMIN, makes it and sets it up. Without, it must be there as `settings` describe it.
 * One that this call makes lasts until it is closed.
 */
bool interface_open(struct interface *interface, const struct ip_settings *settings,
                    struct problem *problem);
/* Likewise, but it leaves nothing changed. `held` is that interface if we have it open, or NULL. */
bool interface_can_open(const struct interface *held, const struct ip_settings *settings,
                        struct problem *problem);
/* Gives it other routes and another MTU. What others have added to it stays. */
bool interface_change(const struct interface *interface, const struct ip_settings *old,
                      const struct ip_settings *settings, struct problem *problem);
void interface_close(struct interface *interface);
/* Those that it has now, whoever added them. Returns how many it stored. */
size_t interface_addresses(const char *name, struct ip_address *addresses, size_t capacity);

/*
 * For a daemon that will run as `user` with no privilege: makes a lasting interface for each ip
 * port among `ports`, and deletes those that an earlier call made and that are no longer wanted.
 */
bool interfaces_make(const struct port_settings *ports, size_t count, const char *user,
                     struct problem *problem);

#endif
