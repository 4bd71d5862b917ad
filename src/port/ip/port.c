/* A port whose client is the kernel: datagrams pass between a TUN interface and an arq radio. */
#include "base/clock.h"
#include "base/hash.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "link/peers.h"
#include "port/ip/chatter.h"
#include "port/ip/interface.h"
#include "port/ip/netlink.h"
#include "port/ip/weeding.h"
#include "port/settings.h"
#include "radio/queue.h"

#include <errno.h>
#include <inttypes.h>
#include <linux/rtnetlink.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    READS_AT_ONCE = 64,
    FLOW_LIMIT_DATAGRAMS = 10, /* TCP's first window */
    FLOW_LIMIT_BYTES = 10000,  /* leaves room in the radio's queue */
    LIFETIME_S = 60,
    LIFETIME_BACKLOGS = 2, /* at the least, so that a slow channel loses nothing to age */
    BROADCAST_PERCENT = 10,
    BROADCAST_BURST_BYTES = 2 * IP_MAX_MTU,
    MAX_SHOWN_ROUTES = 256,
    MAX_HELLOS = 64,
    HELLO_COPY_S = 10, /* within which its copy comes, or the time of so many packets: */
    HELLO_COPY_PACKETS = 40,
};

struct ip_counters {
    struct packet_count sent;
    struct packet_count received;
    uint64_t acks_replaced;
    uint64_t resends_dropped;
    uint64_t chatter_dropped;
};

struct ip {
    const struct port *port;
    const struct ip_settings *settings;
    struct radio *radio;
    struct interface interface;
    ev_io datagrams;
    ev_io address_changes;
    struct timer retry; /* runs while the interface is gone */
    struct problem problem;
    double broadcasts_paid_s; /* when those so far will have had their share of the channel */
    double routing_paid_s;    /* likewise, so that other broadcasts cannot crowd it out */
    struct table *hellos;     /* those heard once, by their hash */
    struct ip_counters counters;
    struct log_limit log_limit;
};

static void count(struct packet_count *counter, size_t length)
{
    counter->packets++;
    counter->bytes += length;
}

static double speed_bytes_s(const struct ip *ip)
{
    return LTNC_LORA_MAX_PAYLOAD / radio_timing(ip->radio, LTNC_LORA_MAX_PAYLOAD).cycle_s;
}

/* ---- Toward the air ---- */

static void on_settled(void *owner, uint32_t length, enum drop_reason outcome)
{
    struct ip *ip = owner;
    ip->counters.acks_replaced += outcome == DROP_WITHDRAWN;
    ip->counters.resends_dropped += outcome == DROP_DUPLICATE;
    if (outcome == DROP_NONE)
        count(&ip->counters.sent, length);
}

static bool may_broadcast(struct ip *ip, const struct datagram *datagram)
{
    double *paid_s = chatter_is_routing(datagram) ? &ip->routing_paid_s : &ip->broadcasts_paid_s;
    const double now_s = clock_now_s(), share_bytes_s = speed_bytes_s(ip) * BROADCAST_PERCENT / 100;
    if ((*paid_s - now_s) * share_bytes_s > BROADCAST_BURST_BYTES) {
        log_limited(&ip->log_limit, LEVEL_WARNING,
                    "%s: dropped a broadcast: they may take %d%% of the channel. Send fewer, or "
                    "address them to one station.",
                    ip->port->settings.name, BROADCAST_PERCENT);
        return false;
    }
    *paid_s = fmax(*paid_s, now_s) + (double)datagram->length / share_bytes_s;
    return true;
}

static void enqueue(struct ip *ip, const struct datagram *datagram, const char *to)
{
    const double bytes_s = speed_bytes_s(ip);
    const size_t limit_bytes =
        (size_t)fmin(FLOW_LIMIT_BYTES, FLOW_LIMIT_DATAGRAMS * ip->settings->mtu);
    const bool is_hello = !to && chatter_is_routing(datagram);
    const struct frame frame = {datagram->bytes,
                                datagram->length,
                                FRAME_IP,
                                to,
                                .priority = is_hello ? PRIORITY_URGENT : PRIORITY_NORMAL,
                                .goes_once = is_hello,
                                .flow = weeding_flow_number(&datagram->flow),
                                .lifetime_s = fmax(LIFETIME_S, LIFETIME_BACKLOGS * WEEDING_PLACES *
                                                                   QUEUE_PLACE_BYTES / bytes_s)};
    const struct receipt receipt = {on_settled, ip, (uint32_t)datagram->length};
    const enum drop_reason refusal = weed_for(ip->radio, datagram, limit_bytes);
    ip->counters.resends_dropped += refusal == DROP_DUPLICATE;
    if (refusal != DROP_NONE)
        radio_count_drop(ip->radio, refusal);
    else
        radio_send_later(ip->radio, ip->port->settings.name, &frame, &receipt, NULL);
}

static void send_datagram(struct ip *ip, const uint8_t *bytes, size_t length)
{
    struct datagram datagram;
    char to[IP_TEXT_SIZE];
    if (length > FRAME_MAX_LENGTH || !datagram_parse(bytes, length, &datagram)) {
        radio_count_drop(ip->radio, length > FRAME_MAX_LENGTH ? DROP_TOO_LONG : DROP_BAD_FRAME);
        return;
    }
    const struct ip_address next_hop =
        netlink_next_hop(ip->interface.netlink, ip->interface.index, &datagram.flow);
    const bool is_broadcast = next_hop.length == 0;
    if (chatter_is_link_control(&datagram) || (is_broadcast && chatter_is_discovery(&datagram)))
        ip->counters.chatter_dropped++;
    else if (is_broadcast && !may_broadcast(ip, &datagram))
        radio_count_drop(ip->radio, DROP_RATE_LIMITED);
    else
        enqueue(ip, &datagram, is_broadcast ? NULL : ip_address_format(&next_hop, to));
}

/* False if the interface has gone. */
static bool send_what_waits(struct ip *ip)
{
    uint8_t bytes[FRAME_MAX_LENGTH + 1];
    for (int i = 0; i < READS_AT_ONCE; i++) {
        const ssize_t length = read(ip->interface.fd, bytes, sizeof bytes);
        if (length <= 0)
            return length == 0 || errno == EAGAIN || errno == EINTR;
        send_datagram(ip, bytes, (size_t)length);
    }
    return true;
}

/* ---- From the air ---- */

static void take_in(struct ip *ip, const struct datagram *datagram)
{
    if (write(ip->interface.fd, datagram->bytes, datagram->length) < 0) {
        radio_count_drop(ip->radio, DROP_SLOW_CLIENT);
        return;
    }
    count(&ip->counters.received, datagram->length);
    weed_after(ip->radio, datagram);
    /* The kernel has answered already, and that can ride on the link's own ack. */
    send_what_waits(ip);
}

/* The link may bring a routing daemon's multicast twice, and a second hello would confuse it. */
static bool is_second_hello(struct ip *ip, const struct datagram *datagram)
{
    if (!ip_address_is_multicast(&datagram->flow.destination) || !chatter_is_routing(datagram))
        return false;
    const double now_s = clock_now_s();
    const double within_s =
        fmax(HELLO_COPY_S, HELLO_COPY_PACKETS * LTNC_LORA_MAX_PAYLOAD / speed_bytes_s(ip));
    char key[2 * sizeof(uint64_t) + 1];
    text_format(key, sizeof key, "%" PRIx64, hash_of(datagram->bytes, datagram->length));
    const void *first = table_get(ip->hellos, key, now_s);
    const bool is_second = first && now_s - table_put_at_s(first) < within_s;
    if (is_second)
        table_remove(ip->hellos, key);
    else
        table_put(ip->hellos, key, now_s);
    return is_second;
}

static void on_datagram(void *owner, struct radio *radio, const struct frame *frame)
{
    struct ip *ip = owner;
    struct datagram datagram;
    if (!datagram_parse(frame->bytes, frame->length, &datagram))
        radio_count_drop(radio, DROP_MALFORMED);
    else if (chatter_is_link_control(&datagram))
        radio_count_drop(radio, DROP_IGNORED); /* a stranger's advert could take over our routes */
    else if (!is_second_hello(ip, &datagram))
        take_in(ip, &datagram);
}

/* ---- The interface ---- */

static bool is_attached(const struct ip *ip)
{
    return ip->interface.fd >= 0;
}

static size_t addresses_of(const struct ip *ip, char texts[PEERS_MAX_CLAIMS][IP_TEXT_SIZE])
{
    struct ip_address addresses[PEERS_MAX_CLAIMS];
    const size_t found =
        is_attached(ip) ? interface_addresses(ip->settings->interface, addresses, PEERS_MAX_CLAIMS)
                        : 0;
    for (size_t i = 0; i < found; i++)
        ip_address_format(&addresses[i], texts[i]);
    return found;
}

static void claim_addresses(const struct ip *ip)
{
    char texts[PEERS_MAX_CLAIMS][IP_TEXT_SIZE];
    const char *claims[PEERS_MAX_CLAIMS];
    for (size_t i = 0; i < PEERS_MAX_CLAIMS; i++)
        claims[i] = texts[i];
    const size_t found = addresses_of(ip, texts);
    radio_settings(ip->radio)->link->peers->claim(radio_link(ip->radio), claims, found);
}

static void on_address_change(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    uint8_t notice;
    for (int i = 0; i < READS_AT_ONCE && read(watcher->fd, &notice, sizeof notice) > 0; i++)
        continue;
    claim_addresses(watcher->data);
}

static bool attach(struct ip *ip, struct problem *problem)
{
    if (!interface_open(&ip->interface, ip->settings, problem))
        return false;
    ev_io_set(&ip->datagrams, ip->interface.fd, EV_READ);
    ev_io_start(EV_DEFAULT, &ip->datagrams);
    claim_addresses(ip);
    char text[IP_TEXT_SIZE];
    log_info("%s: %s has the address %s", ip->port->settings.name, ip->settings->interface,
             ip_prefix_format(&ip->settings->addresses.items[0], text));
    return true;
}

static void detach(struct ip *ip)
{
    ev_io_stop(EV_DEFAULT, &ip->datagrams);
    interface_close(&ip->interface);
    claim_addresses(ip);
}

static void on_retry(void *owner)
{
    struct ip *ip = owner;
    if (attach(ip, &ip->problem))
        return;
    log_limited(&ip->log_limit, LEVEL_WARNING, "%s: %s", ip->port->settings.name, ip->problem.text);
    timer_start(&ip->retry, 10);
}

static void on_readable(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    struct ip *ip = watcher->data;
    if (send_what_waits(ip))
        return;
    problem_set(&ip->problem, "the interface %s has been deleted.", ip->settings->interface);
    log_warning("%s: %s", ip->port->settings.name, ip->problem.text);
    detach(ip);
    timer_start(&ip->retry, 1);
}

/* ---- The port ---- */

static const struct interface *held_interface(const struct running_station *running,
                                              const char *name)
{
    for (size_t i = 0; i < running->port_count; i++) {
        const struct ip *ip = running->ports[i]->state;
        if (running->ports[i]->settings.type == &ip_port && is_attached(ip) &&
            strcmp(ip->settings->interface, name) == 0)
            return &ip->interface;
    }
    return NULL;
}

static bool ip_can_change(const void *old_settings, const void *new_settings)
{
    const struct ip_settings *old = old_settings, *next = new_settings;
    return strcmp(old->interface, next->interface) == 0 && old->forwards == next->forwards &&
           same_bytes(&old->addresses, &next->addresses, sizeof old->addresses);
}

/* Trouble with an interface that stays as it is must not hold up a reload of something else. */
static bool is_running_as(const struct running_station *running, const struct port_settings *port)
{
    for (size_t i = 0; i < running->port_count; i++) {
        if (port_settings_continue(&running->ports[i]->settings, port))
            return true;
    }
    return false;
}

static bool ip_prepare(const struct port_settings *port, const struct running_station *running,
                       struct problem *problem)
{
    const struct ip_settings *settings = port->type_settings;
    const bool has_nothing_to_lose = !running || running->radio_count == 0;
    return has_nothing_to_lose || is_running_as(running, port) ||
           interface_can_open(held_interface(running, settings->interface), settings, problem);
}

static void ip_changed(void *state, const void *old_settings)
{
    struct ip *ip = state;
    struct problem problem;
    if (is_attached(ip) && !interface_change(&ip->interface, old_settings, ip->settings, &problem))
        log_warning("%s: %s", ip->port->settings.name, problem.text);
}

static void *ip_open(const struct port *port, struct problem *problem)
{
    static const struct radio_handlers handlers = {.datagram = on_datagram};
    const int changes = netlink_open(RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR);
    if (changes < 0) {
        problem_set(problem, "cannot watch the kernel's addresses: %s. Allow AF_NETLINK.",
                    strerror(errno));
        return NULL;
    }
    struct ip *ip = allocate(sizeof *ip);
    *ip = (struct ip){port, port->settings.type_settings, .radio = port->radios[0]};
    ev_init(&ip->datagrams, on_readable);
    ev_io_init(&ip->address_changes, on_address_change, changes, EV_READ);
    ip->datagrams.data = ip->address_changes.data = ip;
    timer_init(&ip->retry, on_retry, ip);
    if (!attach(ip, problem)) {
        close(changes);
        free(ip);
        return NULL;
    }
    ip->hellos = table_create(MAX_HELLOS, 0, INFINITY);
    ev_io_start(EV_DEFAULT, &ip->address_changes);
    radio_subscribe(ip->radio, &handlers, ip);
    return ip;
}

static void ip_close(void *state)
{
    struct ip *ip = state;
    radio_forget(ip->radio, ip);
    timer_stop(&ip->retry);
    ev_io_stop(EV_DEFAULT, &ip->address_changes);
    close(ip->address_changes.fd);
    detach(ip);
    table_destroy(ip->hellos);
    free(ip);
}

static json_t *report_count(const struct packet_count *counter)
{
    return json_pack("{sI sI}", "datagrams", (json_int_t)counter->packets, "bytes",
                     (json_int_t)counter->bytes);
}

static json_t *report_routes(const struct ip *ip)
{
    struct ip_route routes[MAX_SHOWN_ROUTES];
    const size_t found =
        is_attached(ip) ? netlink_routes(ip->interface.index, routes, MAX_SHOWN_ROUTES) : 0;
    json_t *rows = json_array();
    for (size_t i = 0; i < found; i++) {
        char network[IP_TEXT_SIZE], via[IP_TEXT_SIZE];
        json_array_append_new(rows, json_pack("{ss ss}", "network",
                                              ip_prefix_format(&routes[i].network, network), "via",
                                              ip_address_format(&routes[i].via, via)));
    }
    return rows;
}

static void ip_status(void *state, json_t *status)
{
    const struct ip *ip = state;
    const struct ip_counters *counters = &ip->counters;
    char texts[PEERS_MAX_CLAIMS][IP_TEXT_SIZE];
    json_t *addresses = json_array();
    struct link_facts facts = {0};
    for (size_t i = 0, found = addresses_of(ip, texts); i < found; i++)
        json_array_append_new(addresses, json_string(texts[i]));
    if (is_attached(ip))
        netlink_get_link(ip->interface.netlink, ip->interface.index, &facts);
    const char *problem =
        is_attached(ip)
            ? "the interface is down. Restart the daemon, which also restores its routes."
            : ip->problem.text;
    json_object_update_new(
        status,
        json_pack("{ss ss? ss so sI so so sI sI sI sI}", "state", facts.is_up ? "up" : "down",
                  "problem", facts.is_up ? NULL : problem, "interface", ip->settings->interface,
                  "addresses", addresses, "mtu", (json_int_t)facts.mtu, "to_air",
                  report_count(&counters->sent), "from_air", report_count(&counters->received),
                  "queued_bytes", (json_int_t)weeding_queued_bytes(ip->radio, NULL),
                  "acks_replaced", (json_int_t)counters->acks_replaced, "resends_dropped",
                  (json_int_t)counters->resends_dropped, "chatter_dropped",
                  (json_int_t)counters->chatter_dropped));
    json_object_set_new(status, "forwards", json_boolean(ip->settings->forwards));
    json_object_set_new(status, "routes", report_routes(ip));
}

static bool ip_suits(const struct radio_settings *radio)
{
    return radio->link->peers != NULL;
}

const struct port_type ip_port = {
    .name = "ip",
    .keys = ip_keys,
    .settings_size = sizeof(struct ip_settings),
    .single_radio = true,
    .suits = ip_suits,
    .needs = "a radio with link = \"arq\"",
    .check = ip_check_settings,
    .agrees = ip_ports_agree,
    .prepare = ip_prepare,
    .open = ip_open,
    .can_change = ip_can_change,
    .changed = ip_changed,
    .close = ip_close,
    .status = ip_status,
};
