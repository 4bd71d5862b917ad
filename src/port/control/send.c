/* The `send` request: queues one frame and, unless told not to wait, reports what became of it. */
#include "base/text.h"
#include "port/control/session.h"

/* Never guesses between two transmitters: the wrong band may be a band without a licence. */
static struct radio *only_transmitter(struct control_session *session)
{
    const struct running_station *running = session->running;
    struct radio *chosen = running->radios[0]; /* if none can send, its refusal says why */
    char error[(MAX_RADIOS + 3) * (NAME_SIZE + 2)] =
        "several radios can send. Name one with --radio:";
    size_t count = 0;
    for (size_t i = 0; i < running->radio_count; i++) {
        if (!radio_plan(running->radios[i])->sends)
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

static void finish(struct control_session *session, enum drop_reason outcome, const char *error)
{
    const char *state = session->request.waits ? "sent" : "queued";
    if (outcome == DROP_NONE)
        control_reply(session, json_pack("{s:b, s:s, s:s}", "ok", true, "radio",
                                         radio_name(session->sending_radio), "state", state));
    else
        control_refuse(session, drop_name(outcome), error);
    session->state = SESSION_IDLE;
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

static void queue_frame(void *owner)
{
    struct control_session *session = owner;
    const struct request *request = &session->request;
    const struct frame frame = {.bytes = request->bytes,
                                .length = request->length,
                                .protocol = request->is_text ? FRAME_TEXT : FRAME_OPAQUE,
                                .to = *request->to ? request->to : NULL};
    const struct receipt receipt = {.settled = on_settled, .owner = session};
    struct problem why = {0};
    const enum drop_reason refusal = radio_send(session->sending_radio, control_port.name, &frame,
                                                request->waits ? &receipt : NULL, &why);
    if (refusal != DROP_NONE || !request->waits)
        finish(session, refusal, why.text);
}

void control_send(struct control_session *session)
{
    struct radio *radio =
        *session->request.radio ? control_named_radio(session) : only_transmitter(session);
    if (!radio)
        return;
    session->sending_radio = radio;
    session->state = SESSION_SENDING;
    client_pause(session->client);
    client_hold(session->client);

    if (!radio_is_up(radio))
        control_write(session, control_radio_event(radio));
    if (radio_has_room(radio) || !session->request.waits) {
        queue_frame(session);
    } else {
        session->waiter = (struct room_waiter){.room = queue_frame, .owner = session};
        radio_wait_for_room(radio, &session->waiter);
    }
}
