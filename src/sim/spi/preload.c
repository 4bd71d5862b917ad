/*
 * Preloaded into a program, this stands in for the kernel's spidev and GPIO devices, and hides the
 * real ones. LORATNC_SIM lists the sockets of simulated boards, with colons between them. Board n
 * is on /dev/spidevn.0 and .1, and its pins are on /dev/gpiochip(4 + n).
 */
#undef _FORTIFY_SOURCE
#undef _FILE_OFFSET_BITS
#undef _TIME_BITS

#include "sim/spi/calls.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/gpio.h>
#include <linux/spi/spidev.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

enum {
    MAX_FD = 1024,
    FIRST_HEADER_CHIP = 4,
};

/* The first is declared here because C libraries disagree on its request's type. */
int ioctl(int fd, unsigned long request, ...);
int __ioctl_time64(int fd, unsigned long request, ...) __attribute__((alias("ioctl")));
int open64(const char *, int, ...) __attribute__((alias("open")));

/* By the program's descriptor. That of GPIO lines is a pipe of edges; others are `connection`. */
static struct device {
    bool is_simulated;
    int connection;
    unsigned long board;
} devices[MAX_FD];

static int fail(int error)
{
    errno = error;
    return -1;
}

static int give_up(int fd, int error)
{
    syscall(SYS_close, fd);
    return fail(error);
}

static bool is_simulated(int fd)
{
    return fd >= 0 && fd < MAX_FD && devices[fd].is_simulated;
}

static int connect_to(unsigned long board)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    const char *path = getenv("LORATNC_SIM");
    for (; path && board > 0; board--)
        path = strchr(path, ':') ? strchr(path, ':') + 1 : NULL;
    if (!path || strcspn(path, ":") >= sizeof address.sun_path)
        return fail(ENOENT);
    memcpy(address.sun_path, path, strcspn(path, ":"));
    const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd >= MAX_FD)
        return give_up(fd, EMFILE);
    if (fd >= 0 && connect(fd, (const struct sockaddr *)&address, sizeof address) != 0)
        return give_up(fd, ENOENT);
    return fd;
}

static bool send_call(int connection, struct call *call, int passed_fd)
{
    _Alignas(struct cmsghdr) uint8_t control[CMSG_SPACE(sizeof passed_fd)] = {0};
    struct msghdr message = {.msg_iov = &(struct iovec){call, call_size(call)}, .msg_iovlen = 1};
    if (passed_fd >= 0) {
        struct cmsghdr *header = message.msg_control = control;
        message.msg_controllen = sizeof control;
        header->cmsg_len = CMSG_LEN(sizeof passed_fd);
        header->cmsg_level = SOL_SOCKET;
        header->cmsg_type = SCM_RIGHTS;
        memcpy(CMSG_DATA(header), &passed_fd, sizeof passed_fd);
    }
    return sendmsg(connection, &message, MSG_NOSIGNAL) == (ssize_t)call_size(call);
}

/* The answer has the call's size, and replaces it. */
static int make_call(int connection, struct call *call, int passed_fd)
{
    const size_t size = call_size(call);
    ssize_t length = 0;
    if (!send_call(connection, call, passed_fd))
        return fail(ENODEV);
    do
        length = recv(connection, call, size, 0);
    while (length < 0 && errno == EINTR);
    if (length != (ssize_t)size)
        return fail(ENODEV);
    return call->error ? fail(call->error) : 0;
}

static int open_device(unsigned long board, uint32_t request, unsigned long number)
{
    struct call call = {request, (uint32_t)number, .length = 0};
    const int fd = connect_to(board);
    if (fd < 0)
        return -1;
    if (make_call(fd, &call, -1) != 0)
        return give_up(fd, errno);
    devices[fd] = (struct device){true, fd, board};
    return fd;
}

static int open_spidev(const char *numbers)
{
    char *end = NULL;
    const unsigned long bus = strtoul(numbers, &end, 10);
    if (strcmp(end, ".0") != 0 && strcmp(end, ".1") != 0)
        return fail(ENOENT);
    return open_device(bus, CALL_OPEN_SPIDEV, end[1] == '1');
}

static int open_gpio_chip(const char *digits)
{
    const unsigned long number = strtoul(digits, NULL, 10);
    return number < FIRST_HEADER_CHIP
               ? open_device(0, CALL_OPEN_OTHER_GPIO, number)
               : open_device(number - FIRST_HEADER_CHIP, CALL_OPEN_HEADER, number);
}

static const char *after(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : NULL;
}

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
int open(const char *path, int flags, ...)
{
    const char *rest = NULL;
    if ((rest = after(path, "/dev/spidev")))
        return open_spidev(rest);
    if ((rest = after(path, "/dev/gpiochip")))
        return open_gpio_chip(rest);
    va_list arguments;
    va_start(arguments, flags);
    const bool creates = flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE;
    const mode_t mode = creates ? va_arg(arguments, mode_t) : 0;
    va_end(arguments);
    return (int)syscall(SYS_openat, AT_FDCWD, path, flags | O_LARGEFILE, mode);
}

int close(int fd)
{
    if (is_simulated(fd)) {
        if (devices[fd].connection != fd)
            syscall(SYS_close, devices[fd].connection);
        devices[fd].is_simulated = false;
    }
    return (int)syscall(SYS_close, fd);
}

static void *pointer_in(uint64_t address)
{
    return (void *)(uintptr_t)address; // NOLINT(performance-no-int-to-ptr)
}

static int transfer(int fd, const struct spi_ioc_transfer *order)
{
    struct call call = {CALL_TRANSFER, order->speed_hz, .length = order->len};
    if (order->len > CALL_CAPACITY)
        return fail(EMSGSIZE);
    if (order->bits_per_word != 0 && order->bits_per_word != 8)
        return fail(EINVAL);
    if (order->tx_buf)
        memcpy(call.bytes, pointer_in(order->tx_buf), order->len);
    if (make_call(fd, &call, -1) != 0)
        return -1;
    if (order->rx_buf)
        memcpy(pointer_in(order->rx_buf), call.bytes, order->len);
    return (int)order->len;
}

static int forward(int connection, uint32_t request, void *argument, int passed_fd)
{
    struct call call = {request, .length = _IOC_SIZE(request)};
    if (call.length > CALL_CAPACITY)
        return fail(ENOTTY);
    if (_IOC_DIR(request) & _IOC_WRITE)
        memcpy(call.bytes, argument, call.length);
    if (make_call(connection, &call, passed_fd) != 0)
        return -1;
    if (_IOC_DIR(request) & _IOC_READ)
        memcpy(argument, call.bytes, call.length);
    return 0;
}

/* The lines get a connection of their own, since they outlive the chip's descriptor. */
static int request_lines(unsigned long board, struct gpio_v2_line_request *request)
{
    int edges[2];
    const int connection = connect_to(board);
    if (connection < 0)
        return fail(ENODEV);
    if (pipe2(edges, O_CLOEXEC) != 0)
        return give_up(connection, errno);
    const int result = edges[0] < MAX_FD
                           ? forward(connection, GPIO_V2_GET_LINE_IOCTL, request, edges[1])
                           : fail(EMFILE);
    const int error = errno;
    syscall(SYS_close, edges[1]);
    if (result != 0) {
        syscall(SYS_close, edges[0]);
        return give_up(connection, error);
    }
    request->fd = edges[0];
    devices[edges[0]] = (struct device){true, connection, board};
    return 0;
}

int ioctl(int fd, unsigned long request, ...)
{
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    if (!is_simulated(fd))
        return (int)syscall(SYS_ioctl, fd, request, argument);
    if ((uint32_t)request == SPI_IOC_MESSAGE(1))
        return transfer(devices[fd].connection, argument);
    if ((uint32_t)request == GPIO_V2_GET_LINE_IOCTL)
        return request_lines(devices[fd].board, argument);
    return forward(devices[fd].connection, (uint32_t)request, argument, -1);
}
