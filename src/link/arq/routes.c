#include "link/arq/routes.h"

#include "base/memory.h"
#include "base/random.h"
#include "base/text.h"
#include "link/arq/retry.h"

#include <math.h>

enum {
    MAX_OWNERS = 256,
    MAX_SOURCES = 64,
    MAX_SEARCHES = 72, /* more than the queue has frames */
    ADDRESS_LIFETIME_S = 24 * 3600,
    FAILURES_TO_DEPOSE = 8,
};

/* How hard to look, and for how many waits a vain search is not repeated. */
struct diligence {
    unsigned tries;
    unsigned quick_tries; /* of those. They may collide with the answer of a slow modem. */
    unsigned rest;
};

static const struct diligence for_ip = {8, 5, 5}, for_ax25 = {2, 0, 600}, for_anyone = {3, 0, 60};

struct search {
    unsigned tries;
    double due_s;
};

/* One walk through the queue. */
struct pass {
    const struct peer *keep;
    struct patience patience;
    double now_s;
    double due_s;
    bool holds_frames;           /* those behind one that waits keep their order */
    const struct sender *sharer; /* is at work on frames for everyone */
};

void routes_init(struct routes *routes, struct roster *roster)
{
    *routes = (struct routes){
        .roster = roster,
        .owners = table_create(MAX_OWNERS, CALLSIGN_SIZE, ADDRESS_LIFETIME_S),
        .sources = table_create(MAX_SOURCES, 1, ADDRESS_LIFETIME_S),
        .searches = table_create(MAX_SEARCHES, sizeof(struct search), ADDRESS_LIFETIME_S),
    };
}

void routes_close(struct routes *routes)
{
    table_destroy(routes->owners);
    table_destroy(routes->sources);
    table_destroy(routes->searches);
}

void routes_claim(struct routes *routes, const char *const *addresses, size_t count)
{
    routes->claim_count = count < PEERS_MAX_CLAIMS ? count : PEERS_MAX_CLAIMS;
    for (size_t i = 0; i < routes->claim_count; i++)
        text_copy(routes->claims[i], sizeof routes->claims[i], addresses[i]);
}

/* Its destination is a position, which may look like a callsign and is new each time. */
static bool is_direct_mic_e(const struct ltnc_ax25_frame *ax25)
{
    return ltnc_ax25_is_ui(ax25) && ltnc_ax25_next_hop(ax25) == &ax25->destination &&
           ax25->info_length > 0 && (ax25->info[0] == '`' || ax25->info[0] == '\'');
}

struct cargo *routes_label(struct routes *routes, const struct frame *frame, double now_s)
{
    struct cargo *cargo = allocate(sizeof *cargo);
    struct ltnc_ax25_frame ax25;
    if (frame->to) {
        cargo->destination = frame->protocol == FRAME_IP ? TO_IP : TO_STATION;
        text_copy(cargo->address, sizeof cargo->address, frame->to);
        if (cargo->destination == TO_STATION)
            text_capitalise(cargo->address);
    } else if (frame->protocol != FRAME_IP &&
               ltnc_ax25_decode(frame->bytes, frame->length, &ax25) == LTNC_OK) {
        char source[LTNC_AX25_ADDRESS_TEXT_SIZE];
        cargo->destination = is_direct_mic_e(&ax25) ? TO_EVERYONE : TO_AX25;
        ltnc_ax25_format_address(ltnc_ax25_next_hop(&ax25), cargo->address);
        ltnc_ax25_format_address(ltnc_ax25_previous_hop(&ax25), source);
        table_put(routes->sources, source, now_s);
    }
    return cargo;
}

/* ---- Asking ---- */

static void send_addresses(const struct routes *routes, struct peer *to, enum note_type type,
                           const char *first)
{
    struct note note = {type, .address_count = 1};
    text_copy(note.addresses[0], sizeof note.addresses[0], first);
    for (size_t i = 0; i < routes->claim_count; i++)
        if (strcmp(routes->claims[i], first) != 0)
            text_copy(note.addresses[note.address_count++], PEERS_ADDRESS_SIZE, routes->claims[i]);
    peer_send_note(to, &note);
}

/* A station that we cannot hear may drown our broadcasts, but a session gets through. */
static struct peer *whom_to_ask(struct roster *roster, unsigned tries, double now_s)
{
    const bool is_direct = tries % 2 == 0 && roster_in_range(roster, now_s) == 1;
    return is_direct ? roster_only_peer(roster, now_s) : &roster->everyone;
}

/* Begins or goes on with the search. False once it has been in vain. */
static bool is_searching(struct routes *routes, const char *address,
                         const struct diligence *diligence, struct pass *pass)
{
    struct peer *everyone = &routes->roster->everyone;
    struct search *search = table_get(routes->searches, address, pass->now_s);
    if (!search || (search->tries > diligence->tries && pass->now_s >= search->due_s)) {
        search = table_put(routes->searches, address, pass->now_s);
        *search = (struct search){.due_s = -INFINITY};
    }
    if (search->tries > diligence->tries)
        return false;
    /* The wait begins when the question has left. */
    bool is_asking = search->tries > 0 && arq_sender_has_notes(&everyone->sender);
    if (!is_asking && pass->now_s >= search->due_s) {
        if (++search->tries > diligence->tries) {
            search->due_s = pass->now_s + diligence->rest * pass->patience.longest_s;
            return false;
        }
        send_addresses(routes, whom_to_ask(routes->roster, search->tries, pass->now_s), NOTE_SEEK,
                       address);
        is_asking = true;
    }
    const double patience_s =
        search->tries <= diligence->quick_tries ? pass->patience.usual_s : pass->patience.longest_s;
    if (is_asking)
        search->due_s = pass->now_s + patience_s * (1 + random_fraction());
    pass->due_s = fmin(pass->due_s, search->due_s);
    return true;
}

/* APRS, CQ, WIDE1 and the like are no station's, so nobody is asked. */
static bool looks_like_callsign(const char *address)
{
    const size_t length = strcspn(address, "-");
    return length > 2 && strcspn(address, "0123456789") < length && is_capital(address[length - 1]);
}

/* ---- Choosing ---- */

static struct peer *owner_of(const struct routes *routes, const char *address, double now_s)
{
    const char *callsign = table_get(routes->owners, address, now_s);
    return callsign ? roster_find(routes->roster, callsign) : NULL;
}

static struct peer *route_shared(struct routes *routes, struct pass *pass)
{
    struct roster *roster = routes->roster;
    struct peer *peer = roster_only_peer(roster, pass->now_s);
    if (!peer && roster_in_range(roster, pass->now_s) == 0 &&
        is_searching(routes, "", &for_anyone, pass))
        return NULL;
    peer = peer ? peer : &roster->everyone;
    return pass->sharer && pass->sharer != &peer->sender ? NULL : peer;
}

static struct peer *route_ax25(struct routes *routes, struct cargo *cargo, struct pass *pass)
{
    struct peer *peer = owner_of(routes, cargo->address, pass->now_s);
    struct peer *namesake = roster_find(routes->roster, cargo->address);
    if (peer || (namesake && isfinite(peer_neighbour(namesake)->direct_at_s)))
        return peer ? peer : namesake;
    if (looks_like_callsign(cargo->address) &&
        is_searching(routes, cargo->address, &for_ax25, pass))
        return NULL;
    cargo->is_shared = true;
    return route_shared(routes, pass);
}

static void route_datagram(struct routes *routes, struct queued_frame *queued, struct pass *pass)
{
    struct link_host *host = routes->roster->host;
    struct cargo *cargo = queued->link_data;
    struct peer *peer = owner_of(routes, cargo->address, pass->now_s);
    cargo->sender = peer && !peer->is_gone ? &peer->sender : NULL;
    if (!cargo->sender && !is_searching(routes, cargo->address, &for_ip, pass)) {
        struct problem why;
        problem_set(&why, "no station in range answers for %s. Check its address and RF settings.",
                    cargo->address);
        host->services->settle(host, queued, DROP_NO_ROUTE, why.text);
    }
}

/* A station may have come to offer a service since it last spoke, so a refusal must be fresh. */
static void route_service(struct routes *routes, struct queued_frame *queued, struct pass *pass)
{
    struct link_host *host = routes->roster->host;
    struct cargo *cargo = queued->link_data;
    struct peer *peer = roster_add(routes->roster, cargo->address, pass->keep);
    struct problem why;
    cargo->sender = NULL;
    if (!peer)
        return;
    const enum peer_support support = peer_supports(peer, queued->frame.bytes[0]);
    if (support == SUPPORT_OFFERED) {
        cargo->sender = &peer->sender;
    } else if (support != SUPPORT_UNKNOWN && peer->answered_at_s > queued->queued_at_s &&
               !peer->has_more) {
        host->services->settle(host, queued, DROP_UNSUPPORTED, NULL);
    } else if (peer->gave_up_at_s > queued->queued_at_s) {
        problem_set(&why, "%s does not answer.", peer->callsign);
        host->services->settle(host, queued, DROP_UNDELIVERED, why.text);
    } else {
        peer->wants_hello = true;
    }
}

static void route_frame(struct routes *routes, struct cargo *cargo, struct pass *pass)
{
    struct peer *peer = NULL;
    cargo->is_shared = cargo->destination == TO_EVERYONE;
    if (pass->holds_frames)
        peer = NULL;
    else if (cargo->destination == TO_STATION)
        peer = roster_add(routes->roster, cargo->address, pass->keep);
    else if (cargo->destination == TO_AX25)
        peer = route_ax25(routes, cargo, pass);
    else
        peer = route_shared(routes, pass);
    cargo->sender = peer ? &peer->sender : NULL;
    pass->holds_frames = !peer;
}

/* When a second station turns up, broadcasts wait for what the first has yet to acknowledge. */
static const struct sender *sharer(const struct roster *roster)
{
    struct link_host *host = roster->host;
    for (struct queued_frame *each = NULL; (each = host->services->next_frame(host, each));) {
        const struct cargo *cargo = each->link_data;
        if (each->state == FRAME_TAKEN && cargo->is_shared)
            return cargo->sender;
    }
    return NULL;
}

static void depose_silent_sharer(struct roster *roster, double now_s)
{
    for (size_t i = 0; i < roster->count; i++) {
        struct peer *peer = roster->peers[i];
        if (peer->timeouts_in_row >= FAILURES_TO_DEPOSE && sharer(roster) == &peer->sender &&
            roster_only_peer(roster, now_s) != peer)
            peer_restart(peer, "the station that was to acknowledge it does not answer.");
    }
}

double routes_assign(struct routes *routes, const struct peer *keep, struct patience patience,
                     double now_s)
{
    struct link_host *host = routes->roster->host;
    depose_silent_sharer(routes->roster, now_s);
    struct pass pass = {keep, patience, now_s, INFINITY, .sharer = sharer(routes->roster)};
    for (struct queued_frame *each = host->services->next_frame(host, NULL), *next; each;
         each = next) {
        struct cargo *cargo = each->link_data;
        next = host->services->next_frame(host, each);
        if (each->state != FRAME_WAITING)
            continue;
        if (cargo->destination == TO_IP)
            route_datagram(routes, each, &pass);
        else if (each->frame.protocol == FRAME_SERVICE)
            route_service(routes, each, &pass);
        else
            route_frame(routes, cargo, &pass);
    }
    return pass.due_s - now_s;
}

/* ---- Learning ---- */

static void learn(struct routes *routes, const char *address, const char *callsign, double now_s)
{
    if (!address[0])
        return;
    text_copy(table_put(routes->owners, address, now_s), CALLSIGN_SIZE, callsign);
    table_remove(routes->searches, address);
}

void routes_hear_frame(struct routes *routes, const char *from, const uint8_t *frame, size_t length,
                       double now_s)
{
    struct ltnc_ax25_frame ax25;
    char source[LTNC_AX25_ADDRESS_TEXT_SIZE];
    if (ltnc_ax25_decode(frame, length, &ax25) != LTNC_OK)
        return;
    ltnc_ax25_format_address(ltnc_ax25_previous_hop(&ax25), source);
    learn(routes, source, from, now_s);
}

static bool is_ours(const struct routes *routes, const char *address, double now_s)
{
    for (size_t i = 0; i < routes->claim_count; i++)
        if (strcmp(routes->claims[i], address) == 0)
            return true;
    return strcmp(routes->roster->host->station->callsign, address) == 0 ||
           table_get(routes->sources, address, now_s);
}

void routes_hear_note(struct routes *routes, struct peer *from, const struct note *note,
                      double now_s)
{
    for (size_t i = note->type == NOTE_SEEK ? 1 : 0; i < note->address_count; i++)
        learn(routes, note->addresses[i], from->callsign, now_s);
    if (note->type == NOTE_SEEK && is_ours(routes, note->addresses[0], now_s))
        send_addresses(routes, from, NOTE_HAVE, note->addresses[0]);
}

json_t *routes_addresses_of(struct routes *routes, const struct peer *peer, double now_s)
{
    json_t *addresses = json_array();
    for (char *owner = table_newest(routes->owners, now_s); owner; owner = table_older(owner))
        if (strcmp(owner, peer->callsign) == 0)
            json_array_append_new(addresses, json_string(table_key(owner)));
    return addresses;
}
