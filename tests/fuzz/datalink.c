/* A connection whose peer, client, radio and clock all do as the input says. */
#include "fuzz.h"

#include "port/agwpe/ax25/datalink.h"
#include "port/agwpe/monitor.h"

static const struct ax25_route route = {.local.callsign = "A", .remote.callsign = "B"};

static void check_monitor(const struct ltnc_ax25_frame *frame)
{
    char text[MONITOR_TEXT_SIZE];
    const struct message message =
        monitor_describe(&(struct sighting){.frame = frame, monitor_guess_modulus(frame)}, text);
    assert(message.length <= sizeof text && text[message.length - 1] == '\0');
}

/* A frame from its control field on, after a byte with its length and its C bit. */
static void hear(struct datalink *link, struct reader *in, double now_s)
{
    const uint8_t first = read_byte(in);
    const size_t length = (first & 0x7FU) < in->left ? first & 0x7FU : in->left;
    uint8_t bytes[LTNC_AX25_MAX_FRAME];
    struct ax25_frame frame = {AX25_DM, .is_command = first & 0x80};
    const size_t header = ax25_frame_write(&route, &frame, AX25_MODULO_8, bytes, sizeof bytes) - 1;
    struct ltnc_ax25_frame heard;
    memcpy(bytes + header, read_span(in, length), length);
    if (ltnc_ax25_decode(bytes, header + length, &heard) != LTNC_OK)
        return;
    check_monitor(&heard);
    if (link->ending != ENDING_NONE || !ax25_frame_read(&heard, link->modulus, &frame))
        return;
    /* The radio may have begun on the oldest. */
    while (link->queued_count > (first & 1U) && datalink_is_outdated_by(link, &frame))
        datalink_withdraw_newest(link);
    datalink_receive(link, &frame, now_s);
}

static void pull_all(struct datalink *link, double now_s)
{
    datalink_expire(link, now_s);
    for (const struct queued_ax25 *next; (next = datalink_pull(link, now_s));) {
        uint8_t bytes[LTNC_AX25_MAX_FRAME + AX25_MAX_PACLEN];
        assert(next->frame.length <= link->timing.costs.paclen);
        assert(ax25_frame_write(&route, &next->frame, link->modulus, bytes, sizeof bytes) > 0);
    }
}

static void let_leave(struct datalink *link, size_t count, double now_s)
{
    while (count-- > 0 && link->queued_count > 0)
        datalink_left(link, link->queued[0].tag, now_s);
}

static void act(struct datalink *link, struct reader *in, double *now_s)
{
    static uint8_t bytes[UINT16_MAX];
    const uint8_t action = read_byte(in);
    const uint8_t amount = action >> 3;
    if (action % 8 < 3)
        hear(link, in, *now_s);
    else if (action % 8 == 3)
        *now_s += amount * amount / 3.0;
    else if (action % 8 == 4)
        let_leave(link, amount, *now_s);
    else if (action % 8 == 5 && !link->is_closing)
        datalink_write(link, amount % 2 ? LTNC_AX25_PID_NONE : 0xCC, bytes, amount * 150U, *now_s);
    else if (action % 8 == 6 && link->receiver.unread.first)
        datalink_read(link, bytes, amount + 1U);
    else if (action % 8 == 7 && amount == 0)
        datalink_close(link, *now_s);
}

/* Whatever came before, a connection whose peer falls silent comes to an end. */
static void check_that_it_ends(struct datalink *link, double now_s)
{
    for (int turn = 0; link->state != DATALINK_DISCONNECTED; turn++) {
        assert(turn < 1000);
        let_leave(link, SIZE_MAX, now_s);
        pull_all(link, now_s += 100);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct channel_costs costs = {
        {0.02, 0.0004}, {0.08, 0.003}, 0.5, {1.3, 0.007}, .paclen = 236};
    struct reader in = reader_of(data, size);
    struct datalink link;
    double now_s = 0;
    datalink_init(&link, &costs, 1);
    if (read_byte(&in) & 1)
        datalink_connect(&link, 2, now_s);
    while (in.left > 0) {
        act(&link, &in, &now_s);
        pull_all(&link, now_s);
    }
    check_that_it_ends(&link, now_s);
    datalink_free(&link);
    return 0;
}
