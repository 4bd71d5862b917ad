/* The GPIO lines of a Pi's header, as version 2 of the kernel's character device presents them. */
#ifndef LORATNC_SIM_SPI_HEADER_H
#define LORATNC_SIM_SPI_HEADER_H

#include <linux/gpio.h>
#include <stdbool.h>
#include <stdint.h>

enum {
    HEADER_LINES = 54,
};

enum drive {
    DRIVE_NONE,
    DRIVE_LOW,
    DRIVE_HIGH,
};

struct header_handlers {
    /* What the board does to a line. */
    enum drive (*sense)(void *owner, unsigned pin);
    /* The host has changed what it does to one. */
    void (*driven)(void *owner, unsigned pin);
};

/* The lines that a program has asked for at once. */
struct line_group {
    uint32_t count;
    uint32_t pins[GPIO_V2_LINES_MAX];
    int edges_fd;
};

struct line {
    char consumer[GPIO_MAX_NAME_SIZE]; /* empty while it is free */
    const struct line_group *group;
    uint64_t flags;
    enum drive drive; /* it stays when the line is given back, which is the worse case */
};

struct header {
    const struct header_handlers *handlers;
    void *owner;
    struct line lines[HEADER_LINES];
    void (*rose)(void *watcher);
    void *watcher;
};

/* The kernel has taken the lines of the SPI bus. */
void header_init(struct header *header, const struct header_handlers *handlers, void *owner);
/* Something else takes a line, or gives it back if `consumer` is empty. False if a group has it. */
bool header_claim(struct header *header, unsigned pin, const char *consumer);
/* The board has raised a line. */
void header_rise(const struct header *header, unsigned pin);

/* For a host in this process, which asks for no lines. `rose` may be NULL. */
void header_watch(struct header *header, void (*rose)(void *watcher), void *watcher);
void header_drive(struct header *header, unsigned pin, enum drive level);
bool header_is_high(const struct header *header, unsigned pin);

/* The ioctls. Each returns an errno, or 0. */
int header_describe_line(const struct header *header, struct gpio_v2_line_info *info);
int header_request(struct header *header, struct line_group *group,
                   const struct gpio_v2_line_request *request);
int header_get(const struct header *header, const struct line_group *group,
               struct gpio_v2_line_values *values);
int header_set(struct header *header, const struct line_group *group,
               const struct gpio_v2_line_values *values);
void header_release(struct header *header, const struct line_group *group);

#endif
