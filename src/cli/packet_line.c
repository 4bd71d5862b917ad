#include "cli/packet_line.h"

#include "cli/members.h"
#include "cli/terminal.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <time.h>

enum {
    SIGNAL_WIDTH = 17,
    MARGIN_WIDTH = 13,
};

static void show_signal(const json_t *packet)
{
    const double rssi_dbm = number_of(packet, "rssi_dbm");
    const double snr_db = number_of(packet, "snr_db");
    size_t used = 0;
    if (!isnan(rssi_dbm))
        used += show(STYLE_PLAIN, "%4.0f dBm", rssi_dbm);
    if (!isnan(snr_db))
        used += show(STYLE_PLAIN, " %+5.1f dB", snr_db);
    show_padding(used, SIGNAL_WIDTH);
}

static void show_rate(const json_t *packet)
{
    const double margin_db = number_of(packet, "margin_db");
    show(STYLE_PLAIN, " %-8s", words_for_rate(packet).text);
    show_padding(isnan(margin_db) ? 0 : show(STYLE_FAINT, " margin %+5.1f", margin_db),
                 MARGIN_WIDTH);
}

/* As "N0CALL>APRS:..." and "QC<N0CALL:33 ..." do. */
static bool header_names(const char *text, const char *station)
{
    const char *found = strstr(text, station);
    return found && isalnum((unsigned char)*text) && found < text + strcspn(text, ": ");
}

static void show_content(const json_t *packet, enum style style)
{
    const char *text = text_or(packet, "text", NULL);
    const char *from = text_or(packet, "from", NULL);
    const char *to = text_or(packet, "to", NULL);
    if (from && !(text && header_names(text, from)))
        show(style, "  %s%s%s", from, to ? ">" : "", to ? to : "");
    if (text)
        show(style, "  %s", text);
    if (number_of(packet, "text_cut_bytes") > 0)
        show(STYLE_FAINT, "... (%s more)",
             words_for_count(number_of(packet, "text_cut_bytes"), "byte").text);
    if (!isnan(number_of(packet, "latitude_deg")))
        show(STYLE_FAINT, "  (%s, %s)", words_for_member(packet, "latitude_deg").text,
             words_for_member(packet, "longitude_deg").text);
}

static bool is_explained(const json_t *packet)
{
    return text_or(packet, "text", NULL) ||
           (text_or(packet, "from", NULL) && text_or(packet, "remark", NULL));
}

void show_packet_line(const json_t *packet, const struct packet_line *line)
{
    const time_t time = (time_t)fmax(number_of(packet, "time"), 0);
    const bool sent = strcmp(text_or(packet, "direction", ""), "tx") == 0;
    const char *dropped = text_or(packet, "dropped", NULL);
    struct tm local = {0};
    localtime_r(&time, &local);

    if (line->shows_date)
        show(STYLE_FAINT, "%04d-%02d-%02d ", local.tm_year + 1900, local.tm_mon + 1, local.tm_mday);
    show(STYLE_FAINT, "%02d:%02d:%02d ", local.tm_hour, local.tm_min, local.tm_sec);
    show_padding(show(STYLE_BOLD, "%s", text_or(packet, "radio", "?")), line->name_width);
    show(sent ? STYLE_SENT : STYLE_GOOD, " %s ", sent ? "tx" : "rx");
    show_signal(packet);
    if (json_is_true(json_object_get(packet, "adaptive")))
        show_rate(packet);
    show(STYLE_FAINT, " %4.0f B", number_of(packet, "length"));
    show_content(packet, dropped ? STYLE_FAINT : STYLE_PLAIN);
    if (!is_explained(packet) || line->shows_hex)
        show(STYLE_FAINT, "  %s", text_or(packet, "hex", ""));
    if (dropped)
        show(STYLE_BAD, "  [%s]", dropped);
    if (text_or(packet, "remark", NULL))
        show(STYLE_FAINT, "  %s", text_or(packet, "remark", ""));
    putchar('\n');
}
