#include "link/arq/routes.h"

#include "base/memory.h"
#include "base/random.h"
#include "base/text.h"
#include "codec/cursor.h"
#include "link/arq/repair.h"
#include "link/arq/retry.h"
#include "link/ip/datagram.h"

#include <math.h>

enum {
    TIMEOUTS_TO_DOUBT = 5, /* that an address is still where it was */
    ADDRESS_FRESH_S = 300,
    TCP_LIFETIME_S = 300,
    QUIET_WAITS = 6, /* at the start of a roll call, during which little is broadcast */
    ROLL_LASTS_S = 3600,
    QUIET_SEGMENTS = 8,
    MAX_BEGUN = 32,
    BUSY_S = 1, /* of the last METER_SECONDS, in a session */
    JITTER_PACKETS = 24,
    LONGEST_JITTER_S = 5,
};

static const double clean_retry_share = 0.15;

/* One walk through the queue. */
struct routing {
    struct addresses *addresses;
    struct peer_table *peers;
    const struct peer *keep;
    struct search_clock clock;

    size_t there_count;
    struct peer *only_peer; /* that is there, or NULL */
    size_t shared_count;
    size_t absent_count;                    /* of the peers that are being called */
    const struct tx_info *begun[MAX_BEGUN]; /* one for each address and sender */
    size_t begun_count;
    bool holds_hellos; /* so that they keep their order */
};

/* ---- Labels ---- */

/* Its destination is a position, which may look like a callsign and is new each time. */
static bool is_direct_mic_e(const struct ltnc_ax25_frame *ax25)
{
    return ltnc_ax25_is_ui(ax25) && ltnc_ax25_next_hop(ax25) == &ax25->destination &&
           ax25->info_length > 0 && (ax25->info[0] == '`' || ax25->info[0] == '\'');
}

static void label_ax25(struct tx_info *info, const struct ltnc_ax25_frame *ax25)
{
    ltnc_ax25_format_address(ltnc_ax25_next_hop(ax25), info->address);
    info->destination = is_direct_mic_e(ax25) ? TO_EVERYONE : TO_AX25;
    /* Beacons and APRS are said again anyway. */
    info->needs_repair = !ltnc_ax25_is_ui(ax25) ||
                         (info->destination == TO_AX25 && address_is_callsign(info->address));
}

static void label_datagram(struct tx_info *info, struct frame *frame)
{
    struct datagram datagram;
    info->destination = TO_IP;
    info->is_tcp = datagram_parse(frame->bytes, frame->length, &datagram) &&
                   datagram_has(&datagram, IPPROTO_TCP);
    if (info->is_tcp && frame->lifetime_s > 0)
        frame->lifetime_s = fmax(frame->lifetime_s, TCP_LIFETIME_S);
}

static bool is_busy_on_clean_path(const struct peer *peer, double packet_s, double now_s)
{
    const struct sender_counters *sent = &peer->sender.counters;
    const double packets =
        (double)(meter_recent(&sent->packets, now_s) + meter_recent(&peer->segments, now_s));
    const double retries =
        (double)(meter_recent(&sent->retries, now_s) + meter_recent(&peer->repeats, now_s));
    return packets * packet_s >= BUSY_S && retries < clean_retry_share * packets;
}

/*
 * Along a relayed transfer, hidden stations spoil up to half of the broadcasts. That says nothing
 * of the path, so a peer whose data shows it to be good gets its hello among that data. The others
 * get a broadcast. That waits at random, or hidden stations would answer one update together.
 */
static void label_hello(const struct peer_table *peers, struct tx_info *info,
                        const struct frame *frame, double now_s)
{
    struct link_host *host = peers->host;
    const double packet_s = host->services->timing(host, host->max_payload).cycle_s;
    const double jitter_s = fmin(JITTER_PACKETS * packet_s, LONGEST_JITTER_S);
    const struct peer *busy[COUNT_OF(peers->all)];
    size_t busy_count = 0, other_count = 0;
    for (size_t i = 0; i < peers->count && !frame->to; i++) {
        if (is_busy_on_clean_path(peers->all[i], packet_s, now_s))
            busy[busy_count++] = peers->all[i];
        else
            other_count += peer_is_there(peers->all[i], now_s);
    }
    if (busy_count > 0 && other_count == 0)
        text_copy(info->address, sizeof info->address, busy[--busy_count]->callsign);
    info->destination = info->address[0] ? TO_STATION : TO_LISTENERS;
    info->due_s = now_s + (info->address[0] ? 2 : random_fraction()) * jitter_s;
    while (busy_count > 0) {
        struct frame copy = *frame;
        copy.to = busy[--busy_count]->callsign;
        host->services->transmit(host, &copy);
    }
}

void routes_label(struct addresses *addresses, struct queued_frame *queued, double now_s)
{
    struct frame *frame = &queued->frame;
    struct tx_info *info = queued->link_data = allocate(sizeof *info);
    struct ltnc_ax25_frame ax25;
    if (frame->to)
        text_copy(info->address, sizeof info->address, frame->to);
    if (frame->goes_once) {
        label_hello(addresses->peers, info, frame, now_s);
    } else if (frame->protocol == FRAME_IP) {
        if (frame->to)
            label_datagram(info, frame);
        queued->is_held = frame->to && !addresses_owner(addresses, frame->to, now_s);
    } else if (frame->to) {
        info->destination = TO_STATION;
        text_capitalise(info->address);
    } else if (ltnc_ax25_decode(frame->bytes, frame->length, &ax25) == LTNC_OK) {
        label_ax25(info, &ax25);
        addresses_note_own_frame(addresses, &ax25, now_s);
    } else {
        info->needs_repair = true;
    }
}

/* ---- Where each kind goes. NULL holds the frame back. ---- */

static enum search_state search(struct routing *routing, const char *address, enum search_kind kind,
                                struct peer *likely)
{
    return addresses_search(routing->addresses, address, kind, likely, &routing->clock);
}

static void wake_at(struct routing *routing, double at_s)
{
    if (at_s > routing->clock.now_s)
        routing->clock.due_s = fmin(routing->clock.due_s, at_s);
}

static struct peer *refuse(struct routing *routing, struct queued_frame *queued,
                           enum drop_reason reason, const char *why)
{
    routing->peers->host->services->settle(routing->peers->host, queued, reason, why);
    return NULL;
}

/*
 * Idle stations say nothing, so one with frames for everyone asks who is there. Those who answer
 * late still get all that was sent meanwhile. In a crowd, each answer makes another one likely.
 */
static void call_roll(struct routing *routing)
{
    struct roll_call *call = &routing->addresses->roll_call;
    const double now_s = routing->clock.now_s, overdue_s = routing->clock.times.busy_s;
    const bool is_asking = search(routing, "", SEARCH_ANYONE, NULL) != SEARCH_VAIN;
    if (is_asking && !call->is_on)
        *call = (struct roll_call){
            true, now_s + (routing->there_count == 0) * QUIET_WAITS * routing->clock.times.usual_s,
            now_s + overdue_s, routing->there_count};
    if (call->is_on && routing->there_count > call->answers && routing->there_count > 1) {
        call->quiet_until_s = now_s + routing->clock.times.longest_s;
        call->lasts_until_s = now_s + overdue_s;
    }
    call->answers = routing->there_count;
    call->is_on = is_asking || now_s < call->lasts_until_s;
    routing->peers->everyone.calls_all = is_asking;
    routing->peers->everyone.sender.lingers = call->is_on;
    wake_at(routing, call->lasts_until_s);
    wake_at(routing, call->quiet_until_s);
}

/* A session with the only neighbour is quicker than a broadcast, and others still overhear it. */
static struct peer *route_shared(struct routing *routing, struct tx_info *info, size_t length)
{
    const struct roll_call *call = &routing->addresses->roll_call;
    struct peer *everyone = &routing->peers->everyone, *only = routing->only_peer;
    const bool is_alone = routing->there_count == 0;
    const bool is_little = routing->shared_count++ == 0 && length <= LTNC_LORA_MAX_PAYLOAD &&
                           everyone->sender.next < everyone->sender.oldest + QUIET_SEGMENTS;
    if (is_alone ||
        (info->needs_repair && routing->clock.now_s > call->lasts_until_s + ROLL_LASTS_S))
        call_roll(routing);
    /* A third station can ask to be counted in once it knows whose frames it overhears. */
    if (only && info->needs_repair &&
        routing->clock.now_s > only->named_at_s + answers_overdue_s(routing->clock.times))
        only->named_at_s = -INFINITY;
    info->is_shared = true;
    info->needs_repair |= only != NULL;
    everyone->calls_all |= is_alone;
    /* A broadcast is held to the calling rate, which is too dear for the sake of late answers. */
    const bool is_faster_alone = only && only->rate.is_adaptive &&
                                 routing->peers->host->plan->adapts &&
                                 routing->clock.now_s >= call->quiet_until_s;
    if (!call->is_on || (only && !only->is_extended) || is_faster_alone)
        return only ? only : everyone;
    /* The answers need room on the air. */
    return !is_alone && (is_little || routing->clock.now_s >= call->quiet_until_s) ? everyone
                                                                                   : NULL;
}

/* One broadcast asks for many stations, while calls go one by one. */
static struct peer *route_station(struct routing *routing, const char *callsign)
{
    struct peer *peer = peers_add(routing->peers, callsign, routing->keep);
    if (peer && routing->absent_count > 1 && peer_is_absent(peer, routing->clock.now_s))
        search(routing, callsign, SEARCH_CALLSIGN, NULL);
    return peer;
}

/* A station may have come to offer a service since it last spoke, so a refusal must be fresh. */
static struct peer *route_service(struct routing *routing, struct queued_frame *queued,
                                  const char *callsign)
{
    struct peer *peer = route_station(routing, callsign);
    struct problem why;
    if (!peer)
        return NULL;
    const enum peer_support support = peer_supports(peer, queued->frame.bytes[0]);
    if (support == SUPPORT_OFFERED)
        return peer;
    if (support != SUPPORT_UNKNOWN && peer->answered_at_s > queued->queued_at_s && !peer->has_more)
        return refuse(routing, queued, DROP_UNSUPPORTED, NULL);
    if (peer->gave_up_at_s > queued->queued_at_s) {
        problem_set(&why, "%s does not answer.", callsign);
        return refuse(routing, queued, DROP_UNDELIVERED, why.text);
    }
    peer->wants_hello = true;
    return NULL;
}

/* A client can move without a word. So once its address does not answer, everyone gets its frames.
 */
static bool may_have_moved(struct routing *routing, struct address_owner *owner)
{
    if (!owner || strcmp(owner->callsign, table_key(owner)) == 0)
        return false;
    owner->unanswered_since_s = fmin(owner->unanswered_since_s, routing->clock.now_s);
    return routing->clock.now_s >
           owner->unanswered_since_s + answers_overdue_s(routing->clock.times);
}

static struct peer *route_ax25(struct routing *routing, struct tx_info *info, size_t length)
{
    struct address_owner *owner =
        addresses_owner(routing->addresses, info->address, routing->clock.now_s);
    struct peer *peer = peers_find(routing->peers, owner ? owner->callsign : info->address);
    const bool is_known = peer && isfinite(peer_neighbour(peer)->direct_at_s);
    if (is_known && peer->timeouts_in_row >= TIMEOUTS_TO_DOUBT && routing->there_count > 1)
        search(routing, info->address, SEARCH_CALLSIGN, NULL);
    if (is_known && !may_have_moved(routing, owner))
        return peer;
    if (!is_known && address_is_callsign(info->address) &&
        search(routing, info->address, SEARCH_CALLSIGN, NULL) == SEARCH_FIRST)
        return NULL;
    return route_shared(routing, info, length);
}

static bool is_in_doubt(const struct routing *routing, const struct address_owner *owner,
                        const struct peer *peer)
{
    const double fresh_s = owner->was_in_session ? ADDRESS_FRESH_S : 0;
    return peer->timeouts_in_row >= TIMEOUTS_TO_DOUBT ||
           routing->clock.now_s >
               owner->learned_at_s + fresh_s + answers_overdue_s(routing->clock.times);
}

static struct peer *route_datagram(struct routing *routing, struct queued_frame *queued,
                                   const struct tx_info *info)
{
    struct address_owner *owner =
        addresses_owner(routing->addresses, info->address, routing->clock.now_s);
    struct peer *peer = owner ? peers_find(routing->peers, owner->callsign) : NULL;
    const bool is_known = peer && !peer->is_gone && peer->own_id == owner->session_id;
    struct problem why;
    if (is_known && !is_in_doubt(routing, owner, peer))
        return peer;
    struct peer *likely = peer && !peer->is_gone && peer->unanswered == 0 ? peer : NULL;
    if (search(routing, info->address, SEARCH_IP, likely) != SEARCH_VAIN || (is_known && !likely))
        return is_known ? peer : NULL;
    if (owner)
        owner->session_id = 0;
    /* TCP waits up to minutes between its tries. What outlasts a fade here wakes it at once. */
    if (owner && info->is_tcp && queued->frame.lifetime_s > 0)
        return NULL;
    problem_set(&why, "no station in range answers for %s. Check its address and RF settings.",
                info->address);
    return refuse(routing, queued, DROP_NO_ROUTE, why.text);
}

static struct peer *route_hello(struct routing *routing, struct tx_info *info)
{
    info->is_shared = true;
    routing->holds_hellos |= routing->clock.now_s < info->due_s;
    wake_at(routing, info->due_s);
    return routing->holds_hellos ? NULL : &routing->peers->everyone;
}

/* An exchange of its own would cost more than the hello, so it waits a while for the next one. */
static struct peer *route_hello_copy(struct routing *routing, const struct tx_info *info)
{
    struct peer *peer = route_station(routing, info->address);
    wake_at(routing, info->due_s);
    return peer == routing->keep || routing->clock.now_s >= info->due_s ? peer : NULL;
}

static struct peer *route(struct routing *routing, struct queued_frame *queued,
                          struct tx_info *info)
{
    switch (info->destination) {
    case TO_LISTENERS:
        return route_hello(routing, info);
    case TO_STATION:
        if (queued->frame.goes_once)
            return route_hello_copy(routing, info);
        return queued->frame.protocol == FRAME_SERVICE
                   ? route_service(routing, queued, info->address)
                   : route_station(routing, info->address);
    case TO_AX25:
        return route_ax25(routing, info, queued->frame.length);
    case TO_IP:
        return route_datagram(routing, queued, info);
    case TO_EVERYONE:
        break;
    }
    return route_shared(routing, info, queued->frame.length);
}

/* ---- Order ---- */

static bool must_keep_order(const struct tx_info *one, const struct tx_info *other)
{
    if (one->destination == TO_LISTENERS || other->destination == TO_LISTENERS)
        return false;
    return (one->is_shared && other->is_shared) ||
           (one->destination == TO_AX25 && strcmp(one->address, other->address) == 0);
}

static void note_begun(struct routing *routing, const struct tx_info *info)
{
    for (size_t i = 0; i < routing->begun_count; i++)
        if (routing->begun[i]->sender == info->sender &&
            routing->begun[i]->destination == info->destination &&
            strcmp(routing->begun[i]->address, info->address) == 0)
            return;
    if (routing->begun_count < MAX_BEGUN && (info->is_shared || info->destination == TO_AX25))
        routing->begun[routing->begun_count++] = info;
}

/* A frame must not overtake one that has begun another way. Returns that way, or NULL. */
static struct arq_sender *earlier_way(const struct routing *routing, const struct tx_info *info,
                                      const struct arq_sender *way)
{
    for (size_t i = 0; i < routing->begun_count; i++)
        if (routing->begun[i]->sender != way && must_keep_order(info, routing->begun[i]))
            return routing->begun[i]->sender;
    return NULL;
}

/* ---- The walk ---- */

static void survey(struct routing *routing)
{
    const struct peer_table *peers = routing->peers;
    for (size_t i = 0; i < peers->count; i++) {
        struct peer *peer = peers->all[i];
        if (peer_is_there(peer, routing->clock.now_s))
            routing->only_peer = routing->there_count++ == 0 ? peer : NULL;
        routing->absent_count +=
            peer_is_absent(peer, routing->clock.now_s) && peer_has_business(peer);
    }
    for (struct queued_frame *each = NULL;
         (each = peers->host->services->next_frame(peers->host, each));)
        if (each->state == FRAME_TAKEN)
            note_begun(routing, each->link_data);
}

/* Returns the sender that the frame waits for, or NULL. */
static struct arq_sender *assign(struct routing *routing, struct queued_frame *queued)
{
    struct tx_info *info = queued->link_data;
    info->sender = NULL;
    info->is_shared = false;
    struct peer *peer = route(routing, queued, info);
    struct arq_sender *ahead = peer ? earlier_way(routing, info, &peer->sender) : NULL;
    info->sender = peer && !ahead ? &peer->sender : NULL;
    queued->is_held =
        !info->sender || peer->is_silent || peer_ready_at_s(peer) > routing->clock.now_s;
    return ahead;
}

/* Frames that could go another way do not wait for a station that has stopped answering. */
static void clear_way(struct peer_table *peers, const struct arq_sender *way)
{
    for (size_t i = 0; way && i < peers->count; i++) {
        if (&peers->all[i]->sender != way || !peers->all[i]->is_silent)
            continue;
        peer_restart(peers->all[i], "the station that was to acknowledge it does not answer.");
        peers->host->services->wake(peers->host);
    }
}

double routes_assign(struct addresses *addresses, const struct peer *keep,
                     struct answer_times times, double now_s)
{
    struct peer_table *peers = addresses->peers;
    struct link_host *host = peers->host;
    struct routing routing = {addresses, peers, keep, .clock = {now_s, times, INFINITY}};
    const struct arq_sender *blocked_by = NULL;
    addresses_disown(addresses, now_s);
    repair_serve(peers, times.busy_s, now_s);
    survey(&routing);
    peers->everyone.calls_all = false;
    if (addresses->roll_call.is_on)
        call_roll(&routing);
    for (struct queued_frame *each = host->services->next_frame(host, NULL), *next; each;
         each = next) {
        next = host->services->next_frame(host, each);
        const struct arq_sender *ahead =
            each->state == FRAME_WAITING ? assign(&routing, each) : NULL;
        blocked_by = ahead ? ahead : blocked_by;
    }
    clear_way(peers, blocked_by);
    return fmin(routing.clock.due_s, repair_serve(peers, times.busy_s, now_s)) - now_s;
}
