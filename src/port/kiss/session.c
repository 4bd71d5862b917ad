#include "port/kiss/session.h"

#include "codec/cursor.h"

#include <loratnc/kiss.h>

enum {
    OUTPUT_LIMIT = 64 * 1024,
    ACK_ID_BYTES = 2,
    LORAMODEM_COMMAND_PORT = 2,
    SLOT_TIME_UNIT_MS = 10,
    LONGEST_CHATTER = 32, /* of what clients send to wake an old TNC, such as "KISS ON\r" */
    NONSENSE_LIMIT = 64,
};

struct session {
    struct kiss_service *service;
    struct client *client;
    struct loramodem_session loramodem;
    struct room_waiter waiter;
    struct ltnc_kiss_decoder decoder;
    struct ltnc_kiss_frame frame; /* the latest, which may be waiting for room */
    bool has_spoken;
    bool followed_smack;
    unsigned nonsense; /* less one for each good frame */
};

static const char *port_name(const struct session *session)
{
    return session->service->port->settings.name;
}

static bool speaks_loramodem(const struct session *session)
{
    return session->service->settings->dialect == KISS_LORAMODEM;
}

/* NULL if the KISS port number stands for none. */
static struct radio *radio_of(const struct session *session, const struct ltnc_kiss_frame *frame)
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
    const struct session *session = owner;
    const uint8_t id[ACK_ID_BYTES] = {(uint8_t)(tag >> 8), (uint8_t)tag};
    uint8_t ack[LTNC_KISS_ENCODED_SIZE(ACK_ID_BYTES)];
    size_t length = 0;
    ltnc_kiss_encode((uint8_t)(tag >> 16), LTNC_KISS_ACKMODE, id, sizeof id, ack, sizeof ack,
                     &length);
    if (outcome == DROP_NONE)
        client_write(session->client, ack, length);
    client_release(session->client);
}

static void send_frame(struct session *session)
{
    const struct ltnc_kiss_frame *frame = &session->frame;
    const bool wants_ack = frame->command == LTNC_KISS_ACKMODE;
    struct reader in = reader_of(frame->data, frame->length);
    const uint32_t id = wants_ack ? read_number(&in, ACK_ID_BYTES) : 0;
    const struct receipt receipt = {on_settled, session, .tag = (uint32_t)frame->port << 16 | id};
    const struct frame data = {.bytes = in.next, .length = in.failed ? 0 : in.left};

    if (wants_ack)
        client_hold(session->client);
    if (radio_send(radio_of(session, frame), port_name(session), &data, wants_ack ? &receipt : NULL,
                   NULL) != DROP_NONE &&
        wants_ack)
        client_release(session->client);
}

static void on_room(void *owner)
{
    struct session *session = owner;
    send_frame(session);
    client_resume(session->client);
}

static void hang_up(struct session *session, const char *why)
{
    if (client_is_pty(session->client))
        return;
    log_limited(&session->service->complaints, LEVEL_WARNING, "%s: hung up on %s: %s",
                port_name(session), client_name(session->client), why);
    client_dismiss(session->client);
}

/* Endless garbage would else reach the air, in the one frame of 256 that looks like data. */
static void note_nonsense(struct session *session)
{
    if (++session->nonsense == NONSENSE_LIMIT)
        hang_up(session, "it does not speak KISS. Set the client to KISS over TCP, not AGW.");
}

static void refuse_broken(struct session *session, struct radio *radio)
{
    const struct ltnc_kiss_frame *frame = &session->frame;
    const bool too_long = frame->error == LTNC_E_TOO_LONG;
    radio_count_drop(radio, too_long ? DROP_TOO_LONG : DROP_BAD_FRAME);
    log_limited(
        &session->service->complaints, LEVEL_WARNING, "%s: dropped a %zu-byte frame from %s: %s",
        radio_name(radio), frame->length, port_name(session),
        too_long
            ? "no LoRa packet holds more than 255 bytes. Set paclen to 128 in /etc/ax25/axports."
            : "a KISS escape is broken. Check that the client is in KISS mode.");
    if (!too_long)
        note_nonsense(session);
}

static void ignore(struct session *session)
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
    if (!is_data(frame) && frame->length > LONGEST_CHATTER)
        note_nonsense(session);
}

static void take_data(struct session *session, struct radio *radio)
{
    if (session->frame.error != LTNC_OK) {
        refuse_broken(session, radio);
        return;
    }
    session->nonsense -= session->nonsense > 0;
    if (radio_has_room(radio)) {
        send_frame(session);
    } else {
        client_pause(session->client);
        radio_wait_for_room(radio, &session->waiter);
    }
}

/*
 * Linux's mkiss tries a SMACK CRC on its first frame and a FlexNet CRC on its second. The second
 * looks like port 2, so where that port exists, only its place after the first gives it away.
 */
static void strip_checksum(struct session *session)
{
    struct ltnc_kiss_frame *frame = &session->frame;
    const bool has_own_meaning = radio_of(session, frame) || speaks_loramodem(session);
    if (frame->command != LTNC_KISS_DATA)
        return;
    if (session->followed_smack || !has_own_meaning)
        ltnc_kiss_strip_flexnet(frame);
    session->followed_smack = ltnc_kiss_strip_smack(frame);
}

static void take_frame(struct session *session)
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

static size_t on_input(void *state, const uint8_t *bytes, size_t length)
{
    struct session *session = state;
    struct reader first = reader_of(bytes, session->has_spoken ? 0 : length);
    session->has_spoken = true;

    /* Any web page can make a browser post bytes of its choice to a port on loopback. */
    if (read_literal(&first, "POST /") || read_literal(&first, "GET /")) {
        hang_up(session, "it speaks HTTP. The station page is on the web port.");
        return length;
    }
    for (size_t i = 0; i < length; i++) {
        if (ltnc_kiss_decode(&session->decoder, bytes[i], &session->frame)) {
            take_frame(session);
            return i + 1;
        }
    }
    return length;
}

static void on_joined(void *owner, struct client *client, void *state)
{
    struct kiss_service *service = owner;
    struct session *session = state;
    session->service = service;
    session->client = client;
    session->waiter = (struct room_waiter){.room = on_room, .owner = session};
    session->loramodem = (struct loramodem_session){
        .client = client,
        .radio = service->port->radios[0],
        .may_retune = service->settings->allow_retune || client_is_local(client),
    };
}

/* Of a client that was waiting for room when its port closed. */
static void count_unqueued_frames(struct session *session)
{
    struct ltnc_kiss_frame *frame = &session->frame;
    size_t length = 0;
    const uint8_t *bytes = client_untaken(session->client, &length);
    if (session->waiter.is_in_line)
        radio_count_drop(radio_of(session, frame), DROP_STOPPED);
    for (size_t i = 0; i < length; i++) {
        if (ltnc_kiss_decode(&session->decoder, bytes[i], frame) && is_data(frame) &&
            radio_of(session, frame))
            radio_count_drop(radio_of(session, frame), DROP_STOPPED);
    }
}

static void on_left(void *state)
{
    struct session *session = state;
    const struct port *port = session->service->port;
    count_unqueued_frames(session);
    radio_forget(session->loramodem.radio, &session->loramodem);
    for (size_t i = 0; i < port->settings.radio_count; i++)
        radio_forget(port->radios[i], session);
}

const struct server_protocol kiss_protocol = {
    .state_size = sizeof(struct session),
    .output_limit = OUTPUT_LIMIT,
    .joined = on_joined,
    .input = on_input,
    .left = on_left,
};
