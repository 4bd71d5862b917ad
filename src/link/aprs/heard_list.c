#include "link/aprs/heard_list.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/state_file.h"
#include "base/table.h"
#include "base/text.h"
#include "link/aprs/header.h"

#include <math.h>
#include <stdlib.h>

enum {
    FILE_VERSION = 1,
    MAX_STATIONS = 1024,
    /* Between writes, which wear an SD card. */
    NEWCOMER_SAVE_GAP_S = 60,
    USUAL_SAVE_GAP_S = 600,
};

struct station_heard {
    double direct_at_s; /* -INFINITY until then, like the next */
    double relayed_at_s;
    unsigned relayed_hops;
};

struct heard_list {
    const struct link_host *host;
    const char *link_name;
    const double *timeout_s;
    const bool *is_kept;
    struct table *stations;
    struct timer save_timer;
    double saved_at_s;
    double save_due_s; /* INFINITY while the file is up to date */
};

static double ago_s(const struct heard_list *list, double at_s)
{
    const double age_s = clock_now_s() - at_s;
    return age_s <= *list->timeout_s ? age_s : INFINITY;
}

static double station_ago_s(const struct heard_list *list, const struct station_heard *station,
                            unsigned max_hops)
{
    const bool counts_relayed = station->relayed_hops <= max_hops;
    return ago_s(list,
                 fmax(station->direct_at_s, counts_relayed ? station->relayed_at_s : -INFINITY));
}

/* The shortest way counts for as long as it is listed: a packet's longer ways come after it. */
static void note_at(struct heard_list *list, const char *callsign, unsigned hops, double at_s)
{
    const bool is_new = !table_get(list->stations, callsign, at_s);
    struct station_heard *station = table_put(list->stations, callsign, at_s);
    if (is_new)
        *station = (struct station_heard){-INFINITY, -INFINITY, HEARD_MAX_HOPS};
    if (hops == 0) {
        station->direct_at_s = at_s;
    } else if (hops <= station->relayed_hops || isinf(ago_s(list, station->relayed_at_s))) {
        station->relayed_at_s = at_s;
        station->relayed_hops = hops;
    }
}

static bool name_file(const struct heard_list *list, char path[2 * PATH_SIZE])
{
    const char *directory = list->host->station->state_directory;
    text_format(path, 2 * PATH_SIZE, "%s/%s-heard-%s.json", directory, list->link_name,
                list->host->radio_name);
    return *list->is_kept && *directory;
}

static void add_row(json_t *rows, const char *callsign, unsigned hops, double age_s)
{
    if (isfinite(age_s))
        json_array_append_new(rows, json_pack("[s, i, i]", callsign, (int)hops, (int)ceil(age_s)));
}

static void save(void *owner)
{
    struct heard_list *list = owner;
    char path[2 * PATH_SIZE];
    list->saved_at_s = clock_now_s();
    list->save_due_s = INFINITY;
    if (!name_file(list, path))
        return;
    json_t *rows = json_array();
    for (struct station_heard *each = table_newest(list->stations, clock_now_s()); each;
         each = table_older(each)) {
        add_row(rows, table_key(each), 0, ago_s(list, each->direct_at_s));
        add_row(rows, table_key(each), each->relayed_hops, ago_s(list, each->relayed_at_s));
    }
    state_file_save(path, FILE_VERSION, json_pack("{s:o}", "heard", rows),
                    "Until then a restart forgets which stations can get messages.");
}

static void load_row(struct heard_list *list, json_t *row, double file_age_s)
{
    const char *callsign = NULL;
    int hops = 0;
    double age_s = 0;
    if (json_unpack(row, "[s, i, F]", &callsign, &hops, &age_s) == 0 && age_s >= 0 && hops >= 0 &&
        hops <= HEARD_MAX_HOPS && header_is_address(span_of_text(callsign)))
        note_at(list, callsign, (unsigned)hops, clock_now_s() - file_age_s - age_s);
}

static void load(struct heard_list *list)
{
    char path[2 * PATH_SIZE];
    struct state_age age = {0};
    json_t *content = name_file(list, path) ? state_file_load(path, FILE_VERSION, &age) : NULL;
    const json_t *rows = json_object_get(content, "heard");
    for (size_t i = json_array_size(rows); i-- > 0;)
        load_row(list, json_array_get(rows, i), age.likely_s);
    json_decref(content);
}

struct heard_list *heard_list_create(const struct link_host *host, const char *link_name,
                                     const double *timeout_s, const bool *is_kept)
{
    struct heard_list *list = allocate(sizeof *list);
    *list = (struct heard_list){
        .host = host,
        .link_name = link_name,
        .timeout_s = timeout_s,
        .is_kept = is_kept,
        .stations = table_create(MAX_STATIONS, sizeof(struct station_heard), HEARD_MAX_TIMEOUT_S),
        .saved_at_s = -INFINITY,
        .save_due_s = INFINITY,
    };
    timer_init(&list->save_timer, save, list);
    load(list);
    return list;
}

void heard_list_destroy(struct heard_list *list)
{
    if (isfinite(list->save_due_s))
        save(list);
    timer_stop(&list->save_timer);
    table_destroy(list->stations);
    free(list);
}

void heard_list_note(struct heard_list *list, struct ltnc_span callsign, unsigned hops)
{
    const double now_s = clock_now_s();
    const bool is_newcomer = isinf(heard_list_ago_s(list, callsign, hops));
    const double gap_s = is_newcomer ? NEWCOMER_SAVE_GAP_S : USUAL_SAVE_GAP_S;
    char key[CALLSIGN_SIZE];
    if (hops > HEARD_MAX_HOPS)
        return;
    header_callsign(callsign, key);
    note_at(list, key, hops, now_s);
    list->save_due_s = fmin(list->save_due_s, fmax(now_s, list->saved_at_s + gap_s));
    timer_start(&list->save_timer, list->save_due_s - now_s);
}

double heard_list_ago_s(struct heard_list *list, struct ltnc_span callsign, unsigned max_hops)
{
    char key[CALLSIGN_SIZE];
    header_callsign(callsign, key);
    const struct station_heard *station = table_get(list->stations, key, clock_now_s());
    return station ? station_ago_s(list, station, max_hops) : INFINITY;
}

size_t heard_list_names(struct heard_list *list, unsigned max_hops, const char **names,
                        size_t capacity)
{
    size_t count = 0;
    for (struct station_heard *each = table_newest(list->stations, clock_now_s()); each;
         each = table_older(each)) {
        if (isinf(station_ago_s(list, each, max_hops)))
            continue;
        if (count < capacity)
            names[count] = table_key(each);
        count++;
    }
    return count;
}
