/* The air format of RNodes: a header byte before each packet, and a long frame in two halves. */
#include "link/rnode.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/random.h"
#include "base/text.h"
#include "link/adapter.h"
#include "link/opaque.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    HEADER_SIZE = 1,
    SEQUENCE_SHIFT = 4,
    SEQUENCE_COUNT = 16,
    FLAG_SPLIT = 0x01,
    MAX_FRAME = 2 * (LTNC_LORA_MAX_PAYLOAD - HEADER_SIZE),

    SHORTEST_PREAMBLE_SYMBOLS = 18,
    RECEIVE_MARGIN_SYMBOLS = 3,
    FAST_ABOVE_BIT_S = 30000,
};

struct whole_frame {
    uint8_t bytes[MAX_FRAME];
    size_t length;
};

struct rnode {
    struct adapter adapter;
    uint8_t sequence;
    /* First halves, of length 0 while there is none. */
    struct packet sent_half;
    struct packet heard_half;
    struct timer second_half_due;
};

static struct ltnc_lora defaults(const void *settings)
{
    (void)settings;
    struct ltnc_lora rf = ltnc_lora_usual(0, 8, 125000);
    rf.tx_preamble_symbols = rf.rx_preamble_symbols = SHORTEST_PREAMBLE_SYMBOLS;
    return rf;
}

static uint16_t preamble_symbols(const struct ltnc_lora *rf)
{
    const double symbols_per_s = ldexp(rf->bandwidth_hz, -rf->spreading_factor);
    const double bits_per_s = symbols_per_s * rf->spreading_factor * 4 / rf->coding_rate;
    const double least_s = bits_per_s > FAST_ABOVE_BIT_S ? 0.006 : 0.024;
    return (uint16_t)fmax(rf->tx_preamble_symbols, ceil(least_s * symbols_per_s));
}

/*
 * It allows its own preamble and 20 symbols, from about the fourth. The sync word and the header
 * take 12.25.
 */
uint16_t rnode_longest_preamble(const struct ltnc_lora *rf)
{
    struct ltnc_lora its_own = *rf;
    its_own.tx_preamble_symbols = SHORTEST_PREAMBLE_SYMBOLS;
    return (uint16_t)(preamble_symbols(&its_own) + 20 + 4 - 13);
}

/* An RNode rounds down twice, so it leaves LDRO off for a symbol of 16.4 ms, unlike others. */
static void follow_ldro_rule(struct ltnc_lora *rf)
{
    const uint32_t symbol_ms = (1U << rf->spreading_factor) / (rf->bandwidth_hz / 1000);
    if (rf->ldro == LTNC_LDRO_AUTO && symbol_ms <= 16 && ltnc_lora_uses_ldro(rf))
        rf->ldro = LTNC_LDRO_OFF;
}

static void amend_plan(const void *settings, struct rf_plan *plan)
{
    struct ltnc_lora *rf = &plan->send;
    opaque_plan(settings, plan);
    follow_ldro_rule(rf);
    rf->tx_preamble_symbols = preamble_symbols(rf);
    if (rf->rx_preamble_symbols <= rf->tx_preamble_symbols)
        rf->rx_preamble_symbols = rf->tx_preamble_symbols + RECEIVE_MARGIN_SYMBOLS;
    plan->listen = *rf;
}

/* ---- Toward the air ---- */

static size_t mtu(const void *state)
{
    const struct rnode *link = state;
    return 2 * (link->adapter.host->max_payload - HEADER_SIZE);
}

static enum drop_reason check_frame(const void *link, const struct frame *frame,
                                    struct problem *why)
{
    if (!frame->to)
        return opaque_check_length(rnode_link.name, frame, mtu(link), why);
    problem_set(why, "rnode has no addresses. Leave out --to.");
    return DROP_UNSUPPORTED;
}

/* Never the last one again, or a receiver could join halves of two frames. */
static uint8_t next_sequence(struct rnode *link)
{
    const unsigned step = 1 + (unsigned)(random_fraction() * (SEQUENCE_COUNT - 1));
    link->sequence = (uint8_t)((link->sequence + step) % SEQUENCE_COUNT);
    return link->sequence;
}

static enum drop_reason encode(void *state, struct frame *frame, struct encoded_frame *encoded,
                               struct problem *why)
{
    struct rnode *link = state;
    const enum drop_reason refusal = check_frame(link, frame, why);
    if (refusal != DROP_NONE)
        return refusal;

    const size_t room = mtu(link) / 2;
    const uint8_t header =
        (uint8_t)(next_sequence(link) << SEQUENCE_SHIFT | (frame->length > room ? FLAG_SPLIT : 0));
    for (size_t done = 0; done < frame->length; done += room) {
        const size_t length = frame->length - done < room ? frame->length - done : room;
        struct packet *packet = &encoded->packets[encoded->count++];
        packet->bytes[0] = header;
        memcpy(packet->bytes + HEADER_SIZE, frame->bytes + done, length);
        packet->length = HEADER_SIZE + length;
    }
    encoded->is_unbroken = true;
    return DROP_NONE;
}

/* ---- From packets to frames ---- */

static void append(struct whole_frame *frame, const struct packet *packet)
{
    memcpy(frame->bytes + frame->length, packet->bytes + HEADER_SIZE, packet->length - HEADER_SIZE);
    frame->length += packet->length - HEADER_SIZE;
}

/* Nothing marks a half as the first, but a second is never the longer. */
static bool completes(const struct packet *first, const struct packet *packet)
{
    return packet->length > HEADER_SIZE && first->length >= packet->length &&
           first->bytes[0] == packet->bytes[0];
}

/* Fills in the frame that this packet ends, if it ends one, and keeps a first half in `half`. */
static void join(struct packet *half, const struct packet *packet, struct whole_frame *frame,
                 struct packet_summary *summary)
{
    const bool is_second = completes(half, packet);
    frame->length = 0;
    if (is_second)
        append(frame, half);
    half->length = 0;

    if (packet->length <= HEADER_SIZE) {
        text_copy(summary->remark, sizeof summary->remark, "a header alone");
    } else if (packet->bytes[0] & FLAG_SPLIT && !is_second) {
        *half = *packet;
        text_copy(summary->remark, sizeof summary->remark, "half of a frame");
    } else {
        append(frame, packet);
        opaque_describe(frame->bytes, frame->length, summary);
        if (is_second)
            text_format(summary->remark, sizeof summary->remark, "completes a frame of %zu bytes",
                        frame->length);
    }
}

static void describe(void *state, const struct packet *packet, struct packet_summary *summary)
{
    struct rnode *link = state;
    struct whole_frame frame;
    join(&link->sent_half, packet, &frame, summary);
}

static void drop_half(void *state)
{
    struct rnode *link = state;
    struct link_host *host = link->adapter.host;
    if (link->heard_half.length > 0)
        host->services->count_drop(host, DROP_INCOMPLETE, NULL);
    link->heard_half.length = 0;
}

static void await_second_half(struct rnode *link)
{
    static const double slack_s = 1;
    const struct packet_timing slowest =
        link->adapter.host->services->slowest_timing(link->adapter.host, LTNC_LORA_MAX_PAYLOAD);
    timer_start(&link->second_half_due, slowest.cycle_s + slowest.report_s + slack_s);
}

static enum drop_reason receive(void *state, const struct received_packet *heard,
                                struct packet_summary *summary)
{
    struct rnode *link = state;
    struct link_host *host = link->adapter.host;
    struct whole_frame frame;
    timer_stop(&link->second_half_due);
    if (!completes(&link->heard_half, heard->packet))
        drop_half(link);

    join(&link->heard_half, heard->packet, &frame, summary);
    if (link->heard_half.length > 0)
        await_second_half(link);
    if (frame.length > 0)
        host->services->deliver(host, &(struct frame){frame.bytes, .length = frame.length});
    return DROP_NONE;
}

static void *open_link(struct link_host *host, const void *settings)
{
    (void)settings;
    struct rnode *link = allocate(sizeof *link);
    link->adapter = (struct adapter){.host = host, .encode = encode};
    timer_init(&link->second_half_due, drop_half, link);
    return link;
}

static void close_link(void *state)
{
    struct rnode *link = state;
    timer_stop(&link->second_half_due);
    free(link);
}

const struct link_type rnode_link = {
    .name = "rnode",
    .defaults = defaults,
    .plan = amend_plan,
    .open = open_link,
    .close = close_link,
    .mtu = mtu,
    .check_frame = check_frame,
    ADAPTER_MEMBERS,
    .receive = receive,
    .describe = describe,
};
