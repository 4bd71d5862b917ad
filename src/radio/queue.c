#include "radio/queue.h"

#include "base/clock.h"
#include "base/memory.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* An entry passes through these in order, and may skip the first two. */
enum stage {
    STAGE_OVERFLOW,
    STAGE_QUEUED,
    STAGE_SETTLED, /* its receipt is still to be given */
    STAGE_COUNT,
    STAGE_NONE = STAGE_COUNT,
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

struct list {
    TAILQ_HEAD(entries, entry) entries;
    size_t frames;
    size_t bytes;
    size_t places;
};

struct queue {
    const struct link_type *type;
    void *link;
    const struct queue_events *events;
    void *owner;

    struct list lists[STAGE_COUNT];
    TAILQ_HEAD(, room_waiter) waiters;
    bool is_granting_room;
    bool overflow_goes_next;

    double max_age_s;
    double downtime_s; /* until `changed_at_s` */
    double changed_at_s;
    bool radio_is_down;
};

static struct entry *first_in(const struct queue *queue, enum stage stage)
{
    return TAILQ_FIRST(&queue->lists[stage].entries);
}

static size_t places_of(const struct entry *entry)
{
    const size_t length = entry->queued.frame.length;
    return length == 0 ? 1 : (length + QUEUE_PLACE_BYTES - 1) / QUEUE_PLACE_BYTES;
}

static void take_out(struct queue *queue, struct entry *entry)
{
    if (entry->stage == STAGE_NONE)
        return;
    struct list *list = &queue->lists[entry->stage];
    TAILQ_REMOVE(&list->entries, entry, order);
    list->frames--;
    list->bytes -= entry->queued.frame.length;
    list->places -= places_of(entry);
    entry->stage = STAGE_NONE;
}

static void put_in(struct queue *queue, struct entry *entry, enum stage stage)
{
    struct list *list = &queue->lists[stage];
    struct entry *before = TAILQ_LAST(&list->entries, entries);
    assert(entry->stage == STAGE_NONE);
    while (stage == STAGE_QUEUED && before &&
           before->queued.frame.priority > entry->queued.frame.priority)
        before = TAILQ_PREV(before, entries, order);
    if (before)
        TAILQ_INSERT_AFTER(&list->entries, before, entry, order);
    else
        TAILQ_INSERT_HEAD(&list->entries, entry, order);
    list->frames++;
    list->bytes += entry->queued.frame.length;
    list->places += places_of(entry);
    entry->stage = stage;
    queue->events->changed(queue->owner);
}

static double downtime_s(const struct queue *queue)
{
    return queue->downtime_s + (queue->radio_is_down ? clock_now_s() - queue->changed_at_s : 0);
}

static struct entry *entry_for(const struct queue *queue, const struct submission *submission)
{
    const struct frame *frame = submission->frame;
    const size_t address_size = frame->to ? strlen(frame->to) + 1 : 0;
    struct entry *entry = allocate(sizeof *entry + frame->length + address_size);
    entry->queued = (struct queued_frame){*frame, *submission->rf, .queued_at_s = clock_now_s()};
    entry->queued.frame.bytes = entry->copy;
    entry->queued.frame.from = NULL;
    entry->stage = STAGE_NONE;
    entry->downtime_before_s = downtime_s(queue);
    if (submission->receipt)
        entry->receipt = *submission->receipt;
    if (frame->length > 0)
        memcpy(entry->copy, frame->bytes, frame->length);
    if (frame->to)
        entry->queued.frame.to = memcpy(entry->copy + frame->length, frame->to, address_size);
    return entry;
}

static void conclude(struct queue *queue, struct entry *entry, enum drop_reason outcome,
                     const char *sender, const char *why)
{
    const struct frame *frame = &entry->queued.frame;
    entry->outcome = outcome;
    put_in(queue, entry, STAGE_SETTLED);
    if (outcome != DROP_NONE)
        queue->events->dropped(queue->owner, frame, sender, outcome,
                               frame->priority == PRIORITY_SPARE ? NULL : why);
}

static void tell_link(struct queue *queue, struct entry *entry, enum drop_reason outcome)
{
    if (queue->type->settled)
        queue->type->settled(queue->link, &entry->queued, outcome);
}

void queue_settle(struct queue *queue, struct queued_frame *queued, enum drop_reason outcome,
                  const char *why)
{
    struct entry *entry = (struct entry *)queued;
    const enum stage stage = entry->stage;
    assert(stage == STAGE_OVERFLOW || stage == STAGE_QUEUED);
    take_out(queue, entry);
    if (stage == STAGE_QUEUED)
        tell_link(queue, entry, outcome);
    conclude(queue, entry, outcome, NULL, why);
}

/* The last frame to find room may stick out, or a long one would wait behind short ones for ever.
 */
static enum drop_reason check_room(const struct list *list, size_t limit, struct problem *why)
{
    if (list->places < limit)
        return DROP_NONE;
    problem_set(why, QUEUE_FULL_ADVICE);
    return DROP_QUEUE_FULL;
}

/* Leaves the entry queued or settled, unless it returns a refusal. */
static enum drop_reason admit(struct queue *queue, struct entry *entry, struct problem *why)
{
    const struct list *list = &queue->lists[STAGE_QUEUED];
    struct queued_frame *queued = &entry->queued;
    enum drop_reason refusal = check_room(list, QUEUE_LIMIT, why);
    if (refusal != DROP_NONE)
        return refusal;

    if (queue->type->accept)
        refusal = queue->type->accept(queue->link, queued, why);
    if (refusal == DROP_NONE && queued->frame.priority == PRIORITY_SPARE)
        refusal = check_room(list, QUEUE_SPARE_LIMIT, why);
    if (refusal != DROP_NONE || queued->state == FRAME_DONE)
        tell_link(queue, entry, refusal);
    if (refusal == DROP_NONE)
        put_in(queue, entry, queued->state == FRAME_DONE ? STAGE_SETTLED : STAGE_QUEUED);
    return refusal;
}

static void free_entry(struct entry *entry)
{
    free(entry->queued.link_data);
    free(entry);
}

static enum drop_reason add(struct queue *queue, const struct submission *submission,
                            enum stage stage, struct problem *why)
{
    const struct frame *frame = submission->frame;
    struct entry *entry = entry_for(queue, submission);
    enum drop_reason refusal = DROP_NONE;
    assert(frame->length <= FRAME_MAX_LENGTH);
    if (queue->type->check_frame && frame->protocol != FRAME_PACKET)
        refusal = queue->type->check_frame(queue->link, frame, why);
    if (refusal == DROP_NONE)
        refusal = stage == STAGE_QUEUED
                      ? admit(queue, entry, why)
                      : check_room(&queue->lists[STAGE_OVERFLOW], QUEUE_OVERFLOW_LIMIT, why);

    if (refusal != DROP_NONE) {
        const bool is_routine = entry->queued.frame.priority == PRIORITY_SPARE;
        queue->events->dropped(queue->owner, frame, submission->sender, refusal,
                               is_routine ? NULL : why->text);
        free_entry(entry);
    } else if (stage == STAGE_OVERFLOW) {
        put_in(queue, entry, STAGE_OVERFLOW);
    }
    return refusal;
}

enum drop_reason queue_add(struct queue *queue, const struct submission *submission,
                           struct problem *why)
{
    return add(queue, submission, STAGE_QUEUED, why);
}

enum drop_reason queue_add_later(struct queue *queue, const struct submission *submission,
                                 struct problem *why)
{
    return add(queue, submission, STAGE_OVERFLOW, why);
}

static bool has_client_place(const struct queue *queue)
{
    return queue->lists[STAGE_QUEUED].places < QUEUE_CLIENT_LIMIT;
}

bool queue_has_room(const struct queue *queue)
{
    const bool nobody_waits = TAILQ_EMPTY(&queue->waiters) && !first_in(queue, STAGE_OVERFLOW);
    return has_client_place(queue) && (nobody_waits || queue->is_granting_room);
}

bool queue_overflow_has_room(const struct queue *queue)
{
    return queue->lists[STAGE_OVERFLOW].places < QUEUE_OVERFLOW_LIMIT;
}

void queue_wait_for_room(struct queue *queue, struct room_waiter *waiter)
{
    if (!waiter->is_in_line)
        TAILQ_INSERT_TAIL(&queue->waiters, waiter, line);
    waiter->is_in_line = true;
    queue->events->changed(queue->owner);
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
        entry = TAILQ_NEXT(entry, order);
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
        take_out(queue, entry);
        const enum drop_reason refusal = admit(queue, entry, &why);
        if (refusal != DROP_NONE)
            conclude(queue, entry, refusal, NULL, why.text);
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
    return (struct queued_frame *)(entry ? TAILQ_NEXT(entry, order)
                                         : first_in(queue, STAGE_QUEUED));
}

bool queue_cancel(struct queue *queue, const void *owner, uint32_t tag, enum drop_reason reason)
{
    struct entry *entry = NULL;
    for (enum stage stage = STAGE_OVERFLOW; stage < STAGE_SETTLED; stage++) {
        TAILQ_FOREACH (entry, &queue->lists[stage].entries, order) {
            if (entry->receipt.owner != owner || entry->receipt.tag != tag ||
                entry->queued.state != FRAME_WAITING)
                continue;
            entry->receipt.settled = NULL;
            queue_settle(queue, &entry->queued, reason, NULL);
            return true;
        }
    }
    return false;
}

void queue_forget(struct queue *queue, const void *owner)
{
    struct entry *entry = NULL;
    for (enum stage stage = STAGE_OVERFLOW; stage < STAGE_COUNT; stage++) {
        TAILQ_FOREACH (entry, &queue->lists[stage].entries, order) {
            if (entry->receipt.owner == owner)
                entry->receipt = (struct receipt){0};
        }
    }
    for (struct room_waiter *waiter = TAILQ_FIRST(&queue->waiters), *next; waiter; waiter = next) {
        next = TAILQ_NEXT(waiter, line);
        if (waiter->owner == owner)
            queue_leave_line(queue, waiter);
    }
}

void queue_clear(struct queue *queue, enum drop_reason reason, const char *why)
{
    for (enum stage stage = STAGE_OVERFLOW; stage < STAGE_SETTLED; stage++) {
        while (first_in(queue, stage))
            queue_settle(queue, &first_in(queue, stage)->queued, reason, why);
    }
}

void queue_retune(struct queue *queue, const struct ltnc_lora *old, const struct ltnc_lora *rf)
{
    struct entry *entry = NULL;
    for (enum stage stage = STAGE_OVERFLOW; stage < STAGE_SETTLED; stage++) {
        TAILQ_FOREACH (entry, &queue->lists[stage].entries, order) {
            if (!old || ltnc_lora_equal(&entry->queued.rf, old))
                entry->queued.rf = *rf;
        }
    }
}

void queue_set_ageing(struct queue *queue, bool radio_is_down, double max_age_s)
{
    queue->downtime_s = downtime_s(queue);
    queue->changed_at_s = clock_now_s();
    queue->radio_is_down = radio_is_down;
    queue->max_age_s = max_age_s;
    queue->events->changed(queue->owner);
}

static double lifetime_left_s(const struct queued_frame *queued, double now_s)
{
    const bool has_lifetime = queued->frame.lifetime_s > 0 && queued->state == FRAME_WAITING;
    return has_lifetime ? queued->queued_at_s + queued->frame.lifetime_s - now_s : INFINITY;
}

/* Drops one frame, since the link may then drop others. Returns 0 if it did, else the wait. */
static double expire_one(struct queue *queue, bool is_sending)
{
    const double now_s = clock_now_s(), down_s = downtime_s(queue);
    double soonest_s = INFINITY;
    struct entry *entry = NULL;
    for (enum stage stage = STAGE_OVERFLOW; stage < STAGE_SETTLED; stage++) {
        TAILQ_FOREACH (entry, &queue->lists[stage].entries, order) {
            const bool ages =
                queue->radio_is_down && !(is_sending && entry->queued.state == FRAME_TAKEN);
            const double life_s = lifetime_left_s(&entry->queued, now_s);
            soonest_s = fmin(soonest_s, life_s);
            if (ages)
                soonest_s = fmin(soonest_s, entry->downtime_before_s + queue->max_age_s - down_s);
            if (soonest_s > 0)
                continue;
            queue_settle(queue, &entry->queued, DROP_EXPIRED,
                         life_s <= 0 ? "it waited so long that it is of no more use."
                                     : "the radio has been down for longer than max_frame_age.");
            return 0;
        }
    }
    return soonest_s;
}

static bool give_receipt(struct queue *queue)
{
    struct entry *entry = first_in(queue, STAGE_SETTLED);
    if (!entry)
        return false;
    take_out(queue, entry);
    if (entry->receipt.settled)
        entry->receipt.settled(entry->receipt.owner, entry->receipt.tag, entry->outcome);
    free_entry(entry);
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
    const struct list *list = &queue->lists[STAGE_QUEUED];
    return (struct queue_size){list->frames, list->bytes, queue->lists[STAGE_OVERFLOW].frames};
}

struct queue *queue_create(const struct link_type *type, void *link,
                           const struct queue_events *events, void *owner)
{
    struct queue *queue = allocate(sizeof *queue);
    *queue = (struct queue){type,
                            link,
                            events,
                            owner,
                            .max_age_s = INFINITY,
                            .changed_at_s = clock_now_s(),
                            .radio_is_down = true};
    for (enum stage stage = STAGE_OVERFLOW; stage < STAGE_COUNT; stage++)
        TAILQ_INIT(&queue->lists[stage].entries);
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
