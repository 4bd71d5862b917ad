/* Commands that shape the channel or put packets on it. */
#include "sim/orders.h"

#include "base/text.h"
#include "codec/cursor.h"
#include "sim/bench.h"
#include "sim/words.h"

#include <math.h>
#include <strings.h>

enum {
    LEAST_PATH_LOSS_DB = 1,
    MOST_PATH_LOSS_DB = 250,
};

/* A path takes the keys before FREQUENCY_HZ, and an injected packet takes them all. */
enum key {
    RSSI_DBM,
    SNR_DB,
    LOSS,
    BYTE_ERRORS,
    DUPLICATES,
    PATH_LOSS_DB,
    FADING_DB,
    FADING_S,
    SNR_CEILING_DB,
    FREQUENCY_HZ,
    BANDWIDTH_HZ,
    SPREADING_FACTOR,
    CODING_RATE,
    SYNC_WORD,
    POWER_DBM,
    PREAMBLE_SYMBOLS,
    CRC,
    LDRO,
    IMPLICIT_HEADER,
    INVERT_IQ,
    ALONE,
    KEY_COUNT,
};

static const struct {
    const char *name;
    double min, max;
} keys[KEY_COUNT] = {
    [RSSI_DBM] = {"rssi_dbm", -160, 0},
    [SNR_DB] = {"snr_db", -40, 30},
    [LOSS] = {"loss", 0, 1},
    [BYTE_ERRORS] = {"byte_errors", 0, 1},
    [DUPLICATES] = {"duplicates", 0, 1},
    [PATH_LOSS_DB] = {"path_loss_db", LEAST_PATH_LOSS_DB, MOST_PATH_LOSS_DB},
    [FADING_DB] = {"fading_db", 0, 30},
    [FADING_S] = {"fading_s", 0.001, 86400},
    [SNR_CEILING_DB] = {"snr_ceiling_db", 1, 30},
    [FREQUENCY_HZ] = {"frequency_hz", 137e6, 2500e6},
    [BANDWIDTH_HZ] = {"bandwidth_hz", 7800, 812500},
    [SPREADING_FACTOR] = {"spreading_factor", 5, 12},
    [CODING_RATE] = {"coding_rate", 5, 8},
    [SYNC_WORD] = {"sync_word", 0, 0xFF},
    [POWER_DBM] = {"power_dbm", -20, 40},
    [PREAMBLE_SYMBOLS] = {"preamble_symbols", 1, UINT16_MAX},
    [CRC] = {"crc", 0, 1},
    [LDRO] = {"ldro", 0, 1},
    [IMPLICIT_HEADER] = {"implicit_header", 0, 1},
    [INVERT_IQ] = {"invert_iq", 0, 1},
    [ALONE] = {"alone", 0, 1},
};

/* NAN for each key that was not given. */
struct values {
    double of[KEY_COUNT];
};

static bool read_value(char *word, size_t key_count, struct values *values, struct problem *problem)
{
    const char *name = strsep(&word, "=");
    char known[384] = "";
    for (size_t i = 0; i < key_count; i++) {
        if (strcasecmp(name, keys[i].name) == 0)
            return word_to_number(word, name, keys[i].min, keys[i].max, &values->of[i], problem);
        text_append(known, sizeof known, " %s", keys[i].name);
    }
    return problem_set(problem, "there is no key \"%s\". The keys are:%s", name, known);
}

static bool gives_signal(const struct values *values)
{
    return !isnan(values->of[RSSI_DBM]) || !isnan(values->of[SNR_DB]);
}

static bool read_values(char *rest, size_t key_count, struct values *values,
                        struct problem *problem)
{
    for (size_t i = 0; i < KEY_COUNT; i++)
        values->of[i] = NAN;
    for (char *word = NULL; (word = next_word(&rest));)
        if (!read_value(word, key_count, values, problem))
            return false;
    return !gives_signal(values) || isnan(values->of[PATH_LOSS_DB]) ||
           problem_set(problem, "path_loss_db sets the RSSI and the SNR. Give it, or those.");
}

static double value_or(const struct values *values, enum key key, double fallback)
{
    return isnan(values->of[key]) ? fallback : values->of[key];
}

static void change_path(struct air_path *path, const struct values *values)
{
    if (gives_signal(values) || !isnan(values->of[PATH_LOSS_DB])) {
        path_set_script(path, NULL);
        path->path_loss_db = value_or(values, PATH_LOSS_DB, 0);
    }
    path->fading_db = value_or(values, FADING_DB, path->fading_db);
    path->fading_s = value_or(values, FADING_S, path->fading_s);
    path->snr_ceiling_db = value_or(values, SNR_CEILING_DB, path->snr_ceiling_db);
    path->duplicates = value_or(values, DUPLICATES, path->duplicates);
    path->rssi_dbm = value_or(values, RSSI_DBM, path->rssi_dbm);
    path->snr_db = value_or(values, SNR_DB, path->snr_db);
    path->loss = value_or(values, LOSS, path->loss);
    path->byte_errors = value_or(values, BYTE_ERRORS, path->byte_errors);
}

static void change_rf(struct ltnc_lora *rf, const struct values *values)
{
    rf->frequency_hz = (uint32_t)value_or(values, FREQUENCY_HZ, rf->frequency_hz);
    rf->bandwidth_hz =
        ltnc_lora_bandwidth_near((uint32_t)value_or(values, BANDWIDTH_HZ, rf->bandwidth_hz));
    rf->spreading_factor = (uint8_t)value_or(values, SPREADING_FACTOR, rf->spreading_factor);
    rf->coding_rate = (uint8_t)value_or(values, CODING_RATE, rf->coding_rate);
    rf->sync_word = (uint8_t)value_or(values, SYNC_WORD, rf->sync_word);
    rf->power_dbm = (int8_t)value_or(values, POWER_DBM, rf->power_dbm);
    rf->tx_preamble_symbols = (uint16_t)value_or(values, PREAMBLE_SYMBOLS, rf->tx_preamble_symbols);
    rf->crc = value_or(values, CRC, rf->crc) != 0;
    rf->implicit_header = value_or(values, IMPLICIT_HEADER, rf->implicit_header) != 0;
    rf->invert_iq = value_or(values, INVERT_IQ, rf->invert_iq) != 0;
    if (!isnan(values->of[LDRO]))
        rf->ldro = values->of[LDRO] != 0 ? LTNC_LDRO_ON : LTNC_LDRO_OFF;
}

static bool inject(struct module *module, const struct order *order, char *rest,
                   struct problem *problem)
{
    (void)order;
    struct packet packet;
    struct values values;
    if (!word_to_bytes(next_word(&rest), packet.bytes, sizeof packet.bytes, &packet.length,
                       problem) ||
        !read_values(rest, KEY_COUNT, &values, problem))
        return false;
    struct ltnc_lora rf = *antenna_rf(module->antenna);
    struct air_path path = *air_path_between(NULL, module->site);
    change_rf(&rf, &values);
    change_path(&path, &values);
    if (rf.bandwidth_hz == 0)
        return problem_set(problem, "bandwidth_hz must be one of LoRa's ten, such as 125000");
    air_inject(&rf, &packet, &path, value_or(&values, ALONE, 0) != 0 ? module->site : NULL);
    return true;
}

/* NULL stands for every module, which is written "*". */
static bool read_end(char **rest, const struct module **module, struct problem *problem)
{
    const char *name = next_word(rest);
    const bool every = name && strcmp(name, "*") == 0;
    *module = every ? NULL : bench_find(name, problem);
    return every || *module;
}

struct ends {
    const struct module *from, *to;
};

static bool read_ends(char **rest, struct ends *ends, struct problem *problem)
{
    return read_end(rest, &ends->from, problem) && read_end(rest, &ends->to, problem);
}

/* The next path between those ends, or NULL. `*cursor` starts at 0. */
static struct air_path *next_path(const struct ends *ends, size_t *cursor)
{
    size_t count = 0;
    while (bench_module(count))
        count++;
    while (*cursor < count * count) {
        const struct module *from = bench_module(*cursor / count);
        const struct module *to = bench_module((*cursor)++ % count);
        if ((!ends->from || from == ends->from) && (!ends->to || to == ends->to))
            return air_path_between(from->site, to->site);
    }
    return NULL;
}

static bool change_paths(char *rest, struct problem *problem)
{
    struct ends ends;
    struct values values;
    size_t cursor = 0;
    if (!read_ends(&rest, &ends, problem) || !read_values(rest, FREQUENCY_HZ, &values, problem))
        return false;
    for (struct air_path *path = NULL; (path = next_path(&ends, &cursor));)
        change_path(path, &values);
    return true;
}

static bool add_waypoint(char *word, struct path_script *script, struct problem *problem)
{
    const size_t index = script->count++;
    const char *seconds = strsep(&word, ":");
    if (index == MAX_WAYPOINTS)
        return problem_set(problem, "a script has at most %d waypoints", MAX_WAYPOINTS);
    if (!word)
        return problem_set(problem, "\"%s\" is no waypoint. Write SECONDS:DB, as in 60:135.",
                           seconds);
    return word_to_number(seconds, "a waypoint's time",
                          index > 0 ? script->waypoints[index - 1].after_s : 0, 1e9,
                          &script->waypoints[index].after_s, problem) &&
           word_to_number(word, "a waypoint's path loss", LEAST_PATH_LOSS_DB, MOST_PATH_LOSS_DB,
                          &script->waypoints[index].path_loss_db, problem);
}

static bool follow_script(char *rest, struct problem *problem)
{
    struct ends ends;
    struct path_script script = {.started_s = schedule_elapsed_s()};
    size_t cursor = 0;
    if (!read_ends(&rest, &ends, problem))
        return false;
    for (char *word = NULL; (word = next_word(&rest));) {
        if (strcasecmp(word, "repeat") == 0)
            script.repeats = true;
        else if (!add_waypoint(word, &script, problem))
            return false;
    }
    if (script.count == 0)
        return problem_set(problem, "give waypoints as SECONDS:DB, as in 0:110 60:135");
    for (struct air_path *path = NULL; (path = next_path(&ends, &cursor));)
        path_set_script(path, &script);
    return true;
}

static bool set_noise_floor(struct module *module, const struct order *order, char *rest,
                            struct problem *problem)
{
    (void)order;
    double dbm = 0;
    if (!word_to_number(next_word(&rest), "the noise floor in dBm", -140, 0, &dbm, problem) ||
        !no_more_words(rest, problem))
        return false;
    module->site->noise_floor_dbm = dbm;
    return true;
}

/* "a-b-c" joins neighbours both ways, and "a>b" one way. Only checks it unless `applies`. */
static bool join_chain(const char *chain, bool applies, struct problem *problem)
{
    const struct module *previous = NULL;
    for (char joint = '-'; joint != '\0'; joint = *chain++) {
        const size_t length = strcspn(chain, "->");
        char name[2 * MODULE_NAME_SIZE];
        text_format(name, sizeof name, "%.*s", (int)length, chain);
        const struct module *module = bench_find(name, problem);
        if (!module)
            return false;
        if (applies && previous) {
            air_path_between(previous->site, module->site)->is_heard = true;
            air_path_between(module->site, previous->site)->is_heard |= joint == '-';
        }
        previous = module;
        chain += length;
    }
    return true;
}

static void set_every_path(bool is_heard)
{
    size_t cursor = 0;
    for (struct air_path *path = NULL; (path = next_path(&(struct ends){0}, &cursor));)
        path->is_heard = is_heard;
}

static bool topology(char *rest, struct problem *problem)
{
    const char *chains[256];
    size_t count = 0;
    while (count < COUNT_OF(chains) && (chains[count] = next_word(&rest)))
        if (!join_chain(chains[count++], false, problem))
            return false;
    if (!no_more_words(rest, problem))
        return false;
    set_every_path(count == 0);
    for (size_t i = 0; i < count; i++)
        join_chain(chains[i], true, problem);
    return true;
}

const struct order air_orders[] = {
    {"inject", "HEX [KEY=VALUE...]", .on_module = inject, .suits_unplugged = true},
    {"path", "FROM TO KEY=VALUE...", .on_air = change_paths},
    {"script", "FROM TO SECONDS:DB... [repeat]", .on_air = follow_script},
    {"noise-floor", "DBM", .on_module = set_noise_floor, .suits_unplugged = true},
    {"topology", "[CHAIN...]", .on_air = topology},
    {0},
};
