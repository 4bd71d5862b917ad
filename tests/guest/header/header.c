// SPDX-License-Identifier: MIT
/*
 * A Raspberry Pi's header for the guest: SPI bus 0 with two spidev devices, and a GPIO chip. The
 * kernel's own spidev and GPIO character devices lie on top. Each transfer and each use of a pin
 * goes to a socket, behind which bridge.py has a simulated board.
 */
#include <linux/gpio/consumer.h>
#include <linux/gpio/driver.h>
#include <linux/gpio/machine.h>
#include <linux/irq.h>
#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/net.h>
#include <linux/platform_device.h>
#include <linux/spi/spi.h>
#include <linux/un.h>
#include <net/net_namespace.h>

enum {
    LINES = 54,
    CE0_PIN = 8,
};

/* Each gets one answer of the same kind and length, but for an edge, which comes unasked. */
enum kind {
    KIND_TRANSFER, /* `value` is the rate in Hz, `mode` the bus's */
    KIND_INPUT,
    KIND_OUTPUT,
    KIND_SENSE,
    KIND_EDGE,
};

struct message {
    u8 kind;
    u8 number; /* a pin, or a chip select */
    u8 mode;
    u8 unused;
    u32 value;
    u32 length;
    u8 bytes[4096];
};

#define HEAD_SIZE offsetof(struct message, bytes)

static bool persist_outputs = true;
module_param(persist_outputs, bool, 0644);
MODULE_PARM_DESC(persist_outputs, "a released output stays as it was, as on Raspberry Pi OS");

static struct socket *bridge;
static struct message question, answer;
static DEFINE_MUTEX(one_question);
static DECLARE_COMPLETION(answered);
static DECLARE_BITMAP(unmasked, LINES);
static struct gpio_chip pins;

static int ask(enum kind kind, u8 number, u8 mode, u32 value, const struct spi_transfer *transfer)
{
    const u32 length = transfer ? transfer->len : 0;
    struct kvec whole = {&question, HEAD_SIZE + length};
    struct msghdr header = {.msg_flags = MSG_NOSIGNAL};
    int result = -EIO;

    mutex_lock(&one_question);
    question = (struct message){kind, number, mode, 0, value, length};
    if (transfer && transfer->tx_buf)
        memcpy(question.bytes, transfer->tx_buf, length);
    if (kernel_sendmsg(bridge, &header, &whole, 1, whole.iov_len) == whole.iov_len &&
        wait_for_completion_timeout(&answered, 60 * HZ))
        result = answer.value;
    if (transfer && transfer->rx_buf)
        memcpy(transfer->rx_buf, answer.bytes, length);
    mutex_unlock(&one_question);
    return result;
}

static bool receive(void *bytes, size_t length)
{
    struct kvec part = {bytes, length};
    struct msghdr header = {0};
    return length == 0 || kernel_recvmsg(bridge, &header, &part, 1, length, MSG_WAITALL) == length;
}

static int listen_to_bridge(void *unused)
{
    static struct message next;
    while (receive(&next, HEAD_SIZE) && next.length <= sizeof next.bytes &&
           receive(next.bytes, next.length)) {
        if (next.kind != KIND_EDGE) {
            answer = next;
            complete(&answered);
        } else if (next.number < LINES && test_bit(next.number, unmasked)) {
            handle_nested_irq(irq_find_mapping(pins.irq.domain, next.number));
        }
    }
    return 0;
}

static int make_input(struct gpio_chip *chip, unsigned pin)
{
    return ask(KIND_INPUT, pin, 0, 0, NULL);
}

static int make_output(struct gpio_chip *chip, unsigned pin, int level)
{
    return ask(KIND_OUTPUT, pin, 0, level, NULL);
}

static int get_pin(struct gpio_chip *chip, unsigned pin)
{
    return ask(KIND_SENSE, pin, 0, 0, NULL);
}

static void set_pin(struct gpio_chip *chip, unsigned pin, int level)
{
    make_output(chip, pin, level);
}

static void free_pin(struct gpio_chip *chip, unsigned pin)
{
    if (!persist_outputs)
        make_input(chip, pin);
}

static void mask(struct irq_data *data)
{
    clear_bit(irqd_to_hwirq(data), unmasked);
}

static void unmask(struct irq_data *data)
{
    set_bit(irqd_to_hwirq(data), unmasked);
}

static int set_trigger(struct irq_data *data, unsigned trigger)
{
    return trigger == IRQ_TYPE_EDGE_RISING ? 0 : -EINVAL;
}

static struct irq_chip interrupts = {
    .name = "header",
    .irq_mask = mask,
    .irq_unmask = unmask,
    .irq_set_type = set_trigger,
    .flags = IRQCHIP_IMMUTABLE,
    GPIOCHIP_IRQ_RESOURCE_HELPERS,
};

static struct gpio_chip pins = {
    .label = "pinctrl-bcm2711",
    .owner = THIS_MODULE,
    .base = -1,
    .ngpio = LINES,
    .can_sleep = true,
    .direction_input = make_input,
    .direction_output = make_output,
    .get = get_pin,
    .set = set_pin,
    .free = free_pin,
    .irq = {.chip = &interrupts, .handler = handle_simple_irq, .threaded = true},
};

static int transfer_one(struct spi_controller *bus, struct spi_device *device,
                        struct spi_transfer *transfer)
{
    if (transfer->len > sizeof question.bytes)
        return -EMSGSIZE;
    return ask(KIND_TRANSFER, device->chip_select, device->mode, transfer->speed_hz, transfer);
}

/* spidev takes no device under its own name, so these have one from its table. */
static int add_bus(struct device *parent)
{
    struct spi_controller *bus = devm_spi_alloc_master(parent, 0);
    int error;

    if (!bus)
        return -ENOMEM;
    bus->bus_num = 0;
    bus->num_chipselect = 2;
    bus->mode_bits = SPI_CPOL | SPI_CPHA;
    bus->bits_per_word_mask = SPI_BPW_MASK(8);
    bus->transfer_one = transfer_one;
    error = devm_spi_register_controller(parent, bus);
    for (u16 select = 0; !error && select < bus->num_chipselect; select++) {
        struct spi_board_info info = {"dh2228fv", .max_speed_hz = 125000000, .chip_select = select};
        gpiochip_request_own_desc(&pins, CE0_PIN - select, select ? "spi0 CS1" : "spi0 CS0",
                                  GPIO_LOOKUP_FLAGS_DEFAULT, GPIOD_ASIS);
        error = spi_new_device(bus, &info) ? 0 : -ENODEV;
    }
    return error;
}

static int probe(struct platform_device *device)
{
    pins.parent = &device->dev;
    return devm_gpiochip_add_data(&device->dev, &pins, NULL) ?: add_bus(&device->dev);
}

/* The udev rule knows a Pi's header by this name. */
static struct platform_driver driver = {.driver.name = "pinctrl-bcm2835"};

/* It stays until the guest ends. */
static int __init start(void)
{
    struct sockaddr_un address = {AF_UNIX, "/run/header"};
    return sock_create_kern(&init_net, AF_UNIX, SOCK_STREAM, 0, &bridge)
               ?: kernel_connect(bridge, (struct sockaddr *)&address, sizeof address, 0)
               ?: PTR_ERR_OR_ZERO(kthread_run(listen_to_bridge, NULL, "header"))
               ?: PTR_ERR_OR_ZERO(platform_create_bundle(&driver, probe, NULL, 0, NULL, 0));
}

module_init(start);
MODULE_LICENSE("Dual MIT/GPL");
