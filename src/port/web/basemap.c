#include "port/web/basemap.h"

#include "base/database.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"

#include <stdlib.h>
#include <string.h>

#define USUAL_LEAFLET "/usr/share/javascript/leaflet"
#define HOST_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-:"
#define CACHED "max-age=3600"

enum {
    MAX_FETCHES = 64,
    MAX_BYTES = 2 << 20, /* of a tile or a script */
    MAX_ZOOM = 24,
    SERVER_MAX_ZOOM = 18,
    ANSWER_WAIT_S = 15,
};

struct basemap {
    const struct web_settings *settings;
    struct database *tiles; /* NULL without the key */
    struct worker files;
    size_t fetch_count;
};

/* One request, answered from off the loop. */
struct fetch {
    struct basemap *basemap;
    http_ticket ticket;
    struct database_job query;
    struct worker_job job;
    char path[2 * PATH_SIZE];
    int64_t place[3]; /* zoom, column and row */
    const char *media_type;
    void *bytes; /* NULL if there is no such thing */
    size_t length;
    json_t *facts;
};

/* ---- Keys ---- */

/* Of "https://host:port", or 0. */
static size_t origin_length(const char *url)
{
    const size_t scheme = strncmp(url, "https://", 8) == 0  ? 8
                          : strncmp(url, "http://", 7) == 0 ? 7
                                                            : 0;
    const size_t host = strspn(url + scheme, HOST_CHARACTERS);
    return scheme > 0 && host > 0 && url[scheme + host] == '/' ? scheme + host : 0;
}

static size_t count_braces(const char *text)
{
    size_t count = 0;
    for (; *text; text++)
        count += *text == '{';
    return count;
}

bool basemap_parse_server(const config_setting_t *setting, void *field, struct problem *problem)
{
    const char *url = setting_text(setting, field, PATH_SIZE, problem);
    if (!url)
        return false;
    return (origin_length(url) > 0 && strstr(url, "{z}") && strstr(url, "{x}") &&
            strstr(url, "{y}") && count_braces(url) == 3) ||
           problem_set(problem,
                       "tile_server must name one host, and have {z}, {x} and {y} and no "
                       "other braces, as in \"https://tiles.example.org/{z}/{x}/{y}.png\".");
}

bool basemap_check(const struct web_settings *settings, struct problem *problem)
{
    if (*settings->tile_server && *settings->tiles)
        return problem_with_key(problem, "tile_server",
                                "a map has tiles or tile_server. Remove one of the two.");
    return !*settings->tile_server || *settings->tile_credit ||
           problem_with_key(problem, "tile_server",
                            "tile_server needs tile_credit: the words that its terms ask you to "
                            "show, such as \"© OpenStreetMap contributors\".");
}

/* ---- Fetching ---- */

static struct fetch *begin_fetch(struct basemap *basemap, struct http_request *request)
{
    if (basemap->fetch_count == MAX_FETCHES) {
        http_refuse(request, HTTP_UNAVAILABLE, "Too many tiles are asked for. Try again.\n");
        return NULL;
    }
    struct fetch *fetch = allocate(sizeof *fetch);
    basemap->fetch_count++;
    fetch->basemap = basemap;
    fetch->ticket = http_hold(request, ANSWER_WAIT_S);
    return fetch;
}

static void end_fetch(struct fetch *fetch)
{
    fetch->basemap->fetch_count--;
    json_decref(fetch->facts);
    free(fetch->bytes);
    free(fetch);
}

static void send_bytes(struct fetch *fetch, const char *if_none)
{
    struct http_request *request = http_redeem(fetch->ticket);
    if (request && fetch->bytes) {
        http_reply(request, fetch->media_type, fetch->bytes, fetch->length);
        http_set_header(request, "Cache-Control", CACHED);
    } else if (request) {
        http_refuse(request, HTTP_NOT_FOUND, if_none);
    }
    end_fetch(fetch);
}

/* ---- Leaflet ---- */

static void read_file(void *owner)
{
    struct fetch *fetch = owner;
    fetch->bytes = allocate(MAX_BYTES);
    if (file_read(fetch->path, fetch->bytes, MAX_BYTES, &fetch->length))
        return;
    free(fetch->bytes);
    fetch->bytes = NULL;
}

static void send_file(void *owner)
{
    send_bytes(owner, "Leaflet is missing. Install libjs-leaflet, or set leaflet_directory.\n");
}

static void serve_leaflet(struct web *web, struct http_request *request, const json_t *body)
{
    (void)body;
    const char *directory = web->basemap->settings->leaflet_directory;
    const bool is_script = strcmp(http_path(request), "/leaflet.js") == 0;
    struct fetch *fetch = begin_fetch(web->basemap, request);
    if (!fetch)
        return;
    text_format(fetch->path, sizeof fetch->path, "%s/leaflet.%s",
                *directory ? directory : USUAL_LEAFLET, is_script ? "js" : "css");
    fetch->media_type = is_script ? "text/javascript; charset=utf-8" : "text/css; charset=utf-8";
    fetch->job = (struct worker_job){.run = read_file, .done = send_file, .owner = fetch};
    worker_add(&web->basemap->files, &fetch->job);
}

/* ---- An MBTiles file ---- */

/* NULL for anything but a picture. */
static const char *media_type_of(const uint8_t *bytes, size_t length)
{
    if (length < 12)
        return NULL;
    return memcmp(bytes, "\x89PNG", 4) == 0    ? "image/png"
           : memcmp(bytes, "\xFF\xD8", 2) == 0 ? "image/jpeg"
           : memcmp(bytes + 8, "WEBP", 4) == 0 ? "image/webp"
                                               : NULL;
}

static void take_picture(struct fetch *fetch, struct sql_rows rows)
{
    const uint8_t *bytes = sql_next(&rows) ? sql_blob(&rows, 0, &fetch->length) : NULL;
    fetch->media_type = bytes ? media_type_of(bytes, fetch->length) : NULL;
    if (fetch->media_type && fetch->length <= MAX_BYTES)
        fetch->bytes = copy_of(bytes, fetch->length);
}

/* The file counts its rows from the south. */
static void read_tile(void *owner, struct sql *sql)
{
    struct fetch *fetch = owner;
    take_picture(fetch, sql_query(sql,
                                  "SELECT tile_data FROM tiles WHERE zoom_level = ?1"
                                  " AND tile_column = ?2 AND tile_row = (1 << ?1) - 1 - ?3",
                                  "iii", fetch->place[0], fetch->place[1], fetch->place[2]));
}

static void send_tile(void *owner, const struct problem *failure)
{
    (void)failure;
    send_bytes(owner, "The map has no such tile.\n");
}

static bool read_place(const char *path, int64_t place[3])
{
    for (size_t i = 0; i < 3; i++) {
        const size_t digits = *path == '/' ? strspn(++path, "0123456789") : 0;
        if (digits == 0 || digits > 8)
            return false;
        place[i] = strtol(path, NULL, 10);
        path += digits;
    }
    return !*path && place[0] <= MAX_ZOOM;
}

static void serve_tile(struct web *web, struct http_request *request, const json_t *body)
{
    (void)body;
    int64_t place[3];
    if (!web->basemap->tiles || !read_place(http_path(request) + strlen("/tiles"), place)) {
        http_refuse(request, HTTP_NOT_FOUND, "The map has no such tile.\n");
        return;
    }
    struct fetch *fetch = begin_fetch(web->basemap, request);
    if (!fetch)
        return;
    memcpy(fetch->place, place, sizeof place);
    fetch->query = (struct database_job){.run = read_tile, .done = send_tile, .owner = fetch};
    database_query(web->basemap->tiles, &fetch->query);
}

static json_t *facts_of(const char *tiles, const char *credit, int64_t min_zoom, int64_t max_zoom)
{
    return json_pack("{s:o, s:o, s:I, s:I}", "tiles", json_shown_text(tiles), "credit",
                     json_shown_text(credit), "min_zoom", (json_int_t)min_zoom, "max_zoom",
                     (json_int_t)max_zoom);
}

static void read_facts(void *owner, struct sql *sql)
{
    struct fetch *fetch = owner;
    const int64_t min_zoom = sql_number(sql, "SELECT zoom_level FROM tiles ORDER BY 1", "");
    const int64_t max_zoom = sql_number(sql, "SELECT zoom_level FROM tiles ORDER BY 1 DESC", "");
    take_picture(fetch, sql_query(sql, "SELECT tile_data FROM tiles", ""));
    struct sql_rows credit = sql_query(
        sql, "SELECT substr(value, 1, 1000) FROM metadata WHERE name = 'attribution'", "");
    fetch->facts = facts_of("tiles/{z}/{x}/{y}", sql_next(&credit) ? sql_text(&credit, 0) : "",
                            min_zoom, max_zoom);
}

static void send_facts(void *owner, const struct problem *failure)
{
    struct fetch *fetch = owner;
    struct http_request *request = http_redeem(fetch->ticket);
    const struct web_settings *settings = fetch->basemap->settings;
    if (request && failure) {
        web_refuse(request, HTTP_UNAVAILABLE, "%s Check the key tiles.", failure->text);
    } else if (request && !fetch->bytes) {
        web_refuse(request, HTTP_UNAVAILABLE,
                   "%s has no pictures. The map needs PNG, JPEG or WebP tiles, not vector tiles.",
                   settings->tiles);
    } else if (request) {
        if (*settings->tile_credit)
            json_object_set_new(fetch->facts, "credit", json_shown_text(settings->tile_credit));
        web_reply(request, HTTP_OK, json_incref(fetch->facts));
    }
    end_fetch(fetch);
}

static void serve_facts(struct web *web, struct http_request *request, const json_t *body)
{
    (void)body;
    const struct web_settings *settings = web->basemap->settings;
    if (!web->basemap->tiles) {
        web_reply(request, HTTP_OK,
                  facts_of(settings->tile_server, settings->tile_credit, 0, SERVER_MAX_ZOOM));
        return;
    }
    struct fetch *fetch = begin_fetch(web->basemap, request);
    if (!fetch)
        return;
    fetch->query = (struct database_job){.run = read_facts, .done = send_facts, .owner = fetch};
    database_query(web->basemap->tiles, &fetch->query);
}

const struct web_route basemap_routes[] = {
    {"/basemap.json", HTTP_GET, serve_facts, .is_public = true},
    {"/leaflet.js", HTTP_GET, serve_leaflet, .is_public = true},
    {"/leaflet.css", HTTP_GET, serve_leaflet, .is_public = true},
    {"/tiles/*", HTTP_GET, serve_tile, .is_public = true},
    {0},
};

/* Leaflet ends the loading of a tile by giving it a data: address. */
void basemap_allow_tiles(const struct basemap *basemap, struct http_request *request)
{
    const char *server = basemap->settings->tile_server;
    char policy[sizeof HTTP_SECURITY_POLICY + 2 * PATH_SIZE];
    if (!*server && !basemap->tiles)
        return;
    text_format(policy, sizeof policy, HTTP_SECURITY_POLICY "; img-src 'self' data: %.*s",
                (int)origin_length(server), server);
    http_set_header(request, "Content-Security-Policy", policy);
}

struct basemap *basemap_create(const struct web_settings *settings)
{
    struct basemap *basemap = allocate(sizeof *basemap);
    basemap->settings = settings;
    basemap->tiles = *settings->tiles ? database_open_foreign(settings->tiles) : NULL;
    return basemap;
}

void basemap_destroy(struct basemap *basemap)
{
    worker_finish(&basemap->files);
    if (basemap->tiles)
        database_close(basemap->tiles);
    free(basemap);
}
