/* The node's life, and its row in the table of links. */
#include "base/memory.h"
#include "base/text.h"
#include "link/adapter.h"
#include "link/loramador/beacon.h"
#include "link/loramador/inbox.h"
#include "link/loramador/messages.h"
#include "link/loramador/reach.h"
#include "link/loramador/typed.h"

#include <stdlib.h>
#include <string.h>

struct node {
    struct adapter adapter;
    struct mesh_sender sender;
    struct confirmations confirmations;
    struct relays relays;
    struct inbox inbox;
    struct mesh_beacon beacon;
    uint32_t accepted_id;
    uint64_t corrected_bytes;
};

static struct ltnc_lora defaults(const void *untyped)
{
    const struct node_settings *settings = untyped;
    return ltnc_mesh_rf(settings->profile);
}

static enum drop_reason check_frame(const void *link, const struct frame *frame,
                                    struct problem *why)
{
    const struct node *node = link;
    struct ltnc_mesh_packet packet;
    return typed_read(&node->sender, frame, &packet, why);
}

static enum drop_reason encode(void *link, struct frame *frame, struct encoded_frame *encoded,
                               struct problem *why)
{
    struct node *node = link;
    struct mesh_sender *sender = &node->sender;
    struct ltnc_mesh_packet packet;
    frame->flow = 0;
    const enum drop_reason refusal = typed_read(sender, frame, &packet, why);
    if (refusal != DROP_NONE)
        return refusal;
    const bool is_whole = typed_is_whole(frame), is_local = sender_is_local(sender, &packet);
    const bool awaits = !is_whole && !is_local && ltnc_mesh_wants_confirmation(&packet);
    if (awaits && !confirm_has_room(&node->confirmations, why))
        return DROP_QUEUE_FULL;

    if (is_whole)
        sender_remember(sender, &packet);
    else
        sender_originate(sender, &packet);
    if (awaits)
        frame->flow = confirm_await(&node->confirmations, &packet);
    if (is_local)
        inbox_loop_back(&node->inbox, &packet);
    else
        sender_encode(sender, &packet, &encoded->packets[encoded->count++]);
    node->accepted_id = packet.id;
    return DROP_NONE;
}

static void settled(void *link, struct queued_frame *queued, enum drop_reason outcome)
{
    struct node *node = link;
    confirm_note_settled(&node->confirmations, queued->frame.flow, outcome);
}

static bool is_saving(const void *link)
{
    const struct node *node = link;
    return store_is_behind(&node->sender.store);
}

static double pull(void *link, double now_s, struct transmission *next)
{
    return is_saving(link) ? MESH_SAVE_POLL_S : adapter_pull(link, now_s, next);
}

static void *open_node(struct link_host *host, const void *settings)
{
    struct node *node = allocate(sizeof *node);
    node->adapter = (struct adapter){.host = host, .encode = encode};
    sender_open(&node->sender, host, settings);
    node->confirmations.sender = node->relays.sender = &node->sender;
    node->inbox = (struct inbox){&node->sender, &node->confirmations, &node->relays,
                                 inbox_create_confirmed()};
    beacon_start(&node->beacon, &node->sender);
    return node;
}

static void close_node(void *link)
{
    struct node *node = link;
    beacon_stop(&node->beacon);
    relay_cancel_all(&node->relays);
    confirm_give_up_all(&node->confirmations);
    sender_close(&node->sender);
    table_destroy(node->inbox.confirmed);
    free(node);
}

static enum drop_reason decode(const struct packet *air, struct ltnc_mesh_corrected *corrected,
                               struct ltnc_mesh_packet *packet, struct packet_summary *summary)
{
    const enum ltnc_error error = ltnc_mesh_correct(air->bytes, air->length, corrected);
    if (error)
        return error == LTNC_E_UNCORRECTABLE ? DROP_UNCORRECTABLE : DROP_MALFORMED;
    memcpy(summary->text, corrected->text, corrected->length);
    summary->text_length = corrected->length;
    if (ltnc_mesh_parse(corrected->text, corrected->length, packet))
        return DROP_MALFORMED;
    text_copy(summary->from, sizeof summary->from, packet->from);
    text_copy(summary->to, sizeof summary->to, packet->to);
    summary->is_relayed = ltnc_mesh_has(packet, "R");
    return DROP_NONE;
}

static void describe(void *link, const struct packet *air, struct packet_summary *summary)
{
    (void)link;
    struct ltnc_mesh_corrected corrected;
    struct ltnc_mesh_packet packet;
    decode(air, &corrected, &packet, summary);
}

static enum drop_reason receive(void *link, const struct received_packet *heard,
                                struct packet_summary *summary)
{
    struct node *node = link;
    struct ltnc_mesh_corrected corrected;
    struct ltnc_mesh_packet packet;
    const enum drop_reason fault = decode(heard->packet, &corrected, &packet, summary);
    if (fault != DROP_NONE)
        return fault;
    node->corrected_bytes += corrected.wrong_bytes;
    return inbox_receive(&node->inbox, &packet, &heard->signal);
}

static json_t *neighbours(void *link)
{
    struct node *node = link;
    return reach_report(node->adapter.host->neighbours, clock_now_s());
}

static void add_status(void *link, json_t *status)
{
    const struct node *node = link;
    const struct mesh_options *options = &node->sender.store.options;
    json_t *mesh = json_object();
    json_object_set_new(mesh, "callsign", json_string(options->callsign));
    json_object_set_new(mesh, "profile",
                        json_string(ltnc_mesh_profile_names[node->sender.settings->profile]));
    json_object_set_new(mesh, "repeater", json_boolean(options->repeater));
    json_object_set_new(mesh, "beacon_interval_s", json_integer(options->beacon_interval_s));
    json_object_set_new(mesh, "signing", json_boolean(options->key[0]));
    json_object_set_new(mesh, "last_id", json_integer(node->sender.store.last_id));
    json_object_set_new(mesh, "awaiting_confirmation",
                        json_integer((json_int_t)node->confirmations.awaited_count));
    json_object_set_new(mesh, "relayed", json_integer((json_int_t)node->relays.relayed));
    json_object_set_new(mesh, "corrected_bytes", json_integer((json_int_t)node->corrected_bytes));
    json_object_set_new(status, "mesh", mesh);
    json_object_set_new(status, "neighbours", neighbours(link));
}

static struct mesh_options get_options(const void *link)
{
    const struct node *node = link;
    return node->sender.store.options;
}

static void follow_options(struct node *node, const struct mesh_options *old)
{
    const struct mesh_options *options = &node->sender.store.options;
    const bool renamed = strcmp(options->callsign, old->callsign) != 0;
    if (renamed) /* their confirmations would go to the old callsign */
        confirm_give_up_all(&node->confirmations);
    if (renamed || options->repeater != old->repeater ||
        options->beacon_interval_s != old->beacon_interval_s)
        beacon_restart(&node->beacon);
}

static bool set_options(void *link, const struct mesh_options *options, struct problem *problem)
{
    struct node *node = link;
    const struct mesh_options old = node->sender.store.options;
    node->sender.store.options = options ? *options : node->sender.settings->options;
    follow_options(node, &old);
    node->adapter.host->services->changed(node->adapter.host);
    return store_save(&node->sender.store, problem);
}

static void reloaded(void *link)
{
    struct node *node = link;
    const struct mesh_options old = node->sender.store.options;
    store_reconfigure(&node->sender.store, node->adapter.host->station->state_directory,
                      &node->sender.settings->options);
    follow_options(node, &old);
}

static void reset(void *link)
{
    struct node *node = link;
    relay_cancel_all(&node->relays);
    confirm_give_up_all(&node->confirmations);
    neighbours_forget_paths(node->adapter.host->neighbours);
    beacon_restart(&node->beacon);
}

static uint32_t last_id(const void *link)
{
    const struct node *node = link;
    return node->sender.store.last_id;
}

static uint32_t accepted_id(const void *link)
{
    const struct node *node = link;
    return node->accepted_id;
}

static const struct mesh_operations operations = {
    .options = get_options,
    .set_options = set_options,
    .is_saving = is_saving,
    .reset = reset,
    .last_id = last_id,
    .accepted_id = accepted_id,
    .neighbours = neighbours,
};

static struct message_customs message_customs(void *link, const char *peer)
{
    const struct node *node = link;
    return mesh_message_customs(&node->sender, peer);
}

static bool check_peer(const void *link, const char *peer, struct problem *why)
{
    const struct node *node = link;
    return mesh_message_check_peer(&node->sender, peer, why);
}

static bool compose_message(void *link, struct message_try *try, double answer_s)
{
    (void)answer_s;
    struct node *node = link;
    return mesh_message_compose(&node->confirmations, try);
}

static void abandon_message(void *link, const struct air_message *message)
{
    struct node *node = link;
    confirm_abandon(&node->confirmations, message->peer, (uint32_t)strtoul(message->id, NULL, 10));
}

static void answer_message(void *link, const struct message_event *arrival, bool is_safe)
{
    struct node *node = link;
    inbox_answer(&node->inbox, arrival, is_safe);
}

static const struct message_operations messages = {
    .customs = message_customs,
    .check_peer = check_peer,
    .respell = message_make_one_line,
    .compose = compose_message,
    .abandon = abandon_message,
    .answer = answer_message,
};

const struct link_type loramador_link = {
    .name = "loramador",
    .keys = node_keys,
    .settings_size = sizeof(struct node_settings),
    .defaults = defaults,
    .rf_advice = "Set profile = \"current\", the newer firmware's 125 kHz.",
    .check = node_settings_check,
    .open = open_node,
    .close = close_node,
    .reloaded = reloaded,
    .check_frame = check_frame,
    .accept = adapter_accept,
    .settled = settled,
    .pull = pull,
    .sent = adapter_sent,
    .receive = receive,
    .describe = describe,
    .status = add_status,
    .mesh = &operations,
    .messages = &messages,
};
