/* The way into the queue: from a port through the link, or from the link itself. */
#include "radio/internal.h"

#include <math.h>

static enum drop_reason check_can_send(const struct radio *radio, struct problem *why)
{
    if (radio->plan.sends)
        return DROP_NONE;
    if (radio->settings.driver->max_payload == 0)
        problem_set(why, "the %s driver only receives. Send through another radio.",
                    radio->settings.driver->name);
    else
        problem_set(why, "this radio is set up to receive only. Send through another.");
    return DROP_RECEIVE_ONLY;
}

static enum drop_reason check_packets(struct radio *radio, const struct packet *packets,
                                      size_t count, enum priority priority, struct problem *why)
{
    const struct driver_type *driver = radio->settings.driver;
    for (size_t i = 0; i < count; i++) {
        const double airtime_s =
            radio_passage(radio, &radio->plan.send, packets[i].length).airtime_s;
        if (packets[i].length > driver->max_payload) {
            problem_set(why,
                        "it takes %zu bytes on the air, and a %s sends at most %zu. Shorten it.",
                        packets[i].length, driver->name, driver->max_payload);
            return DROP_TOO_LONG;
        }
        if (isinf(access_duty_wait_s(&radio->transmitter.access, airtime_s, priority,
                                     clock_now_s()))) {
            problem_set(why,
                        "its %.1f s of airtime are more than duty_cycle allows in an hour. "
                        "Shorten it, or lower spreading_factor.",
                        airtime_s);
            return DROP_DUTY_CYCLE;
        }
    }
    if (queue_has_room(&radio->transmitter.queue, priority, count))
        return DROP_NONE;
    problem_set(why, "the transmit queue is full. Send less, or use faster RF settings.");
    return DROP_QUEUE_FULL;
}

static struct queued entry_for(const struct radio *radio, const struct packet *packet,
                               enum priority priority, double lifetime_s)
{
    const double now_s = clock_now_s();
    return (struct queued){
        .packet = *packet,
        .rf = radio->plan.send,
        .priority = priority,
        .expires_at_s = lifetime_s > 0 ? now_s + lifetime_s : INFINITY,
        .downtime_before_s = transmitter_downtime_s(&radio->transmitter, now_s),
    };
}

enum drop_reason radio_queue_packet(struct radio *radio, const struct packet *packet,
                                    enum priority priority, double lifetime_s)
{
    struct problem why;
    enum drop_reason refusal = check_can_send(radio, &why);
    if (refusal == DROP_NONE)
        refusal = check_packets(radio, packet, 1, priority, &why);

    if (refusal == DROP_NONE) {
        const struct queued entry = entry_for(radio, packet, priority, lifetime_s);
        queue_add(&radio->transmitter.queue, &entry);
        transmitter_run(radio);
    } else if (priority == PRIORITY_SPARE) {
        radio_count_drop(radio, refusal);
    } else {
        radio_drop(radio, refusal, "dropped a %zu-byte packet from %s: %s", packet->length,
                   radio->settings.link->name, why.text);
    }
    return refusal;
}

static void queue_output(struct radio *radio, const struct link_output *output,
                         const struct receipt *receipt)
{
    for (size_t i = 0; i < output->count; i++) {
        struct queued entry = entry_for(radio, &output->packets[i], PRIORITY_NORMAL,
                                        receipt ? receipt->lifetime_s : 0);
        if (receipt && i + 1 == output->count)
            entry.receipt = *receipt;
        queue_add(&radio->transmitter.queue, &entry);
    }
    if (receipt && output->count == 0)
        receipt->settled(receipt->owner, receipt->tag, DROP_NONE);
    transmitter_run(radio);
}

enum drop_reason radio_send(struct radio *radio, const char *sender, const struct host_frame *frame,
                            const struct receipt *receipt, struct problem *why)
{
    struct link_output output = {.count = 0};
    struct problem reason = {.text = ""};
    enum drop_reason refusal = check_can_send(radio, &reason);
    if (refusal == DROP_NONE)
        refusal = radio->settings.link->send(radio->link, frame, &output, &reason);
    if (refusal == DROP_NONE)
        refusal = check_packets(radio, output.packets, output.count, PRIORITY_NORMAL, &reason);

    if (refusal == DROP_NONE) {
        queue_output(radio, &output, receipt);
        return DROP_NONE;
    }
    radio_drop(radio, refusal, "dropped a %zu-byte frame from %s: %s", frame->length, sender,
               reason.text);
    if (why)
        *why = reason;
    return refusal;
}

double radio_backlog_s(struct radio *radio)
{
    struct transmitter *transmitter = &radio->transmitter;
    double airtime_s = 0, serial_s = 0;
    if (!radio_is_up(radio))
        return INFINITY;
    for (const struct queued *entry = queue_first(&transmitter->queue); entry;
         entry = queue_next(entry)) {
        const struct passage passage = radio_passage(radio, &entry->rf, entry->packet.length);
        airtime_s += passage.airtime_s;
        serial_s += 2 * passage.serial_s;
    }
    if (transmitter->queue.length == 0)
        return 0;
    const double duty_s =
        access_duty_wait_s(&transmitter->access, airtime_s, PRIORITY_NORMAL, clock_now_s());
    return fmin(duty_s, DUTY_WINDOW_S) + airtime_s + serial_s;
}

bool radio_has_room(const struct radio *radio)
{
    const struct transmitter *transmitter = &radio->transmitter;
    return transmitter->queue.length < QUEUE_CLIENT_LIMIT &&
           (TAILQ_EMPTY(&transmitter->waiters) || transmitter->granting_room);
}

void radio_wait_for_room(struct radio *radio, struct room_waiter *waiter)
{
    if (!waiter->is_in_line)
        TAILQ_INSERT_TAIL(&radio->transmitter.waiters, waiter, line);
    waiter->is_in_line = true;
}

static void leave_line(struct transmitter *transmitter, struct room_waiter *waiter)
{
    TAILQ_REMOVE(&transmitter->waiters, waiter, line);
    waiter->is_in_line = false;
}

void radio_grant_room(struct radio *radio)
{
    struct transmitter *transmitter = &radio->transmitter;
    transmitter->granting_room = true;
    while (radio_has_room(radio) && !TAILQ_EMPTY(&transmitter->waiters)) {
        struct room_waiter *waiter = TAILQ_FIRST(&transmitter->waiters);
        leave_line(transmitter, waiter);
        waiter->room(waiter->owner);
    }
    transmitter->granting_room = false;
}

void radio_forget_sender(struct radio *radio, const void *owner)
{
    struct transmitter *transmitter = &radio->transmitter;
    for (struct queued *entry = queue_first(&transmitter->queue); entry;
         entry = queue_next(entry)) {
        if (entry->receipt.owner == owner)
            entry->receipt.settled = NULL;
    }
    for (struct room_waiter *waiter = TAILQ_FIRST(&transmitter->waiters), *next; waiter;
         waiter = next) {
        next = TAILQ_NEXT(waiter, line);
        if (waiter->owner == owner)
            leave_line(transmitter, waiter);
    }
}
