#include "base/worker.h"

#include <assert.h>
#include <signal.h>

enum {
    STACK_SIZE = 512 * 1024,
};

static LIST_HEAD(, worker) busy_workers = LIST_HEAD_INITIALIZER(busy_workers);

static void *run_first(void *argument)
{
    struct worker *worker = argument;
    const struct worker_job *job = TAILQ_FIRST(&worker->jobs);
    job->run(job->owner);
    ev_async_send(EV_DEFAULT, &worker->finished);
    return NULL;
}

static void start_first(struct worker *worker)
{
    pthread_attr_t attributes;
    sigset_t all, before;
    sigfillset(&all);
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    ev_async_start(EV_DEFAULT, &worker->finished);
    worker->has_thread = pthread_create(&worker->thread, &attributes, run_first, worker) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    /* Better a slow loop than a lost job. */
    if (!worker->has_thread)
        run_first(worker);
}

static void finish_first(struct worker *worker)
{
    struct worker_job *job = TAILQ_FIRST(&worker->jobs);
    if (worker->has_thread)
        pthread_join(worker->thread, NULL);
    /* Also forgets a signal that the loop has not seen, which would end the next job early. */
    ev_async_stop(EV_DEFAULT, &worker->finished);
    TAILQ_REMOVE(&worker->jobs, job, order);
    if (--worker->job_count > 0)
        start_first(worker);
    else
        LIST_REMOVE(worker, busy);
    job->done(job->owner);
}

static void on_finished(struct ev_loop *loop, ev_async *watcher, int events)
{
    (void)loop, (void)events;
    finish_first(watcher->data);
}

void worker_add(struct worker *worker, struct worker_job *job)
{
    if (worker->job_count++ > 0) {
        TAILQ_INSERT_TAIL(&worker->jobs, job, order);
        return;
    }
    TAILQ_INIT(&worker->jobs);
    TAILQ_INSERT_TAIL(&worker->jobs, job, order);
    LIST_INSERT_HEAD(&busy_workers, worker, busy);
    ev_async_init(&worker->finished, on_finished);
    worker->finished.data = worker;
    start_first(worker);
}

bool worker_cancel(struct worker *worker, struct worker_job *job)
{
    assert(worker->job_count > 0);
    if (job == TAILQ_FIRST(&worker->jobs))
        return false;
    TAILQ_REMOVE(&worker->jobs, job, order);
    worker->job_count--;
    return true;
}

void worker_finish(struct worker *worker)
{
    while (worker->job_count > 0)
        finish_first(worker);
}

void workers_finish(void)
{
    while (!LIST_EMPTY(&busy_workers))
        finish_first(LIST_FIRST(&busy_workers));
}
