/* The `monitor` request: every packet and every outage, for as long as the client stays. */
#include "base/json.h"
#include "port/control/session.h"
#include "radio/report.h"

/* A client that fell behind learns from the next event how many it missed. */
static void publish(struct control_session *session, json_t *event)
{
    if (session->lost_events > 0)
        json_object_set_new(event, "missed", json_integer((json_int_t)session->lost_events));
    session->lost_events = control_write(session, event) ? 0 : session->lost_events + 1;
}

static void on_traffic(void *owner, struct radio *radio, const struct traffic *traffic)
{
    publish(owner,
            json_pack("{s:s, s:o}", "event", "packet", "packet", report_traffic(radio, traffic)));
}

json_t *control_radio_event(struct radio *radio)
{
    const struct modem_status *modem = radio_modem_status(radio);
    return json_pack("{s:s, s:s, s:s, s:o}", "event", "radio", "radio", radio_name(radio), "state",
                     modem->up ? "up" : "down", "problem", json_shown_text(modem->problem.text));
}

static void on_change(void *owner, struct radio *radio)
{
    struct control_session *session = owner;
    const bool up = radio_is_up(radio);
    for (size_t i = 0; i < session->running->radio_count; i++) {
        if (session->running->radios[i] != radio || session->radio_was_up[i] == up)
            continue;
        session->radio_was_up[i] = up;
        publish(session, control_radio_event(radio));
    }
}

void control_monitor(struct control_session *session)
{
    static const struct radio_handlers handlers = {.traffic = on_traffic, .changed = on_change};
    const struct running_station *running = session->running;
    const struct radio *only = NULL;
    if (*session->request.radio) {
        only = control_named_radio(session);
        if (!only)
            return;
    }

    json_t *names = json_array();
    for (size_t i = 0; i < running->radio_count; i++)
        if (!only || running->radios[i] == only)
            json_array_append_new(names, json_string(radio_name(running->radios[i])));
    session->state = SESSION_MONITORING;
    client_hold(session->client);
    control_reply(session, json_pack("{s:b, s:o}", "ok", true, "radios", names));

    for (size_t i = 0; i < running->radio_count; i++) {
        if (only && running->radios[i] != only)
            continue;
        radio_subscribe(running->radios[i], &handlers, session);
        session->radio_was_up[i] = true;
        on_change(session, running->radios[i]);
    }
}
