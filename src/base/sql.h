/*
 * SQL for a job on the database (base/database.h), and only on that job's thread. The first
 * failure sticks: later calls do nothing, and the job is undone. So a job needs no error checks.
 */
#ifndef LORATNC_BASE_SQL_H
#define LORATNC_BASE_SQL_H

#include "base/problem.h"

#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

enum sql_fault {
    SQL_FINE,
    SQL_FAILED,
    SQL_FULL,
    SQL_DAMAGED,
    SQL_INTERRUPTED,
};

/* One connection. It starts zeroed. */
struct sql {
    struct sqlite3 *handle;
    enum sql_fault fault;
    struct problem problem;
    atomic_bool is_interrupted; /* another thread may set it */
};

/* A statement under way, and its current row. */
struct sql_rows {
    struct sql *sql;
    struct sqlite3_stmt *statement;
};

/*
 * Each letter of `types` binds one argument to the next ?, by copy:
 *   i int64_t    d int    f double, with NAN for NULL    t C string, or NULL    b pointer, size_t
 * Statements stay prepared, so their texts must come from a small set, and must not nest in
 * themselves.
 */
struct sql_rows sql_query(struct sql *sql, const char *statement, const char *types, ...);
/* Steps to the first row, and then to each next one. */
bool sql_next(struct sql_rows *rows);
/* For a statement with no rows. Returns how many it changed. */
int sql_run(struct sql *sql, const char *statement, const char *types, ...);
/* The first column of the first row, or 0. */
int64_t sql_number(struct sql *sql, const char *statement, const char *types, ...);
/* Several statements, with nothing to bind. */
void sql_script(struct sql *sql, const char *statements);

/* Columns count from 0. What they point to lasts until the next row. */
int64_t sql_integer(const struct sql_rows *rows, int column);
double sql_real(const struct sql_rows *rows, int column);      /* NAN for NULL */
const char *sql_text(const struct sql_rows *rows, int column); /* "" for NULL */
const uint8_t *sql_blob(const struct sql_rows *rows, int column, size_t *length);

/* ---- For base/database.c ---- */

/* Loads libsqlite3 if need be. */
void sql_open(struct sql *sql, const char *path, bool is_read_only);
/* Ends the statements under way, commits or else undoes a transaction, and frees spare memory. */
void sql_conclude(struct sql *sql);
void sql_close(struct sql *sql);

#endif
