/* The history port: gathers what passes into batches for the store, and lines up questions. */
#include "base/clock.h"
#include "base/database.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "config/callsign.h"
#include "port/history/history.h"
#include "port/history/tables.h"
#include "port/status.h"

#include <math.h>
#include <stdlib.h>

enum {
    FULL_BATCH = 256,
    MAX_WAITING_RECORDS = 2048,
    MAX_QUERIES = 16,
    BYTES_PER_MB = 1000000,
    S_PER_DAY = 86400,
    /* How long a write may wait. Few writes spare an SD card. */
    PACKET_WAIT_S = 60,
    NOISE_WAIT_S = 600,
    PRUNING_WAIT_S = 3600,
};

static const double pruning_pause_s = 0.05;

struct history_settings {
    uint32_t days;
    uint32_t max_size_mb;
};

struct records {
    STAILQ_HEAD(, history_record) list;
    size_t count, packets;
};

/* The store's thread has it while it is written. */
struct batch {
    struct database_job job;
    struct records records;
    int64_t keep_from_us, max_size_bytes;
    bool has_more_to_prune;
    struct history_extent extent;
};

struct history_query {
    LIST_ENTRY(history_query) others;
    struct history *history;
    struct database_job job;
    struct history_question question;
    double asked_at_s;
    uint64_t first_unseen_batch; /* it waits for those before; 0 once the store has it */
    char *json;
    history_answer *answer; /* NULL if it was abandoned */
    void *owner;
};

struct history {
    const struct port *port;
    struct database *database;
    struct records waiting;
    int64_t last_time_us;
    struct timer timer;
    double write_at_s;
    struct batch batch;
    uint64_t batches_begun, batches_ended;
    LIST_HEAD(, history_query) queries;
    size_t query_count;

    struct history_extent extent;
    uint64_t stored_packets, lost_packets;
    struct problem problem; /* of the last batch */
};

static const struct history_settings *settings_of(const struct history *history)
{
    return history->port->settings.type_settings;
}

static bool is_writing(const struct history *history)
{
    return history->batches_begun > history->batches_ended;
}

static void write_within(struct history *history, double seconds)
{
    const double now_s = clock_now_s();
    history->write_at_s = fmin(history->write_at_s, now_s + seconds);
    if (!is_writing(history))
        timer_start(&history->timer, history->write_at_s - now_s);
}

/* ---- Questions ---- */

static void run_query(void *owner, struct sql *sql)
{
    struct history_query *query = owner;
    size_t length = 0;
    free(query->json);
    FILE *out = open_memstream(&query->json, &length);
    if (!out)
        abort();
    history_write_view(sql, &query->question, query->asked_at_s, out);
    if (fclose(out) != 0)
        abort();
}

static void end_query(void *owner, const struct problem *failure)
{
    struct history_query *query = owner;
    LIST_REMOVE(query, others);
    query->history->query_count--;
    if (query->answer)
        query->answer(query->owner, failure ? NULL : query->json, failure);
    free(query->json);
    free(query);
}

static void start_queries(struct history *history)
{
    struct history_query *query = NULL;
    LIST_FOREACH (query, &history->queries, others) {
        if (query->first_unseen_batch == 0 ||
            query->first_unseen_batch > history->batches_ended + 1)
            continue;
        query->first_unseen_batch = 0;
        database_query(history->database, &query->job);
    }
}

static struct history *history_of(const struct running_station *running)
{
    for (size_t i = 0; i < running->port_count; i++)
        if (running->ports[i]->settings.type == &history_port)
            return running->ports[i]->state;
    return NULL;
}

struct history_query *history_ask(const struct running_station *running,
                                  const struct history_question *question, history_answer *answer,
                                  void *owner, struct problem *problem)
{
    struct history *history = history_of(running);
    if (!history || history->query_count == MAX_QUERIES) {
        problem_set(problem, history ? "the history is busy. Try again in a moment."
                                     : "this station keeps no history. Add { type = \"history\"; } "
                                       "to its ports.");
        return NULL;
    }
    const bool has_news = history->waiting.count > 0 && !*question->after;
    struct history_query *query = allocate(sizeof *query);
    *query = (struct history_query){
        .history = history,
        .job = {history_schema, run_query, end_query, .owner = query},
        .question = *question,
        .asked_at_s = clock_wall_s(),
        .first_unseen_batch = history->batches_begun + has_news + 1,
        .answer = answer,
        .owner = owner,
    };
    callsign_normalise(query->question.station);
    LIST_INSERT_HEAD(&history->queries, query, others);
    history->query_count++;
    if (has_news)
        write_within(history, 0);
    start_queries(history);
    return query;
}

/* False if the store is at work on it, and will end it. */
static bool withdraw(struct history_query *query)
{
    return query->first_unseen_batch > 0 || database_cancel(&query->job);
}

void history_abandon(struct history_query *query)
{
    query->answer = NULL;
    if (withdraw(query))
        end_query(query, NULL);
}

/* ---- Batches ---- */

static void write_batch(void *owner, struct sql *sql)
{
    struct batch *batch = &((struct history *)owner)->batch;
    const struct history_record *record = NULL;
    STAILQ_FOREACH(record, &batch->records.list, order)
    history_insert(sql, record);
    batch->has_more_to_prune = history_prune(sql, batch->keep_from_us, batch->max_size_bytes);
    batch->extent = history_extent(sql);
}

static void free_records(struct records *records)
{
    for (struct history_record *first; (first = STAILQ_FIRST(&records->list));) {
        STAILQ_REMOVE_HEAD(&records->list, order);
        free(first);
    }
}

static void end_batch(void *owner, const struct problem *failure)
{
    struct history *history = owner;
    struct batch *batch = &history->batch;
    history->batches_ended++;
    if (!failure != !*history->problem.text)
        status_changed();
    history->problem = failure ? *failure : (struct problem){0};
    *(failure ? &history->lost_packets : &history->stored_packets) += batch->records.packets;
    if (!failure)
        history->extent = batch->extent;
    free_records(&batch->records);
    write_within(history, !failure && batch->has_more_to_prune ? pruning_pause_s : PRUNING_WAIT_S);
    start_queries(history);
}

static void begin_batch(void *owner)
{
    struct history *history = owner;
    const struct history_settings *settings = settings_of(history);
    struct batch *batch = &history->batch;
    *batch = (struct batch){
        .job = {history_schema, write_batch, end_batch, .owner = history},
        .records = {.count = history->waiting.count, .packets = history->waiting.packets},
        .keep_from_us = (int64_t)((clock_wall_s() - (double)settings->days * S_PER_DAY) * 1e6),
        .max_size_bytes = (int64_t)settings->max_size_mb * BYTES_PER_MB,
    };
    STAILQ_INIT(&batch->records.list);
    STAILQ_CONCAT(&batch->records.list, &history->waiting.list);
    history->waiting.count = history->waiting.packets = 0;
    history->write_at_s = INFINITY;
    history->batches_begun++;
    database_change(history->database, &batch->job);
}

/* ---- What passes ---- */

/* Its time is its key, so two of one microsecond are set apart. A clock that is set back is not. */
static struct history_record *add_record(struct history *history, const struct radio *radio,
                                         double wait_s)
{
    enum {
        SAME_MOMENT_US = 1000
    };
    const int64_t now_us = (int64_t)(clock_wall_s() * 1e6), last_us = history->last_time_us;
    if (history->waiting.count == MAX_WAITING_RECORDS)
        return NULL;
    struct history_record *record = allocate(sizeof *record);
    history->last_time_us = record->time_us =
        now_us <= last_us && now_us > last_us - SAME_MOMENT_US ? last_us + 1 : now_us;
    text_copy(record->radio, sizeof record->radio, radio_name(radio));
    STAILQ_INSERT_TAIL(&history->waiting.list, record, order);
    write_within(history, ++history->waiting.count < FULL_BATCH ? wait_s : 0);
    return record;
}

static bool is_genuine(const struct history *history, const struct traffic *traffic)
{
    const char *source = traffic->summary.from;
    if (traffic->sent)
        return *source && callsign_equal(source, history->port->running->station.callsign);
    return *source && traffic->dropped != DROP_BAD_SIGNATURE && traffic->dropped != DROP_BAD_SOURCE;
}

static void on_traffic(void *owner, struct radio *radio, const struct traffic *traffic)
{
    struct history *history = owner;
    struct history_record *record = add_record(history, radio, PACKET_WAIT_S);
    if (!record) {
        history->lost_packets++;
        return;
    }
    history->waiting.packets++;
    record->link = radio_settings(radio)->link;
    record->signal = traffic->signal;
    record->packet = *traffic->packet;
    record->rf = *traffic->rf;
    record->is_sent = traffic->sent;
    record->is_genuine = is_genuine(history, traffic);
    record->dropped = traffic->dropped;
    record->summary = traffic->summary;
}

static void on_noise_floor(void *owner, struct radio *radio, double rssi_dbm)
{
    struct history_record *record = add_record(owner, radio, NOISE_WAIT_S);
    if (record)
        record->signal.rssi_dbm = rssi_dbm;
}

/* ---- The port ---- */

static void add_radio(void *state, struct radio *radio)
{
    static const struct radio_handlers handlers = {.traffic = on_traffic,
                                                   .noise_floor = on_noise_floor};
    radio_subscribe(radio, &handlers, state);
}

static void *open_history(const struct port *port, struct problem *problem)
{
    (void)problem;
    struct history *history = allocate(sizeof *history);
    history->port = port;
    history->database = database_open(port->running->station.state_directory);
    STAILQ_INIT(&history->waiting.list);
    timer_init(&history->timer, begin_batch, history);
    write_within(history, 0);
    for (size_t i = 0; i < port->settings.radio_count; i++)
        add_radio(history, port->radios[i]);
    return history;
}

/* Waits for the store, so that a stop or a reload loses nothing. */
static void close_history(void *state)
{
    struct history *history = state;
    struct problem closed;
    problem_set(&closed, "the history is closing. Try again in a moment.");
    for (size_t i = 0; i < history->port->settings.radio_count; i++)
        radio_forget(history->port->radios[i], history);
    for (struct history_query *next = LIST_FIRST(&history->queries), *query; (query = next);) {
        next = LIST_NEXT(query, others);
        if (withdraw(query))
            end_query(query, &closed);
    }
    workers_finish();
    if (history->waiting.count > 0)
        begin_batch(history);
    workers_finish();
    timer_stop(&history->timer);
    database_close(history->database);
    free(history);
}

static void add_status(void *state, json_t *status)
{
    const struct history *history = state;
    const int64_t oldest_us = history->extent.oldest_us;
    json_object_update_new(
        status,
        json_pack("{s:s, s:o, s:i, s:o, s:I, s:I, s:I, s:I}", "state",
                  *history->problem.text ? "down" : "up", "problem",
                  json_shown_text(history->problem.text), "days", (int)settings_of(history)->days,
                  "oldest_age_s",
                  json_measured(oldest_us ? round(clock_wall_s() - (double)oldest_us / 1e6) : NAN),
                  "size_bytes", (json_int_t)history->extent.size_bytes, "max_size_bytes",
                  (json_int_t)settings_of(history)->max_size_mb * BYTES_PER_MB, "stored_packets",
                  (json_int_t)history->stored_packets, "lost_packets",
                  (json_int_t)history->lost_packets));
}

static bool agrees(const struct port_settings *earlier, const struct port_settings *port,
                   struct problem *problem)
{
    (void)earlier, (void)port;
    return problem_set(problem, "a station has one history port, for all its radios. Remove one.");
}

static const struct key keys[] = {
    {"days", KEY_INTEGER, KEY_FIELD(struct history_settings, days), .min = 1, .max = 3650,
     .fallback = 30, .unit = "days"},
    {"max_size", KEY_INTEGER, KEY_FIELD(struct history_settings, max_size_mb), .min = 1,
     .max = 100000, .fallback = 500, .unit = "MB"},
    {0},
};

const struct port_type history_port = {
    .name = "history",
    .keys = keys,
    .settings_size = sizeof(struct history_settings),
    .copies_station = true,
    .agrees = agrees,
    .open = open_history,
    .add_radio = add_radio,
    .close = close_history,
    .status = add_status,
};
