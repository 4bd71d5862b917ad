#include "radio/host.h"

#include "radio/bands.h"
#include "radio/news.h"

#include <math.h>

static TAILQ_HEAD(, host) hosts = TAILQ_HEAD_INITIALIZER(hosts);

static struct host *own(struct link_host *host)
{
    return (struct host *)host;
}

static struct queued_frame *next_frame(struct link_host *host, const struct queued_frame *after)
{
    return queue_next(own(host)->queue, after);
}

static struct queued_frame *fairest_frame(struct link_host *host, const struct frame_filter *filter)
{
    return queue_fairest(own(host)->queue, filter);
}

static void charge(struct link_host *host, const struct queued_frame *queued, double cost)
{
    queue_charge(own(host)->queue, queued, cost);
}

static void settle(struct link_host *host, struct queued_frame *queued, enum drop_reason outcome,
                   const char *why)
{
    queue_settle(own(host)->queue, queued, outcome, why);
}

static void wake(struct link_host *host)
{
    transmitter_wake(own(host)->transmitter);
}

static enum drop_reason transmit(struct link_host *host, const struct frame *frame)
{
    const char *sender = own(host)->parts->settings.link->name;
    return queue_add(own(host)->queue, QUEUE_LIMIT, sender, frame, frame->receipt, NULL);
}

static void deliver(struct link_host *host, const struct frame *frame)
{
    const struct signal_report *signal = own(host)->signal;
    news_of_frame(own(host)->parts->news, frame, signal ? signal : &signal_unmeasured);
}

static void message(struct link_host *host, const struct message_event *event)
{
    news_of_message(own(host)->parts->news, event);
}

static void count_drop(struct link_host *host, enum drop_reason reason, const char *why)
{
    news_of_drop(own(host)->parts->news, reason, why);
}

static void notify(struct link_host *host, const char *text)
{
    news_of_notice(own(host)->parts->news, text);
}

static void changed(struct link_host *host)
{
    news_of_change(own(host)->parts->news);
}

static void *sibling(struct link_host *host, size_t index)
{
    const struct host *other = NULL;
    TAILQ_FOREACH (other, &hosts, all) {
        if (other->parts->settings.link == own(host)->parts->settings.link && index-- == 0)
            return other->parts->link;
    }
    return NULL;
}

static double lawful_wait_s(struct link_host *host, double airtime_s, enum priority priority)
{
    return ledger_wait_s(&own(host)->transmitter->ledger, airtime_s, priority, clock_now_s());
}

static struct packet_timing timing(struct link_host *host, size_t length)
{
    return parts_timing(own(host)->parts, length);
}

static struct packet_timing slowest_timing(struct link_host *host, size_t length)
{
    return driver_slowest_timing(&own(host)->parts->plan.send, length);
}

static double backlog_s(struct link_host *host)
{
    double airtime_s = 0, cycles_s = 0;
    if (!parts_status(own(host)->parts)->up)
        return INFINITY;
    for (const struct queued_frame *each = next_frame(host, NULL); each;
         each = next_frame(host, each)) {
        const double packets = fmax(1, (double)each->frame.length / LTNC_LORA_MAX_PAYLOAD);
        const struct packet_timing packet =
            timing(host, (size_t)((double)each->frame.length / packets));
        airtime_s += packets * packet.airtime_s;
        cycles_s += packets * packet.cycle_s;
    }
    if (airtime_s == 0)
        return 0;
    return fmin(lawful_wait_s(host, airtime_s, PRIORITY_NORMAL), DUTY_WINDOW_S) + cycles_s;
}

static enum carrier carrier(struct link_host *host)
{
    struct modem *modem = own(host)->parts->modem;
    return modem ? modem_carrier(modem) : CARRIER_UNKNOWN;
}

static bool has_rate(struct link_host *host, const struct ltnc_lora *rf)
{
    const struct radio_parts *parts = own(host)->parts;
    return parts->plan.adapts && parts->modem && modem_has_rate(parts->modem, rf) &&
           rf->bandwidth_hz <= band_widest_hz(&parts->plan.send, parts->plan.max_bandwidth_hz);
}

static double contend(struct link_host *host, struct backoff *backoff,
                      const struct contention *contention)
{
    return access_contend(&own(host)->transmitter->access, backoff, contention, carrier(host),
                          clock_now_s());
}

static struct channel_view view_channel(struct link_host *host, const struct contention *contention)
{
    return access_view(&own(host)->transmitter->access, contention, clock_now_s());
}

static const struct link_services services = {
    .next_frame = next_frame,
    .fairest_frame = fairest_frame,
    .charge = charge,
    .settle = settle,
    .wake = wake,
    .transmit = transmit,
    .deliver = deliver,
    .message = message,
    .count_drop = count_drop,
    .notify = notify,
    .changed = changed,
    .sibling = sibling,
    .backlog_s = backlog_s,
    .duty_wait_s = lawful_wait_s,
    .timing = timing,
    .slowest_timing = slowest_timing,
    .carrier = carrier,
    .has_rate = has_rate,
    .contend = contend,
    .view_channel = view_channel,
};

void host_open(struct host *host, const struct radio_parts *parts, struct queue *queue,
               struct transmitter *transmitter)
{
    *host = (struct host){
        .for_link = {&services, parts->settings.name, &parts->station, .plan = &parts->plan},
        .parts = parts,
        .queue = queue,
        .transmitter = transmitter,
    };
    TAILQ_INSERT_TAIL(&hosts, host, all);
}

void host_close(struct host *host)
{
    TAILQ_REMOVE(&hosts, host, all);
}
