#include "driver/spi/gpio.h"

#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/gpio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum {
    LAST_CHIP_NUMBER = 31,
};

/* The 40-pin header of a Pi 5, a Pi 4 and the earlier ones. Its number varies with the kernel. */
static const char *const header_labels[] = {"pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835",
                                            NULL};

enum outage_cause explain_unopened(const char *path, const char *group, struct problem *problem)
{
    if (errno != EACCES && errno != EPERM) {
        problem_set(problem, "cannot open %s: %s.", path, strerror(errno));
        return OUTAGE_UNUSABLE;
    }
    problem_set(problem,
                "%s: permission denied. Join its group (sudo adduser $USER %s) and log in again. "
                "If that is not enough, see Permissions in loratnc-spi(7).",
                path, group);
    return OUTAGE_FORBIDDEN;
}

static bool has_label(int fd, const char *wanted)
{
    struct gpiochip_info info = {0};
    if (ioctl(fd, GPIO_GET_CHIPINFO_IOCTL, &info) < 0)
        return false;
    for (const char *const *label = header_labels; !*wanted && *label; label++)
        if (strcmp(info.label, *label) == 0)
            return true;
    return *wanted && (strcmp(info.label, wanted) == 0 || strcmp(info.name, wanted) == 0);
}

static int find_chip(const char *label, enum outage_cause *cause, struct problem *problem)
{
    *cause = OUTAGE_ABSENT;
    if (*label)
        problem_set(problem,
                    "no GPIO chip is called \"%s\". Correct gpio_chip: gpiodetect lists them.",
                    label);
    else
        problem_set(problem, "there is no Raspberry Pi header among the GPIO chips. Set gpio_chip "
                             "to the one that has the radio's pins: gpiodetect lists them.");
    for (unsigned number = 0; number <= LAST_CHIP_NUMBER; number++) {
        char path[32];
        text_format(path, sizeof path, "/dev/gpiochip%u", number);
        const int fd = open(path, O_RDWR | O_CLOEXEC);
        if (fd >= 0 && has_label(fd, label))
            return fd;
        if (fd >= 0)
            close(fd);
        else if (errno != ENOENT && *cause == OUTAGE_ABSENT)
            *cause = explain_unopened(path, "gpio", problem);
    }
    return -1;
}

static int open_chip(const char *name, enum outage_cause *cause, struct problem *problem)
{
    if (*name != '/')
        return find_chip(name, cause, problem);
    const int fd = open(name, O_RDWR | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (fd < 0)
        *cause = explain_unopened(name, "gpio", problem);
    return fd;
}

/* Finds the pin that made a request fail. */
static enum outage_cause explain_refusal(int chip, const struct wiring *wiring,
                                         struct problem *problem)
{
    problem_set(problem, "cannot use the radio's GPIO lines: %s. Check gpio_chip and the pins.",
                strerror(errno));
    for (enum pin_role role = 0; role < PIN_COUNT; role++) {
        const int pin = wiring->pins[role];
        struct gpio_v2_line_info info = {.offset = (uint32_t)pin};
        if (pin == NO_PIN || ioctl(chip, GPIO_V2_GET_LINEINFO_IOCTL, &info) < 0 ||
            !(info.flags & GPIO_V2_LINE_FLAG_USED))
            continue;
        const bool is_bus_select = role == PIN_CS && strncmp(info.consumer, "spi", 3) == 0;
        problem_set(problem, "GPIO %d (%s) is in use by \"%.32s\". %s", pin, pin_key(role),
                    *info.consumer ? info.consumer : "the kernel",
                    is_bus_select
                        ? "That is the bus's own chip select: remove cs_pin, and choose "
                          "it with `device`."
                        : "Stop that program or remove that overlay, or correct `board`.");
        return OUTAGE_BUSY;
    }
    return OUTAGE_UNUSABLE;
}

static uint64_t masks_from(const struct gpio *gpio, enum pin_role first)
{
    uint64_t mask = 0;
    for (enum pin_role role = first; role < PIN_COUNT; role++)
        mask |= gpio->masks[role];
    return mask;
}

static void add_attribute(struct gpio_v2_line_config *config, uint32_t id, uint64_t value,
                          uint64_t mask)
{
    if (mask != 0)
        config->attrs[config->num_attrs++] =
            (struct gpio_v2_line_config_attribute){{.id = id, .values = value}, mask};
}

/* The inputs are pulled down, so that a missing board reads the same each time. */
static void describe_lines(struct gpio *gpio, const struct wiring *wiring,
                           struct gpio_v2_line_request *request)
{
    struct gpio_v2_line_config *config = &request->config;
    for (enum pin_role role = 0; role < PIN_COUNT; role++) {
        gpio->masks[role] = wiring->pins[role] == NO_PIN ? 0 : 1U << request->num_lines;
        if (gpio->masks[role])
            request->offsets[request->num_lines++] = (uint32_t)wiring->pins[role];
    }
    const uint64_t outputs = masks_from(gpio, PIN_CS);
    config->flags = GPIO_V2_LINE_FLAG_INPUT | GPIO_V2_LINE_FLAG_BIAS_PULL_DOWN;
    add_attribute(config, GPIO_V2_LINE_ATTR_ID_FLAGS, config->flags | GPIO_V2_LINE_FLAG_EDGE_RISING,
                  gpio->masks[PIN_IRQ]);
    add_attribute(config, GPIO_V2_LINE_ATTR_ID_FLAGS, GPIO_V2_LINE_FLAG_OUTPUT, outputs);
    gpio->levels = gpio->masks[PIN_CS] | masks_from(gpio, PIN_ENABLE);
    add_attribute(config, GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES, gpio->levels, outputs);
}

bool gpio_open(struct gpio *gpio, const struct wiring *wiring, enum outage_cause *cause,
               struct problem *problem)
{
    struct gpio_v2_line_request request = {.consumer = "loratnc"};
    const int chip = open_chip(wiring->gpio_chip, cause, problem);
    if (chip < 0)
        return false;
    describe_lines(gpio, wiring, &request);
    const bool granted = ioctl(chip, GPIO_V2_GET_LINE_IOCTL, &request) >= 0;
    if (granted)
        fcntl(request.fd, F_SETFL, O_NONBLOCK);
    else
        *cause = explain_refusal(chip, wiring, problem);
    close(chip);
    gpio->fd = request.fd;
    return granted;
}

static bool set_lines(struct gpio *gpio, uint64_t mask, uint64_t bits)
{
    struct gpio_v2_line_values values = {.bits = bits & mask, .mask = mask};
    if ((gpio->levels & mask) == values.bits)
        return true;
    if (ioctl(gpio->fd, GPIO_V2_LINE_SET_VALUES_IOCTL, &values) < 0)
        return false;
    gpio->levels = (gpio->levels & ~mask) | values.bits;
    return true;
}

void gpio_close(struct gpio *gpio)
{
    set_lines(gpio, masks_from(gpio, PIN_CS), gpio->masks[PIN_CS]);
    close(gpio->fd);
}

bool gpio_set(struct gpio *gpio, enum pin_role role, bool high)
{
    return set_lines(gpio, gpio->masks[role], high ? UINT64_MAX : 0);
}

bool gpio_get(const struct gpio *gpio, enum pin_role role, bool *high)
{
    struct gpio_v2_line_values values = {.mask = gpio->masks[role]};
    const bool done =
        values.mask == 0 || ioctl(gpio->fd, GPIO_V2_LINE_GET_VALUES_IOCTL, &values) >= 0;
    *high = (values.bits & values.mask) != 0;
    return done;
}

bool gpio_take_edges(const struct gpio *gpio, double *at_s)
{
    struct gpio_v2_line_event edges[16];
    const ssize_t length = read(gpio->fd, edges, sizeof edges);
    if (length < (ssize_t)sizeof *edges) {
        errno = length < 0 ? errno : ENODEV;
        return false;
    }
    const size_t count = (size_t)length / sizeof *edges;
    *at_s = (double)edges[count - 1].timestamp_ns / 1e9;
    return true;
}
