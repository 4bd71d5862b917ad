#include "air.h"

#include "base/log.h"
#include "base/memory.h"
#include "sim/propagation.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

enum {
    SYMBOLS_TO_SENSE = 5,
};

/* A packet on the air, kept for as long as one that overlapped it is. */
struct signal {
    struct virtual_packet public;
    const struct site *from; /* NULL if injected */
    const struct site *only; /* who can hear it then */
    struct antenna *sender;  /* while it is on the air */
    bool is_over;
    struct timer end;
    TAILQ_ENTRY(signal) others;
};

static const struct virtual_path usual_path = {.is_heard = true, .rssi_dbm = -60, .snr_db = 9};

static TAILQ_HEAD(, antenna) antennas = TAILQ_HEAD_INITIALIZER(antennas);
static TAILQ_HEAD(, signal) signals = TAILQ_HEAD_INITIALIZER(signals); /* by their start */
static struct virtual_path paths[MAX_SITES][MAX_SITES];
static const struct virtual_watcher *watcher;
static void *watcher_owner;

void air_reset(void)
{
    assert(TAILQ_EMPTY(&antennas));
    for (struct signal *signal = TAILQ_FIRST(&signals), *next; signal; signal = next) {
        next = TAILQ_NEXT(signal, others);
        free(signal);
    }
    TAILQ_INIT(&signals);
    for (size_t from = 0; from < MAX_SITES; from++)
        for (size_t to = 0; to < MAX_SITES; to++)
            paths[from][to] = usual_path;
    watcher = NULL;
}

struct virtual_path *air_path(const struct site *from, const struct site *to)
{
    return &paths[from->index][to->index];
}

void virtual_set_loss(double loss, double duplicates)
{
    for (size_t from = 0; from < MAX_SITES; from++) {
        for (size_t to = 0; to < MAX_SITES; to++) {
            paths[from][to].loss = loss;
            paths[from][to].duplicates = duplicates;
        }
    }
}

void virtual_watch(const struct virtual_watcher *new_watcher, void *owner)
{
    watcher = new_watcher;
    watcher_owner = owner;
}

/* NULL if it does not get there. */
static const struct virtual_path *path_of(const struct signal *signal, const struct site *to)
{
    if (!signal->from)
        return signal->only == to ? &usual_path : NULL;
    const struct virtual_path *path = air_path(signal->from, to);
    return path->is_heard ? path : NULL;
}

static bool has_caught_preamble(const struct antenna *antenna, const struct virtual_packet *packet)
{
    return antenna->is_listening &&
           antenna->listening_since_s <= packet->started_s + rf_lock_window_s(&packet->rf);
}

static bool is_drowned(const struct signal *signal, const struct site *at, double rssi_dbm)
{
    const struct virtual_packet *packet = &signal->public;
    const struct signal *other = NULL;
    TAILQ_FOREACH (other, &signals, others) {
        const struct virtual_path *path = path_of(other, at);
        if (other != signal && path && other->public.ended_s > packet->started_s &&
            other->public.started_s < packet->ended_s &&
            rf_is_drowned(&packet->rf, rssi_dbm, &other->public.rf, path->rssi_dbm))
            return true;
    }
    return false;
}

static bool happens(double chance)
{
    return chance > 0 && random_fraction() < chance;
}

static void arrive(const struct signal *signal, const struct antenna *antenna)
{
    const struct virtual_packet *packet = &signal->public;
    struct site *site = antenna->site;
    const struct virtual_path *path = path_of(signal, site);
    if (!path || !rf_agrees(&packet->rf, &antenna->rf))
        return;

    if (!has_caught_preamble(antenna, packet)) {
        site->tally.deaf++;
    } else if (is_drowned(signal, site, path->rssi_dbm)) {
        site->tally.collided++;
    } else if (path->snr_db < ltnc_lora_snr_limit_db(packet->rf.spreading_factor) ||
               happens(path->loss) ||
               (watcher && watcher->loses &&
                watcher->loses(watcher_owner, packet, site->station))) {
        site->tally.lost++;
    } else {
        const struct signal_report report = {path->rssi_dbm, path->snr_db, NAN};
        site->tally.heard++;
        for (int copies = 1 + happens(path->duplicates); copies > 0; copies--)
            antenna->received(antenna->owner, &packet->packet, &report);
    }
}

static void forget_old_signals(void)
{
    const struct signal *oldest_on_air = TAILQ_FIRST(&signals);
    while (oldest_on_air && oldest_on_air->is_over)
        oldest_on_air = TAILQ_NEXT(oldest_on_air, others);
    for (struct signal *signal = TAILQ_FIRST(&signals), *next; signal != oldest_on_air;
         signal = next) {
        next = TAILQ_NEXT(signal, others);
        if (!oldest_on_air || signal->public.ended_s <= oldest_on_air->public.started_s) {
            TAILQ_REMOVE(&signals, signal, others);
            free(signal);
        }
    }
}

static void leave_air(struct signal *signal)
{
    timer_stop(&signal->end);
    signal->is_over = true;
    signal->public.ended_s = fmin(signal->public.ended_s, clock_now_s());
    if (signal->sender)
        signal->sender->sending = NULL;
    forget_old_signals();
}

static void on_end(void *owner)
{
    struct signal *signal = owner;
    const struct antenna *sender = signal->sender, *antenna = NULL;
    TAILQ_FOREACH (antenna, &antennas, others) {
        if (antenna != sender)
            arrive(signal, antenna);
    }
    leave_air(signal);
    if (sender)
        sender->sent(sender->owner);
}

static struct signal *enter_air(const struct site *from, const struct ltnc_lora *rf,
                                const struct packet *packet)
{
    const double airtime_s = (double)ltnc_airtime_us(rf, packet->length) / 1e6;
    const double now_s = clock_now_s();
    struct signal *signal = allocate(sizeof *signal);
    signal->public = (struct virtual_packet){from ? from->station : NULL, *packet, *rf, now_s,
                                             now_s + airtime_s};
    signal->from = from;
    timer_init(&signal->end, on_end, signal);
    timer_start(&signal->end, airtime_s);
    TAILQ_INSERT_TAIL(&signals, signal, others);
    log_debug("%.4f: station %d sends %zu bytes until %.4f", now_s, from ? (int)from->index : -1,
              packet->length, signal->public.ended_s);
    if (watcher && watcher->started)
        watcher->started(watcher_owner, &signal->public);
    return signal;
}

void air_inject(const struct site *to, const struct packet *packet)
{
    const struct antenna *antenna = TAILQ_FIRST(&antennas);
    while (antenna && antenna->site != to)
        antenna = TAILQ_NEXT(antenna, others);
    assert(antenna);
    enter_air(NULL, &antenna->rf, packet)->only = to;
}

void antenna_attach(struct antenna *antenna)
{
    TAILQ_INSERT_TAIL(&antennas, antenna, others);
}

void antenna_detach(struct antenna *antenna)
{
    antenna_stop(antenna);
    TAILQ_REMOVE(&antennas, antenna, others);
}

void antenna_listen(struct antenna *antenna, const struct ltnc_lora *rf)
{
    antenna->rf = *rf;
    antenna->is_listening = true;
    antenna->listening_since_s = clock_now_s();
}

void antenna_send(struct antenna *antenna, const struct ltnc_lora *rf, const struct packet *packet)
{
    struct virtual_tally *tally = &antenna->site->tally;
    antenna_stop(antenna);
    antenna->sending = enter_air(antenna->site, rf, packet);
    antenna->sending->sender = antenna;
    tally->sent++;
    tally->airtime_s += antenna->sending->public.ended_s - antenna->sending->public.started_s;
}

void antenna_stop(struct antenna *antenna)
{
    if (antenna->sending)
        leave_air(antenna->sending);
    antenna->is_listening = false;
}

bool antenna_senses_carrier(const struct antenna *antenna)
{
    const double symbol_s = ldexp(1, antenna->rf.spreading_factor) / antenna->rf.bandwidth_hz;
    const struct signal *signal = NULL;
    TAILQ_FOREACH (signal, &signals, others) {
        const struct virtual_packet *packet = &signal->public;
        if (!signal->is_over && path_of(signal, antenna->site) &&
            rf_agrees(&packet->rf, &antenna->rf) && has_caught_preamble(antenna, packet) &&
            clock_now_s() >= packet->started_s + SYMBOLS_TO_SENSE * symbol_s)
            return true;
    }
    return false;
}
