/* Commands that shape the channel or put packets on it. */
#include "sim/orders.h"

#include "base/text.h"
#include "codec/cursor.h"
#include "sim/bench.h"
#include "sim/words.h"

#include <math.h>
#include <strings.h>

/* A path takes the keys before FREQUENCY_HZ, and an injected packet takes them all. */
enum key {
    RSSI_DBM,
    SNR_DB,
    LOSS,
    BYTE_ERRORS,
    FREQUENCY_HZ,
    BANDWIDTH_HZ,
    SPREADING_FACTOR,
    CODING_RATE,
    SYNC_WORD,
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
    [FREQUENCY_HZ] = {"frequency_hz", 137e6, 2500e6},
    [BANDWIDTH_HZ] = {"bandwidth_hz", 7800, 812500},
    [SPREADING_FACTOR] = {"spreading_factor", 5, 12},
    [CODING_RATE] = {"coding_rate", 5, 8},
    [SYNC_WORD] = {"sync_word", 0, 0xFF},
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
    char known[256] = "";
    for (size_t i = 0; i < key_count; i++) {
        if (strcasecmp(name, keys[i].name) == 0)
            return word_to_number(word, name, keys[i].min, keys[i].max, &values->of[i], problem);
        text_append(known, sizeof known, " %s", keys[i].name);
    }
    return problem_set(problem, "there is no key \"%s\". The keys are:%s", name, known);
}

static bool read_values(char *rest, size_t key_count, struct values *values,
                        struct problem *problem)
{
    for (size_t i = 0; i < KEY_COUNT; i++)
        values->of[i] = NAN;
    for (char *word = NULL; (word = next_word(&rest));)
        if (!read_value(word, key_count, values, problem))
            return false;
    return true;
}

static double value_or(const struct values *values, enum key key, double fallback)
{
    return isnan(values->of[key]) ? fallback : values->of[key];
}

static void change_path(struct path *path, const struct values *values)
{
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
    struct path path = *air_path(NULL, module->antenna);
    change_rf(&rf, &values);
    change_path(&path, &values);
    if (rf.bandwidth_hz == 0)
        return problem_set(problem, "bandwidth_hz must be one of LoRa's ten, such as 125000");
    air_inject(&rf, &packet, &path, value_or(&values, ALONE, 0) != 0 ? module->antenna : NULL);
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

static bool path(char *rest, struct problem *problem)
{
    const struct module *only_from = NULL, *only_to = NULL, *from = NULL, *to = NULL;
    struct values values;
    if (!read_end(&rest, &only_from, problem) || !read_end(&rest, &only_to, problem) ||
        !read_values(rest, FREQUENCY_HZ, &values, problem))
        return false;
    for (size_t i = 0; (from = bench_module(i)); i++)
        for (size_t j = 0; (to = bench_module(j)); j++)
            if ((!only_from || from == only_from) && (!only_to || to == only_to))
                change_path(air_path(from->antenna, to->antenna), &values);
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
            air_path(previous->antenna, module->antenna)->exists = true;
            air_path(module->antenna, previous->antenna)->exists |= joint == '-';
        }
        previous = module;
        chain += length;
    }
    return true;
}

static void set_every_path(bool exists)
{
    const struct module *from = NULL, *to = NULL;
    for (size_t i = 0; (from = bench_module(i)); i++)
        for (size_t j = 0; (to = bench_module(j)); j++)
            air_path(from->antenna, to->antenna)->exists = exists;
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
    {"path", "FROM TO KEY=VALUE...", .on_air = path},
    {"topology", "[CHAIN...]", .on_air = topology},
    {0},
};
