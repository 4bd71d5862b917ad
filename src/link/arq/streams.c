#include "link/arq/streams.h"

#include "base/text.h"

struct arq_stream *streams_find(struct streams *streams, uint32_t key)
{
    for (size_t i = 0; i < MAX_STREAMS; i++)
        if (key != 0 && streams->all[i].key == key)
            return &streams->all[i];
    return NULL;
}

void streams_forget(struct arq_stream *stream)
{
    arq_receiver_clear(&stream->follower.receiver);
    *stream = (struct arq_stream){0};
}

/* It replaces an earlier one of the same two stations, or else the one that is silent longest. */
struct arq_stream *streams_add(struct streams *streams, uint32_t key, const char *from,
                               const char *to, double now_s)
{
    struct arq_stream *stream = streams_find(streams, key), *oldest = streams->all;
    for (struct arq_stream *each = oldest; each < streams->all + MAX_STREAMS; each++) {
        if (each != stream && from[0] && strcmp(each->from, from) == 0 && strcmp(each->to, to) == 0)
            streams_forget(each);
        if (oldest->key != 0 && (each->key == 0 || each->heard_at_s < oldest->heard_at_s))
            oldest = each;
    }
    if (!stream)
        streams_forget(stream = oldest);
    stream->key = key;
    stream->follower.is_broadcast = from[0] && !to[0];
    stream->heard_at_s = now_s;
    text_copy(stream->from, sizeof stream->from, from);
    text_copy(stream->to, sizeof stream->to, to);
    return stream;
}

static bool is_same_session(uint32_t key, uint32_t other)
{
    return key > ARQ_KEY_DIRECTION && (key ^ other) <= ARQ_KEY_DIRECTION;
}

bool streams_is_recurring(struct streams *streams, uint32_t key, const struct packet *packet)
{
    const struct stranger stranger = {key, arq_body_check(packet->bytes, packet->length)};
    for (size_t i = 0; i < MAX_STREAMS; i++)
        if (is_same_session(key, streams->recurring[i]))
            return true;
    for (size_t i = 0; i < MAX_STRANGERS; i++) {
        if (is_same_session(key, streams->strangers[i].key) &&
            streams->strangers[i].check != stranger.check) {
            streams->recurring[streams->recurring_seen++ % MAX_STREAMS] = key;
            return true;
        }
    }
    streams->strangers[streams->strangers_seen++ % MAX_STRANGERS] = stranger;
    return false;
}

void streams_close(struct streams *streams)
{
    for (size_t i = 0; i < MAX_STREAMS; i++)
        streams_forget(&streams->all[i]);
}
