/* Joins a radio's parts: modem, link, queue and transmitter, and the ports that subscribe. */
#include "radio/radio.h"
#include "driver/transport.h"

#include "base/memory.h"
#include "radio/advice.h"
#include "radio/heard.h"
#include "radio/transmitter.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

struct subscription {
    TAILQ_ENTRY(subscription) others;
    const struct radio_handlers *handlers;
    void *owner;
};

struct tuning {
    struct ltnc_lora rf;
    struct rf_plan plan;
};

/* A change of settings that a client has asked for. */
struct retuning {
    enum {
        RETUNING_NONE,
        RETUNING_ASKED,
        RETUNING_ACCEPTED, /* in these two, the client is still to be told */
        RETUNING_REFUSED,
    } state;
    struct tuning old;
    struct timer answer;
    void (*done)(void *owner, bool accepted);
    void *owner;
};

struct radio {
    struct link_host host; /* first, so that a host's address is its radio's */
    TAILQ_ENTRY(radio) all;
    struct radio_settings settings;
    struct station station;
    struct tuning tuning;
    struct retuning retuning;

    struct modem *modem; /* NULL until started */
    void *link;
    struct queue *queue;
    struct transmitter transmitter;
    TAILQ_HEAD(, subscription) subscriptions;
    const struct signal_report *receiving; /* while the link is at work on a packet */

    struct radio_counters counters;
    struct log_limit drop_logs[DROP_REASON_COUNT];
    struct table *heard;
    uint64_t stopped_by_reloads;
    bool is_stopping;
};

static TAILQ_HEAD(, radio) radios = TAILQ_HEAD_INITIALIZER(radios);

/* Calls one handler of every subscriber that has it. */
#define TELL(radio, handler, ...)                                                                  \
    for (const struct subscription *each = TAILQ_FIRST(&(radio)->subscriptions); each;             \
         each = TAILQ_NEXT(each, others))                                                          \
        if (each->handlers->handler)                                                               \
    each->handlers->handler(each->owner, __VA_ARGS__)

static void tell_changed(void *owner)
{
    struct radio *radio = owner;
    TELL(radio, changed, radio);
}

static void wake(void *owner)
{
    struct radio *radio = owner;
    transmitter_wake(&radio->transmitter);
}

void radio_count_drop(struct radio *radio, enum drop_reason reason)
{
    assert(reason != DROP_NONE);
    radio->counters.drops[reason]++;
    tell_changed(radio);
}

/* ---- Toward the air ---- */

static void add_remedy(const struct radio *radio, enum drop_reason reason, struct problem *why)
{
    const char *remedy = radio_modem_status(radio)->payload_remedy;
    if (reason == DROP_TOO_LONG && remedy)
        problem_set(why, "%s %s", why->text, remedy);
}

static void on_dropped(void *owner, const struct frame *frame, const char *sender,
                       enum drop_reason reason, const char *why)
{
    struct radio *radio = owner;
    struct problem cause;
    if (why) {
        problem_set(&cause, "%s", why);
        add_remedy(radio, reason, &cause);
        log_limited(&radio->drop_logs[reason], LEVEL_WARNING, "%s: dropped a %zu-byte %s%s%s: %s",
                    radio_name(radio), frame->length,
                    frame->protocol == FRAME_PACKET ? "packet" : "frame", sender ? " from " : "",
                    sender ? sender : "", cause.text);
    }
    radio_count_drop(radio, reason);
}

static enum drop_reason refuse_to_send(struct radio *radio, const struct submission *submission,
                                       struct problem *why)
{
    const struct driver_type *driver = radio->settings.driver;
    if (driver->max_payload == 0)
        problem_set(why, "the %s driver only receives. Send through another radio.", driver->name);
    else
        problem_set(why, "this radio is set up to receive only. Send through another.");
    on_dropped(radio, submission->frame, submission->sender, DROP_RECEIVE_ONLY, why->text);
    return DROP_RECEIVE_ONLY;
}

static enum drop_reason submit(struct radio *radio, struct submission submission, bool is_for_later,
                               struct problem *why)
{
    struct problem cause = {.text = ""};
    submission.rf = &radio->tuning.plan.send;
    const enum drop_reason refusal =
        radio->tuning.plan.sends
            ? (is_for_later ? queue_add_later : queue_add)(radio->queue, &submission, &cause)
            : refuse_to_send(radio, &submission, &cause);
    add_remedy(radio, refusal, &cause);
    if (why)
        *why = cause;
    return refusal;
}

enum drop_reason radio_send(struct radio *radio, const char *sender, const struct frame *frame,
                            const struct receipt *receipt, struct problem *why)
{
    return submit(radio, (struct submission){sender, frame, .receipt = receipt}, false, why);
}

enum drop_reason radio_send_later(struct radio *radio, const char *sender,
                                  const struct frame *frame, const struct receipt *receipt,
                                  struct problem *why)
{
    return submit(radio, (struct submission){sender, frame, .receipt = receipt}, true, why);
}

enum drop_reason radio_send_if_room(struct radio *radio, const char *sender,
                                    const struct frame *frame, struct problem *why)
{
    if (radio_has_room(radio))
        return radio_send(radio, sender, frame, NULL, why);
    problem_set(why, QUEUE_FULL_ADVICE);
    on_dropped(radio, frame, sender, DROP_QUEUE_FULL, why->text);
    return DROP_QUEUE_FULL;
}

bool radio_has_room(const struct radio *radio)
{
    return queue_has_room(radio->queue);
}

bool radio_overflow_has_room(const struct radio *radio)
{
    return queue_overflow_has_room(radio->queue);
}

void radio_wait_for_room(struct radio *radio, struct room_waiter *waiter)
{
    queue_wait_for_room(radio->queue, waiter);
}

void radio_leave_line(struct radio *radio, struct room_waiter *waiter)
{
    queue_leave_line(radio->queue, waiter);
}

bool radio_cancel(struct radio *radio, const void *owner, uint32_t tag, enum drop_reason reason)
{
    assert(owner && reason != DROP_NONE);
    return queue_cancel(radio->queue, owner, tag, reason);
}

static void on_sent(void *owner, const struct transmission *sent,
                    const struct packet_summary *summary)
{
    struct radio *radio = owner;
    const struct traffic traffic = {true, &sent->packet, &sent->rf, signal_unmeasured,
                                    .summary = *summary};
    radio->counters.sent.packets++;
    radio->counters.sent.bytes += sent->packet.length;
    TELL(radio, traffic, radio, &traffic);
}

/* ---- What the link may ask ---- */

static struct radio *radio_of(struct link_host *host)
{
    return (struct radio *)host;
}

static struct queued_frame *next_frame(struct link_host *host, const struct queued_frame *after)
{
    return queue_next(radio_of(host)->queue, after);
}

static void settle(struct link_host *host, struct queued_frame *queued, enum drop_reason outcome,
                   const char *why)
{
    queue_settle(radio_of(host)->queue, queued, outcome, why);
}

static void wake_for_link(struct link_host *host)
{
    wake(radio_of(host));
}

static enum drop_reason transmit(struct link_host *host, const struct frame *frame)
{
    return radio_send(radio_of(host), radio_of(host)->settings.link->name, frame, NULL, NULL);
}

static void deliver(struct link_host *host, const struct frame *frame)
{
    struct radio *radio = radio_of(host);
    const struct signal_report *signal = radio->receiving ? radio->receiving : &signal_unmeasured;
    assert(frame->length <= FRAME_MAX_LENGTH);
    if (frame->protocol == FRAME_IP) {
        TELL(radio, datagram, radio, frame);
    } else {
        TELL(radio, frame, radio, frame->bytes, frame->length, signal);
    }
}

static void count_drop(struct link_host *host, enum drop_reason reason, const char *why)
{
    struct radio *radio = radio_of(host);
    if (why)
        log_limited(&radio->drop_logs[reason], LEVEL_WARNING, "%s: %s", radio_name(radio), why);
    radio_count_drop(radio, reason);
}

static void notify(struct link_host *host, const char *text)
{
    struct radio *radio = radio_of(host);
    TELL(radio, notice, radio, text);
}

static void changed(struct link_host *host)
{
    tell_changed(radio_of(host));
}

static void *sibling(struct link_host *host, size_t index)
{
    const struct radio *other = NULL;
    TAILQ_FOREACH (other, &radios, all) {
        if (other->settings.link == radio_of(host)->settings.link && index-- == 0)
            return other->link;
    }
    return NULL;
}

static double lawful_wait_s(struct link_host *host, double airtime_s, enum priority priority)
{
    return ledger_wait_s(&radio_of(host)->transmitter.ledger, airtime_s, priority, clock_now_s());
}

static struct packet_timing timing(struct link_host *host, size_t length)
{
    return radio_timing(radio_of(host), length);
}

static double backlog_s(struct link_host *host)
{
    double airtime_s = 0, cycles_s = 0;
    if (!radio_is_up(radio_of(host)))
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
    struct modem *modem = radio_of(host)->modem;
    return modem ? modem_carrier(modem) : CARRIER_UNKNOWN;
}

static const struct link_services link_services = {
    .next_frame = next_frame,
    .settle = settle,
    .wake = wake_for_link,
    .transmit = transmit,
    .deliver = deliver,
    .count_drop = count_drop,
    .notify = notify,
    .changed = changed,
    .sibling = sibling,
    .backlog_s = backlog_s,
    .duty_wait_s = lawful_wait_s,
    .timing = timing,
    .carrier = carrier,
};

/* ---- Settings that clients change while the radio runs ---- */

static void offer_modem(struct radio *radio)
{
    const bool is_usable =
        radio_is_up(radio) && radio->tuning.plan.sends && radio->retuning.state == RETUNING_NONE;
    transmitter_use(&radio->transmitter, is_usable ? radio->modem : NULL);
}

static void apply_plan(struct radio *radio)
{
    const struct rf_plan *plan = &radio->tuning.plan;
    access_set_plan(&radio->transmitter.access, plan);
    offer_modem(radio);
    if (radio->modem)
        modem_listen(radio->modem, plan->listens ? &plan->listen : &plan->send, plan->listens);
}

bool radio_retune(struct radio *radio, const struct ltnc_lora *rf,
                  void (*done)(void *owner, bool accepted), void *owner, struct problem *problem)
{
    struct retuning *retuning = &radio->retuning;
    struct tuning wanted = {.rf = *rf};
    if (!radio_settings_plan(&radio->settings, rf, &wanted.plan, problem))
        return false;
    if (!radio_is_up(radio))
        return problem_set(problem, "%s is down.", radio_name(radio));
    if (retuning->state != RETUNING_NONE)
        return problem_set(problem, "%s is being retuned already.", radio_name(radio));

    retuning->state = RETUNING_ASKED;
    retuning->old = radio->tuning;
    retuning->done = done;
    retuning->owner = owner;
    radio->tuning = wanted;
    apply_plan(radio);
    return true;
}

/* Settles a change that is under way, if there is one. */
static void on_tuned(void *owner, bool accepted)
{
    struct radio *radio = owner;
    struct retuning *retuning = &radio->retuning;
    if (retuning->state != RETUNING_ASKED)
        return;
    retuning->state = accepted ? RETUNING_ACCEPTED : RETUNING_REFUSED;
    timer_start(&retuning->answer, 0);
    if (accepted)
        return;
    queue_retune(radio->queue, &radio->tuning.plan.send, &retuning->old.plan.send);
    radio->tuning = retuning->old;
    apply_plan(radio);
}

static void answer_retuning(void *owner)
{
    struct radio *radio = owner;
    struct retuning *retuning = &radio->retuning;
    const bool accepted = retuning->state == RETUNING_ACCEPTED;
    retuning->state = RETUNING_NONE;
    offer_modem(radio);
    if (retuning->done)
        retuning->done(retuning->owner, accepted);
    tell_changed(radio);
}

void radio_set_persistence(struct radio *radio, uint8_t persistence)
{
    access_set_persistence(&radio->transmitter.access, persistence);
}

void radio_set_slot_time(struct radio *radio, double slot_time_ms)
{
    access_set_slot_time(&radio->transmitter.access, slot_time_ms);
}

/* ---- The modem's news ---- */

static void on_packet(void *owner, const struct packet *packet, const struct signal_report *signal)
{
    struct radio *radio = owner;
    const struct ltnc_lora *rf = &radio->tuning.plan.listen;
    const double now_s = clock_now_s();
    const struct timed_packet timed = {modem_timing(radio->modem, rf, packet->length),
                                       driver_slowest_timing(rf, packet->length)};
    const struct received_packet heard = {packet, *signal, now_s - timed.own.report_s};
    struct traffic traffic = {.packet = packet, .rf = rf, .signal = *signal};

    radio->counters.received.packets++;
    radio->counters.received.bytes += packet->length;
    radio->receiving = signal;
    traffic.dropped = radio->settings.link->receive(radio->link, &heard, &traffic.summary);
    radio->receiving = NULL;
    access_heard(&radio->transmitter.access, &timed, &traffic.summary, now_s);
    if (traffic.dropped != DROP_NONE)
        radio_count_drop(radio, traffic.dropped);
    if (traffic.summary.from[0] && traffic.dropped != DROP_BAD_SIGNATURE &&
        traffic.dropped != DROP_BAD_SOURCE)
        heard_note(radio->heard, &traffic.summary, signal, now_s);
    TELL(radio, traffic, radio, &traffic);
    wake(radio);
}

static void on_damage(void *owner)
{
    struct radio *radio = owner;
    count_drop(&radio->host, DROP_SERIAL_DAMAGE, transport_of(radio->settings.driver)->damage);
}

static void on_noise_floor(void *owner, double rssi_dbm)
{
    struct radio *radio = owner;
    radio->counters.noise_floor_dbm = rssi_dbm;
    TELL(radio, noise_floor, radio, rssi_dbm);
}

static void on_finished(void *owner, enum modem_result result)
{
    struct radio *radio = owner;
    offer_modem(radio);
    transmitter_finished(&radio->transmitter, result);
}

static void on_state_changed(void *owner)
{
    struct radio *radio = owner;
    if (radio_is_up(radio))
        radio->host.max_payload = radio_modem_status(radio)->max_payload;
    else
        on_tuned(radio, false);
    queue_set_ageing(radio->queue, !radio_is_up(radio), radio->settings.max_frame_age_s);
    offer_modem(radio);
    tell_changed(radio);
}

/* ---- Its life ---- */

void radio_start(struct radio *radio)
{
    static const struct modem_events events = {
        .state_changed = on_state_changed,
        .received = on_packet,
        .damaged = on_damage,
        .finished = on_finished,
        .tuned = on_tuned,
        .noise_floor = on_noise_floor,
    };
    const struct radio_settings *settings = &radio->settings;
    if (radio->modem)
        return;
    advise_on_radio(settings);
    radio->modem = modem_open(settings->name, settings->driver, &settings->modem,
                              settings->driver_settings, &events, radio);
    apply_plan(radio);
}

static void close_modem(struct radio *radio)
{
    if (radio->modem)
        modem_close(radio->modem);
    radio->modem = NULL;
    radio->counters.noise_floor_dbm = NAN;
    if (radio->transmitter.state == TRANSMITTER_SENDING)
        on_finished(radio, MODEM_FAILED);
}

/* The modem and the link point into their settings, so each keeps its copy while it lives. */
static void adopt(struct radio *radio, const struct radio_settings *settings,
                  const struct station *station)
{
    struct radio_settings *own = &radio->settings;
    void *driver_settings = own->driver_settings, *link_settings = own->link_settings;
    struct problem impossible;
    if (!radio->modem) {
        free(driver_settings);
        driver_settings = copy_of(settings->driver_settings, settings->driver->settings_size);
        radio->host.max_payload = settings->driver->max_payload;
    }
    memcpy(own, settings, sizeof *own);
    own->driver_settings = driver_settings;
    own->link_settings =
        memcpy(link_settings, settings->link_settings, settings->link->settings_size);
    memcpy(&radio->station, station, sizeof *station);
    radio->tuning.rf = own->rf;
    radio_settings_plan(own, &own->rf, &radio->tuning.plan, &impossible);
}

static void configure_transmitter(struct radio *radio)
{
    const struct radio_settings *settings = &radio->settings;
    access_configure(&radio->transmitter.access, &settings->access);
    ledger_configure(&radio->transmitter.ledger, settings->access.duty_cycle_percent,
                     radio->station.state_directory, settings->modem.device, clock_now_s());
    apply_plan(radio);
    on_state_changed(radio);
}

struct radio *radio_create(const struct radio_settings *settings, const struct station *station)
{
    static const struct queue_events queue_events = {.changed = wake, .dropped = on_dropped};
    struct radio *radio = allocate(sizeof *radio);
    radio->host = (struct link_host){&link_services, radio->settings.name, &radio->station,
                                     .plan = &radio->tuning.plan};
    radio->settings.link_settings = allocate(settings->link->settings_size);
    radio->heard = heard_create();
    radio->counters.noise_floor_dbm = NAN;
    TAILQ_INIT(&radio->subscriptions);
    timer_init(&radio->retuning.answer, answer_retuning, radio);
    adopt(radio, settings, station);

    radio->link = settings->link->open(&radio->host, radio->settings.link_settings);
    radio->queue = queue_create(settings->link, radio->link, &queue_events, radio);
    transmitter_init(&radio->transmitter, &(struct transmitter_parts){
                                              &radio->settings, &radio->tuning.plan, radio->queue,
                                              radio->link, on_sent, tell_changed, radio});
    configure_transmitter(radio);
    TAILQ_INSERT_TAIL(&radios, radio, all);
    return radio;
}

void radio_reconfigure(struct radio *radio, const struct radio_settings *settings,
                       const struct station *station)
{
    const unsigned changes = radio_settings_compare(&radio->settings, settings);
    assert(settings->link == radio->settings.link);
    if (changes == 0 && same_bytes(&radio->station, station, sizeof *station))
        return;

    on_tuned(radio, false);
    struct rf_plan plan;
    struct problem impossible;
    radio_settings_plan(settings, &settings->rf, &plan, &impossible);
    const bool stops_sending = radio->tuning.plan.sends && !plan.sends;
    if (changes & RADIO_MODEM_DIFFERS || stops_sending)
        close_modem(radio);
    adopt(radio, settings, station);
    if (stops_sending)
        queue_clear(radio->queue, DROP_STOPPED, "the radio cannot send it with its new settings.");
    queue_retune(radio->queue, NULL, &plan.send);
    if (settings->link->reloaded)
        settings->link->reloaded(radio->link);
    if (radio->modem)
        advise_on_radio(&radio->settings);
    configure_transmitter(radio);
}

void radio_stop(struct radio *radio)
{
    if (!radio->is_stopping)
        radio->stopped_by_reloads = radio->counters.drops[DROP_STOPPED];
    radio->is_stopping = true;
}

void radio_destroy(struct radio *radio)
{
    radio_stop(radio);
    TAILQ_REMOVE(&radios, radio, all);
    close_modem(radio);
    queue_clear(radio->queue, DROP_STOPPED, NULL);
    radio->settings.link->close(radio->link);
    queue_destroy(radio->queue);
    transmitter_close(&radio->transmitter);

    const size_t unsent = (size_t)(radio->counters.drops[DROP_STOPPED] - radio->stopped_by_reloads);
    if (unsent > 0)
        log_warning("%s: stopped with %zu frame%s unsent.", radio_name(radio), unsent,
                    unsent == 1 ? "" : "s");
    timer_stop(&radio->retuning.answer);
    radio_settings_free(&radio->settings);
    table_destroy(radio->heard);
    free(radio);
}

void radio_subscribe(struct radio *radio, const struct radio_handlers *handlers, void *owner)
{
    struct subscription *subscription = allocate(sizeof *subscription);
    *subscription = (struct subscription){.handlers = handlers, .owner = owner};
    TAILQ_INSERT_TAIL(&radio->subscriptions, subscription, others);
}

void radio_forget(struct radio *radio, const void *owner)
{
    for (struct subscription *each = TAILQ_FIRST(&radio->subscriptions), *next; each; each = next) {
        next = TAILQ_NEXT(each, others);
        if (each->owner == owner) {
            TAILQ_REMOVE(&radio->subscriptions, each, others);
            free(each);
        }
    }
    if (radio->retuning.owner == owner)
        radio->retuning.done = NULL;
    queue_forget(radio->queue, owner);
}

/* ---- Facts ---- */

const char *radio_name(const struct radio *radio)
{
    return radio->settings.name;
}

const struct radio_settings *radio_settings(const struct radio *radio)
{
    return &radio->settings;
}

void *radio_link(const struct radio *radio)
{
    return radio->link;
}

const struct modem_status *radio_modem_status(const struct radio *radio)
{
    static const struct modem_status unstarted = {.problem.text = "it is starting.",
                                                  .max_power_dbm = INT8_MAX};
    return radio->modem ? modem_status(radio->modem) : &unstarted;
}

bool radio_is_up(const struct radio *radio)
{
    return radio_modem_status(radio)->up;
}

bool radio_is_stalled(const struct radio *radio)
{
    return !radio_is_up(radio) || radio->transmitter.state == TRANSMITTER_DUTY_LIMITED;
}

const struct radio_counters *radio_counters(const struct radio *radio)
{
    return &radio->counters;
}

struct radio_load radio_load(struct radio *radio)
{
    struct duty_meter *meter = &radio->transmitter.ledger.meter;
    const struct queue_size size = queue_size(radio->queue);
    return (struct radio_load){
        .queued_frames = size.frames,
        .queued_bytes = size.bytes,
        .overflow_frames = size.overflow_frames,
        .total_airtime_s = (double)meter->total_us / 1e6,
        .last_hour_s = duty_used_s(meter, clock_now_s()),
        .is_duty_limited = radio->transmitter.state == TRANSMITTER_DUTY_LIMITED,
    };
}

struct table *radio_heard(const struct radio *radio)
{
    return radio->heard;
}

size_t radio_mtu(const struct radio *radio)
{
    const struct link_type *link = radio->settings.link;
    return link->mtu && radio->host.max_payload > 0 ? link->mtu(radio->link)
                                                    : radio->host.max_payload;
}

struct packet_timing radio_timing(const struct radio *radio, size_t length)
{
    const struct ltnc_lora *rf = &radio->tuning.plan.send;
    return radio->modem ? modem_timing(radio->modem, rf, length)
                        : driver_slowest_timing(rf, length);
}

const struct ltnc_lora *radio_rf(const struct radio *radio)
{
    return &radio->tuning.rf;
}

const struct rf_plan *radio_plan(const struct radio *radio)
{
    return &radio->tuning.plan;
}
