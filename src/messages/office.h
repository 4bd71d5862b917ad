/* What the files behind messages.h share. */
#ifndef LORATNC_MESSAGES_OFFICE_H
#define LORATNC_MESSAGES_OFFICE_H

#include "base/database.h"
#include "base/log.h"
#include "messages/archive.h"
#include "messages/messages.h"
#include "messages/outbox.h"

enum {
    MAX_MESSAGE_JOBS = 256, /* beyond which arrivals and requests are refused */
};

struct messages {
    struct archive_owner owner;
    char state_directory[PATH_SIZE];
    struct database *database;
    struct radio **radios; /* those that have messages */
    size_t radio_count;
    struct outbox outbox;
    LIST_HEAD(, message_job) jobs;
    size_t job_count;
    LIST_HEAD(, message_watcher) watchers;

    bool must_load; /* the store could not be read at the start */
    int64_t last_id;
    int64_t unread;
    void (*changed)(void);
    uint64_t changes; /* so that a page knows when to ask again */
    uint64_t received, not_kept, confirmed, failed;
    struct log_limit refusals;
};

/* One visit to the store. Make it with message_job(), and fill in what its two steps need. */
struct message_job {
    struct messages *messages;
    void (*run)(struct message_job *job, const struct archive *archive); /* off the loop */
    /* Optional. `failure` is NULL if all went well. */
    void (*done)(struct message_job *job, const struct problem *failure);
    struct message_asker asker; /* zero if there is none, or it has gone */
    json_t *reply;              /* for the asker, after `done` */

    struct text_message message;
    struct message_filter filter;
    enum archive_outcome outcome;
    char addressee[CALLSIGN_SIZE]; /* of a new message, which will need a place in the outbox */
    struct radio *radio;           /* of an arrival that its link waits on; NULL once it is left */
    struct message_event arrival;
    struct text_message *waiting; /* that are still to go, at the start */
    size_t waiting_count;

    struct database_job job;
    int64_t last_id, unread;
    LIST_ENTRY(message_job) others;
};

struct message_job *message_job(struct messages *messages,
                                void (*run)(struct message_job *, const struct archive *),
                                void (*done)(struct message_job *, const struct problem *));
/* Frees it in the end. */
void message_job_start(struct message_job *job);
/* A `run` that adds `message`. */
void message_job_add(struct message_job *job, const struct archive *archive);
/* For its `done`. False if it was not stored. Either way the message then has an ID. */
bool message_job_has_added(struct message_job *job, const struct problem *failure);

/* Starts a message with all but its text. */
void messages_begin(struct text_message *message, enum message_state state,
                    const struct radio *radio, const char *peer);
/* Tells the watchers. Returns whether one of them took it. */
bool messages_publish(struct messages *messages, const struct text_message *message);
void messages_save(struct messages *messages, const struct text_message *message);

#endif
