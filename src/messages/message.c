#include "messages/message.h"

#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

bool message_is_incoming(const struct text_message *message)
{
    return message->state >= MESSAGE_UNREAD;
}

/* JSON escapes these itself, so a program gets its line breaks and tabs as they were. */
static bool is_escaped_by_json(uint8_t byte)
{
    return byte > 0 && byte < ' ';
}

static json_t *text_to_json(const uint8_t *text, size_t length)
{
    const size_t size = TEXT_ESCAPED_SIZE(length);
    char *shown = allocate(size);
    size_t used = 0;
    for (size_t start = 0, end = 0; start < length; start = ++end) {
        while (end < length && !is_escaped_by_json(text[end]))
            end++;
        used += strlen(text_escape(shown + used, size - used, text + start, end - start));
        if (end < length)
            shown[used++] = (char)text[end];
    }
    json_t *value = json_stringn(shown, used);
    free(shown);
    return value;
}

json_t *message_to_json(const struct text_message *message)
{
    static const char *const states[] = {"waiting", "sent",   "confirmed",
                                         "failed",  "unread", "read"};
    return json_pack(
        "{s:I, s:s, s:o, s:o, s:f, s:s, s:o, s:o, s:o, s:o, s:o}", "id", (json_int_t)message->id,
        "direction", message_is_incoming(message) ? "in" : "out", "peer",
        json_shown_text(message->peer), "text", text_to_json(message->text, message->length),
        "time", round(message->time_s * 1000) / 1000, "state", states[message->state], "detail",
        json_shown_text(message->detail), "radio", json_shown_text(message->radio), "link",
        json_shown_text(message->link), "file", json_shown_text(message->file), "key",
        json_shown_text(message->key));
}
