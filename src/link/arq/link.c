/* The arq link: frames of any length, acknowledged, between stations that take turns. */
#include "base/memory.h"
#include "base/text.h"
#include "config/callsign.h"
#include "link/arq/explain.h"
#include "link/arq/intake.h"
#include "link/arq/messages.h"
#include "link/arq/timing.h"
#include "link/opaque.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

struct arq {
    struct link_host *host;
    char callsign[CALLSIGN_SIZE]; /* that the sessions were opened with */
    struct peer_table peers;
    struct addresses addresses;
    struct exchange exchange;
    struct pings pings;
    struct arq_intake intake;
    char sent_to[CALLSIGN_SIZE];
    struct ltnc_lora sent_rf;
};

/* ---- Its life ---- */

enum {
    ADAPTIVE_CALLING_FACTOR = 11,
};

struct arq_settings {
    double max_bandwidth_khz; /* 0: the calling rate's */
    bool is_adaptive;
};

static const struct key keys[] = {
    {"adaptive", KEY_BOOLEAN, KEY_FIELD(struct arq_settings, is_adaptive)},
    {"max_bandwidth", KEY_NUMBER, KEY_FIELD(struct arq_settings, max_bandwidth_khz), .min = 7.8,
     .max = 812.5, .unit = "kHz"},
    {0},
};

static struct ltnc_lora defaults(const void *settings)
{
    struct ltnc_lora rf = opaque_defaults(NULL);
    if (((const struct arq_settings *)settings)->is_adaptive)
        rf.spreading_factor = ADAPTIVE_CALLING_FACTOR;
    return rf;
}

static bool check_settings(void *settings, const struct station *station, struct problem *problem)
{
    const struct arq_settings *own = settings;
    if (own->max_bandwidth_khz > 0 && !own->is_adaptive)
        return problem_with_key(problem, "max_bandwidth",
                                "max_bandwidth is for a rate that adapts. Add adaptive = true; or "
                                "set bandwidth instead.");
    if (!station->callsign[0])
        return problem_with_key(problem, "link",
                                "arq needs a callsign, and a different one at each station. Add "
                                "station = { callsign = \"...\"; };");
    return arq_is_callsign(station->callsign) ||
           problem_with_key(problem, "link",
                            "arq cannot use the callsign %s. Use only letters, digits, / and -.",
                            station->callsign);
}

static void plan(const void *settings, struct rf_plan *plan)
{
    const struct arq_settings *own = settings;
    plan->adapts = own->is_adaptive && plan->sends;
    plan->max_bandwidth_hz = (uint32_t)lround(1000 * own->max_bandwidth_khz);
    plan->turns.are_unplanned = plan->turns.are_reserved = true;
}

static void *open_link(struct link_host *host, const void *settings)
{
    (void)settings;
    struct arq *arq = allocate(sizeof *arq);
    arq->host = host;
    text_copy(arq->callsign, sizeof arq->callsign, host->station->callsign);
    peers_init(&arq->peers, host);
    addresses_init(&arq->addresses, &arq->peers);
    exchange_init(&arq->exchange, &arq->peers);
    arq->intake = (struct arq_intake){&arq->peers, &arq->addresses, &arq->exchange, &arq->pings};
    return arq;
}

static void reloaded(void *link)
{
    static const char why[] = "the callsign changed while it was on its way.";
    struct arq *arq = link;
    if (strcmp(arq->callsign, arq->host->station->callsign) == 0)
        return;
    text_copy(arq->callsign, sizeof arq->callsign, arq->host->station->callsign);
    peer_restart(&arq->peers.everyone, why);
    for (size_t i = 0; i < arq->peers.count; i++)
        peer_restart(arq->peers.all[i], why);
}

static void close_link(void *link)
{
    struct arq *arq = link;
    pings_close(&arq->pings);
    addresses_close(&arq->addresses);
    peers_close(&arq->peers);
    free(arq);
}

/* ---- Frames ---- */

static size_t mtu(const void *link)
{
    (void)link;
    return FRAME_MAX_LENGTH;
}

static bool read_callsign(const struct arq *arq, const char *text, char callsign[CALLSIGN_SIZE],
                          struct problem *why)
{
    const bool fits = text_copy(callsign, CALLSIGN_SIZE, text);
    text_capitalise(callsign);
    if (!fits || !arq_is_callsign(callsign))
        return problem_set(why, "\"%.40s\" is not a callsign. Write one like N0CALL-1.", text);
    return !callsign_equal(callsign, arq->callsign) ||
           problem_set(why, "%s is this station. Name another.", callsign);
}

static enum drop_reason check_frame(const void *link, const struct frame *frame,
                                    struct problem *why)
{
    const struct arq *arq = link;
    char callsign[CALLSIGN_SIZE];
    if (arq->host->max_payload < ARQ_MIN_PACKET) {
        problem_set(why, "arq needs a modem that sends packets of %d bytes.", ARQ_MIN_PACKET);
        return DROP_TOO_LONG;
    }
    assert(frame->protocol != FRAME_SERVICE || (frame->to && frame->bytes[0] < SERVICE_COUNT));
    if (frame->to && frame->protocol != FRAME_IP && !read_callsign(arq, frame->to, callsign, why))
        return DROP_BAD_FRAME;
    return opaque_check_length("arq", frame, FRAME_MAX_LENGTH, why);
}

static enum drop_reason accept_frame(void *link, struct queued_frame *queued, struct problem *why)
{
    (void)why;
    struct arq *arq = link;
    routes_label(&arq->addresses, queued, clock_now_s());
    return DROP_NONE;
}

static void settled(void *link, struct queued_frame *queued, enum drop_reason outcome)
{
    (void)link;
    arq_sender_frame_settled(queued, outcome);
}

/* ---- Packets ---- */

static double pull(void *link, double now_s, struct transmission *next)
{
    struct arq *arq = link;
    struct exchange *exchange = &arq->exchange;
    if (arq->host->max_payload < ARQ_MIN_PACKET)
        return INFINITY;
    peers_mend(&arq->peers);
    struct answer_times times = exchange_answer_times(exchange);
    times.busy_s = fmax(routes_overdue_s(times), exchange_round_trip_s(exchange));
    const double repair_s = intake_await_repairs(&arq->intake, times.busy_s, now_s);
    const double search_s =
        fmin(repair_s, routes_assign(&arq->addresses, exchange_peer(exchange), times, now_s));
    const double wait_s = exchange_pull(exchange, now_s, next);
    next->waits_for_duty = exchange->waits_for_duty && isfinite(wait_s);
    if (wait_s > 0)
        return fmin(wait_s, search_s);
    next->holds_turn = true;
    arq->sent_rf = next->rf;
    text_copy(arq->sent_to, sizeof arq->sent_to, exchange_peer(exchange)->callsign);
    return 0;
}

static void sent(void *link, enum modem_result result, double started_s, double finished_s)
{
    struct arq *arq = link;
    exchange_sent(&arq->exchange, result, started_s, finished_s);
}

static void describe(void *link, const struct packet *packet, struct packet_summary *summary)
{
    const struct arq *arq = link;
    struct arq_header header;
    struct arq_segment segment;
    if (arq_decode(packet, &header, &segment) != ARQ_VALID)
        return;
    text_copy(summary->from, sizeof summary->from, arq->callsign);
    text_copy(summary->to, sizeof summary->to, arq->sent_to);
    explain_packet(&header, &segment, &arq->sent_rf, summary);
    explain_whole_frame(&segment, summary);
}

static enum drop_reason receive(void *link, const struct received_packet *heard,
                                struct packet_summary *summary)
{
    struct arq *arq = link;
    return intake_receive(&arq->intake, heard, summary);
}

static void add_status(void *link, json_t *status)
{
    struct arq *arq = link;
    explain_status(&arq->addresses, status, clock_now_s());
}

/* ---- For ports ---- */

static void claim(void *link, const char *const *addresses, size_t count)
{
    struct arq *arq = link;
    addresses_claim(&arq->addresses, addresses, count);
    arq->host->services->wake(arq->host);
}

static bool ping(void *link, const char *text,
                 void (*done)(void *owner, const struct ping_result *result), void *owner,
                 struct problem *why)
{
    struct arq *arq = link;
    char callsign[CALLSIGN_SIZE];
    if (!read_callsign(arq, text, callsign, why))
        return false;
    struct peer *peer = peers_add(&arq->peers, callsign, exchange_peer(&arq->exchange));
    const struct ping wanted = {.done = done, .owner = owner};
    if (!peer || !pings_start(&arq->pings, peer, &wanted, exchange_round_trip_s(&arq->exchange)))
        return problem_set(why, "%s is busy with too many others. Try again later.",
                           arq->host->radio_name);
    arq->host->services->wake(arq->host);
    return true;
}

static void forget(void *link, const void *owner)
{
    struct arq *arq = link;
    pings_forget(&arq->pings, owner);
}

static void offer(void *link, enum peer_service service, bool is_offered)
{
    struct arq *arq = link;
    uint8_t *services = &arq->peers.capabilities.services;
    if ((*services >> service & 1) == is_offered)
        return;
    *services ^= (uint8_t)(1U << service);
    peers_capabilities_changed(&arq->peers);
}

static enum peer_support support(void *link, const char *callsign, enum peer_service service)
{
    const struct arq *arq = link;
    const struct peer *peer = peers_find(&arq->peers, callsign);
    return peer ? peer_supports(peer, service) : SUPPORT_UNKNOWN;
}

static const struct peer_operations operations = {claim, ping, forget, offer, support};

const struct link_type arq_link = {
    .name = "arq",
    .keys = keys,
    .settings_size = sizeof(struct arq_settings),
    .defaults = defaults,
    .plan = plan,
    .check = check_settings,
    .open = open_link,
    .reloaded = reloaded,
    .close = close_link,
    .mtu = mtu,
    .check_frame = check_frame,
    .accept = accept_frame,
    .settled = settled,
    .pull = pull,
    .sent = sent,
    .describe = describe,
    .receive = receive,
    .status = add_status,
    .messages = &arq_message_operations,
    .peers = &operations,
};
