#include "link/arq/addresses.h"

#include "base/random.h"
#include "base/text.h"

#include <math.h>

enum {
    MAX_OWNERS = 256,
    MAX_SOURCES = 64,
    MAX_SEARCHES = 1024,
    ADDRESS_LIFETIME_S = 24 * 3600,
    RIVALRY_S = 600, /* an address that changes hands and back within this time has two owners */
    OVERDUE_WAITS = 4,
    QUESTION_LENGTH = 64,
    QUESTION_SPACING =
        8, /* in times that one takes, so that a sweep leaves the channel to others */
    QUESTIONS_AT_ONCE = 16,
};

static const struct {
    unsigned tries;
    unsigned quick_tries; /* of those. They may collide with the answer of a slow modem. */
    unsigned rest;        /* in the longest waits for an answer */
} search_plans[] = {
    [SEARCH_IP] = {8, 5, 1},
    [SEARCH_CALLSIGN] = {2, 0, 8},
    [SEARCH_ANYONE] = {3, 2, 60},
};

struct search {
    enum search_state state;
    unsigned tries;
    double due_s;
};

double answers_overdue_s(struct answer_times times)
{
    return OVERDUE_WAITS * times.longest_s;
}

void addresses_init(struct addresses *addresses, struct peer_table *peers)
{
    *addresses = (struct addresses){
        .peers = peers,
        .owners = table_create(MAX_OWNERS, sizeof(struct address_owner), ADDRESS_LIFETIME_S),
        .sources = table_create(MAX_SOURCES, 1, ADDRESS_LIFETIME_S),
        .searches = table_create(MAX_SEARCHES, sizeof(struct search), ADDRESS_LIFETIME_S),
        .roll_call.lasts_until_s = -INFINITY,
        .questions_paid_s = -INFINITY,
    };
}

void addresses_close(struct addresses *addresses)
{
    table_destroy(addresses->owners);
    table_destroy(addresses->sources);
    table_destroy(addresses->searches);
}

bool address_is_callsign(const char *address)
{
    const size_t length = strcspn(address, "-");
    return length > 2 && strcspn(address, "0123456789") < length && is_capital(address[length - 1]);
}

/* ---- Ours ---- */

static bool is_claimed(const struct addresses *addresses, const char *address)
{
    for (size_t i = 0; i < addresses->claims.count; i++)
        if (strcmp(addresses->claims.all[i], address) == 0)
            return true;
    return false;
}

void addresses_claim(struct addresses *addresses, const char *const *claims, size_t count)
{
    addresses->claims.count = count < PEERS_MAX_CLAIMS ? count : PEERS_MAX_CLAIMS;
    for (size_t i = 0; i < addresses->claims.count; i++)
        text_copy(addresses->claims.all[i], PEERS_ADDRESS_SIZE, claims[i]);
}

/* A new session makes a peer ask too, and costs nothing while it is idle. */
void addresses_disown(struct addresses *addresses, double now_s)
{
    struct note lost = {.type = NOTE_LOST};
    for (size_t i = 0; i < addresses->told.count; i++)
        if (!is_claimed(addresses, addresses->told.all[i]))
            text_copy(lost.addresses[lost.address_count++], PEERS_ADDRESS_SIZE,
                      addresses->told.all[i]);
    if (lost.address_count == 0)
        return;
    addresses->told = addresses->claims;
    for (size_t i = 0; i < addresses->peers->count; i++) {
        struct peer *peer = addresses->peers->all[i];
        if (!peer->is_extended || !peer_is_in_range(peer, now_s) || !peer_send_note(peer, &lost))
            peer_restart(peer, "an IP address was removed while it was on its way.");
    }
}

void addresses_note_own_frame(struct addresses *addresses, const struct ltnc_ax25_frame *frame,
                              double now_s)
{
    char source[LTNC_AX25_ADDRESS_TEXT_SIZE];
    ltnc_ax25_format_address(ltnc_ax25_previous_hop(frame), source);
    table_put(addresses->sources, source, now_s);
}

static bool is_ours(const struct addresses *addresses, const char *address, double now_s)
{
    return is_claimed(addresses, address) ||
           strcmp(addresses->peers->host->station->callsign, address) == 0 ||
           table_get(addresses->sources, address, now_s);
}

/* ---- Asking ---- */

static bool send_addresses(struct addresses *addresses, struct peer *to, enum note_type type,
                           const char *first)
{
    struct note note = {type, .address_count = 1};
    text_copy(note.addresses[0], PEERS_ADDRESS_SIZE, first);
    for (size_t i = 0; i < addresses->claims.count; i++)
        if (strcmp(addresses->claims.all[i], first) != 0)
            text_copy(note.addresses[note.address_count++], PEERS_ADDRESS_SIZE,
                      addresses->claims.all[i]);
    addresses->told = addresses->claims;
    return peer_send_note(to, &note);
}

/* A station that we cannot hear may drown our broadcasts, but a session gets through. */
static struct peer *whom_to_ask(struct peer_table *peers, struct peer *likely, unsigned tries,
                                double now_s)
{
    if (likely && tries == 0)
        return likely;
    for (size_t i = 0; i < peers->count; i++)
        if (tries % 2 == 1 && peer_is_in_range(peers->all[i], now_s) &&
            peers->all[i]->unanswered == 0 && peers_in_range(peers, now_s) == 1)
            return peers->all[i];
    return &peers->everyone;
}

/* First questions may run up a debt, and so go ahead of repeated ones. */
static bool ask(struct addresses *addresses, const char *address, struct peer *whom, bool is_first,
                struct search_clock *clock)
{
    struct link_host *host = addresses->peers->host;
    const double cost_s =
        QUESTION_SPACING * host->services->timing(host, QUESTION_LENGTH).airtime_s;
    const double free_at_s = addresses->questions_paid_s -
                             (is_first ? QUESTIONS_AT_ONCE : QUESTIONS_AT_ONCE / 2) * cost_s;
    if (clock->now_s < free_at_s) {
        clock->due_s = fmin(clock->due_s, free_at_s);
        return false;
    }
    if (!send_addresses(addresses, whom, NOTE_SEEK, address))
        return false;
    addresses->questions_paid_s = fmax(addresses->questions_paid_s, clock->now_s) + cost_s;
    return true;
}

static struct search *find_search(struct addresses *addresses, const char *address, double rest_s,
                                  double now_s)
{
    struct search *search = table_get(addresses->searches, address, now_s);
    if (search && now_s < search->due_s + (search->state == SEARCH_VAIN ? 0 : rest_s))
        return search;
    const bool is_repeated =
        search && search->state != SEARCH_FIRST && now_s < search->due_s + 20 * rest_s;
    search = table_put(addresses->searches, address, now_s);
    *search = (struct search){is_repeated ? SEARCH_REPEATED : SEARCH_FIRST, .due_s = now_s};
    return search;
}

enum search_state addresses_search(struct addresses *addresses, const char *address,
                                   enum search_kind kind, struct peer *likely,
                                   struct search_clock *clock)
{
    struct peer_table *peers = addresses->peers;
    const double now_s = clock->now_s, rest_s = search_plans[kind].rest * clock->times.longest_s;
    struct search *search = find_search(addresses, address, rest_s, now_s);
    /* The wait begins when the question has left. */
    bool is_asking = search->tries > 0 && arq_sender_has_notes(&peers->everyone.sender);
    if (search->state != SEARCH_VAIN && !is_asking && now_s >= search->due_s) {
        struct peer *whom = kind == SEARCH_ANYONE
                                ? &peers->everyone
                                : whom_to_ask(peers, likely, search->tries, now_s);
        search->due_s = now_s;
        if (search->tries == search_plans[kind].tries)
            *search = (struct search){SEARCH_VAIN, .due_s = now_s + rest_s};
        else if (!ask(addresses, address, whom, search->tries == 0, clock))
            return search->state;
        else
            is_asking = ++search->tries;
    }
    const bool is_quick = search->tries <= search_plans[kind].quick_tries;
    if (is_asking)
        search->due_s = now_s + (is_quick ? clock->times.usual_s : clock->times.longest_s) *
                                    (1 + random_fraction());
    /* Datagrams are dropped after the last try, and its answer may wait behind whole turns. */
    if (is_asking && kind == SEARCH_IP && search->tries == search_plans[kind].tries)
        search->due_s += clock->times.busy_s - answers_overdue_s(clock->times);
    clock->due_s = fmin(clock->due_s, search->due_s);
    return search->state;
}

/* ---- Learning ---- */

struct address_owner *addresses_owner(struct addresses *addresses, const char *address,
                                      double now_s)
{
    return table_get(addresses->owners, address, now_s);
}

void addresses_forget_owners(struct addresses *addresses, double now_s)
{
    for (void *each; (each = table_newest(addresses->owners, now_s));)
        table_remove(addresses->owners, table_key(each));
}

static void warn_of_duplicate(struct addresses *addresses, const char *address, const char *one,
                              const char *other)
{
    log_limited(&addresses->duplicate_log, LEVEL_WARNING,
                "%s: both %s and %s have the address %s, so its frames go astray. Give each "
                "station its own.",
                addresses->peers->host->radio_name, one, other, address);
}

/* To tell an address that has moved from one that two have, the earlier owner is asked once. */
static void change_owner(struct addresses *addresses, struct address_owner *owner,
                         const struct peer *to, double now_s)
{
    const char *address = table_key(owner);
    struct peer *rival = peers_find(addresses->peers, owner->callsign);
    const bool is_ip = strpbrk(address, ".:");
    if (strcmp(owner->rival, to->callsign) == 0 && now_s < owner->changed_at_s + RIVALRY_S) {
        if (is_ip || address_is_callsign(address))
            warn_of_duplicate(addresses, address, to->callsign, owner->callsign);
    } else if (is_ip && rival && peer_is_in_range(rival, now_s)) {
        send_addresses(addresses, rival, NOTE_SEEK, address);
    }
    text_copy(owner->rival, sizeof owner->rival, owner->callsign);
    text_copy(owner->callsign, sizeof owner->callsign, to->callsign);
    owner->changed_at_s = now_s;
}

static void learn(struct addresses *addresses, const char *address, const struct peer *from,
                  double now_s)
{
    if (!address[0])
        return;
    if (is_claimed(addresses, address))
        warn_of_duplicate(addresses, address, "this station", from->callsign);
    struct address_owner *owner = table_put(addresses->owners, address, now_s);
    if (strcmp(owner->callsign, from->callsign) != 0)
        change_owner(addresses, owner, from, now_s);
    owner->session_id = from->own_id;
    owner->was_in_session = from->session == SESSION_OPEN;
    owner->learned_at_s = now_s;
    owner->unanswered_since_s = INFINITY;
    table_remove(addresses->searches, address);
    table_remove(addresses->sources, address);
}

void addresses_hear_frame(struct addresses *addresses, struct peer *from, const uint8_t *frame,
                          size_t length, double now_s)
{
    struct ltnc_ax25_frame ax25;
    char source[LTNC_AX25_ADDRESS_TEXT_SIZE];
    if (ltnc_ax25_decode(frame, length, &ax25) != LTNC_OK)
        return;
    ltnc_ax25_format_address(ltnc_ax25_previous_hop(&ax25), source);
    learn(addresses, source, from, now_s);
}

void addresses_answer(struct addresses *addresses, struct peer *asker, const char *address,
                      double now_s)
{
    if (is_ours(addresses, address, now_s))
        send_addresses(addresses, asker, NOTE_HAVE, address);
}

void addresses_hear_note(struct addresses *addresses, struct peer *from, const struct note *note,
                         double now_s)
{
    for (size_t i = note->type == NOTE_SEEK ? 1 : 0; i < note->address_count; i++) {
        struct address_owner *owner = addresses_owner(addresses, note->addresses[i], now_s);
        if (note->type != NOTE_LOST)
            learn(addresses, note->addresses[i], from, now_s);
        else if (owner && strcmp(owner->callsign, from->callsign) == 0)
            owner->session_id = 0;
    }
    if (note->type == NOTE_SEEK)
        addresses_answer(addresses, from, note->addresses[0], now_s);
}

json_t *addresses_report(struct addresses *addresses, const struct peer *peer, double now_s)
{
    json_t *list = json_array();
    for (struct address_owner *owner = table_newest(addresses->owners, now_s); owner;
         owner = table_older(owner))
        if (strcmp(owner->callsign, peer->callsign) == 0)
            json_array_append_new(list, json_string(table_key(owner)));
    return list;
}
