/* Its life, its jobs on the store, and what arrives. */
#include "base/memory.h"
#include "base/text.h"
#include "config/callsign.h"
#include "link/peers.h"
#include "messages/office.h"

#include <stdlib.h>
#include <string.h>

struct message_watcher {
    LIST_ENTRY(message_watcher) others;
    bool (*changed)(void *owner, json_t *message);
    void *owner;
};

static void note_change(struct messages *messages)
{
    messages->changes++;
    messages->changed();
}

/* ---- Jobs ---- */

static void run_job(void *owner, struct sql *sql)
{
    struct message_job *job = owner;
    const struct archive archive = {sql, &job->messages->owner};
    job->run(job, &archive);
    job->unread = archive_count_unread(&archive);
}

static void start_loading(struct messages *messages);

static void finish_job(void *owner, const struct problem *failure)
{
    struct message_job *job = owner;
    struct messages *messages = job->messages;
    if (!failure && job->unread != messages->unread) {
        messages->unread = job->unread;
        note_change(messages);
    }
    if (!failure && messages->must_load)
        start_loading(messages);
    if (job->done)
        job->done(job, failure);
    if (job->asker.answered)
        job->asker.answered(job->asker.owner, job->reply);
    LIST_REMOVE(job, others);
    messages->job_count--;
    json_decref(job->reply);
    free(job);
}

struct message_job *message_job(struct messages *messages,
                                void (*run)(struct message_job *, const struct archive *),
                                void (*done)(struct message_job *, const struct problem *))
{
    struct message_job *job = allocate(sizeof *job);
    job->messages = messages;
    job->run = run;
    job->done = done;
    return job;
}

void message_job_start(struct message_job *job)
{
    struct messages *messages = job->messages;
    job->last_id = messages->last_id;
    job->job = (struct database_job){archive_schema, run_job, finish_job, .owner = job};
    LIST_INSERT_HEAD(&messages->jobs, job, others);
    messages->job_count++;
    database_change(messages->database, &job->job);
}

void message_job_add(struct message_job *job, const struct archive *archive)
{
    job->outcome = archive_add(archive, &job->message, job->last_id, job->arrival.copies_come_s);
}

bool message_job_has_added(struct message_job *job, const struct problem *failure)
{
    struct messages *messages = job->messages;
    const bool is_stored = !failure && job->outcome != ARCHIVE_FULL;
    if (!is_stored)
        job->message.id = messages->last_id + 1;
    if (job->message.id > messages->last_id)
        messages->last_id = job->message.id;
    return is_stored;
}

/* ---- Watchers ---- */

void messages_watch(struct messages *messages, bool (*changed)(void *owner, json_t *message),
                    void *owner)
{
    struct message_watcher *watcher = allocate(sizeof *watcher);
    *watcher = (struct message_watcher){.changed = changed, .owner = owner};
    LIST_INSERT_HEAD(&messages->watchers, watcher, others);
}

void messages_forget(struct messages *messages, const void *owner)
{
    struct message_job *job = NULL;
    LIST_FOREACH (job, &messages->jobs, others)
        if (job->asker.owner == owner)
            job->asker = (struct message_asker){0};
    for (struct message_watcher *each = LIST_FIRST(&messages->watchers), *next; each; each = next) {
        next = LIST_NEXT(each, others);
        if (each->owner == owner) {
            LIST_REMOVE(each, others);
            free(each);
        }
    }
}

bool messages_publish(struct messages *messages, const struct text_message *message)
{
    json_t *shown = message_to_json(message);
    const struct message_watcher *each = NULL;
    bool is_taken = false;
    note_change(messages);
    LIST_FOREACH (each, &messages->watchers, others)
        is_taken |= each->changed(each->owner, shown);
    json_decref(shown);
    return is_taken;
}

/* ---- What arrives ---- */

void messages_begin(struct text_message *message, enum message_state state,
                    const struct radio *radio, const char *peer)
{
    message->state = state;
    message->since = moment_now();
    message->time_s = message->since.wall_s;
    text_copy(message->peer, sizeof message->peer, peer);
    callsign_normalise(message->peer);
    text_copy(message->radio, sizeof message->radio, radio_name(radio));
    text_copy(message->link, sizeof message->link, radio_settings(radio)->link->name);
}

static void answer(struct radio *radio, const struct message_event *arrival, bool is_safe)
{
    radio_settings(radio)->link->messages->answer(radio_link(radio), arrival, is_safe);
}

static void count_not_kept(struct messages *messages, const char *peer, const char *cause)
{
    messages->not_kept++;
    log_limited(&messages->refusals, LEVEL_WARNING, "a message from %s was not kept: %s", peer,
                cause);
}

static void finish_arrival(struct message_job *job, const struct problem *failure)
{
    struct messages *messages = job->messages;
    struct text_message *message = &job->message;
    const bool is_stored = message_job_has_added(job, failure);
    bool is_safe = is_stored || message->is_attended;
    if (!is_stored) {
        count_not_kept(messages, message->peer,
                       failure ? failure->text
                               : "too many are unread. Read them with loratnc inbox.");
        text_copy(message->detail, sizeof message->detail, "It could not be stored.");
        is_safe |= messages_publish(messages, message);
    } else if (job->outcome == ARCHIVE_ADDED) {
        messages->received++;
        messages_publish(messages, message);
    }
    if (job->radio)
        answer(job->radio, &job->arrival, is_safe);
}

static struct message_job *arrival_job(struct messages *messages, const struct radio *radio,
                                       const struct air_message *air)
{
    struct message_job *job = message_job(messages, message_job_add, finish_arrival);
    struct text_message *message = &job->message;
    messages_begin(message, MESSAGE_UNREAD, radio, air->peer);
    text_copy(message->air_id, sizeof message->air_id, air->id);
    message->length = text_whole_prefix(air->text, air->length, sizeof message->text);
    memcpy(message->text, air->text, message->length);
    return job;
}

static void take_arrival(struct messages *messages, struct radio *radio,
                         const struct message_event *event)
{
    const bool is_attended = event->goes_to_clients && radio_has_client(radio);
    if (messages->job_count >= MAX_MESSAGE_JOBS) {
        count_not_kept(messages, event->message.peer, "the disk is too slow.");
        answer(radio, event, is_attended);
        return;
    }
    struct message_job *job = arrival_job(messages, radio, &event->message);
    job->message.is_attended = is_attended;
    job->radio = radio;
    job->arrival = *event;
    job->arrival.message.text = NULL;
    message_job_start(job);
}

void messages_note(struct messages *messages, const struct radio *radio, const char *peer,
                   const char *text, const char *file_name)
{
    struct air_message air = {.text = (const uint8_t *)text, .length = strlen(text)};
    text_copy(air.peer, sizeof air.peer, peer);
    struct message_job *job = arrival_job(messages, radio, &air);
    text_copy(job->message.file, sizeof job->message.file, file_name);
    message_job_start(job);
}

static void on_message(void *owner, struct radio *radio, const struct message_event *event)
{
    struct messages *messages = owner;
    if (event->news == MESSAGE_ARRIVED)
        take_arrival(messages, radio, event);
    else
        outbox_hear_event(&messages->outbox, radio, event);
    /* It may have come through a gateway or APRS-IS, and then no packet names its sender. */
    if (event->news != MESSAGE_WENT_UNANSWERED && event->news != MESSAGE_WAS_NOT_KEPT)
        outbox_hear_station(&messages->outbox, radio, event->message.peer);
}

static void on_traffic(void *owner, struct radio *radio, const struct traffic *traffic)
{
    struct messages *messages = owner;
    if (!traffic->sent && traffic->dropped != DROP_BAD_SIGNATURE &&
        traffic->dropped != DROP_IGNORED)
        outbox_hear_station(&messages->outbox, radio, traffic->summary.from);
}

static void on_radio_changed(void *owner, struct radio *radio)
{
    (void)radio;
    struct messages *messages = owner;
    outbox_wake(&messages->outbox);
}

/* ---- What leaves ---- */

static void update(struct message_job *job, const struct archive *archive)
{
    archive_update(archive, &job->message);
}

void messages_save(struct messages *messages, const struct text_message *message)
{
    struct message_job *job = message_job(messages, update, NULL);
    job->message = *message;
    message_job_start(job);
}

static void on_outgoing_changed(void *owner, const struct text_message *message, bool must_last)
{
    struct messages *messages = owner;
    messages->confirmed += message->state == MESSAGE_CONFIRMED;
    messages->failed += message->state == MESSAGE_FAILED;
    if (must_last)
        messages_save(messages, message);
    messages_publish(messages, message);
}

static struct radio *radio_called(void *owner, const char *name)
{
    const struct messages *messages = owner;
    for (size_t i = 0; i < messages->radio_count; i++)
        if (strcmp(radio_name(messages->radios[i]), name) == 0)
            return messages->radios[i];
    return NULL;
}

/* ---- Its life ---- */

static void load(struct message_job *job, const struct archive *archive)
{
    struct text_message *message = &job->message;
    job->last_id = archive_claim(archive);
    job->waiting_count = 0;
    for (message->id = 0;
         job->waiting_count < OUTBOX_LIMIT && archive_next_waiting(archive, message->id, message);)
        job->waiting[job->waiting_count++] = *message;
}

static void resume(struct message_job *job, const struct problem *failure)
{
    struct messages *messages = job->messages;
    messages->must_load = failure;
    if (job->last_id > messages->last_id)
        messages->last_id = job->last_id;
    for (size_t i = 0; i < job->waiting_count && !failure; i++)
        if (!outbox_find(&messages->outbox, job->waiting[i].id))
            outbox_add(&messages->outbox, &job->waiting[i]);
    free(job->waiting);
}

static void start_loading(struct messages *messages)
{
    struct message_job *job = message_job(messages, load, resume);
    job->waiting = allocate(OUTBOX_LIMIT * sizeof *job->waiting);
    messages->must_load = false;
    message_job_start(job);
}

static void close_store(struct messages *messages)
{
    while (messages->job_count > 0)
        workers_finish();
    outbox_clear(&messages->outbox);
    if (messages->database)
        database_close(messages->database);
}

static void open_store(struct messages *messages, const struct station *station)
{
    text_copy(messages->owner.callsign, CALLSIGN_SIZE, station->callsign);
    text_copy(messages->state_directory, PATH_SIZE, station->state_directory);
    messages->database = database_open(station->state_directory);
    messages->unread = 0;
    note_change(messages);
    if (database_exists(messages->database))
        start_loading(messages);
}

struct messages *messages_create(const char *configuration, void (*changed)(void))
{
    static const struct outbox_handlers handlers = {radio_called, on_outgoing_changed};
    struct messages *messages = allocate(sizeof *messages);
    char *path = configuration ? realpath(configuration, NULL) : NULL;
    text_copy(messages->owner.configuration, PATH_SIZE, path ? path : "");
    free(path);
    messages->changed = changed;
    outbox_open(&messages->outbox, &handlers, messages);
    return messages;
}

static void join_radio(struct messages *messages, struct radio *radio)
{
    static const struct radio_handlers handlers = {
        .message = on_message, .traffic = on_traffic, .changed = on_radio_changed};
    const struct link_type *link = radio_settings(radio)->link;
    radio_forget(radio, messages);
    radio_subscribe(radio, &handlers, messages);
    if (link->peers)
        link->peers->offer(radio_link(radio), SERVICE_MESSAGES, true);
    messages->radios[messages->radio_count++] = radio;
}

void messages_configure(struct messages *messages, const struct station *station,
                        struct radio *const *radios, size_t radio_count)
{
    if (!messages->database || strcmp(messages->owner.callsign, station->callsign) != 0 ||
        strcmp(messages->state_directory, station->state_directory) != 0) {
        close_store(messages);
        open_store(messages, station);
    }
    free(messages->radios);
    messages->radios = allocate((radio_count + 1) * sizeof(struct radio *));
    messages->radio_count = 0;
    for (size_t i = 0; i < radio_count; i++)
        if (radio_settings(radios[i])->link->messages)
            join_radio(messages, radios[i]);
    outbox_wake(&messages->outbox);
}

void messages_leave_radio(struct messages *messages, struct radio *radio)
{
    struct message_job *job = NULL;
    LIST_FOREACH (job, &messages->jobs, others)
        if (job->radio == radio)
            job->radio = NULL;
    radio_forget(radio, messages);
    outbox_leave_radio(&messages->outbox, radio);
    size_t kept = 0;
    for (size_t i = 0; i < messages->radio_count; i++)
        if (messages->radios[i] != radio)
            messages->radios[kept++] = messages->radios[i];
    messages->radio_count = kept;
}

void messages_destroy(struct messages *messages)
{
    close_store(messages);
    free(messages->radios);
    free(messages);
}

json_t *messages_status(const struct messages *messages)
{
    json_t *radios = json_array();
    for (size_t i = 0; i < messages->radio_count; i++)
        json_array_append_new(radios, json_string(radio_name(messages->radios[i])));
    return json_pack("{s:o, s:I, s:I, s:I, s:I, s:I, s:I, s:I}", "radios", radios, "unread",
                     (json_int_t)messages->unread, "waiting",
                     (json_int_t)outbox_count(&messages->outbox, NULL), "received",
                     (json_int_t)messages->received, "not_kept", (json_int_t)messages->not_kept,
                     "confirmed", (json_int_t)messages->confirmed, "failed",
                     (json_int_t)messages->failed, "changes", (json_int_t)messages->changes);
}
