/* From the modem through the link to the subscribers, and the services that a link may ask for. */
#include "radio/internal.h"

static struct radio *radio_of(struct link_host *host)
{
    return (struct radio *)host;
}

static void remember_sender(struct radio *radio, const struct traffic *traffic)
{
    const struct packet_summary *summary = &traffic->summary;
    struct heard_station *station = table_put(radio->heard, summary->from, clock_now_s());
    if (!summary->is_relayed)
        station->signal = traffic->signal;
    else if (station->packets == 0)
        station->signal = signal_unmeasured;
    station->packets++;
    if (summary->has_position) {
        station->has_position = true;
        station->latitude_deg = summary->latitude_deg;
        station->longitude_deg = summary->longitude_deg;
    }
}

void receiver_on_packet(void *owner, const struct packet *packet,
                        const struct signal_report *signal)
{
    struct radio *radio = owner;
    const struct link_type *link = radio->settings.link;
    const struct passage passage = radio_passage(radio, &radio->plan.listen, packet->length);
    struct traffic traffic = {.packet = packet, .rf = &radio->plan.listen, .signal = *signal};

    radio->received.packets++;
    radio->received.bytes += packet->length;
    access_heard(&radio->transmitter.access, &passage, clock_now_s());
    radio->receiving = signal;
    traffic.dropped = link->receive(radio->link, packet, signal);
    radio->receiving = NULL;
    if (traffic.dropped != DROP_NONE)
        radio_count_drop(radio, traffic.dropped);

    link->describe(radio->link, packet, &traffic.summary);
    if (traffic.summary.from[0] && traffic.dropped != DROP_BAD_SIGNATURE &&
        traffic.dropped != DROP_BAD_SOURCE)
        remember_sender(radio, &traffic);
    RADIO_TELL(radio, traffic, radio, &traffic);
    transmitter_run(radio);
}

void receiver_on_damage(void *owner)
{
    radio_drop(owner, DROP_SERIAL_DAMAGE,
               "dropped a packet that was damaged on the serial line. If that happens often, check "
               "the cable, and that no other program reads the port.");
}

void receiver_on_noise_floor(void *owner, double rssi_dbm)
{
    struct radio *radio = owner;
    radio->noise_floor_dbm = rssi_dbm;
    RADIO_TELL(radio, noise_floor, radio, rssi_dbm);
}

static enum drop_reason transmit(struct link_host *host, const struct packet *packet,
                                 enum priority priority, double lifetime_s)
{
    return radio_queue_packet(radio_of(host), packet, priority, lifetime_s);
}

static void deliver(struct link_host *host, const uint8_t *frame, size_t length)
{
    struct radio *radio = radio_of(host);
    RADIO_TELL(radio, frame, radio, frame, length,
               radio->receiving ? radio->receiving : &signal_unmeasured);
}

static void count_drop(struct link_host *host, enum drop_reason reason, const char *why)
{
    if (why)
        radio_drop(radio_of(host), reason, "%s", why);
    else
        radio_count_drop(radio_of(host), reason);
}

static void notify(struct link_host *host, const char *text)
{
    struct radio *radio = radio_of(host);
    RADIO_TELL(radio, notice, radio, text);
}

static void *sibling(struct link_host *host, size_t index)
{
    const struct radio *radio = radio_sibling(radio_of(host), index);
    return radio ? radio->link : NULL;
}

static double backlog_s(struct link_host *host)
{
    return radio_backlog_s(radio_of(host));
}

const struct link_services radio_link_services = {
    .transmit = transmit,
    .deliver = deliver,
    .count_drop = count_drop,
    .notify = notify,
    .sibling = sibling,
    .backlog_s = backlog_s,
};
