#include "port/kiss/session.h"

#include "base/memory.h"
#include "codec/cursor.h"

#include <loratnc/kiss.h>
#include <math.h>
#include <stdlib.h>

enum {
    OUTPUT_LIMIT = 64 * 1024,
    ACK_ID_BYTES = 2,
    LORAMODEM_COMMAND_PORT = 2,
    SLOT_TIME_UNIT_MS = 10,
    LONGEST_CHATTER = 32, /* of what clients send to wake an old TNC, such as "KISS ON\r" */
    NONSENSE_LIMIT = 64,
    READ_AHEAD_BYTES = 128 * 1024,
    LONGEST_HOLD_UP_S = 5, /* of a frame, by those for a stalled radio that came before it */
    LONG_FRAME_SIZE = 1 + ACK_ID_BYTES + FRAME_MAX_LENGTH,
};

static const double review_interval_s = 0.5;

struct kiss_session {
    struct kiss_service *service;
    struct client *client;
    struct loramodem_session loramodem;
    struct room_waiter waiter;
    struct timer review;    /* runs while it waits */
    double held_up_since_s; /* when a frame for another radio was seen to wait, or INFINITY */
    size_t impatient_bytes; /* of its input, in which no frame waits for a stalled radio */
    uint16_t used_ports;    /* a bit for each */
    struct ltnc_kiss_decoder decoder;
    uint8_t *long_frame; /* in place of the decoder's room, once that has proved too small */
    struct ltnc_kiss_frame frame; /* the latest, which may be waiting for room */
    bool followed_smack;
    bool has_outwaited_outage;
    size_t unframed_bytes; /* before the first frame */
    unsigned nonsense;     /* less one for each good frame */
};

static const char *port_name(const struct kiss_session *session)
{
    return session->service->port->settings.name;
}

static bool speaks_loramodem(const struct kiss_session *session)
{
    return session->service->settings->dialect == KISS_LORAMODEM;
}

/* NULL if the KISS port number stands for none. */
static struct radio *radio_of(const struct kiss_session *session,
                              const struct ltnc_kiss_frame *frame)
{
    const struct port *port = session->service->port;
    return frame->port < port->settings.radio_count ? port->radios[frame->port] : NULL;
}

static bool is_data(const struct ltnc_kiss_frame *frame)
{
    return frame->command == LTNC_KISS_DATA || frame->command == LTNC_KISS_ACKMODE;
}

static void on_settled(void *owner, uint32_t tag, enum drop_reason outcome)
{
    const struct kiss_session *session = owner;
    const uint8_t id[ACK_ID_BYTES] = {(uint8_t)(tag >> 8), (uint8_t)tag};
    uint8_t ack[LTNC_KISS_ENCODED_SIZE(ACK_ID_BYTES)];
    size_t length = 0;
    ltnc_kiss_encode((uint8_t)(tag >> 16), LTNC_KISS_ACKMODE, id, sizeof id, ack, sizeof ack,
                     &length);
    if (outcome == DROP_NONE)
        client_write(session->client, ack, length);
    client_release(session->client);
}

static void refuse_too_long(struct kiss_session *session, struct radio *radio)
{
    radio_count_drop(radio, DROP_TOO_LONG);
    log_limited(&session->service->complaints, LEVEL_WARNING,
                "%s: dropped a %zu-byte frame from %s: no link carries more than %d bytes. Lower "
                "the client's MTU, or in Reticulum the interface's bitrate.",
                radio_name(radio), session->frame.length, port_name(session), FRAME_MAX_LENGTH);
}

static void send_frame(struct kiss_session *session, struct radio *radio)
{
    const struct ltnc_kiss_frame *frame = &session->frame;
    const bool wants_ack = frame->command == LTNC_KISS_ACKMODE;
    struct reader in = reader_of(frame->data, frame->length);
    const uint32_t id = wants_ack ? read_number(&in, ACK_ID_BYTES) : 0;
    const struct receipt receipt = {wants_ack ? on_settled : NULL, session,
                                    .tag = (uint32_t)frame->port << 16 | id};
    const struct frame data = {in.next, in.failed ? 0 : in.left, .flow = session->waiter.flow};
    const enum drop_reason refusal =
        radio_send_later(radio, port_name(session), &data, &receipt, NULL);
    if (wants_ack && refusal == DROP_NONE)
        client_hold(session->client);
}

/*
 * A client that waits is not read. That must not silence the port's other radios, nor hide from
 * max_frame_age how long its frames have been there.
 */
static bool must_wait(struct kiss_session *session, const struct radio *radio)
{
    const bool is_stalled = radio_is_stalled(radio);
    session->waiter.may_overflow =
        !radio_is_up(radio) || (is_stalled && session->service->port->settings.radio_count > 1);
    return !radio_has_room_for(radio, &session->waiter) && !session->has_outwaited_outage &&
           !(is_stalled && session->impatient_bytes > 0);
}

static void stop_waiting(struct kiss_session *session, struct radio *radio)
{
    send_frame(session, radio);
    client_resume(session->client);
}

static void on_room(void *owner)
{
    struct kiss_session *session = owner;
    struct radio *radio = radio_of(session, &session->frame);
    /* While it is down, room comes only from frames that expire, and the unread are as old. */
    session->has_outwaited_outage = !radio_is_up(radio) && session->waiter.may_overflow;
    stop_waiting(session, radio);
}

/* Of its unread input, up to the last frame for a radio that could send. 0 if there is none. */
static size_t bytes_held_up(const struct kiss_session *session)
{
    struct ltnc_kiss_decoder decoder = {.synchronised = true};
    struct ltnc_kiss_frame frame;
    size_t length = 0, held_up = 0;
    const uint8_t *bytes = client_untaken(session->client, &length);
    for (size_t i = 0; i < length; i++) {
        if (ltnc_kiss_decode(&decoder, bytes[i], &frame) && is_data(&frame) &&
            radio_of(session, &frame) && !radio_is_stalled(radio_of(session, &frame)))
            held_up = i;
    }
    /* Beyond what can be seen, only its habits tell. */
    const bool uses_others = session->used_ports != 1U << session->frame.port;
    return length >= READ_AHEAD_BYTES && uses_others ? length : held_up;
}

static void look_for_held_up_frames(struct kiss_session *session)
{
    const double now_s = clock_now_s();
    client_read_ahead(session->client, READ_AHEAD_BYTES);
    const size_t held_up = bytes_held_up(session);
    session->held_up_since_s = held_up > 0 ? fmin(session->held_up_since_s, now_s) : INFINITY;
    if (now_s - session->held_up_since_s < LONGEST_HOLD_UP_S)
        return;
    session->impatient_bytes = held_up;
    session->held_up_since_s = INFINITY;
}

static void review_wait(void *owner)
{
    struct kiss_session *session = owner;
    struct radio *radio = radio_of(session, &session->frame);
    if (!session->waiter.is_in_line) {
        session->held_up_since_s = INFINITY;
        return;
    }
    if (radio_is_stalled(radio) && session->service->port->settings.radio_count > 1)
        look_for_held_up_frames(session);
    timer_start(&session->review, review_interval_s);
    if (must_wait(session, radio))
        return;
    radio_leave_line(radio, &session->waiter);
    stop_waiting(session, radio);
}

static void say_it_is_not_kiss(struct kiss_session *session)
{
    log_limited(&session->service->complaints, LEVEL_WARNING,
                "%s: %s sends bytes that are not KISS, which are ignored. Set it to KISS framing.",
                port_name(session), client_name(session->client));
}

/* Endless garbage would else reach the air, in the one frame of 256 that looks like data. */
static void note_nonsense(struct kiss_session *session)
{
    if (++session->nonsense == NONSENSE_LIMIT)
        client_hang_up(session->client, "it does not speak KISS. Set the client to KISS over TCP.");
}

static void refuse_broken(struct kiss_session *session, struct radio *radio)
{
    radio_count_drop(radio, DROP_BAD_FRAME);
    log_limited(&session->service->complaints, LEVEL_WARNING,
                "%s: dropped a %zu-byte frame from %s: a KISS escape is broken. Check that the "
                "client is in KISS mode.",
                radio_name(radio), session->frame.length, port_name(session));
    note_nonsense(session);
}

static void ignore(struct kiss_session *session)
{
    const struct ltnc_kiss_frame *frame = &session->frame;
    struct kiss_service *service = session->service;
    if (is_data(frame))
        service->ignored_frames++;
    if (is_data(frame) && frame->length >= LONGEST_CHATTER / 2)
        log_limited(
            &service->complaints, LEVEL_WARNING,
            "%s: ignored a frame for KISS port %u, which has no radio. Set the client to port 0.",
            port_name(session), frame->port);
    if (is_data(frame) || frame->length <= LONGEST_CHATTER)
        return;
    if (session->nonsense == 0)
        say_it_is_not_kiss(session);
    note_nonsense(session);
}

static void take_data(struct kiss_session *session, struct radio *radio)
{
    const struct ltnc_kiss_frame *frame = &session->frame;
    if (frame->error == LTNC_E_ESCAPE) {
        refuse_broken(session, radio);
        return;
    }
    if (frame->error || (frame->command == LTNC_KISS_DATA && frame->length > FRAME_MAX_LENGTH)) {
        refuse_too_long(session, radio);
        return;
    }
    session->nonsense -= session->nonsense > 0;
    session->has_outwaited_outage &= !radio_is_up(radio);
    session->used_ports |= (uint16_t)(1U << frame->port);
    if (!must_wait(session, radio)) {
        send_frame(session, radio);
    } else {
        client_pause(session->client);
        radio_wait_for_room(radio, &session->waiter);
        timer_start(&session->review, review_interval_s);
    }
}

/*
 * Linux's mkiss tries a SMACK CRC on its first frame and a FlexNet CRC on its second. The second
 * looks like port 2, so where that port exists, only its place after the first gives it away.
 */
static void strip_checksum(struct kiss_session *session)
{
    struct ltnc_kiss_frame *frame = &session->frame;
    const bool has_own_meaning = radio_of(session, frame) || speaks_loramodem(session);
    if (frame->command != LTNC_KISS_DATA)
        return;
    if (session->followed_smack || !has_own_meaning)
        ltnc_kiss_strip_flexnet(frame);
    session->followed_smack = ltnc_kiss_strip_smack(frame);
}

static void take_frame(struct kiss_session *session)
{
    const struct ltnc_kiss_frame *frame = &session->frame;
    strip_checksum(session);
    struct radio *radio = radio_of(session, frame);
    const bool is_parameter = radio && frame->length == 1;

    if (speaks_loramodem(session) && frame->port == LORAMODEM_COMMAND_PORT)
        loramodem_command(&session->loramodem, frame);
    else if (radio && is_data(frame))
        take_data(session, radio);
    else if (is_parameter && frame->command == LTNC_KISS_PERSISTENCE)
        radio_set_persistence(radio, frame->data[0]);
    else if (is_parameter && frame->command == LTNC_KISS_SLOT_TIME)
        radio_set_slot_time(radio, frame->data[0] * SLOT_TIME_UNIT_MS);
    else
        ignore(session);
}

static bool decode(struct kiss_session *session, uint8_t byte)
{
    struct ltnc_kiss_decoder *decoder = &session->decoder;
    if (!session->long_frame && decoder->length == sizeof decoder->bytes)
        session->long_frame = memcpy(allocate(LONG_FRAME_SIZE), decoder->bytes, decoder->length);
    if (session->long_frame)
        return ltnc_kiss_decode_into(decoder, session->long_frame, LONG_FRAME_SIZE, byte,
                                     &session->frame);
    return ltnc_kiss_decode(decoder, byte, &session->frame);
}

static size_t on_input(void *state, const uint8_t *bytes, size_t length)
{
    struct kiss_session *session = state;
    for (size_t i = 0; i < length; i++) {
        const bool has_frame = decode(session, bytes[i]);
        session->impatient_bytes -= session->impatient_bytes > 0;
        if (!session->decoder.synchronised && ++session->unframed_bytes == LONGEST_CHATTER + 1)
            say_it_is_not_kiss(session);
        if (has_frame) {
            take_frame(session);
            return i + 1;
        }
    }
    return length;
}

static void on_joined(void *owner, struct client *client, void *state)
{
    struct kiss_service *service = owner;
    struct kiss_session *session = state;
    session->service = service;
    session->client = client;
    /* Descriptors are reused, so the frames of clients that follow each other stay in order. */
    session->waiter = (struct room_waiter){on_room, session, port_name(session),
                                           .flow = (uint32_t)client_descriptor(client)};
    session->held_up_since_s = INFINITY;
    timer_init(&session->review, review_wait, session);
    session->loramodem = (struct loramodem_session){
        .client = client,
        .radio = service->port->radios[0],
        .may_retune = service->settings->allow_retune || client_is_local(client),
    };
}

/* Of a client that was waiting for room when its port closed. */
static void count_unqueued_frames(struct kiss_session *session)
{
    struct ltnc_kiss_frame *frame = &session->frame;
    size_t length = 0;
    const uint8_t *bytes = client_untaken(session->client, &length);
    if (session->waiter.is_in_line)
        radio_count_drop(radio_of(session, frame), DROP_STOPPED);
    for (size_t i = 0; i < length; i++) {
        if (decode(session, bytes[i]) && is_data(frame) && radio_of(session, frame))
            radio_count_drop(radio_of(session, frame), DROP_STOPPED);
    }
}

static void on_left(void *state)
{
    struct kiss_session *session = state;
    const struct port *port = session->service->port;
    if (!session->decoder.synchronised && session->unframed_bytes > 0 &&
        session->unframed_bytes <= LONGEST_CHATTER)
        say_it_is_not_kiss(session);
    timer_stop(&session->review);
    count_unqueued_frames(session);
    radio_forget(session->loramodem.radio, &session->loramodem);
    for (size_t i = 0; i < port->settings.radio_count; i++)
        radio_forget(port->radios[i], session);
    free(session->long_frame);
}

const struct server_protocol kiss_protocol = {
    .state_size = sizeof(struct kiss_session),
    .output_limit = OUTPUT_LIMIT,
    .speaks = PROTOCOL_KISS,
    .joined = on_joined,
    .input = on_input,
    .left = on_left,
};
