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
    const struct timeval timeout = {.tv_sec = ANSWER_TIMEOUT_S};
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout);
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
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

void daemon_tell(int daemon, const json_t *request)
{
    char *line = json_to_line(request);
    const size_t length = strlen(line);
    line[length] = '\n';
    (void)send(daemon, line, length + 1, MSG_NOSIGNAL);
    free(line);
}

int daemon_ask(const json_t *request, struct problem *problem)
{
    const int daemon = find_daemon(problem);
    if (daemon >= 0)
        daemon_tell(daemon, request);
    return daemon;
}

struct incoming_line {
    int daemon;
    bool whole;
    bool hung_up;
    bool timed_out;
};

/* Never takes more than the line, so that poll() can tell whether another has come. */
static size_t read_piece(void *buffer, size_t size, void *state)
{
    struct incoming_line *line = state;
    if (line->whole)
        return 0;
    ssize_t length = 0;
    do
        length = recv(line->daemon, buffer, size, MSG_PEEK);
    while (length < 0 && errno == EINTR); /* as after Ctrl-Z and fg */
    if (length > 0) {
        const char *end = memchr(buffer, '\n', (size_t)length);
        line->whole = end != NULL;
        length = read(line->daemon, buffer, (size_t)(end ? end + 1 - (char *)buffer : length));
    }
    line->timed_out = length < 0 && errno == EAGAIN;
    line->hung_up = length <= 0;
    return length > 0 ? (size_t)length : 0;
}

json_t *daemon_read(int daemon, struct problem *problem)
{
    struct incoming_line line = {.daemon = daemon};
    json_t *message = json_load_callback(read_piece, &line, 0, NULL);
    if (message)
        return message;
    if (line.timed_out)
        problem_set(problem,
                    "the daemon did not answer within %d s. Look at its log, or restart it.",
                    ANSWER_TIMEOUT_S);
    else if (line.hung_up)
        problem_set(problem, "the daemon hung up. Its log says why.");
    else
        problem_set(problem, "what answers on that socket is not loratncd.");
    return NULL;
}

json_t *daemon_read_consent(int daemon, struct problem *problem)
{
    json_t *reply = daemon_read(daemon, problem);
    if (reply && reply_is_ok(reply, problem))
        return reply;
    json_decref(reply);
    return NULL;
}

json_t *daemon_request(const json_t *request, struct problem *problem)
{
    const int daemon = daemon_ask(request, problem);
    if (daemon < 0)
        return NULL;
    json_t *reply = daemon_read_consent(daemon, problem);
    close(daemon);
    return reply;
}

json_t *daemon_command(const char *command, struct problem *problem)
{
    json_t *request = json_pack("{s:s}", "command", command);
    json_t *reply = daemon_request(request, problem);
    json_decref(request);
    return reply;
}

json_t *daemon_status(struct problem *problem)
{
    json_t *reply = daemon_command("status", problem);
    json_t *status = NULL;
    if (reply && json_unpack(reply, "{s:O}", "status", &status) != 0)
        problem_set(problem, "the daemon's reply holds no status.");
    json_decref(reply);
    return status;
}

bool reply_is_ok(const json_t *reply, struct problem *problem)
{
    return json_is_true(json_object_get(reply, "ok")) ||
           problem_set(problem, "%s",
                       text_or(reply, "error", "the daemon refused, and gave no reason."));
}
