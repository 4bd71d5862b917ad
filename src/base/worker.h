/*
 * Runs slow jobs off the loop, one at a time and in order. A worker has a thread only while it has
 * a job, and starts as all zeros. Its owner bounds the number of jobs.
 */
#ifndef LORATNC_BASE_WORKER_H
#define LORATNC_BASE_WORKER_H

#include <ev.h>
#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/queue.h>

/* The caller's memory, which must stay until `done` is called or the job is cancelled. */
struct worker_job {
    void (*run)(void *owner);  /* on the other thread: no log, no timers, no shared state */
    void (*done)(void *owner); /* afterwards, on the loop; may free the job, and add others */
    void *owner;
    TAILQ_ENTRY(worker_job) order;
};

struct worker {
    TAILQ_HEAD(, worker_job) jobs; /* the first one is running */
    size_t job_count;
    pthread_t thread;
    bool has_thread;
    ev_async finished;
    LIST_ENTRY(worker) busy;
};

void worker_add(struct worker *worker, struct worker_job *job);
/* `job` must be among the worker's. False if it has begun, in which case `done` still comes. */
bool worker_cancel(struct worker *worker, struct worker_job *job);
/* Blocks until the worker has no job. */
void worker_finish(struct worker *worker);
/* The same for all workers: for a program that is about to exit, and for the virtual clock. */
void workers_finish(void);

#endif
