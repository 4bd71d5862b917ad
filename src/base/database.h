/*
 * The store: one SQLite file in the state directory, used off the loop. Neither the file nor
 * libsqlite3 is touched before the first job. Whoever keeps tables in it bounds them, and its jobs.
 */
#ifndef LORATNC_BASE_DATABASE_H
#define LORATNC_BASE_DATABASE_H

#include "base/sql.h"
#include "base/worker.h"

#define DATABASE_NAME "store.db"

struct database;

/* The caller's memory, which must stay until `done` is called or the job is cancelled. */
struct database_job {
    /* Optional: static CREATE ... IF NOT EXISTS statements, which have run before `run` does. */
    const char *schema;
    /* On another thread: no log, no timers. It runs a second time if the file proves damaged. */
    void (*run)(void *owner, struct sql *sql);
    /* On the loop. `failure` is NULL, or has been logged. It may free the job, and add others. */
    void (*done)(void *owner, const struct problem *failure);
    void *owner;

    /* The rest is the database's own. */
    struct worker_job job;
    struct connection_to_store *connection;
    enum sql_fault fault;
    struct problem failure;
    unsigned set_aside_as; /* the number in the name of a damaged file, or 0 */
};

/* Callers with the same directory share one. With "", it is the caller's alone, in memory. */
struct database *database_open(const char *state_directory);
/* Another program's SQLite file, for database_query() alone. It is never changed or moved. */
struct database *database_open_foreign(const char *path);
/* The last user to close it waits here for all jobs, whose `done` must then add no others. */
void database_close(struct database *database);

/* Whether it may hold anything. If not, there is no need to ask, which would create it. */
bool database_exists(const struct database *database);

/*
 * One transaction, which is safely on disk when `done` comes. These run in order, and a message's
 * confirmation waits behind them, so keep each to some tens of milliseconds.
 */
void database_change(struct database *database, struct database_job *job);
/* Only reads, from one snapshot and on a thread of its own, so it delays no change. */
void database_query(struct database *database, struct database_job *job);
/* False if it has begun. Then a query is cut short, and `done` still comes. */
bool database_cancel(struct database_job *job);

#endif
