/* GET /files/NAME: a file that has come, read off the loop, and only ever as an attachment. */
#include "base/memory.h"
#include "base/text.h"
#include "base/worker.h"
#include "files/folder.h"
#include "files/incoming.h"
#include "port/web/web.h"

#include <ctype.h>
#include <stdlib.h>
#include <unistd.h>

#define FILES_PATH "/files/"

enum {
    PART_SIZE = 64 * 1024,
    MAX_DOWNLOADS = 8,
    DISK_TIMEOUT_S = 15,
};

struct download {
    struct worker_job job;
    http_ticket ticket;
    bool is_reading; /* and so the job's to free, if the request ends meanwhile */
    bool has_ended;
    char directory[PATH_SIZE];
    char name[FILE_NAME_SIZE];
    int fd;
    struct stat facts;
    uint64_t part_offset;
    ssize_t part_length;
    uint8_t part[PART_SIZE];
};

static struct worker disk;
static size_t download_count;

static void end_download(void *owner)
{
    struct download *download = owner;
    download->has_ended = true;
    if (download->is_reading)
        return;
    if (download->fd >= 0)
        close(download->fd);
    free(download);
    download_count--;
}

static void read_part(void *owner)
{
    struct download *download = owner;
    const ssize_t count =
        pread(download->fd, download->part, PART_SIZE, (off_t)download->part_offset);
    download->part_length = count > 0 ? count : -1;
}

static void on_part_read(void *owner)
{
    struct download *download = owner;
    download->is_reading = false;
    if (download->has_ended)
        end_download(download);
    else
        http_redeem(download->ticket);
}

static ssize_t give_bytes(void *owner, struct http_request *request, uint64_t offset, void *out,
                          size_t most)
{
    struct download *download = owner;
    if (download->is_reading || download->part_length < 0)
        return -1;
    const uint64_t skipped = offset - download->part_offset;
    if (skipped < (uint64_t)download->part_length) {
        const size_t left = (size_t)download->part_length - (size_t)skipped,
                     count = left < most ? left : most;
        memcpy(out, download->part + skipped, count);
        return (ssize_t)count;
    }
    download->part_offset = offset;
    download->is_reading = true;
    download->ticket = http_hold(request, DISK_TIMEOUT_S);
    download->job = (struct worker_job){read_part, on_part_read, .owner = download};
    worker_add(&disk, &download->job);
    return 0;
}

static void name_attachment(struct http_request *request, const char *name)
{
    char value[64 + 3 * FILE_NAME_SIZE] = "attachment; filename*=UTF-8''";
    for (const uint8_t *each = (const uint8_t *)name; *each; each++) {
        if (*each < 0x80 && (isalnum(*each) || strchr("-._", *each)))
            text_append(value, sizeof value, "%c", *each);
        else
            text_append(value, sizeof value, "%%%02X", *each);
    }
    http_set_header(request, "Content-Disposition", value);
}

static void open_file(void *owner)
{
    struct download *download = owner;
    download->fd = folder_open_file(download->directory, download->name, &download->facts);
}

static void on_opened(void *owner)
{
    static const struct http_source source = {give_bytes, end_download};
    struct download *download = owner;
    struct http_request *request = http_redeem(download->ticket);
    if (!request || download->fd < 0) {
        if (request)
            http_refuse(request, HTTP_NOT_FOUND, "That file is no longer there.\n");
        end_download(download);
        return;
    }
    http_reply_in_parts(request, "application/octet-stream", (uint64_t)download->facts.st_size,
                        &source, download);
    name_attachment(request, download->name);
    http_set_header(request, "Content-Security-Policy", "default-src 'none'; sandbox");
}

/* Of the files port that has that radio, or of the first if none is named. */
static const char *directory_of(const struct running_station *running, const char *radio)
{
    for (size_t i = 0; i < running->port_count; i++) {
        const struct port_settings *port = &running->ports[i]->settings;
        for (size_t j = 0; port->type == &files_port && j < port->radio_count; j++) {
            if (!radio || strcmp(port->radio_names[j], radio) == 0)
                return ((const struct file_rules *)port->type_settings)->directory;
        }
    }
    return NULL;
}

static void serve_file(struct web *web, struct http_request *request, const json_t *body)
{
    (void)body;
    const char *directory = directory_of(web->port->running, http_argument(request, "radio"));
    const char *name = http_path(request) + strlen(FILES_PATH);
    if (!directory || strlen(name) >= FILE_NAME_SIZE) {
        http_refuse(request, HTTP_NOT_FOUND, "No files port has that file.\n");
        return;
    }
    if (download_count == MAX_DOWNLOADS) {
        http_refuse(request, HTTP_UNAVAILABLE, "Too many downloads are under way. Try again.\n");
        return;
    }
    struct download *download = allocate(sizeof *download);
    download_count++;
    text_copy(download->directory, sizeof download->directory, directory);
    text_copy(download->name, sizeof download->name, name);
    download->ticket = http_hold(request, DISK_TIMEOUT_S);
    download->job = (struct worker_job){open_file, on_opened, .owner = download};
    worker_add(&disk, &download->job);
}

const struct web_route download_routes[] = {
    {FILES_PATH "*", HTTP_GET, .serve = serve_file},
    {0},
};
