#include "link/aprs/message_ids.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/table.h"
#include "base/text.h"
#include "codec/cursor.h"
#include "link/aprs/header.h"

#include <math.h>
#include <stdlib.h>

enum {
    MAX_MESSAGES = 512,
    LIFETIME_S = 3600, /* since the last retry */
    ACK_OVERDUE_S = 30,
    KEY_SIZE = 2 * LTNC_AX25_ADDRESS_TEXT_SIZE + 8,
};

/* One frame of a message that went out. */
struct sent_part {
    struct ltnc_aprs_message message;
    char text[LTNC_APRS438_MAX_MESSAGE + 1];
    bool is_first_of_two;
    bool acknowledged;
};

struct heard_message {
    char text[LTNC_APRS438_MAX_MESSAGE + 1];
    char stamped_id[LTNC_APRS_ID_SIZE];
    bool answered;
};

struct message_ids {
    struct table *sent;
    struct table *heard;
};

/* Both tables are keyed by a message's sender, addressee and number. */
struct message_key {
    char text[KEY_SIZE];
};

struct message_ids *message_ids_create(void)
{
    struct message_ids *ids = allocate(sizeof *ids);
    ids->sent = table_create(MAX_MESSAGES, sizeof(struct sent_part), LIFETIME_S);
    ids->heard = table_create(MAX_MESSAGES, sizeof(struct heard_message), LIFETIME_S);
    return ids;
}

void message_ids_destroy(struct message_ids *ids)
{
    table_destroy(ids->sent);
    table_destroy(ids->heard);
    free(ids);
}

/* For an ack or rej, the key of the message that it answers. */
static struct message_key key_of(const struct ltnc_aprs438_frame *frame, unsigned number)
{
    const bool is_answer = frame->kind != LTNC_APRS_MESSAGE;
    const struct ltnc_ax25_address *from = is_answer ? &frame->addressee : &frame->source;
    const struct ltnc_ax25_address *to = is_answer ? &frame->source : &frame->addressee;
    struct message_key key;
    text_format(key.text, sizeof key.text, "%s-%u>%s-%u#%u", from->callsign, from->ssid,
                to->callsign, to->ssid, number);
    return key;
}

static struct sent_part *find_sent(struct message_ids *ids, const struct ltnc_aprs438_frame *frame,
                                   unsigned number)
{
    return table_get(ids->sent, key_of(frame, number).text, clock_now_s());
}

static struct heard_message *find_heard(struct message_ids *ids,
                                        const struct ltnc_aprs438_frame *frame)
{
    return table_get(ids->heard, key_of(frame, frame->number).text, clock_now_s());
}

static bool read_number_id(const char *id, uint8_t *number)
{
    struct reader in = reader_of(id, strlen(id));
    uint32_t value = 0;
    if (!read_decimal(&in, &value) || in.left > 0 || value >= LTNC_APRS438_NUMBERS)
        return false;
    *number = (uint8_t)value;
    return true;
}

static bool read_stamped_id(const char *id, uint8_t *number)
{
    return is_digit(id[0]) && read_number_id(id + 1, number);
}

/* The number behind an ID that was shown. It needs no memory, so also serves for another i-gate's.
 */
static bool read_shown_id(struct message_ids *ids, const char *id, enum audience audience,
                          struct ltnc_aprs438_frame *answer)
{
    struct ltnc_aprs438_frame stamped = *answer;
    const bool is_plain = read_number_id(id, &answer->number);
    if (audience != AUDIENCE_INTERNET || !read_stamped_id(id, &stamped.number))
        return is_plain;
    /* "12" is also how a client that gates by itself has shown number 12 to APRS-IS. */
    const struct heard_message *message = find_heard(ids, &stamped);
    const bool is_our_stamp = message && strcmp(message->stamped_id, id) == 0;
    if (is_our_stamp || !is_plain || !find_heard(ids, answer))
        answer->number = stamped.number;
    return true;
}

/*
 * Whether `holder` keeps a message with `id` from having its number. I-gates agree on numbers only
 * if they follow from IDs, so APRS-IS's give way to nothing but an ack that may be on its way.
 */
static bool keeps_number(const struct sent_part *holder, const char *id, enum audience sender)
{
    const bool holder_has_id = *holder->message.id;
    /* Messages with no ID would all be number 0, and the far client would see only the first. */
    if (!holder_has_id && !*id)
        return true;
    if (holder->acknowledged || strcmp(holder->message.id, id) == 0)
        return false;
    return (holder_has_id && sender == AUDIENCE_CLIENTS) ||
           clock_now_s() - table_put_at_s(holder) < ACK_OVERDUE_S;
}

/* When `number` was given to another message that still needs it; -INFINITY if it is free. */
static double taken_at_s(struct message_ids *ids, const struct ltnc_aprs438_frame *frame,
                         unsigned number, const char *id, enum audience sender)
{
    const struct sent_part *holder = find_sent(ids, frame, number);
    return holder && keeps_number(holder, id, sender) ? table_put_at_s(holder) : -INFINITY;
}

static bool is_same_part(const struct sent_part *part, const char *id,
                         const struct ltnc_aprs438_frame *frame)
{
    return part && strcmp(part->message.id, id) == 0 && strcmp(part->text, frame->text) == 0;
}

/* A retry's own number; else the first free one from `wanted` on; else the longest taken. */
static uint8_t choose_number(struct message_ids *ids, const struct ltnc_aprs438_parts *parts,
                             const char *id, enum audience sender, uint8_t wanted)
{
    const struct ltnc_aprs438_frame *last = &parts->frames[parts->count - 1];
    uint8_t best = wanted;
    double best_taken_s = INFINITY;
    for (unsigned step = 0; step < LTNC_APRS438_NUMBERS; step++) {
        const uint8_t number = (uint8_t)((wanted + step) % LTNC_APRS438_NUMBERS);
        if (is_same_part(find_sent(ids, last, number), id, last))
            return number;
        double taken_s = taken_at_s(ids, last, number, id, sender);
        if (parts->count > 1)
            taken_s = fmax(taken_s,
                           taken_at_s(ids, last, number ^ LTNC_APRS438_FIRST_PART_XOR, id, sender));
        if (taken_s < best_taken_s) {
            best = number;
            best_taken_s = taken_s;
        }
    }
    return best;
}

/* Returns whether the part has been acknowledged before. */
static bool remember_part(struct message_ids *ids, const struct ltnc_aprs_message *message,
                          const struct ltnc_aprs438_frame *frame, bool is_first_of_two)
{
    struct sent_part *part = table_put(ids->sent, key_of(frame, frame->number).text, clock_now_s());
    part->acknowledged = part->acknowledged && is_same_part(part, message->id, frame);
    part->message = *message;
    part->is_first_of_two = is_first_of_two;
    text_copy(part->text, sizeof part->text, frame->text);
    return part->acknowledged;
}

static void number_message(struct message_ids *ids, const struct ltnc_aprs_report *report,
                           enum audience sender, struct ltnc_aprs438_parts *parts)
{
    const struct ltnc_aprs_message *message = &report->message;
    uint8_t wanted = ltnc_aprs438_number_of(message->id);
    /* Another i-gate stamped this one. Its terminal knows it by the number behind the stamp. */
    if (sender == AUDIENCE_INTERNET &&
        header_address_is(report->packet.destination, LTNC_APRS_DESTINATION))
        read_stamped_id(message->id, &wanted);
    ltnc_aprs438_renumber(parts, choose_number(ids, parts, message->id, sender, wanted));

    const bool last_arrived = remember_part(ids, message, &parts->frames[parts->count - 1], false);
    if (parts->count > 1 && remember_part(ids, message, &parts->frames[0], true) != last_arrived) {
        parts->frames[0] = parts->frames[last_arrived ? 0 : 1];
        parts->count = 1;
    }
}

/* Returns whether the message had been waiting for this answer. */
static bool note_answer(struct message_ids *ids, const struct ltnc_aprs438_frame *answer)
{
    struct heard_message *message = find_heard(ids, answer);
    if (!message || message->answered)
        return false;
    message->answered = true;
    return true;
}

bool message_ids_number(struct message_ids *ids, const struct ltnc_aprs_report *report,
                        enum audience sender, struct ltnc_aprs438_parts *parts)
{
    if (report->kind == LTNC_APRS_MESSAGE) {
        if (!ltnc_aprs_is_bulletin(report->message.addressee))
            number_message(ids, report, sender, parts);
        return true;
    }
    struct ltnc_aprs438_frame *answer = &parts->frames[0];
    if (!read_shown_id(ids, report->message.id, sender, answer) && sender == AUDIENCE_INTERNET)
        return false;
    note_answer(ids, answer);
    return true;
}

bool message_ids_take_reply_ack(struct message_ids *ids, const struct ltnc_aprs_message *message,
                                enum audience sender, const struct ltnc_aprs438_frame *carrier,
                                struct ltnc_aprs438_frame *ack)
{
    *ack = (struct ltnc_aprs438_frame){
        .kind = LTNC_APRS_ACK,
        .source = carrier->source,
        .path = carrier->path,
        .addressee = carrier->addressee,
    };
    return read_shown_id(ids, message->reply_ack, sender, ack) && note_answer(ids, ack);
}

static void note_heard_message(struct message_ids *ids, const struct ltnc_aprs438_frame *frame)
{
    struct heard_message *message =
        table_put(ids->heard, key_of(frame, frame->number).text, clock_now_s());
    message->answered = false;
    /* A retry keeps its stamp, or its addressee would take it for a new message. */
    if (*message->stamped_id && strcmp(message->text, frame->text) == 0)
        return;
    const unsigned minute_digit = (unsigned)fmod(clock_wall_s() / 60, 10);
    text_format(message->stamped_id, sizeof message->stamped_id, "%u%u", minute_digit,
                frame->number);
    text_copy(message->text, sizeof message->text, frame->text);
}

void message_ids_note_heard(struct message_ids *ids, const struct ltnc_aprs438_frame *frame)
{
    if (frame->kind == LTNC_APRS_MESSAGE) {
        note_heard_message(ids, frame);
    } else if (frame->kind == LTNC_APRS_ACK) {
        struct sent_part *part = find_sent(ids, frame, frame->number);
        if (part)
            part->acknowledged = true;
    }
}

static bool other_part_is_missing(struct message_ids *ids, const struct ltnc_aprs438_frame *ack,
                                  const struct sent_part *part)
{
    const struct sent_part *other = find_sent(ids, ack, ack->number ^ LTNC_APRS438_FIRST_PART_XOR);
    return other && other->is_first_of_two != part->is_first_of_two &&
           strcmp(other->message.id, part->message.id) == 0 && !other->acknowledged;
}

bool message_ids_show(struct message_ids *ids, const struct ltnc_aprs438_frame *frame,
                      enum audience audience, char id[LTNC_APRS_ID_SIZE])
{
    text_format(id, LTNC_APRS_ID_SIZE, "%u", frame->number);
    if (!ltnc_aprs_is_addressed(frame->kind))
        return true;

    const struct sent_part *found = find_sent(ids, frame, frame->number);
    if (found && frame->kind != LTNC_APRS_MESSAGE) {
        const struct sent_part part = *found;
        text_copy(id, LTNC_APRS_ID_SIZE, part.message.id_as_sent);
        return *id && (frame->kind == LTNC_APRS_REJ || !other_part_is_missing(ids, frame, &part));
    }
    const struct heard_message *message = find_heard(ids, frame);
    if (message && audience == AUDIENCE_INTERNET)
        text_copy(id, LTNC_APRS_ID_SIZE, message->stamped_id);
    return true;
}
