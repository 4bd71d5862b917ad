#include "base/serial.h"

#include "base/baud.h"
#include "base/files.h"
#include "base/memory.h"
#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <libserialport.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

enum {
    OUTPUT_LIMIT = 4096,
};

struct serial {
    struct sp_port *port; /* NULL for a pty, which libserialport does not open */
    int fd;
    struct stream *stream; /* NULL until it is followed */
};

static const char *group_of(const char *path)
{
    struct stat status;
    const struct group *group = stat(path, &status) == 0 ? getgrgid(status.st_gid) : NULL;
    return group && group->gr_gid != 0 ? group->gr_name : "dialout";
}

static enum serial_failure explain(const char *path, int error, struct problem *problem)
{
    switch (error) {
    case ENOENT:
    case ENODEV:
    case ENXIO:
    case EIO:
        problem_set(problem,
                    "%s is absent. Plug the module in, or correct `device`: loratnc setup --list "
                    "shows the ports.",
                    path);
        return SERIAL_ABSENT;
    case EBUSY:
    case EWOULDBLOCK:
        problem_set(problem, "%s is busy. Stop the program that has it: fuser -v %s names it.",
                    path, path);
        return SERIAL_BUSY;
    case EACCES:
    case EPERM:
        problem_set(
            problem,
            "%s: permission denied. Join its group (sudo adduser $USER %s) and log in again.", path,
            group_of(path));
        return SERIAL_FORBIDDEN;
    case ENOTTY:
    case EISDIR:
        problem_set(
            problem,
            "%s is not a serial port. Correct `device`: loratnc setup --list shows the ports.",
            path);
        return SERIAL_UNUSABLE;
    default:
        problem_set(problem, "cannot open %s: %s.", path, strerror(error));
        return SERIAL_UNUSABLE;
    }
}

/* minicom and kissattach lock a port the old way, with their process ID in a file. */
static bool has_live_lock_file(const char *device)
{
    char path[PATH_SIZE], content[32];
    size_t length = 0;
    text_format(path, sizeof path, "/run/lock/LCK..%s", strrchr(device, '/') + 1);
    const long pid =
        file_read(path, content, sizeof content, &length) ? strtol(content, NULL, 10) : 0;
    return pid > 0 && (kill((pid_t)pid, 0) == 0 || errno == EPERM);
}

static bool is_pty(const char *device)
{
    return strncmp(device, "/dev/pts/", strlen("/dev/pts/")) == 0;
}

static bool open_through_library(struct serial *serial, const char *device)
{
    struct sp_port *port = NULL;
    if (sp_get_port_by_name(device, &port) != SP_OK)
        return false;
    if (sp_open(port, SP_MODE_READ_WRITE) != SP_OK) {
        sp_free_port(port);
        return false;
    }
    sp_set_bits(port, 8);
    sp_set_parity(port, SP_PARITY_NONE);
    sp_set_stopbits(port, 1);
    sp_set_flowcontrol(port, SP_FLOWCONTROL_NONE);
    /* Only now: the last close of a port drops DTR, which resets some boards. */
    close(serial->fd);
    sp_get_port_handle(port, &serial->fd);
    serial->port = port;
    return true;
}

/* With VMIN at 1, a read of 0 bytes can only mean that the device has gone. */
static bool make_raw(int fd)
{
    struct termios terminal = {0};
    if (tcgetattr(fd, &terminal) != 0)
        return false;
    cfmakeraw(&terminal);
    terminal.c_iflag &= ~(tcflag_t)(IXOFF | IXANY);
    terminal.c_cflag = (terminal.c_cflag & ~(tcflag_t)(CSTOPB | CRTSCTS)) | CLOCAL | CREAD;
    return tcsetattr(fd, TCSANOW, &terminal) == 0;
}

/* Opens it plainly first, to learn the true errno and to leave another owner's settings alone. */
static bool open_locked(struct serial *serial, const char *device)
{
    serial->fd = open(device, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (serial->fd < 0 || !isatty(serial->fd) || flock(serial->fd, LOCK_EX | LOCK_NB) != 0)
        return false;
    if (is_pty(device))
        return make_raw(serial->fd);
    if (has_live_lock_file(device)) {
        errno = EBUSY;
        return false;
    }
    flock(serial->fd, LOCK_UN);
    /* A terminal that the library does not know, such as a null-modem driver's, works without. */
    open_through_library(serial, device);
    return flock(serial->fd, LOCK_EX | LOCK_NB) == 0 && ioctl(serial->fd, TIOCEXCL) == 0 &&
           fcntl(serial->fd, F_SETFD, FD_CLOEXEC) == 0 && make_raw(serial->fd);
}

static void release(struct serial *serial)
{
    if (serial->port) {
        sp_close(serial->port);
        sp_free_port(serial->port);
    } else if (serial->fd >= 0) {
        close(serial->fd);
    }
    free(serial);
}

struct serial *serial_open(const char *path, enum serial_failure *failure, struct problem *problem)
{
    char device[PATH_MAX];
    struct serial *serial = allocate(sizeof *serial);
    serial->fd = -1;
    if (realpath(path, device) && open_locked(serial, device))
        return serial;
    *failure = explain(path, errno, problem);
    release(serial);
    return NULL;
}

void serial_close(struct serial *serial)
{
    if (serial->stream)
        stream_close(serial->stream);
    /* close() would wait for output that a stuck adapter never takes. */
    tcflush(serial->fd, TCOFLUSH);
    ioctl(serial->fd, TIOCNXCL);
    release(serial);
}

void serial_follow(struct serial *serial, const struct stream_handlers *handlers, void *owner)
{
    serial->stream = stream_open(serial->fd, OUTPUT_LIMIT, handlers, owner);
}

void serial_write(struct serial *serial, const void *bytes, size_t length)
{
    stream_write(serial->stream, bytes, length);
}

bool serial_set_baud(struct serial *serial, uint32_t baud)
{
    stream_discard_output(serial->stream);
    tcflush(serial->fd, TCOFLUSH);
    const bool set = (serial->port && sp_set_baudrate(serial->port, (int)baud) == SP_OK) ||
                     baud_set(serial->fd, baud);
    tcflush(serial->fd, TCIFLUSH);
    /* An adapter that cannot do a rate picks another, without an error. A UART forgives 3%. */
    return set && llabs((long long)baud_get(serial->fd) - baud) * 100 <= 3LL * baud;
}
