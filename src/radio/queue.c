#include "radio/queue.h"

#include "base/clock.h"
#include "base/hash.h"
#include "base/memory.h"
#include "radio/news.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/*
 * Start-time fair queueing. A flow's turn is the cost that it has been charged, on a scale that all
 * share, and the lowest goes next. It lives in the flow's entries, so an idle flow costs nothing.
 */
struct flow {
    uint64_t key;
    double turn;
    bool is_new; /* it has not been charged yet */
};

struct entry {
    struct queued_frame queued; /* first, so that a frame's address is its entry's */
    TAILQ_ENTRY(entry) order;
    struct flow flow;
    struct receipt receipt;
    bool is_settled;
    enum drop_reason outcome;
    double downtime_before_s; /* the radio's, when the frame came */
    uint8_t copy[];           /* its bytes, then its address */
};

struct queue {
    const struct radio_parts *parts;
    void (*changed)(void *owner);
    void *owner;

    TAILQ_HEAD(entries, entry) entries; /* by priority, then by age */
    struct entries settled;             /* their receipts are still to be given */
    TAILQ_HEAD(, room_waiter) waiters;
    double present_turn;

    double downtime_s; /* until `changed_at_s` */
    double changed_at_s;
    bool radio_is_down;
};

/* ---- Flows ---- */

static uint64_t key_of(const char *sender, uint32_t flow)
{
    return hash_of(sender, strlen(sender)) + flow;
}

static struct flow flow_with(const struct queue *queue, uint64_t key)
{
    const struct entry *entry = TAILQ_FIRST(&queue->entries);
    while (entry && entry->flow.key != key)
        entry = TAILQ_NEXT(entry, order);
    return entry ? entry->flow : (struct flow){key, queue->present_turn, .is_new = true};
}

static bool passes(const struct entry *entry, const struct frame_filter *filter)
{
    return !filter || filter->can_go(&entry->queued, filter->owner);
}

static bool is_too_long(const struct entry *entry, const struct frame_filter *filter)
{
    return filter && entry->queued.state == FRAME_WAITING &&
           entry->queued.frame.length > filter->longest;
}

static bool is_first_of_flow(const struct entry *entry, const struct frame_filter *filter)
{
    const struct entry *earlier = TAILQ_PREV(entry, entries, order);
    while (earlier && !(earlier->flow.key == entry->flow.key && passes(earlier, filter)))
        earlier = TAILQ_PREV(earlier, entries, order);
    return !earlier;
}

struct queued_frame *queue_fairest(const struct queue *queue, const struct frame_filter *filter)
{
    struct entry *best = NULL, *each = NULL;
    TAILQ_FOREACH (each, &queue->entries, order) {
        if (best && each->queued.frame.priority != best->queued.frame.priority)
            break;
        if ((!best || each->flow.turn < best->flow.turn) && passes(each, filter) &&
            !is_too_long(each, filter) && is_first_of_flow(each, filter))
            best = each;
    }
    return best ? &best->queued : NULL;
}

void queue_charge(struct queue *queue, const struct queued_frame *queued, double cost)
{
    const struct flow flow = ((const struct entry *)queued)->flow;
    const double start = fmax(flow.turn, queue->present_turn);
    /* New flows start at the present. It must move on, or a stream of them would starve the old. */
    queue->present_turn = start + (flow.is_new ? cost / 2 : 0);
    struct entry *each = NULL;
    TAILQ_FOREACH (each, &queue->entries, order) {
        if (each->flow.key == flow.key)
            each->flow = (struct flow){flow.key, .turn = start + cost};
    }
}

/* ---- Room ---- */

size_t queue_places_of(const struct frame *frame)
{
    return frame->length == 0 ? 1 : (frame->length + QUEUE_PLACE_BYTES - 1) / QUEUE_PLACE_BYTES;
}

/* The last frame to find room may stick out, or a long one would never pass short ones. */
static bool has_room(const struct queue *queue, uint64_t key, size_t limit)
{
    size_t all = 0, held = 0, own = 0;
    const struct entry *each = NULL;
    TAILQ_FOREACH (each, &queue->entries, order) {
        const size_t places = queue_places_of(&each->queued.frame);
        all += places;
        held += each->queued.is_held ? places : 0;
        own += each->flow.key == key ? places : 0;
    }
    return own < QUEUE_FLOW_SHARE ? all < QUEUE_CAPACITY
                                  : all - held < limit && all < QUEUE_OVERFLOW_LIMIT;
}

bool queue_has_room(const struct queue *queue, const struct room_waiter *waiter)
{
    return has_room(queue, key_of(waiter->sender, waiter->flow),
                    waiter->may_overflow ? QUEUE_OVERFLOW_LIMIT : QUEUE_LIMIT);
}

void queue_wait_for_room(struct queue *queue, struct room_waiter *waiter)
{
    if (!waiter->is_in_line)
        TAILQ_INSERT_TAIL(&queue->waiters, waiter, line);
    waiter->is_in_line = true;
    queue->changed(queue->owner);
}

void queue_leave_line(struct queue *queue, struct room_waiter *waiter)
{
    assert(waiter->is_in_line);
    TAILQ_REMOVE(&queue->waiters, waiter, line);
    waiter->is_in_line = false;
}

static bool grant_room(struct queue *queue)
{
    struct room_waiter *waiter = TAILQ_FIRST(&queue->waiters);
    while (waiter && !queue_has_room(queue, waiter))
        waiter = TAILQ_NEXT(waiter, line);
    if (!waiter)
        return false;
    queue_leave_line(queue, waiter);
    waiter->room(waiter->owner);
    return true;
}

struct queue_size queue_size(const struct queue *queue)
{
    struct queue_size size = {0};
    const struct entry *each = NULL;
    TAILQ_FOREACH (each, &queue->entries, order) {
        if (size.places >= QUEUE_LIMIT) {
            size.overflow_frames++;
            continue;
        }
        size.frames++;
        size.bytes += each->queued.frame.length;
        size.places += queue_places_of(&each->queued.frame);
    }
    return size;
}

/* ---- Coming and going ---- */

static double downtime_s(const struct queue *queue)
{
    return queue->downtime_s + (queue->radio_is_down ? clock_now_s() - queue->changed_at_s : 0);
}

static struct entry *create_entry(struct queue *queue, const struct frame *frame)
{
    const size_t address_size = frame->to ? strlen(frame->to) + 1 : 0;
    struct entry *entry = allocate(sizeof *entry + frame->length + address_size);
    entry->queued =
        (struct queued_frame){*frame, queue->parts->plan.send, .queued_at_s = clock_now_s()};
    entry->queued.frame.bytes = entry->copy;
    entry->queued.frame.from = NULL;
    entry->downtime_before_s = downtime_s(queue);
    if (frame->length > 0)
        memcpy(entry->copy, frame->bytes, frame->length);
    if (frame->to)
        entry->queued.frame.to = memcpy(entry->copy + frame->length, frame->to, address_size);
    return entry;
}

static void free_entry(struct entry *entry)
{
    free(entry->queued.link_data);
    free(entry);
}

static void add_remedy(const struct queue *queue, enum drop_reason reason, struct problem *why)
{
    const char *remedy = parts_status(queue->parts)->payload_remedy;
    if (reason == DROP_TOO_LONG && remedy)
        problem_set(why, "%s %s", why->text, remedy);
}

/* `sender` is set for a frame that was refused, and `why` unless the loss is routine. */
static void report_drop(const struct queue *queue, const struct frame *frame, const char *sender,
                        enum drop_reason reason, const char *why)
{
    struct problem line;
    const bool is_logged = why && frame->priority != PRIORITY_SPARE;
    if (is_logged) {
        problem_set(&line, "dropped a %zu-byte %s%s%s: %s", frame->length,
                    frame->protocol == FRAME_PACKET ? "packet" : "frame", sender ? " from " : "",
                    sender ? sender : "", why);
        add_remedy(queue, reason, &line);
    }
    news_of_drop(queue->parts->news, reason, is_logged ? line.text : NULL);
}

static void tell_link(struct queue *queue, struct entry *entry, enum drop_reason outcome)
{
    const struct link_type *type = queue->parts->settings.link;
    if (type->settled)
        type->settled(queue->parts->link, &entry->queued, outcome);
}

static void await_receipt(struct queue *queue, struct entry *entry, enum drop_reason outcome)
{
    entry->is_settled = true;
    entry->outcome = outcome;
    TAILQ_INSERT_TAIL(&queue->settled, entry, order);
    queue->changed(queue->owner);
    tell_link(queue, entry, outcome);
}

void queue_settle(struct queue *queue, struct queued_frame *queued, enum drop_reason outcome,
                  const char *why)
{
    struct entry *entry = (struct entry *)queued;
    assert(!entry->is_settled);
    TAILQ_REMOVE(&queue->entries, entry, order);
    await_receipt(queue, entry, outcome);
    if (outcome != DROP_NONE)
        report_drop(queue, &queued->frame, NULL, outcome, why);
}

static void insert(struct queue *queue, struct entry *entry)
{
    struct entry *before = TAILQ_LAST(&queue->entries, entries);
    entry->flow = flow_with(queue, entry->flow.key);
    while (before && entry->queued.frame.priority < before->queued.frame.priority)
        before = TAILQ_PREV(before, entries, order);
    if (before)
        TAILQ_INSERT_AFTER(&queue->entries, before, entry, order);
    else
        TAILQ_INSERT_HEAD(&queue->entries, entry, order);
    queue->changed(queue->owner);
}

static enum drop_reason refuse_as_full(struct problem *why)
{
    problem_set(why, "the transmit queue is full. Send less, or use faster RF settings.");
    return DROP_QUEUE_FULL;
}

/* Leaves the entry queued or settled, unless it returns a refusal. */
static enum drop_reason admit(struct queue *queue, struct entry *entry, struct problem *why)
{
    const struct link_type *type = queue->parts->settings.link;
    struct queued_frame *queued = &entry->queued;
    enum drop_reason refusal =
        type->accept ? type->accept(queue->parts->link, queued, why) : DROP_NONE;
    if (refusal == DROP_NONE && queued->frame.priority == PRIORITY_SPARE &&
        queue_size(queue).places >= QUEUE_SPARE_LIMIT)
        refusal = refuse_as_full(why);
    if (refusal != DROP_NONE)
        tell_link(queue, entry, refusal);
    else if (queued->state == FRAME_DONE)
        await_receipt(queue, entry, DROP_NONE);
    else
        insert(queue, entry);
    return refusal;
}

static enum drop_reason refuse_to_send(const struct driver_type *driver, struct problem *why)
{
    if (driver->max_payload == 0)
        problem_set(why, "the %s driver only receives. Send through another radio.", driver->name);
    else
        problem_set(why, "this radio is set up to receive only. Send through another.");
    return DROP_RECEIVE_ONLY;
}

static enum drop_reason enter(struct queue *queue, size_t limit, struct entry *entry,
                              struct problem *why)
{
    const struct radio_parts *parts = queue->parts;
    const struct link_type *type = parts->settings.link;
    const struct frame *frame = &entry->queued.frame;
    if (!parts->plan.sends)
        return refuse_to_send(parts->settings.driver, why);
    const enum drop_reason refusal = type->check_frame && frame->protocol != FRAME_PACKET
                                         ? type->check_frame(parts->link, frame, why)
                                         : DROP_NONE;
    if (refusal != DROP_NONE)
        return refusal;
    return has_room(queue, entry->flow.key, limit) ? admit(queue, entry, why) : refuse_as_full(why);
}

enum drop_reason queue_add(struct queue *queue, size_t limit, const char *sender,
                           const struct frame *frame, const struct receipt *receipt,
                           struct problem *why)
{
    struct problem cause = {.text = ""};
    assert(frame->length <= FRAME_MAX_LENGTH);
    struct entry *entry = create_entry(queue, frame);
    entry->flow.key = key_of(sender, frame->flow);
    if (receipt)
        entry->receipt = *receipt;
    const enum drop_reason refusal = news_allow(queue->parts->news, sender, frame, &cause)
                                         ? enter(queue, limit, entry, &cause)
                                         : DROP_CONFLICT;
    if (refusal != DROP_NONE) {
        report_drop(queue, &entry->queued.frame, sender, refusal, cause.text);
        free_entry(entry);
    }
    add_remedy(queue, refusal, &cause);
    if (why)
        *why = cause;
    return refusal;
}

struct queued_frame *queue_next(const struct queue *queue, const struct queued_frame *after)
{
    const struct entry *entry = (const struct entry *)after;
    assert(!entry || !entry->is_settled);
    return (struct queued_frame *)(entry ? TAILQ_NEXT(entry, order) : TAILQ_FIRST(&queue->entries));
}

bool queue_cancel(struct queue *queue, const void *owner, uint32_t tag, enum drop_reason reason)
{
    struct entry *entry = TAILQ_FIRST(&queue->entries);
    while (entry && (entry->receipt.owner != owner || entry->receipt.tag != tag ||
                     entry->queued.state != FRAME_WAITING))
        entry = TAILQ_NEXT(entry, order);
    if (!entry)
        return false;
    entry->receipt.settled = NULL;
    queue_settle(queue, &entry->queued, reason, NULL);
    return true;
}

static void forget_receipts(const struct entries *entries, const void *owner)
{
    struct entry *entry = NULL;
    TAILQ_FOREACH (entry, entries, order) {
        if (entry->receipt.owner == owner)
            entry->receipt = (struct receipt){0};
    }
}

void queue_forget(struct queue *queue, const void *owner)
{
    forget_receipts(&queue->entries, owner);
    forget_receipts(&queue->settled, owner);
    for (struct room_waiter *waiter = TAILQ_FIRST(&queue->waiters), *next; waiter; waiter = next) {
        next = TAILQ_NEXT(waiter, line);
        if (waiter->owner == owner)
            queue_leave_line(queue, waiter);
    }
}

void queue_clear(struct queue *queue, enum drop_reason reason, const char *why)
{
    /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it cannot follow TAILQ_REMOVE */
    while (!TAILQ_EMPTY(&queue->entries))
        queue_settle(queue, &TAILQ_FIRST(&queue->entries)->queued, reason, why);
}

void queue_retune(struct queue *queue, const struct ltnc_lora *old, const struct ltnc_lora *rf)
{
    struct entry *entry = NULL;
    TAILQ_FOREACH (entry, &queue->entries, order) {
        if (!old || ltnc_lora_equal(&entry->queued.rf, old))
            entry->queued.rf = *rf;
    }
}

void queue_set_ageing(struct queue *queue, bool radio_is_down)
{
    queue->downtime_s = downtime_s(queue);
    queue->changed_at_s = clock_now_s();
    queue->radio_is_down = radio_is_down;
    queue->changed(queue->owner);
}

static double lifetime_left_s(const struct queued_frame *queued, double now_s)
{
    const bool has_lifetime = queued->frame.lifetime_s > 0 && queued->state == FRAME_WAITING;
    return has_lifetime ? queued->queued_at_s + queued->frame.lifetime_s - now_s : INFINITY;
}

/* Drops one frame, since the link may then drop others. Returns 0 if it did, else the wait. */
static double expire_one(struct queue *queue, bool is_sending)
{
    const double now_s = clock_now_s();
    const double too_old_s = downtime_s(queue) - queue->parts->settings.max_frame_age_s;
    double soonest_s = INFINITY;
    for (struct entry *entry = TAILQ_FIRST(&queue->entries); entry;
         entry = TAILQ_NEXT(entry, order)) {
        const double life_s = lifetime_left_s(&entry->queued, now_s);
        soonest_s = fmin(soonest_s, life_s);
        if (queue->radio_is_down && !(is_sending && entry->queued.state == FRAME_TAKEN))
            soonest_s = fmin(soonest_s, entry->downtime_before_s - too_old_s);
        if (soonest_s > 0)
            continue;
        queue_settle(queue, &entry->queued, DROP_EXPIRED,
                     life_s <= 0 ? "it waited so long that it is of no more use."
                                 : "the radio has been down for longer than max_frame_age.");
        return 0;
    }
    return soonest_s;
}

static bool give_receipt(struct queue *queue)
{
    struct entry *entry = TAILQ_FIRST(&queue->settled);
    if (!entry)
        return false;
    /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it cannot follow TAILQ_REMOVE */
    const struct receipt receipt = entry->receipt;
    const enum drop_reason outcome = entry->outcome;
    TAILQ_REMOVE(&queue->settled, entry, order);
    free_entry(entry);
    if (receipt.settled)
        receipt.settled(receipt.owner, receipt.tag, outcome);
    return true;
}

double queue_run(struct queue *queue, bool is_sending)
{
    double wait_s = 0;
    do
        wait_s = expire_one(queue, is_sending);
    while (wait_s == 0 || give_receipt(queue) || grant_room(queue));
    return wait_s;
}

struct queue *queue_create(const struct radio_parts *parts, void (*changed)(void *owner),
                           void *owner)
{
    struct queue *queue = allocate(sizeof *queue);
    *queue =
        (struct queue){parts, changed, owner, .changed_at_s = clock_now_s(), .radio_is_down = true};
    TAILQ_INIT(&queue->entries);
    TAILQ_INIT(&queue->settled);
    TAILQ_INIT(&queue->waiters);
    return queue;
}

void queue_destroy(struct queue *queue)
{
    do
        queue_clear(queue, DROP_STOPPED, NULL);
    while (give_receipt(queue));
    free(queue);
}
