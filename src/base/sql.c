#include "base/sql.h"

#include "base/library.h"

#include <assert.h>
#include <math.h>
#include <pthread.h>
#include <sqlite3.h>
#include <stdarg.h>
#include <string.h>

enum {
    BUSY_TIMEOUT_MS = 5000, /* for another process, such as the sqlite3 shell */
    STEPS_BETWEEN_CHECKS = 10000,
};

/* clang-format off */
#define FUNCTIONS(X) \
    X(bind_blob64) X(bind_double) X(bind_int64) X(bind_text) X(busy_timeout) X(changes) X(close) \
    X(column_blob) X(column_bytes) X(column_double) X(column_int64) X(column_text) X(column_type) \
    X(db_release_memory) X(errmsg) X(exec) X(finalize) X(get_autocommit) X(next_stmt) X(open_v2) \
    X(prepare_v2) X(progress_handler) X(reset) X(sql) X(step) X(system_errno)
#define MEMBER(name) LIBRARY_FUNCTION(sqlite3_##name);
#define SYMBOL(name) LIBRARY_SYMBOL(lib, sqlite3_##name),
static struct { FUNCTIONS(MEMBER) } lib;
static const struct library_symbol symbols[] = { FUNCTIONS(SYMBOL) {0} };
/* clang-format on */

static bool load_library(struct problem *problem)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static bool is_loaded;
    pthread_mutex_lock(&lock);
    if (!is_loaded)
        is_loaded = library_load("libsqlite3.so.0", "libsqlite3-0", symbols, problem);
    const bool result = is_loaded;
    pthread_mutex_unlock(&lock);
    return result;
}

static enum sql_fault fault_of(int code)
{
    switch (code) {
    case SQLITE_FULL:
        return SQL_FULL;
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB:
        return SQL_DAMAGED;
    case SQLITE_INTERRUPT:
        return SQL_INTERRUPTED;
    default:
        return SQL_FAILED;
    }
}

static int check(struct sql *sql, int code)
{
    if (code == SQLITE_OK || code == SQLITE_ROW || code == SQLITE_DONE || sql->fault != SQL_FINE)
        return code;
    const bool is_of_system = code == SQLITE_IOERR || code == SQLITE_CANTOPEN;
    const int error = is_of_system ? lib.sqlite3_system_errno(sql->handle) : 0;
    sql->fault = fault_of(code);
    problem_set(&sql->problem, "%s", error ? strerror(error) : lib.sqlite3_errmsg(sql->handle));
    return code;
}

static int is_interrupted(void *connection)
{
    struct sql *sql = connection;
    return sql->is_interrupted;
}

void sql_open(struct sql *sql, const char *path, bool is_read_only)
{
    assert(!sql->handle);
    if (!load_library(&sql->problem)) {
        sql->fault = SQL_FAILED;
        return;
    }
    const int mode = is_read_only ? SQLITE_OPEN_READONLY : SQLITE_OPEN_READWRITE;
    if (check(sql, lib.sqlite3_open_v2(path, &sql->handle, mode, NULL)) != SQLITE_OK)
        return;
    lib.sqlite3_busy_timeout(sql->handle, BUSY_TIMEOUT_MS);
    lib.sqlite3_progress_handler(sql->handle, STEPS_BETWEEN_CHECKS, is_interrupted, sql);
}

static sqlite3_stmt *next_prepared(const struct sql *sql, sqlite3_stmt *after)
{
    return lib.sqlite3_next_stmt(sql->handle, after);
}

void sql_conclude(struct sql *sql)
{
    if (!sql->handle)
        return;
    for (sqlite3_stmt *each = next_prepared(sql, NULL); each; each = next_prepared(sql, each))
        lib.sqlite3_reset(each);
    if (!lib.sqlite3_get_autocommit(sql->handle))
        sql_script(sql, "COMMIT");
    if (!lib.sqlite3_get_autocommit(sql->handle))
        lib.sqlite3_exec(sql->handle, "ROLLBACK", NULL, NULL, NULL);
    lib.sqlite3_db_release_memory(sql->handle);
}

void sql_close(struct sql *sql)
{
    if (!sql->handle)
        return;
    while (next_prepared(sql, NULL))
        lib.sqlite3_finalize(next_prepared(sql, NULL));
    lib.sqlite3_close(sql->handle);
    sql->handle = NULL;
}

void sql_script(struct sql *sql, const char *statements)
{
    if (sql->fault == SQL_FINE)
        check(sql, lib.sqlite3_exec(sql->handle, statements, NULL, NULL, NULL));
}

static sqlite3_stmt *prepare(struct sql *sql, const char *text)
{
    sqlite3_stmt *statement = next_prepared(sql, NULL);
    while (statement && strcmp(lib.sqlite3_sql(statement), text) != 0)
        statement = next_prepared(sql, statement);
    if (statement)
        lib.sqlite3_reset(statement);
    else
        check(sql, lib.sqlite3_prepare_v2(sql->handle, text, -1, &statement, NULL));
    return statement;
}

/* NOLINTBEGIN(performance-no-int-to-ptr): SQLITE_TRANSIENT is one */
static int bind_one(sqlite3_stmt *statement, int place, char type, va_list *values)
{
    if (type == 'i')
        return lib.sqlite3_bind_int64(statement, place, va_arg(*values, int64_t));
    if (type == 'd')
        return lib.sqlite3_bind_int64(statement, place, va_arg(*values, int));
    if (type == 'f')
        return lib.sqlite3_bind_double(statement, place, va_arg(*values, double));
    if (type == 't')
        return lib.sqlite3_bind_text(statement, place, va_arg(*values, const char *), -1,
                                     SQLITE_TRANSIENT);
    assert(type == 'b');
    const void *bytes = va_arg(*values, const void *);
    return lib.sqlite3_bind_blob64(statement, place, bytes, va_arg(*values, size_t),
                                   SQLITE_TRANSIENT);
}
/* NOLINTEND(performance-no-int-to-ptr) */

static struct sql_rows start(struct sql *sql, const char *text, const char *types, va_list *values)
{
    const struct sql_rows rows = {sql, sql->fault == SQL_FINE ? prepare(sql, text) : NULL};
    for (int i = 0; types[i] && sql->fault == SQL_FINE; i++)
        check(sql, bind_one(rows.statement, i + 1, types[i], values));
    return rows;
}

struct sql_rows sql_query(struct sql *sql, const char *statement, const char *types, ...)
{
    va_list values;
    va_start(values, types);
    const struct sql_rows rows = start(sql, statement, types, &values);
    va_end(values);
    return rows;
}

bool sql_next(struct sql_rows *rows)
{
    return rows->sql->fault == SQL_FINE &&
           check(rows->sql, lib.sqlite3_step(rows->statement)) == SQLITE_ROW;
}

int sql_run(struct sql *sql, const char *statement, const char *types, ...)
{
    va_list values;
    va_start(values, types);
    struct sql_rows rows = start(sql, statement, types, &values);
    va_end(values);
    sql_next(&rows);
    return sql->fault == SQL_FINE ? lib.sqlite3_changes(sql->handle) : 0;
}

int64_t sql_number(struct sql *sql, const char *statement, const char *types, ...)
{
    va_list values;
    va_start(values, types);
    struct sql_rows rows = start(sql, statement, types, &values);
    va_end(values);
    if (!sql_next(&rows))
        return 0;
    const int64_t number = sql_integer(&rows, 0);
    check(sql, lib.sqlite3_reset(rows.statement));
    return number;
}

int64_t sql_integer(const struct sql_rows *rows, int column)
{
    return lib.sqlite3_column_int64(rows->statement, column);
}

double sql_real(const struct sql_rows *rows, int column)
{
    if (lib.sqlite3_column_type(rows->statement, column) == SQLITE_NULL)
        return NAN;
    return lib.sqlite3_column_double(rows->statement, column);
}

const char *sql_text(const struct sql_rows *rows, int column)
{
    const unsigned char *text = lib.sqlite3_column_text(rows->statement, column);
    return text ? (const char *)text : "";
}

const uint8_t *sql_blob(const struct sql_rows *rows, int column, size_t *length)
{
    const uint8_t *bytes = lib.sqlite3_column_blob(rows->statement, column);
    *length = (size_t)lib.sqlite3_column_bytes(rows->statement, column);
    return bytes ? bytes : (const uint8_t *)"";
}
