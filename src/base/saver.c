#include "base/saver.h"

#include "base/log.h"
#include "base/memory.h"

#include <assert.h>
#include <errno.h>
#include <ev.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

enum {
    STACK_SIZE = 256 * 1024,
};

/* The thread touches only the first job, and only until it signals the loop. */
struct job {
    TAILQ_ENTRY(job) order;
    const char *path;
    const char *consequence;
    size_t length;
    mode_t mode;
    int error;
    char copy[]; /* the content, then the path */
};

/* A path has at most two: the one being written, and the next. */
static TAILQ_HEAD(jobs, job) jobs = TAILQ_HEAD_INITIALIZER(jobs);
static pthread_t thread;
static bool has_thread;
static ev_async done;

static void *write_file(void *argument)
{
    struct job *job = argument;
    job->error = file_replace(job->path, job->copy, job->length, job->mode) ? 0 : errno;
    ev_async_send(EV_DEFAULT, &done);
    return NULL;
}

static void start_first(void)
{
    pthread_attr_t attributes;
    sigset_t all, before;
    sigfillset(&all);
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    has_thread = pthread_create(&thread, &attributes, write_file, TAILQ_FIRST(&jobs)) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    /* Better a slow loop than a lost file. */
    if (!has_thread)
        write_file(TAILQ_FIRST(&jobs));
}

static void finish_first(void)
{
    static struct log_limit failures;
    struct job *job = TAILQ_FIRST(&jobs);
    if (has_thread)
        pthread_join(thread, NULL);
    if (job->error != 0 && job->consequence)
        log_limited(&failures, LEVEL_WARNING, "cannot write %s: %s. Check state_directory. %s",
                    job->path, strerror(job->error), job->consequence);
    else if (job->error != 0)
        log_debug("cannot write %s: %s", job->path, strerror(job->error));
    TAILQ_REMOVE(&jobs, job, order);
    assert(TAILQ_FIRST(&jobs) != job);
    free(job);
    if (TAILQ_EMPTY(&jobs))
        ev_async_stop(EV_DEFAULT, &done);
    else
        start_first();
}

static void on_done(struct ev_loop *loop, ev_async *watcher, int events)
{
    (void)loop, (void)watcher, (void)events;
    finish_first();
}

static struct job *latest_for(const char *path)
{
    struct job *job = TAILQ_LAST(&jobs, jobs);
    while (job && strcmp(job->path, path) != 0)
        job = TAILQ_PREV(job, jobs, order);
    return job;
}

void saver_write(const char *path, const void *bytes, size_t length, mode_t mode,
                 const char *consequence)
{
    struct job *outdated = latest_for(path);
    if (outdated && outdated != TAILQ_FIRST(&jobs)) {
        TAILQ_REMOVE(&jobs, outdated, order);
        free(outdated);
    }
    struct job *job = allocate(sizeof *job + length + strlen(path) + 1);
    memcpy(job->copy, bytes, length);
    job->path = memcpy(job->copy + length, path, strlen(path) + 1);
    job->consequence = consequence;
    job->length = length;
    job->mode = mode;
    TAILQ_INSERT_TAIL(&jobs, job, order);
    if (job != TAILQ_FIRST(&jobs))
        return;
    ev_async_init(&done, on_done);
    ev_async_start(EV_DEFAULT, &done);
    start_first();
}

bool saver_read(const char *path, char *buffer, size_t size, size_t *length)
{
    const struct job *job = latest_for(path);
    if (!job)
        return file_read(path, buffer, size, length);
    errno = EFBIG;
    if (job->length >= size)
        return false;
    memcpy(buffer, job->copy, job->length);
    buffer[job->length] = '\0';
    *length = job->length;
    return true;
}

bool saver_is_writing(const char *path)
{
    return latest_for(path) != NULL;
}

void saver_finish(void)
{
    while (!TAILQ_EMPTY(&jobs))
        finish_first();
}
