/*
 * A bounded map from strings to fixed-size values that forgets: an entry goes when it outlives
 * `lifetime_s`, or when the table is full and it is the oldest. A value's address is good until
 * the next call that takes `now_s`.
 */
#ifndef LORATNC_BASE_TABLE_H
#define LORATNC_BASE_TABLE_H

#include <stddef.h>

struct table;

struct table *table_create(size_t capacity, size_t value_size, double lifetime_s);
void table_destroy(struct table *table);

/* Finds or adds the entry, zeroed if new, and makes it the newest. */
void *table_put(struct table *table, const char *key, double now_s);
/* NULL if absent. Leaves the entry's age alone. */
void *table_get(struct table *table, const char *key, double now_s);
void table_remove(struct table *table, const char *key);
size_t table_count(struct table *table, double now_s);

/* Walks the values, newest first. NULL at the end. */
void *table_newest(struct table *table, double now_s);
void *table_older(void *value);
const char *table_key(const void *value);
double table_put_at_s(const void *value);

#endif
