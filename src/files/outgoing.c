#include "files/outgoing.h"

#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/random.h"
#include "base/text.h"
#include "config/callsign.h"
#include "files/name.h"
#include "link/neighbours.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#define ZLIB_CONST
#include <zlib.h>

enum {
    MAX_UNSETTLED = 64, /* frames */
    LEAST_CHUNK = 1024,
    MAX_OFFERS = 4, /* in a row, with no progress between them */
    DEFLATE_MEMORY_LEVEL = 7,
    PACKETS_FOR_AN_ANSWER = 30,
};

static const double chunk_s = 2; /* so that progress shows, and a message need not wait long */
static const double least_answer_s = 60; /* the other station may have a large file to hash */
static const double source_timeout_s = 600;
static const double rate_span_s = 15;

enum outgoing_state {
    OUTGOING_OFFERING,
    OUTGOING_SENDING,
    OUTGOING_CONFIRMING,
    OUTGOING_ENDED, /* its source is still to be told */
};

struct milestone {
    uint32_t arrived;
    double at_s;
};

struct outgoing_file {
    struct files *files;
    size_t slot;
    struct radio *radio;
    char peer[CALLSIGN_SIZE];
    struct file_offer offer;
    const struct file_source *source;
    void *owner;

    enum outgoing_state state;
    uint16_t id;
    unsigned offers;
    bool was_accepted;
    struct timer step;    /* receipts and answers only note what it has to do */
    struct timer timeout; /* of an answer, or of the source */
    bool must_offer;
    json_t *reply;

    /* Frames are numbered, and their receipts carry that number. */
    uint32_t settled_count, queued_count;
    uint32_t ends[MAX_UNSETTLED]; /* the offset after each */
    struct room_waiter waiter;

    z_stream deflater;
    uint32_t next_offset;
    size_t asked_length; /* of the source; 0 if nothing is asked */
    bool is_ask_stale;   /* an offer has come between */
    uint8_t chunk[FILE_MAX_FRAME];
    uint32_t chunk_offset;
    size_t chunk_length; /* deflated, and waiting for room */

    uint32_t arrived;
    uint32_t resumed_at, accepted_at; /* as the first answer said, and the last */
    double started_s, arrived_s;
    struct milestone older, newer;
};

/* ---- Its end ---- */

static void withdraw_frames(struct outgoing_file *file)
{
    for (uint32_t tag = file->queued_count; tag != file->settled_count; tag--)
        radio_cancel(file->radio, file, tag - 1, DROP_WITHDRAWN);
    radio_forget(file->radio, file);
    file->settled_count = file->queued_count;
}

static void destroy(struct outgoing_file *file)
{
    withdraw_frames(file);
    timer_stop(&file->step);
    timer_stop(&file->timeout);
    deflateEnd(&file->deflater);
    json_decref(file->reply);
    file->files->outgoing[file->slot] = NULL;
    free(file);
}

static void end(struct outgoing_file *file, json_t *reply)
{
    file->state = OUTGOING_ENDED;
    file->reply = reply;
    timer_stop(&file->timeout);
    timer_start(&file->step, 0);
}

static void fail(struct outgoing_file *file, const char *reason, const struct problem *why)
{
    if (file->state == OUTGOING_ENDED)
        return;
    file->files->failed++;
    log_warning("%s: could not send %s: %s", radio_name(file->radio), file->offer.name, why->text);
    end(file, json_pack("{s:b, s:s, s:o}", "ok", false, "reason", reason, "error",
                        json_shown_text(why->text)));
}

static void succeed(struct outgoing_file *file, const char *stored_name)
{
    char size[FILE_SIZE_TEXT_SIZE];
    file->files->sent++;
    log_info("%s: sent %s (%s) to %s", radio_name(file->radio), file->offer.name,
             file_size_text(file->offer.size, size), file->peer);
    file->arrived = file->offer.size;
    end(file, json_pack("{s:b, s:s, s:s, s:s, s:I, s:I, s:f}", "ok", true, "radio",
                        radio_name(file->radio), "to", file->peer, "name", stored_name, "size",
                        (json_int_t)file->offer.size, "resumed_at",
                        (json_int_t)(file->was_accepted ? file->resumed_at : file->offer.size),
                        "seconds", round(100 * (clock_now_s() - file->started_s)) / 100));
}

static void explain_refusal(const char *peer, const struct file_frame *answer, struct problem *why)
{
    static const char *const reasons[REFUSAL_COUNT] = {
        [REFUSAL_NO_PORT] = "takes no files. Its operator can add a port of type \"files\".",
        [REFUSAL_NOT_ALLOWED] = "takes no files from this station. Its operator can add your "
                                "callsign to its files port.",
        [REFUSAL_DISK_FULL] =
            "has no room left on its disk. Send the file again when its operator has made some.",
        [REFUSAL_DISK_FAILED] = "cannot write to its disk. Its log tells its operator why.",
        [REFUSAL_BUSY] = "is busy with other files. Try again later.",
        [REFUSAL_DAMAGED] =
            "found that the file does not match its hash, and has deleted it. Send it again.",
    };
    char limit[FILE_SIZE_TEXT_SIZE];
    file_size_text(answer->limit, limit);
    if (answer->refusal == REFUSAL_TOO_LARGE)
        problem_set(why, "%s takes files of up to %s. Its operator can raise max_file_size.", peer,
                    limit);
    else if (answer->refusal == REFUSAL_NO_ROOM)
        problem_set(
            why,
            "%s has room for only %s more. Its operator can remove files, or raise max_total_size.",
            peer, limit);
    else if (answer->refusal < REFUSAL_COUNT && reasons[answer->refusal])
        problem_set(why, "%s %s", peer, reasons[answer->refusal]);
    else
        problem_set(why, "%s refused the file.", peer);
}

static void explain_loss(const struct outgoing_file *file, enum drop_reason outcome,
                         struct problem *why)
{
    if (outcome == DROP_UNSUPPORTED)
        problem_set(why, "%s runs a loratnc that cannot take files. Ask its operator to upgrade.",
                    file->peer);
    else if (outcome != DROP_UNDELIVERED)
        problem_set(why, "%s dropped part of it (%s). See loratnc status.", radio_name(file->radio),
                    drop_name(outcome));
    else if (file->was_accepted)
        problem_set(why, "%s no longer answers.", file->peer);
    else
        problem_set(why, "%s does not answer. Check its callsign, and try loratnc ping.",
                    file->peer);
    if (file->arrived > 0)
        problem_set(why, "%s Send the file again, and it goes on where it stopped.", why->text);
}

static void give_up(struct outgoing_file *file, enum drop_reason outcome)
{
    struct problem why;
    explain_loss(file, outcome, &why);
    fail(file, drop_name(outcome), &why);
}

/* ---- Progress ---- */

/* Over the last 15 to 30 s, or NAN. Acks come in steps, so it sinks only once the next is late. */
static double bytes_per_s(const struct outgoing_file *file)
{
    const double bytes = file->arrived - file->older.arrived,
                 span_s = file->arrived_s - file->older.at_s;
    if (file->state == OUTGOING_OFFERING || bytes <= 0 || span_s <= 0)
        return NAN;
    const double step_s = 2 * fmax(chunk_s, LEAST_CHUNK * span_s / bytes);
    return bytes / (span_s + fmax(0, clock_now_s() - file->arrived_s - step_s));
}

static const char *obstacle_of(const struct radio *radio)
{
    return !radio_is_stalled(radio) ? NULL : radio_is_up(radio) ? "duty_cycle" : "radio_down";
}

static void note_arrival(struct outgoing_file *file, uint32_t arrived)
{
    const struct milestone now = {arrived, clock_now_s()};
    file->arrived = arrived;
    file->arrived_s = now.at_s;
    if (now.at_s - file->newer.at_s < rate_span_s)
        return;
    file->older = file->newer;
    file->newer = now;
}

json_t *outgoing_file_status(const struct outgoing_file *file)
{
    static const char *const states[] = {
        [OUTGOING_OFFERING] = "offering",
        [OUTGOING_SENDING] = "sending",
        [OUTGOING_CONFIRMING] = "confirming",
        [OUTGOING_ENDED] = "ended",
    };
    const double rate = bytes_per_s(file);
    return json_pack("{s:s, s:s, s:s, s:I, s:I, s:I, s:o, s:o, s:s?}", "radio",
                     radio_name(file->radio), "to", file->peer, "state", states[file->state],
                     "size_bytes", (json_int_t)file->offer.size, "sent_bytes",
                     (json_int_t)file->arrived, "resumed_at", (json_int_t)file->resumed_at,
                     "rate_bytes_s", json_measured(round(rate)), "left_s",
                     json_measured(ceil((file->offer.size - file->arrived) / rate)), "waits_for",
                     obstacle_of(file->radio));
}

/* ---- Frames ---- */

static void offer_again(struct outgoing_file *file)
{
    if (file->offers >= MAX_OFFERS) {
        give_up(file, DROP_UNDELIVERED);
        return;
    }
    file->state = OUTGOING_OFFERING;
    file->must_offer = true;
    timer_start(&file->step, 0);
}

static void await_answer(struct outgoing_file *file)
{
    const double packet_s = radio_timing(file->radio, LTNC_LORA_MAX_PAYLOAD).cycle_s;
    timer_start(&file->timeout, least_answer_s + PACKETS_FOR_AN_ANSWER * packet_s);
}

static bool was_just_heard(const struct outgoing_file *file)
{
    static const double just_s = 1;
    return neighbours_get(radio_heard(file->radio), file->peer)->signal_at_s >
           clock_now_s() - just_s;
}

/* A station that has restarted makes the link drop what was on its way, and that is worth a retry.
 */
static void on_settled(void *owner, uint32_t tag, enum drop_reason outcome)
{
    struct outgoing_file *file = owner;
    if (file->state == OUTGOING_ENDED || file->must_offer || tag < file->settled_count)
        return;
    file->settled_count = tag + 1;
    if (outcome == DROP_UNDELIVERED && (file->state != OUTGOING_OFFERING || was_just_heard(file))) {
        offer_again(file);
    } else if (outcome != DROP_NONE) {
        give_up(file, outcome);
    } else if (file->state == OUTGOING_OFFERING) {
        await_answer(file);
    } else {
        note_arrival(file, file->ends[tag % MAX_UNSETTLED]);
        timer_start(&file->step, 0);
    }
}

static enum drop_reason queue_frame(struct outgoing_file *file, const struct file_frame *frame,
                                    struct problem *why)
{
    const struct receipt receipt = {on_settled, file, file->queued_count};
    file->ends[file->queued_count++ % MAX_UNSETTLED] = file->next_offset;
    return files_transmit(file->radio, file->peer, file->waiter.flow, frame, &receipt, why);
}

/* Each offer has a new ID, so that nothing is taken for an answer to it that is not. */
static enum drop_reason make_offer(struct outgoing_file *file, struct problem *why)
{
    withdraw_frames(file);
    timer_stop(&file->timeout);
    file->must_offer = false;
    file->offers++;
    file->chunk_length = 0;
    file->is_ask_stale = file->asked_length > 0;
    file->id = (uint16_t)(file->id + MAX_OUTGOING_FILES);
    return queue_frame(file, &(struct file_frame){FILE_OFFER, file->id, .offer = file->offer}, why);
}

static void ask_source(struct outgoing_file *file)
{
    const size_t left = file->offer.size - file->next_offset;
    const size_t usual =
        (size_t)fmin(fmax(bytes_per_s(file) * chunk_s, LEAST_CHUNK), FILE_MAX_CHUNK);
    file->asked_length = left < usual ? left : usual;
    timer_start(&file->timeout, source_timeout_s);
    file->source->read(file->owner, file->next_offset, file->asked_length);
}

/* One stream for the whole file compresses much better than the link does, frame by frame. */
void outgoing_file_feed(struct outgoing_file *file, const uint8_t *bytes)
{
    assert(file->asked_length > 0);
    z_stream *deflater = &file->deflater;
    if (file->state == OUTGOING_SENDING && !file->is_ask_stale) {
        deflater->next_in = bytes;
        deflater->avail_in = (uInt)file->asked_length;
        deflater->next_out = file->chunk;
        deflater->avail_out = sizeof file->chunk;
        deflate(deflater, Z_SYNC_FLUSH);
        assert(deflater->avail_in == 0 && deflater->avail_out > 0);
        file->chunk_length = sizeof file->chunk - deflater->avail_out;
        file->chunk_offset = file->next_offset;
        file->next_offset += (uint32_t)file->asked_length;
        timer_stop(&file->timeout);
    }
    file->asked_length = 0;
    file->is_ask_stale = false;
    timer_start(&file->step, 0);
}

static void send_chunk(void *owner)
{
    struct outgoing_file *file = owner;
    struct problem why;
    if (file->state != OUTGOING_SENDING)
        return;
    const struct file_frame frame = {FILE_DATA, file->id, .offset = file->chunk_offset,
                                     .data = file->chunk, .length = file->chunk_length};
    const enum drop_reason refusal = queue_frame(file, &frame, &why);
    file->chunk_length = 0;
    if (refusal != DROP_NONE)
        fail(file, drop_name(refusal), &why);
    timer_start(&file->step, 0);
}

static void send_more(struct outgoing_file *file)
{
    if (file->arrived == file->offer.size) {
        file->state = OUTGOING_CONFIRMING;
        await_answer(file);
    } else if (file->chunk_length > 0 && radio_has_room_for(file->radio, &file->waiter)) {
        send_chunk(file);
    } else if (file->chunk_length > 0) {
        radio_wait_for_room(file->radio, &file->waiter);
    } else if (file->asked_length == 0 && file->next_offset < file->offer.size &&
               file->queued_count - file->settled_count < MAX_UNSETTLED) {
        ask_source(file);
    }
}

static void tell_source(struct outgoing_file *file)
{
    const struct file_source *source = file->source;
    void *owner = file->owner;
    json_t *reply = json_incref(file->reply);
    destroy(file);
    source->ended(owner, reply);
}

static void on_step(void *owner)
{
    struct outgoing_file *file = owner;
    struct problem why;
    if (file->state == OUTGOING_ENDED) {
        tell_source(file);
    } else if (file->must_offer) {
        const enum drop_reason refusal = make_offer(file, &why);
        if (refusal != DROP_NONE)
            fail(file, drop_name(refusal), &why);
    } else if (file->state == OUTGOING_SENDING && !file->waiter.is_in_line) {
        send_more(file);
    }
}

static void on_timeout(void *owner)
{
    struct outgoing_file *file = owner;
    struct problem why;
    problem_set(&why, "its client stopped giving the file's bytes.");
    if (file->state == OUTGOING_SENDING)
        fail(file, "stalled", &why);
    else
        offer_again(file);
}

/* Only the other station's own count shows that a round of sending has brought progress. */
static void take_acceptance(struct outgoing_file *file, uint32_t offset)
{
    if (!file->was_accepted)
        file->resumed_at = offset;
    if (offset > file->accepted_at)
        file->offers = 0;
    file->was_accepted = true;
    file->state = OUTGOING_SENDING;
    file->settled_count = file->queued_count;
    file->arrived = file->accepted_at = file->next_offset = offset;
    file->older = file->newer = (struct milestone){offset, clock_now_s()};
    deflateReset(&file->deflater);
    timer_stop(&file->timeout);
    if (file->asked_length > 0)
        timer_start(&file->timeout, source_timeout_s);
    timer_start(&file->step, 0);
}

void outgoing_file_hear(struct outgoing_file *file, const struct radio *radio, const char *peer,
                        const struct file_frame *answer)
{
    struct problem why;
    if (file->state == OUTGOING_ENDED || radio != file->radio || answer->id != file->id ||
        !callsign_equal(peer, file->peer))
        return;
    if (answer->type == FILE_DONE) {
        succeed(file, answer->offer.name);
    } else if (answer->type == FILE_REFUSE && answer->refusal != REFUSAL_LOST_TRACK) {
        explain_refusal(file->peer, answer, &why);
        fail(file, file_refusal_name(answer->refusal), &why);
    } else if (answer->type == FILE_REFUSE) {
        offer_again(file);
    } else if (file->state == OUTGOING_OFFERING && !file->must_offer &&
               answer->offset <= file->offer.size) {
        take_acceptance(file, answer->offset);
    }
}

/* ---- Its life ---- */

void outgoing_file_lose_radio(struct outgoing_file *file, const struct radio *radio)
{
    if (radio != file->radio)
        return;
    give_up(file, DROP_STOPPED);
    tell_source(file);
}

void outgoing_file_cancel(struct outgoing_file *file)
{
    if (file->state != OUTGOING_ENDED) {
        withdraw_frames(file);
        if (file->was_accepted)
            files_transmit(file->radio, file->peer, file->waiter.flow,
                           &(struct file_frame){FILE_CANCEL, .id = file->id}, NULL, NULL);
    }
    destroy(file);
}

static bool find_slot(const struct files *files, const char *peer, const struct file_offer *offer,
                      size_t *slot, struct problem *why)
{
    *slot = MAX_OUTGOING_FILES;
    for (size_t i = 0; i < MAX_OUTGOING_FILES; i++) {
        const struct outgoing_file *other = files->outgoing[i];
        if (!other)
            *slot = i;
        else if (callsign_equal(other->peer, peer) &&
                 same_bytes(other->offer.hash, offer->hash, FILE_HASH_SIZE))
            return problem_set(why, "that file is on its way to %s already. See loratnc status.",
                               other->peer);
    }
    return *slot < MAX_OUTGOING_FILES ||
           problem_set(why, "a station sends at most %d files at a time. Wait for one to end.",
                       MAX_OUTGOING_FILES);
}

struct outgoing_file *outgoing_file_start(struct files *files, struct radio *radio,
                                          const char *peer, const struct file_offer *offer,
                                          const struct file_source *source, void *owner,
                                          struct problem *why)
{
    size_t slot = 0;
    if (!files_can_use(radio_settings(radio))) {
        problem_set(why, "%s cannot carry files. Use link = \"arq\" at both ends.",
                    radio_name(radio));
        return NULL;
    }
    if (strlen(peer) >= CALLSIGN_SIZE) {
        problem_set(why, "\"%.40s\" is too long for a callsign.", peer);
        return NULL;
    }
    if (!find_slot(files, peer, offer, &slot, why))
        return NULL;

    struct outgoing_file *file = files->outgoing[slot] = allocate(sizeof *file);
    *file = (struct outgoing_file){files,
                                   slot,
                                   radio,
                                   .offer = *offer,
                                   .source = source,
                                   .owner = owner,
                                   .started_s = clock_now_s()};
    text_copy(file->peer, sizeof file->peer, peer);
    text_capitalise(file->peer);
    /* The slot is the ID's remainder, so two transfers never share one. */
    file->id = (uint16_t)((size_t)(random_fraction() * UINT16_MAX) * MAX_OUTGOING_FILES + slot);
    file->waiter = (struct room_waiter){
        .room = send_chunk, .owner = file, .sender = files_sender_name, .flow = (uint32_t)slot + 1};
    timer_init(&file->step, on_step, file);
    timer_init(&file->timeout, on_timeout, file);
    if (deflateInit2(&file->deflater, Z_DEFAULT_COMPRESSION, Z_DEFLATED, -MAX_WBITS,
                     DEFLATE_MEMORY_LEVEL, Z_DEFAULT_STRATEGY) != Z_OK)
        abort();
    if (make_offer(file, why) == DROP_NONE)
        return file;
    destroy(file);
    return NULL;
}
