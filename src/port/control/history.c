/* The `history` request: one page of what the history port has kept. */
#include "port/control/session.h"

#include <string.h>

static void on_answer(void *owner, const char *json, const struct problem *failure)
{
    struct control_session *session = owner;
    if (!json)
        control_refuse(session, "no_history", failure->text);
    else if (!client_write(session->client, json, strlen(json)) ||
             !client_write(session->client, "\n", 1))
        client_dismiss(session->client);
    session->state = SESSION_IDLE;
    client_resume(session->client);
    client_release(session->client);
}

void control_history(struct control_session *session)
{
    struct problem problem;
    session->history_query =
        history_ask(session->running, &session->request.history, on_answer, session, &problem);
    if (!session->history_query) {
        control_refuse(session, "no_history", problem.text);
        return;
    }
    session->state = SESSION_READING_HISTORY;
    client_hold(session->client);
}
