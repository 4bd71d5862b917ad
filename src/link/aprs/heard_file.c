#include "link/aprs/heard_file.h"

#include "base/json.h"
#include "base/state_file.h"
#include "base/text.h"
#include "link/aprs/header.h"

#include <math.h>

enum {
    FILE_VERSION = 1,
    /* Between writes, which wear an SD card. */
    NEWCOMER_SAVE_GAP_S = 60,
    USUAL_SAVE_GAP_S = 600,
};

static bool name_file(const struct heard_file *file, char path[2 * PATH_SIZE])
{
    const char *directory = file->host->station->state_directory;
    text_format(path, 2 * PATH_SIZE, "%s/%s-heard-%s.json", directory, file->link_name,
                file->host->radio_name);
    return *file->is_kept && *directory;
}

static void add_row(const struct heard_file *file, json_t *rows, const char *callsign,
                    unsigned hops, double at_s)
{
    const double age_s = clock_now_s() - at_s;
    if (age_s <= *file->timeout_s)
        json_array_append_new(rows, json_pack("[s, i, i]", callsign, (int)hops, (int)ceil(age_s)));
}

/* Beside the paths in "heard", what the status shows of a station. */
static json_t *listing_of(const struct neighbour *station, double now_s)
{
    const bool is_placed = station->has_position;
    return json_pack(
        "{s:o, s:f, s:I, s:o, s:o, s:o, s:i, s:o, s:o}", "station",
        json_shown_text(table_key(station)), "age_s", now_s - table_put_at_s(station), "packets",
        (json_int_t)station->packets, "signal_age_s", json_measured(now_s - station->signal_at_s),
        "rssi_dbm", json_measured(station->signal.rssi_dbm), "snr_db",
        json_measured(station->signal.snr_db), "spreading_factor", station->spreading_factor,
        "latitude_deg", json_measured(is_placed ? station->latitude_deg : NAN), "longitude_deg",
        json_measured(is_placed ? station->longitude_deg : NAN));
}

static void save(void *owner)
{
    struct heard_file *file = owner;
    char path[2 * PATH_SIZE];
    file->saved_at_s = clock_now_s();
    file->save_due_s = INFINITY;
    if (!name_file(file, path))
        return;
    json_t *rows = json_array(), *listed = json_array();
    for (struct neighbour *each = table_newest(file->host->neighbours, clock_now_s()); each;
         each = table_older(each)) {
        add_row(file, rows, table_key(each), 0, each->direct_at_s);
        add_row(file, rows, table_key(each), each->relayed_hops, each->relayed_at_s);
        if (each->packets > 0 && json_array_size(listed) < NEIGHBOURS_LISTED)
            json_array_append_new(listed, listing_of(each, clock_now_s()));
    }
    state_file_save(path, FILE_VERSION, json_pack("{s:o, s:o}", "heard", rows, "listed", listed),
                    "Until then a restart forgets which stations can get messages.");
}

static void load_row(struct heard_file *file, json_t *row, double file_age_s)
{
    const char *callsign = NULL;
    int hops = 0;
    double age_s = 0;
    if (json_unpack(row, "[s, i, F]", &callsign, &hops, &age_s) == 0 && age_s >= 0 && hops >= 0 &&
        hops <= NEIGHBOUR_MAX_HOPS && header_is_address(span_of_text(callsign))) {
        const double at_s = clock_now_s() - file_age_s - age_s;
        neighbour_note_path(neighbours_put(file->host->neighbours, callsign, at_s), (unsigned)hops,
                            at_s, *file->timeout_s);
    }
}

static double number_in(const json_t *row, const char *key)
{
    const json_t *value = json_object_get(row, key);
    return json_is_number(value) ? json_number_value(value) : NAN;
}

static void load_listing(struct heard_file *file, const json_t *row, double saved_at_s)
{
    const char *callsign = json_string_value(json_object_get(row, "station"));
    const json_int_t packets = json_integer_value(json_object_get(row, "packets"));
    const double age_s = number_in(row, "age_s"), signal_age_s = number_in(row, "signal_age_s");
    if (!callsign || !header_is_address(span_of_text(callsign)) || packets <= 0 || !(age_s >= 0))
        return;
    struct neighbour *station =
        neighbours_put(file->host->neighbours, callsign, saved_at_s - age_s);
    station->packets = (uint64_t)packets;
    station->first_heard_s = saved_at_s - age_s;
    station->signal =
        (struct signal_report){number_in(row, "rssi_dbm"), number_in(row, "snr_db"), NAN};
    station->signal_at_s = signal_age_s >= 0 ? saved_at_s - signal_age_s : -INFINITY;
    station->spreading_factor =
        (uint8_t)json_integer_value(json_object_get(row, "spreading_factor"));
    station->latitude_deg = number_in(row, "latitude_deg");
    station->longitude_deg = number_in(row, "longitude_deg");
    station->has_position =
        fabs(station->latitude_deg) <= 90 && fabs(station->longitude_deg) <= 180;
}

static void load(struct heard_file *file)
{
    char path[2 * PATH_SIZE];
    struct state_age age = {0};
    json_t *content = name_file(file, path) ? state_file_load(path, FILE_VERSION, &age) : NULL;
    const json_t *rows = json_object_get(content, "heard");
    for (size_t i = json_array_size(rows); i-- > 0;)
        load_row(file, json_array_get(rows, i), age.likely_s);
    const json_t *listed = json_object_get(content, "listed");
    for (size_t i = json_array_size(listed); i-- > 0;)
        load_listing(file, json_array_get(listed, i), clock_now_s() - age.likely_s);
    json_decref(content);
}

void heard_file_open(struct heard_file *file)
{
    file->saved_at_s = -INFINITY;
    file->save_due_s = INFINITY;
    timer_init(&file->save_timer, save, file);
    load(file);
}

void heard_file_close(struct heard_file *file)
{
    if (isfinite(file->save_due_s))
        save(file);
    timer_stop(&file->save_timer);
}

void heard_file_touch(struct heard_file *file, bool is_newcomer)
{
    const double now_s = clock_now_s();
    const double gap_s = is_newcomer ? NEWCOMER_SAVE_GAP_S : USUAL_SAVE_GAP_S;
    file->save_due_s = fmin(file->save_due_s, fmax(now_s, file->saved_at_s + gap_s));
    timer_start(&file->save_timer, file->save_due_s - now_s);
}
