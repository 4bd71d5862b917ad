#include "cli/export.h"

#include "base/text.h"
#include "cli/members.h"
#include "codec/cursor.h"

#include <math.h>
#include <stdio.h>
#include <time.h>

enum {
    TRIP_GAP_S = 3600,
};

static void print_time(const json_t *object, bool is_iso)
{
    const time_t time = (time_t)fmax(number_of(object, "time"), 0);
    struct tm utc = {0};
    gmtime_r(&time, &utc);
    printf("%04d-%02d-%02d%c%02d:%02d:%02d%s", utc.tm_year + 1900, utc.tm_mon + 1, utc.tm_mday,
           is_iso ? 'T' : ' ', utc.tm_hour, utc.tm_min, utc.tm_sec, is_iso ? "Z" : "");
}

/* ---- CSV ---- */

static const char *const columns[] = {
    "radio",
    "direction",
    "from",
    "to",
    "relayed",
    "rssi_dbm",
    "snr_db",
    "frequency_hz",
    "spreading_factor",
    "bandwidth_hz",
    "length",
    "latitude_deg",
    "longitude_deg",
    "altitude_m",
    "symbol",
    "dropped",
    "remark",
    "text",
};

/* The BOM tells a spreadsheet that this is UTF-8. */
void csv_begin(void)
{
    fputs("\xEF\xBB\xBFtime_utc", stdout);
    for (size_t i = 0; i < COUNT_OF(columns); i++)
        printf(",%s", columns[i]);
    fputs("\r\n", stdout);
}

static bool starts_formula(const char *text)
{
    return strspn(text + strspn(text, " \""), "=+-@") > 0;
}

/* Where the comma is the decimal sign, a spreadsheet starts a cell at each semicolon. */
static void print_cell(const char *text)
{
    putchar('"');
    for (const char *next = text; *next; next++) {
        if ((next == text || next[-1] == ';') && starts_formula(next))
            putchar('\'');
        if (*next == '"')
            putchar('"');
        putchar(*next);
    }
    putchar('"');
}

void csv_add_packet(const json_t *packet)
{
    print_time(packet, false);
    for (size_t i = 0; i < COUNT_OF(columns); i++) {
        const json_t *value = json_object_get(packet, columns[i]);
        putchar(',');
        if (json_is_string(value))
            print_cell(json_string_value(value));
        else if (json_is_number(value))
            printf("%.10g", json_number_value(value));
        else if (json_is_boolean(value))
            fputs(json_is_true(value) ? "true" : "false", stdout);
    }
    fputs("\r\n", stdout);
}

/* ---- GPX 1.1 ---- */

static struct {
    char station[WORDS_SIZE]; /* empty before the first track */
    double time_s;
} last_point;

/* XML has no U+FFFE and no U+FFFF. */
static void print_name(const char *text)
{
    fputs("<name>", stdout);
    for (; *text; text++) {
        if (strncmp(text, "\xEF\xBF\xBE", 3) == 0 || strncmp(text, "\xEF\xBF\xBF", 3) == 0)
            text += 2;
        else
            printf(strchr("<>&", *text) ? "&#%d;" : "%c", *text);
    }
    fputs("</name>", stdout);
}

static void open_point(const char *tag, const json_t *object)
{
    const double longitude_deg = number_of(object, "longitude_deg");
    printf("<%s lat=\"%.6f\" lon=\"%.6f\">", tag, number_of(object, "latitude_deg"),
           longitude_deg == 180 ? -180 : longitude_deg);
    if (!isnan(number_of(object, "altitude_m")))
        printf("<ele>%.1f</ele>", number_of(object, "altitude_m"));
    fputs("<time>", stdout);
    print_time(object, true);
    fputs("</time>", stdout);
}

void gpx_begin(void)
{
    puts("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
         "<gpx version=\"1.1\" creator=\"loratnc\" xmlns=\"http://www.topografix.com/GPX/1/1\">");
}

void gpx_add_station(const json_t *station)
{
    if (isnan(number_of(station, "latitude_deg")))
        return;
    open_point("wpt", station);
    print_name(text_or(station, "station", ""));
    puts("</wpt>");
}

static void end_track(void)
{
    if (*last_point.station)
        puts("</trkseg></trk>");
}

void gpx_add_position(const json_t *packet)
{
    const char *station = text_or(packet, "from", "?");
    if (strcmp(station, last_point.station) != 0) {
        end_track();
        fputs("<trk>", stdout);
        print_name(station);
        puts("<trkseg>");
    } else if (number_of(packet, "time") - last_point.time_s > TRIP_GAP_S) {
        puts("</trkseg><trkseg>");
    }
    text_copy(last_point.station, sizeof last_point.station, station);
    last_point.time_s = number_of(packet, "time");
    open_point("trkpt", packet);
    puts("</trkpt>");
}

void gpx_end(void)
{
    end_track();
    puts("</gpx>");
}
