/* The `ping` request: one round trip to a station on a link that knows its peers. */
#include "base/json.h"
#include "base/text.h"
#include "link/peers.h"
#include "port/control/session.h"

#include <math.h>

static const struct peer_operations *operations_of(const struct radio *radio)
{
    return radio_settings(radio)->link->peers;
}

static struct radio *only_radio_with_peers(struct control_session *session)
{
    const struct running_station *running = session->running;
    struct radio *chosen = running->radios[0]; /* if none has peers, its refusal says why */
    char error[(MAX_RADIOS + 3) * (NAME_SIZE + 2)] =
        "several radios can ping. Name one with --radio:";
    size_t count = 0;
    for (size_t i = 0; i < running->radio_count; i++) {
        if (!operations_of(running->radios[i]))
            continue;
        chosen = running->radios[i];
        text_append(error, sizeof error, "%s %s", count++ > 0 ? "," : "", radio_name(chosen));
    }
    if (count <= 1)
        return chosen;
    text_append(error, sizeof error, ".");
    control_refuse(session, "which_radio", error);
    return NULL;
}

static json_t *report_signal(const struct signal_report *signal)
{
    return json_pack("{s:o, s:o}", "rssi_dbm", json_measured(signal->rssi_dbm), "snr_db",
                     json_measured(signal->snr_db));
}

static void on_done(void *owner, const struct ping_result *result)
{
    struct control_session *session = owner;
    struct radio *radio = session->sending_radio;
    if (result->outcome == DROP_NONE)
        control_reply(session, json_pack("{s:b, s:s, s:s, s:f, s:o, s:o}", "ok", true, "radio",
                                         radio_name(radio), "station", session->request.to,
                                         "round_trip_s", round(result->round_trip_s * 1000) / 1000,
                                         "there", report_signal(&result->there), "here",
                                         report_signal(&result->here)));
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
    if (!operations_of(radio)) {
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
    struct radio *radio =
        *session->request.radio ? control_named_radio(session) : only_radio_with_peers(session);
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
