/* Each piece is an arq frame that may be a message, and a text to send on one of the links. */
#include "messages/messages.h"

#include "base/log.h"
#include "base/worker.h"
#include "codec/cursor.h"
#include "daemon/configuration.h"
#include "fuzz.h"
#include "link/arq/messages.h"
#include "messages/message.h"

#include <loratnc/aprs.h>

static const char station_text[] =
    "station = { callsign = \"N0CALL\"; }; radios = ("
    "{ name = \"a\"; device = \"/nowhere/a\"; link = \"arq\"; frequency = 915; },"
    "{ name = \"b\"; device = \"/nowhere/b\"; link = \"lora-aprs\"; },"
    "{ name = \"c\"; device = \"/nowhere/c\"; link = \"aprs438\"; },"
    "{ name = \"d\"; device = \"/nowhere/d\"; link = \"loramador\"; profile = \"current\"; });";

/* Whatever comes from the air can be shown. */
static void take_event(struct link_host *host, const struct message_event *event)
{
    (void)host;
    struct text_message message = {.length = event->message.length};
    assert(message.length <= sizeof message.text);
    memcpy(message.text, event->message.text, message.length);
    json_t *shown = message_to_json(&message);
    assert(json_is_string(json_object_get(shown, "text")));
    json_decref(shown);
}

static void hear(struct reader line)
{
    static const struct link_services services = {.message = take_event};
    struct link_host host = {.services = &services};
    arq_message_hear(&host, &(struct frame){line.next, line.left, FRAME_SERVICE, .from = "N1CALL"});
    arq_message_hear(&host, &(struct frame){line.next, line.left, FRAME_OPAQUE, .from = "N1CALL"});
}

/* What was promised is what an APRS station reads, and it can be acknowledged. */
static void check_aprs(const struct message_try *try)
{
    struct ltnc_tnc2 packet;
    struct ltnc_aprs_report report;
    assert(ltnc_tnc2_parse(try->frame.bytes, try->frame.length, &packet) == LTNC_OK);
    assert(ltnc_aprs_parse(&packet, &report) == LTNC_OK && report.kind == LTNC_APRS_MESSAGE);
    assert(strcmp(report.message.id, try->message->id) == 0);
    assert(report.text.length == try->message->length);
}

static void on_taken(void *owner, json_t *reply)
{
    struct radio *radio = owner;
    const struct link_type *link = radio_settings(radio)->link;
    const json_t *text = json_object_get(json_object_get(reply, "message"), "text");
    struct air_message message = {"N1CALL", .text = (const uint8_t *)json_string_value(text),
                                  .length = json_string_length(text)};
    struct message_try try = {.message = &message};
    assert(message.length > 0);
    if (strstr(json_string_value(text), "<0x"))
        return; /* as shown, it is longer than what goes */
    assert(link->messages->compose(radio_link(radio), &try, 1));
    if (link->aprs)
        check_aprs(&try);
}

static void send_text(struct messages *messages, struct radio *radio, struct reader line)
{
    json_t *members = json_pack("{s:s, s:s, s:s%, s:b}", "to", "N1CALL", "radio", radio_name(radio),
                                "text", (const char *)line.next, line.left, "cut", true);
    if (members)
        json_decref(messages_request(messages, "message", members,
                                     &(struct message_asker){on_taken, radio}));
    json_decref(members);
    workers_finish();
}

static void do_nothing(void)
{
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct configuration *settings;
    static const struct station station = {.callsign = "N0CALL"};
    struct radio *radios[4];
    struct problem problem;
    log_set_level(LEVEL_ERROR);
    if (!settings)
        settings = configuration_parse(station_text, strlen(station_text), &problem);
    assert(settings);
    for (size_t i = 0; i < COUNT_OF(radios); i++)
        radios[i] = radio_create(&settings->radios[i], &station);
    struct messages *messages = messages_create(NULL, do_nothing);
    messages_configure(messages, &station, radios, COUNT_OF(radios));

    struct reader in = reader_of(data, size);
    for (int lines = 0; in.left > 0 && lines < 4; lines++) {
        struct radio *radio = radios[read_byte(&in) % COUNT_OF(radios)];
        const struct reader line = read_until(&in, 0xFF);
        hear(line);
        send_text(messages, radio, line);
    }
    for (size_t i = 0; i < COUNT_OF(radios); i++) {
        messages_leave_radio(messages, radios[i]);
        radio_destroy(radios[i]);
    }
    messages_destroy(messages);
    return 0;
}
