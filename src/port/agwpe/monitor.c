#include "port/agwpe/monitor.h"

#include <time.h>

enum {
    LONGEST_CONTROL_AND_TIME = sizeof " <I S127 R127 pid=F0 Len=256 P=1 >[23:59:59]\r\r",
};

enum ax25_modulus monitor_guess_modulus(const struct ltnc_ax25_frame *frame)
{
    return ltnc_ax25_seems_modulo_128(frame) ? AX25_MODULO_128 : AX25_MODULO_8;
}

static bool has_information(const struct ax25_frame *frame)
{
    return frame->type == AX25_I || frame->type == AX25_UI;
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
    if (!ax25_frame_read(sighting->frame, sighting->modulus, &frame))
        ax25_frame_read(sighting->frame, AX25_MODULO_8, &frame);
    struct message message = {sighting->port, (uint8_t)kind_of(&frame, sighting->is_own),
                              .data = (const uint8_t *)text};
    ltnc_ax25_format_address(&sighting->frame->source, message.from);
    ltnc_ax25_format_address(&sighting->frame->destination, message.to);

    text_format(text, MONITOR_TEXT_SIZE, " %d:Fm %s To %s", sighting->port + 1, message.from,
                message.to);
    add_path(sighting->frame, text);
    const size_t room = MONITOR_TEXT_SIZE - LONGEST_CONTROL_AND_TIME - strlen(text);
    const size_t shown = !has_information(&frame) ? 0 : frame.length < room ? frame.length : room;
    add_control(&frame, shown, text);
    add_time(sighting->wall_s, text);

    struct writer out = writer_of((uint8_t *)text, MONITOR_TEXT_SIZE);
    out.length = strlen(text);
    if (shown > 0) {
        write_bytes(&out, frame.info, shown);
        write_byte(&out, '\r');
    }
    write_byte(&out, '\0');
    message.length = out.length;
    return message;
}
