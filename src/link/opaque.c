#include "link/opaque.h"

#include <string.h>

enum {
    LONGEST_AX25_HEADER = LTNC_AX25_MAX_FRAME - 256,
    PACLEN_STEP = 16,
};

struct ltnc_lora opaque_defaults(const void *settings)
{
    (void)settings;
    struct ltnc_lora rf = ltnc_lora_usual(0, 7, 500000);
    rf.tx_preamble_symbols = 12;
    rf.rx_preamble_symbols = 15;
    return rf;
}

enum drop_reason opaque_check_length(const char *link_name, const struct host_frame *frame,
                                     size_t limit, struct problem *why)
{
    const size_t paclen = (limit - LONGEST_AX25_HEADER) / PACLEN_STEP * PACLEN_STEP;
    if (frame->length == 0) {
        problem_set(why, "%s carries at least 1 byte.", link_name);
        return DROP_EMPTY;
    }
    if (frame->length <= limit)
        return DROP_NONE;
    if (frame->is_text)
        problem_set(why, "%s carries at most %zu bytes. Shorten the text.", link_name, limit);
    else
        problem_set(why, "%s carries at most %zu bytes. Set paclen to %zu in /etc/ax25/axports.",
                    link_name, limit, paclen);
    return DROP_TOO_LONG;
}

void opaque_describe(const uint8_t *bytes, size_t length, struct packet_summary *summary)
{
    struct ltnc_ax25_frame frame;
    if (ltnc_ax25_decode(bytes, length, &frame) == LTNC_OK &&
        ltnc_ax25_format(&frame, summary->text, sizeof summary->text, &summary->text_length) ==
            LTNC_OK) {
        ltnc_ax25_format_address(&frame.source, summary->from);
        ltnc_ax25_format_address(&frame.destination, summary->to);
        memcpy(summary->ax25, bytes, length);
        summary->ax25_length = length;
        summary->is_relayed = ltnc_ax25_previous_hop(&frame) != &frame.source;
    } else {
        memcpy(summary->text, bytes, length);
        summary->text_length = length;
    }
}
