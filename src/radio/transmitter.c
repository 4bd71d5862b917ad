#include "radio/transmitter.h"

#include "radio/news.h"

#include <assert.h>
#include <math.h>

enum {
    WORTH_MENTIONING_S = 5,
};

static void note_wait(struct transmitter *transmitter, bool is_for_duty, double wait_s)
{
    const struct radio_settings *settings = &transmitter->parts->settings;
    const bool is_news = is_for_duty && transmitter->state != TRANSMITTER_DUTY_LIMITED;
    transmitter->state = is_for_duty ? TRANSMITTER_DUTY_LIMITED : TRANSMITTER_IDLE;
    if (is_for_duty)
        transmitter->duty_free_at_s = clock_now_s() + wait_s;
    if (is_news && wait_s > WORTH_MENTIONING_S)
        log_limited(&transmitter->duty_log, LEVEL_INFO,
                    "%s: the duty cycle of %g%% is used up. Packets wait; the next goes in %.0f s.",
                    settings->name, settings->access.duty_cycle_percent, wait_s);
    if (is_news)
        news_of_change(transmitter->parts->news);
}

/* 0 if the packet that was just pulled may go now. */
static double permission_wait_s(struct transmitter *transmitter, double now_s)
{
    const struct transmission *next = &transmitter->current;
    const double airtime_s = transmitter->timed.own.airtime_s;
    double wait_s = ledger_wait_s(&transmitter->ledger, airtime_s, next->priority, now_s);
    note_wait(transmitter, wait_s > 0 && next->priority != PRIORITY_SPARE, wait_s);
    if (wait_s == 0)
        wait_s = ledger_reserve(&transmitter->ledger, airtime_s, now_s);
    if (wait_s > 0)
        access_end_wait(&transmitter->access);
    if (wait_s > 0 || next->holds_turn)
        return wait_s;

    const struct access_request request = {
        .packet = transmitter->timed,
        .priority = next->priority,
        .is_lone = queue_size(transmitter->queue).frames <= 1,
        .carrier = modem_carrier(transmitter->parts->modem),
        .now_s = now_s,
        .wall_s = clock_wall_s(),
    };
    return access_wait_s(&transmitter->access, &request);
}

/* NULL is the plan's. So the modem is back there unless the link keeps asking. */
static void listen_on(struct transmitter *transmitter, const struct ltnc_lora *rf)
{
    const struct radio_parts *parts = transmitter->parts;
    if (rf ? transmitter->is_away && ltnc_lora_equal(rf, &transmitter->away_rf)
           : !transmitter->is_away)
        return;
    transmitter->is_away = rf != NULL;
    if (rf)
        transmitter->away_rf = *rf;
    if (parts->modem)
        modem_listen(parts->modem, transmitter_listen_rf(transmitter), parts->plan.listens);
}

const struct ltnc_lora *transmitter_listen_rf(const struct transmitter *transmitter)
{
    return transmitter->is_away ? &transmitter->away_rf : &transmitter->parts->plan.listen;
}

/* Returns the time until it is worth trying again. */
static double start_next(struct transmitter *transmitter)
{
    const struct radio_parts *parts = transmitter->parts;
    const struct link_type *link = parts->settings.link;
    struct transmission *next = &transmitter->current;
    const double now_s = clock_now_s();
    const bool may_send = parts_status(parts)->up && parts->plan.sends && !transmitter->is_paused;

    *next = (struct transmission){.rf = parts->plan.send};
    double wait_s = may_send ? link->pull(parts->link, now_s, next) : INFINITY;
    if (wait_s > 0) {
        listen_on(transmitter, next->listens_on_rf ? &next->rf : NULL);
        note_wait(transmitter, next->waits_for_duty, wait_s);
        access_end_wait(&transmitter->access);
        return wait_s;
    }

    const size_t length = next->packet.length;
    assert(length > 0 && length <= modem_status(parts->modem)->max_payload);
    transmitter->timed = (struct timed_packet){modem_timing(parts->modem, &next->rf, length),
                                               driver_slowest_timing(&next->rf, length)};
    wait_s = permission_wait_s(transmitter, now_s);
    if (wait_s > 0) {
        listen_on(transmitter, NULL);
        link->sent(parts->link, MODEM_NOT_TRIED, now_s, now_s);
        return wait_s;
    }
    transmitter->state = TRANSMITTER_SENDING;
    transmitter->duty_free_at_s = 0;
    transmitter->started_s = now_s;
    modem_send(parts->modem, &next->rf, &next->packet);
    return INFINITY;
}

static void run(void *owner)
{
    struct transmitter *transmitter = owner;
    struct queue *queue = transmitter->queue;
    double wait_s = INFINITY;
    queue_run(queue, transmitter->state == TRANSMITTER_SENDING);

    /* Whatever wakes it from here on is news, and gets a run of its own. */
    timer_stop(&transmitter->timer);
    transmitter->is_woken = false;
    if (transmitter->state != TRANSMITTER_SENDING)
        wait_s = start_next(transmitter);
    wait_s = fmin(wait_s, queue_run(queue, transmitter->state == TRANSMITTER_SENDING));
    if (!transmitter->is_woken && isfinite(wait_s))
        timer_start(&transmitter->timer, wait_s);
}

void transmitter_wake(struct transmitter *transmitter)
{
    if (!transmitter->is_woken)
        timer_start(&transmitter->timer, 0);
    transmitter->is_woken = true;
}

static void report_sent(struct transmitter *transmitter)
{
    const struct radio_parts *parts = transmitter->parts;
    const struct transmission *sent = &transmitter->current;
    struct traffic traffic = {true, &sent->packet, &sent->rf, .signal = signal_unmeasured};
    parts->settings.link->describe(parts->link, &sent->packet, &traffic.summary);
    if (traffic.summary.answer_length > 0) {
        const struct packet_timing answer =
            driver_slowest_timing(&sent->rf, traffic.summary.answer_length);
        access_expect_answer(&transmitter->access, &answer);
    }
    news_of_traffic(parts->news, &traffic);
}

void transmitter_finished(struct transmitter *transmitter, enum modem_result result)
{
    const struct radio_parts *parts = transmitter->parts;
    const double now_s = clock_now_s();
    assert(transmitter->state == TRANSMITTER_SENDING);
    transmitter->state = TRANSMITTER_IDLE;

    /* A try that failed may have been on the air too. */
    if (result != MODEM_NOT_TRIED) {
        ledger_charge(&transmitter->ledger, transmitter->timed.own.airtime_s, now_s);
        access_sent(&transmitter->access, &transmitter->timed, &transmitter->current.claim,
                    transmitter->started_s, now_s);
    }
    parts->settings.link->sent(parts->link, result, transmitter->started_s, now_s);
    if (result == MODEM_SENT) {
        report_sent(transmitter);
        run(transmitter);
    } else {
        transmitter_wake(transmitter);
    }
}

void transmitter_update(struct transmitter *transmitter, bool is_paused)
{
    const struct radio_parts *parts = transmitter->parts;
    transmitter->is_paused = is_paused;
    transmitter->duty_free_at_s = 0;
    access_tune(&transmitter->access, &parts->plan, parts_timing(parts, 1),
                parts_timing(parts, parts_status(parts)->up ? parts_status(parts)->max_payload
                                                            : LTNC_LORA_MAX_PAYLOAD),
                parts->settings.driver->carrier != NULL);
    transmitter_wake(transmitter);
}

double transmitter_duty_wait_s(struct transmitter *transmitter, double now_s)
{
    if (transmitter->ledger.limit_percent >= 100 || !transmitter->parts->plan.sends)
        return 0;
    const double shortest_s = (double)ltnc_airtime_us(&transmitter->parts->plan.send, 1) / 1e6;
    const double airtime_s = fmax(transmitter->timed.own.airtime_s, shortest_s);
    const double wait_s = ledger_wait_s(&transmitter->ledger, airtime_s, PRIORITY_NORMAL, now_s);
    return fmin(DUTY_WINDOW_S, fmax(wait_s, transmitter->duty_free_at_s - now_s));
}

void transmitter_init(struct transmitter *transmitter, const struct radio_parts *parts,
                      struct queue *queue)
{
    *transmitter = (struct transmitter){.parts = parts, .queue = queue};
    access_init(&transmitter->access);
    timer_init(&transmitter->timer, run, transmitter);
}

void transmitter_close(struct transmitter *transmitter)
{
    assert(transmitter->state != TRANSMITTER_SENDING);
    timer_stop(&transmitter->timer);
    ledger_close(&transmitter->ledger, clock_now_s());
}
