/* The `send` request: queues one frame and, unless told not to wait, reports what became of it. */
#include "base/text.h"
#include "port/control/session.h"

#include <assert.h>

static const double check_interval_s = 0.25;

static bool can_send(const struct radio *radio)
{
    return radio_plan(radio)->sends;
}

static void finish(struct control_session *session, enum drop_reason outcome, const char *error)
{
    const char *state = session->request.waits ? "sent" : "queued";
    if (outcome == DROP_NONE)
        control_reply(session, json_pack("{s:b, s:s, s:s}", "ok", true, "radio",
                                         radio_name(session->sending_radio), "state", state));
    else
        control_refuse(session, drop_name(outcome), error);
    session->state = SESSION_IDLE;
    timer_stop(&session->check);
    client_resume(session->client);
    client_release(session->client);
}

static const char *explanation(enum drop_reason outcome)
{
    switch (outcome) {
    case DROP_EXPIRED:
        return "it waited longer than max_frame_age";
    case DROP_DUTY_CYCLE:
        return "the duty cycle left no airtime for it";
    case DROP_MODEM_FAILED:
        return "the modem kept failing on it";
    case DROP_UNDELIVERED:
        return "the other station did not acknowledge it";
    case DROP_STOPPED:
        return "the radio was stopped";
    default:
        return drop_name(outcome);
    }
}

static void on_settled(void *owner, uint32_t tag, enum drop_reason outcome)
{
    (void)tag;
    struct control_session *session = owner;
    struct problem why;
    problem_set(&why, "%s dropped the frame: %s. See loratnc status.",
                radio_name(session->sending_radio), explanation(outcome));
    finish(session, outcome, why.text);
}

static struct frame frame_of(const struct control_request *request)
{
    return (struct frame){request->bytes, request->length,
                          request->is_text ? FRAME_TEXT : FRAME_OPAQUE,
                          .to = *request->to ? request->to : NULL};
}

static void queue_frame(void *owner)
{
    struct control_session *session = owner;
    const struct frame frame = frame_of(&session->request);
    const struct receipt receipt = {.settled = on_settled, .owner = session};
    struct problem why = {0};
    const enum drop_reason refusal =
        radio_send_later(session->sending_radio, control_port.name, &frame, &receipt, &why);
    if (refusal != DROP_NONE)
        finish(session, refusal, why.text);
}

static void queue_without_waiting(struct control_session *session)
{
    const struct frame frame = frame_of(&session->request);
    struct problem why = {0};
    finish(session, radio_send(session->sending_radio, control_port.name, &frame, NULL, &why),
           why.text);
}

/* The frame still goes out. */
void control_abandon_send(struct control_session *session)
{
    const struct frame frame = frame_of(&session->request);
    assert(session->state == SESSION_SENDING);
    timer_stop(&session->check);
    if (session->waiter.is_in_line)
        radio_send_later(session->sending_radio, control_port.name, &frame, NULL, NULL);
    radio_forget(session->sending_radio, session);
}

/* Nothing else tells of a hang-up once a client has ended its input, or has sent more. */
static void check_client(void *owner)
{
    struct control_session *session = owner;
    if (!client_is_gone(session->client)) {
        timer_start(&session->check, check_interval_s);
        return;
    }
    control_abandon_send(session);
    finish(session, DROP_NONE, NULL);
}

void control_send(struct control_session *session)
{
    struct radio *radio = control_choose_radio(session, can_send, "send");
    if (!radio)
        return;
    session->sending_radio = radio;
    session->state = SESSION_SENDING;
    client_hold(session->client);
    timer_init(&session->check, check_client, session);
    timer_start(&session->check, 0);
    session->waiter =
        (struct room_waiter){queue_frame, session, control_port.name, .may_overflow = true};

    if (!radio_is_up(radio))
        control_write(session, control_radio_event(radio));
    if (!session->request.waits)
        queue_without_waiting(session);
    else if (radio_has_room_for(radio, &session->waiter))
        queue_frame(session);
    else
        radio_wait_for_room(radio, &session->waiter);
}
