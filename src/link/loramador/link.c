/* The node's life, and its row in the table of links. */
#include "base/memory.h"
#include "base/text.h"
#include "link/loramador/neighbours.h"
#include "link/loramador/node.h"

#include <stdlib.h>
#include <string.h>

enum {
    MAX_SEEN = 4096,
    MAX_CONFIRMED = 512,
    SEEN_LIFETIME_S = 20 * 60,
};

static struct ltnc_lora defaults(const void *untyped)
{
    const struct node_settings *settings = untyped;
    return ltnc_mesh_rf(settings->profile);
}

static void *open_node(struct link_host *host, const void *settings)
{
    struct node *node = allocate(sizeof *node);
    node->host = host;
    node->settings = settings;
    node->seen = table_create(MAX_SEEN, 0, SEEN_LIFETIME_S);
    node->confirmed = table_create(MAX_CONFIRMED, sizeof(struct ltnc_mesh_packet), SEEN_LIFETIME_S);
    node->neighbours = neighbours_create();
    node->started_at_s = clock_now_s();
    store_open(&node->store, host->station->state_directory, host->radio_name,
               &node->settings->options);
    beacon_init(node);
    return node;
}

static void close_node(void *link)
{
    struct node *node = link;
    timer_stop(&node->beacon_timer);
    relay_cancel_all(node);
    confirm_give_up_all(node);
    store_close(&node->store);
    table_destroy(node->neighbours);
    table_destroy(node->confirmed);
    table_destroy(node->seen);
    free(node);
}

static void describe(const void *link, const struct packet *air, struct packet_summary *summary)
{
    (void)link;
    struct ltnc_mesh_corrected corrected;
    struct ltnc_mesh_packet packet;
    if (ltnc_mesh_correct(air->bytes, air->length, &corrected))
        return;
    memcpy(summary->text, corrected.text, corrected.length);
    summary->text_length = corrected.length;
    if (ltnc_mesh_parse(corrected.text, corrected.length, &packet))
        return;
    text_copy(summary->from, sizeof summary->from, packet.from);
    text_copy(summary->to, sizeof summary->to, packet.to);
    summary->is_relayed = ltnc_mesh_has(&packet, "R");
}

static json_t *neighbours(void *link)
{
    struct node *node = link;
    return neighbours_report(node->neighbours, clock_now_s());
}

static void add_status(void *link, json_t *status)
{
    const struct node *node = link;
    const struct mesh_options *options = &node->store.options;
    json_t *mesh = json_object();
    json_object_set_new(mesh, "callsign", json_string(options->callsign));
    json_object_set_new(mesh, "profile",
                        json_string(ltnc_mesh_profile_names[node->settings->profile]));
    json_object_set_new(mesh, "repeater", json_boolean(options->repeater));
    json_object_set_new(mesh, "beacon_interval_s", json_integer(options->beacon_interval_s));
    json_object_set_new(mesh, "signing", json_boolean(options->key[0]));
    json_object_set_new(mesh, "last_id", json_integer(node->store.last_id));
    json_object_set_new(mesh, "awaiting_confirmation",
                        json_integer((json_int_t)node->unconfirmed_count));
    json_object_set_new(mesh, "relayed", json_integer((json_int_t)node->relayed));
    json_object_set_new(mesh, "corrected_bytes", json_integer((json_int_t)node->corrected_bytes));
    json_object_set_new(status, "mesh", mesh);
    json_object_set_new(status, "neighbours", neighbours(link));
}

static struct mesh_options get_options(const void *link)
{
    const struct node *node = link;
    return node->store.options;
}

static bool set_options(void *link, const struct mesh_options *options, struct problem *problem)
{
    struct node *node = link;
    const struct mesh_options old = node->store.options;
    if (!options)
        options = &node->settings->options;
    node->store.options = *options;

    const bool renamed = strcmp(options->callsign, old.callsign) != 0;
    if (renamed)
        confirm_give_up_all(node); /* their confirmations would go to the old callsign */
    if (renamed || options->repeater != old.repeater ||
        options->beacon_interval_s != old.beacon_interval_s)
        beacon_restart(node);
    return store_save(&node->store, problem);
}

static uint32_t last_id(const void *link)
{
    const struct node *node = link;
    return node->store.last_id;
}

static uint32_t accepted_id(const void *link)
{
    const struct node *node = link;
    return node->accepted_id;
}

static const struct mesh_operations operations = {
    .options = get_options,
    .set_options = set_options,
    .last_id = last_id,
    .accepted_id = accepted_id,
    .neighbours = neighbours,
};

const struct link_type loramador_link = {
    .name = "loramador",
    .keys = node_keys,
    .settings_size = sizeof(struct node_settings),
    .defaults = defaults,
    .rf_advice = "Or set profile = \"current\", the newer firmware's 125 kHz.",
    .check = node_settings_check,
    .open = open_node,
    .close = close_node,
    .send = node_send,
    .receive = node_receive,
    .describe = describe,
    .status = add_status,
    .mesh = &operations,
};
