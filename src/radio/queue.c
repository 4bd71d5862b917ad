#include "radio/queue.h"

#include "base/clock.h"
#include "base/memory.h"
#include "radio/news.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* In the order in which their entries stand in the one list. */
enum stage {
    STAGE_QUEUED, /* by priority, then by age */
    STAGE_OVERFLOW,
    STAGE_SETTLED,  /* its receipt is still to be given */
    STAGE_ARRIVING, /* while the link looks at it */
};

struct entry {
    struct queued_frame queued; /* first, so that a frame's address is its entry's */
    TAILQ_ENTRY(entry) order;
    enum stage stage;
    struct receipt receipt;
    enum drop_reason outcome;
    double downtime_before_s; /* the radio's, when the frame came */
    uint8_t copy[];           /* its bytes, then its address */
};

struct queue {
    const struct radio_parts *parts;
    void (*changed)(void *owner);
    void *owner;

    TAILQ_HEAD(entries, entry) entries;
    TAILQ_HEAD(, room_waiter) waiters;
    bool is_granting_room;
    bool overflow_goes_next;

    double downtime_s; /* until `changed_at_s` */
    double changed_at_s;
    bool radio_is_down;
};

static struct entry *first_in(const struct queue *queue, enum stage stage)
{
    struct entry *entry = TAILQ_FIRST(&queue->entries);
    while (entry && entry->stage != stage)
        entry = TAILQ_NEXT(entry, order);
    return entry;
}

static struct entry *next_in_stage(const struct entry *entry)
{
    struct entry *next = TAILQ_NEXT(entry, order);
    return next && next->stage == entry->stage ? next : NULL;
}

static struct queue_size size_of(const struct queue *queue, enum stage stage)
{
    struct queue_size size = {0};
    for (const struct entry *each = first_in(queue, stage); each; each = next_in_stage(each)) {
        const size_t length = each->queued.frame.length;
        size.frames++;
        size.bytes += length;
        size.places += length == 0 ? 1 : (length + QUEUE_PLACE_BYTES - 1) / QUEUE_PLACE_BYTES;
    }
    return size;
}

static bool goes_before(const struct entry *one, const struct entry *other)
{
    if (one->stage == STAGE_QUEUED && other->stage == STAGE_QUEUED)
        return one->queued.frame.priority < other->queued.frame.priority;
    return one->stage < other->stage;
}

static void move(struct queue *queue, struct entry *entry, enum stage stage)
{
    TAILQ_REMOVE(&queue->entries, entry, order);
    entry->stage = stage;
    struct entry *before = TAILQ_LAST(&queue->entries, entries);
    while (before && goes_before(entry, before))
        before = TAILQ_PREV(before, entries, order);
    if (before)
        TAILQ_INSERT_AFTER(&queue->entries, before, entry, order);
    else
        TAILQ_INSERT_HEAD(&queue->entries, entry, order);
    queue->changed(queue->owner);
}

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
    entry->stage = STAGE_ARRIVING;
    entry->downtime_before_s = downtime_s(queue);
    if (frame->length > 0)
        memcpy(entry->copy, frame->bytes, frame->length);
    if (frame->to)
        entry->queued.frame.to = memcpy(entry->copy + frame->length, frame->to, address_size);
    TAILQ_INSERT_TAIL(&queue->entries, entry, order);
    return entry;
}

static void remove_entry(struct queue *queue, struct entry *entry)
{
    TAILQ_REMOVE(&queue->entries, entry, order);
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

void queue_settle(struct queue *queue, struct queued_frame *queued, enum drop_reason outcome,
                  const char *why)
{
    struct entry *entry = (struct entry *)queued;
    const enum stage stage = entry->stage;
    assert(stage != STAGE_SETTLED);
    entry->outcome = outcome;
    move(queue, entry, STAGE_SETTLED);
    if (stage == STAGE_QUEUED)
        tell_link(queue, entry, outcome);
    if (outcome != DROP_NONE)
        report_drop(queue, &queued->frame, NULL, outcome, why);
}

static enum drop_reason refuse_as_full(struct problem *why)
{
    problem_set(why, "the transmit queue is full. Send less, or use faster RF settings.");
    return DROP_QUEUE_FULL;
}

/* The last frame to find room may stick out, or a long one would never pass short ones. */
static bool is_below(const struct queue *queue, enum stage stage, size_t limit)
{
    return size_of(queue, stage).places < limit;
}

/* Leaves an arriving entry queued or settled, unless it returns a refusal. */
static enum drop_reason admit(struct queue *queue, struct entry *entry, struct problem *why)
{
    const struct link_type *type = queue->parts->settings.link;
    struct queued_frame *queued = &entry->queued;
    if (!is_below(queue, STAGE_QUEUED, QUEUE_LIMIT))
        return refuse_as_full(why);

    enum drop_reason refusal =
        type->accept ? type->accept(queue->parts->link, queued, why) : DROP_NONE;
    if (refusal == DROP_NONE && queued->frame.priority == PRIORITY_SPARE &&
        !is_below(queue, STAGE_QUEUED, QUEUE_SPARE_LIMIT))
        refusal = refuse_as_full(why);
    if (refusal != DROP_NONE || queued->state == FRAME_DONE)
        tell_link(queue, entry, refusal);
    if (refusal == DROP_NONE)
        move(queue, entry, queued->state == FRAME_DONE ? STAGE_SETTLED : STAGE_QUEUED);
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

static enum drop_reason enter(struct queue *queue, enum queue_way way, struct entry *entry,
                              struct problem *why)
{
    const struct radio_parts *parts = queue->parts;
    const struct link_type *type = parts->settings.link;
    const struct frame *frame = &entry->queued.frame;
    if (way == QUEUE_IF_ROOM && !queue_has_room(queue))
        return refuse_as_full(why);
    if (!parts->plan.sends)
        return refuse_to_send(parts->settings.driver, why);
    const enum drop_reason refusal = type->check_frame && frame->protocol != FRAME_PACKET
                                         ? type->check_frame(parts->link, frame, why)
                                         : DROP_NONE;
    if (refusal != DROP_NONE)
        return refusal;
    if (way != QUEUE_BY_OVERFLOW)
        return admit(queue, entry, why);
    if (!is_below(queue, STAGE_OVERFLOW, QUEUE_OVERFLOW_LIMIT))
        return refuse_as_full(why);
    move(queue, entry, STAGE_OVERFLOW);
    return DROP_NONE;
}

enum drop_reason queue_add(struct queue *queue, enum queue_way way, const char *sender,
                           const struct frame *frame, const struct receipt *receipt,
                           struct problem *why)
{
    struct problem cause = {.text = ""};
    assert(frame->length <= FRAME_MAX_LENGTH);
    struct entry *entry = create_entry(queue, frame);
    if (receipt)
        entry->receipt = *receipt;
    const enum drop_reason refusal = enter(queue, way, entry, &cause);
    if (refusal != DROP_NONE) {
        report_drop(queue, &entry->queued.frame, sender, refusal, cause.text);
        remove_entry(queue, entry);
    }
    add_remedy(queue, refusal, &cause);
    if (why)
        *why = cause;
    return refusal;
}

static bool has_client_place(const struct queue *queue)
{
    return is_below(queue, STAGE_QUEUED, QUEUE_CLIENT_LIMIT);
}

bool queue_has_room(const struct queue *queue)
{
    const bool nobody_waits = TAILQ_EMPTY(&queue->waiters) && !first_in(queue, STAGE_OVERFLOW);
    return has_client_place(queue) && (nobody_waits || queue->is_granting_room);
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

static bool has_overflow(const struct queue *queue, const void *owner)
{
    const struct entry *entry = first_in(queue, STAGE_OVERFLOW);
    while (entry && entry->receipt.owner != owner)
        entry = next_in_stage(entry);
    return entry != NULL;
}

/* A sender's next frame must not overtake those that it has in the overflow. */
static struct room_waiter *next_waiter(const struct queue *queue)
{
    struct room_waiter *waiter = TAILQ_FIRST(&queue->waiters);
    while (waiter && has_overflow(queue, waiter->owner))
        waiter = TAILQ_NEXT(waiter, line);
    return waiter;
}

/* The overflow and the line take turns. False if nobody wants room. */
static bool grant_room(struct queue *queue)
{
    struct entry *entry = first_in(queue, STAGE_OVERFLOW);
    struct room_waiter *waiter = next_waiter(queue);
    queue->overflow_goes_next = !queue->overflow_goes_next;
    if (entry && (!waiter || queue->overflow_goes_next)) {
        struct problem why;
        move(queue, entry, STAGE_ARRIVING);
        const enum drop_reason refusal = admit(queue, entry, &why);
        if (refusal != DROP_NONE)
            queue_settle(queue, &entry->queued, refusal, why.text);
    } else if (waiter) {
        queue_leave_line(queue, waiter);
        queue->is_granting_room = true;
        waiter->room(waiter->owner);
        queue->is_granting_room = false;
    }
    return entry || waiter;
}

struct queued_frame *queue_next(const struct queue *queue, const struct queued_frame *after)
{
    const struct entry *entry = (const struct entry *)after;
    assert(!entry || entry->stage == STAGE_QUEUED);
    return (struct queued_frame *)(entry ? next_in_stage(entry) : first_in(queue, STAGE_QUEUED));
}

static bool is_pending(const struct entry *entry)
{
    return entry && entry->stage < STAGE_SETTLED;
}

bool queue_cancel(struct queue *queue, const void *owner, uint32_t tag, enum drop_reason reason)
{
    struct entry *entry = TAILQ_FIRST(&queue->entries);
    while (is_pending(entry) && (entry->receipt.owner != owner || entry->receipt.tag != tag ||
                                 entry->queued.state != FRAME_WAITING))
        entry = TAILQ_NEXT(entry, order);
    if (!is_pending(entry))
        return false;
    entry->receipt.settled = NULL;
    queue_settle(queue, &entry->queued, reason, NULL);
    return true;
}

void queue_forget(struct queue *queue, const void *owner)
{
    struct entry *entry = NULL;
    TAILQ_FOREACH (entry, &queue->entries, order) {
        if (entry->receipt.owner == owner)
            entry->receipt = (struct receipt){0};
    }
    for (struct room_waiter *waiter = TAILQ_FIRST(&queue->waiters), *next; waiter; waiter = next) {
        next = TAILQ_NEXT(waiter, line);
        if (waiter->owner == owner)
            queue_leave_line(queue, waiter);
    }
}

void queue_clear(struct queue *queue, enum drop_reason reason, const char *why)
{
    /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it cannot follow TAILQ_REMOVE */
    while (is_pending(TAILQ_FIRST(&queue->entries)))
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
    for (struct entry *entry = TAILQ_FIRST(&queue->entries); is_pending(entry);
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
    struct entry *entry = first_in(queue, STAGE_SETTLED);
    if (!entry)
        return false;
    const struct receipt receipt = entry->receipt;
    const enum drop_reason outcome = entry->outcome;
    remove_entry(queue, entry);
    if (receipt.settled)
        receipt.settled(receipt.owner, receipt.tag, outcome);
    return true;
}

double queue_run(struct queue *queue, bool is_sending)
{
    double wait_s = 0;
    do
        wait_s = expire_one(queue, is_sending);
    while (wait_s == 0 || give_receipt(queue) || (has_client_place(queue) && grant_room(queue)));
    return wait_s;
}

struct queue_size queue_size(const struct queue *queue)
{
    return size_of(queue, STAGE_QUEUED);
}

struct queue_size queue_overflow_size(const struct queue *queue)
{
    return size_of(queue, STAGE_OVERFLOW);
}

struct queue *queue_create(const struct radio_parts *parts, void (*changed)(void *owner),
                           void *owner)
{
    struct queue *queue = allocate(sizeof *queue);
    *queue =
        (struct queue){parts, changed, owner, .changed_at_s = clock_now_s(), .radio_is_down = true};
    TAILQ_INIT(&queue->entries);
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
