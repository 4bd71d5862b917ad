/* The routes of the settings form. The configuration file stays the one source of truth. */
#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "base/worker.h"
#include "config/encoding.h"
#include "config/source.h"
#include "port/web/form.h"
#include "port/web/web.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define BACKUP_SUFFIX ".previous"
#define CHANGED_MEANWHILE "The configuration file has changed since this form was loaded."

enum {
    SAVE_TIMEOUT_S = 15,
};

/* The file, as it was read. */
struct snapshot {
    char path[PATH_MAX]; /* past any symbolic link */
    char version[64];    /* from its times: a hash of the text would tell of its secrets */
    struct stat status;
    char bytes[SOURCE_MAX_BYTES + 1];
    size_t length;
    char *text;
};

/* A reload may close the port, so this belongs to none. */
struct settings_save {
    struct worker_job job;
    struct timer next_step;
    struct station_file file;
    http_ticket ticket;
    struct snapshot *before;
    char *bytes;
    enum http_status outcome;
    struct problem problem;
};

static struct worker writer;
static struct settings_save *save_under_way;

static void snapshot_free(struct snapshot *snapshot)
{
    if (snapshot)
        free(snapshot->text);
    free(snapshot);
}

static struct snapshot *snapshot_take(const char *path, struct problem *problem)
{
    struct snapshot *file = allocate(sizeof *file);
    if (!realpath(path, file->path) || stat(file->path, &file->status) != 0 ||
        !file_read(file->path, file->bytes, sizeof file->bytes, &file->length))
        problem_set(problem, "cannot read %s: %s.", path, strerror(errno));
    else if (!(file->text = encoding_to_plain(file->bytes, file->length)))
        problem_set(problem, "%s is not a text file. Save it as plain text.", path);
    if (!file->text) {
        free(file);
        return NULL;
    }
    text_format(file->version, sizeof file->version, "%jx-%zx-%jx-%lx",
                (uintmax_t)file->status.st_ino, file->length,
                (uintmax_t)file->status.st_ctim.tv_sec,
                (unsigned long)file->status.st_ctim.tv_nsec);
    return file;
}

static bool check_writable(const struct snapshot *file, struct problem *problem)
{
    return check_can_create(file->path, problem) ||
           problem_set(problem,
                       "The daemon may not write in the folder of %s. loratnc-web(7) says how to "
                       "allow it.",
                       file->path);
}

static void refuse(struct http_request *request, enum http_status status,
                   const struct problem *problem)
{
    web_refuse(request, status, "%s", problem->text);
}

static void serve_form(struct web *web, struct http_request *request, const json_t *body)
{
    (void)body;
    const struct running_station *running = web->port->running;
    struct problem problem = {0};
    struct snapshot *file = snapshot_take(running->file.path, &problem);
    json_t *groups = file ? form_describe(file->text, running, &problem) : NULL;
    if (groups)
        web_reply(request, HTTP_OK,
                  json_pack("{s:s, s:o, s:o}", "version", file->version, "groups", groups, "locked",
                            check_writable(file, &problem) ? json_null()
                                                           : json_shown_text(problem.text)));
    else if (problem.line > 0)
        web_refuse(request, HTTP_CONFLICT, "Mend line %u of the configuration file first: %s",
                   problem.line, problem.text);
    else
        refuse(request, HTTP_CONFLICT, &problem);
    snapshot_free(file);
}

static bool write_files(struct settings_save *save)
{
    const struct snapshot *before = save->before;
    char backup[PATH_MAX + sizeof BACKUP_SUFFIX];
    text_format(backup, sizeof backup, "%s" BACKUP_SUFFIX, before->path);
    return file_replace_like(backup, before->bytes, before->length, &before->status) &&
           file_replace_like(before->path, save->bytes, strlen(save->bytes), &before->status);
}

static void write_new_file(void *owner)
{
    struct settings_save *save = owner;
    struct snapshot *now = snapshot_take(save->before->path, &save->problem);
    if (!now || strcmp(now->version, save->before->version) != 0) {
        save->outcome = HTTP_CONFLICT;
        problem_set(&save->problem, CHANGED_MEANWHILE);
    } else if (!write_files(save)) {
        save->outcome = HTTP_UNAVAILABLE;
        problem_set(&save->problem, "Cannot write %s: %s.", now->path, strerror(errno));
    }
    snapshot_free(now);
}

static void restore_old_file(void *owner)
{
    struct settings_save *save = owner;
    const struct snapshot *before = save->before;
    if (!file_replace_like(before->path, before->bytes, before->length, &before->status))
        text_append(save->problem.text, sizeof save->problem.text,
                    " The old file could not be put back: it is %s" BACKUP_SUFFIX ".",
                    before->path);
}

static void finish_save(void *owner)
{
    struct settings_save *save = owner;
    struct http_request *request = http_redeem(save->ticket);
    if (request && save->outcome == HTTP_OK)
        web_reply(request, HTTP_OK, json_pack("{s:b}", "ok", true));
    else if (request)
        refuse(request, save->outcome, &save->problem);
    snapshot_free(save->before);
    free(save->bytes);
    free(save);
    save_under_way = NULL;
}

static void reload_station(void *owner)
{
    struct settings_save *save = owner;
    if (save->outcome == HTTP_OK)
        log_info("the station page has changed %s", save->file.path);
    if (save->outcome != HTTP_OK || save->file.reload(save->file.owner, &save->problem)) {
        finish_save(save);
        return;
    }
    save->outcome = HTTP_BAD_REQUEST;
    save->job = (struct worker_job){.run = restore_old_file, .done = finish_save, .owner = save};
    worker_add(&writer, &save->job);
}

/* By way of a timer, which a daemon that is stopping no longer runs. */
static void on_written(void *owner)
{
    struct settings_save *save = owner;
    timer_start(&save->next_step, 0);
}

/* Takes over `before`. */
static void start_save(const struct running_station *running, struct http_request *request,
                       struct snapshot *before, const char *text)
{
    struct settings_save *save = save_under_way = allocate(sizeof *save);
    *save = (struct settings_save){
        .job = {.run = write_new_file, .done = on_written, .owner = save},
        .file = running->file,
        .ticket = http_hold(request, SAVE_TIMEOUT_S),
        .before = before,
        .bytes = encoding_like(text, before->bytes, before->length),
        .outcome = HTTP_OK,
    };
    timer_init(&save->next_step, reload_station, save);
    worker_add(&writer, &save->job);
}

/* False, with a warning, if a radio with these settings could lose the stations that it reaches. */
static bool keeps_link(const struct radio *radio, const struct ltnc_lora *next,
                       struct problem *warning)
{
    const struct ltnc_lora *rf = &radio_settings(radio)->rf;
    if (rf->frequency_hz != next->frequency_hz || rf->bandwidth_hz != next->bandwidth_hz ||
        rf->spreading_factor != next->spreading_factor)
        return problem_set(warning,
                           "This cuts the link: radio %s will hear and reach only stations that "
                           "also use %.9g MHz, SF%u and %.6g kHz.",
                           radio_name(radio), next->frequency_hz / 1e6, next->spreading_factor,
                           next->bandwidth_hz / 1e3);
    return next->power_dbm >= rf->power_dbm ||
           problem_set(warning,
                       "This may cut the link: with %d dB less power, far stations may no longer "
                       "hear radio %s.",
                       rf->power_dbm - next->power_dbm, radio_name(radio));
}

/* False if it was refused. */
static bool check_change(const struct running_station *running, struct http_request *request,
                         const char *text, bool is_confirmed)
{
    struct ltnc_lora rf[MAX_RADIOS] = {0};
    struct problem problem = {0};
    if (!running->file.check(running->file.owner, text, rf, &problem)) {
        refuse(request, HTTP_BAD_REQUEST, &problem);
        return false;
    }
    for (size_t i = 0; !is_confirmed && i < running->radio_count; i++) {
        if (keeps_link(running->radios[i], &rf[i], &problem))
            continue;
        web_reply(request, HTTP_CONFLICT,
                  json_pack("{s:b, s:b, s:o}", "ok", false, "needs_confirming", true, "error",
                            json_shown_text(problem.text)));
        return false;
    }
    return true;
}

static void serve_save(struct web *web, struct http_request *request, const json_t *body)
{
    const struct running_station *running = web->port->running;
    const char *version = json_string_value(json_object_get(body, "version"));
    struct problem problem = {0};
    struct snapshot *file = snapshot_take(running->file.path, &problem);
    char *text = NULL;
    if (!file || !check_writable(file, &problem)) {
        refuse(request, HTTP_FORBIDDEN, &problem);
    } else if (save_under_way || !version || strcmp(version, file->version) != 0) {
        web_refuse(request, HTTP_CONFLICT, CHANGED_MEANWHILE);
    } else if (!(text =
                     form_apply(file->text, json_object_get(body, "changes"), running, &problem))) {
        refuse(request, HTTP_BAD_REQUEST, &problem);
    } else if (check_change(running, request, text,
                            json_is_true(json_object_get(body, "confirmed")))) {
        start_save(running, request, file, text);
        file = NULL;
    }
    free(text);
    snapshot_free(file);
}

const struct web_route settings_routes[] = {
    {"/settings.json", HTTP_GET, .serve = serve_form},
    {"/settings", HTTP_POST, serve_save, .max_body_length = 16384},
    {0},
};
