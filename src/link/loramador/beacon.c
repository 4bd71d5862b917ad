#include "link/loramador/beacon.h"

#include "base/random.h"
#include "base/text.h"

#include <math.h>
#include <string.h>

enum {
    FIRST_BEACON_S = 30,
};

/* Give or take half, so that stations drift apart after a power cut has started them together. */
static void wait_about(struct mesh_beacon *beacon, double seconds)
{
    timer_start(&beacon->timer, seconds * (0.5 + random_fraction()));
}

static void send_beacon(struct mesh_beacon *beacon)
{
    struct mesh_sender *sender = beacon->sender;
    char text[sizeof sender->settings->beacon_text];
    const long up_s = lround(clock_now_s() - beacon->started_at_s);
    if (sender->settings->beacon_text[0])
        text_copy(text, sizeof text, sender->settings->beacon_text);
    else
        text_format(text, sizeof text, "up %ld:%02ld:%02ld", up_s / 3600, up_s / 60 % 60,
                    up_s % 60);

    struct ltnc_mesh_packet packet = {0};
    text_copy(packet.to, sizeof packet.to, sender->store.options.repeater ? "QR" : "QB");
    ltnc_mesh_append(&packet, text, strlen(text));
    sender_add_time(sender, &packet);
    if (sender_originate(sender, &packet))
        sender_transmit(sender, &packet, PRIORITY_NORMAL, 0);
}

static void beacon_is_due(void *owner)
{
    struct mesh_beacon *beacon = owner;
    const struct mesh_sender *sender = beacon->sender;
    const double interval_s = sender->store.options.beacon_interval_s;
    /* Beacons must not pile up behind a modem that is down, or a duty cycle that is spent. */
    if (sender->host->plan->sends && sender->host->services->backlog_s(sender->host) < interval_s)
        send_beacon(beacon);
    wait_about(beacon, interval_s);
}

void beacon_start(struct mesh_beacon *beacon, struct mesh_sender *sender)
{
    *beacon = (struct mesh_beacon){sender, .started_at_s = clock_now_s()};
    timer_init(&beacon->timer, beacon_is_due, beacon);
    beacon_restart(beacon);
    /* No other link transmits unasked, so the operator must not be left to find that out. */
    const struct mesh_options *options = &sender->store.options;
    if (options->beacon_interval_s > 0 && sender->host->plan->sends)
        log_info("%s: %s sends a beacon about every %u s. beacon_interval = 0 stops that.",
                 sender->host->radio_name, options->callsign, options->beacon_interval_s);
}

void beacon_restart(struct mesh_beacon *beacon)
{
    const double interval_s = beacon->sender->store.options.beacon_interval_s;
    if (interval_s > 0)
        wait_about(beacon, fmin(interval_s, FIRST_BEACON_S));
    else
        timer_stop(&beacon->timer);
}

void beacon_stop(struct mesh_beacon *beacon)
{
    timer_stop(&beacon->timer);
}
