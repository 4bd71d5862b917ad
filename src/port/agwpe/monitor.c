#include "port/agwpe/monitor.h"

#include <time.h>

enum {
    SHOWN_SIZE = TEXT_ESCAPED_SIZE(MONITOR_MAX_INFO),
};

/* Modulo 128 has a second control byte, which pushes an I frame's PID into its information. */
enum ax25_modulus monitor_guess_modulus(const struct ltnc_ax25_frame *frame)
{
    struct ax25_frame narrow;
    ax25_frame_read(frame, AX25_MODULO_8, &narrow);
    if (narrow.type != AX25_I)
        return narrow.length == 1 ? AX25_MODULO_128 : AX25_MODULO_8;
    const bool has_late_pid = narrow.length > 0 && narrow.info[0] == LTNC_AX25_PID_NONE;
    return has_late_pid && narrow.pid != LTNC_AX25_PID_NONE ? AX25_MODULO_128 : AX25_MODULO_8;
}

static bool has_information(const struct ax25_frame *frame)
{
    return frame->type == AX25_I || frame->type == AX25_UI;
}

/* Lines end in CR, as they do on packet radio. */
static void show_information(const struct ax25_frame *frame, char shown[SHOWN_SIZE])
{
    const size_t length = frame->length < MONITOR_MAX_INFO ? frame->length : MONITOR_MAX_INFO;
    struct reader in = reader_of(frame->info, has_information(frame) ? length : 0);
    for (*shown = '\0'; in.left > 0;) {
        const struct reader line = read_until(&in, '\r');
        const size_t used = strlen(shown);
        text_escape(shown + used, SHOWN_SIZE - used, line.next, line.left);
        if (line.next + line.left < in.next)
            text_append(shown, SHOWN_SIZE, "\r");
        if (peek_byte(&in) == '\n')
            read_byte(&in);
    }
}

static void add_path(const struct ltnc_ax25_frame *frame, char *text)
{
    for (size_t i = 0; i < frame->digipeater_count; i++) {
        const struct ltnc_ax25_address *hop = &frame->digipeaters[i];
        char callsign[LTNC_AX25_ADDRESS_TEXT_SIZE];
        ltnc_ax25_format_address(hop, callsign);
        text_append(text, MONITOR_TEXT_SIZE, "%s%s%s", i == 0 ? " Via " : ",", callsign,
                    hop == ltnc_ax25_previous_hop(frame) ? "*" : "");
    }
}

/* Clients cut what follows at Len, so it counts what is shown. */
static void add_control(const struct ax25_frame *frame, size_t shown_length, char *text)
{
    text_append(text, MONITOR_TEXT_SIZE, " <%s ", ax25_type_name(frame->type));
    if (frame->type == AX25_I)
        text_append(text, MONITOR_TEXT_SIZE, "S%u ", frame->ns);
    if (ax25_is_numbered(frame->type))
        text_append(text, MONITOR_TEXT_SIZE, "R%u ", frame->nr);
    if (has_information(frame))
        text_append(text, MONITOR_TEXT_SIZE, "pid=%02X Len=%zu ", frame->pid, shown_length);
    if (frame->type != AX25_UI)
        text_append(text, MONITOR_TEXT_SIZE, "%c=%d ", frame->is_command ? 'P' : 'F',
                    frame->poll_final);
    text_append(text, MONITOR_TEXT_SIZE, ">");
}

static void add_time(double wall_s, char *text)
{
    struct tm local = {0};
    localtime_r(&(time_t){(time_t)wall_s}, &local);
    text_append(text, MONITOR_TEXT_SIZE, "[%02d:%02d:%02d]\r", local.tm_hour, local.tm_min,
                local.tm_sec);
}

static enum message_kind kind_of(const struct ax25_frame *frame, bool is_own)
{
    if (frame->type == AX25_UI)
        return is_own ? MESSAGE_SEEN_OWN : MESSAGE_SEEN_UNPROTO;
    return frame->type == AX25_I ? MESSAGE_SEEN_INFORMATION : MESSAGE_SEEN_SUPERVISORY;
}

struct message monitor_describe(const struct sighting *sighting, char text[MONITOR_TEXT_SIZE])
{
    struct ax25_frame frame;
    char shown[SHOWN_SIZE];
    if (!ax25_frame_read(sighting->frame, sighting->modulus, &frame))
        ax25_frame_read(sighting->frame, AX25_MODULO_8, &frame);
    struct message message = {sighting->port, (uint8_t)kind_of(&frame, sighting->is_own),
                              .data = (const uint8_t *)text};
    ltnc_ax25_format_address(&sighting->frame->source, message.from);
    ltnc_ax25_format_address(&sighting->frame->destination, message.to);
    show_information(&frame, shown);

    text_format(text, MONITOR_TEXT_SIZE, " %d:Fm %s To %s", sighting->port + 1, message.from,
                message.to);
    add_path(sighting->frame, text);
    add_control(&frame, strlen(shown), text);
    add_time(sighting->wall_s, text);
    if (*shown)
        text_append(text, MONITOR_TEXT_SIZE, "%s\r", shown);
    message.length = strlen(text) + 1;
    return message;
}
