/* What ports may ask about messages. The control socket and the station page ask alike. */
#include "base/json.h"
#include "base/random.h"
#include "base/text.h"
#include "codec/cursor.h"
#include "config/callsign.h"
#include "messages/office.h"

#include <assert.h>
#include <stdlib.h>

enum {
    QUOTED_BYTES = 120,
};

/* A request that is being read. */
struct message_request {
    struct messages *messages;
    const json_t *members;
    const struct message_asker *asker;
    const char *reason; /* for a refusal */
    struct problem why;
};

static json_t *refusal(const char *reason, const char *error)
{
    return json_pack("{s:b, s:s, s:o}", "ok", false, "reason", reason, "error",
                     json_shown_text(error));
}

static json_t *refuse(const struct message_request *request)
{
    return refusal(request->reason, request->why.text);
}

static json_t *consent(void)
{
    return json_pack("{s:b}", "ok", true);
}

static void set_reply(struct message_job *job, json_t *reply)
{
    json_decref(job->reply);
    job->reply = reply;
}

/* Returns NULL, as the reply is still to come. */
static json_t *start(const struct message_request *request, struct message_job *job)
{
    job->asker = *request->asker;
    message_job_start(job);
    return NULL;
}

/* ---- Members ---- */

static const json_t *member(const struct message_request *request, const char *name)
{
    const json_t *value = json_object_get(request->members, name);
    return json_is_null(value) ? NULL : value;
}

static bool read_name(struct message_request *request, const char *name, char *text, size_t size)
{
    const json_t *value = member(request, name);
    return !value ||
           (json_is_string(value) && text_copy(text, size, json_string_value(value)) &&
            strlen(text) == json_string_length(value)) ||
           problem_set(&request->why, "\"%s\" must be text of at most %zu bytes.", name, size - 1);
}

static bool read_callsign(struct message_request *request, const char *name, char *callsign)
{
    if (!read_name(request, name, callsign, CALLSIGN_SIZE))
        return problem_set(&request->why, "that is no callsign. Write one like N0CALL-1.");
    callsign_normalise(callsign);
    return true;
}

static bool read_flag(struct message_request *request, const char *name, bool *flag)
{
    const json_t *value = member(request, name);
    *flag = json_is_true(value);
    return !value || json_is_boolean(value) ||
           problem_set(&request->why, "\"%s\" must be true or false.", name);
}

static bool read_count(struct message_request *request, const char *name, int64_t *count)
{
    const json_t *value = member(request, name);
    *count = json_integer_value(value);
    return !value || (json_is_integer(value) && *count >= 0) ||
           problem_set(&request->why, "\"%s\" must be a whole number, from 0.", name);
}

static bool read_filter(struct message_request *request, struct message_filter *filter)
{
    int64_t limit = 0;
    const bool is_valid = read_callsign(request, "peer", filter->peer) &&
                          read_name(request, "radio", filter->radio, sizeof filter->radio) &&
                          read_count(request, "after", &filter->after) &&
                          read_count(request, "before", &filter->before) &&
                          read_count(request, "limit", &limit) &&
                          read_flag(request, "unread", &filter->is_unread);
    filter->has_after = member(request, "after");
    filter->limit = limit < ARCHIVE_MAX_LISTED ? (unsigned)limit : ARCHIVE_MAX_LISTED;
    return is_valid;
}

/* ---- A new message ---- */

static struct message_customs customs_of(struct radio *radio, const char *peer)
{
    struct message_customs customs =
        radio_settings(radio)->link->messages->customs(radio_link(radio), peer);
    if (!radio_plan(radio)->sends)
        customs.obstacle = "this radio only receives. Send through another.";
    return customs;
}

/* Never guesses between two transmitters: the wrong band may be a band without a licence. */
static struct radio *choose_radio(struct message_request *request, const char *name)
{
    const struct messages *messages = request->messages;
    struct radio *chosen = NULL;
    char names[sizeof request->why.text / 2] = "";
    size_t able = 0;
    for (size_t i = 0; i < messages->radio_count; i++) {
        struct radio *radio = messages->radios[i];
        if (strcasecmp(radio_name(radio), name) == 0)
            return radio;
        if (customs_of(radio, NULL).obstacle)
            continue;
        text_append(names, sizeof names, "%s%s", able++ > 0 ? ", " : "", radio_name(radio));
        chosen = radio;
    }
    if (!*name && able <= 1 && messages->radio_count > 0)
        return chosen ? chosen : messages->radios[0];
    request->reason = *name ? "no_such_radio" : able > 1 ? "which_radio" : "unsupported";
    if (able == 0)
        problem_set(&request->why, "no radio here can send messages. They need link = \"arq\", "
                                   "\"lora-aprs\", \"aprs438\" or \"loramador\".");
    else if (*name)
        problem_set(&request->why, "no radio with messages is called \"%s\". There is: %s.", name,
                    names);
    else
        problem_set(&request->why, "several radios can send messages. Name one with --radio: %s.",
                    names);
    return NULL;
}

static bool check_way(struct message_request *request, struct radio *radio, const char *peer)
{
    const char *obstacle = customs_of(radio, NULL).obstacle;
    if (obstacle) {
        request->reason = "unsupported";
        return problem_set(&request->why, "%s: %s", radio_name(radio), obstacle);
    }
    if (!*peer)
        return problem_set(&request->why, "a message needs a callsign in \"to\".");
    return radio_settings(radio)->link->messages->check_peer(radio_link(radio), peer,
                                                             &request->why);
}

static void add_remark(json_t *remarks, const char *text)
{
    if (text)
        json_array_append_new(remarks, json_shown_text(text));
}

/* Refuses a text that is too long, unless it may be cut. */
static bool cut_to_fit(struct message_request *request, char *text, size_t limit, const char *link,
                       json_t *remarks)
{
    bool may_cut = false;
    const size_t length = strlen(text);
    if (!read_flag(request, "cut", &may_cut))
        return false;
    if (length <= limit)
        return true;
    const size_t kept = text_whole_prefix(text, length, limit);
    const size_t quoted = text_whole_prefix(text + kept, length - kept, QUOTED_BYTES);
    request->reason = "too_long";
    problem_set(&request->why,
                "%s carries %zu bytes, and this has %zu, so \"%.*s%s\" %s cut off.%s", link, limit,
                length, (int)quoted, text + kept, kept + quoted < length ? "..." : "",
                may_cut ? "is" : "would be", may_cut ? "" : " Shorten it, or send it in parts.");
    add_remark(remarks, request->why.text);
    text[kept] = '\0';
    return may_cut;
}

/* Makes `text` what will arrive, and says in `remarks` how that differs. */
static bool fit_text(struct message_request *request, struct radio *radio, const char *peer,
                     char *text, json_t *remarks)
{
    const struct link_type *link = radio_settings(radio)->link;
    const struct message_customs customs = customs_of(radio, peer);
    struct problem remark;
    if (link->messages->respell)
        link->messages->respell(text);
    const bool is_changed = strcmp(text, json_string_value(member(request, "text"))) != 0;
    if (!cut_to_fit(request, text, customs.max_length, link->name, remarks))
        return false;
    if (!*text) {
        request->reason = "empty";
        return problem_set(&request->why, "there is nothing to send: %s carries %s.", link->name,
                           customs.characters);
    }
    problem_set(&remark, "%s carries %s, so this goes as: %s", link->name, customs.characters,
                text);
    add_remark(remarks, is_changed ? remark.text : NULL);
    add_remark(remarks, link->messages->remark ? link->messages->remark(text) : NULL);
    return true;
}

static bool read_text(struct message_request *request, struct radio *radio,
                      struct text_message *message, json_t *remarks)
{
    const json_t *given = member(request, "text");
    if (!json_is_string(given) || strlen(json_string_value(given)) != json_string_length(given))
        return problem_set(&request->why, "a message needs a \"text\", with no NUL in it.");
    char *text = strdup(json_string_value(given));
    const bool fits = text && fit_text(request, radio, message->peer, text, remarks);
    if (fits)
        memcpy(message->text, text, message->length = strlen(text));
    free(text);
    return fits;
}

static json_t *report_radio(struct radio *radio, const char *peer)
{
    const struct message_customs customs = customs_of(radio, peer);
    return json_pack("{s:s, s:s, s:I, s:s, s:b, s:s?}", "name", radio_name(radio), "link",
                     radio_settings(radio)->link->name, "max_bytes", (json_int_t)customs.max_length,
                     "characters", customs.characters, "confirms", customs.confirms, "obstacle",
                     customs.obstacle);
}

/* A message that is under way has a newer state than the store. */
static json_t *shown(const struct messages *messages, const struct text_message *stored)
{
    const struct text_message *live = outbox_find(&messages->outbox, stored->id);
    return message_to_json(live ? live : stored);
}

static bool has_room(struct message_request *request, const char *peer)
{
    const struct messages *messages = request->messages;
    size_t all = outbox_count(&messages->outbox, NULL);
    size_t of_peer = outbox_count(&messages->outbox, peer);
    const struct message_job *job = NULL;
    LIST_FOREACH (job, &messages->jobs, others) {
        const bool is_new = job->addressee[0];
        all += is_new;
        of_peer += is_new && strcmp(job->addressee, peer) == 0;
    }
    request->reason = "queue_full";
    return (all < OUTBOX_LIMIT && of_peer < OUTBOX_LIMIT_OF_PEER) ||
           problem_set(&request->why,
                       "%zu messages wait already, %zu of them for %s. Cancel some, or try later.",
                       all, of_peer, peer);
}

static void finish_message(struct message_job *job, const struct problem *failure)
{
    struct messages *messages = job->messages;
    if (!message_job_has_added(job, failure))
        add_remark(json_object_get(job->reply, "remarks"),
                   "the message could not be stored, so it will not outlast a restart.");
    if (failure || job->outcome != ARCHIVE_HAS_IT) {
        outbox_add(&messages->outbox, &job->message);
        messages_publish(messages, &job->message);
    }
    json_object_set_new(job->reply, "message", shown(messages, &job->message));
}

/* With no text, a check only tells whether the station can be written to, and within what limits.
 */
static bool read_message(struct message_request *request, struct text_message *message,
                         bool *only_checks, json_t *reply)
{
    char peer[CALLSIGN_SIZE] = "", name[NAME_SIZE] = "";
    if (!read_callsign(request, "to", peer) || !read_name(request, "radio", name, sizeof name) ||
        !read_name(request, "key", message->key, sizeof message->key) ||
        !read_flag(request, "check", only_checks))
        return false;
    struct radio *radio = choose_radio(request, name);
    if (!radio || !check_way(request, radio, peer))
        return false;
    messages_begin(message, MESSAGE_WAITING, radio, peer);
    message->serial = (uint32_t)(random_fraction() * UINT32_MAX);
    json_object_set_new(reply, "radio", report_radio(radio, peer));
    if (*only_checks && !member(request, "text"))
        return true;
    return read_text(request, radio, message, json_object_get(reply, "remarks")) &&
           has_room(request, peer);
}

static json_t *take_message(struct message_request *request)
{
    struct text_message message = {0};
    bool only_checks = false;
    json_t *reply = json_pack("{s:b, s:[]}", "ok", true, "remarks");
    if (!read_message(request, &message, &only_checks, reply)) {
        json_decref(reply);
        return refuse(request);
    }
    if (only_checks)
        return reply;
    struct message_job *job = message_job(request->messages, message_job_add, finish_message);
    job->message = message;
    job->reply = reply;
    text_copy(job->addressee, CALLSIGN_SIZE, message.peer);
    return start(request, job);
}

/* ---- Lists ---- */

static void refresh(const struct messages *messages, json_t *stored)
{
    const json_int_t id = json_integer_value(json_object_get(stored, "id"));
    const struct text_message *live = outbox_find(&messages->outbox, id);
    json_t *now = live ? message_to_json(live) : NULL;
    if (now) {
        json_object_set(stored, "state", json_object_get(now, "state"));
        json_object_set(stored, "detail", json_object_get(now, "detail"));
    }
    json_decref(now);
}

static void finish_list(struct message_job *job, const struct problem *failure)
{
    size_t index = 0;
    json_t *each = NULL;
    if (failure)
        set_reply(job, refusal("store_failed", failure->text));
    json_array_foreach (json_object_get(job->reply, "messages"), index, each)
        refresh(job->messages, each);
    json_array_foreach (json_object_get(job->reply, "conversations"), index, each)
        refresh(job->messages, json_object_get(each, "last"));
}

/* `reply` is that of a station with no messages, which is spared the store. */
static json_t *consult_store(struct message_request *request, json_t *reply,
                             void (*run)(struct message_job *, const struct archive *))
{
    struct message_filter filter = {0};
    if (!read_filter(request, &filter)) {
        json_decref(reply);
        return refuse(request);
    }
    if (!database_exists(request->messages->database))
        return reply;
    struct message_job *job = message_job(request->messages, run, finish_list);
    job->filter = filter;
    job->reply = reply;
    return start(request, job);
}

static void list(struct message_job *job, const struct archive *archive)
{
    archive_list(archive, &job->filter, job->reply);
}

static json_t *take_list(struct message_request *request)
{
    return consult_store(request, json_pack("{s:b, s:[], s:b}", "ok", true, "messages", "more", 0),
                         list);
}

static void list_with_conversations(struct message_job *job, const struct archive *archive)
{
    list(job, archive);
    json_object_set_new(job->reply, "conversations", archive_conversations(archive));
}

static json_t *take_conversations(struct message_request *request)
{
    json_t *radios = json_array();
    for (size_t i = 0; i < request->messages->radio_count; i++)
        json_array_append_new(radios, report_radio(request->messages->radios[i], NULL));
    return consult_store(request,
                         json_pack("{s:b, s:[], s:b, s:[], s:o}", "ok", true, "messages", "more",
                                   false, "conversations", "radios", radios),
                         list_with_conversations);
}

static void mark_read(struct message_job *job, const struct archive *archive)
{
    archive_mark_read(archive, &job->filter);
}

static json_t *take_read(struct message_request *request)
{
    return consult_store(request, consent(), mark_read);
}

/* ---- One message ---- */

static void find(struct message_job *job, const struct archive *archive)
{
    archive_find(archive, job->filter.after, &job->message);
}

/* Makes `message` the one that was asked for, as it is now. False if the reply refuses. */
static bool find_outgoing(struct message_job *job, const struct problem *failure)
{
    const struct text_message *live = outbox_find(&job->messages->outbox, job->filter.after);
    struct text_message *message = &job->message;
    if (live)
        *message = *live;
    else if (failure)
        set_reply(job, refusal("store_failed", failure->text));
    else if (message->id == 0 || message_is_incoming(message))
        set_reply(job, refusal("no_such_message", "no outgoing message has that number. "
                                                  "loratnc inbox --all lists them."));
    if (!job->reply && message->state == MESSAGE_CONFIRMED)
        set_reply(job, refusal("confirmed", "that message has been confirmed already."));
    return !job->reply;
}

static void reply_with_message(struct message_job *job)
{
    job->reply =
        json_pack("{s:b, s:o}", "ok", true, "message", shown(job->messages, &job->message));
}

static void finish_cancel(struct message_job *job, const struct problem *failure)
{
    if (!find_outgoing(job, failure))
        return;
    outbox_cancel(&job->messages->outbox, job->message.id);
    reply_with_message(job);
}

static void finish_retry(struct message_job *job, const struct problem *failure)
{
    struct message_request request = {.messages = job->messages};
    struct text_message *message = &job->message;
    if (!find_outgoing(job, failure))
        return;
    if (message->state == MESSAGE_FAILED && !has_room(&request, message->peer)) {
        job->reply = refuse(&request);
        return;
    }
    message->state = MESSAGE_WAITING;
    message->since = moment_now();
    *message->detail = '\0';
    outbox_add(&job->messages->outbox, message);
    messages_save(job->messages, message);
    messages_publish(job->messages, message);
    reply_with_message(job);
}

static json_t *act_on_one(struct message_request *request,
                          void (*done)(struct message_job *, const struct problem *))
{
    int64_t id = 0;
    if (!read_count(request, "id", &id))
        return refuse(request);
    if (!database_exists(request->messages->database))
        return refusal("no_such_message", "this station has no messages.");
    struct message_job *job = message_job(request->messages, find, done);
    job->filter.after = id;
    return start(request, job);
}

static json_t *take_cancel(struct message_request *request)
{
    return act_on_one(request, finish_cancel);
}

static json_t *take_retry(struct message_request *request)
{
    return act_on_one(request, finish_retry);
}

/* ---- The verbs ---- */

static const struct message_verb {
    const char *name;
    const char *members; /* each between spaces */
    json_t *(*take)(struct message_request *request);
} verbs[] = {
    {"message", " to text radio key check cut ", take_message},
    {"messages", " peer radio after before limit unread ", take_list},
    {"conversations", " peer radio after before limit unread ", take_conversations},
    {"read", " peer radio after before ", take_read},
    {"cancel", " id ", take_cancel},
    {"retry", " id ", take_retry},
};

static bool knows_members(const struct message_verb *verb, json_t *members, struct problem *why)
{
    const char *name = NULL;
    json_t *value = NULL;
    json_object_foreach (members, name, value) {
        char word[NAME_SIZE];
        if (strchr(name, ' ') || !text_format(word, sizeof word, " %s ", name) ||
            !strstr(verb->members, word))
            return problem_set(why, "%s takes no \"%.40s\". See loratnc-messages(7).", verb->name,
                               name);
    }
    return true;
}

static const struct message_verb *verb_called(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(verbs); i++)
        if (strcasecmp(verbs[i].name, name) == 0)
            return &verbs[i];
    return NULL;
}

bool messages_know_verb(const char *verb)
{
    return verb_called(verb) != NULL;
}

json_t *messages_request(struct messages *messages, const char *verb, json_t *members,
                         const struct message_asker *asker)
{
    const struct message_verb *known = verb_called(verb);
    struct message_request request = {messages, members, asker, .reason = "bad_request"};
    assert(known);
    if (messages->job_count >= MAX_MESSAGE_JOBS)
        return refusal("busy", "the disk is too slow for so many requests. Try again.");
    return knows_members(known, members, &request.why) ? known->take(&request) : refuse(&request);
}
