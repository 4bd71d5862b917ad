#include "sim/module.h"

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "codec/cursor.h"
#include "sim/events.h"

#include <loratnc/hex.h>

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    STRETCH_BYTES = 3000,
    USUAL_BACKLOG_LIMIT = 600, /* a full packet in hex, with its signal report */
};

/* Binary messages are matched by their hex. */
static bool springs(struct module *module, enum trap_kind kind, const void *bytes, size_t length)
{
    struct trap *trap = &module->faults.traps[kind];
    char hex[2 * MAX_MESSAGE + 1];
    if (trap->count == 0)
        return false;
    if (module->firmware->binary || kind == TRAP_BROWNOUT) {
        memset(hex, 0, sizeof hex);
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

static bool is_too_fast(const struct module *module, uint32_t baud)
{
    return module->faults.adapter_max_baud > 0 && baud > module->faults.adapter_max_baud;
}

/* What a UART that is set to `baud` makes of a batch's byte. */
static uint8_t sample(struct module *module, const struct wire_batch *batch, size_t index,
                      uint32_t baud)
{
    if (batch->baud != baud)
        return dice_byte(&module->dice) | 0x80;
    if (is_too_fast(module, baud) && dice_chance(&module->dice, module->faults.adapter_errors))
        return dice_damage(&module->dice, batch->bytes[index]);
    return batch->bytes[index];
}

static void reach_module(void *owner, const struct wire_batch *batch)
{
    struct module *module = owner;
    for (size_t i = 0; i < batch->length; i++)
        if (module->running &&
            batch->start_s + (double)(i + 1) * batch->byte_s >= module->ignores_input_until_s)
            module->firmware->input(module->state, sample(module, batch, i, module->baud));
    if (module->adapter && module->adapter->resume)
        module->adapter->resume(module->adapter_state);
}

static void log_line(struct module *module, const struct wire_batch *batch, double written_s)
{
    for (size_t i = 0; i < batch->length && module->message_length < sizeof module->message; i++)
        module->message[module->message_length++] = batch->bytes[i];
    if (!batch->ends_message)
        return;
    json_t *details = describe(module, module->message, module->message_length);
    json_object_set_new(details, "written_s", json_real(written_s));
    events_write("line", module->name, details);
    module->message_length = 0;
}

static void deliver(struct module *module, const struct wire_batch *batch)
{
    const uint32_t baud = module->adapter->baud(module->adapter_state);
    const bool is_clean = batch->baud == baud && !is_too_fast(module, baud);
    uint8_t sampled[WIRE_CAPACITY];
    for (size_t i = 0; !is_clean && i < batch->length; i++)
        sampled[i] = sample(module, batch, i, baud);
    module->adapter->deliver(module->adapter_state, is_clean ? batch->bytes : sampled,
                             batch->length);
}

static void reach_host(void *owner, const struct wire_batch *batch)
{
    struct module *module = owner;
    const double written_s = clock_now_s();
    if (module->adapter)
        deliver(module, batch);
    if (events_are_wanted())
        log_line(module, batch, written_s);
}

void module_host_wrote(struct module *module, const uint8_t *bytes, size_t length, uint32_t baud)
{
    event("read", module->name, json_pack("{si si}", "length", (int)length, "baud", (int)baud));
    while (length > 0) {
        const uint8_t *end = memchr(bytes, module->firmware->command_end, length);
        const size_t count = end ? (size_t)(end + 1 - bytes) : length;
        wire_send(&module->from_host, bytes, count, baud, end != NULL);
        bytes += count;
        length -= count;
    }
}

void module_host_opened(struct module *module)
{
    event("opened", module->name, NULL);
    if (module->firmware->resets_on_open && !module->faults.hung)
        module_reset(module);
}

static double line_time_s(const struct module *module, size_t length)
{
    return schedule_span_s(10.0 * (double)length / module->baud);
}

static bool is_full(void *owner)
{
    const struct module *module = owner;
    return module->backlog_ends_s > schedule_now_s() + line_time_s(module, module->backlog_limit);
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
    module->backlog_ends_s = 0;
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
                             const struct layout *layout, struct site *site)
{
    static const struct hat_handlers hat_handlers = {on_transfer, is_busy, on_reset_line};
    static const struct antenna_handlers of_firmware = {on_received, on_sent, is_full, NULL},
                                         of_chip = {on_received, on_sent, NULL, on_locked};
    struct module *module = allocate(sizeof *module);
    text_copy(module->name, sizeof module->name, name);
    module->firmware = firmware;
    module->state = allocate(firmware->state_size);
    module->memory = allocate(firmware->memory_size);
    module->site = site;
    module->antenna = air_join(site, module->name, layout ? &of_chip : &of_firmware, module);
    module->stored_baud = baud;
    module->backlog_limit = USUAL_BACKLOG_LIMIT;
    module->boot = (struct alarm){.ring = on_boot, .owner = module};
    module->brownout = (struct alarm){.ring = on_brownout, .owner = module};
    module->tick = (struct alarm){.ring = on_tick, .owner = module};
    hat_init(&module->hat, module->name, layout, &hat_handlers, module);
    wire_init(&module->from_host, reach_module, module);
    wire_init(&module->to_host, reach_host, module);
    on_boot(module);
    return module;
}

void module_destroy(struct module *module)
{
    hat_close(&module->hat);
    if (module->adapter)
        module->adapter->destroy(module->adapter_state);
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
    return module->hat.is_seated;
}

bool module_plug(struct module *module, struct problem *problem)
{
    if (module->adapter && !module->adapter->plug(module->adapter_state, problem))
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
    if (module->adapter)
        module->adapter->unplug(module->adapter_state);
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
    if (!module_is_on_spi(module))
        wire_send(wire, bytes, length, module->baud, true);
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
    module->backlog_ends_s =
        fmax(module->backlog_ends_s, schedule_now_s()) + line_time_s(module, length);
    if (body_length + end_length == length && padding == 0) {
        module_disturb(module, &module->to_host, message, length);
        return;
    }
    uint8_t spoilt[MAX_MESSAGE + STRETCH_BYTES];
    struct writer out = writer_of(spoilt, sizeof spoilt);
    const size_t head_length = body_length * 2 / 3 + (body_length > 0);
    write_bytes(&out, message, head_length);
    for (; padding > 0; padding--)
        write_byte(&out, 'A');
    write_bytes(&out, message + head_length, body_length - head_length);
    write_bytes(&out, message + length - end_length, end_length);
    module_disturb(module, &module->to_host, spoilt, out.length);
}

void module_print(struct module *module, const char *format, ...)
{
    char line[MAX_MESSAGE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line - 2, format, arguments);
    va_end(arguments);
    module_write(module, line, (size_t)(stpcpy(line + strlen(line), "\r\n") - line));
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
