#include "port/history/tables.h"

#include "base/text.h"
#include "config/callsign.h"

#include <loratnc/aprs.h>
#include <math.h>
#include <string.h>

enum {
    PRUNED_AT_ONCE = 2000,
    US_PER_MINUTE = 60000000,
};

/*
 * The triggers keep what the map and the plots need, so that neither reads every packet. A packet
 * whose source has moved by some 10 m is a step of its track, and has that step's number.
 */
const char history_schema[] =
    "CREATE TABLE IF NOT EXISTS history_packets ("
    " time_us INTEGER PRIMARY KEY, source TEXT COLLATE NOCASE, destination TEXT, text TEXT,"
    " is_public, is_sent, is_relayed, is_direct, is_genuine, radio TEXT, link TEXT,"
    " frequency_hz, bandwidth_hz, spreading_factor, airtime_us, rssi_dbm REAL, snr_db REAL,"
    " margin_db REAL, frequency_error_hz REAL, latitude_deg REAL, longitude_deg REAL,"
    " altitude_m REAL, symbol TEXT, step, dropped TEXT, remark TEXT, bytes BLOB);"
    "CREATE INDEX IF NOT EXISTS history_sources ON history_packets"
    " (source, time_us, is_direct, rssi_dbm, snr_db) WHERE source IS NOT NULL;"
    "CREATE INDEX IF NOT EXISTS history_tracks ON history_packets"
    " (source, time_us, step, latitude_deg, longitude_deg, is_direct, margin_db)"
    " WHERE step IS NOT NULL;"

    "CREATE TABLE IF NOT EXISTS history_stations ("
    " station TEXT COLLATE NOCASE PRIMARY KEY, heard_us, direct_us, rssi_dbm, snr_db, margin_db,"
    " symbol, latitude_deg, longitude_deg, moved_us, step DEFAULT 0) WITHOUT ROWID;"
    "CREATE INDEX IF NOT EXISTS history_heard ON history_stations (heard_us);"
    "CREATE TRIGGER IF NOT EXISTS history_note_station AFTER INSERT ON history_packets"
    " WHEN new.is_genuine BEGIN"
    " INSERT INTO history_stations (station, heard_us, symbol)"
    "  VALUES (new.source, new.time_us, new.symbol) ON CONFLICT (station)"
    "  DO UPDATE SET heard_us = new.time_us, symbol = coalesce(new.symbol, symbol);"
    " UPDATE history_stations SET direct_us = new.time_us, rssi_dbm = new.rssi_dbm,"
    "  snr_db = new.snr_db, margin_db = new.margin_db"
    "  WHERE station = new.source AND new.is_direct;"
    " UPDATE history_stations SET latitude_deg = new.latitude_deg,"
    "  longitude_deg = new.longitude_deg, moved_us = new.time_us, step = step + 1"
    "  WHERE station = new.source AND new.latitude_deg IS NOT NULL AND (step = 0 OR"
    "  abs(latitude_deg - new.latitude_deg) + abs(longitude_deg - new.longitude_deg) > 1e-4);"
    " UPDATE history_packets SET step = (SELECT step FROM history_stations"
    "  WHERE station = new.source) WHERE time_us = new.time_us AND changes() > 0;"
    " END;"

    "CREATE TABLE IF NOT EXISTS history_minutes ("
    " minute, radio, heard_us DEFAULT 0, sent_us DEFAULT 0, noise_dbm,"
    " PRIMARY KEY (minute, radio)) WITHOUT ROWID;"
    "CREATE TRIGGER IF NOT EXISTS history_note_airtime AFTER INSERT ON history_packets BEGIN"
    " INSERT INTO history_minutes (minute, radio, heard_us, sent_us)"
    "  VALUES (new.time_us / 60000000, new.radio, new.airtime_us * (NOT new.is_sent),"
    "  new.airtime_us * new.is_sent) ON CONFLICT (minute, radio) DO UPDATE"
    "  SET heard_us = heard_us + excluded.heard_us, sent_us = sent_us + excluded.sent_us;"
    " END;";

/* What a packet says of its source. */
struct whereabouts {
    double latitude_deg, longitude_deg, altitude_m;
    char symbol[3];
    bool is_public; /* it is for everyone, and so no message */
};

/* APRS also comes in the AX.25 frames of links that know nothing of it. */
static struct whereabouts read_whereabouts(const struct history_record *record)
{
    const struct packet_summary *summary = &record->summary;
    struct whereabouts found = {NAN, NAN, NAN, "", false};
    struct ltnc_tnc2 line;
    struct ltnc_aprs_report report;
    if (ltnc_tnc2_parse(summary->text, summary->text_length, &line) != LTNC_OK ||
        ltnc_aprs_parse(&line, &report) != LTNC_OK)
        return summary->has_position /* a balloon's telemetry */
                   ? (struct whereabouts){summary->latitude_deg, summary->longitude_deg, NAN, "/O",
                                          true}
                   : found;
    const struct ltnc_aprs_position *place = &report.position;
    if (report.has_position && report.kind != LTNC_APRS_ITEM && !ltnc_tnc2_is_third_party(&line))
        found = (struct whereabouts){place->latitude_deg, place->longitude_deg, place->altitude_m,
                                     .symbol = {place->symbol_table, place->symbol_code}};
    /* On other links, a message that starts with ">" would pass for a status. */
    found.is_public =
        report.has_position || (record->link->aprs && !ltnc_aprs_is_addressed(report.kind));
    return found;
}

/* A tracker with no fix reports 0, 0. */
static bool is_on_earth(const struct whereabouts *where)
{
    return fabs(where->latitude_deg) <= 90 && fabs(where->longitude_deg) <= 180 &&
           (where->latitude_deg != 0 || where->longitude_deg != 0);
}

struct shown {
    char text[TEXT_ESCAPED_SIZE(LINK_REMARK_SIZE)];
};

/* NULL if it is empty. */
static const char *show(struct shown *buffer, const char *text)
{
    return *text ? text_escape(buffer->text, sizeof buffer->text, text, strlen(text)) : NULL;
}

static void insert_packet(struct sql *sql, const struct history_record *record)
{
    const struct packet_summary *summary = &record->summary;
    const struct signal_report *signal = &record->signal;
    const struct ltnc_lora *rf = &record->rf;
    const bool is_direct = record->is_genuine && !record->is_sent && !summary->is_relayed;
    struct whereabouts where = read_whereabouts(record);
    char text[TEXT_ESCAPED_SIZE(LINK_MAX_TEXT)], source[CALLSIGN_SIZE];
    struct shown from, to, symbol, remark;
    text_escape(text, sizeof text, summary->text, summary->text_length);
    text_copy(source, sizeof source, summary->from);
    callsign_normalise(source);
    if (!is_on_earth(&where))
        where.latitude_deg = where.longitude_deg = NAN;
    sql_run(sql,
            "INSERT OR IGNORE INTO history_packets VALUES"
            " (?,?,?,?, ?,?,?,?,?, ?,?, ?,?,?,?, ?,?,?,?, ?,?,?,?,NULL, ?,?,?)",
            "itttdddddttiidiffffffftttb", record->time_us, show(&from, source),
            show(&to, summary->to), *text ? text : NULL, where.is_public, record->is_sent,
            summary->is_relayed, is_direct, record->is_genuine, record->radio, record->link->name,
            (int64_t)rf->frequency_hz, (int64_t)rf->bandwidth_hz, rf->spreading_factor,
            (int64_t)ltnc_airtime_us(rf, record->packet.length), signal->rssi_dbm, signal->snr_db,
            is_direct ? signal->snr_db - ltnc_lora_snr_limit_db(rf->spreading_factor) : NAN,
            signal->frequency_error_hz, where.latitude_deg, where.longitude_deg, where.altitude_m,
            show(&symbol, where.symbol), record->dropped ? drop_name(record->dropped) : NULL,
            show(&remark, summary->remark), record->packet.bytes, record->packet.length);
}

void history_insert(struct sql *sql, const struct history_record *record)
{
    if (record->link)
        insert_packet(sql, record);
    else
        sql_run(sql,
                "INSERT INTO history_minutes (minute, radio, noise_dbm) VALUES (?, ?, ?)"
                " ON CONFLICT (minute, radio) DO UPDATE SET noise_dbm = excluded.noise_dbm",
                "itf", record->time_us / US_PER_MINUTE, record->radio, record->signal.rssi_dbm);
}

struct history_extent history_extent(struct sql *sql)
{
    const int64_t pages =
        sql_number(sql, "PRAGMA page_count", "") - sql_number(sql, "PRAGMA freelist_count", "");
    return (struct history_extent){pages * sql_number(sql, "PRAGMA page_size", ""),
                                   sql_number(sql, "SELECT min(time_us) FROM history_packets", "")};
}

/* The time up to which the oldest rows go if there are too many bytes, or 0. */
static int64_t end_of_excess_us(struct sql *sql, int64_t max_size_bytes)
{
    enum {
        TYPICAL_PACKET_BYTES = 256
    };
    const int64_t excess = history_extent(sql).size_bytes - max_size_bytes;
    const int64_t count = excess / TYPICAL_PACKET_BYTES + 1;
    if (excess <= 0)
        return 0;
    return sql_number(sql,
                      "SELECT max(time_us) + 1 FROM"
                      " (SELECT time_us FROM history_packets ORDER BY time_us LIMIT ?)",
                      "i", count < PRUNED_AT_ONCE ? count : (int64_t)PRUNED_AT_ONCE);
}

bool history_prune(struct sql *sql, int64_t keep_from_us, int64_t max_size_bytes)
{
    const int64_t excess_us = end_of_excess_us(sql, max_size_bytes);
    const int64_t until_us = excess_us > keep_from_us ? excess_us : keep_from_us;
    int removed = sql_run(sql,
                          "DELETE FROM history_packets WHERE time_us IN (SELECT time_us"
                          " FROM history_packets WHERE time_us < ? ORDER BY time_us LIMIT ?)",
                          "id", until_us, PRUNED_AT_ONCE);
    removed += sql_run(sql,
                       "DELETE FROM history_stations WHERE station IN"
                       " (SELECT station FROM history_stations WHERE heard_us < ? LIMIT ?)",
                       "id", until_us, PRUNED_AT_ONCE);
    removed += sql_run(sql,
                       "DELETE FROM history_minutes WHERE minute IN"
                       " (SELECT minute FROM history_minutes WHERE minute < ? LIMIT ?)",
                       "id", until_us / US_PER_MINUTE, PRUNED_AT_ONCE);
    return removed >= PRUNED_AT_ONCE || end_of_excess_us(sql, max_size_bytes) > 0;
}
