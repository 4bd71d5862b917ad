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

void opaque_plan(const void *settings, struct rf_plan *plan)
{
    (void)settings;
    plan->turns.are_unplanned = true;
}

/* Advice in the words of the kind of client that sends such frames. */
static void add_remedy(const struct frame *frame, size_t limit, struct problem *why)
{
    struct ltnc_ax25_frame ax25;
    const size_t room = limit > LONGEST_AX25_HEADER ? limit - LONGEST_AX25_HEADER : 0;
    const size_t paclen = room < PACLEN_STEP ? PACLEN_STEP : room / PACLEN_STEP * PACLEN_STEP;
    const size_t head = frame->length < LTNC_AX25_MAX_FRAME ? frame->length : LTNC_AX25_MAX_FRAME;
    if (frame->protocol == FRAME_TEXT)
        problem_set(why, "%s shorten the text.", why->text);
    else if (ltnc_ax25_decode(frame->bytes, head, &ax25) == LTNC_OK)
        problem_set(why, "%s set the client's paclen to %zu.", why->text, paclen);
    else
        problem_set(why, "%s lower the client's MTU.", why->text);
}

enum drop_reason opaque_check_length(const char *link_name, const struct frame *frame, size_t limit,
                                     struct problem *why)
{
    if (frame->length == 0) {
        problem_set(why, "%s carries at least 1 byte.", link_name);
        return DROP_EMPTY;
    }
    if (frame->length <= limit)
        return DROP_NONE;
    problem_set(why, "%s carries at most %zu bytes. Use link = \"arq\" at both ends, or", link_name,
                limit);
    add_remedy(frame, limit, why);
    return DROP_TOO_LONG;
}

static void append_text(const uint8_t *bytes, size_t length, struct packet_summary *summary)
{
    const size_t room = sizeof summary->text - summary->text_length;
    const size_t shown = length < room ? length : room;
    if (shown > 0)
        memcpy(summary->text + summary->text_length, bytes, shown);
    summary->text_length += shown;
    summary->text_cut_bytes = length - shown;
}

static bool describe_ax25(const uint8_t *bytes, size_t length, struct packet_summary *summary)
{
    struct ltnc_ax25_frame frame;
    const size_t head = length < LINK_MAX_TEXT ? length : LINK_MAX_TEXT;
    if (ltnc_ax25_decode(bytes, head, &frame) != LTNC_OK)
        return false;
    const size_t info_length = frame.info_length + length - head;
    frame.info_length = 0;
    if (ltnc_ax25_format(&frame, summary->text, sizeof summary->text, &summary->text_length))
        return false;
    append_text(frame.info, info_length, summary);
    ltnc_ax25_format_address(&frame.source, summary->from);
    ltnc_ax25_format_address(&frame.destination, summary->to);
    summary->ax25_length = length == head ? length : 0;
    memcpy(summary->ax25, bytes, summary->ax25_length);
    summary->is_relayed = ltnc_ax25_previous_hop(&frame) != &frame.source;
    return true;
}

void opaque_describe(const uint8_t *bytes, size_t length, struct packet_summary *summary)
{
    summary->text_length = 0;
    if (!describe_ax25(bytes, length, summary))
        append_text(bytes, length, summary);
}
