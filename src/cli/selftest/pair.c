#include "cli/selftest/pair.h"

#include "cli/selftest/checks.h"
#include "cli/selftest/pattern.h"
#include "cli/selftest/results.h"
#include "cli/selftest/wait.h"
#include "codec/cursor.h"

#include <math.h>

enum {
    TRIES = 3, /* the air may spoil any one packet */
    SHORT_BYTES = 16,
    QUICKEST_BYTES = 2,
    MAX_DELAY_DOUBLINGS = 5,
};

static const double report_slack_s = 0.4;
static const double constant_probe_s = 0.002;
static const double first_delay_s = 0.025;

enum delivery {
    DELIVERED,
    NOT_HEARD,
    OUTAGE, /* which has ended the check */
};

/* One direction between the two. */
struct path {
    struct tested_module *from, *to;
};

static size_t longest_packet(const struct tested_module *module)
{
    return modem_status(module->modem)->max_payload;
}

static bool wait_until_heard(struct tested_module *module)
{
    const size_t length = module->awaited.length;
    return wait_for(&module->has_heard,
                    modem_timing(module->modem, &module->rf, length).report_s + report_slack_s);
}

static enum delivery end_in_outage(const struct tested_module *module)
{
    check_end_in_outage(module);
    return OUTAGE;
}

static enum delivery deliver(struct path path, size_t length, unsigned tries)
{
    for (; tries > 0; tries--) {
        const struct packet packet = pattern_packet(length);
        module_await(path.to, &packet);
        if (!module_send(path.from, &packet))
            return end_in_outage(path.from);
        if (wait_until_heard(path.to))
            return DELIVERED;
    }
    return module_tune(path.to, &path.to->rf) ? NOT_HEARD : end_in_outage(path.to);
}

static bool end_undelivered(struct path path, bool was_damaged)
{
    const char *from = path.from->radio->name, *to = path.to->radio->name;
    if (was_damaged) {
        check_advise("%s hears %s, but bytes are lost on its way to this computer. Check its "
                     "cable, or try a lower baud rate.",
                     to, from);
        return check_end(OUTCOME_FAILED, "only packets that were damaged on the serial line");
    }
    check_advise("%s does not hear %s. Check both antennas, put the modules a few metres apart, "
                 "and try a quieter frequency.",
                 to, from);
    return check_end(OUTCOME_FAILED, "nothing in %d tries", TRIES);
}

static bool check_delivery(struct path path)
{
    const unsigned damaged = path.to->damaged;
    const size_t length = longest_packet(path.from);
    check_begin("delivery", "%zu bytes from %s at %s", length, path.from->radio->name,
                path.to->radio->name);
    const enum delivery first = deliver(path, length, 1);
    const enum delivery last = first == NOT_HEARD ? deliver(path, length, TRIES - 1) : first;
    if (last != DELIVERED)
        return last == NOT_HEARD && end_undelivered(path, path.to->damaged > damaged);
    if (first == NOT_HEARD)
        check_advise("A packet was lost. If that happens again, check the antennas and cables, "
                     "and try a quieter frequency.");
    return check_end(first == DELIVERED ? OUTCOME_OK : OUTCOME_NOTE,
                     "all of them%s, at %.0f dBm and an SNR of %.0f dB",
                     first == DELIVERED ? "" : " after a lost packet", path.to->signal.rssi_dbm,
                     path.to->signal.snr_db);
}

/* The answer is ordered `delay_s` after the question was heard. */
static enum delivery ask_and_answer(struct path path, double delay_s)
{
    const struct packet question = pattern_packet(QUICKEST_BYTES),
                        answer = pattern_packet(QUICKEST_BYTES);
    const double cycle_s = modem_timing(path.from->modem, &path.from->rf, QUICKEST_BYTES).cycle_s;
    module_await(path.to, &question);
    module_await(path.from, &answer);
    module_begin_send(path.from, &question);
    const bool is_asked = wait_for(&path.to->has_heard, cycle_s) || wait_until_heard(path.to);
    pause_for(delay_s);
    if (is_asked && !module_send(path.to, &answer))
        return end_in_outage(path.to);
    if (!module_end_send(path.from))
        return end_in_outage(path.from);
    return is_asked && wait_until_heard(path.from) ? DELIVERED : NOT_HEARD;
}

static bool end_listen_again(const struct tested_module *asker, double late_s)
{
    const double turnaround_ms = (asker->settled_s - asker->finished_s) * 1000;
    if (late_s == 0)
        return check_end(OUTCOME_OK, "that, and it listening %.0f ms after it had sent",
                         turnaround_ms);
    check_advise("%s stays deaf after sending for longer than the daemon reckons, so it may miss "
                 "quick answers. Raise holdoff at the stations that answer it.",
                 asker->radio->name);
    return check_end(OUTCOME_NOTE,
                     "only one %.0f ms later, and it listening %.0f ms after it had sent",
                     late_s * 1000, turnaround_ms);
}

static bool check_listen_again(struct path path)
{
    const double deaf_s = modem_timing(path.from->modem, &path.from->rf, QUICKEST_BYTES).deaf_s;
    const struct packet_timing answer = modem_timing(path.to->modem, &path.to->rf, QUICKEST_BYTES);
    const double delay_s = fmax(0, deaf_s - answer.report_s - answer.lead_s);
    check_begin("listen again", "%s to hear the quickest answer", path.from->radio->name);
    /* Twice on time, then ever later. */
    for (int try = -2; try < MAX_DELAY_DOUBLINGS; try++) {
        const double late_s = try < 0 ? 0 : ldexp(first_delay_s, try);
        const enum delivery delivery = ask_and_answer(path, delay_s + late_s);
        if (delivery != NOT_HEARD)
            return delivery == DELIVERED && end_listen_again(path.from, late_s);
    }
    check_advise("%s does not listen after it has sent. Unplug it for a moment.",
                 path.from->radio->name);
    return check_end(OUTCOME_FAILED, "no answer, however late");
}

static bool check_probe_in_packet(struct path path)
{
    check_begin("probe in packet", "%s to receive while its driver probes it",
                path.to->radio->name);
    if (!module_probe_every(path.to, constant_probe_s))
        return check_end_in_outage(path.to);
    const enum delivery delivery = deliver(path, longest_packet(path.from), TRIES - 1);
    if (delivery == OUTAGE)
        return false;
    if (!module_probe_every(path.to, 0))
        return check_end_in_outage(path.to);
    if (delivery == DELIVERED)
        return check_end(OUTCOME_OK, "the whole packet");
    check_advise("The idle probe spoils a packet that %s is receiving. Raise probe_interval, so "
                 "that it seldom meets one.",
                 path.to->radio->name);
    return check_end(OUTCOME_NOTE, "nothing, so the probe disturbs reception");
}

/* A setting that both ends must share. */
struct setting {
    const char *name;
    const char *value;
    void (*change)(struct ltnc_lora *rf);
};

static void invert_iq(struct ltnc_lora *rf)
{
    rf->invert_iq = !rf->invert_iq;
}

static void change_sync_word(struct ltnc_lora *rf)
{
    rf->sync_word =
        rf->sync_word == LTNC_LORA_SYNC_PUBLIC ? LTNC_LORA_SYNC_PRIVATE : LTNC_LORA_SYNC_PUBLIC;
}

static void change_ldro(struct ltnc_lora *rf)
{
    rf->ldro = ltnc_lora_uses_ldro(rf) ? LTNC_LDRO_OFF : LTNC_LDRO_ON;
}

static struct ltnc_lora changed(const struct tested_module *module, const struct setting *setting)
{
    struct ltnc_lora rf = module->radio->rf;
    setting->change(&rf);
    return rf;
}

static bool end_untuned(const struct tested_module *module, const struct setting *setting)
{
    if (!module->was_refused || !modem_status(module->modem)->up)
        return check_end_in_outage(module);
    check_advise("%s cannot be used with %s.", module->radio->name, setting->value);
    return check_end(OUTCOME_NOTE, "a refusal of the setting by %s", module->radio->name);
}

static bool end_setting(const struct setting *setting, bool is_heard_alone, bool is_heard_shared)
{
    if (is_heard_shared && !is_heard_alone)
        return check_end(OUTCOME_OK, "just that");
    check_advise("One of the modules does not obey this setting. Avoid links that need %s.",
                 setting->value);
    return check_end(OUTCOME_NOTE, "%s, so the setting is ignored",
                     is_heard_alone ? "it heard while only the sender had it"
                                    : "nothing heard while both had it");
}

static bool try_setting(struct path path, const struct setting *setting)
{
    const struct ltnc_lora from_rf = changed(path.from, setting), to_rf = changed(path.to, setting);
    struct problem lack;
    if (!path.from->radio->driver->can_tune(&from_rf, &lack) ||
        !path.to->radio->driver->can_tune(&to_rf, &lack))
        return check_end(OUTCOME_SKIPPED, "one modem cannot: %s", lack.text);
    if (!module_tune(path.from, &from_rf))
        return end_untuned(path.from, setting);
    const enum delivery alone = deliver(path, SHORT_BYTES, 1);
    if (alone == OUTAGE)
        return false;
    if (!module_tune(path.to, &to_rf))
        return end_untuned(path.to, setting);
    const enum delivery shared = deliver(path, SHORT_BYTES, TRIES);
    return shared != OUTAGE && end_setting(setting, alone == DELIVERED, shared == DELIVERED);
}

static bool check_setting(struct path path, const struct setting *setting)
{
    check_begin(setting->name, "a packet with %s to be heard only with that", setting->value);
    if (!module_tune(path.from, &path.from->radio->rf))
        return check_end_in_outage(path.from);
    if (!module_tune(path.to, &path.to->radio->rf))
        return check_end_in_outage(path.to);
    return try_setting(path, setting);
}

static bool can_send(struct path path)
{
    return longest_packet(path.from) > 0;
}

bool check_pair(struct tested_module *a, struct tested_module *b)
{
    static const struct setting settings[] = {
        {"IQ", "inverted IQ", invert_iq},
        {"sync word", "the other sync word", change_sync_word},
        {"LDRO", "LDRO changed", change_ldro},
    };
    const struct path there = {a, b}, back = {b, a};
    const struct path paths[] = {can_send(there) ? there : back, back};
    const size_t count = (size_t)can_send(there) + can_send(back);
    bool is_usable = true;
    for (size_t i = 0; i < count && !is_interrupted(); i++)
        is_usable = check_delivery(paths[i]) && is_usable;
    for (size_t i = 0; i < count && is_usable && !is_interrupted(); i++)
        is_usable = (count < 2 || check_listen_again(paths[i])) && check_probe_in_packet(paths[i]);
    for (size_t i = 0; i < COUNT_OF(settings) && count > 0 && is_usable && !is_interrupted(); i++)
        is_usable = check_setting(paths[0], &settings[i]);
    return is_usable;
}
