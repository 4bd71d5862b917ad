/*
 * Speaks to Avahi over D-Bus, since libavahi-client blocks on every call. Avahi withdraws what a
 * client published when that client disconnects, so the one answer to any change is to reconnect.
 */
#include "port/announce.h"

#include "base/bus.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"

#include <ifaddrs.h>
#include <net/if.h>
#include <stdlib.h>
#include <string.h>

#define DBUS "org.freedesktop.DBus"
#define AVAHI "org.freedesktop.Avahi"
#define AVAHI_SERVER AVAHI ".Server"
#define AVAHI_GROUP AVAHI ".EntryGroup"

/* Avahi's own numbers. */
enum {
    AVAHI_ANY = -1,
    AVAHI_IPV4 = 0,
    AVAHI_IPV6 = 1,
    AVAHI_SERVER_RUNNING = 2,
    AVAHI_GROUP_ESTABLISHED = 2,
    AVAHI_GROUP_COLLISION = 3,
    AVAHI_GROUP_FAILURE = 4,
};

enum {
    LABEL_SIZE = 64, /* DNS allows 63 bytes */
    LAST_NUMBER = 99,
    RETRY_S = 30,
};

struct announcement {
    char owner[LABEL_SIZE];
    char base_name[LABEL_SIZE - sizeof " #99" + 1];
    char service_type[LABEL_SIZE];
    union address address;

    struct bus bus;
    struct timer reconnection;
    char avahi[LABEL_SIZE];     /* its unique name on the bus, which does not start it on demand */
    char group[2 * LABEL_SIZE]; /* the object that holds our records */
    char name[LABEL_SIZE];
    unsigned number; /* above 1 once the name has been found taken */
    enum {
        TOLD_NOTHING,
        TOLD_ANNOUNCED,
        TOLD_OUTAGE
    } told;
};

static void tell_outage(struct announcement *self, const char *cause)
{
    if (self->told != TOLD_OUTAGE)
        log_warning("%s: not announced: %s. Check that avahi-daemon is installed and started.",
                    self->owner, cause);
    self->told = TOLD_OUTAGE;
}

static void retry_later(struct announcement *self, const char *cause)
{
    tell_outage(self, cause);
    timer_start(&self->reconnection, RETRY_S);
}

/* Takes what an sd-bus function returned. */
static bool succeeded(struct announcement *self, int result)
{
    if (result < 0) {
        char cause[2 * LABEL_SIZE];
        text_format(cause, sizeof cause, "D-Bus: %s", strerror(-result));
        retry_later(self, cause);
    }
    return result >= 0;
}

static void take_next_name(struct announcement *self)
{
    if (self->number < LAST_NUMBER) {
        self->number++;
        text_format(self->name, sizeof self->name, "%s #%u", self->base_name, self->number);
        self->told = TOLD_NOTHING;
        timer_start(&self->reconnection, 0);
    } else {
        retry_later(self, "every name is taken");
    }
}

/* Deals with a reply that is an error. */
static bool accepted(struct announcement *self, sd_bus_message *reply)
{
    const sd_bus_error *error = libsystemd.sd_bus_message_get_error(reply);
    if (libsystemd.sd_bus_error_has_name(error, AVAHI ".CollisionError"))
        take_next_name(self);
    else if (libsystemd.sd_bus_error_has_name(error, SD_BUS_ERROR_NAME_HAS_NO_OWNER))
        tell_outage(self, "Avahi is not running"); /* its arrival is signalled */
    else if (error)
        retry_later(self, error->message ? error->message : error->name);
    return !error;
}

static bool read_text(struct announcement *self, sd_bus_message *reply, const char *type, char *out,
                      size_t size)
{
    const char *text = "";
    return accepted(self, reply) &&
           succeeded(self, libsystemd.sd_bus_message_read(reply, type, &text)) &&
           text_copy(out, size, text);
}

static bool is_same_host(const struct sockaddr *candidate, const union address *address)
{
    if (!candidate || candidate->sa_family != address->any.sa_family)
        return false;
    const union address *other = (const void *)candidate;
    if (candidate->sa_family == AF_INET)
        return other->v4.sin_addr.s_addr == address->v4.sin_addr.s_addr;
    return IN6_ARE_ADDR_EQUAL(&other->v6.sin6_addr, &address->v6.sin6_addr);
}

/* A client on another interface would be sent to an address where nothing listens. */
static int32_t interface_of(const union address *address)
{
    struct ifaddrs *all = NULL;
    unsigned index = 0;
    if (getifaddrs(&all) == 0) {
        for (const struct ifaddrs *each = all; each && !index; each = each->ifa_next)
            if (is_same_host(each->ifa_addr, address))
                index = if_nametoindex(each->ifa_name);
        freeifaddrs(all);
    }
    return index ? (int32_t)index : AVAHI_ANY;
}

static int32_t protocol_of(const union address *address)
{
    if (address->any.sa_family == AF_INET)
        return AVAHI_IPV4;
    return IN6_IS_ADDR_UNSPECIFIED(&address->v6.sin6_addr) ? AVAHI_ANY : AVAHI_IPV6;
}

/* The calls of one attempt, last first. */

static int on_acknowledged(sd_bus_message *reply, void *self, sd_bus_error *unused)
{
    (void)unused;
    accepted(self, reply);
    return 0;
}

static int on_service_added(sd_bus_message *reply, void *owner, sd_bus_error *unused)
{
    (void)unused;
    struct announcement *self = owner;
    if (accepted(self, reply))
        succeeded(self, libsystemd.sd_bus_call_method_async(self->bus.connection, NULL, self->avahi,
                                                            self->group, AVAHI_GROUP, "Commit",
                                                            on_acknowledged, self, ""));
    return 0;
}

static int on_group_made(sd_bus_message *reply, void *owner, sd_bus_error *unused)
{
    (void)unused;
    struct announcement *self = owner;
    const uint32_t flags = 0;
    const char *own_domain = "", *own_host = "";
    const unsigned text_records = 0;
    if (read_text(self, reply, "o", self->group, sizeof self->group))
        succeeded(self, libsystemd.sd_bus_call_method_async(
                            self->bus.connection, NULL, self->avahi, self->group, AVAHI_GROUP,
                            "AddService", on_service_added, self, "iiussssqaay",
                            interface_of(&self->address), protocol_of(&self->address), flags,
                            self->name, self->service_type, own_domain, own_host,
                            address_port(&self->address), text_records));
    return 0;
}

static int on_avahi_found(sd_bus_message *reply, void *owner, sd_bus_error *unused)
{
    (void)unused;
    struct announcement *self = owner;
    if (read_text(self, reply, "s", self->avahi, sizeof self->avahi))
        succeeded(self, libsystemd.sd_bus_call_method_async(self->bus.connection, NULL, self->avahi,
                                                            "/", AVAHI_SERVER, "EntryGroupNew",
                                                            on_group_made, self, ""));
    return 0;
}

static void follow_group(struct announcement *self, int32_t state, const char *error)
{
    if (state == AVAHI_GROUP_COLLISION) {
        take_next_name(self);
    } else if (state == AVAHI_GROUP_FAILURE) {
        retry_later(self, error);
    } else if (state == AVAHI_GROUP_ESTABLISHED && self->told != TOLD_ANNOUNCED) {
        log_info("%s: announced as \"%s\"", self->owner, self->name);
        self->told = TOLD_ANNOUNCED;
    }
}

static int on_state_changed(sd_bus_message *signal, void *owner, sd_bus_error *unused)
{
    (void)unused;
    struct announcement *self = owner;
    int32_t state = 0;
    const char *error = "";
    if (libsystemd.sd_bus_message_read(signal, "is", &state, &error) <= 0)
        return 0;
    if (libsystemd.sd_bus_message_is_signal(signal, AVAHI_GROUP, NULL))
        follow_group(self, state, error);
    else if (libsystemd.sd_bus_message_is_signal(signal, AVAHI_SERVER, NULL) &&
             state == AVAHI_SERVER_RUNNING)
        timer_start(&self->reconnection, 0); /* the host may have a new name */
    return 0;
}

static int on_avahi_came_or_went(sd_bus_message *signal, void *owner, sd_bus_error *unused)
{
    (void)signal, (void)unused;
    struct announcement *self = owner;
    timer_start(&self->reconnection, 0);
    return 0;
}

static void on_bus_lost(void *self, int error)
{
    succeeded(self, error);
}

static bool subscribe(struct announcement *self, const char *match,
                      sd_bus_message_handler_t handler)
{
    return succeeded(self, libsystemd.sd_bus_add_match_async(self->bus.connection, NULL, match,
                                                             handler, on_acknowledged, self));
}

static void reconnect(void *owner)
{
    struct announcement *self = owner;
    bus_close(&self->bus);
    if (succeeded(self, bus_open(&self->bus, on_bus_lost, self)) &&
        subscribe(self, "sender='" AVAHI "',member='StateChanged'", on_state_changed) &&
        subscribe(self, "sender='" DBUS "',member='NameOwnerChanged',arg0='" AVAHI "'",
                  on_avahi_came_or_went))
        succeeded(self, libsystemd.sd_bus_call_method_async(
                            self->bus.connection, NULL, DBUS, "/org/freedesktop/DBus", DBUS,
                            "GetNameOwner", on_avahi_found, self, "s", AVAHI));
}

struct announcement *announcement_open(const char *owner, const char *instance_name,
                                       const char *service_type, const union address *address)
{
    struct announcement *self = allocate(sizeof *self);
    text_copy(self->owner, sizeof self->owner, owner);
    text_escape(self->base_name, sizeof self->base_name, instance_name, strlen(instance_name));
    text_copy(self->name, sizeof self->name, self->base_name);
    text_copy(self->service_type, sizeof self->service_type, service_type);
    self->address = *address;
    self->number = 1;
    timer_init(&self->reconnection, reconnect, self);
    timer_start(&self->reconnection, 0);
    return self;
}

void announcement_close(struct announcement *announcement)
{
    if (!announcement)
        return;
    timer_stop(&announcement->reconnection);
    bus_close(&announcement->bus);
    free(announcement);
}

bool announcement_check(const union address *address, uint16_t usual_tcp_port,
                        struct problem *problem)
{
    return (address_is_set(address) && !address_is_loopback(address)) ||
           problem_with_key(problem, "announce",
                            "announce needs an address that other computers can reach, such as "
                            "listen = \"0.0.0.0:%u\";",
                            usual_tcp_port);
}
