#include "radio/ledger.h"

#include "base/log.h"
#include "base/saver.h"
#include "base/state_file.h"
#include "base/text.h"

#include <errno.h>
#include <math.h>
#include <string.h>

enum {
    FILE_VERSION = 1,
    BOOKINGS_PER_HOUR = 10,
    LONGEST_DISK_WAIT_S = 2,
    MAX_NAME_LENGTH = 200,
};

static const double spare_share = 0.5;
/* Of the allowance, when it is paced. What is saved up and an hour's earnings make the whole. */
static const double saved_up_share = 0.1;
static const double disk_poll_s = 0.005;

static double allowance_s(const struct ledger *ledger)
{
    return ledger->limit_percent / 100 * DUTY_WINDOW_S;
}

static void save(struct ledger *ledger, double now_s)
{
    json_t *used = json_array();
    for (size_t bucket = 0; bucket < DUTY_BUCKETS; bucket++) {
        const struct duty_entry entry = duty_entry(&ledger->meter, bucket, now_s);
        if (entry.airtime_s > 0)
            json_array_append_new(used, json_pack("[f, f]", entry.age_s, entry.airtime_s));
    }
    state_file_save(ledger->path, FILE_VERSION,
                    json_pack("{s:o, s:f, s:f}", "used", used, "booked_s", ledger->booked_s,
                              "unknown_s", fmax(0, ledger->unknown_until_s - now_s)),
                    ledger->limit_percent < 100
                        ? "Until then packets are spread over the hour, so that no restart can "
                          "exceed the duty cycle."
                        : NULL);
}

static bool restore(struct ledger *ledger, json_t *used, double age_s, double now_s)
{
    json_t *pair = NULL;
    size_t i = 0;
    json_array_foreach (used, i, pair) {
        struct duty_entry entry;
        if (json_unpack(pair, "[F, F]", &entry.age_s, &entry.airtime_s) != 0)
            return false;
        entry.age_s += age_s;
        duty_restore(&ledger->meter, entry, now_s);
    }
    return json_is_array(used);
}

/* What was booked may have been used at any time up to a crash, so it counts from now. */
static void load(struct ledger *ledger, double now_s)
{
    struct state_age age = {0};
    json_t *content = state_file_load(ledger->path, FILE_VERSION, &age);
    if (!content && errno == ENOENT)
        return;
    const bool is_whole = restore(ledger, json_object_get(content, "used"), age.at_least_s, now_s);
    const double booked_s = json_number_value(json_object_get(content, "booked_s"));
    const double unknown_s = json_number_value(json_object_get(content, "unknown_s"));
    json_decref(content);
    duty_restore(&ledger->meter, (struct duty_entry){0, booked_s}, now_s);
    ledger->unknown_until_s =
        now_s + (is_whole ? fmin(unknown_s, DUTY_WINDOW_S) - age.at_least_s : DUTY_WINDOW_S);
    if (!is_whole && ledger->limit_percent < 100)
        log_warning("%s does not say how much airtime was used. To keep to the duty cycle, packets "
                    "are spread over the next hour.",
                    ledger->path);
    if (booked_s > 0)
        save(ledger, now_s);
}

/* "/dev/ttyUSB0" becomes "duty-dev-ttyUSB0.json". A long path keeps its end, which tells most. */
static void name_file(const char *directory, const char *device, char path[2 * PATH_SIZE])
{
    char name[PATH_SIZE];
    const size_t length = strlen(device);
    text_copy(name, sizeof name,
              device + (length > MAX_NAME_LENGTH ? length - MAX_NAME_LENGTH : 0));
    for (char *slash = strchr(name, '/'); slash; slash = strchr(slash, '/'))
        *slash = '-';
    text_format(path, 2 * PATH_SIZE, "%s/duty-%s.json", directory, name + (*name == '-'));
}

void ledger_configure(struct ledger *ledger, double limit_percent, const char *directory,
                      const char *device, double now_s)
{
    char path[sizeof ledger->path] = "";
    ledger->limit_percent = limit_percent;
    if (*directory)
        name_file(directory, device, path);
    if (strcmp(path, ledger->path) == 0)
        return;

    /* A radio that moves takes its own airtime along, unless the new device has used more. */
    ledger_close(ledger, now_s);
    struct duty_meter own = ledger->meter;
    ledger->meter = (struct duty_meter){.total_us = own.total_us};
    text_copy(ledger->path, sizeof ledger->path, path);
    ledger->unknown_until_s = ledger->earned_since_s = now_s;
    if (*path)
        load(ledger, now_s);
    if (duty_used_s(&own, now_s) > duty_used_s(&ledger->meter, now_s))
        ledger->meter = own;
}

void ledger_close(struct ledger *ledger, double now_s)
{
    const bool has_news = ledger->booked_s > 0 || ledger->meter.total_us > 0;
    ledger->booked_s = ledger->saved_s = 0;
    if (*ledger->path && has_news)
        save(ledger, now_s);
}

bool ledger_is_paced(const struct ledger *ledger, double now_s)
{
    return ledger->limit_percent < 100 &&
           (now_s < ledger->unknown_until_s || saver_has_failed(ledger->path));
}

static double time_to_earn_s(const struct ledger *ledger, double airtime_s)
{
    return airtime_s / (allowance_s(ledger) * (1 - saved_up_share)) * DUTY_WINDOW_S;
}

double ledger_wait_s(struct ledger *ledger, double airtime_s, enum priority priority, double now_s)
{
    const double budget_s = allowance_s(ledger) * (priority == PRIORITY_SPARE ? spare_share : 1);
    const double wait_s =
        budget_s < DUTY_WINDOW_S ? duty_wait_s(&ledger->meter, airtime_s, budget_s, now_s) : 0;
    if (!ledger_is_paced(ledger, now_s))
        return wait_s;
    return fmax(wait_s, ledger->earned_since_s + time_to_earn_s(ledger, airtime_s) - now_s);
}

double ledger_reserve(struct ledger *ledger, double airtime_s, double now_s)
{
    if (!*ledger->path || ledger->limit_percent >= 100)
        return 0;
    /* A disk that hangs must not silence the station. */
    if (!saver_is_writing(ledger->path) || now_s - ledger->booked_at_s > LONGEST_DISK_WAIT_S)
        ledger->saved_s = ledger->booked_s;

    /* Booking again at half spares a busy station the wait. */
    const double booking_s = fmax(allowance_s(ledger) / BOOKINGS_PER_HOUR, airtime_s);
    if (ledger->booked_s < fmax(airtime_s, booking_s / 2)) {
        ledger->booked_s = booking_s;
        ledger->booked_at_s = now_s;
        save(ledger, now_s);
    }
    return ledger->saved_s >= airtime_s ? 0 : disk_poll_s;
}

void ledger_charge(struct ledger *ledger, double airtime_s, double now_s)
{
    const double longest_s = time_to_earn_s(ledger, allowance_s(ledger) * saved_up_share);
    if (ledger_is_paced(ledger, now_s))
        ledger->earned_since_s =
            fmax(ledger->earned_since_s, now_s - longest_s) + time_to_earn_s(ledger, airtime_s);
    duty_charge(&ledger->meter, airtime_s, now_s);
    ledger->booked_s = fmax(0, ledger->booked_s - airtime_s);
    ledger->saved_s = fmax(0, ledger->saved_s - airtime_s);
}
