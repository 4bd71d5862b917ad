#include "link/aprs/mailbox.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/table.h"
#include "link/aprs/compose.h"
#include "link/aprs/header.h"

#include <math.h>
#include <stdlib.h>

enum {
    MAX_WRITERS = 64,
    WRITER_LIFETIME_S = 3600,
};

struct mailbox {
    const struct clients *clients;
    struct router *router;
    const bool *acknowledge;
    bool (*send)(void *owner, const struct ltnc_tnc2 *packet);
    void *owner;
    struct table *writers; /* who have written to us through the server */
    struct log_limit log;
};

struct mailbox *mailbox_create(const struct clients *clients, struct router *router,
                               const bool *acknowledge)
{
    struct mailbox *mailbox = allocate(sizeof *mailbox);
    *mailbox = (struct mailbox){
        .clients = clients,
        .router = router,
        .acknowledge = acknowledge,
        .writers = table_create(MAX_WRITERS, 0, WRITER_LIFETIME_S),
    };
    return mailbox;
}

void mailbox_destroy(struct mailbox *mailbox)
{
    table_destroy(mailbox->writers);
    free(mailbox);
}

void mailbox_connect(struct mailbox *mailbox,
                     bool (*send)(void *owner, const struct ltnc_tnc2 *packet), void *owner)
{
    mailbox->send = send;
    mailbox->owner = owner;
}

void mailbox_disconnect(struct mailbox *mailbox, const void *owner)
{
    if (mailbox->owner == owner)
        mailbox->send = NULL;
}

static bool send_to_server(const struct mailbox *mailbox, const struct ltnc_tnc2 *packet)
{
    return mailbox->send && mailbox->send(mailbox->owner, packet);
}

void mailbox_receive(struct mailbox *mailbox, const struct ltnc_aprs_report *report)
{
    struct link_host *host = mailbox->clients->host;
    /* Another i-gate's copy of what we heard by ourselves. */
    if (router_heard_ago_s(mailbox->router, report->packet.source) < ROUTER_DUPLICATE_WINDOW_S) {
        host->services->count_drop(host, DROP_DUPLICATE, NULL);
        return;
    }
    char writer[CALLSIGN_SIZE];
    header_callsign(report->packet.source, writer);
    table_put(mailbox->writers, writer, clock_now_s());

    struct aprs_line line;
    struct ltnc_tnc2 packet;
    if (!compose_for_clients(&report->packet, &line, &packet) ||
        clients_deliver(mailbox->clients, &packet) != DROP_NONE)
        host->services->count_drop(host, DROP_MALFORMED, NULL);
    if (report->kind != LTNC_APRS_MESSAGE)
        return;
    log_limited(&mailbox->log, LEVEL_INFO, "%s: %s writes through APRS-IS: %.*s", host->radio_name,
                writer, (int)report->text.length, (const char *)report->text.bytes);
    if (*mailbox->acknowledge && *report->message.id &&
        compose_ack(host->station->callsign, report, &line, &packet))
        send_to_server(mailbox, &packet);
}

bool mailbox_send(struct mailbox *mailbox, const struct ltnc_tnc2 *packet, enum reach reach)
{
    struct ltnc_aprs_report report;
    if (ltnc_aprs_parse(packet, &report) != LTNC_OK || !ltnc_aprs_is_addressed(report.kind) ||
        !header_address_is(report.packet.source, mailbox->clients->host->station->callsign))
        return false;

    char addressee[CALLSIGN_SIZE];
    header_callsign(span_of_text(report.message.addressee), addressee);
    const double heard_ago_s = router_heard_ago_s(mailbox->router, span_of_text(addressee));
    const void *writer = table_get(mailbox->writers, addressee, clock_now_s());
    if (writer && clock_now_s() - table_put_at_s(writer) < heard_ago_s)
        return send_to_server(mailbox, packet);
    return isinf(heard_ago_s) && send_to_server(mailbox, packet) && reach == REACH_HEARD_STATIONS &&
           !ltnc_aprs_is_bulletin(addressee);
}
