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
    const struct arq_settings *settings;
    char callsign[CALLSIGN_SIZE]; /* that the sessions were opened with */
    struct peer_table peers;
    struct addresses addresses;
    struct exchange exchange;
    struct pings pings;
    struct arq_intake intake;
    char sent_to[CALLSIGN_SIZE];
    struct ltnc_lora sent_rf;
    bool is_sent_sealed;
};

/* ---- Its life ---- */

enum {
    ADAPTIVE_CALLING_FACTOR = 11,
};

struct arq_settings {
    double max_bandwidth_khz; /* 0: the calling rate's */
    bool is_adaptive;
    char network_key[KEY_PHRASE_SIZE];
};

/* An empty phrase would leave the station open without a word. */
static bool parse_phrase(const config_setting_t *setting, void *field, struct problem *problem)
{
    memset(field, 0, KEY_PHRASE_SIZE);
    return setting_cleaned_text(setting, NULL, field, KEY_PHRASE_SIZE, problem) &&
           (strlen(field) >= KEY_MIN_PHRASE ||
            setting_problem(setting, problem,
                            "network_key needs at least %d characters, since anyone can record the "
                            "air and guess. Use five random words, or let loratnc setup make one.",
                            KEY_MIN_PHRASE));
}

static const struct key keys[] = {
    {"adaptive", KEY_BOOLEAN, KEY_FIELD(struct arq_settings, is_adaptive)},
    {"max_bandwidth", KEY_NUMBER, KEY_FIELD(struct arq_settings, max_bandwidth_khz), .min = 7.8,
     .max = 812.5, .unit = "kHz"},
    {"network_key", KEY_CUSTOM, KEY_FIELD(struct arq_settings, network_key), .parse = parse_phrase,
     .secret = true},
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
    struct arq *arq = allocate(sizeof *arq);
    arq->host = host;
    arq->settings = settings;
    text_copy(arq->callsign, sizeof arq->callsign, host->station->callsign);
    peers_init(&arq->peers, host);
    network_key_set(&arq->peers.key, arq->settings->network_key);
    addresses_init(&arq->addresses, &arq->peers);
    exchange_init(&arq->exchange, &arq->peers);
    arq->intake = (struct arq_intake){&arq->peers, &arq->addresses, &arq->exchange, &arq->pings};
    return arq;
}

static void restart_sessions(struct peer_table *peers, const char *why)
{
    peer_restart(&peers->everyone, why);
    for (size_t i = 0; i < peers->count; i++)
        peer_restart(peers->all[i], why);
}

/* What was learned under another key counts for nothing under this one. */
static void forget_others(struct arq *arq)
{
    restart_sessions(&arq->peers, "the network key changed while it was on its way.");
    streams_close(&arq->peers.streams);
    addresses_forget_owners(&arq->addresses, clock_now_s());
    for (size_t i = 0; i < arq->peers.count; i++)
        arq->peers.all[i]->trust = (struct trust){0};
}

/* Others know an epoch by its callsign, so a new callsign needs a new epoch too. */
static void reloaded(void *link)
{
    struct arq *arq = link;
    struct network_key *key = &arq->peers.key;
    if (strcmp(arq->callsign, arq->host->station->callsign) != 0) {
        text_copy(arq->callsign, sizeof arq->callsign, arq->host->station->callsign);
        restart_sessions(&arq->peers, "the callsign changed while it was on its way.");
        if (network_key_set(key, ""))
            forget_others(arq);
    }
    if (network_key_set(key, arq->settings->network_key))
        forget_others(arq);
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

static size_t least_packet(const struct arq *arq)
{
    return ARQ_MIN_PACKET + (arq->peers.key.state == KEY_STATE_NONE ? 0 : SEAL_LONG);
}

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
    if (arq->host->max_payload < least_packet(arq)) {
        problem_set(why, "arq needs a modem that sends packets of %zu bytes.", least_packet(arq));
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
    if (network_key_is_worn_out(&arq->peers.key)) {
        network_key_set(&arq->peers.key, "");
        reloaded(arq);
    }
    if (arq->host->max_payload < least_packet(arq) || arq->peers.key.state == KEY_STATE_DERIVING)
        return INFINITY;
    peers_mend(&arq->peers);
    struct answer_times times = exchange_answer_times(exchange);
    times.busy_s = fmax(answers_overdue_s(times), exchange_round_trip_s(exchange));
    const double repair_s = intake_await_repairs(&arq->intake, times.busy_s, now_s);
    const double search_s =
        fmin(repair_s, routes_assign(&arq->addresses, exchange_peer(exchange), times, now_s));
    const double wait_s = exchange_pull(exchange, now_s, next);
    next->waits_for_duty = exchange->waits_for_duty && isfinite(wait_s);
    if (wait_s > 0)
        return fmin(wait_s, search_s);
    next->holds_turn = true;
    arq->sent_rf = next->rf;
    arq->is_sent_sealed = arq->peers.key.state != KEY_STATE_NONE;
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
    struct packet bare = *packet;
    if (arq->is_sent_sealed)
        seal_strip(packet, &bare);
    if (arq_decode(&bare, &header, &segment) != ARQ_VALID)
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
    network_key_report(&arq->peers.key, status, clock_now_s());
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

static bool key_differs(void *link, const char *callsign, struct problem *why)
{
    struct arq *arq = link;
    char in_capitals[CALLSIGN_SIZE];
    return read_callsign(arq, callsign, in_capitals, why) &&
           network_key_differs(&arq->peers.key, in_capitals, why);
}

static const struct peer_operations operations = {claim, ping, forget, offer, support, key_differs};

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
