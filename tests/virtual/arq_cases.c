#include "arq_cases.h"

#include <math.h>
#include <stdlib.h>

enum {
    FRAME_LENGTH = 1460,
    TRANSFER_FRAMES = 42,
    WARM_UP_S = 10,
    LONGEST_S = 60,
    PING_LENGTH = 85,
    PINGS = 10,
    TCP_ACK_LENGTH = 12,
    TCP_WINDOW = 8,
};

double case_limit_bytes_s(const struct virtual_modem *modem)
{
    const size_t length = radio_modem_status(net_radio(0))->max_payload;
    const double airtime_s = radio_timing(net_radio(0), length).airtime_s;
    if (modem->kind == VIRTUAL_SPI)
        return (double)length / (radio_timing(net_radio(0), length).lead_s + airtime_s);
    const double byte_s = 10.0 / modem->baud, line_s = byte_s * (double)(2 * length + 20);
    const double busy_s =
        modem->kind == VIRTUAL_WIO_E5 ? fmax(airtime_s, line_s) : airtime_s + line_s;
    return (double)length / (line_s + busy_s + 16 * byte_s);
}

struct flow *case_bulk(int from, int to, unsigned frames)
{
    struct flow *flow = net_flow(from, to, FRAME_LENGTH, FRAME_LENGTH, frames);
    flow->is_answered = true;
    return flow;
}

static const struct virtual_modem *modem_of(const struct arq_case *self)
{
    return self->modem ? self->modem : &virtual_wio_e5;
}

/* ---- One pair ---- */

static struct case_result transfer(const struct arq_case *self)
{
    net_add(2, modem_of(self), self->keys ? self->keys : "");
    virtual_set_loss(self->amount, 0);
    const double began_s = clock_now_s();
    const struct flow *there = case_bulk(0, 1, TRANSFER_FRAMES / (unsigned)self->count);
    const struct flow *back = case_bulk(1, 0, TRANSFER_FRAMES - there->count);
    assert_true(net_finish(5000));
    const double took_s = fmax(there->arrived_at_s, back->arrived_at_s) - began_s;
    return (struct case_result){.value = (double)(there->arrived_bytes + back->arrived_bytes) /
                                         took_s / case_limit_bytes_s(modem_of(self))};
}

/* ---- Newcomers ---- */

static bool have_all_arrived(void *owner)
{
    (void)owner;
    for (size_t i = 1; i < net.flow_count; i++)
        if (net.flows[i].arrived_bytes == 0)
            return false;
    return true;
}

/* Until the last has got a frame through. Like TCP, each tries again when its frame is dropped. */
static struct case_result newcomers(const struct arq_case *self)
{
    net_add(2, &virtual_wio_e5, "");
    net_add(self->count, modem_of(self), "");
    case_bulk(0, 1, NET_FRAMES);
    virtual_run(2 + 10 * random_fraction());
    for (int i = 2; i < net.count; i++)
        net_flow(i, (int)(random_fraction() * 2), 60, 60, 1)->is_ip = self->is_ip;
    const double began_s = clock_now_s();
    while (!virtual_run_until(have_all_arrived, NULL, 1) && clock_now_s() - began_s < LONGEST_S)
        for (struct flow *flow = net.flows + 1; flow < net.flows + net.flow_count; flow++)
            net_send(flow, flow->arrived_bytes == 0 && flow->settled == flow->count);
    return (struct case_result){.value = clock_now_s() - began_s};
}

/* ---- Crowds ---- */

static struct case_result share_after_warm_up(const struct arq_case *self)
{
    size_t before[NET_FLOWS] = {0};
    double sum = 0, squares = 0, least = INFINITY;
    virtual_run(WARM_UP_S);
    for (size_t i = 0; i < net.flow_count; i++)
        before[i] = net.flows[i].arrived_bytes;
    virtual_run(self->amount);
    for (size_t i = 0; i < net.flow_count; i++) {
        const double bytes = (double)(net.flows[i].arrived_bytes - before[i]);
        sum += bytes;
        squares += bytes * bytes;
        least = fmin(least, bytes);
    }
    const double count = (double)net.flow_count;
    return (struct case_result){sum / self->amount / case_limit_bytes_s(modem_of(self)),
                                sum * sum / squares / count, .least = least * count / sum};
}

static struct case_result ring(const struct arq_case *self)
{
    net_add(self->count, modem_of(self), "");
    for (int i = 0; i < self->count; i++)
        case_bulk(i, (i + 1) % self->count, NET_FRAMES)->is_ip = self->is_ip;
    return share_after_warm_up(self);
}

static struct case_result hidden(const struct arq_case *self)
{
    net_add(self->count + 1, modem_of(self), "");
    for (int i = 1; i <= self->count; i++) {
        case_bulk(i, 0, NET_FRAMES);
        for (int other = 1; other < i; other++)
            virtual_hide(net.stations[i], net.stations[other]);
    }
    return share_after_warm_up(self);
}

/* The value is what the slow station gets, in bytes a second, and `least` the fast one. */
static struct case_result mixed(const struct arq_case *self)
{
    net_add(2, &virtual_wio_e5, "");
    net_add(1, modem_of(self), "");
    const struct flow *fast = case_bulk(0, 1, NET_FRAMES);
    const struct flow *slow = net_flow(2, 0, 200, 200, NET_FRAMES);
    virtual_run(self->amount);
    return (struct case_result){(double)slow->arrived_bytes / self->amount,
                                .least = (double)fast->arrived_bytes / self->amount};
}

/* ---- Chains: flows there, hop by hop, and then those back ---- */

static void pass_on(struct flow *flow)
{
    if (flow + 1 < net.flows + net.flow_count)
        net_send(flow + 1, 1);
}

static void begin_chain(const struct arq_case *self, size_t there_length, size_t back_length)
{
    net_add(self->count + 1, modem_of(self), "");
    for (int i = 0; i < net.count; i++)
        for (int far = i + 2; far < net.count; far++)
            virtual_hide(net.stations[i], net.stations[far]);
    for (int i = 0; i < self->count; i++)
        net_flow(i, i + 1, there_length, there_length, 0)->depth = TCP_WINDOW;
    for (int i = self->count; i > 0; i--)
        net_flow(i, i - 1, back_length, back_length, 0)->depth = TCP_WINDOW;
    net.on_arrival = pass_on;
}

static bool is_back(void *owner)
{
    (void)owner;
    return net.flows[net.flow_count - 1].arrived[0] == net.flows[0].count;
}

/* The mean of one each second, after a first that opens the sessions. */
static struct case_result chain_ping(const struct arq_case *self)
{
    double sum_s = 0;
    begin_chain(self, PING_LENGTH, PING_LENGTH);
    for (int i = 0; i <= PINGS; i++) {
        const double began_s = clock_now_s();
        net_send(net.flows, 1);
        assert_true(virtual_run_until(is_back, NULL, LONGEST_S));
        sum_s += i > 0 ? clock_now_s() - began_s : 0;
        virtual_run(fmax(0, began_s + self->amount - clock_now_s()));
    }
    return (struct case_result){.value = sum_s / PINGS};
}

static void pass_on_in_window(struct flow *flow)
{
    pass_on(flow);
    if (flow == &net.flows[net.flow_count - 1] && net.flows[0].count < TRANSFER_FRAMES)
        net_send(net.flows, 1);
}

static struct case_result chain_transfer(const struct arq_case *self)
{
    begin_chain(self, FRAME_LENGTH, TCP_ACK_LENGTH);
    const struct flow *last = &net.flows[self->count - 1];
    const double began_s = clock_now_s();
    net.on_arrival = pass_on_in_window;
    net_send(net.flows, TCP_WINDOW);
    assert_true(virtual_run_until(is_back, NULL, 1000));
    return (struct case_result){.value = (double)last->arrived_bytes /
                                         (last->arrived_at_s - began_s) /
                                         case_limit_bytes_s(modem_of(self))};
}

#define NETWORK_KEY "network_key = \"a long pass phrase\";"

const struct arq_case arq_cases[] = {
    {"one-way", transfer, .count = 1},
    {"one-way-spi", transfer, 1, .modem = &virtual_spi},
    {"both-ways", transfer, .count = 2},
    {"loss-10", transfer, 1, .amount = 0.1},
    {"loss-30", transfer, 1, .amount = 0.3},
    {"one-way-key", transfer, 1, .keys = NETWORK_KEY},
    {"one-way-spi-key", transfer, 1, .modem = &virtual_spi, .keys = NETWORK_KEY},
    {"both-ways-key", transfer, 2, .keys = NETWORK_KEY},
    {"loss-10-key", transfer, 1, .amount = 0.1, .keys = NETWORK_KEY},
    {"loss-30-key", transfer, 1, .amount = 0.3, .keys = NETWORK_KEY},
    {"newcomer", newcomers, .count = 1},
    {"newcomer-ip", newcomers, 1, .is_ip = true},
    {"newcomer-9600", newcomers, 1, .modem = &virtual_wio_e5_9600},
    {"newcomer-9600-ip", newcomers, 1, &virtual_wio_e5_9600, .is_ip = true},
    {"newcomers", newcomers, .count = 7},
    {"newcomers-ip", newcomers, 7, .is_ip = true},
    {"busy-5", ring, 5, .amount = 40},
    {"busy-5-ip", ring, 5, .amount = 40, .is_ip = true},
    {"hidden-2", hidden, 2, .amount = 40},
    {"hidden-4", hidden, 4, .amount = 80},
    {"mixed", mixed, .modem = &virtual_wio_e5_9600, 90},
    {"busy-20", ring, 20, .amount = 50},
    {"busy-45", ring, 45, .amount = 290},
    {"hops-2", chain_transfer, .count = 2},
    {"hops-3", chain_transfer, .count = 3},
    {"ping-3", chain_ping, 3, .amount = 1},
    {"ping-3-rare", chain_ping, 3, .amount = 10},
    {0},
};

static const struct arq_case *find_case(const struct arq_case *cases, const char *name)
{
    const size_t length = strcspn(name, ":");
    while (cases->name && (strlen(cases->name) != length || memcmp(cases->name, name, length) != 0))
        cases++;
    return cases->name ? cases : NULL;
}

struct case_result arq_case_run(const char *name, uint32_t seed)
{
    const struct arq_case *found = find_case(arq_cases, name);
    if (!found && !(found = find_case(rate_cases, name)))
        abort();
    struct arq_case chosen = *found;
    char *rest = strchr(name, ':');
    if (rest)
        chosen.path_loss_db = strtod(rest + 1, &rest);
    if (rest && *rest)
        chosen.fixed_factor = (unsigned)strtoul(rest + 1, NULL, 10);
    net_begin(seed);
    return chosen.run(&chosen);
}
