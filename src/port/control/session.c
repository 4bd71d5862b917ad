#include "port/control/session.h"

#include "base/json.h"
#include "base/text.h"

#include <stdlib.h>
#include <string.h>

bool control_write(struct control_session *session, json_t *message)
{
    char *line = json_to_line(message);
    const size_t length = strlen(line);
    line[length] = '\n';
    const bool written = client_write(session->client, line, length + 1);
    free(line);
    json_decref(message);
    return written;
}

void control_reply(struct control_session *session, json_t *reply)
{
    if (!control_write(session, reply))
        client_dismiss(session->client);
}

void control_refuse(struct control_session *session, const char *reason, const char *error)
{
    control_reply(session, json_pack("{s:b, s:s, s:o}", "ok", false, "reason", reason, "error",
                                     json_shown_text(error)));
}

struct radio *control_named_radio(struct control_session *session)
{
    const struct running_station *running = session->running;
    char error[(MAX_RADIOS + 3) * (NAME_SIZE + 2)];
    text_format(error, sizeof error, "no radio is called \"%s\". This station has",
                session->request.radio);
    for (size_t i = 0; i < running->radio_count; i++) {
        const char *name = radio_name(running->radios[i]);
        if (strcasecmp(name, session->request.radio) == 0)
            return running->radios[i];
        text_append(error, sizeof error, " %s%c", name, i + 1 < running->radio_count ? ',' : '.');
    }
    control_refuse(session, "no_such_radio", error);
    return NULL;
}

/* Never guesses between two transmitters: the wrong band may be a band without a licence. */
struct radio *control_choose_radio(struct control_session *session,
                                   bool (*is_able)(const struct radio *radio), const char *verb)
{
    const struct running_station *running = session->running;
    struct radio *chosen = running->radios[0];
    char error[(MAX_RADIOS + 3) * (NAME_SIZE + 2)];
    size_t count = 0;
    if (*session->request.radio)
        return control_named_radio(session);
    text_format(error, sizeof error, "several radios can %s. Name one with --radio:", verb);
    for (size_t i = 0; i < running->radio_count; i++) {
        if (!is_able(running->radios[i]))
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
