#include "base/random.h"
#include "base/text.h"
#include "link/loramador/node.h"

#include <math.h>
#include <string.h>

enum {
    FIRST_BEACON_S = 30,
};

/* Give or take half, so that stations drift apart after a power cut has started them together. */
static void wait_about(struct node *node, double seconds)
{
    timer_start(&node->beacon_timer, seconds * (0.5 + random_fraction()));
}

static void send_beacon(struct node *node)
{
    char text[sizeof node->settings->beacon_text];
    const long up_s = lround(clock_now_s() - node->started_at_s);
    if (node->settings->beacon_text[0])
        text_copy(text, sizeof text, node->settings->beacon_text);
    else
        text_format(text, sizeof text, "up %ld:%02ld:%02ld", up_s / 3600, up_s / 60 % 60,
                    up_s % 60);

    struct ltnc_mesh_packet packet = {0};
    text_copy(packet.to, sizeof packet.to, node->store.options.repeater ? "QR" : "QB");
    ltnc_mesh_append(&packet, text, strlen(text));
    node_add_time(node, &packet);
    node_originate(node, &packet, PRIORITY_NORMAL);
}

static void beacon_is_due(void *owner)
{
    struct node *node = owner;
    const double interval_s = node->store.options.beacon_interval_s;
    /* Beacons must not pile up behind a modem that is down, or a duty cycle that is spent. */
    if (node->host->plan->sends && node->host->services->backlog_s(node->host) < interval_s)
        send_beacon(node);
    wait_about(node, interval_s);
}

void beacon_init(struct node *node)
{
    timer_init(&node->beacon_timer, beacon_is_due, node);
    beacon_restart(node);
    /* No other link transmits unasked, so the operator must not be left to find that out. */
    const struct mesh_options *options = &node->store.options;
    if (options->beacon_interval_s > 0 && node->host->plan->sends)
        log_info("%s: %s sends a beacon about every %u s. beacon_interval = 0 stops that.",
                 node->host->radio_name, options->callsign, options->beacon_interval_s);
}

void beacon_restart(struct node *node)
{
    const double interval_s = node->store.options.beacon_interval_s;
    if (interval_s > 0)
        wait_about(node, fmin(interval_s, FIRST_BEACON_S));
    else
        timer_stop(&node->beacon_timer);
}
