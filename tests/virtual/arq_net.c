#include "arq_net.h"

#include "base/text.h"
#include "codec/cursor.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    HEADER_LENGTH = 4,
    ANSWER_MARK = 0xFF,
    ANSWER_LENGTH = 12,
    USUAL_DEPTH = 6,
};

struct net net;
static bool has_begun;
static struct timer refill;

static uint32_t scramble(uint32_t *state)
{
    *state = *state * 1664525 + 1013904223;
    return *state >> 16 ^ *state >> 24;
}

/* One in eight frames of varying length would compress, so that both kinds are tried. */
static size_t make_frame(size_t index, unsigned number, uint8_t bytes[FRAME_MAX_LENGTH])
{
    const struct flow *flow = &net.flows[index];
    uint32_t state = (uint32_t)(index << 24 | number) * 2654435761U;
    const size_t span = (flow->longest - flow->shortest) >> scramble(&state) % 8;
    const size_t length = flow->shortest + scramble(&state) % (span + 1);
    const unsigned mask = span > 0 && number % 8 == 0 ? 3 : 0xFF;
    struct writer out = writer_of(bytes, length);
    write_byte(&out, (uint8_t)index);
    write_number(&out, number, HEADER_LENGTH - 1);
    while (out.length < length)
        write_byte(&out, (uint8_t)(scramble(&state) & mask));
    return length;
}

static void on_settled(void *owner, uint32_t number, enum drop_reason outcome)
{
    struct flow *flow = owner;
    flow->settled++;
    flow->confirmed += outcome == DROP_NONE;
    if (outcome == DROP_NONE && flow->to != NET_EVERYONE)
        assert_true(flow->has_arrived[number]);
    timer_start(&refill, 0);
}

static void send_next(size_t index)
{
    struct flow *flow = &net.flows[index];
    uint8_t bytes[FRAME_MAX_LENGTH];
    const struct frame frame = {bytes, make_frame(index, flow->sent, bytes),
                                flow->is_ip ? FRAME_IP : FRAME_OPAQUE,
                                .to = flow->to == NET_EVERYONE ? NULL : net_callsign(flow->to),
                                .flow = (uint32_t)index + 1};
    const struct receipt receipt = {on_settled, flow, flow->sent++};
    assert_true(flow->sent <= NET_FRAMES);
    assert_int_equal(radio_send(net_radio(flow->from), "test", &frame, &receipt, NULL), DROP_NONE);
}

static bool may_send(const struct flow *flow)
{
    const struct room_waiter waiter = {.sender = "test", .flow = (uint32_t)(flow - net.flows) + 1};
    return !net.is_stopped[flow->from] && flow->sent < flow->count &&
           flow->sent - flow->settled < flow->depth &&
           radio_has_room_for(net_radio(flow->from), &waiter);
}

static void fill_queues(void *owner)
{
    (void)owner;
    for (bool has_sent = true; has_sent;) {
        has_sent = false;
        for (size_t i = 0; i < net.flow_count; i++) {
            if (may_send(&net.flows[i])) {
                send_next(i);
                has_sent = true;
            }
        }
    }
}

static void answer(const struct flow *flow, struct radio *radio)
{
    uint8_t bytes[ANSWER_LENGTH] = {ANSWER_MARK};
    for (size_t i = 1; i < sizeof bytes; i++)
        bytes[i] = (uint8_t)(256 * random_fraction());
    radio_send(radio, "test", &(struct frame){bytes, sizeof bytes, .to = net_callsign(flow->from)},
               NULL, NULL);
}

static void on_frame(void *owner, struct radio *radio, const uint8_t *bytes, size_t length,
                     const struct signal_report *signal)
{
    (void)signal;
    const ptrdiff_t station = (struct virtual_station **)owner - net.stations;
    struct reader in = reader_of(bytes, length);
    const size_t index = read_byte(&in);
    const unsigned number = read_number(&in, HEADER_LENGTH - 1);
    if (index == ANSWER_MARK)
        return;
    assert_true(index < net.flow_count);
    struct flow *flow = &net.flows[index];
    uint8_t expected[FRAME_MAX_LENGTH];
    assert_true(flow->to == NET_EVERYONE || flow->to == station);
    assert_in_range(number, flow->next[station], flow->sent - 1);
    assert_int_equal(length, make_frame(index, number, expected));
    assert_memory_equal(bytes, expected, length);

    flow->next[station] = number + 1;
    flow->has_arrived[number] = true;
    flow->arrived[station]++;
    flow->arrived_bytes += length;
    flow->arrived_at_s = clock_now_s();
    if (flow->is_answered)
        answer(flow, radio);
    if (net.on_arrival)
        net.on_arrival(flow);
}

static void on_datagram(void *owner, struct radio *radio, const struct frame *datagram)
{
    on_frame(owner, radio, datagram->bytes, datagram->length, NULL);
}

void net_log_traffic(void *owner, struct radio *radio, const struct traffic *traffic)
{
    (void)owner, (void)radio;
    const struct packet_summary *summary = &traffic->summary;
    if (traffic->sent && getenv("LORATNC_VIRTUAL_LOG"))
        fprintf(stderr, "%.4f: %s>%s %s\n", clock_now_s(), summary->from, summary->to,
                summary->remark);
}

int net_end(void **state)
{
    (void)state;
    if (has_begun)
        virtual_end();
    has_begun = false;
    return 0;
}

void net_begin(uint32_t seed)
{
    net_end(NULL);
    has_begun = true;
    memset(&net, 0, sizeof net);
    virtual_begin(seed);
    timer_init(&refill, fill_queues, NULL);
}

const char *net_callsign(int station)
{
    static char callsigns[NET_STATIONS][CALLSIGN_SIZE];
    text_format(callsigns[station], CALLSIGN_SIZE, "N%dCALL-%d", station / 15, station % 15 + 1);
    return callsigns[station];
}

void net_add(int count, const struct virtual_modem *modem, const char *keys)
{
    static const struct radio_handlers handlers = {
        .frame = on_frame, .datagram = on_datagram, .traffic = net_log_traffic};
    for (; count > 0; count--, net.count++) {
        struct virtual_station **station = &net.stations[net.count];
        *station = virtual_node(modem, net_callsign(net.count),
                                "link = \"arq\"; frequency = 915.0; %s", keys);
        virtual_subscribe(*station, &handlers, station);
    }
    virtual_run(0.001);
}

struct radio *net_radio(int station)
{
    return virtual_radio(net.stations[station]);
}

void net_stop(int station)
{
    if (!net.is_stopped[station])
        virtual_stop(net.stations[station]);
    net.is_stopped[station] = true;
}

void net_restart(int station)
{
    virtual_restart(net.stations[station]);
    net.is_stopped[station] = false;
    /* It cannot know which of the frames for everyone it has overheard before. */
    for (size_t i = 0; i < net.flow_count; i++)
        if (net.flows[i].to == NET_EVERYONE)
            net.flows[i].next[station] = 0;
    timer_start(&refill, 0);
}

struct flow *net_flow(int from, int to, size_t shortest, size_t longest, unsigned count)
{
    assert_true(net.flow_count < NET_FLOWS && shortest >= HEADER_LENGTH);
    struct flow *flow = &net.flows[net.flow_count++];
    *flow = (struct flow){from, to, shortest, longest, count, .depth = USUAL_DEPTH};
    timer_start(&refill, 0);
    return flow;
}

void net_send(struct flow *flow, unsigned count)
{
    flow->count += count;
    timer_start(&refill, 0);
}

static bool is_finished(void *owner)
{
    (void)owner;
    for (size_t i = 0; i < net.flow_count; i++)
        if (net.flows[i].settled < net.flows[i].count)
            return false;
    return true;
}

bool net_finish(double timeout_s)
{
    return virtual_run_until(is_finished, NULL, timeout_s);
}

unsigned net_packets(void)
{
    unsigned packets = 0;
    for (int i = 0; i < net.count; i++)
        packets += virtual_tally(net.stations[i])->sent;
    return packets;
}
