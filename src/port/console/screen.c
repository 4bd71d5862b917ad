#include "base/text.h"
#include "port/console/session.h"

#include <loratnc/hex.h>

#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

enum {
    LINE_SIZE = 2048,
};

/* A TCP client echoes for itself; a terminal program on the pty expects it of us. */
static bool echoes(const struct session *session)
{
    return client_is_pty(session->client) && !session->is_tnc;
}

static bool write_text(struct session *session, const char *text)
{
    return client_write(session->client, text, strlen(text));
}

/* How much of the typed line may be shown: no passphrase, and no unfinished UTF-8 character. */
static size_t visible_length(const struct editor *editor)
{
    static const char *const secret[] = {PASSPHRASE_COMMAND, PASSWORD_COMMAND};
    const char *word = editor->text + strspn(editor->text, "! ");
    for (size_t i = 0; i < sizeof secret / sizeof *secret; i++) {
        const size_t length = strlen(secret[i]);
        if (strncasecmp(word, secret[i], length) == 0)
            return (size_t)(word - editor->text) + length + strspn(word + length, " ");
    }
    size_t start = editor->length;
    while (start > 0 && ((uint8_t)editor->text[start - 1] & 0xC0) == 0x80)
        start--;
    const uint8_t lead = start > 0 ? (uint8_t)editor->text[start - 1] : 0;
    const size_t continuations = (size_t)(lead >= 0xC0) + (lead >= 0xE0) + (lead >= 0xF0);
    return editor->length - start < continuations ? start - 1 : editor->length;
}

/* Plain carriage returns and spaces, which every terminal knows. */
static void wipe_echo(struct session *session)
{
    char blanks[EDITOR_MAX_LINE + 3];
    text_format(blanks, sizeof blanks, "\r%*s\r", (int)session->echoed_length, "");
    write_text(session, blanks);
    session->echoed_length = 0;
}

void screen_echo(struct session *session)
{
    if (!echoes(session))
        return;
    const size_t length = visible_length(&session->editor);
    char shown[TEXT_ESCAPED_SIZE(EDITOR_MAX_LINE)];
    if (length > session->echoed_length)
        write_text(session,
                   text_escape(shown, sizeof shown, session->editor.text + session->echoed_length,
                               length - session->echoed_length));
    else if (length < session->echoed_length && length > 0)
        write_text(session, "\b \b");
    else if (length < session->echoed_length)
        wipe_echo(session);
    session->echoed_length = length;
}

void screen_end_echo(struct session *session)
{
    if (echoes(session))
        write_text(session, "\r\n");
    session->echoed_length = 0;
}

bool screen_print(struct session *session, const char *format, ...)
{
    char text[LINE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);

    char line[LINE_SIZE + sizeof "\r\n"];
    text_escape(line, LINE_SIZE, text, strlen(text));
    text_append(line, sizeof line, "\r\n");
    if (session->echoed_length > 0)
        wipe_echo(session);
    const bool written = write_text(session, line);
    screen_echo(session);
    return written;
}

/* Lower-case hex and an RSSI in every case, as programs written for the firmware expect. */
static bool show_to_program(struct session *session, const uint8_t *text, size_t length,
                            double rssi_dbm)
{
    char hex[2 * LINK_MAX_TEXT + 1] = "";
    ltnc_hex_encode(text, length, hex, sizeof hex);
    for (char *digit = hex; *digit; digit++)
        *digit = (char)tolower(*digit);
    return screen_print(session, "pkrx: %ld %s", isnan(rssi_dbm) ? 0 : lround(rssi_dbm), hex);
}

static bool show_to_person(struct session *session, const struct ltnc_mesh_packet *packet,
                           double rssi_dbm)
{
    char details[64] = "";
    if (!isnan(rssi_dbm))
        text_append(details, sizeof details, " rssi %ld", lround(rssi_dbm));
    double unix_s = 0;
    struct tm sent;
    if (ltnc_mesh_get_time(packet, &unix_s) && gmtime_r(&(time_t){(time_t)unix_s}, &sent))
        strftime(details + strlen(details), sizeof details - strlen(details), " sent %F %T UTC",
                 &sent);

    char message[TEXT_ESCAPED_SIZE(LTNC_MESH_MAX_TEXT)];
    text_escape(message, sizeof message, packet->message, packet->message_length);
    return screen_print(session, "%s < %s %s%s(%u%s%s)", packet->to, packet->from, message,
                        message[0] ? " " : "", packet->id, packet->parameters, details);
}

bool screen_show_packet(struct session *session, const uint8_t *text, size_t length,
                        const struct signal_report *signal)
{
    const double rssi_dbm = signal ? signal->rssi_dbm : NAN;
    struct ltnc_mesh_packet packet;
    if (session->is_tnc)
        return show_to_program(session, text, length, rssi_dbm);
    return !ltnc_mesh_parse(text, length, &packet) && show_to_person(session, &packet, rssi_dbm);
}

void screen_show_traffic(struct session *session, const struct traffic *traffic)
{
    if (!session->is_debugging && !session->is_tnc)
        return;
    char text[TEXT_ESCAPED_SIZE(LTNC_MESH_MAX_TEXT)];
    if (traffic->summary.text_length > 0)
        text_escape(text, sizeof text, traffic->summary.text, traffic->summary.text_length);
    else
        text_format(text, sizeof text, "%zu bytes", traffic->packet->length);
    if (traffic->dropped)
        screen_print(session, "debug: rx (%s) %s", drop_name(traffic->dropped), text);
    else
        screen_print(session, "debug: %s %s", traffic->sent ? "tx" : "rx", text);
}
