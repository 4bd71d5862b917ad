/* The model's air, as a test shapes and watches it. */
#include "station.h"

#include "base/log.h"
#include "base/memory.h"
#include "sim/bench.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

/* The watcher hears of a packet from the loop, so that it may use any station. */
struct notice {
    struct virtual_packet packet;
    struct timer timer;
    LIST_ENTRY(notice) others;
};

static LIST_HEAD(, notice) notices;
static const struct virtual_watcher *watcher;
static void *watcher_owner;
static double usual_loss, usual_duplicates;

static struct virtual_packet packet_of(const struct air_packet *sent)
{
    return (struct virtual_packet){sent->from ? sent->from->owner : NULL, sent->packet, sent->rf,
                                   sent->started_s, sent->ended_s};
}

static void on_notice(void *owner)
{
    struct notice *notice = owner;
    LIST_REMOVE(notice, others);
    if (watcher && watcher->started)
        watcher->started(watcher_owner, &notice->packet);
    free(notice);
}

static void on_started(const struct air_packet *sent)
{
    log_debug("%.4f: station %d sends %zu bytes until %.4f", sent->started_s,
              sent->from ? (int)sent->from->index : -1, sent->packet.length, sent->ended_s);
    if (sent->from) {
        struct virtual_station *station = sent->from->owner;
        station->tally.sent++;
        station->tally.airtime_s += sent->ended_s - sent->started_s;
    }
    if (!watcher || !watcher->started)
        return;
    struct notice *notice = allocate(sizeof *notice);
    notice->packet = packet_of(sent);
    LIST_INSERT_HEAD(&notices, notice, others);
    timer_init(&notice->timer, on_notice, notice);
    timer_start(&notice->timer, 0);
}

static bool loses(const struct air_packet *sent, const struct site *at)
{
    if (!watcher || !watcher->loses)
        return false;
    const struct virtual_packet packet = packet_of(sent);
    return watcher->loses(watcher_owner, &packet, at->owner);
}

static void on_settled(const struct site *at, enum air_fate fate)
{
    struct virtual_station *station = at->owner;
    struct virtual_tally *tally = &station->tally;
    if (station->running.radio_count == 0)
        return;
    (*(fate == FATE_RECEIVED    ? &tally->heard
       : fate == FATE_DEAF      ? &tally->deaf
       : fate == FATE_COLLISION ? &tally->collided
       : fate == FATE_SERIAL    ? &tally->overrun
                                : &tally->lost))++;
}

void channel_reset(void)
{
    static const struct air_observer observer = {on_started, loses, on_settled};
    for (struct notice *next = LIST_FIRST(&notices), *notice; (notice = next);) {
        next = LIST_NEXT(notice, others);
        timer_stop(&notice->timer);
        free(notice);
    }
    LIST_INIT(&notices);
    watcher = NULL;
    usual_loss = usual_duplicates = 0;
    bench_clear();
    air_observe(&observer);
}

static void set_usual_loss(struct air_path *path)
{
    path->loss = usual_loss;
    path->duplicates = usual_duplicates;
}

void channel_join(struct virtual_station *station)
{
    const struct virtual_station *other = NULL;
    station->site = air_add_site();
    station->site->owner = station;
    for (size_t i = 0; (other = station_at(i)); i++) {
        set_usual_loss(virtual_path(station, other));
        set_usual_loss(virtual_path(other, station));
    }
}

struct air_path *virtual_path(const struct virtual_station *from, const struct virtual_station *to)
{
    return air_path_between(from->site, to->site);
}

void virtual_hide(const struct virtual_station *one, const struct virtual_station *other)
{
    virtual_path(one, other)->is_heard = virtual_path(other, one)->is_heard = false;
}

void virtual_set_loss(double loss, double duplicates)
{
    usual_loss = loss;
    usual_duplicates = duplicates;
    for (size_t from = 0; station_at(from); from++)
        for (size_t to = 0; station_at(to); to++)
            set_usual_loss(virtual_path(station_at(from), station_at(to)));
}

void virtual_join(const struct virtual_station *one, const struct virtual_station *other,
                  double path_loss_db, double fading_db)
{
    struct air_path *paths[] = {virtual_path(one, other), virtual_path(other, one)};
    for (size_t i = 0; i < 2; i++) {
        path_set_script(paths[i], NULL);
        paths[i]->is_heard = true;
        paths[i]->path_loss_db = path_loss_db;
        paths[i]->fading_db = fading_db;
    }
}

void virtual_script(const struct virtual_station *one, const struct virtual_station *other,
                    const char *waypoints)
{
    virtual_order("script %s %s %s", virtual_module(one), virtual_module(other), waypoints);
    virtual_order("script %s %s %s", virtual_module(other), virtual_module(one), waypoints);
}

double virtual_path_loss_db(const struct virtual_station *from, const struct virtual_station *to)
{
    schedule_catch_up();
    return air_path_loss_db(from->site, to->site);
}

void virtual_watch(const struct virtual_watcher *new_watcher, void *owner)
{
    watcher = new_watcher;
    watcher_owner = owner;
}

void virtual_inject(const struct virtual_station *to, const void *bytes, size_t length)
{
    struct packet packet = {.length = length};
    assert(length <= sizeof packet.bytes);
    memcpy(packet.bytes, bytes, length);
    virtual_finish_starting();
    schedule_catch_up();
    const char *device = radio_settings(virtual_radio(to))->modem.device;
    const struct module *module =
        bench_find(device + strlen(VIRTUAL_DEVICES), &(struct problem){0});
    air_inject(antenna_rf(module->antenna), &packet, air_path_between(NULL, to->site), to->site);
}

const struct virtual_tally *virtual_tally(const struct virtual_station *station)
{
    return &station->tally;
}
