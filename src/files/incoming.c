#include "files/incoming.h"

#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/meter.h"
#include "base/text.h"
#include "base/worker.h"
#include "config/callsign.h"
#include "files/folder.h"
#include "files/name.h"

#include <assert.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>

#define ZLIB_CONST
#include <zlib.h>

enum {
    MAX_INCOMING_FILES = 8,
    MAX_OF_ONE_PEER = MAX_OUTGOING_FILES,
    MAX_JOBS = 128, /* for a disk that lags behind the air */
    BYTES_IN_MB = 1000000,
};

static const double idle_s = 900;
static const double yields_after_s = 60;  /* to a new offer, when all places are taken */
static const double repeats_after_s = 10; /* "lost track", while the data keeps coming */
static const double survey_lasts_s = 1;

struct incoming_file {
    LIST_ENTRY(incoming_file) others;
    struct file_receiver *receiver; /* NULL once it is closing */
    struct radio *radio;
    uint16_t id;
    uint32_t received;
    struct meter meter;
    double heard_s;
    struct timer idle;
    struct worker_job closing;

    /* The other thread reads these, */
    char directory[PATH_SIZE];
    uint64_t max_total_bytes;
    char peer[CALLSIGN_SIZE];
    struct file_offer offer;
    /* and has these to itself. */
    struct partial_file partial;
    z_stream inflater;
    bool is_over;
};

/* What the disk has to do for one frame. */
struct file_job {
    struct worker_job job;
    struct incoming_file *file;
    enum file_frame_type type;
    uint32_t offset; /* that of the data, and afterwards the file's length */
    struct folder_result result;
    size_t length;
    uint8_t data[];
};

struct folder_survey {
    struct worker_job job;
    struct file_receiver *receiver; /* NULL once it has closed */
    char directory[PATH_SIZE];
    struct folder_usage usage;
    int error;
};

struct file_receiver {
    const char *name;
    const struct file_rules *rules;
    const struct file_receiver_handlers *handlers;
    void *owner;
    LIST_HEAD(, incoming_file) files;

    uint16_t refused_id;
    double refused_s;
    struct folder_survey *survey; /* that is under way */
    double surveyed_s;
    struct folder_usage usage;
    int error;

    uint64_t received_files, received_bytes;
    uint64_t refusals[REFUSAL_COUNT];
    struct log_limit log;
};

/* One for all receivers, so that what a closed one still writes comes before what a new one reads.
 */
static struct worker disk;

/* ---- On the other thread ---- */

static void take_data(struct incoming_file *file, struct file_job *job)
{
    uint8_t bytes[FILE_MAX_CHUNK + 1];
    z_stream *inflater = &file->inflater;
    inflater->next_in = job->data;
    inflater->avail_in = (uInt)job->length;
    inflater->next_out = bytes;
    inflater->avail_out = sizeof bytes;
    const bool is_good =
        job->offset == file->partial.length && inflate(inflater, Z_SYNC_FLUSH) == Z_OK;
    const size_t length = sizeof bytes - inflater->avail_out;
    if (is_good && length <= FILE_MAX_CHUNK && length <= file->offer.size - job->offset)
        partial_append(&file->partial, bytes, length, &job->result);
    else
        job->result.refusal = REFUSAL_LOST_TRACK;
}

static bool is_last_word(const struct folder_result *result)
{
    return result->refusal != REFUSAL_NONE || result->name[0];
}

static void run_job(void *owner)
{
    struct file_job *job = owner;
    struct incoming_file *file = job->file;
    if (file->is_over)
        return;
    if (job->type == FILE_OFFER)
        partial_open(&file->partial, file->directory, file->max_total_bytes, file->peer,
                     &file->offer, &job->result);
    else
        take_data(file, job);
    if (!is_last_word(&job->result) && file->partial.length == file->offer.size)
        partial_finish(&file->partial, &file->offer, &job->result);
    job->offset = file->partial.length;
    file->is_over = is_last_word(&job->result);
    if (file->is_over)
        partial_close(&file->partial);
}

static void run_closing(void *owner)
{
    struct incoming_file *file = owner;
    partial_close(&file->partial);
    inflateEnd(&file->inflater);
}

static void run_survey(void *owner)
{
    struct folder_survey *survey = owner;
    survey->error = folder_survey(survey->directory, &survey->usage);
}

/* ---- The folder ---- */

static void explain_error(const struct file_receiver *receiver, int error, struct problem *why)
{
    const char *remedy = error == EROFS
                             ? " Under systemd, add it to ReadWritePaths: see loratnc-files(7)."
                         : error == EACCES ? " Give it to the daemon's user, or choose another."
                                           : "";
    problem_set(why, "cannot keep files in %s: %s.%s", receiver->rules->directory, strerror(error),
                remedy);
}

static void on_surveyed(void *owner)
{
    struct folder_survey *survey = owner;
    struct file_receiver *receiver = survey->receiver;
    struct problem why;
    if (receiver && survey->error && survey->error != receiver->error) {
        explain_error(receiver, survey->error, &why);
        log_warning("%s: %s", receiver->name, why.text);
    }
    if (receiver) {
        receiver->usage = survey->usage;
        receiver->error = survey->error;
        receiver->survey = NULL;
        receiver->surveyed_s = clock_now_s();
    }
    free(survey);
}

static void start_survey(struct file_receiver *receiver)
{
    if (receiver->survey)
        return;
    struct folder_survey *survey = receiver->survey = allocate(sizeof *survey);
    *survey =
        (struct folder_survey){{run_survey, on_surveyed, .owner = survey}, .receiver = receiver};
    text_copy(survey->directory, sizeof survey->directory, receiver->rules->directory);
    worker_add(&disk, &survey->job);
}

/* ---- Transfers ---- */

static void close_file(void *owner)
{
    struct incoming_file *file = owner;
    assert(file && file->receiver);
    LIST_REMOVE(file, others);
    timer_stop(&file->idle);
    file->receiver = NULL;
    file->closing = (struct worker_job){run_closing, free, .owner = file};
    worker_add(&disk, &file->closing);
}

/* The data that is on its way already needs no answer of its own. */
static void refuse(struct file_receiver *receiver, struct radio *radio, const char *peer,
                   uint16_t id, const struct folder_result *result)
{
    const struct file_frame answer = {FILE_REFUSE, id, .refusal = result->refusal,
                                      .limit = result->limit};
    struct problem why = {.text = ""};
    files_transmit(radio, peer, 0, &answer, NULL, NULL);
    receiver->refused_id = id;
    receiver->refused_s = clock_now_s();
    if (result->refusal == REFUSAL_LOST_TRACK)
        return;
    receiver->refusals[result->refusal]++;
    if (result->error)
        explain_error(receiver, result->error, &why);
    else
        problem_set(&why, "%s. See loratnc-files(7).", file_refusal_name(result->refusal));
    log_limited(&receiver->log, LEVEL_WARNING, "%s: refused a file from %s: %s", receiver->name,
                peer, why.text);
}

static void confirm(struct incoming_file *file, const struct folder_result *result)
{
    struct file_receiver *receiver = file->receiver;
    struct file_frame answer = {FILE_DONE, .id = file->id};
    char size[FILE_SIZE_TEXT_SIZE];
    text_copy(answer.offer.name, sizeof answer.offer.name, result->name);
    files_transmit(file->radio, file->peer, 0, &answer, NULL, NULL);
    if (!result->is_new)
        return;
    receiver->received_files++;
    receiver->received_bytes += file->offer.size;
    receiver->usage.files++;
    receiver->usage.bytes += file->offer.size;
    log_info("%s: received %s (%s) from %s", receiver->name, result->name,
             file_size_text(file->offer.size, size), file->peer);
    receiver->handlers->arrived(receiver->owner, file->radio, file->peer, result->name,
                                file->offer.size);
}

static void report(struct incoming_file *file, const struct file_job *job)
{
    if (job->type == FILE_DATA && job->offset > file->received)
        meter_add(&file->meter, job->offset - file->received, clock_now_s());
    file->received = job->offset;
    if (job->result.refusal != REFUSAL_NONE)
        refuse(file->receiver, file->radio, file->peer, file->id, &job->result);
    else if (job->result.name[0])
        confirm(file, &job->result);
    else if (job->type == FILE_OFFER)
        files_transmit(file->radio, file->peer, 0,
                       &(struct file_frame){FILE_ACCEPT, file->id, .offset = job->offset}, NULL,
                       NULL);
    if (is_last_word(&job->result))
        close_file(file);
}

static void on_job_done(void *owner)
{
    struct file_job *job = owner;
    if (job->file->receiver)
        report(job->file, job);
    free(job);
}

static void add_job(struct incoming_file *file, const struct file_frame *frame)
{
    struct file_job *job = allocate(sizeof *job + frame->length);
    job->job = (struct worker_job){run_job, on_job_done, .owner = job};
    job->file = file;
    job->type = frame->type;
    job->offset = frame->offset;
    job->length = frame->length;
    memcpy(job->data, frame->data, frame->length);
    file->heard_s = clock_now_s();
    timer_start(&file->idle, idle_s);
    worker_add(&disk, &job->job);
}

static uint64_t bytes_of(double megabytes)
{
    return (uint64_t)llround(megabytes * BYTES_IN_MB);
}

static void open_file(struct file_receiver *receiver, struct radio *radio, const char *peer,
                      const struct file_frame *frame)
{
    struct incoming_file *file = allocate(sizeof *file);
    *file = (struct incoming_file){.receiver = receiver,
                                   .radio = radio,
                                   .id = frame->id,
                                   .max_total_bytes = bytes_of(receiver->rules->max_total_mb),
                                   .offer = frame->offer};
    text_copy(file->directory, sizeof file->directory, receiver->rules->directory);
    text_copy(file->peer, sizeof file->peer, peer);
    if (inflateInit2(&file->inflater, -MAX_WBITS) != Z_OK)
        abort();
    timer_init(&file->idle, close_file, file);
    LIST_INSERT_HEAD(&receiver->files, file, others);
    add_job(file, frame);
}

/* A callsign with no SSID stands for all of its SSIDs. */
static bool may_send(const struct file_senders *senders, const char *peer)
{
    char base[CALLSIGN_SIZE];
    text_format(base, sizeof base, "%.*s", (int)strcspn(peer, "-"), peer);
    for (size_t i = 0; i < senders->count; i++) {
        if (callsign_equal(senders->callsigns[i], peer) || strcmp(senders->callsigns[i], base) == 0)
            return true;
    }
    return senders->count == 0;
}

/* Closing a transfer loses nothing: if its sender is still there, it offers the file again. */
static bool make_place(struct file_receiver *receiver, const char *peer,
                       const struct file_frame *frame)
{
    struct incoming_file *idlest = NULL, *idlest_own = NULL;
    size_t count = 0, own_count = 0;
    for (struct incoming_file *each = LIST_FIRST(&receiver->files), *next; each; each = next) {
        const bool is_own = strcmp(each->peer, peer) == 0;
        next = LIST_NEXT(each, others);
        if (is_own && (each->id == frame->id ||
                       same_bytes(each->offer.hash, frame->offer.hash, FILE_HASH_SIZE))) {
            close_file(each);
            continue;
        }
        count++;
        own_count += is_own;
        if (!idlest || each->heard_s < idlest->heard_s)
            idlest = each;
        if (is_own && (!idlest_own || each->heard_s < idlest_own->heard_s))
            idlest_own = each;
    }
    if (own_count >= MAX_OF_ONE_PEER)
        close_file(idlest_own);
    else if (count >= MAX_INCOMING_FILES && clock_now_s() - idlest->heard_s > yields_after_s)
        close_file(idlest);
    else if (count >= MAX_INCOMING_FILES)
        return false;
    return true;
}

static void take_offer(struct file_receiver *receiver, struct radio *radio, const char *peer,
                       const struct file_frame *frame)
{
    const uint64_t max_size = bytes_of(receiver->rules->max_file_mb);
    struct folder_result result = {0};
    if (!may_send(&receiver->rules->senders, peer))
        result.refusal = REFUSAL_NOT_ALLOWED;
    else if (frame->offer.size > max_size)
        result = (struct folder_result){REFUSAL_TOO_LARGE, .limit = (uint32_t)max_size};
    else if (disk.job_count >= MAX_JOBS || !make_place(receiver, peer, frame))
        result.refusal = REFUSAL_BUSY;

    if (result.refusal == REFUSAL_NONE)
        open_file(receiver, radio, peer, frame);
    else
        refuse(receiver, radio, peer, frame->id, &result);
}

static struct incoming_file *find(const struct file_receiver *receiver, const char *peer,
                                  uint16_t id)
{
    struct incoming_file *file = LIST_FIRST(&receiver->files);
    while (file && (file->id != id || strcmp(file->peer, peer) != 0))
        file = LIST_NEXT(file, others);
    return file;
}

/* Data that the disk has no time for leaves a gap, which the next frame or the sender finds. */
void file_receiver_hear(struct file_receiver *receiver, struct radio *radio, const char *peer,
                        const struct file_frame *frame)
{
    struct incoming_file *file = find(receiver, peer, frame->id);
    const bool is_told =
        frame->id == receiver->refused_id && clock_now_s() < receiver->refused_s + repeats_after_s;
    if (frame->type == FILE_OFFER) {
        take_offer(receiver, radio, peer, frame);
    } else if (frame->type == FILE_CANCEL) {
        if (file)
            close_file(file);
    } else if (file && disk.job_count < MAX_JOBS) {
        add_job(file, frame);
    } else {
        radio_count_drop(radio, file ? DROP_SLOW_CLIENT : DROP_IGNORED);
        if (!file && !is_told)
            refuse(receiver, radio, peer, frame->id,
                   &(struct folder_result){.refusal = REFUSAL_LOST_TRACK});
    }
}

/* ---- The receiver ---- */

struct file_receiver *file_receiver_open(const char *name, const struct file_rules *rules,
                                         const struct file_receiver_handlers *handlers, void *owner)
{
    struct file_receiver *receiver = allocate(sizeof *receiver);
    *receiver = (struct file_receiver){name, rules, handlers, owner, .refused_s = -INFINITY};
    start_survey(receiver);
    return receiver;
}

void file_receiver_close(struct file_receiver *receiver)
{
    while (!LIST_EMPTY(&receiver->files))
        close_file(LIST_FIRST(&receiver->files));
    if (receiver->survey)
        receiver->survey->receiver = NULL;
    free(receiver);
}

static json_t *status_of_file(const struct incoming_file *file)
{
    const double now_s = clock_now_s();
    return json_pack("{s:s, s:s, s:I, s:I, s:f, s:f}", "radio", radio_name(file->radio), "from",
                     file->peer, "size_bytes", (json_int_t)file->offer.size, "received_bytes",
                     (json_int_t)file->received, "rate_bytes_s",
                     round(meter_per_s(&file->meter, now_s)), "age_s",
                     round(now_s - file->heard_s));
}

void file_receiver_add_status(struct file_receiver *receiver, json_t *status)
{
    json_t *receiving = json_array(), *refused = json_object();
    const struct incoming_file *file = NULL;
    struct problem why = {.text = ""};
    LIST_FOREACH (file, &receiver->files, others)
        json_array_insert_new(receiving, 0, status_of_file(file));
    for (enum file_refusal each = REFUSAL_NOT_ALLOWED; each <= REFUSAL_DAMAGED; each++)
        json_object_set_new(refused, file_refusal_name(each),
                            json_integer((json_int_t)receiver->refusals[each]));
    if (receiver->error)
        explain_error(receiver, receiver->error, &why);
    json_object_update_new(
        status, json_pack("{s:s, s:o, s:o, s:I, s:I, s:I, s:I, s:I, s:o, s:o}", "state",
                          receiver->error ? "down" : "up", "problem", json_shown_text(why.text),
                          "directory", json_shown_text(receiver->rules->directory), "stored_files",
                          (json_int_t)receiver->usage.files, "stored_bytes",
                          (json_int_t)receiver->usage.bytes, "max_total_bytes",
                          (json_int_t)bytes_of(receiver->rules->max_total_mb), "received_files",
                          (json_int_t)receiver->received_files, "received_bytes",
                          (json_int_t)receiver->received_bytes, "refused", refused, "receiving",
                          receiving));
    if (clock_now_s() > receiver->surveyed_s + survey_lasts_s)
        start_survey(receiver);
}
