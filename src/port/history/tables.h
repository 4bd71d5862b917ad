/* The history's tables in the store, and how records enter and leave them. For the store's thread.
 */
#ifndef LORATNC_PORT_HISTORY_TABLES_H
#define LORATNC_PORT_HISTORY_TABLES_H

#include "base/sql.h"
#include "radio/radio.h"

#include <sys/queue.h>

extern const char history_schema[];

/* A packet, or with a `link` of NULL a reading of the noise floor, which is in `signal`. */
struct history_record {
    STAILQ_ENTRY(history_record) order;
    int64_t time_us; /* since 1970. No two packets have the same. */
    char radio[NAME_SIZE];
    const struct link_type *link;
    struct signal_report signal;
    struct packet packet;
    struct ltnc_lora rf;
    bool is_sent;
    bool is_genuine; /* it tells of its source: it is no forgery, and none that we only repeat */
    enum drop_reason dropped;
    struct packet_summary summary;
};

struct history_extent {
    int64_t size_bytes; /* that the whole store uses */
    int64_t oldest_us;  /* 0 if it has no packet */
};

void history_insert(struct sql *sql, const struct history_record *record);
/* Removes some of what is too old or too much. True if there may be more to remove. */
bool history_prune(struct sql *sql, int64_t keep_from_us, int64_t max_size_bytes);
struct history_extent history_extent(struct sql *sql);

#endif
