/* The way out of the queue: to the modem when the channel allows, else dropped with a reason. */
#include "radio/internal.h"

#include <math.h>
#include <stdlib.h>

enum {
    MAX_TRIES = 3,
    WORTH_MENTIONING_S = 5,
};

static void settle(struct queued *entry, enum drop_reason outcome)
{
    const struct receipt receipt = entry->receipt;
    free(entry);
    if (receipt.settled)
        receipt.settled(receipt.owner, receipt.tag, outcome);
}

static void drop(struct radio *radio, struct queued *entry, enum drop_reason reason,
                 const char *why)
{
    queue_remove(&radio->transmitter.queue, entry);
    if (entry->priority == PRIORITY_SPARE)
        radio_count_drop(radio, reason);
    else
        radio_drop(radio, reason, "dropped a %zu-byte packet: %s", entry->packet.length, why);
    settle(entry, reason);
}

double transmitter_downtime_s(const struct transmitter *transmitter, double now_s)
{
    return transmitter->downtime_s +
           (isnan(transmitter->down_since_s) ? 0 : now_s - transmitter->down_since_s);
}

/* Only time with the radio down counts toward max_frame_age: a busy channel merely delays. */
static double time_left_s(const struct radio *radio, const struct queued *entry, double now_s)
{
    const struct transmitter *transmitter = &radio->transmitter;
    const double age_s = transmitter_downtime_s(transmitter, now_s) - entry->downtime_before_s;
    if (entry == transmitter->in_flight)
        return INFINITY;
    return fmin(entry->expires_at_s - now_s,
                radio_is_up(radio) ? INFINITY : radio->settings.max_frame_age_s - age_s);
}

/* Returns the time until the next one expires. */
static double drop_expired(struct radio *radio, double now_s)
{
    double soonest_s = INFINITY;
    for (struct queued *entry = queue_first(&radio->transmitter.queue), *next; entry;
         entry = next) {
        const double left_s = time_left_s(radio, entry, now_s);
        next = queue_next(entry);
        if (left_s > 0)
            soonest_s = fmin(soonest_s, left_s);
        else
            drop(radio, entry, DROP_EXPIRED,
                 entry->expires_at_s <= now_s
                     ? "it waited so long that it is of no more use."
                     : "the radio has been down for longer than max_frame_age.");
    }
    return soonest_s;
}

static void note_duty_wait(struct radio *radio, double wait_s)
{
    struct transmitter *transmitter = &radio->transmitter;
    if (wait_s > WORTH_MENTIONING_S && !transmitter->waits_for_duty_cycle)
        log_limited(&transmitter->duty_log, LEVEL_INFO,
                    "%s: the duty cycle of %g%% is used up. Packets wait; the next goes in %.0f s.",
                    radio_name(radio), radio->settings.access.duty_cycle_percent, wait_s);
    transmitter->waits_for_duty_cycle = wait_s > 0;
}

/* Returns the time until it is worth trying again. */
static double start_next(struct radio *radio, double now_s)
{
    struct transmitter *transmitter = &radio->transmitter;
    struct access *access = &transmitter->access;
    struct queued *entry = queue_first(&transmitter->queue);
    if (!entry) {
        transmitter->waits_for_duty_cycle = false;
        access_end_wait(access);
    }
    if (!entry || transmitter->in_flight || !radio_is_up(radio) ||
        radio->retuning.state != RETUNING_NONE)
        return INFINITY;

    const struct passage passage = radio_passage(radio, &entry->rf, entry->packet.length);
    const double wait_s = access_wait_s(access, &passage, entry->priority, now_s, clock_wall_s());
    if (entry->priority != PRIORITY_SPARE)
        note_duty_wait(radio,
                       access_duty_wait_s(access, passage.airtime_s, entry->priority, now_s));
    if (isinf(wait_s)) {
        drop(radio, entry, DROP_DUTY_CYCLE,
             "it needs more airtime than duty_cycle allows in an hour.");
        return 0;
    }
    if (wait_s > 0)
        return wait_s;
    transmitter->in_flight = entry;
    transmitter->started_at_s = now_s;
    modem_send(radio->modem, &entry->rf, &entry->packet);
    return INFINITY;
}

void transmitter_run(struct radio *radio)
{
    struct transmitter *transmitter = &radio->transmitter;
    double wait_s = INFINITY;

    /* Receipts and waiters send more from inside, so such calls only ask for another round. */
    transmitter->run_again = true;
    if (transmitter->running)
        return;
    transmitter->running = true;
    while (transmitter->run_again) {
        transmitter->run_again = false;
        wait_s = drop_expired(radio, clock_now_s());
        wait_s = fmin(wait_s, start_next(radio, clock_now_s()));
        radio_grant_room(radio);
    }
    transmitter->running = false;

    if (isfinite(wait_s))
        timer_start(&transmitter->timer, wait_s);
    else
        timer_stop(&transmitter->timer);
}

static void report_sent(struct radio *radio, const struct queued *entry)
{
    struct traffic traffic = {
        .sent = true, .packet = &entry->packet, .rf = &entry->rf, .signal = signal_unmeasured};
    radio->sent.packets++;
    radio->sent.bytes += entry->packet.length;
    radio->settings.link->describe(radio->link, &entry->packet, &traffic.summary);
    if (traffic.summary.answer_length > 0) {
        const struct passage answer =
            radio_passage(radio, &entry->rf, traffic.summary.answer_length);
        access_expect_answer(&radio->transmitter.access, &answer);
    }
    RADIO_TELL(radio, traffic, radio, &traffic);
}

void transmitter_on_finished(void *owner, enum modem_result result)
{
    struct radio *radio = owner;
    struct transmitter *transmitter = &radio->transmitter;
    struct queued *entry = transmitter->in_flight;
    const struct passage passage = radio_passage(radio, &entry->rf, entry->packet.length);

    transmitter->in_flight = NULL;
    if (result != MODEM_NOT_TRIED)
        access_sent(&transmitter->access, &passage, transmitter->started_at_s, clock_now_s());
    entry->resets += result == MODEM_RESET;
    entry->tries += result != MODEM_NOT_TRIED;

    if (result == MODEM_SENT) {
        queue_remove(&transmitter->queue, entry);
        report_sent(radio, entry);
        settle(entry, DROP_NONE);
    } else if (entry->tries >= MAX_TRIES) {
        drop(radio, entry, DROP_MODEM_FAILED,
             entry->resets > 0
                 ? "the module restarts when it sends. Its power supply is too weak: "
                   "use a powered hub or a shorter cable, or lower power."
                 : "the module failed to send it three times. Check its power supply and cable.");
    }
    transmitter_run(radio);
}

void transmitter_on_state(struct radio *radio)
{
    struct transmitter *transmitter = &radio->transmitter;
    const double now_s = clock_now_s();
    transmitter->downtime_s = transmitter_downtime_s(transmitter, now_s);
    transmitter->down_since_s = radio_is_up(radio) ? NAN : now_s;
    transmitter_run(radio);
}

void transmitter_on_reconfigured(struct radio *radio)
{
    struct transmitter *transmitter = &radio->transmitter;
    transmitter->running = true;
    for (struct queued *entry = queue_first(&transmitter->queue), *next; entry; entry = next) {
        next = queue_next(entry);
        if (entry == transmitter->in_flight)
            continue;
        entry->rf = radio->plan.send;
        if (!radio->plan.sends || entry->packet.length > radio->settings.driver->max_payload)
            drop(radio, entry, DROP_STOPPED, "the radio cannot send it with its new settings.");
    }
    transmitter->running = false;
}

static void on_timer(void *owner)
{
    transmitter_run(owner);
}

void transmitter_init(struct radio *radio)
{
    struct transmitter *transmitter = &radio->transmitter;
    queue_init(&transmitter->queue);
    access_init(&transmitter->access);
    timer_init(&transmitter->timer, on_timer, radio);
    TAILQ_INIT(&transmitter->waiters);
    transmitter->down_since_s = clock_now_s();
}

void transmitter_close(struct radio *radio)
{
    struct queue *queue = &radio->transmitter.queue;
    timer_stop(&radio->transmitter.timer);
    if (queue->length > 0)
        log_warning("%s: stopped with %zu packet%s unsent.", radio_name(radio), queue->length,
                    queue->length == 1 ? "" : "s");
    for (struct queued *entry = queue_first(queue); entry; entry = queue_first(queue)) {
        queue_remove(queue, entry);
        settle(entry, DROP_STOPPED);
    }
}
