#include "link/arq/routes.h"

#include "base/memory.h"
#include "base/text.h"
#include "link/arq/repair.h"
#include "link/arq/retry.h"
#include "link/ip/datagram.h"

#include <math.h>

enum {
    OVERDUE_WAITS = 4,
    TIMEOUTS_TO_DOUBT = 5, /* that an address is still where it was */
    ADDRESS_FRESH_S = 300,
    TCP_LIFETIME_S = 300,
    QUIET_WAITS = 6, /* at the start of a roll call, during which little is broadcast */
    ROLL_LASTS_S = 3600,
    QUIET_SEGMENTS = 8,
    MAX_BEGUN = 32,
    MAX_PROBES = 8,
};

/* One walk through the queue. */
struct routing {
    struct addresses *addresses;
    struct roster *roster;
    const struct peer *keep;
    struct search_clock clock;

    size_t there_count;
    struct peer *only_peer; /* that is there, or NULL */
    size_t shared_count;
    size_t absent_count;                  /* of the peers that are being called */
    const struct cargo *begun[MAX_BEGUN]; /* one for each address and sender */
    size_t begun_count;
    uint32_t probe_flows[MAX_PROBES];
    size_t probe_count;
};

double routes_overdue_s(struct patience patience)
{
    return OVERDUE_WAITS * patience.longest_s;
}

/* ---- Labels ---- */

/* Its destination is a position, which may look like a callsign and is new each time. */
static bool is_direct_mic_e(const struct ltnc_ax25_frame *ax25)
{
    return ltnc_ax25_is_ui(ax25) && ltnc_ax25_next_hop(ax25) == &ax25->destination &&
           ax25->info_length > 0 && (ax25->info[0] == '`' || ax25->info[0] == '\'');
}

static void label_ax25(struct cargo *cargo, const struct ltnc_ax25_frame *ax25)
{
    ltnc_ax25_format_address(ltnc_ax25_next_hop(ax25), cargo->address);
    cargo->destination = is_direct_mic_e(ax25) ? TO_EVERYONE : TO_AX25;
    /* Beacons and APRS are said again anyway. */
    cargo->needs_repair = !ltnc_ax25_is_ui(ax25) ||
                          (cargo->destination == TO_AX25 && address_is_callsign(cargo->address));
}

static void label_datagram(struct cargo *cargo, struct frame *frame)
{
    struct datagram datagram;
    cargo->destination = TO_IP;
    cargo->is_tcp = datagram_parse(frame->bytes, frame->length, &datagram) &&
                    datagram_has(&datagram, IPPROTO_TCP);
    if (cargo->is_tcp && frame->lifetime_s > 0)
        frame->lifetime_s = fmax(frame->lifetime_s, TCP_LIFETIME_S);
}

void routes_label(struct addresses *addresses, struct queued_frame *queued, double now_s)
{
    struct frame *frame = &queued->frame;
    struct cargo *cargo = queued->link_data = allocate(sizeof *cargo);
    struct ltnc_ax25_frame ax25;
    if (frame->to)
        text_copy(cargo->address, sizeof cargo->address, frame->to);
    if (frame->goes_once) {
        cargo->destination = TO_LISTENERS;
    } else if (frame->protocol == FRAME_IP) {
        if (frame->to)
            label_datagram(cargo, frame);
        queued->is_held = frame->to && !addresses_owner(addresses, frame->to, now_s);
    } else if (frame->to) {
        cargo->destination = TO_STATION;
        text_capitalise(cargo->address);
    } else if (ltnc_ax25_decode(frame->bytes, frame->length, &ax25) == LTNC_OK) {
        label_ax25(cargo, &ax25);
        addresses_note_own_frame(addresses, &ax25, now_s);
    } else {
        cargo->needs_repair = true;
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
    routing->roster->host->services->settle(routing->roster->host, queued, reason, why);
    return NULL;
}

/*
 * Idle stations say nothing, so one with frames for everyone asks who is there. Those who answer
 * late still get all that was sent meanwhile. In a crowd, each answer makes another one likely.
 */
static void call_roll(struct routing *routing)
{
    struct roll_call *call = &routing->addresses->roll_call;
    const double now_s = routing->clock.now_s, overdue_s = routing->clock.patience.busy_s;
    const bool is_asking = search(routing, "", SEARCH_ANYONE, NULL) != SEARCH_VAIN;
    if (is_asking && !call->is_on)
        *call = (struct roll_call){true,
                                   now_s + (routing->there_count == 0) * QUIET_WAITS *
                                               routing->clock.patience.usual_s,
                                   now_s + overdue_s, routing->there_count};
    if (call->is_on && routing->there_count > call->answers && routing->there_count > 1) {
        call->quiet_until_s = now_s + routing->clock.patience.longest_s;
        call->lasts_until_s = now_s + overdue_s;
    }
    call->answers = routing->there_count;
    call->is_on = is_asking || now_s < call->lasts_until_s;
    routing->roster->everyone.calls_all = is_asking;
    routing->roster->everyone.sender.lingers = call->is_on;
    wake_at(routing, call->lasts_until_s);
    wake_at(routing, call->quiet_until_s);
}

/* A session with the only neighbour is quicker than a broadcast, and others still overhear it. */
static struct peer *route_shared(struct routing *routing, struct cargo *cargo, size_t length)
{
    const struct roll_call *call = &routing->addresses->roll_call;
    struct peer *everyone = &routing->roster->everyone, *only = routing->only_peer;
    const bool is_alone = routing->there_count == 0;
    const bool is_little = routing->shared_count++ == 0 && length <= LTNC_LORA_MAX_PAYLOAD &&
                           everyone->sender.next < everyone->sender.oldest + QUIET_SEGMENTS;
    if (is_alone ||
        (cargo->needs_repair && routing->clock.now_s > call->lasts_until_s + ROLL_LASTS_S))
        call_roll(routing);
    /* A third station can ask to be counted in once it knows whose frames it overhears. */
    if (only && cargo->needs_repair &&
        routing->clock.now_s > only->named_at_s + routes_overdue_s(routing->clock.patience))
        only->named_at_s = -INFINITY;
    cargo->is_shared = true;
    cargo->needs_repair |= only != NULL;
    everyone->calls_all |= is_alone;
    if (!call->is_on || (only && !only->is_extended))
        return only ? only : everyone;
    /* The answers need room on the air. */
    return !is_alone && (is_little || routing->clock.now_s >= call->quiet_until_s) ? everyone
                                                                                   : NULL;
}

/* One broadcast asks for many stations, while calls go one by one. */
static struct peer *route_station(struct routing *routing, const char *callsign)
{
    struct peer *peer = roster_add(routing->roster, callsign, routing->keep);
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
           owner->unanswered_since_s + routes_overdue_s(routing->clock.patience);
}

static struct peer *route_ax25(struct routing *routing, struct cargo *cargo, size_t length)
{
    struct address_owner *owner =
        addresses_owner(routing->addresses, cargo->address, routing->clock.now_s);
    struct peer *peer = roster_find(routing->roster, owner ? owner->callsign : cargo->address);
    const bool is_known = peer && isfinite(peer_neighbour(peer)->direct_at_s);
    if (is_known && peer->timeouts_in_row >= TIMEOUTS_TO_DOUBT && routing->there_count > 1)
        search(routing, cargo->address, SEARCH_CALLSIGN, NULL);
    if (is_known && !may_have_moved(routing, owner))
        return peer;
    if (!is_known && address_is_callsign(cargo->address) &&
        search(routing, cargo->address, SEARCH_CALLSIGN, NULL) == SEARCH_FIRST)
        return NULL;
    return route_shared(routing, cargo, length);
}

/*
 * TCP waits up to minutes between its own tries. So its first datagram outlasts a fade, and keeps
 * the search going: when it arrives, the connection wakes.
 */
static bool is_probe(struct routing *routing, const struct queued_frame *queued)
{
    for (size_t i = 0; i < routing->probe_count; i++)
        if (routing->probe_flows[i] == queued->frame.flow)
            return false;
    if (routing->probe_count == MAX_PROBES || queued->frame.lifetime_s == 0)
        return false;
    routing->probe_flows[routing->probe_count++] = queued->frame.flow;
    return true;
}

static bool is_in_doubt(const struct routing *routing, const struct address_owner *owner,
                        const struct peer *peer)
{
    const double fresh_s = owner->was_in_session ? ADDRESS_FRESH_S : 0;
    return peer->timeouts_in_row >= TIMEOUTS_TO_DOUBT ||
           routing->clock.now_s >
               owner->learned_at_s + fresh_s + routes_overdue_s(routing->clock.patience);
}

static struct peer *route_datagram(struct routing *routing, struct queued_frame *queued,
                                   const struct cargo *cargo)
{
    struct address_owner *owner =
        addresses_owner(routing->addresses, cargo->address, routing->clock.now_s);
    struct peer *peer = owner ? roster_find(routing->roster, owner->callsign) : NULL;
    const bool is_known = peer && !peer->is_gone && peer->own_id == owner->session_id;
    struct problem why;
    if (is_known && !is_in_doubt(routing, owner, peer))
        return peer;
    struct peer *likely = peer && !peer->is_gone && peer->unanswered == 0 ? peer : NULL;
    if (search(routing, cargo->address, SEARCH_IP, likely) != SEARCH_VAIN || (is_known && !likely))
        return is_known ? peer : NULL;
    if (owner)
        owner->session_id = 0;
    if (owner && cargo->is_tcp && is_probe(routing, queued))
        return NULL;
    problem_set(&why, "no station in range answers for %s. Check its address and RF settings.",
                cargo->address);
    return refuse(routing, queued, DROP_NO_ROUTE, why.text);
}

static struct peer *route(struct routing *routing, struct queued_frame *queued, struct cargo *cargo)
{
    switch (cargo->destination) {
    case TO_LISTENERS:
        cargo->is_shared = true;
        return &routing->roster->everyone;
    case TO_STATION:
        return queued->frame.protocol == FRAME_SERVICE
                   ? route_service(routing, queued, cargo->address)
                   : route_station(routing, cargo->address);
    case TO_AX25:
        return route_ax25(routing, cargo, queued->frame.length);
    case TO_IP:
        return route_datagram(routing, queued, cargo);
    case TO_EVERYONE:
        break;
    }
    return route_shared(routing, cargo, queued->frame.length);
}

/* ---- Order ---- */

static bool must_keep_order(const struct cargo *one, const struct cargo *other)
{
    if (one->destination == TO_LISTENERS || other->destination == TO_LISTENERS)
        return false;
    return (one->is_shared && other->is_shared) ||
           (one->destination == TO_AX25 && strcmp(one->address, other->address) == 0);
}

static void note_begun(struct routing *routing, const struct cargo *cargo)
{
    for (size_t i = 0; i < routing->begun_count; i++)
        if (routing->begun[i]->sender == cargo->sender &&
            routing->begun[i]->destination == cargo->destination &&
            strcmp(routing->begun[i]->address, cargo->address) == 0)
            return;
    if (routing->begun_count < MAX_BEGUN && (cargo->is_shared || cargo->destination == TO_AX25))
        routing->begun[routing->begun_count++] = cargo;
}

/* A frame must not overtake one that has begun another way. Returns that way, or NULL. */
static struct sender *earlier_way(const struct routing *routing, const struct cargo *cargo,
                                  const struct sender *way)
{
    for (size_t i = 0; i < routing->begun_count; i++)
        if (routing->begun[i]->sender != way && must_keep_order(cargo, routing->begun[i]))
            return routing->begun[i]->sender;
    return NULL;
}

/* ---- The walk ---- */

static void survey(struct routing *routing)
{
    const struct roster *roster = routing->roster;
    for (size_t i = 0; i < roster->count; i++) {
        struct peer *peer = roster->peers[i];
        if (peer_is_there(peer, routing->clock.now_s))
            routing->only_peer = routing->there_count++ == 0 ? peer : NULL;
        routing->absent_count +=
            peer_is_absent(peer, routing->clock.now_s) && peer_has_business(peer);
    }
    for (struct queued_frame *each = NULL;
         (each = roster->host->services->next_frame(roster->host, each));)
        if (each->state == FRAME_TAKEN)
            note_begun(routing, each->link_data);
}

/* Returns the sender that the frame waits for, or NULL. */
static struct sender *assign(struct routing *routing, struct queued_frame *queued)
{
    struct cargo *cargo = queued->link_data;
    cargo->sender = NULL;
    cargo->is_shared = false;
    struct peer *peer = route(routing, queued, cargo);
    struct sender *ahead = peer ? earlier_way(routing, cargo, &peer->sender) : NULL;
    cargo->sender = peer && !ahead ? &peer->sender : NULL;
    queued->is_held =
        !cargo->sender || peer->is_silent || peer_ready_at_s(peer) > routing->clock.now_s;
    return ahead;
}

/* Frames that could go another way do not wait for a station that has stopped answering. */
static void clear_way(struct roster *roster, const struct sender *way)
{
    for (size_t i = 0; i < roster->count; i++) {
        if (&roster->peers[i]->sender != way || !roster->peers[i]->is_silent)
            continue;
        peer_restart(roster->peers[i], "the station that was to acknowledge it does not answer.");
        roster->host->services->wake(roster->host);
    }
}

double routes_assign(struct addresses *addresses, const struct peer *keep, struct patience patience,
                     double now_s)
{
    struct roster *roster = addresses->roster;
    struct link_host *host = roster->host;
    struct routing routing = {addresses, roster, keep, .clock = {now_s, patience, INFINITY}};
    const struct sender *blocked_by = NULL;
    addresses_disown(addresses, now_s);
    repair_serve(roster, patience.busy_s, now_s);
    survey(&routing);
    roster->everyone.calls_all = false;
    if (addresses->roll_call.is_on)
        call_roll(&routing);
    for (struct queued_frame *each = host->services->next_frame(host, NULL), *next; each;
         each = next) {
        next = host->services->next_frame(host, each);
        const struct sender *ahead = each->state == FRAME_WAITING ? assign(&routing, each) : NULL;
        blocked_by = ahead ? ahead : blocked_by;
    }
    clear_way(roster, blocked_by);
    return fmin(routing.clock.due_s, repair_serve(roster, patience.busy_s, now_s)) - now_s;
}
