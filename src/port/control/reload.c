/* The reload command. A reload may close the control port, so the answer has a socket of its own.
 */
#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "port/control/session.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

struct pending_reload {
    struct station_file file;
    struct timer start;
    int fd;
};

static void reload_and_answer(void *owner)
{
    struct pending_reload *pending = owner;
    const struct station_file *file = &pending->file;
    struct problem problem;
    json_t *reply = file->reload(file->owner, &problem)
                        ? json_pack("{s:b, s:o}", "ok", true, "file", json_shown_text(file->path))
                        : json_pack("{s:b, s:s, s:o}", "ok", false, "reason", "bad_configuration",
                                    "error", json_shown_text(problem.text));
    char *line = json_to_line(reply);
    const size_t length = strlen(line);
    line[length] = '\n';
    /* A client that has gone, or reads nothing, finds the outcome in the log. */
    (void)send(pending->fd, line, length + 1, MSG_NOSIGNAL | MSG_DONTWAIT);
    free(line);
    json_decref(reply);
    close(pending->fd);
    free(pending);
}

void control_reload(struct control_session *session)
{
    if (!session->running->file.reload) {
        control_refuse(session, "bad_request", "this station has no configuration file.");
        return;
    }
    const int fd = fcntl(client_descriptor(session->client), F_DUPFD_CLOEXEC, 0);
    if (fd < 0) {
        control_refuse(session, "busy", "the daemon is out of file descriptors. Send it SIGHUP.");
        return;
    }
    struct pending_reload *pending = allocate(sizeof *pending);
    *pending = (struct pending_reload){.file = session->running->file, .fd = fd};
    timer_init(&pending->start, reload_and_answer, pending);
    timer_start(&pending->start, 0);
    client_dismiss(session->client);
}
