#include "link/loramador/store.h"

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/random.h"
#include "base/saver.h"
#include "base/text.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    FILE_VERSION = 1,
    MAX_FILE_SIZE = 4096,
    /* One write to an SD card serves this many packets. A crash skips those left over. */
    IDS_PER_WRITE = 32,
    IDS_IN_HAND = 16,         /* still to be had while that write is under way */
    IDS_PER_LINE = 3,         /* a message to the node itself, and its two answers */
    LONGEST_DISK_WAIT_S = 10, /* a disk that hangs must not silence the node */
};

#define OPTIONS_FORMAT "{s:s, s:b, s:i, s:s}"

static json_t *options_to_json(const struct mesh_options *options)
{
    return json_pack(OPTIONS_FORMAT, "callsign", options->callsign, "repeater", options->repeater,
                     "beacon_interval", (int)options->beacon_interval_s, "key", options->key);
}

static bool options_from_json(json_t *json, struct mesh_options *options)
{
    const char *callsign = NULL;
    const char *key = NULL;
    int repeater = 0;
    int interval_s = 0;
    if (json_unpack(json, OPTIONS_FORMAT, "callsign", &callsign, "repeater", &repeater,
                    "beacon_interval", &interval_s, "key", &key) != 0)
        return false;
    options->repeater = repeater;
    options->beacon_interval_s = (uint32_t)interval_s;
    return !ltnc_mesh_parse_station(callsign, strlen(callsign), options->callsign) &&
           mesh_beacon_interval_is_valid(interval_s) &&
           (!key[0] || strspn(key, "0123456789abcdef") == LTNC_MESH_KEY_SIZE - 1) &&
           text_copy(options->key, sizeof options->key, key);
}

/* Each option that differs from the configuration, with the configured value that it replaces. */
static json_t *list_overrides(const struct store *store)
{
    json_t *configured = options_to_json(&store->configured);
    json_t *in_force = options_to_json(&store->options);
    json_t *overrides = json_object();
    const char *name = NULL;
    json_t *value = NULL;
    json_object_foreach (in_force, name, value) {
        json_t *replaced = json_object_get(configured, name);
        if (!json_equal(value, replaced))
            json_object_set_new(overrides, name,
                                json_pack("{s:O, s:O}", "value", value, "configured", replaced));
    }
    json_decref(in_force);
    json_decref(configured);
    return overrides;
}

/* An override lapses when its key is edited in the configuration: the later choice wins. */
static bool apply_overrides(struct store *store, json_t *overrides)
{
    json_t *merged = options_to_json(&store->configured);
    const char *name = NULL;
    json_t *override = NULL;
    json_object_foreach (overrides, name, override) {
        if (json_equal(json_object_get(override, "configured"), json_object_get(merged, name)))
            json_object_set(merged, name, json_object_get(override, "value"));
    }
    struct mesh_options options = {0};
    const bool valid = options_from_json(merged, &options);
    if (valid)
        store->options = options;
    json_decref(merged);
    return valid;
}

static void log_overrides(const struct store *store)
{
    json_t *overrides = list_overrides(store);
    char names[64] = "";
    const char *name = NULL;
    json_t *override = NULL;
    json_object_foreach (overrides, name, override)
        text_append(names, sizeof names, "%s%s", names[0] ? ", " : "", name);
    if (names[0])
        log_info(
            "%s: set on the console, in place of the configuration: %s. !defconfig undoes that.",
            store->radio_name, names);
    json_decref(overrides);
}

static uint32_t id_after(uint32_t id, uint32_t steps)
{
    return (id + steps - 1) % STORE_MAX_ID + 1;
}

static void save(struct store *store)
{
    if (!saver_is_writing(store->path))
        store->writing_since_s = clock_now_s();
    json_t *state = json_pack("{s:i, s:i, s:o}", "version", FILE_VERSION, "last_id",
                              (int)id_after(store->last_id, store->ids_reserved), "console",
                              list_overrides(store));
    char text[MAX_FILE_SIZE];
    size_t length = json_dumpb(state, text, sizeof text - 1, JSON_INDENT(2));
    text[length++] = '\n';
    json_decref(state);
    if (store->path[0])
        saver_write(store->path, text, length, 0600, "Until then a restart may reuse packet IDs.");
}

bool store_save(struct store *store, struct problem *problem)
{
    store->ids_safe = 0;
    save(store);
    return !store->path[0] || check_can_create(store->path, problem);
}

/* NULL, or what is wrong with the file. */
static const char *read_state(struct store *store, const char *text, size_t length)
{
    json_t *state = json_loadb(text, length, 0, NULL);
    const json_int_t version = json_integer_value(json_object_get(state, "version"));
    const json_int_t last_id = json_integer_value(json_object_get(state, "last_id"));
    const char *fault = NULL;
    if (version > FILE_VERSION)
        fault = "is from a newer version";
    else if (version != FILE_VERSION || last_id < 1 || last_id > STORE_MAX_ID ||
             !apply_overrides(store, json_object_get(state, "console")))
        fault = "is damaged";
    else
        store->last_id = (uint32_t)last_id;
    json_decref(state);
    return fault;
}

static void set_aside(const struct store *store, const char *fault)
{
    char aside[sizeof store->path + sizeof ".bad"];
    text_format(aside, sizeof aside, "%s.bad", store->path);
    const bool kept = rename(store->path, aside) == 0;
    log_warning("%s: the state file %s %s; going on with a random packet ID and the configured "
                "settings%s%s",
                store->radio_name, store->path, fault, kept ? ". It is kept as " : "",
                kept ? aside : "");
}

static void load(struct store *store)
{
    char text[MAX_FILE_SIZE];
    size_t length = 0;
    if (saver_read(store->path, text, sizeof text, &length)) {
        const char *fault = read_state(store, text, length);
        if (fault)
            set_aside(store, fault);
    } else if (errno == ENOENT || errno == ENOTDIR) {
        log_warning("%s: the state file %s is missing, as on a first start; going on with a random "
                    "packet ID",
                    store->radio_name, store->path);
    } else {
        text_format(text, sizeof text, "cannot be read (%s)", strerror(errno));
        set_aside(store, text);
    }
}

static void name_file(char path[STORE_PATH_SIZE], const char *directory, const char *radio_name)
{
    path[0] = '\0';
    if (directory[0])
        text_format(path, STORE_PATH_SIZE, "%s/loramador-%s.json", directory, radio_name);
}

void store_open(struct store *store, const char *directory, const char *radio_name,
                const struct mesh_options *configured)
{
    *store = (struct store){
        .options = *configured,
        .configured = *configured,
        .radio_name = radio_name,
        /* Counting from 1 again would repeat the very IDs that the mesh still remembers. */
        .last_id = 1 + (uint32_t)(random_fraction() * STORE_MAX_ID),
        .ids_reserved = IDS_PER_WRITE,
        .writing_since_s = clock_now_s(),
    };
    name_file(store->path, directory, radio_name);
    if (store->path[0])
        load(store);
    log_overrides(store);
    save(store);
}

void store_close(struct store *store)
{
    store->ids_reserved = 0;
    save(store);
}

void store_reconfigure(struct store *store, const char *directory,
                       const struct mesh_options *configured)
{
    char path[STORE_PATH_SIZE];
    name_file(path, directory, store->radio_name);
    if (strcmp(path, store->path) == 0 &&
        same_bytes(configured, &store->configured, sizeof *configured))
        return;
    store_close(store);
    store_open(store, directory, store->radio_name, configured);
}

bool store_is_behind(const struct store *store)
{
    return store->ids_safe < IDS_PER_LINE && saver_is_writing(store->path) &&
           clock_now_s() - store->writing_since_s < LONGEST_DISK_WAIT_S;
}

uint32_t store_take_id(struct store *store)
{
    if (!saver_is_writing(store->path))
        store->ids_safe = store->ids_reserved;
    store->ids_safe -= store->ids_safe > 0;
    store->last_id = id_after(store->last_id, 1);
    if (--store->ids_reserved < IDS_IN_HAND) {
        store->ids_reserved += IDS_PER_WRITE;
        save(store);
    }
    return store->last_id;
}
