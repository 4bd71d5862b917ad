#include "sim/spi/header.h"

#include "base/text.h"
#include "sim/schedule.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

enum {
    EDGE_FLAGS = GPIO_V2_LINE_FLAG_EDGE_RISING | GPIO_V2_LINE_FLAG_EDGE_FALLING,
    DIRECTION_FLAGS = GPIO_V2_LINE_FLAG_INPUT | GPIO_V2_LINE_FLAG_OUTPUT,
    BIAS_FLAGS = GPIO_V2_LINE_FLAG_BIAS_PULL_UP | GPIO_V2_LINE_FLAG_BIAS_PULL_DOWN,
};

void header_init(struct header *header, const struct header_handlers *handlers, void *owner)
{
    *header = (struct header){.handlers = handlers, .owner = owner};
    header_claim(header, 8, "spi0 CS0");
    header_claim(header, 7, "spi0 CS1");
}

bool header_claim(struct header *header, unsigned pin, const char *consumer)
{
    struct line *line = &header->lines[pin];
    if (!line->group)
        text_copy(line->consumer, sizeof line->consumer, consumer);
    return !line->group;
}

void header_watch(struct header *header, void (*rose)(void *watcher), void *watcher)
{
    header->rose = rose;
    header->watcher = watcher;
}

/* An edge that finds the pipe full is lost, as the kernel's buffer is bounded too. */
void header_rise(const struct header *header, unsigned pin)
{
    const struct line *line = &header->lines[pin];
    const struct gpio_v2_line_event edge = {
        .timestamp_ns = (uint64_t)(schedule_now_s() * 1e9),
        .id = GPIO_V2_LINE_EVENT_RISING_EDGE,
        .offset = pin,
    };
    if (header->rose)
        header->rose(header->watcher);
    if (line->group && line->flags & GPIO_V2_LINE_FLAG_EDGE_RISING) {
        const ssize_t written = write(line->group->edges_fd, &edge, sizeof edge);
        (void)written;
    }
}

int header_describe_line(const struct header *header, struct gpio_v2_line_info *info)
{
    if (info->offset >= HEADER_LINES)
        return EINVAL;
    const struct line *line = &header->lines[info->offset];
    text_format(info->name, sizeof info->name, "GPIO%u", info->offset);
    text_copy(info->consumer, sizeof info->consumer, line->consumer);
    info->flags = line->flags | (*line->consumer ? GPIO_V2_LINE_FLAG_USED : 0);
    return 0;
}

/* The first attribute that covers a line counts. */
static uint64_t attribute_of(const struct gpio_v2_line_config *config, uint32_t id, uint32_t index,
                             uint64_t fallback)
{
    for (uint32_t i = 0; i < config->num_attrs; i++)
        if (config->attrs[i].attr.id == id && config->attrs[i].mask >> index & 1)
            return config->attrs[i].attr.values;
    return fallback;
}

static uint64_t flags_of(const struct gpio_v2_line_config *config, uint32_t index)
{
    return attribute_of(config, GPIO_V2_LINE_ATTR_ID_FLAGS, index, config->flags);
}

static bool are_valid(uint64_t flags)
{
    return !(flags & ~(uint64_t)(EDGE_FLAGS | DIRECTION_FLAGS | BIAS_FLAGS)) &&
           (flags & DIRECTION_FLAGS) != DIRECTION_FLAGS && (flags & BIAS_FLAGS) != BIAS_FLAGS &&
           (!(flags & EDGE_FLAGS) || flags & GPIO_V2_LINE_FLAG_INPUT) &&
           (!(flags & BIAS_FLAGS) || flags & DIRECTION_FLAGS);
}

static int check_request(const struct header *header, const struct gpio_v2_line_request *request)
{
    uint64_t seen = 0;
    if (request->num_lines == 0 || request->num_lines > GPIO_V2_LINES_MAX ||
        request->config.num_attrs > GPIO_V2_LINE_NUM_ATTRS_MAX)
        return EINVAL;
    for (uint32_t i = 0; i < request->num_lines; i++) {
        const uint32_t pin = request->offsets[i];
        if (pin >= HEADER_LINES || !are_valid(flags_of(&request->config, i)))
            return EINVAL;
        if (*header->lines[pin].consumer || seen >> pin & 1)
            return EBUSY;
        seen |= UINT64_C(1) << pin;
    }
    return 0;
}

void header_drive(struct header *header, unsigned pin, enum drive level)
{
    if (header->lines[pin].drive == level)
        return;
    header->lines[pin].drive = level;
    header->handlers->driven(header->owner, pin);
}

static enum drive drive_of(uint64_t bits, uint32_t index)
{
    return bits >> index & 1 ? DRIVE_HIGH : DRIVE_LOW;
}

int header_request(struct header *header, struct line_group *group,
                   const struct gpio_v2_line_request *request)
{
    const int error = check_request(header, request);
    for (uint32_t i = 0; !error && i < request->num_lines; i++) {
        const uint32_t pin = group->pins[group->count++] = request->offsets[i];
        const uint64_t bits =
            attribute_of(&request->config, GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES, i, 0);
        struct line *line = &header->lines[pin];
        text_format(line->consumer, sizeof line->consumer, "%.31s",
                    *request->consumer ? request->consumer : "?");
        line->group = group;
        line->flags = flags_of(&request->config, i);
        header_drive(header, pin,
                     line->flags & GPIO_V2_LINE_FLAG_OUTPUT ? drive_of(bits, i) : DRIVE_NONE);
    }
    return error;
}

bool header_is_high(const struct header *header, unsigned pin)
{
    const struct line *line = &header->lines[pin];
    const enum drive level =
        line->drive != DRIVE_NONE ? line->drive : header->handlers->sense(header->owner, pin);
    return level == DRIVE_NONE ? line->flags & GPIO_V2_LINE_FLAG_BIAS_PULL_UP : level == DRIVE_HIGH;
}

int header_get(const struct header *header, const struct line_group *group,
               struct gpio_v2_line_values *values)
{
    values->bits = 0;
    for (uint32_t i = 0; i < group->count; i++)
        if (values->mask >> i & 1 && header_is_high(header, group->pins[i]))
            values->bits |= UINT64_C(1) << i;
    return values->mask ? 0 : EINVAL;
}

int header_set(struct header *header, const struct line_group *group,
               const struct gpio_v2_line_values *values)
{
    for (uint32_t i = 0; i < group->count; i++)
        if (values->mask >> i & 1 &&
            !(header->lines[group->pins[i]].flags & GPIO_V2_LINE_FLAG_OUTPUT))
            return EPERM;
    for (uint32_t i = 0; i < group->count; i++)
        if (values->mask >> i & 1)
            header_drive(header, group->pins[i], drive_of(values->bits, i));
    return values->mask ? 0 : EINVAL;
}

void header_release(struct header *header, const struct line_group *group)
{
    for (uint32_t i = 0; i < group->count; i++) {
        struct line *line = &header->lines[group->pins[i]];
        *line = (struct line){.drive = line->drive};
    }
}
