/*
 * A conversation with both i-gates, a line at a time. The first byte says who speaks: 's' the
 * server, 'c' a client, 't' someone typing a message, and any other a terminal on the air.
 */
#include "base/log.h"
#include "codec/cursor.h"
#include "fuzz.h"
#include "link/adapter.h"
#include "link/aprs/mailbox.h"
#include "link/messages.h"
#include "link/neighbours.h"

#include <stdlib.h>

static enum drop_reason transmit(struct link_host *host, const struct frame *packet)
{
    assert(packet->length > 0 && packet->length <= host->max_payload);
    return DROP_NONE;
}

static void deliver(struct link_host *host, const struct frame *frame)
{
    (void)host;
    struct ltnc_ax25_frame decoded;
    assert(ltnc_ax25_decode(frame->bytes, frame->length, &decoded) == LTNC_OK);
}

static void message(struct link_host *host, const struct message_event *event)
{
    (void)host;
    assert(event->message.peer[0] && event->message.length <= MESSAGE_MAX_TEXT);
}

static void count_drop(struct link_host *host, enum drop_reason reason, const char *why)
{
    (void)host, (void)why;
    assert(reason != DROP_NONE);
}

static double backlog_s(struct link_host *host)
{
    (void)host;
    return 0;
}

static void hear(const struct link_type *type, void *gate, const struct packet *packet)
{
    struct packet_summary summary = {0};
    type->receive(gate, &(struct received_packet){.packet = packet}, &summary);
    assert(!memchr(summary.server_line, '\r', summary.server_line_length) &&
           !memchr(summary.server_line, '\n', summary.server_line_length));
}

static bool send_to_server(void *owner, const struct ltnc_tnc2 *packet)
{
    (void)owner;
    assert(!memchr(packet->line.bytes, '\r', packet->line.length) &&
           !memchr(packet->line.bytes, '\n', packet->line.length));
    return true;
}

static void serve(const struct link_type *type, void *gate, struct reader line)
{
    struct ltnc_tnc2 packet;
    struct ltnc_aprs_report report;
    if (ltnc_tnc2_parse(line.next, line.left, &packet) != LTNC_OK)
        return;
    type->aprs->offer_from_server(gate, &packet, "WIDE1-1", NULL);
    if (ltnc_aprs_parse(&packet, &report) == LTNC_OK && ltnc_aprs_is_addressed(report.kind))
        mailbox_receive(type->aprs->mailbox(gate), &report);
}

static void converse(const struct link_type *type, void *gate, void *terminal, struct reader in)
{
    while (in.left > 0) {
        const uint8_t speaker = read_byte(&in);
        const struct reader line = read_until(&in, '\n');
        const struct adapter *adapter = gate;
        struct frame frame = {line.next, line.left, FRAME_TEXT,
                              .to = speaker == 't' ? "N0ANN" : NULL};
        struct encoded_frame output = {0};
        struct problem why = {0};
        if (speaker == 's') {
            serve(type, gate, line);
        } else if (speaker == 'c' || speaker == 't') {
            assert(adapter->encode(gate, &frame, &output, &why) == DROP_NONE || *why.text);
        } else if (adapter->encode(terminal, &frame, &output, &why) == DROP_NONE) {
            for (size_t i = 0; i < output.count; i++)
                hear(type, gate, &output.packets[i]);
        }
    }
}

static void *settings_from(const struct link_type *type, const char *text)
{
    config_t config;
    struct problem problem = {0};
    void *settings = calloc(1, type->settings_size);
    config_init(&config);
    keys_set_fallbacks(type->keys, settings);
    const bool is_read = config_read_string(&config, text) &&
                         keys_read(config_root_setting(&config), type->keys, settings, &problem);
    assert(is_read);
    config_destroy(&config);
    return settings;
}

static void fuzz_link(const struct link_type *type, struct reader in)
{
    static const struct link_services services = {.transmit = transmit,
                                                  .deliver = deliver,
                                                  .message = message,
                                                  .count_drop = count_drop,
                                                  .backlog_s = backlog_s};
    static const struct station station = {50, 5, "N0GATE", ""};
    static const struct rf_plan plan = {.sends = true, .listens = true};
    struct link_host host = {&services, "fuzz", &station, &plan, 253, neighbours_create()};

    void *gate_settings = settings_from(type, "role=\"igate\"; radius=\"50\"; acknowledge=\"true\";"
                                              "answer_queries=\"true\"; ignore=\"N9*\";");
    void *terminal_settings = settings_from(type, "");
    void *gate = type->open(&host, gate_settings);
    void *terminal = type->open(&host, terminal_settings);
    mailbox_connect(type->aprs->mailbox(gate),
                    &(struct mailbox_server){send_to_server, NULL, true});
    converse(type, gate, terminal, in);
    type->close(gate);
    type->close(terminal);
    table_destroy(host.neighbours);
    free(gate_settings);
    free(terminal_settings);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    log_set_level(LEVEL_ERROR);
    fuzz_link(&aprs438_link, reader_of(data, size));
    fuzz_link(&lora_aprs_link, reader_of(data, size));
    return 0;
}
