#include "radio/settings.h"

#include "base/memory.h"
#include "base/text.h"
#include "codec/cursor.h"
#include "driver/spi/keys.h"
#include "driver/transport.h"
#include "link/aprs.h"
#include "radio/keys.h"

#include <math.h>
#include <stdlib.h>

static const char *driver_name(size_t index)
{
    return driver_types[index] ? driver_types[index]->name : NULL;
}

static const char *link_name(size_t index)
{
    return link_types[index] ? link_types[index]->name : NULL;
}

static const struct link_type *link_with_key(const char *key)
{
    size_t i = 0;
    while (link_types[i] && !keys_find(link_types[i]->keys, key))
        i++;
    return link_types[i];
}

static const struct driver_type *driver_with_key(const char *key)
{
    size_t i = 0;
    while (driver_types[i] && !keys_find(driver_types[i]->keys, key) &&
           !keys_find(transport_of(driver_types[i])->keys, key))
        i++;
    return driver_types[i];
}

/* A key that is no misspelling, but belongs to a link or driver that this radio does not use. */
static bool explain_foreign_key(const struct radio_settings *settings, struct problem *problem)
{
    const char *key = problem->key;
    const struct link_type *link = key ? link_with_key(key) : NULL;
    const struct driver_type *driver = key ? driver_with_key(key) : NULL;
    const char *part = link ? "link" : "driver";
    if (!link && !driver)
        return false;
    return problem_with_key(problem, key,
                            "%s is a key of %s \"%s\", but this radio's %s is \"%s\". Remove it, "
                            "or change the %s.",
                            key, part, link ? link->name : driver->name, part,
                            link ? settings->link->name : settings->driver->name, part);
}

/* Whoever names a link may keep another link's keys around. Without one, they forgot the link. */
static bool check_key_names(const config_setting_t *group, struct radio_settings *settings,
                            struct problem *problem)
{
    const struct key *const tables[] = {radio_keys, transport_of(settings->driver)->keys, rf_keys,
                                        settings->driver->keys, settings->link->keys};
    char *unused = settings->unused_keys;
    if (!keys_require_group(group, problem))
        return false;
    for (int i = 0; i < config_setting_length(group); i++) {
        const config_setting_t *setting = config_setting_get_elem(group, (unsigned)i);
        struct problem refusal = {0};
        if (keys_check_name(setting, tables, COUNT_OF(tables), &refusal))
            continue;
        if (!refusal.key || !link_with_key(refusal.key) || !setting_member(group, "link")) {
            *problem = refusal;
            return explain_foreign_key(settings, problem);
        }
        text_append(unused, sizeof settings->unused_keys, "%s%s", *unused ? ", " : "", refusal.key);
    }
    return true;
}

static bool read_keys(const config_setting_t *group, struct radio_settings *settings,
                      struct problem *problem)
{
    const struct driver_type *driver = settings->driver;
    const struct link_type *link = settings->link;
    if (!check_key_names(group, settings, problem))
        return false;
    settings->driver_settings = allocate(driver->settings_size);
    settings->link_settings = allocate(link->settings_size);
    keys_set_fallbacks(radio_keys, settings);
    keys_set_fallbacks(driver->keys, settings->driver_settings);
    keys_set_fallbacks(link->keys, settings->link_settings);
    return keys_read(group, radio_keys, settings, problem) &&
           transport_of(driver)->read(group, driver, &settings->modem, problem) &&
           keys_read(group, driver->keys, settings->driver_settings, problem) &&
           keys_read(group, link->keys, settings->link_settings, problem);
}

static bool read_rf(const config_setting_t *group, struct radio_settings *settings,
                    struct problem *problem)
{
    struct ltnc_lora *rf = &settings->rf;
    *rf = settings->link->defaults(settings->link_settings);
    if (settings->driver->preset)
        settings->driver->preset(settings->driver_settings, rf);
    if (!keys_read(group, rf_keys, rf, problem))
        return false;
    if (setting_member(group, "preamble") && !setting_member(group, "receive_preamble"))
        rf->rx_preamble_symbols =
            (uint16_t)(rf->tx_preamble_symbols +
                       (settings->link->aprs ? APRS_PREAMBLE_MARGIN_SYMBOLS : 0));
    if (rf->frequency_hz == 0)
        return problem_set(problem,
                           "link \"%s\" needs a frequency, since none is lawful everywhere. Add "
                           "one in MHz, such as frequency = 915.0;",
                           settings->link->name);
    return radio_settings_plan(settings, rf, &settings->plan, problem);
}

/* A board has only one chip, so naming it is enough. */
static bool choose_driver(const config_setting_t *group, size_t *index, struct problem *problem)
{
    const struct board *board = NULL;
    if (!spi_keys_read_board(group, &board, problem))
        return false;
    while (board && strcmp(driver_types[*index]->name, board->driver) != 0)
        ++*index;
    return setting_choose(setting_member(group, "driver"), driver_name, index, problem);
}

bool radio_settings_read(const config_setting_t *group, size_t index, const struct station *station,
                         struct radio_settings *settings, struct problem *problem)
{
    size_t driver = 0, link = 0;
    if (!choose_driver(group, &driver, problem) ||
        !setting_choose(setting_member(group, "link"), link_name, &link, problem))
        return false;
    settings->driver = driver_types[driver];
    settings->link = link_types[link];
    text_format(settings->name, sizeof settings->name, "radio%zu", index);

    if (!read_keys(group, settings, problem) ||
        (settings->link->check &&
         !settings->link->check(settings->link_settings, station, problem)) ||
        !read_rf(group, settings, problem))
        return setting_locate(group, problem);
    text_format(settings->modem.baud_file, sizeof settings->modem.baud_file, "%s/%s.baud",
                station->state_directory, settings->name);
    return true;
}

void radio_settings_free(struct radio_settings *settings)
{
    free(settings->driver_settings);
    free(settings->link_settings);
    settings->driver_settings = settings->link_settings = NULL;
}

/* An explicit header tells the receiver the coding rate. */
static bool can_hear(const struct driver_type *driver, struct ltnc_lora rf, struct problem *problem)
{
    if (!rf.implicit_header)
        rf.coding_rate = 5;
    return driver->can_tune(&rf, problem);
}

static bool can_carry(const struct driver_type *driver, const struct rf_plan *plan,
                      struct problem *problem)
{
    if (!plan->listens && driver->max_payload == 0)
        return problem_with_key(problem, "driver", "it only receives, and this radio only sends");
    if (!ltnc_lora_bandwidth_fits_band(&plan->listen))
        return problem_with_key(problem, "bandwidth", "that bandwidth exists only at 2.4 GHz");
    return (!plan->sends || driver->max_payload == 0 || driver->can_tune(&plan->send, problem)) &&
           (!plan->listens || can_hear(driver, plan->listen, problem));
}

/* Not one that would only receive, or that would use another CRC setting than it is asked to. */
static bool can_help(const struct driver_type *driver, const struct rf_plan *plan)
{
    struct problem unused;
    struct ltnc_lora actual = plan->listen;
    if (driver->impose)
        driver->impose(&actual);
    return can_carry(driver, plan, &unused) && (driver->max_payload > 0 || !plan->sends) &&
           actual.crc == plan->listen.crc;
}

static void name_able_drivers(const struct rf_plan *plan, char *text, size_t size)
{
    const char *lead_in = " Other hardware can do these settings: driver ";
    for (size_t i = 0; driver_types[i]; i++) {
        if (can_help(driver_types[i], plan)) {
            text_append(text, size, "%s\"%s\"", lead_in, driver_types[i]->name);
            lead_in = ", ";
        }
    }
    if (*lead_in == ',')
        text_append(text, size, ". See loratnc-modems(7).");
}

/* A receive-only i-gate is not refused for a coding rate that its modem could not send with. */
static bool must_only_listen(const struct radio_settings *settings, const struct rf_plan *plan)
{
    const struct aprs_operations *aprs = settings->link->aprs;
    struct problem unused;
    return aprs && aprs->gating(settings->link_settings).may_only_listen &&
           !settings->driver->can_tune(&plan->send, &unused) &&
           can_hear(settings->driver, plan->listen, &unused);
}

bool radio_settings_plan(const struct radio_settings *settings, const struct ltnc_lora *rf,
                         struct rf_plan *plan, struct problem *problem)
{
    *plan = (struct rf_plan){.send = *rf, .listen = *rf, .sends = true, .listens = true};
    if (settings->link->plan)
        settings->link->plan(settings->link_settings, plan);
    plan->sends &= !must_only_listen(settings, plan);
    if (can_carry(settings->driver, plan, problem)) {
        plan->sends &= settings->driver->max_payload > 0;
        return true;
    }
    char remedy[300] = "";
    const struct link_type *link = settings->link;
    if (link->rf_advice &&
        rf->bandwidth_hz == link->defaults(settings->link_settings).bandwidth_hz && problem->key &&
        strcmp(problem->key, "bandwidth") == 0)
        text_format(remedy, sizeof remedy, " %s", link->rf_advice);
    if (keys_find(link->keys, "transmit_coding_rate") && problem->key &&
        strcmp(problem->key, "coding_rate") == 0)
        text_copy(remedy, sizeof remedy,
                  " Set transmit_coding_rate = 5, which every receiver reads.");
    name_able_drivers(plan, remedy, sizeof remedy);
    return problem_with_key(problem, problem->key,
                            "%s %s cannot carry link \"%s\" with these settings: %s.%s",
                            strncmp(settings->driver->name, "sx", 2) == 0 ? "an" : "a",
                            settings->driver->name, settings->link->name, problem->text, remedy);
}

enum radio_difference radio_settings_compare(const struct radio_settings *a,
                                             const struct radio_settings *b)
{
    if (a->driver != b->driver ||
        !same_bytes(a->driver_settings, b->driver_settings, a->driver->settings_size) ||
        strcmp(a->modem.device, b->modem.device) != 0 || a->modem.baud != b->modem.baud ||
        !same_bytes(&a->modem.wiring, &b->modem.wiring, sizeof a->modem.wiring))
        return RADIO_MODEM_DIFFERS;
    const bool is_same = a->link == b->link &&
                         same_bytes(a->link_settings, b->link_settings, a->link->settings_size) &&
                         ltnc_lora_equal(&a->rf, &b->rf) &&
                         same_bytes(&a->access, &b->access, sizeof a->access) &&
                         same_bytes(&a->modem, &b->modem, sizeof a->modem) &&
                         a->max_frame_age_s == b->max_frame_age_s;
    return is_same ? RADIO_SAME : RADIO_DIFFERS;
}
