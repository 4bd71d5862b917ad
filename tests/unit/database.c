/* The store: what it keeps, and what it does with a file that it cannot use. */
#include "base/database.h"

#include "base/files.h"
#include "base/log.h"
#include "base/text.h"

#include <math.h>
#include <semaphore.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cmocka.h>

static const char schema[] = "CREATE TABLE IF NOT EXISTS notes (text, value, bytes)";
static char folder[PATH_SIZE], path[PATH_SIZE], logged[2048];
static struct database *database;

struct task {
    struct database_job job;
    const char *script;
    int64_t count;
    bool is_done, has_failed;
};

static void run_script(void *owner, struct sql *sql)
{
    struct task *task = owner;
    sql_script(sql, task->script);
    task->count = sql_number(sql, "SELECT count(*) FROM notes", "");
}

static void note_done(void *owner, const struct problem *failure)
{
    struct task *task = owner;
    task->is_done = true;
    task->has_failed = failure;
}

static struct database_job *job_of(struct task *task, void (*run)(void *, struct sql *))
{
    task->job = (struct database_job){schema, run, note_done, .owner = task};
    return &task->job;
}

/* How many notes there are afterwards, or -1. */
static int64_t change(const char *script)
{
    struct task task = {.script = script};
    database_change(database, job_of(&task, run_script));
    workers_finish();
    return task.has_failed ? -1 : task.count;
}

#define ADD "INSERT INTO notes (text) VALUES ('one');"

static void reopen(void)
{
    database_close(database);
    database = database_open(folder);
}

static void take_log(enum log_level level, const char *message)
{
    (void)level;
    text_append(logged, sizeof logged, "%s\n", message);
}

static int set_up(void **state)
{
    (void)state;
    text_copy(folder, sizeof folder, "/tmp/loratnc-database-XXXXXX");
    assert_non_null(mkdtemp(folder));
    text_format(path, sizeof path, "%s/" DATABASE_NAME, folder);
    *logged = '\0';
    log_divert(take_log);
    database = database_open(folder);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    database_close(database);
    unlink(path);
    return rmdir(folder);
}

static void a_change_is_kept_whole_or_not_at_all(void **state)
{
    (void)state;
    struct stat status;
    assert_false(database_exists(database));
    assert_int_equal(change(ADD), 1);
    assert_int_equal(change(ADD "INSERT INTO nowhere VALUES (1)"), -1);
    reopen();
    assert_true(database_exists(database));
    assert_int_equal(change(""), 1);
    assert_int_equal(stat(path, &status), 0);
    assert_int_equal(status.st_mode & 0777, 0600);
}

static void bind_and_read(void *owner, struct sql *sql)
{
    struct task *task = owner;
    size_t length = 0;
    sql_run(sql, "INSERT INTO notes VALUES (?, ?, ?)", "tfb", "'); --", NAN, "a\0b", (size_t)3);
    struct sql_rows rows = sql_query(sql, "SELECT *, ? + ? FROM notes", "id", INT64_C(1) << 40, -1);
    task->count = sql_next(&rows) && strcmp(sql_text(&rows, 0), "'); --") == 0 &&
                  isnan(sql_real(&rows, 1)) && sql_blob(&rows, 2, &length)[2] == 'b' &&
                  length == 3 && sql_integer(&rows, 3) == (INT64_C(1) << 40) - 1;
}

static void values_stay_values(void **state)
{
    (void)state;
    struct task task = {0};
    database_change(database, job_of(&task, bind_and_read));
    workers_finish();
    assert_true(task.count && !task.has_failed);
}

static sem_t has_begun;

static void count_for_ever(void *owner, struct sql *sql)
{
    (void)owner;
    sql_number(sql, "SELECT count(*) FROM notes", "");
    sem_post(&has_begun);
    sql_number(sql, "WITH n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT count(*) FROM n", "");
}

static void a_query_delays_no_change_and_can_be_cut_short(void **state)
{
    (void)state;
    struct task query = {0}, addition = {.script = ADD};
    sem_init(&has_begun, 0, 0);
    database_query(database, job_of(&query, count_for_ever));
    sem_wait(&has_begun);
    database_change(database, job_of(&addition, run_script));
    while (!addition.is_done)
        ev_run(EV_DEFAULT, EVRUN_ONCE);
    assert_false(addition.has_failed || query.is_done);
    assert_false(database_cancel(&query.job));
    workers_finish();
    assert_true(query.has_failed);
    assert_string_equal(logged, "");
}

static void damage(long offset)
{
    FILE *file = fopen(path, "r+");
    fseek(file, offset, SEEK_SET);
    fputs("this is not what SQLite wrote here", file);
    fclose(file);
}

static void a_damaged_file_is_set_aside(void **state)
{
    (void)state;
    for (int page = 0; page < 2; page++) {
        assert_true(change(ADD ADD) >= 2);
        reopen();
        damage(page * 4096L);
        assert_int_equal(change(ADD), 1);
    }
    for (int number = 1; number <= 2; number++) {
        char aside[PATH_SIZE];
        text_format(aside, sizeof aside, "%s.damaged-%d", path, number);
        assert_non_null(strstr(logged, aside));
        assert_int_equal(unlink(aside), 0);
    }
}

static void a_full_disk_loses_nothing_that_was_kept(void **state)
{
    (void)state;
    assert_int_equal(change(ADD "PRAGMA max_page_count = 3"), 1);
    assert_int_equal(change("INSERT INTO notes (bytes) VALUES (zeroblob(99999))"), -1);
    assert_non_null(strstr(logged, "Free some space"));
    assert_int_equal(change(ADD), 2);
}

static void a_later_version_and_a_fifo_are_left_alone(void **state)
{
    (void)state;
    assert_int_equal(change("PRAGMA user_version = 2"), 0);
    reopen();
    assert_int_equal(change(ADD), -1);
    assert_non_null(strstr(logged, "a later version"));
    assert_int_equal(unlink(path) || mkfifo(path, 0600), 0);
    assert_int_equal(change(ADD), -1);
    assert_non_null(strstr(logged, "not a plain file"));
}

int main(void)
{
#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
    const struct CMUnitTest tests[] = {
        TEST(a_change_is_kept_whole_or_not_at_all),
        TEST(values_stay_values),
        TEST(a_query_delays_no_change_and_can_be_cut_short),
        TEST(a_damaged_file_is_set_aside),
        TEST(a_full_disk_loses_nothing_that_was_kept),
        TEST(a_later_version_and_a_fifo_are_left_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
