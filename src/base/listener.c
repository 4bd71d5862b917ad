#include "base/listener.h"

#include "base/clock.h"
#include "base/files.h"
#include "base/memory.h"
#include "base/text.h"
#include "codec/cursor.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

enum {
    ACCEPTS_PER_WAKE_UP = 32,
    REST_AFTER_FAILURE_S = 1,
};

struct listener {
    ev_io waiting;
    struct timer rest;
    int spare_fd; /* given up for a moment to turn a client away when none are left */
    char path[PATH_SIZE];
    const struct listener_handlers *handlers;
    void *owner;
};

static void tune_tcp(int fd)
{
    static const struct {
        int level, name, value;
    } options[] = {
        {IPPROTO_TCP, TCP_NODELAY, 1},
        /* The kernel would else hoard megabytes for a client that does not read. */
        {SOL_SOCKET, SO_SNDBUF, 64 * 1024},
        /* A phone that walks out of range says no goodbye. */
        {SOL_SOCKET, SO_KEEPALIVE, 1},
        {IPPROTO_TCP, TCP_KEEPIDLE, 300},
    };
    for (size_t i = 0; i < COUNT_OF(options); i++)
        setsockopt(fd, options[i].level, options[i].name, &options[i].value, sizeof(int));
}

static int open_spare(void)
{
    return open("/dev/null", O_RDONLY | O_CLOEXEC);
}

/* Leaves errno as accept() set it. */
static bool turn_away(struct listener *listener)
{
    if (listener->spare_fd >= 0)
        close(listener->spare_fd);
    const int fd = accept4(listener->waiting.fd, NULL, NULL, SOCK_CLOEXEC);
    const int error = errno;
    if (fd >= 0) {
        close(fd);
        listener->handlers->exhausted(listener->owner);
    }
    listener->spare_fd = open_spare();
    errno = error;
    return fd >= 0;
}

static bool accept_one(struct listener *listener)
{
    union address peer = {0};
    socklen_t length = sizeof peer;
    char name[ADDRESS_TEXT_SIZE] = "a local client";
    const int fd = accept4(listener->waiting.fd, &peer.any, &length, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0)
        return errno == ECONNABORTED ||
               ((errno == EMFILE || errno == ENFILE) && turn_away(listener));
    if (!listener->path[0]) {
        tune_tcp(fd);
        address_format(&peer, name);
    }
    listener->handlers->accepted(listener->owner, fd, name);
    return true;
}

static void on_waiting(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)events;
    struct listener *listener = watcher->data;
    for (int i = 0; i < ACCEPTS_PER_WAKE_UP; i++) {
        if (accept_one(listener))
            continue;
        if (errno != EAGAIN) {
            ev_io_stop(loop, watcher);
            timer_start(&listener->rest, REST_AFTER_FAILURE_S);
        }
        return;
    }
}

static void start_accepting(void *owner)
{
    struct listener *listener = owner;
    ev_io_start(EV_DEFAULT, &listener->waiting);
}

static struct listener *listener_of(int fd, const char *path,
                                    const struct listener_handlers *handlers, void *owner)
{
    struct listener *listener = allocate(sizeof *listener);
    *listener = (struct listener){.spare_fd = open_spare(), .handlers = handlers, .owner = owner};
    text_copy(listener->path, sizeof listener->path, path);
    timer_init(&listener->rest, start_accepting, listener);
    ev_io_init(&listener->waiting, on_waiting, fd, EV_READ);
    ev_set_priority(&listener->waiting, PRIORITY_OF_ARRIVALS);
    listener->waiting.data = listener;
    start_accepting(listener);
    return listener;
}

struct listener *listener_open_tcp(const union address *address,
                                   const struct listener_handlers *handlers, void *owner,
                                   struct problem *problem)
{
    const int fd = address_listen(address, problem);
    return fd < 0 ? NULL : listener_of(fd, "", handlers, owner);
}

static int unix_socket(const char *path, struct sockaddr_un *address)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    text_copy(address->sun_path, sizeof address->sun_path, path);
    return socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

bool listener_check_unix(const char *path, struct problem *problem)
{
    struct sockaddr_un address;
    struct stat status;
    if (strlen(path) >= sizeof address.sun_path)
        return problem_set(problem, "%s is too long for a socket. Keep it to %zu characters.", path,
                           sizeof address.sun_path - 1);
    if (lstat(path, &status) != 0)
        return check_can_create(path, problem);
    if (!S_ISSOCK(status.st_mode))
        return problem_set(problem, "%s exists and is not a socket. Choose another path.", path);

    const int fd = unix_socket(path, &address);
    const bool abandoned = fd >= 0 &&
                           connect(fd, (const struct sockaddr *)&address, sizeof address) != 0 &&
                           errno == ECONNREFUSED;
    if (fd >= 0)
        close(fd);
    return abandoned ||
           problem_set(problem,
                       "%s is in use. Stop the other loratncd, or set another control_socket.",
                       path);
}

struct listener *listener_open_unix(const char *path, const struct listener_handlers *handlers,
                                    void *owner, struct problem *problem)
{
    if (!listener_check_unix(path, problem))
        return NULL;
    unlink(path);

    struct sockaddr_un address;
    const int fd = unix_socket(path, &address);
    if (fd >= 0 && make_parent_folders(path) &&
        bind(fd, (const struct sockaddr *)&address, sizeof address) == 0 &&
        chmod(path, 0660) == 0 && listen(fd, SOMAXCONN) == 0)
        return listener_of(fd, path, handlers, owner);

    explain_cannot_create(path, problem);
    if (fd >= 0)
        close(fd);
    return NULL;
}

void listener_close(struct listener *listener)
{
    if (!listener)
        return;
    timer_stop(&listener->rest);
    ev_io_stop(EV_DEFAULT, &listener->waiting);
    if (listener->path[0])
        unlink(listener->path);
    if (listener->spare_fd >= 0)
        close(listener->spare_fd);
    close(listener->waiting.fd);
    free(listener);
}
