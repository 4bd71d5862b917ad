#include "link/arq/sender.h"

#include "base/clock.h"
#include "base/memory.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

enum {
    PIECE_OVERHEAD = 2,
    INTERACTIVE_SEGMENTS = 128,
};

struct kept_segment {
    enum {
        SEGMENT_NEW,
        SEGMENT_SENT,
        SEGMENT_LOST,
        SEGMENT_ARRIVED,
    } state;
    struct packet data;
};

/* A segment in the making. A piece is written once it is known whether another follows. */
struct packing {
    struct writer out;
    struct arq_piece held;
    uint8_t held_bytes[LTNC_LORA_MAX_PAYLOAD];
};

static struct tx_info *info_of(const struct queued_frame *queued)
{
    return queued->link_data;
}

static struct queued_frame *next_frame(const struct arq_sender *sender, struct queued_frame *after)
{
    do
        after = sender->host->services->next_frame(sender->host, after);
    while (after && info_of(after)->sender != sender);
    return after;
}

static struct kept_segment *kept(const struct arq_sender *sender, uint64_t number)
{
    return sender->window[number % ARQ_WINDOW];
}

static bool is_due(const struct kept_segment *segment)
{
    return segment->state == SEGMENT_NEW || segment->state == SEGMENT_LOST;
}

/* ---- What goes next ---- */

bool arq_sender_add_note(struct arq_sender *sender, const struct packet *note)
{
    for (size_t i = 0; i < SENDER_NOTES; i++) {
        if (!sender->notes[i])
            sender->notes[i] = copy_of(note, sizeof *note);
        if (sender->notes[i]->length == note->length &&
            same_bytes(sender->notes[i]->bytes, note->bytes, note->length))
            return true;
    }
    return false;
}

bool arq_sender_has_notes(const struct arq_sender *sender)
{
    return sender->notes[0] != NULL;
}

static void remove_note(struct arq_sender *sender)
{
    free(sender->notes[0]);
    for (size_t i = 0; i < SENDER_NOTES; i++)
        sender->notes[i] = i + 1 < SENDER_NOTES ? sender->notes[i + 1] : NULL;
}

void arq_sender_drop_notes(struct arq_sender *sender)
{
    while (arq_sender_has_notes(sender))
        remove_note(sender);
}

static bool can_go(const struct queued_frame *queued, const void *owner)
{
    const struct arq_sender *sender = owner;
    return info_of(queued)->sender == sender &&
           (queued->state == FRAME_WAITING || queued == sender->body.queued);
}

/* NULL also if the turn is the open body's. */
static struct queued_frame *fairest_frame(const struct arq_sender *sender, size_t longest)
{
    const struct frame_filter filter = {can_go, sender, longest};
    struct queued_frame *queued = sender->host->services->fairest_frame(sender->host, &filter);
    return queued == sender->body.queued ? NULL : queued;
}

struct backlog arq_sender_backlog(const struct arq_sender *sender, size_t segment_size)
{
    const size_t piece_size = segment_size - 1;
    const size_t most_bytes = (size_t)(ARQ_WINDOW - (sender->next - sender->oldest)) * piece_size;
    size_t bytes = sender->body.length - sender->body.packed;
    for (size_t i = 0; i < SENDER_NOTES && sender->notes[i]; i++)
        bytes += sender->notes[i]->length + PIECE_OVERHEAD;
    for (struct queued_frame *each = NULL; (each = next_frame(sender, each));)
        bytes += each->state == FRAME_WAITING ? each->frame.length + PIECE_OVERHEAD : 0;
    bytes = bytes < most_bytes ? bytes : most_bytes;

    struct backlog backlog = {(unsigned)((bytes + piece_size - 1) / piece_size), bytes};
    for (uint64_t number = sender->oldest; number < sender->next; number++) {
        if (is_due(kept(sender, number))) {
            backlog.packets++;
            backlog.bytes += kept(sender, number)->data.length;
        }
    }
    return backlog;
}

struct backlog arq_sender_backlog_after(const struct arq_sender *sender,
                                        const struct arq_segment *segment, size_t segment_size)
{
    const struct backlog all = arq_sender_backlog(sender, segment_size);
    return (struct backlog){all.packets - (segment->length > 0), all.bytes - segment->length};
}

bool arq_sender_is_interactive(const struct arq_sender *sender)
{
    return sender->next < sender->short_turns_until;
}

bool arq_sender_awaits_ack(const struct arq_sender *sender)
{
    for (uint64_t number = sender->oldest; number < sender->next; number++)
        if (kept(sender, number)->state == SEGMENT_SENT)
            return true;
    return false;
}

size_t arq_sender_longest_segment(const struct arq_sender *sender)
{
    size_t longest = 0;
    for (uint64_t number = sender->oldest; number < sender->next; number++)
        if (kept(sender, number)->data.length > longest)
            longest = kept(sender, number)->data.length;
    return longest;
}

/* ---- Packing ---- */

/* For the bytes of one more piece. */
static size_t room_left(const struct packing *packing)
{
    const size_t held = packing->held.length > 0 ? packing->held.length + PIECE_OVERHEAD : 0;
    const size_t used = packing->out.length + held + 1;
    return used < packing->out.capacity ? packing->out.capacity - used : 0;
}

static void add_piece(struct packing *packing, const struct arq_piece *piece)
{
    assert(piece->length > 0 && piece->length <= room_left(packing));
    if (packing->held.length > 0)
        arq_write_piece(&packing->out, &packing->held, false);
    packing->held = *piece;
    packing->held.bytes = memcpy(packing->held_bytes, piece->bytes, piece->length);
}

/* A piece of that frame, or of a note for NULL, is in the segment that is being packed. */
static void note_piece(struct arq_sender *sender, const struct queued_frame *queued, bool is_last)
{
    if (!queued)
        return;
    info_of(queued)->is_packed = is_last;
    info_of(queued)->last_segment = sender->next;
    if (info_of(queued)->needs_repair)
        sender->repairs_before = sender->next + 1;
}

/* Takes that frame, or the first note for NULL. Returns the length of its body. */
static size_t take(struct arq_sender *sender, struct queued_frame *queued, struct arq_label *label,
                   uint8_t body[BODY_SIZE])
{
    if (!queued) {
        label->content = ARQ_CONTENT_NOTE;
        label->is_shared = sender->is_broadcast;
        const size_t length = body_pack(&sender->memory, label, sender->notes[0]->bytes,
                                        sender->notes[0]->length, body);
        remove_note(sender);
        return length;
    }
    const struct frame *frame = &queued->frame;
    label->content = arq_content_of(frame->protocol);
    label->is_shared = info_of(queued)->is_shared;
    const size_t length = body_pack(&sender->memory, label, frame->bytes, frame->length, body);
    queued->state = FRAME_TAKEN;
    sender->host->services->charge(sender->host, queued, (double)length);
    return length;
}

/* A short frame need not wait for the end of a long one, unless its flow has had its share. */
static bool pack_express(struct arq_sender *sender, struct packing *packing)
{
    const size_t room = room_left(packing);
    struct queued_frame *queued = NULL;
    if (!arq_sender_has_notes(sender) || sender->notes[0]->length > room) {
        queued = room > BODY_MAX_GROWTH ? fairest_frame(sender, room - BODY_MAX_GROWTH) : NULL;
        if (!queued)
            return false;
    }
    uint8_t body[BODY_SIZE];
    struct arq_piece piece = {true, true, .label.is_express = true, .bytes = body};
    piece.length = take(sender, queued, &piece.label, body);
    add_piece(packing, &piece);
    note_piece(sender, queued, true);
    if (queued)
        sender->short_turns_until = sender->next + INTERACTIVE_SEGMENTS;
    return true;
}

static bool open_body(struct arq_sender *sender, size_t room)
{
    struct open_body *body = &sender->body;
    uint8_t bytes[BODY_SIZE];
    if (!arq_sender_has_notes(sender) && !(body->queued = fairest_frame(sender, SIZE_MAX)))
        return false;
    body->length = take(sender, body->queued, &body->label, bytes);
    if (body->label.is_shared && body->length > room) {
        struct writer check = writer_of(bytes + body->length, BODY_CHECK_BYTES);
        write_number(&check, arq_body_check(bytes, body->length), BODY_CHECK_BYTES);
        body->length += BODY_CHECK_BYTES;
    }
    body->bytes = copy_of(bytes, body->length);
    return true;
}

static void close_body(struct arq_sender *sender)
{
    free(sender->body.bytes);
    sender->body = (struct open_body){0};
}

static void pack_body(struct arq_sender *sender, struct packing *packing)
{
    struct open_body *body = &sender->body;
    const size_t left = body->length - body->packed, room = room_left(packing);
    const struct arq_piece piece = {body->packed == 0, left <= room, body->label,
                                    body->bytes + body->packed, left <= room ? left : room};
    add_piece(packing, &piece);
    body->packed += piece.length;
    note_piece(sender, body->queued, piece.is_last);
    if (piece.is_last)
        close_body(sender);
}

static void pack_segment(struct arq_sender *sender, size_t room)
{
    struct kept_segment *segment = allocate(sizeof *segment);
    struct packing packing = {.out = writer_of(segment->data.bytes, room)};
    assert(sender->next - sender->oldest < ARQ_WINDOW);
    while (sender->body.bytes && pack_express(sender, &packing))
        continue;
    while (room_left(&packing) > 0 &&
           (sender->body.bytes || open_body(sender, room_left(&packing))))
        pack_body(sender, &packing);
    assert(packing.held.length > 0);
    arq_write_piece(&packing.out, &packing.held, true);
    segment->data.length = packing.out.length;
    sender->window[sender->next++ % ARQ_WINDOW] = segment;
}

struct arq_segment arq_sender_segment(struct arq_sender *sender, size_t room)
{
    uint64_t number = sender->oldest;
    while (number < sender->next && !is_due(kept(sender, number)))
        number++;
    if (number == sender->next)
        pack_segment(sender, room);
    return arq_sender_kept(sender, number);
}

/* ---- What became of it ---- */

void arq_sender_sent(struct arq_sender *sender, uint8_t number)
{
    const uint64_t whole_number = sender->oldest + (uint8_t)(number - sender->oldest);
    if (whole_number >= sender->next || !is_due(kept(sender, whole_number)))
        return;
    struct kept_segment *segment = kept(sender, whole_number);
    meter_add(&sender->counters.packets, 1, clock_now_s());
    meter_add(&sender->counters.retries, segment->state == SEGMENT_LOST, clock_now_s());
    segment->state = sender->is_broadcast ? SEGMENT_ARRIVED : SEGMENT_SENT;
}

static void settle(struct arq_sender *sender, struct queued_frame *queued, enum drop_reason outcome,
                   const char *why)
{
    info_of(queued)->sender = NULL;
    sender->counters.undelivered += outcome != DROP_NONE;
    sender->host->services->settle(sender->host, queued, outcome, why);
}

static void drop_oldest(struct arq_sender *sender)
{
    free(kept(sender, sender->oldest));
    sender->window[sender->oldest++ % ARQ_WINDOW] = NULL;
}

static size_t settle_arrived(struct arq_sender *sender, uint64_t before, double now_s)
{
    size_t repaired_bytes = 0;
    for (struct queued_frame *each = next_frame(sender, NULL), *next; each; each = next) {
        const struct tx_info *info = info_of(each);
        next = next_frame(sender, each);
        if (!info->is_packed || info->last_segment >= before)
            continue;
        meter_add(&sender->counters.arrived, each->frame.length, now_s);
        repaired_bytes += info->needs_repair * each->frame.length;
        if (info->is_missed)
            settle(
                sender, each, DROP_UNDELIVERED,
                "it was for everyone, and a station that has stopped answering may not have it.");
        else
            settle(sender, each, DROP_NONE, NULL);
    }
    return repaired_bytes;
}

/* The channel is half duplex, so an ack knows of all that was sent before it. */
bool arq_sender_acknowledge(struct arq_sender *sender, const struct arq_ack *ack, double now_s)
{
    const uint64_t missing = sender->oldest + (ack->next - sender->oldest) % ARQ_ACK_MODULUS;
    bool has_news = missing > sender->oldest;
    if (missing > sender->next)
        return false;
    while (sender->oldest < missing)
        drop_oldest(sender);
    for (uint64_t number = missing; number < sender->next; number++) {
        struct kept_segment *segment = kept(sender, number);
        if (number > missing && ack->beyond >> (number - missing - 1) & 1) {
            has_news |= segment->state != SEGMENT_ARRIVED;
            segment->state = SEGMENT_ARRIVED;
        } else if (segment->state != SEGMENT_NEW) {
            segment->state = SEGMENT_LOST;
        }
    }
    settle_arrived(sender, sender->oldest, now_s);
    return has_news;
}

uint64_t arq_sender_sent_before(const struct arq_sender *sender)
{
    uint64_t number = sender->next;
    while (number > sender->oldest && is_due(kept(sender, number - 1)))
        number--;
    return number;
}

struct arq_segment arq_sender_kept(const struct arq_sender *sender, uint64_t number)
{
    assert(number >= sender->oldest && number < sender->next);
    const struct packet *data = &kept(sender, number)->data;
    return (struct arq_segment){(uint8_t)number, data->bytes, data->length};
}

bool arq_sender_has_repairable(const struct arq_sender *sender)
{
    struct queued_frame *each = next_frame(sender, NULL);
    while (each && !info_of(each)->needs_repair)
        each = next_frame(sender, each);
    return each || sender->oldest < sender->repairs_before;
}

void arq_sender_mark_missed(struct arq_sender *sender, uint64_t number)
{
    for (struct queued_frame *each = NULL; (each = next_frame(sender, each));) {
        struct tx_info *info = info_of(each);
        info->is_missed |= info->needs_repair && each->state == FRAME_TAKEN &&
                           (!info->is_packed || info->last_segment >= number);
    }
}

size_t arq_sender_release(struct arq_sender *sender, uint64_t before, double now_s)
{
    const bool lingers = sender->lingers && sender->oldest < sender->repairs_before;
    const uint64_t most_kept = lingers ? ARQ_WINDOW - arq_sender_has_notes(sender) : 0;
    while (sender->oldest < before && sender->next - sender->oldest > most_kept)
        drop_oldest(sender);
    return settle_arrived(sender, before, now_s);
}

void arq_sender_frame_settled(struct queued_frame *queued, enum drop_reason outcome)
{
    struct arq_sender *sender = info_of(queued) ? info_of(queued)->sender : NULL;
    if (!sender || queued->state != FRAME_TAKEN)
        return;
    sender->is_spoiled = true;
    sender->counters.undelivered += outcome != DROP_NONE;
    if (sender->body.queued == queued)
        sender->body.queued = NULL;
}

static void forget_segments(struct arq_sender *sender)
{
    while (sender->oldest < sender->next)
        drop_oldest(sender);
    close_body(sender);
    body_forget(&sender->memory);
    sender->oldest = sender->next = sender->repairs_before = sender->short_turns_until = 0;
    sender->is_spoiled = false;
}

void arq_sender_restart(struct arq_sender *sender, const char *why)
{
    for (struct queued_frame *each = next_frame(sender, NULL), *next; each; each = next) {
        next = next_frame(sender, each);
        if (info_of(each)->is_packed)
            settle(sender, each, DROP_UNDELIVERED, why);
        else
            each->state = FRAME_WAITING;
    }
    forget_segments(sender);
}

void arq_sender_give_up(struct arq_sender *sender, enum drop_reason reason, const char *why)
{
    for (struct queued_frame *each; (each = next_frame(sender, NULL));) {
        if (reason != DROP_UNDELIVERED || !info_of(each)->is_tcp) {
            settle(sender, each, reason, why);
            continue;
        }
        each->state = FRAME_WAITING;
        info_of(each)->sender = NULL;
        info_of(each)->is_packed = false;
    }
    arq_sender_close(sender);
}

size_t arq_sender_frame_count(const struct arq_sender *sender)
{
    size_t count = 0;
    for (struct queued_frame *each = NULL; (each = next_frame(sender, each));)
        count++;
    return count;
}

void arq_sender_close(struct arq_sender *sender)
{
    forget_segments(sender);
    arq_sender_drop_notes(sender);
}
