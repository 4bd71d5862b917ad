#include "messages/archive.h"

#include "base/text.h"

#include <math.h>
#include <string.h>

enum {
    /* Fewer than APRS 438's sixteen numbers, after which a new message may have an old ID. */
    REPEAT_SPAN = 12,
    REPEAT_WINDOW_S = MESSAGE_LIFETIME_S + 3600,
    MAX_LISTED_BYTES = 64 * 1024,
    PREVIEW_BYTES = 200,
};

/* States are those of enum message_state. */
#define IS_PENDING "state <= 1"
#define IS_INCOMING "state >= 4"
#define IS_UNREAD "state = 4"
#define IS_DISPENSABLE "(state IN (2, 3, 5) OR attended)"
#define COLUMNS                                                                                    \
    "id, state, peer, radio, link, air_id, serial, time, boot, uptime, since, attended, detail, "  \
    "key, file, text"
#define SELECT_OWN "SELECT " COLUMNS " FROM messages WHERE station = ?1 AND "
#define FILTER                                                                                     \
    "(?2 = '' OR peer = ?2) AND (?3 = '' OR radio = ?3) AND id > ?4 AND id < ?5 AND "              \
    "(NOT ?6 OR " IS_UNREAD ")"
#define FILTER_VALUES(archive, filter)                                                             \
    (archive)->owner->callsign, (filter)->peer, (filter)->radio, (filter)->after,                  \
        (filter)->before ? (filter)->before : INT64_MAX, (filter)->is_unread

const char archive_schema[] =
    "CREATE TABLE IF NOT EXISTS messages (id INTEGER PRIMARY KEY, station TEXT, state INTEGER, "
    "peer TEXT, attended INTEGER, radio TEXT, link TEXT, air_id TEXT, serial INTEGER, time REAL, "
    "boot TEXT, uptime REAL, since REAL, configuration TEXT, detail TEXT, key TEXT, file TEXT, "
    "text BLOB);"
    "CREATE INDEX IF NOT EXISTS messages_by_peer ON messages (station, peer, id, state, attended);"
    "CREATE INDEX IF NOT EXISTS messages_by_key ON messages (key) WHERE key <> ''";

#define READ_TEXT(member, column) text_copy(member, sizeof(member), sql_text(rows, column))

static bool read_next(struct sql_rows *rows, struct text_message *message)
{
    if (!sql_next(rows))
        return false;
    const int64_t state = sql_integer(rows, 1);
    message->id = sql_integer(rows, 0);
    message->state = state >= 0 && state <= MESSAGE_READ ? (enum message_state)state : MESSAGE_READ;
    READ_TEXT(message->peer, 2);
    READ_TEXT(message->radio, 3);
    READ_TEXT(message->link, 4);
    READ_TEXT(message->air_id, 5);
    message->serial = (uint32_t)sql_integer(rows, 6);
    message->time_s = fmin(fmax(sql_real(rows, 7), 0), 1e12);
    READ_TEXT(message->since.boot, 8);
    message->since.uptime_s = fmax(sql_real(rows, 9), 0);
    message->since.wall_s = sql_real(rows, 10);
    message->is_attended = sql_integer(rows, 11);
    READ_TEXT(message->detail, 12);
    READ_TEXT(message->key, 13);
    READ_TEXT(message->file, 14);
    const uint8_t *text = sql_blob(rows, 15, &message->length);
    if (message->length > sizeof message->text)
        message->length = sizeof message->text;
    memcpy(message->text, text, message->length);
    return true;
}

void archive_update(const struct archive *archive, const struct text_message *message)
{
    const struct moment *since = &message->since;
    sql_run(archive->sql,
            "INSERT INTO messages (" COLUMNS ", station, configuration) "
            "VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15, ?16, ?17, "
            "?18) ON CONFLICT (id) DO UPDATE SET state = ?2, air_id = ?6, boot = ?9, uptime = ?10, "
            "since = ?11, detail = ?13 WHERE peer = ?3 AND serial = ?7 AND NOT " IS_INCOMING,
            "idttttiftffdtttbtt", message->id, (int)message->state, message->peer, message->radio,
            message->link, message->air_id, (int64_t)message->serial, message->time_s, since->boot,
            since->uptime_s, since->wall_s, message->is_attended, message->detail, message->key,
            message->file, message->text, message->length, archive->owner->callsign,
            archive->owner->configuration);
}

static int64_t last_stored_id(const struct archive *archive)
{
    return sql_number(archive->sql, "SELECT max(id) FROM messages", "");
}

int64_t archive_claim(const struct archive *archive)
{
    sql_run(archive->sql,
            "UPDATE messages SET station = ?1 WHERE station <> ?1 AND configuration = ?2 AND "
            "?2 <> ''",
            "tt", archive->owner->callsign, archive->owner->configuration);
    return last_stored_id(archive);
}

static bool find_earlier_copy(const struct archive *archive, struct text_message *message,
                              double copies_come_s)
{
    const double window_s = *message->air_id ? REPEAT_WINDOW_S : copies_come_s;
    struct text_message earlier;
    struct sql_rows rows = sql_query(
        archive->sql, SELECT_OWN "peer = ?2 AND " IS_INCOMING " ORDER BY id DESC LIMIT ?3", "ttd",
        archive->owner->callsign, message->peer, REPEAT_SPAN);
    while (read_next(&rows, &earlier)) {
        if (strcmp(earlier.air_id, message->air_id) == 0 && earlier.length == message->length &&
            memcmp(earlier.text, message->text, earlier.length) == 0 &&
            moment_age(&earlier.since, &message->since).likely_s < window_s) {
            *message = earlier;
            return true;
        }
    }
    return false;
}

static bool find_by_key(const struct archive *archive, struct text_message *message)
{
    struct sql_rows rows =
        sql_query(archive->sql,
                  "SELECT " COLUMNS " FROM messages WHERE key = ?2 AND key <> '' AND +station = ?1",
                  "tt", archive->owner->callsign, message->key);
    return read_next(&rows, message);
}

static bool drop_oldest_of(const struct archive *archive, const char *station, const char *peer)
{
    return sql_run(archive->sql,
                   "DELETE FROM messages WHERE id = (SELECT min(id) FROM messages WHERE "
                   "station = ? AND peer = ? AND " IS_DISPENSABLE ")",
                   "tt", station, peer) > 0;
}

/* The longest conversation gives way, and never with a message that nobody has seen or sent. */
static bool make_room(const struct archive *archive, const char *peer)
{
    const char *station = archive->owner->callsign;
    const int64_t of_peer =
        sql_number(archive->sql, "SELECT count(*) FROM messages WHERE station = ? AND peer = ?",
                   "tt", station, peer);
    if (of_peer >= ARCHIVE_MAX_OF_PEER)
        return drop_oldest_of(archive, station, peer);
    if (sql_number(archive->sql, "SELECT count(*) FROM messages", "") < ARCHIVE_MAX_MESSAGES)
        return true;
    struct sql_rows longest =
        sql_query(archive->sql,
                  "SELECT station, peer FROM messages GROUP BY station, peer HAVING count(*) >= ? "
                  "AND max(" IS_DISPENSABLE ") ORDER BY count(*) DESC LIMIT 1",
                  "i", of_peer);
    return sql_next(&longest) &&
           drop_oldest_of(archive, sql_text(&longest, 0), sql_text(&longest, 1));
}

static void take_next_serial(const struct archive *archive, struct text_message *message)
{
    struct sql_rows last = sql_query(archive->sql,
                                     "SELECT serial FROM messages WHERE station = ? AND peer = ? "
                                     "AND NOT " IS_INCOMING " ORDER BY id DESC LIMIT 1",
                                     "tt", archive->owner->callsign, message->peer);
    if (sql_next(&last))
        message->serial = (uint32_t)sql_integer(&last, 0) + 1;
}

enum archive_outcome archive_add(const struct archive *archive, struct text_message *message,
                                 int64_t last_id, double copies_come_s)
{
    const bool is_incoming = message_is_incoming(message);
    if (is_incoming ? find_earlier_copy(archive, message, copies_come_s)
                    : find_by_key(archive, message))
        return ARCHIVE_HAS_IT;
    const int64_t stored_id = last_stored_id(archive);
    if (!is_incoming)
        take_next_serial(archive, message);
    if (!make_room(archive, message->peer))
        return ARCHIVE_FULL;
    message->id = (stored_id > last_id ? stored_id : last_id) + 1;
    archive_update(archive, message);
    return ARCHIVE_ADDED;
}

bool archive_find(const struct archive *archive, int64_t id, struct text_message *message)
{
    struct sql_rows rows =
        sql_query(archive->sql, SELECT_OWN "id = ?2", "ti", archive->owner->callsign, id);
    return read_next(&rows, message);
}

bool archive_next_waiting(const struct archive *archive, int64_t after,
                          struct text_message *message)
{
    return archive_find(archive,
                        sql_number(archive->sql,
                                   "SELECT min(id) FROM messages INDEXED BY messages_by_peer WHERE "
                                   "station = ? AND id > ? AND " IS_PENDING,
                                   "ti", archive->owner->callsign, after),
                        message);
}

void archive_mark_read(const struct archive *archive, const struct message_filter *filter)
{
    sql_run(archive->sql,
            "UPDATE messages SET state = 5 WHERE station = ?1 AND " IS_UNREAD " AND " FILTER,
            "tttiid", FILTER_VALUES(archive, filter));
}

int64_t archive_count_unread(const struct archive *archive)
{
    return sql_number(archive->sql,
                      "SELECT count(*) FROM messages WHERE station = ? AND " IS_UNREAD, "t",
                      archive->owner->callsign);
}

void archive_list(const struct archive *archive, const struct message_filter *filter, json_t *reply)
{
    /* The + keeps SQLite off the index by peer, which would have it sort every text. */
#define LIST "SELECT " COLUMNS " FROM messages WHERE +station = ?1 AND " FILTER " ORDER BY id"
    struct sql_rows rows = sql_query(archive->sql, filter->has_after ? LIST : LIST " DESC",
                                     "tttiid", FILTER_VALUES(archive, filter));
    const size_t limit = filter->limit ? filter->limit : ARCHIVE_MAX_LISTED;
    json_t *list = json_array();
    struct text_message message;
    size_t bytes = 0;
    bool has_more = read_next(&rows, &message);
    for (; has_more && json_array_size(list) < limit && bytes < MAX_LISTED_BYTES;
         has_more = read_next(&rows, &message)) {
        json_array_insert_new(list, filter->has_after ? json_array_size(list) : 0,
                              message_to_json(&message));
        bytes += message.length;
    }
    json_object_set_new(reply, "messages", list);
    json_object_set_new(reply, "more", json_boolean(has_more));
}

json_t *archive_conversations(const struct archive *archive)
{
    json_t *list = json_array();
    struct text_message last;
    struct sql_rows rows = sql_query(archive->sql,
                                     "SELECT max(id), sum(" IS_UNREAD
                                     ") FROM messages WHERE station = ? GROUP BY peer "
                                     "ORDER BY 1 DESC LIMIT ?",
                                     "td", archive->owner->callsign, ARCHIVE_MAX_LISTED);
    while (sql_next(&rows) && archive_find(archive, sql_integer(&rows, 0), &last)) {
        last.length = text_whole_prefix(last.text, last.length, PREVIEW_BYTES);
        json_t *shown = message_to_json(&last);
        json_array_append_new(list, json_pack("{s:O, s:I, s:o}", "peer",
                                              json_object_get(shown, "peer"), "unread",
                                              (json_int_t)sql_integer(&rows, 1), "last", shown));
    }
    return list;
}
