/*
 * Files that a browser sends to another station. Each is first uploaded into a file with no name,
 * so that the phone may go to sleep while the radio takes its time.
 */
#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "base/worker.h"
#include "files/folder.h"
#include "files/name.h"
#include "files/outgoing.h"
#include "port/web/web.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

enum {
    MAX_UPLOADS = 2 * MAX_OUTGOING_FILES, /* with those that have ended */
    MAX_UPLOAD_SIZE = 100000000,
    MAX_PART_SIZE = 128 * 1024,
    MAX_REQUEST_SIZE = 2048,
    DISK_TIMEOUT_S = 15,
    PART_TIMEOUT_S = 60,
};

enum upload_state {
    UPLOAD_FILLING,
    UPLOAD_SENDING,
    UPLOAD_ENDED,
};

struct upload {
    struct upload *older;
    struct web *web; /* NULL once it is closing */
    uint32_t id;
    enum upload_state state;
    char radio[NAME_SIZE];
    char peer[CALLSIGN_SIZE];
    struct outgoing_file *file;
    json_t *result;
    struct timer timeout;
    http_ticket ticket;
    struct worker_job job, closing, freeing;

    /* These are the other thread's while `bytes` is set. */
    char directory[PATH_SIZE];
    struct file_offer offer;
    int fd;
    uint32_t offset;
    uint8_t *bytes;
    size_t length;
    int error;
    uint32_t filled; /* the loop's */
};

static struct worker disk;

/* ---- On the other thread ---- */

static int open_nameless(const char *directory)
{
    char path[PATH_SIZE + sizeof "/.upload-XXXXXX"];
    text_format(path, sizeof path, "%s/.upload-XXXXXX", directory);
    const int fd = make_parent_folders(path) ? mkostemp(path, O_CLOEXEC) : -1;
    if (fd >= 0)
        unlink(path);
    return fd;
}

static bool try_writing(struct upload *upload)
{
    if (upload->fd < 0)
        upload->fd = open_nameless(upload->directory);
    if (upload->fd < 0)
        return false;
    if (!disk_has_room(upload->fd, upload->offer.size - upload->offset)) {
        errno = ENOSPC;
        return false;
    }
    return file_write_at(upload->fd, upload->bytes, upload->length, upload->offset) &&
           (upload->offset + upload->length < upload->offer.size ||
            file_hash(upload->fd, upload->offer.hash));
}

static void write_part(void *owner)
{
    struct upload *upload = owner;
    upload->error = try_writing(upload) ? 0 : errno;
}

static void read_chunk(void *owner)
{
    struct upload *upload = owner;
    const ssize_t count = pread(upload->fd, upload->bytes, upload->length, (off_t)upload->offset);
    upload->error = count == (ssize_t)upload->length ? 0 : EIO;
}

static void close_spool(void *owner)
{
    struct upload *upload = owner;
    if (upload->fd >= 0)
        close(upload->fd);
    upload->fd = -1;
}

/* ---- An upload's life ---- */

static void do_nothing(void *owner)
{
    (void)owner;
}

/* Takes over `result`. */
static void end(void *owner, json_t *result)
{
    struct upload *upload = owner;
    upload->state = UPLOAD_ENDED;
    upload->file = NULL;
    upload->result = result;
    timer_stop(&upload->timeout);
    upload->closing = (struct worker_job){close_spool, do_nothing, .owner = upload};
    worker_add(&disk, &upload->closing);
    web_tell_pages(upload->web);
}

static void fail(struct upload *upload, const char *why)
{
    if (upload->file)
        outgoing_file_cancel(upload->file);
    end(upload, json_pack("{s:b, s:o}", "ok", false, "error", json_shown_text(why)));
}

static void blame_disk(struct upload *upload)
{
    struct problem why;
    problem_set(&why, "cannot hold the file in %s: %s.", upload->directory,
                strerror(upload->error));
    fail(upload, why.text);
}

static void on_timeout(void *owner)
{
    fail(owner, "the upload broke off. Send the file again.");
}

static void remove_upload(struct web *web, struct upload *upload)
{
    struct upload **place = &web->uploads;
    while (*place != upload)
        place = &(*place)->older;
    *place = upload->older;
    if (upload->state != UPLOAD_ENDED)
        fail(upload, "it was cancelled.");
    json_decref(upload->result);
    upload->web = NULL;
    upload->freeing = (struct worker_job){do_nothing, free, .owner = upload};
    worker_add(&disk, &upload->freeing);
}

void web_close_uploads(struct web *web)
{
    while (web->uploads)
        remove_upload(web, web->uploads);
}

static void start_job(struct upload *upload, void (*run)(void *owner), void (*done)(void *owner))
{
    upload->job = (struct worker_job){run, done, .owner = upload};
    worker_add(&disk, &upload->job);
}

static void on_chunk_read(void *owner)
{
    struct upload *upload = owner;
    if (upload->file && upload->error)
        blame_disk(upload);
    else if (upload->file)
        outgoing_file_feed(upload->file, upload->bytes);
    free(upload->bytes);
    upload->bytes = NULL;
}

static void on_read(void *owner, uint32_t offset, size_t length)
{
    struct upload *upload = owner;
    upload->offset = offset;
    upload->length = length;
    upload->bytes = allocate(length);
    start_job(upload, read_chunk, on_chunk_read);
}

/* Never guesses between two transmitters. */
static struct radio *choose_radio(const struct port *port, const char *name, struct problem *why)
{
    struct radio *chosen = NULL;
    size_t count = 0;
    for (size_t i = 0; i < port->settings.radio_count; i++) {
        if (files_can_use(radio_settings(port->radios[i])) &&
            (!name || strcasecmp(name, radio_name(port->radios[i])) == 0)) {
            chosen = port->radios[i];
            count++;
        }
    }
    problem_set(why, count ? "Several radios can send files. Name one in \"radio\"."
                           : "Files need a radio with link = \"arq\".");
    return count == 1 ? chosen : NULL;
}

static void start_sending(struct upload *upload)
{
    static const struct file_source source = {on_read, end};
    const struct port *port = upload->web->port;
    struct problem why;
    struct radio *radio = choose_radio(port, upload->radio, &why);
    timer_stop(&upload->timeout);
    upload->state = UPLOAD_SENDING;
    if (radio)
        upload->file = outgoing_file_start(port->running->files, radio, upload->peer,
                                           &upload->offer, &source, upload, &why);
    if (!upload->file)
        fail(upload, why.text);
}

static json_t *status_of(const struct upload *upload)
{
    json_t *status =
        json_pack("{s:I, s:s, s:s, s:s, s:I, s:I, s:s}", "id", (json_int_t)upload->id, "radio",
                  upload->radio, "to", upload->peer, "name", upload->offer.name, "size",
                  (json_int_t)upload->offer.size, "uploaded_bytes", (json_int_t)upload->filled,
                  "state", upload->state == UPLOAD_ENDED ? "ended" : "uploading");
    if (upload->file)
        json_object_update_new(status, outgoing_file_status(upload->file));
    json_object_set(status, "result", upload->result ? upload->result : json_null());
    return status;
}

static void reply_with(struct http_request *request, const struct upload *upload)
{
    web_reply(request, HTTP_OK, json_pack("{s:b, s:o}", "ok", true, "upload", status_of(upload)));
}

static void on_part_written(void *owner)
{
    struct upload *upload = owner;
    struct http_request *request = http_redeem(upload->ticket);
    free(upload->bytes);
    upload->bytes = NULL;
    if (upload->state == UPLOAD_FILLING && upload->error) {
        blame_disk(upload);
    } else if (upload->state == UPLOAD_FILLING) {
        upload->filled += (uint32_t)upload->length;
        timer_start(&upload->timeout, PART_TIMEOUT_S);
        if (upload->filled == upload->offer.size)
            start_sending(upload);
    }
    if (request && upload->web)
        reply_with(request, upload);
    else if (request)
        web_refuse(request, HTTP_NOT_FOUND, "The upload was cancelled.");
}

/* ---- Routes ---- */

static struct upload *find(struct web *web, struct http_request *request, double id)
{
    struct upload *upload = web->uploads;
    while (upload && upload->id != id)
        upload = upload->older;
    if (!upload)
        web_refuse(request, HTTP_NOT_FOUND, "There is no such upload. Send the file again.");
    return upload;
}

static bool make_place(struct web *web)
{
    struct upload *oldest_ended = NULL;
    size_t count = 0, ended = 0;
    for (struct upload *each = web->uploads; each; each = each->older, count++) {
        ended += each->state == UPLOAD_ENDED;
        oldest_ended = each->state == UPLOAD_ENDED ? each : oldest_ended;
    }
    if (oldest_ended && count == MAX_UPLOADS)
        remove_upload(web, oldest_ended);
    return count - ended < MAX_OUTGOING_FILES;
}

static struct upload *add_upload(struct web *web, const struct radio *radio, const char *peer)
{
    static uint32_t last_id;
    struct upload *upload = allocate(sizeof *upload);
    *upload = (struct upload){web->uploads, web, ++last_id, .fd = -1};
    text_copy(upload->radio, sizeof upload->radio, radio_name(radio));
    text_copy(upload->peer, sizeof upload->peer, peer);
    text_capitalise(upload->peer);
    text_copy(upload->directory, sizeof upload->directory,
              web->port->running->station.state_directory);
    timer_init(&upload->timeout, on_timeout, upload);
    timer_start(&upload->timeout, PART_TIMEOUT_S);
    return web->uploads = upload;
}

static void begin_upload(struct web *web, struct http_request *request, const json_t *body)
{
    const char *to = json_string_value(json_object_get(body, "to"));
    const json_t *name = json_object_get(body, "name"), *size = json_object_get(body, "size");
    struct problem why;
    const struct radio *radio =
        choose_radio(web->port, json_string_value(json_object_get(body, "radio")), &why);
    if (!to || strlen(to) >= CALLSIGN_SIZE || !json_is_string(name) || !json_is_integer(size) ||
        json_integer_value(size) < 0) {
        web_refuse(request, HTTP_BAD_REQUEST,
                   "An upload needs a callsign in \"to\", a \"name\" and a \"size\".");
    } else if (json_integer_value(size) > MAX_UPLOAD_SIZE) {
        web_refuse(request, HTTP_TOO_LARGE,
                   "The page sends files of up to 100 MB. Use loratnc send-file.");
    } else if (!radio) {
        web_refuse(request, HTTP_BAD_REQUEST, "%s", why.text);
    } else if (!make_place(web)) {
        web_refuse(request, HTTP_CONFLICT, "%d files are on their way. Wait for one to end.",
                   MAX_OUTGOING_FILES);
    } else {
        struct upload *upload = add_upload(web, radio, to);
        upload->offer.size = (uint32_t)json_integer_value(size);
        file_name_make_safe(json_string_value(name), json_string_length(name), upload->offer.name);
        reply_with(request, upload);
    }
}

static double number_argument(const struct http_request *request, const char *name)
{
    const char *text = http_argument(request, name);
    double number = 0;
    return text && text_to_number(text, &number) ? number : -1;
}

/* A part that is not the next is left out, so a browser may repeat one whose answer it has missed.
 */
static void take_part(struct web *web, struct http_request *request, const json_t *body)
{
    (void)body;
    struct upload *upload = find(web, request, number_argument(request, "id"));
    size_t length = 0;
    const uint8_t *bytes = http_body(request, &length);
    if (!upload)
        return;
    if (upload->state != UPLOAD_FILLING || upload->bytes ||
        number_argument(request, "offset") != upload->filled) {
        reply_with(request, upload);
    } else if (length > upload->offer.size - upload->filled) {
        web_refuse(request, HTTP_TOO_LARGE, "That is more than the upload's size.");
    } else {
        upload->offset = upload->filled;
        upload->length = length;
        upload->bytes = memcpy(allocate(length + 1), bytes, length);
        upload->ticket = http_hold(request, DISK_TIMEOUT_S);
        start_job(upload, write_part, on_part_written);
    }
}

static void cancel_upload(struct web *web, struct http_request *request, const json_t *body)
{
    struct upload *upload = find(web, request, json_number_value(json_object_get(body, "id")));
    if (!upload)
        return;
    remove_upload(web, upload);
    web_reply(request, HTTP_OK, json_pack("{s:b}", "ok", true));
}

static void list_uploads(struct web *web, struct http_request *request, const json_t *body)
{
    (void)body;
    json_t *all = json_array();
    for (const struct upload *each = web->uploads; each; each = each->older)
        json_array_insert_new(all, 0, status_of(each));
    web_reply(request, HTTP_OK, json_pack("{s:b, s:o}", "ok", true, "uploads", all));
}

const struct web_route upload_routes[] = {
    {"/uploads.json", HTTP_GET, .serve = list_uploads},
    {"/uploads", HTTP_POST, begin_upload, .max_body_length = MAX_REQUEST_SIZE},
    {"/uploads/part", HTTP_POST, take_part, .takes_bytes = true, .max_body_length = MAX_PART_SIZE},
    {"/uploads/cancel", HTTP_POST, cancel_upload, .max_body_length = MAX_REQUEST_SIZE},
    {0},
};
