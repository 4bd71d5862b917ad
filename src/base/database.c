#include "base/database.h"

#include "base/files.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"

#include <assert.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SET_ASIDE_NAME "%s.damaged-%u"
/* The application ID spells "LTNC". */
#define STAMP "PRAGMA application_id = 0x4C544E43; PRAGMA user_version = 1"

enum {
    FILE_VERSION = 1,
    MAX_SCHEMAS = 8,
    STORE_PATH_SIZE = PATH_SIZE + 48,
};

/* With a write-ahead log a commit is one append and one sync, and readers delay no writer. */
static const char own_settings[] = "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
                                   "PRAGMA journal_size_limit = 4194304";

struct connection_to_store {
    struct database *database;
    struct worker worker;
    struct sql sql;
    const char *schemas[MAX_SCHEMAS]; /* that have run since it was opened */
};

struct database {
    LIST_ENTRY(database) others;
    char path[STORE_PATH_SIZE];
    enum {
        DATABASE_OWN,
        DATABASE_IN_MEMORY,
        DATABASE_FOREIGN
    } kind;
    unsigned users;
    bool has_had_job;
    struct connection_to_store changes, queries;
    pthread_rwlock_t file_lock; /* jobs share it; setting the file aside takes it whole */
    pthread_mutex_t opening_lock;
    struct log_limit failures;
};

static LIST_HEAD(, database) databases = LIST_HEAD_INITIALIZER(databases);

/* ---- On a job's thread ---- */

static void fail(struct sql *sql, const char *cause)
{
    sql->fault = SQL_FAILED;
    problem_set(&sql->problem, "%s", cause);
}

/* With no descriptor, since closing one would drop the other connection's locks. */
static void create_if_missing(struct sql *sql, const char *path)
{
    if (!make_parent_folders(path) || (mknod(path, S_IFREG | 0600, 0) != 0 && errno != EEXIST))
        fail(sql, strerror(errno));
}

static void check_version(struct sql *sql)
{
    const int64_t version = sql_number(sql, "PRAGMA user_version", "");
    if (version > FILE_VERSION)
        fail(sql, "a later version of loratnc wrote it");
    sql_script(sql, own_settings);
    if (version == 0)
        sql_script(sql, STAMP);
}

static void disconnect(struct connection_to_store *connection)
{
    sql_close(&connection->sql);
    memset(connection->schemas, 0, sizeof connection->schemas);
}

static void connect_to_file(struct connection_to_store *connection)
{
    const struct database *database = connection->database;
    struct sql *sql = &connection->sql;
    struct stat status;
    if (database->kind == DATABASE_OWN)
        create_if_missing(sql, database->path);
    if (stat(database->path, &status) == 0 && !S_ISREG(status.st_mode))
        fail(sql, "it is not a plain file");
    if (sql->fault == SQL_FINE)
        sql_open(sql, database->path, database->kind == DATABASE_FOREIGN);
    if (database->kind == DATABASE_OWN)
        check_version(sql);
    if (sql->fault != SQL_FINE)
        disconnect(connection);
}

static void apply_schema(struct connection_to_store *connection, const char *schema)
{
    size_t i = 0;
    while (connection->schemas[i] && connection->schemas[i] != schema)
        i++;
    assert(i + 1 < MAX_SCHEMAS);
    if (connection->schemas[i])
        return;
    sql_script(&connection->sql, schema);
    if (connection->sql.fault == SQL_FINE)
        connection->schemas[i] = schema;
}

static void attempt(struct database_job *job)
{
    struct connection_to_store *connection = job->connection;
    struct database *database = connection->database;
    struct sql *sql = &connection->sql;
    pthread_rwlock_rdlock(&database->file_lock);
    sql->fault = SQL_FINE;
    pthread_mutex_lock(&database->opening_lock);
    if (!sql->handle)
        connect_to_file(connection);
    if (job->schema)
        apply_schema(connection, job->schema);
    pthread_mutex_unlock(&database->opening_lock);
    sql_script(sql, connection == &database->changes ? "BEGIN IMMEDIATE" : "BEGIN");
    if (sql->fault == SQL_FINE)
        job->run(job->owner, sql);
    sql_conclude(sql);
    job->fault = sql->fault;
    job->failure = sql->problem;
    pthread_rwlock_unlock(&database->file_lock);
}

/* Returns the number in its new name, or 0. Its log goes along, as that holds the last changes. */
static unsigned move_file(const char *path)
{
    char from[STORE_PATH_SIZE + 8], to[STORE_PATH_SIZE + 32];
    unsigned number = 0;
    do
        text_format(to, sizeof to, SET_ASIDE_NAME, path, ++number);
    while (access(to, F_OK) == 0);
    if (rename(path, to) != 0)
        return 0;
    text_format(from, sizeof from, "%s-wal", path);
    text_append(to, sizeof to, "-wal");
    rename(from, to);
    return number;
}

static void set_aside(struct database_job *job)
{
    struct database *database = job->connection->database;
    pthread_rwlock_wrlock(&database->file_lock);
    /* The other connection may have met the damage too, and been first. */
    if (job->connection->sql.fault == SQL_DAMAGED) {
        disconnect(&database->changes);
        disconnect(&database->queries);
        database->changes.sql.fault = database->queries.sql.fault = SQL_FINE;
        job->set_aside_as = move_file(database->path);
    }
    pthread_rwlock_unlock(&database->file_lock);
}

static void run_job(void *owner)
{
    struct database_job *job = owner;
    job->connection->sql.is_interrupted = false;
    attempt(job);
    if (job->fault == SQL_DAMAGED && job->connection->database->kind == DATABASE_OWN) {
        set_aside(job);
        attempt(job);
    }
}

/* ---- On the loop ---- */

static const char *remedy(const struct database *database, enum sql_fault fault)
{
    if (database->kind == DATABASE_FOREIGN)
        return "";
    if (fault == SQL_FULL)
        return " Free some space. Until then, nothing more is stored.";
    return " Check state_directory. Until then, nothing more is stored.";
}

static void finish_job(void *owner)
{
    struct database_job *job = owner;
    struct database *database = job->connection->database;
    if (job->set_aside_as)
        log_warning("%s was damaged, so a new one takes its place. The old one is " SET_ASIDE_NAME
                    ", from which sqlite3's .recover may save most.",
                    database->path, database->path, job->set_aside_as);
    if (job->fault == SQL_FINE) {
        job->done(job->owner, NULL);
        return;
    }
    struct problem failure;
    problem_set(&failure, "cannot use %s: %s.%s", database->path, job->failure.text,
                remedy(database, job->fault));
    if (job->fault != SQL_INTERRUPTED)
        log_limited(&database->failures, LEVEL_WARNING, "%s", failure.text);
    job->done(job->owner, &failure);
}

static void add_job(struct connection_to_store *connection, struct database_job *job)
{
    connection->database->has_had_job = true;
    job->job = (struct worker_job){.run = run_job, .done = finish_job, .owner = job};
    job->connection = connection;
    job->set_aside_as = 0;
    worker_add(&connection->worker, &job->job);
}

void database_change(struct database *database, struct database_job *job)
{
    assert(database->kind != DATABASE_FOREIGN);
    add_job(&database->changes, job);
}

/* No second connection can reach a database in memory. */
void database_query(struct database *database, struct database_job *job)
{
    add_job(database->kind == DATABASE_IN_MEMORY ? &database->changes : &database->queries, job);
}

bool database_cancel(struct database_job *job)
{
    struct connection_to_store *connection = job->connection;
    if (worker_cancel(&connection->worker, &job->job))
        return true;
    if (connection == &connection->database->queries)
        connection->sql.is_interrupted = true;
    return false;
}

bool database_exists(const struct database *database)
{
    return database->has_had_job ||
           (database->kind != DATABASE_IN_MEMORY && access(database->path, F_OK) == 0);
}

static struct database *create(const char *path)
{
    struct database *database = allocate(sizeof *database);
    text_copy(database->path, sizeof database->path, path);
    database->users = 1;
    database->changes.database = database->queries.database = database;
    pthread_rwlock_init(&database->file_lock, NULL);
    pthread_mutex_init(&database->opening_lock, NULL);
    LIST_INSERT_HEAD(&databases, database, others);
    return database;
}

struct database *database_open(const char *state_directory)
{
    char path[STORE_PATH_SIZE];
    struct database *database = NULL;
    text_format(path, sizeof path, "%s/" DATABASE_NAME, state_directory);
    LIST_FOREACH (database, &databases, others) {
        if (database->kind == DATABASE_OWN && strcmp(database->path, path) == 0) {
            database->users++;
            return database;
        }
    }
    database = create(*state_directory ? path : ":memory:");
    database->kind = *state_directory ? DATABASE_OWN : DATABASE_IN_MEMORY;
    return database;
}

struct database *database_open_foreign(const char *path)
{
    struct database *database = create(path);
    database->kind = DATABASE_FOREIGN;
    return database;
}

void database_close(struct database *database)
{
    if (--database->users > 0)
        return;
    database->queries.sql.is_interrupted = true;
    worker_finish(&database->queries.worker);
    worker_finish(&database->changes.worker);
    disconnect(&database->queries);
    disconnect(&database->changes);
    pthread_rwlock_destroy(&database->file_lock);
    pthread_mutex_destroy(&database->opening_lock);
    LIST_REMOVE(database, others);
    free(database);
}
