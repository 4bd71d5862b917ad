/* The table of messages in the store. All of this runs on a database job's thread. */
#ifndef LORATNC_MESSAGES_ARCHIVE_H
#define LORATNC_MESSAGES_ARCHIVE_H

#include "base/sql.h"
#include "messages/message.h"

enum {
    ARCHIVE_MAX_MESSAGES = 10000,
    ARCHIVE_MAX_OF_PEER = 1000,
    ARCHIVE_MAX_LISTED = 200,
};

extern const char archive_schema[];

/* Daemons that share a state directory each see their own messages. */
struct archive_owner {
    char callsign[CALLSIGN_SIZE];
    char configuration[PATH_SIZE]; /* its file, by which messages follow a change of callsign */
};

struct archive {
    struct sql *sql;
    const struct archive_owner *owner;
};

/* All of it may be left zero. */
struct message_filter {
    char peer[CALLSIGN_SIZE];
    char radio[NAME_SIZE];
    int64_t after, before; /* IDs. With `after`, a list starts there; without, it has the latest. */
    bool has_after;
    bool is_unread;
    unsigned limit;
};

enum archive_outcome {
    ARCHIVE_ADDED,
    ARCHIVE_HAS_IT, /* and `message` is now that one */
    ARCHIVE_FULL,
};

/* Takes over what was stored under the owner's earlier callsign. Returns the last ID. */
int64_t archive_claim(const struct archive *archive);
/* Gives it an ID above `last_id`, and one that goes out its serial, which starts as a random one.
 */
enum archive_outcome archive_add(const struct archive *archive, struct text_message *message,
                                 int64_t last_id, double copies_come_s);
/* Of one that goes out. It is added again if the file has been replaced. */
void archive_update(const struct archive *archive, const struct text_message *message);
bool archive_find(const struct archive *archive, int64_t id, struct text_message *message);
/* The first one behind `after` that is still to go. */
bool archive_next_waiting(const struct archive *archive, int64_t after,
                          struct text_message *message);
void archive_mark_read(const struct archive *archive, const struct message_filter *filter);
int64_t archive_count_unread(const struct archive *archive);
/* Adds "messages", the oldest first, and "more" to `reply`. */
void archive_list(const struct archive *archive, const struct message_filter *filter,
                  json_t *reply);
/* [ { peer, unread, last } ], the latest first. */
json_t *archive_conversations(const struct archive *archive);

#endif
