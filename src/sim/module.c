#include "sim/module.h"

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "sim/events.h"

#include <loratnc/hex.h>

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    STRETCH_BYTES = 3000,
};

/* Binary messages are matched by their hex. */
static bool springs(struct module *module, enum trap_kind kind, const void *bytes, size_t length)
{
    struct trap *trap = &module->faults.traps[kind];
    char hex[2 * MAX_MESSAGE + 1] = "";
    if (trap->count == 0)
        return false;
    if (module->firmware->binary || kind == TRAP_BROWNOUT) {
        ltnc_hex_encode(bytes, length, hex, sizeof hex);
        bytes = hex;
        length = strnlen(hex, sizeof hex);
    }
    if (!memmem(bytes, length, trap->text, strlen(trap->text)))
        return false;
    trap->count--;
    event("fault", module->name, json_pack("{ss}", "fault", trap->name));
    return true;
}

static json_t *describe(const struct module *module, const uint8_t *bytes, size_t length)
{
    if (module->firmware->binary)
        return json_pack("{so}", "hex", json_hex(bytes, length));
    while (length > 0 && (bytes[length - 1] == '\r' || bytes[length - 1] == '\n'))
        length--;
    return json_pack("{so}", "text", length > 0 ? json_shown(bytes, length) : json_string(""));
}

/* What a UART that is set to `baud` makes of a byte. */
static uint8_t sample(struct module *module, const struct wire_byte *byte, uint32_t baud)
{
    const struct faults *faults = &module->faults;
    if (byte->baud != baud)
        return dice_byte(&module->dice) | 0x80;
    if (faults->adapter_max_baud > 0 && baud > faults->adapter_max_baud &&
        dice_chance(&module->dice, faults->adapter_errors))
        return dice_damage(&module->dice, byte->value);
    return byte->value;
}

static void reach_module(void *owner, const struct wire_byte *bytes, size_t count)
{
    struct module *module = owner;
    for (size_t i = 0; i < count; i++)
        if (module->running && bytes[i].due_s >= module->ignores_input_until_s)
            module->firmware->input(module->state, sample(module, &bytes[i], module->baud));
    tty_resume(&module->tty);
}

static void reach_host(void *owner, const struct wire_byte *bytes, size_t count)
{
    struct module *module = owner;
    const uint32_t host_baud = tty_baud(&module->tty);
    uint8_t sampled[WIRE_CAPACITY];
    for (size_t i = 0; i < count; i++) {
        sampled[i] = sample(module, &bytes[i], host_baud);
        if (module->message_length < sizeof module->message)
            module->message[module->message_length++] = bytes[i].value;
    }
    const double written_s = clock_now_s();
    tty_write(&module->tty, sampled, count);
    if (bytes[count - 1].ends_message) {
        json_t *details = describe(module, module->message, module->message_length);
        json_object_set_new(details, "written_s", json_real(written_s));
        event("line", module->name, details);
        module->message_length = 0;
    }
}

static void on_readable(void *owner)
{
    struct module *module = owner;
    uint8_t bytes[WIRE_CAPACITY];
    const size_t length = tty_read(&module->tty, bytes, wire_room(&module->from_host));
    const uint32_t baud = tty_baud(&module->tty);
    if (length > 0 && baud > 0) {
        event("read", module->name, json_pack("{si si}", "length", (int)length, "baud", (int)baud));
        for (size_t i = 0; i < length; i++)
            wire_send(&module->from_host, bytes[i], baud,
                      bytes[i] == module->firmware->command_end);
    }
    if (wire_room(&module->from_host) == 0)
        tty_pause(&module->tty);
}

static void on_opened(void *owner)
{
    struct module *module = owner;
    event("opened", module->name, NULL);
    if (module->firmware->resets_on_open && !module->faults.hung)
        module_reset(module);
}

static void on_closed(void *owner)
{
    const struct module *module = owner;
    event("closed", module->name, NULL);
}

static void on_received(void *owner, const struct reception *reception)
{
    struct module *module = owner;
    module->firmware->received(module->state, reception);
}

static void on_sent(void *owner)
{
    struct module *module = owner;
    module->firmware->sent(module->state);
}

static void on_locked(void *owner, enum lock lock)
{
    struct module *module = owner;
    module->firmware->locked(module->state, lock);
}

static void on_boot(void *owner)
{
    struct module *module = owner;
    module->running = true;
    module->baud = module->stored_baud;
    module->ignores_input_until_s = schedule_now_s();
    event("boot", module->name, json_pack("{si}", "baud", (int)module->baud));
    memset(module->state, 0, module->firmware->state_size);
    module->firmware->boot(module->state, module);
}

static void on_brownout(void *owner)
{
    module_reset(owner);
}

static void on_tick(void *owner)
{
    struct module *module = owner;
    module->firmware->tick(module->state);
}

static void halt(struct module *module)
{
    module->running = false;
    module->hat.irq = false;
    antenna_stop(module->antenna);
    antenna_hold(module->antenna, false);
    alarm_cancel(&module->boot);
    alarm_cancel(&module->brownout);
    alarm_cancel(&module->tick);
}

static void cut_power(struct module *module)
{
    halt(module);
    wire_clear(&module->to_host);
    module->message_length = 0;
    module->faults.hung = false;
}

static bool on_transfer(void *owner, const struct transfer *transfer)
{
    struct module *module = owner;
    const bool answers = module->running;
    if (answers)
        module->firmware->transfer(module->state, transfer);
    return answers;
}

static bool is_busy(void *owner)
{
    const struct module *module = owner;
    return !module->running || module->firmware->is_busy(module->state);
}

static void on_reset_line(void *owner, bool is_held)
{
    (is_held ? cut_power : module_restart)(owner);
}

struct module *module_create(const char *name, const struct firmware *firmware, uint32_t baud,
                             const struct layout *layout)
{
    static const struct hat_handlers hat_handlers = {on_transfer, is_busy, on_reset_line};
    static const struct antenna_handlers of_firmware = {on_received, on_sent, NULL},
                                         of_chip = {on_received, on_sent, on_locked};
    struct module *module = allocate(sizeof *module);
    text_copy(module->name, sizeof module->name, name);
    module->firmware = firmware;
    module->state = allocate(firmware->state_size);
    module->memory = allocate(firmware->memory_size);
    module->antenna = air_join(module->name, layout ? &of_chip : &of_firmware, module);
    module->stored_baud = baud;
    module->dice = dice_make();
    module->boot = (struct alarm){.ring = on_boot, .owner = module};
    module->brownout = (struct alarm){.ring = on_brownout, .owner = module};
    module->tick = (struct alarm){.ring = on_tick, .owner = module};
    hat_init(&module->hat, module->name, layout, &hat_handlers, module);
    wire_init(&module->from_host, reach_module, module);
    wire_init(&module->to_host, reach_host, module);
    on_boot(module);
    return module;
}

bool module_connect(struct module *module, const char *path, struct problem *problem)
{
    static const struct tty_handlers tty_handlers = {on_readable, on_opened, on_closed};
    tty_init(&module->tty, path, &tty_handlers, module);
    return module_is_on_spi(module) ? hat_open(&module->hat, module->tty.link, problem)
                                    : tty_plug(&module->tty, problem);
}

void module_destroy(struct module *module)
{
    module_unplug(module);
    hat_close(&module->hat);
    tty_destroy(&module->tty);
    free(module->state);
    free(module->memory);
    free(module);
}

bool module_is_on_spi(const struct module *module)
{
    return module->hat.layout != NULL;
}

bool module_is_plugged(const struct module *module)
{
    return module_is_on_spi(module) ? module->hat.is_seated : tty_is_plugged(&module->tty);
}

bool module_plug(struct module *module, struct problem *problem)
{
    if (!module_is_on_spi(module) && !tty_plug(&module->tty, problem))
        return false;
    module->hat.is_seated = true;
    module_restart(module);
    return true;
}

void module_unplug(struct module *module)
{
    cut_power(module);
    wire_clear(&module->from_host);
    module->hat.is_seated = false;
    tty_unplug(&module->tty);
}

void module_reset(struct module *module)
{
    cut_power(module);
    module_restart(module);
}

void module_hang(struct module *module)
{
    halt(module);
    module->faults.hung = true;
}

void module_disturb(struct module *module, struct wire *wire, const uint8_t *bytes, size_t length)
{
    for (size_t i = 0; i < length && !module_is_on_spi(module); i++)
        wire_send(wire, bytes[i], module->baud, i + 1 == length);
}

enum verdict module_take_command(struct module *module, const void *bytes, size_t length)
{
    event("command", module->name, describe(module, bytes, length));
    if (springs(module, TRAP_IGNORE, bytes, length))
        return VERDICT_IGNORE;
    return springs(module, TRAP_REFUSE, bytes, length) ? VERDICT_REFUSE : VERDICT_OBEY;
}

void module_write(struct module *module, const void *bytes, size_t length)
{
    const size_t end_length = module->firmware->binary ? 1 : 2;
    const uint8_t *message = bytes;
    size_t body_length = length - end_length;
    size_t padding = 0;
    if (springs(module, TRAP_LOSE_LINE, bytes, length))
        return;
    if (springs(module, TRAP_CUT_LINE, bytes, length))
        body_length = body_length * 2 / 3;
    if (springs(module, TRAP_STRETCH_LINE, bytes, length))
        padding = STRETCH_BYTES;
    if (wire_room(&module->to_host) < length + padding) {
        event("overrun", module->name, NULL);
        return;
    }
    for (size_t i = 0; i < body_length; i++) {
        wire_send(&module->to_host, message[i], module->baud, false);
        for (; i >= body_length * 2 / 3 && padding > 0; padding--)
            wire_send(&module->to_host, 'A', module->baud, false);
    }
    module_disturb(module, &module->to_host, message + length - end_length, end_length);
}

void module_print(struct module *module, const char *format, ...)
{
    char line[MAX_MESSAGE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line - 2, format, arguments);
    va_end(arguments);
    text_append(line, sizeof line, "\r\n");
    module_write(module, line, strlen(line));
}

void module_transmit(struct module *module, const struct ltnc_lora *rf, const struct packet *packet)
{
    antenna_send(module->antenna, rf, packet);
    if (springs(module, TRAP_BROWNOUT, packet->bytes, packet->length))
        alarm_set_after(&module->brownout, (double)ltnc_airtime_us(rf, packet->length) / 2e6);
}

void module_restart(struct module *module)
{
    halt(module);
    if (module->hat.is_held_in_reset || !module->hat.is_seated)
        return;
    event("reset", module->name, NULL);
    alarm_set_after(&module->boot, module->firmware->boot_s);
}

void module_ignore_input(struct module *module, double seconds)
{
    module->ignores_input_until_s = schedule_now_s() + schedule_span_s(seconds);
}

void module_tick_after(struct module *module, double seconds)
{
    alarm_set_after(&module->tick, seconds);
}

void module_set_irq(struct module *module, bool high)
{
    const bool rises = high && !module->hat.irq;
    hat_set_irq(&module->hat, high, rises && !springs(module, TRAP_LOSE_LINE, "", 0));
}

void module_stop_radio(struct module *module)
{
    if (antenna_is_listening(module->antenna))
        antenna_hold(module->antenna, true);
    antenna_stop(module->antenna);
    alarm_cancel(&module->tick);
}
