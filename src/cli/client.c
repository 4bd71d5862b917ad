#include "cli/client.h"

#include "base/json.h"
#include "base/text.h"
#include "cli/members.h"
#include "config/paths.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

enum {
    ANSWER_TIMEOUT_S = 10,
};

const char *control_socket_option;

static void set_timeout(int fd, int direction, time_t seconds)
{
    const struct timeval timeout = {.tv_sec = seconds};
    setsockopt(fd, SOL_SOCKET, direction, &timeout, sizeof timeout);
}

/* A connected socket, or minus the errno. */
static int connect_to(const char *path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (!*path)
        return -ENOENT;
    if (!text_copy(address.sun_path, sizeof address.sun_path, path))
        return -ENAMETOOLONG;
    const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -errno;
    set_timeout(fd, SO_SNDTIMEO, ANSWER_TIMEOUT_S);
    set_timeout(fd, SO_RCVTIMEO, ANSWER_TIMEOUT_S);
    if (connect(fd, (const struct sockaddr *)&address, sizeof address) == 0)
        return fd;
    const int error = errno;
    close(fd);
    return -error;
}

static bool nobody_listens(int connected)
{
    return connected == -ENOENT || connected == -ECONNREFUSED;
}

static int find_daemon(struct problem *problem)
{
    char usual[PATH_SIZE];
    default_control_socket(usual);
    const char *first = control_socket_option ? control_socket_option : usual;
    const char *path = first;
    int fd = connect_to(path);
    if (nobody_listens(fd) && !control_socket_option) {
        path = SYSTEM_CONTROL_SOCKET;
        fd = connect_to(path);
    }

    if (nobody_listens(fd))
        problem_set(
            problem,
            "no daemon listens on %s%s. Start loratncd, or name its control_socket with -s.", first,
            strcmp(first, path) == 0 ? "" : " or " SYSTEM_CONTROL_SOCKET);
    else if (fd == -EACCES)
        problem_set(
            problem,
            "you may not use %s. Use sudo, or join the group that owns it and log in again.", path);
    else if (fd < 0)
        problem_set(problem, "cannot reach the daemon on %s: %s.", path, strerror(-fd));
    return fd;
}

FILE *daemon_ask(const json_t *request, struct problem *problem)
{
    const int fd = find_daemon(problem);
    if (fd < 0)
        return NULL;
    char *line = json_to_line(request);
    const size_t length = strlen(line);
    line[length] = '\n';
    /* If this fails, so does the reading, which can say more. */
    (void)send(fd, line, length + 1, MSG_NOSIGNAL);
    free(line);

    FILE *daemon = fdopen(fd, "r");
    if (!daemon) {
        problem_set(problem, "cannot read from the daemon: %s.", strerror(errno));
        close(fd);
    }
    return daemon;
}

void daemon_be_patient(FILE *daemon)
{
    set_timeout(fileno(daemon), SO_RCVTIMEO, 0);
}

json_t *daemon_read(FILE *daemon, struct problem *problem)
{
    char *line = NULL;
    size_t size = 0;
    errno = 0;
    const ssize_t length = getline(&line, &size, daemon);
    json_t *message = NULL;
    if (errno == EAGAIN) {
        problem_set(problem,
                    "the daemon did not answer within %d s. Look at its log, or restart it.",
                    ANSWER_TIMEOUT_S);
    } else if (length <= 0 || line[length - 1] != '\n') {
        problem_set(problem, "the daemon hung up. Its log says why.");
    } else {
        message = json_loadb(line, (size_t)length, 0, NULL);
        if (!message)
            problem_set(problem, "what answers on that socket is not loratncd.");
    }
    free(line);
    return message;
}

bool reply_is_ok(const json_t *reply, struct problem *problem)
{
    return json_is_true(json_object_get(reply, "ok")) ||
           problem_set(problem, "%s",
                       text_or(reply, "error", "the daemon refused, and gave no reason."));
}
