#include "radio/queue.h"

#include "base/memory.h"

void queue_init(struct queue *queue)
{
    TAILQ_INIT(&queue->entries);
    queue->length = 0;
}

bool queue_has_room(const struct queue *queue, enum priority priority, size_t count)
{
    return queue->length + count <= (priority == PRIORITY_SPARE ? QUEUE_SPARE_LIMIT : QUEUE_LIMIT);
}

void queue_add(struct queue *queue, const struct queued *entry)
{
    struct queued *copy = allocate(sizeof *copy);
    struct queued *before = TAILQ_LAST(&queue->entries, queue_entries);
    *copy = *entry;
    while (before && before->priority > copy->priority)
        before = TAILQ_PREV(before, queue_entries, order);
    if (before)
        TAILQ_INSERT_AFTER(&queue->entries, before, copy, order);
    else
        TAILQ_INSERT_HEAD(&queue->entries, copy, order);
    queue->length++;
}

void queue_remove(struct queue *queue, struct queued *entry)
{
    TAILQ_REMOVE(&queue->entries, entry, order);
    queue->length--;
}

struct queued *queue_first(const struct queue *queue)
{
    return TAILQ_FIRST(&queue->entries);
}

struct queued *queue_next(const struct queued *entry)
{
    return TAILQ_NEXT(entry, order);
}
