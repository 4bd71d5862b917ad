/* SQLite writes most of the JSON. The work of each answer has a bound, or follows an index. */
#include "port/history/views.h"

#include "base/text.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    PACKETS_AT_ONCE = 500,
    MATCHES_AT_ONCE = 50,
    SEARCHED_AT_ONCE = 100000,
    MAX_STATIONS = 2000,
    MAX_TRACKS = 500,
    MAX_POINTS = 10000, /* of all tracks together */
    MAX_COLUMNS = 180,  /* of a plot */
    US_PER_S = 1000000,
};

struct view {
    struct sql *sql;
    const struct history_question *question;
    const char *station; /* NULL for all */
    int64_t since_us, now_us;
    int64_t after_us; /* 0 at first */
    const char *after_station;
    FILE *out;
};

#define BOOLEAN(condition) "json(iif(" condition ", 'true', 'false'))"

/* Selects a packet, and its place as the JSON for "next". ?1 says whether messages show. */
#define SELECT_PACKETS                                                                             \
    "SELECT json_object('time', time_us / 1e6, 'radio', radio, 'link', link,"                      \
    " 'direction', iif(is_sent, 'tx', 'rx'), 'length', length(bytes),"                             \
    " 'hex', iif(?1 OR is_public, hex(bytes), NULL), 'airtime_us', airtime_us,"                    \
    " 'frequency_hz', frequency_hz, 'bandwidth_hz', bandwidth_hz,"                                 \
    " 'spreading_factor', spreading_factor, 'rssi_dbm', rssi_dbm, 'snr_db', snr_db,"               \
    " 'frequency_error_hz', frequency_error_hz, 'dropped', dropped, 'from', source,"               \
    " 'to', destination, 'text', iif(?1 OR is_public, text, NULL),"                                \
    " 'remark', iif(?1 OR is_public, remark, NULL), 'latitude_deg', latitude_deg,"                 \
    " 'longitude_deg', longitude_deg, 'altitude_m', altitude_m, 'symbol', symbol,"                 \
    " 'relayed', " BOOLEAN("is_relayed") "), json_quote(time_us || ' ' || ifnull(source, ''))"     \
                                         " FROM history_packets "

/* Writes the first column of each row as a list. */
static void write_list(const struct view *view, const char *name, struct sql_rows rows)
{
    fprintf(view->out, ",\"%s\":[", name);
    for (const char *comma = ""; sql_next(&rows); comma = ",")
        fprintf(view->out, "%s%s", comma, sql_text(&rows, 0));
    fputc(']', view->out);
}

/* With fewer than `limit`, the next question goes on from `end_us`, unless that is 0. */
static void write_page(const struct view *view, struct sql_rows rows, int limit, int64_t end_us)
{
    char next[2 * HISTORY_TEXT_SIZE] = "null";
    int count = 0;
    if (end_us > 0)
        text_format(next, sizeof next, "\"%" PRId64 "\"", end_us);
    fputs(",\"packets\":[", view->out);
    while (count < limit && sql_next(&rows)) {
        fprintf(view->out, "%s%s", count > 0 ? "," : "", sql_text(&rows, 0));
        if (++count == limit)
            text_copy(next, sizeof next, sql_text(&rows, 1));
    }
    fprintf(view->out, "],\"next\":%s", next);
}

static void write_packets(const struct view *view)
{
    const int64_t from_us = view->after_us < view->since_us ? view->since_us : view->after_us + 1;
    const char *statement = view->station ? SELECT_PACKETS
                                "WHERE source = ?2 AND time_us >= ?3 ORDER BY time_us"
                                          : SELECT_PACKETS "WHERE time_us >= ?3 ORDER BY time_us";
    write_page(view,
               sql_query(view->sql, statement, "dti", view->question->shows_messages, view->station,
                         from_us),
               PACKETS_AT_ONCE, 0);
}

/* Any blob sorts after any text. */
static void write_positions(const struct view *view)
{
    write_page(view,
               sql_query(view->sql,
                         SELECT_PACKETS "WHERE (source, time_us) > (?2, ?3) AND source IS NOT NULL"
                                        " AND source <= ifnull(?4, x'00') AND time_us >= ?5"
                                        " AND is_genuine AND latitude_deg IS NOT NULL"
                                        " ORDER BY source, time_us",
                         "dtiti", view->question->shows_messages,
                         view->station ? view->station : view->after_station, view->after_us,
                         view->station, view->since_us),
               PACKETS_AT_ONCE, 0);
}

/* For LIKE, with a backslash as its escape. */
static const char *pattern_of(const char *text, char pattern[2 * HISTORY_TEXT_SIZE + 2])
{
    char *end = pattern;
    *end++ = '%';
    for (; *text; text++) {
        if (strchr("%_\\", *text))
            *end++ = '\\';
        *end++ = *text;
    }
    memcpy(end, "%", sizeof "%");
    return pattern;
}

#define OLDEST_SEARCHED "time_us < ?3 AND time_us >= ?4 ORDER BY time_us DESC LIMIT 1 OFFSET ?5"
#define MATCHES " LIKE ?5 ESCAPE '\\'"
/* A public text names its stations. */
#define MATCHING                                                                                   \
    "time_us < ?3 AND time_us >= ?4 AND ((?1 OR is_public) AND text" MATCHES                       \
    " OR NOT is_public AND (?5 = '%%' OR source" MATCHES " OR destination" MATCHES "))"            \
    " ORDER BY time_us DESC"

static void write_search(const struct view *view)
{
    char pattern[2 * HISTORY_TEXT_SIZE + 2];
    const int64_t before_us = view->after_us > 0 ? view->after_us : INT64_MAX;
    const int64_t end_us =
        !*view->question->text
            ? 0
            : sql_number(view->sql,
                         view->station
                             ? "SELECT time_us FROM history_packets WHERE source = ?2"
                               " AND " OLDEST_SEARCHED
                             : "SELECT time_us FROM history_packets WHERE " OLDEST_SEARCHED,
                         "dtiid", 0, view->station, before_us, view->since_us, SEARCHED_AT_ONCE);
    write_page(view,
               sql_query(view->sql,
                         view->station ? SELECT_PACKETS "WHERE source = ?2 AND " MATCHING
                                       : SELECT_PACKETS "WHERE " MATCHING,
                         "dtiit", view->question->shows_messages, view->station, before_us,
                         end_us > 0 ? end_us : view->since_us,
                         pattern_of(view->question->text, pattern)),
               MATCHES_AT_ONCE, end_us);
}

static void write_stations(const struct view *view, const char *only)
{
    write_list(
        view, "stations",
        sql_query(view->sql,
                  "SELECT json_object('station', station, 'time', heard_us / 1e6,"
                  " 'direct_time', iif(direct_us >= ?1, direct_us / 1e6, NULL),"
                  " 'rssi_dbm', iif(direct_us >= ?1, rssi_dbm, NULL),"
                  " 'snr_db', iif(direct_us >= ?1, snr_db, NULL),"
                  " 'margin_db', iif(direct_us >= ?1, margin_db, NULL), 'symbol', symbol,"
                  " 'latitude_deg', latitude_deg, 'longitude_deg', longitude_deg)"
                  " FROM history_stations WHERE heard_us >= ?1 AND station = ifnull(?2, station)"
                  " ORDER BY heard_us DESC LIMIT ?3",
                  "itd", view->since_us, only, MAX_STATIONS));
}

/* Every so many steps, counted back from the last, so that a short trip keeps its shape. */
static void write_track(const struct view *view, const char *station, int64_t last_step,
                        int64_t max_points)
{
    const int64_t first_step =
        sql_number(view->sql,
                   "SELECT step FROM history_packets INDEXED BY history_tracks"
                   " WHERE source = ?"
                   " AND time_us >= ? AND step IS NOT NULL ORDER BY time_us",
                   "ti", station, view->since_us);
    write_list(view, "points",
               sql_query(view->sql,
                         "SELECT json_array(time_us / 1000000, round(latitude_deg, 5),"
                         " round(longitude_deg, 5), " BOOLEAN(
                             "is_direct") ", margin_db)"
                                          " FROM history_packets INDEXED BY history_tracks"
                                          " WHERE source = ? AND time_us >= ? AND step IS NOT NULL "
                                          "AND step % ?3 = ? % ?3"
                                          " ORDER BY time_us LIMIT ?",
                         "tiiii", station, view->since_us,
                         1 + imaxabs(last_step - first_step) / max_points, last_step, max_points));
}

#define MOVERS                                                                                     \
    "FROM history_stations WHERE heard_us >= ?1 AND moved_us >= ?1 AND step > 1"                   \
    " AND station = ifnull(?2, station) ORDER BY heard_us DESC LIMIT ?3"

static void write_map(const struct view *view)
{
    const int64_t count = sql_number(view->sql, "SELECT count(*) FROM (SELECT 1 " MOVERS ")", "itd",
                                     view->since_us, view->station, MAX_TRACKS);
    struct sql_rows movers =
        sql_query(view->sql, "SELECT json_quote(station), station, step " MOVERS, "itd",
                  view->since_us, view->station, MAX_TRACKS);
    fputs(",\"tracks\":[", view->out);
    for (const char *comma = ""; count > 0 && sql_next(&movers); comma = ",") {
        fprintf(view->out, "%s{\"station\":%s", comma, sql_text(&movers, 0));
        write_track(view, sql_text(&movers, 1), sql_integer(&movers, 2), MAX_POINTS / count);
        fputc('}', view->out);
    }
    fputc(']', view->out);
    write_stations(view, NULL);
}

static void write_signal(const struct view *view, int64_t first_minute, int64_t minutes)
{
    const int64_t step_us = minutes * 60 * US_PER_S;
    const char *comma = "";
    fputs(",\"signal\":[", view->out);
    for (int64_t from_us = first_minute * 60 * US_PER_S; view->station && from_us <= view->now_us;
         from_us += step_us) {
        struct sql_rows rows =
            sql_query(view->sql,
                      "SELECT json_object('time', ?2 / 1000000, 'packets', count(*),"
                      " 'rssi_dbm', round(avg(rssi_dbm), 1), 'least_rssi_dbm', min(rssi_dbm),"
                      " 'most_rssi_dbm', max(rssi_dbm), 'snr_db', round(avg(snr_db), 1)), count(*)"
                      " FROM history_packets WHERE source = ?1 AND time_us >= ?2 AND time_us < ?3 "
                      "AND is_direct",
                      "tii", view->station, from_us, from_us + step_us);
        if (sql_next(&rows) && sql_integer(&rows, 1) > 0) {
            fprintf(view->out, "%s%s", comma, sql_text(&rows, 0));
            comma = ",";
        }
    }
    fputc(']', view->out);
}

/* Columns lie on a fixed grid, so that they keep their shape as time passes. */
static void write_plots(const struct view *view)
{
    const int64_t period_minutes = imaxabs(view->now_us - view->since_us) / US_PER_S / 60;
    const int64_t minutes = period_minutes > 0 ? (period_minutes - 1) / MAX_COLUMNS + 1 : 1;
    const int64_t first_minute = view->since_us / US_PER_S / 60 / minutes * minutes;
    fprintf(view->out, ",\"step_s\":%" PRId64, minutes * 60);
    write_list(view, "channel",
               sql_query(view->sql,
                         "SELECT json_object('time', minute / ?1 * ?1 * 60, 'radio', radio,"
                         " 'heard_s', sum(heard_us) / 1e6, 'sent_s', sum(sent_us) / 1e6,"
                         " 'noise_dbm', round(avg(noise_dbm), 1)) FROM history_minutes"
                         " WHERE minute >= ?2 AND minute <= ?3 GROUP BY minute / ?1, radio",
                         "iii", minutes, first_minute, view->now_us / US_PER_S / 60));
    write_signal(view, first_minute, minutes);
    write_stations(view, NULL);
}

void history_write_view(struct sql *sql, const struct history_question *question, double now_s,
                        FILE *out)
{
    static const double latest_s = 1e11;
    char *after_station = NULL;
    const int64_t after_us = strtoll(question->after, &after_station, 10);
    const struct view view = {
        .sql = sql,
        .question = question,
        .station = *question->station ? question->station : NULL,
        .since_us = (int64_t)(fmin(fmax(question->since_s, 0), latest_s) * US_PER_S),
        .now_us = (int64_t)(now_s * US_PER_S),
        .after_us = after_us < INT64_MAX ? after_us : INT64_MAX - 1,
        .after_station = after_station + (*after_station == ' '),
        .out = out,
    };
    fprintf(out, "{\"ok\":true,\"time\":%.3f", now_s);
    switch (question->view) {
    case VIEW_PACKETS:
        write_packets(&view);
        break;
    case VIEW_POSITIONS:
        write_positions(&view);
        break;
    case VIEW_STATIONS:
        write_stations(&view, view.station);
        break;
    case VIEW_SEARCH:
        write_search(&view);
        break;
    case VIEW_MAP:
        write_map(&view);
        break;
    case VIEW_PLOTS:
        write_plots(&view);
        break;
    }
    fputc('}', out);
}
