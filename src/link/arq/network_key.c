#include "link/arq/network_key.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"
#include "base/worker.h"
#include "config/callsign.h"
#include "link/arq/peer_table.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <sys/random.h>

enum {
    MAX_STRANGERS_NOTED = 16,
    STRANGER_LIFETIME_S = 3600,
    CALL_LENGTH = 80,
    /* In airtimes of a call: the time between calls, and how many may go at once. */
    STRANGER_SPACING = 100,
    STRANGER_BURST = 3,
    PROOF_SPACING = 25,
    PROOF_BURST = 24,
};

/* It outlives a link that closes meanwhile. */
struct derivation {
    struct worker_job job;
    struct network_key *owner; /* NULL if nobody wants it any more */
    char phrase[KEY_PHRASE_SIZE];
    uint8_t key[SEAL_KEY_BYTES];
    uint8_t epoch[SEAL_EPOCH_BYTES];
    int error;
};

static struct worker deriver;

/* ---- The key ---- */

/* Just after a boot, the kernel's randomness may take a while too. */
static void derive(void *owner)
{
    static char last_phrase[KEY_PHRASE_SIZE]; /* radios often share one */
    static uint8_t last_key[SEAL_KEY_BYTES];
    struct derivation *derivation = owner;
    if (strcmp(last_phrase, derivation->phrase) != 0)
        seal_derive_key(derivation->phrase, last_key);
    memcpy(last_phrase, derivation->phrase, KEY_PHRASE_SIZE);
    memcpy(derivation->key, last_key, SEAL_KEY_BYTES);
    derivation->error = getentropy(derivation->epoch, SEAL_EPOCH_BYTES) == 0 ? 0 : errno;
}

static void on_derived(void *owner)
{
    struct derivation *derivation = owner;
    struct network_key *key = derivation->owner;
    if (key && derivation->error) {
        log_error(
            "%s: network_key needs random numbers from the kernel: %s. The radio stays silent.",
            key->host->radio_name, strerror(derivation->error));
    } else if (key) {
        hmac_sha256_set_key(&key->mac, SEAL_KEY_BYTES, derivation->key);
        memcpy(key->stamp.epoch, derivation->epoch, SEAL_EPOCH_BYTES);
        key->state = KEY_STATE_READY;
        key->host->services->wake(key->host);
    }
    if (key)
        key->derivation = NULL;
    free(derivation);
}

static void abandon_derivation(struct network_key *key)
{
    if (key->derivation && worker_cancel(&deriver, &key->derivation->job))
        free(key->derivation);
    else if (key->derivation)
        key->derivation->owner = NULL;
    key->derivation = NULL;
}

static void begin_epoch(struct network_key *key)
{
    struct derivation *derivation = key->derivation = allocate(sizeof *derivation);
    *derivation = (struct derivation){{derive, on_derived, derivation, {0}}, .owner = key};
    memcpy(derivation->phrase, key->phrase, KEY_PHRASE_SIZE);
    key->state = KEY_STATE_DERIVING;
    worker_add(&deriver, &derivation->job);
}

void network_key_init(struct network_key *key, struct link_host *host)
{
    *key = (struct network_key){
        host,
        .strangers =
            table_create(MAX_STRANGERS_NOTED, sizeof(enum key_verdict), STRANGER_LIFETIME_S),
        .for_strangers = {-INFINITY}, .for_proofs = {-INFINITY}};
}

void network_key_close(struct network_key *key)
{
    abandon_derivation(key);
    table_destroy(key->strangers);
}

bool network_key_set(struct network_key *key, const char *phrase)
{
    if (strcmp(key->phrase, phrase) == 0)
        return false;
    network_key_close(key);
    network_key_init(key, key->host);
    text_copy(key->phrase, sizeof key->phrase, phrase);
    if (phrase[0])
        begin_epoch(key);
    return true;
}

bool network_key_is_worn_out(const struct network_key *key)
{
    return key->stamp.count == UINT32_MAX - 1;
}

/* ---- Packets ---- */

void network_key_seal(struct network_key *key, const struct peer *to, struct packet *packet)
{
    if (key->state == KEY_STATE_NONE)
        return;
    key->stamp.count++;
    seal_append(&key->mac, &key->stamp, &to->trust.to_echo, packet);
}

/* N0CALL-0 and N0CALL are one station. */
struct stranger_name {
    char text[CALLSIGN_SIZE];
};

static struct stranger_name spelled(const char *callsign)
{
    struct stranger_name spelling;
    text_copy(spelling.text, sizeof spelling.text, callsign);
    callsign_normalise(spelling.text);
    return spelling;
}

static bool has_names(const struct packet *packet, struct arq_header *header)
{
    struct arq_segment segment;
    return arq_peek_has_names(packet) && arq_decode(packet, header, &segment) == ARQ_VALID;
}

static bool is_same_epoch(const struct stamp *one, const struct stamp *other)
{
    return same_bytes(one->epoch, other->epoch, SEAL_EPOCH_BYTES);
}

/* A later epoch of that station can only be proven by an echo of what we send from now on. */
static enum key_verdict take(struct network_key *key, struct peer *from)
{
    from->trust.echoes_from = key->stamp.count + 1;
    return KEY_TAKEN;
}

static enum key_verdict open_unnamed(struct peer_table *peers, const struct packet *packet)
{
    for (size_t i = 0; i < peers->count; i++) {
        struct stamp *proven = &peers->all[i]->trust.proven;
        if (proven->count > 0 && seal_follows(&peers->key.mac, packet, proven))
            return take(&peers->key, peers->all[i]);
    }
    return KEY_UNKNOWN;
}

static enum key_verdict open_named(struct peer_table *peers, const struct packet *packet,
                                   const struct arq_names *names, const struct peer *keep)
{
    struct network_key *key = &peers->key;
    struct stamp stamp, echo;
    if (!seal_read_named(&key->mac, packet, &stamp, &echo))
        return KEY_WRONG;
    if (callsign_equal(names->from, key->host->station->callsign))
        return is_same_epoch(&stamp, &key->stamp) ? KEY_REPLAYED : KEY_TAKEN; /* as a namesake's */
    const bool concerns_us =
        !names->to[0] || callsign_equal(names->to, key->host->station->callsign);
    struct peer *from =
        concerns_us ? peers_add(peers, names->from, keep) : peers_find(peers, names->from);
    if (!from)
        return KEY_UNPROVEN;
    struct trust *trust = &from->trust;
    const bool is_known = trust->proven.count > 0 && is_same_epoch(&stamp, &trust->proven);
    if (is_known && stamp.count <= trust->proven.count)
        return KEY_REPLAYED;
    trust->to_echo = stamp;
    if (!is_known && !(is_same_epoch(&echo, &key->stamp) && echo.count >= trust->echoes_from))
        return KEY_UNPROVEN;
    if (!is_known)
        from->named_at_s = -INFINITY; /* it may need our echo in turn */
    trust->proven = stamp;
    table_remove(key->strangers, spelled(names->from).text);
    return take(key, from);
}

enum key_verdict network_key_open(struct peer_table *peers, const struct packet *packet,
                                  struct packet *bare, const struct peer *keep)
{
    const enum key_state state = peers->key.state;
    struct arq_header header;
    if (has_names(packet, &header)) {
        *bare = *packet;
        if (state == KEY_STATE_NONE)
            table_remove(peers->key.strangers, spelled(header.names.from).text);
        return state == KEY_STATE_NONE ? KEY_TAKEN : KEY_MISSING;
    }
    const bool is_long_enough = seal_strip(packet, bare), is_named = has_names(bare, &header);
    if (state == KEY_STATE_NONE && !is_named)
        *bare = *packet;
    if (state == KEY_STATE_NONE)
        return is_named ? KEY_UNEXPECTED : KEY_TAKEN;
    if (state == KEY_STATE_DERIVING || !is_long_enough)
        return KEY_UNKNOWN;
    if (is_named)
        return open_named(peers, packet, &header.names, keep);
    return arq_peek_has_names(packet) ? KEY_UNKNOWN : open_unnamed(peers, packet);
}

/* ---- Stations that are refused ---- */

static void explain(enum key_verdict verdict, const char *callsign, struct problem *why)
{
    if (verdict == KEY_WRONG)
        problem_set(why, "%s has another network_key. Give both stations the same one.", callsign);
    else if (verdict == KEY_MISSING)
        problem_set(why,
                    "%s has no network_key, and this station has one. If it belongs to the "
                    "network, give it the same one.",
                    callsign);
    else
        problem_set(why,
                    "%s has a network_key, and this station has none. To join its network, set the "
                    "same one here.",
                    callsign);
}

static void note_stranger(struct network_key *key, enum key_verdict verdict, const char *callsign,
                          double now_s)
{
    enum key_verdict *noted = table_put(key->strangers, spelled(callsign).text, now_s);
    struct problem why;
    if (*noted == verdict)
        return;
    *noted = verdict;
    explain(verdict, callsign, &why);
    log_limited(&key->log_limit, LEVEL_WARNING, "%s: %s", key->host->radio_name, why.text);
}

static bool spend(const struct network_key *key, struct call_budget *budget, unsigned spacing,
                  unsigned burst, double now_s)
{
    const double cost_s = spacing * key->host->services->timing(key->host, CALL_LENGTH).airtime_s;
    if (budget->paid_s > now_s + (burst - 1) * cost_s)
        return false;
    budget->paid_s = fmax(budget->paid_s, now_s) + cost_s;
    return true;
}

struct peer *network_key_refuse(struct peer_table *peers, enum key_verdict verdict,
                                const struct arq_header *header, const struct peer *keep,
                                double now_s)
{
    struct network_key *key = &peers->key;
    const struct arq_names *names = &header->names;
    const bool is_to_us = callsign_equal(names->to, key->host->station->callsign);
    struct peer *from = peers_find(peers, names->from);
    if (verdict == KEY_UNPROVEN)
        return from && (is_to_us || !names->to[0]) &&
                       spend(key, &key->for_proofs, PROOF_SPACING, PROOF_BURST, now_s)
                   ? from
                   : NULL;
    if (verdict < KEY_WRONG)
        return NULL;
    note_stranger(key, verdict, names->from, now_s);
    /* Our own call has no more to send, so it is not answered in turn. It displaces no peer. */
    if (!is_to_us || !header->has_more || !(from || peers->count < MAX_PEERS) ||
        callsign_equal(names->from, names->to) ||
        !spend(key, &key->for_strangers, STRANGER_SPACING, STRANGER_BURST, now_s))
        return NULL;
    return peers_add(peers, names->from, keep);
}

bool network_key_differs(struct network_key *key, const char *callsign, struct problem *why)
{
    const enum key_verdict *noted =
        table_get(key->strangers, spelled(callsign).text, clock_now_s());
    if (noted)
        explain(*noted, callsign, why);
    return noted != NULL;
}

void network_key_report(struct network_key *key, json_t *status, double now_s)
{
    static const char *const kinds[] = {
        [KEY_WRONG] = "wrong", [KEY_MISSING] = "missing", [KEY_UNEXPECTED] = "unexpected"};
    json_t *list = json_array();
    for (enum key_verdict *each = table_newest(key->strangers, now_s); each;
         each = table_older(each))
        json_array_append_new(list, json_pack("{ss ss sf}", "station", table_key(each), "key",
                                              kinds[*each], "age_s",
                                              round(now_s - table_put_at_s(each))));
    json_object_set_new(status, "authenticated", json_boolean(key->state != KEY_STATE_NONE));
    json_object_set_new(status, "key_mismatches", list);
}
