/* A radio chip's GPIO lines, through the kernel's character device (version 2, Linux 5.10). */
#ifndef LORATNC_DRIVER_SPI_GPIO_H
#define LORATNC_DRIVER_SPI_GPIO_H

#include "driver/transport.h"

struct gpio {
    int fd;                    /* readable when PIN_IRQ has risen */
    uint64_t masks[PIN_COUNT]; /* 0 for a pin that is not connected */
    uint64_t levels;           /* of the outputs */
};

/* The chip starts deselected and held in reset, with its RF switch off and its supplies on. */
bool gpio_open(struct gpio *gpio, const struct wiring *wiring, enum outage_cause *cause,
               struct problem *problem);
/* Sets the lines as gpio_open() did, but with the supplies off, and gives them back. */
void gpio_close(struct gpio *gpio);

/* Both fail with errno set. A pin that is not connected ignores the one, and reads low. */
bool gpio_set(struct gpio *gpio, enum pin_role role, bool high);
bool gpio_get(const struct gpio *gpio, enum pin_role role, bool *high);
/* Takes the rising edges that are waiting, and gives the time of the last. EAGAIN if none is. */
bool gpio_take_edges(const struct gpio *gpio, double *at_s);

/* Words the errno of a device that would not open. `group` is the one that usually owns it. */
enum outage_cause explain_unopened(const char *path, const char *group, struct problem *problem);

#endif
