#include "base/saver.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/worker.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

struct saving {
    struct worker_job job;
    const char *path;
    const char *consequence;
    size_t length;
    mode_t mode;
    int error;
    LIST_ENTRY(saving) others;
    char copy[]; /* the content, then the path */
};

/* A path has at most two jobs: the one being written, and the next. */
static struct worker writer;
/* The last write of each path, if that failed. */
static LIST_HEAD(, saving) failed;

static struct saving *failure_of(const char *path)
{
    struct saving *saving = LIST_FIRST(&failed);
    while (saving && strcmp(saving->path, path) != 0)
        saving = LIST_NEXT(saving, others);
    return saving;
}

static void note_outcome(struct saving *saving)
{
    struct saving *earlier = failure_of(saving->path);
    if (earlier)
        LIST_REMOVE(earlier, others);
    free(earlier);
    if (saving->error != 0)
        LIST_INSERT_HEAD(&failed, saving, others);
    else
        free(saving);
}

static void write_file(void *owner)
{
    struct saving *saving = owner;
    const bool written = file_replace(saving->path, saving->copy, saving->length, saving->mode);
    saving->error = written ? 0 : errno;
}

static void on_written(void *owner)
{
    static struct log_limit failures;
    struct saving *saving = owner;
    if (saving->error != 0 && saving->consequence)
        log_limited(&failures, LEVEL_WARNING, "cannot write %s: %s. Check state_directory. %s",
                    saving->path, strerror(saving->error), saving->consequence);
    else if (saving->error != 0)
        log_debug("cannot write %s: %s", saving->path, strerror(saving->error));
    note_outcome(saving);
}

static struct saving *latest_for(const char *path)
{
    struct saving *latest = NULL;
    for (struct worker_job *job = TAILQ_FIRST(&writer.jobs); job; job = TAILQ_NEXT(job, order)) {
        struct saving *saving = job->owner;
        if (strcmp(saving->path, path) == 0)
            latest = saving;
    }
    return latest;
}

void saver_write(const char *path, const void *bytes, size_t length, mode_t mode,
                 const char *consequence)
{
    struct saving *outdated = latest_for(path);
    if (outdated && worker_cancel(&writer, &outdated->job))
        free(outdated);
    struct saving *saving = allocate(sizeof *saving + length + strlen(path) + 1);
    memcpy(saving->copy, bytes, length);
    saving->path = memcpy(saving->copy + length, path, strlen(path) + 1);
    saving->consequence = consequence;
    saving->length = length;
    saving->mode = mode;
    saving->job = (struct worker_job){.run = write_file, .done = on_written, .owner = saving};
    worker_add(&writer, &saving->job);
}

bool saver_read(const char *path, char *buffer, size_t size, size_t *length)
{
    const struct saving *saving = latest_for(path);
    if (!saving)
        return file_read(path, buffer, size, length);
    errno = EFBIG;
    if (saving->length >= size)
        return false;
    memcpy(buffer, saving->copy, saving->length);
    buffer[saving->length] = '\0';
    *length = saving->length;
    return true;
}

bool saver_is_writing(const char *path)
{
    return latest_for(path) != NULL;
}

bool saver_has_failed(const char *path)
{
    return failure_of(path) != NULL;
}

void saver_finish(void)
{
    workers_finish();
}
