#include "base/table.h"

#include "base/memory.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

struct row {
    TAILQ_ENTRY(row) by_age;
    const char *key; /* stored behind the value */
    double put_at_s;
    max_align_t value[];
};

struct table {
    TAILQ_HEAD(rows, row) newest_first;
    void *by_key;
    size_t count;
    size_t capacity;
    size_t value_size;
    double lifetime_s;
};

static const struct row *row_of(const void *value)
{
    return (const void *)((const char *)value - offsetof(struct row, value));
}

static int compare_keys(const void *a, const void *b)
{
    return strcmp(((const struct row *)a)->key, ((const struct row *)b)->key);
}

static struct row *find(const struct table *table, const char *key)
{
    const struct row wanted = {.key = key};
    struct row *const *node = tfind(&wanted, &table->by_key, compare_keys);
    return node ? *node : NULL;
}

static void forget(struct table *table, struct row *row)
{
    tdelete(row, &table->by_key, compare_keys);
    TAILQ_REMOVE(&table->newest_first, row, by_age);
    table->count--;
    free(row);
}

static struct row *oldest(struct table *table)
{
    return TAILQ_LAST(&table->newest_first, rows);
}

static void expire(struct table *table, double now_s)
{
    while (table->count > 0 && now_s - oldest(table)->put_at_s > table->lifetime_s)
        forget(table, oldest(table));
}

struct table *table_create(size_t capacity, size_t value_size, double lifetime_s)
{
    struct table *table = allocate(sizeof *table);
    *table =
        (struct table){.capacity = capacity, .value_size = value_size, .lifetime_s = lifetime_s};
    TAILQ_INIT(&table->newest_first);
    return table;
}

void table_destroy(struct table *table)
{
    tdestroy(table->by_key, free);
    free(table);
}

static struct row *add(struct table *table, const char *key)
{
    if (table->count == table->capacity)
        forget(table, oldest(table));
    const size_t key_size = strlen(key) + 1;
    struct row *row = allocate(sizeof *row + table->value_size + key_size);
    row->key = memcpy((char *)row->value + table->value_size, key, key_size);
    if (!tsearch(row, &table->by_key, compare_keys))
        abort();
    table->count++;
    return row;
}

void *table_put(struct table *table, const char *key, double now_s)
{
    expire(table, now_s);
    struct row *row = find(table, key);
    if (row)
        TAILQ_REMOVE(&table->newest_first, row, by_age);
    else
        row = add(table, key);
    row->put_at_s = now_s;
    TAILQ_INSERT_HEAD(&table->newest_first, row, by_age);
    return row->value;
}

void *table_get(struct table *table, const char *key, double now_s)
{
    expire(table, now_s);
    struct row *row = find(table, key);
    return row ? row->value : NULL;
}

void table_remove(struct table *table, const char *key)
{
    struct row *row = find(table, key);
    if (row)
        forget(table, row);
}

size_t table_count(struct table *table, double now_s)
{
    expire(table, now_s);
    return table->count;
}

void *table_newest(struct table *table, double now_s)
{
    return table_count(table, now_s) > 0 ? TAILQ_FIRST(&table->newest_first)->value : NULL;
}

void *table_older(void *value)
{
    struct row *older = TAILQ_NEXT(row_of(value), by_age);
    return older ? older->value : NULL;
}

const char *table_key(const void *value)
{
    return row_of(value)->key;
}

double table_put_at_s(const void *value)
{
    return row_of(value)->put_at_s;
}
