/* The `ping` request: one round trip to a station on a link that knows its peers. */
#include "base/json.h"
#include "base/text.h"
#include "config/callsign.h"
#include "link/peers.h"
#include "port/control/session.h"

#include <math.h>

static const struct peer_operations *operations_of(const struct radio *radio)
{
    return radio_settings(radio)->link->peers;
}

static bool can_ping(const struct radio *radio)
{
    return operations_of(radio) != NULL;
}

static json_t *report_signal(const struct signal_report *signal)
{
    return json_pack("{s:o, s:o}", "rssi_dbm", json_measured(signal->rssi_dbm), "snr_db",
                     json_measured(signal->snr_db));
}

/* As the status has it. NULL unless the radio adapts. */
static json_t *report_rate(struct radio *radio, const char *callsign)
{
    json_t *status = json_object(), *peer = NULL, *rate = NULL;
    size_t index = 0;
    radio_settings(radio)->link->status(radio_link(radio), status);
    json_array_foreach (json_object_get(status, "peers"), index, peer)
        if (!rate && callsign_equal(json_string_value(json_object_get(peer, "station")), callsign))
            rate = json_pack("{s:O, s:O, s:O}", "spreading_factor",
                             json_object_get(peer, "spreading_factor"), "bandwidth_khz",
                             json_object_get(peer, "bandwidth_khz"), "margin_db",
                             json_object_get(peer, "margin_db"));
    json_decref(status);
    return rate;
}

static void on_done(void *owner, const struct ping_result *result)
{
    struct control_session *session = owner;
    struct radio *radio = session->sending_radio;
    struct problem why;
    if (result->outcome == DROP_NONE)
        control_reply(session,
                      json_pack("{s:b, s:s, s:s, s:f, s:o, s:o, s:o*}", "ok", true, "radio",
                                radio_name(radio), "station", session->request.to, "round_trip_s",
                                round(result->round_trip_s * 1000) / 1000, "there",
                                report_signal(&result->there), "here", report_signal(&result->here),
                                "rate", report_rate(radio, session->request.to)));
    else if (operations_of(radio)->key_differs(radio_link(radio), session->request.to, &why))
        control_refuse(session, drop_name(DROP_BAD_SIGNATURE), why.text);
    else
        control_refuse(session, "no_answer",
                       radio_is_stalled(radio) ? "the radio is down, or its duty cycle is used up."
                                               : "no answer");
    session->state = SESSION_IDLE;
    client_resume(session->client);
    client_release(session->client);
}

/* Returns the reason for a refusal, or NULL. */
static const char *start(struct control_session *session, struct radio *radio, struct problem *why)
{
    if (!can_ping(radio)) {
        problem_set(why, "%s has the %s link, and ping needs link = \"arq\" at both stations.",
                    radio_name(radio), radio_settings(radio)->link->name);
        return drop_name(DROP_UNSUPPORTED);
    }
    if (!radio_plan(radio)->sends) {
        problem_set(why, "%s only receives. Ping through another radio.", radio_name(radio));
        return drop_name(DROP_RECEIVE_ONLY);
    }
    if (!radio_is_up(radio)) {
        problem_set(why, "%s is down: %s", radio_name(radio),
                    radio_modem_status(radio)->problem.text);
        return "radio_down";
    }
    return operations_of(radio)->ping(radio_link(radio), session->request.to, on_done, session, why)
               ? NULL
               : "bad_request";
}

void control_ping(struct control_session *session)
{
    struct problem why;
    struct radio *radio = control_choose_radio(session, can_ping, "ping");
    if (!radio)
        return;
    text_capitalise(session->request.to);
    const char *refusal = start(session, radio, &why);
    if (refusal) {
        control_refuse(session, refusal, why.text);
        return;
    }
    session->sending_radio = radio;
    session->state = SESSION_PINGING;
    client_hold(session->client);
}

void control_abandon_ping(struct control_session *session)
{
    struct radio *radio = session->sending_radio;
    operations_of(radio)->forget(radio_link(radio), session);
}
