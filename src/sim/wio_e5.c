/* The Seeed Wio-E5: its line reader and every command but AT+TEST. */
#include "sim/wio_e5.h"

#include "codec/cursor.h"
#include "sim/events.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

enum {
    WAKE_BYTE = 0xFF,
    WAKE_SIGNAL = 0x55, /* to a host that may sleep too */
    FACTORY_TIMEOUT_MS = 300,
};

static const double wake_s = 0.005;
static const double auto_wake_s = 0.004; /* four wake bytes cover it at 9600 baud, and no faster */

static bool saves_power(const struct wio_e5 *wio)
{
    return wio->low_power == LOW_POWER_AS_BOOTED ? wio->quirks->boots_in_low_power
                                                 : wio->low_power == LOW_POWER_ON;
}

static long timeout_ms(const struct wio_e5 *wio)
{
    if (wio->has_own_timeout)
        return wio->own_timeout_ms;
    return wio->quirks->has_stored_timeout ? wio->quirks->stored_timeout_ms : FACTORY_TIMEOUT_MS;
}

void wio_e5_set_tick(const struct wio_e5 *wio)
{
    const double due_s = fmin(wio->line_ends_by_s, wio->echo_ends_s);
    if (isfinite(due_s))
        alarm_set_at(&wio->module->tick, due_s);
    else
        alarm_cancel(&wio->module->tick);
}

void wio_e5_reply(const struct wio_e5 *wio, const char *format, ...)
{
    char text[MAX_MESSAGE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    module_print(wio->module, "%s%s", saves_power(wio) ? "\xFF\xFF\xFF\xFF" : "", text);
}

/* The index of `text` in a NULL-terminated list, or -1. */
static int choose(const char *text, const char *const *choices)
{
    for (int i = 0; choices[i]; i++)
        if (strcmp(text, choices[i]) == 0)
            return i;
    return -1;
}

static void fall_asleep(void *state)
{
    struct wio_e5 *wio = state;
    antenna_stop(wio->module->antenna);
    wio->asleep = true;
    wio->line_length = 0;
    wio->line_ends_by_s = wio->echo_ends_s = INFINITY;
    event("asleep", wio->module->name, NULL);
}

static enum at_error attention(struct wio_e5 *wio, const struct at_command *command)
{
    (void)command;
    wio_e5_reply(wio, "+AT: OK");
    return AT_OK;
}

static enum at_error version(struct wio_e5 *wio, const struct at_command *command)
{
    (void)command;
    wio_e5_reply(wio, "+VER: 4.0.11");
    return AT_OK;
}

static enum at_error reset(struct wio_e5 *wio, const struct at_command *command)
{
    (void)command;
    wio_e5_reply(wio, "+RESET: OK");
    module_restart(wio->module);
    return AT_OK;
}

static enum at_error mode(struct wio_e5 *wio, const struct at_command *command)
{
    static const char *const modes[] = {"LWABP", "LWOTAA", "TEST", NULL};
    if (command->count > 0) {
        const int choice = choose(command->parameters[0], modes);
        if (choice < 0)
            return AT_BAD_PARAMETER;
        wio->mode = modes[choice];
        antenna_stop(wio->module->antenna);
    }
    wio_e5_reply(wio, "+MODE: %s", wio->mode);
    return AT_OK;
}

static void note_stored(const struct wio_e5 *wio, const char *setting, long value)
{
    event("stored", wio->module->name,
          json_pack("{ss sI}", "setting", setting, "value", (json_int_t)value));
}

/* `value` is NULL in a query. */
static enum at_error uart_baud(struct wio_e5 *wio, const char *value)
{
    static const char *const rates[] = {"9600",  "14400",  "19200",  "38400", "57600",
                                        "76800", "115200", "230400", NULL};
    long baud = (long)wio->module->stored_baud;
    if (value && (choose(value, rates) < 0 || !at_integer(value, 0, INT32_MAX, &baud)))
        return AT_BAD_PARAMETER;
    if (value)
        note_stored(wio, "baud", baud);
    wio->module->stored_baud = (uint32_t)baud;
    wio_e5_reply(wio, "+UART%sBR, %ld", wio->quirks->spells_as_specified ? "=" : ": ", baud);
    return AT_OK;
}

static enum at_error uart_timeout(struct wio_e5 *wio, const char *value)
{
    long ms = timeout_ms(wio);
    if (value && !at_integer(value, 0, UINT16_MAX, &ms))
        return AT_BAD_PARAMETER;
    if (value && wio->quirks->forgets_timeout) {
        wio->has_own_timeout = true;
        wio->own_timeout_ms = ms;
    } else if (value) {
        wio->quirks->has_stored_timeout = true;
        wio->quirks->stored_timeout_ms = ms;
        note_stored(wio, "timeout", ms);
    }
    wio_e5_reply(wio, "+UART%sTIMEOUT, %ld", wio->quirks->spells_as_specified ? "=" : ": ", ms);
    return AT_OK;
}

static enum at_error uart(struct wio_e5 *wio, const struct at_command *command)
{
    const char *setting = command->count > 0 ? command->parameters[0] : "";
    const char *value = command->count > 1 ? command->parameters[1] : NULL;
    if (strcmp(setting, "BR") == 0)
        return uart_baud(wio, value);
    return strcmp(setting, "TIMEOUT") == 0 ? uart_timeout(wio, value) : AT_BAD_PARAMETER;
}

static enum at_error lorawan_option(struct wio_e5 *wio, const struct at_command *command)
{
    static const char *const settings[] = {
        [LTNC_LDRO_AUTO] = "AUTO", [LTNC_LDRO_ON] = "ON", [LTNC_LDRO_OFF] = "OFF", NULL};
    if (command->count == 0 || strcmp(command->parameters[0], "LDRO") != 0)
        return AT_BAD_PARAMETER;
    if (command->count == 2) {
        const int choice = choose(command->parameters[1], settings);
        if (choice < 0)
            return AT_BAD_PARAMETER;
        wio->rf.ldro = (enum ltnc_ldro)choice;
    }
    wio_e5_reply(wio, "+LW: LDRO, %s", settings[wio->rf.ldro]);
    return AT_OK;
}

static enum at_error log_level(struct wio_e5 *wio, const struct at_command *command)
{
    static const char *const levels[] = {"DEBUG", "INFO",  "WARN",  "ERROR",
                                         "FATAL", "PANIC", "QUIET", NULL};
    const char *level = command->count > 0 ? command->parameters[0] : wio->logs ? "DEBUG" : "QUIET";
    if (choose(level, levels) < 0)
        return AT_BAD_PARAMETER;
    wio->logs = strcmp(level, "DEBUG") == 0;
    wio_e5_reply(wio, "+LOG: %s", level);
    return AT_OK;
}

static enum at_error low_power(struct wio_e5 *wio, const struct at_command *command)
{
    static const char *const settings[] = {"AUTOOFF", "AUTOON", NULL};
    if (command->count == 0) {
        wio_e5_reply(wio, "+LOWPOWER: SLEEP");
        fall_asleep(wio);
        return AT_OK;
    }
    const int choice = choose(command->parameters[0], settings);
    if (choice < 0)
        return AT_BAD_PARAMETER;
    wio_e5_reply(wio, "+LOWPOWER: %s", settings[choice]);
    wio->low_power = choice == 1 ? LOW_POWER_ON : LOW_POWER_OFF;
    return AT_OK;
}

static const struct {
    const char *name;
    size_t max_parameters;
    enum at_error (*run)(struct wio_e5 *wio, const struct at_command *command);
} commands[] = {
    {"AT", 0, attention},       {"VER", 0, version},   {"RESET", 0, reset},
    {"MODE", 1, mode},          {"UART", 2, uart},     {"LW", 2, lorawan_option},
    {"LOWPOWER", 1, low_power}, {"LOG", 1, log_level}, {"TEST", AT_MAX_PARAMETERS, wio_e5_test},
};

static enum at_error run(struct wio_e5 *wio, const struct at_command *command)
{
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (strcmp(command->name, commands[i].name) == 0)
            return command->count > commands[i].max_parameters ? AT_TOO_MANY_PARAMETERS
                                                               : commands[i].run(wio, command);
    return AT_UNKNOWN_COMMAND;
}

static void end_line(struct wio_e5 *wio)
{
    const bool too_long = wio->line_length + 1 > AT_MAX_LINE;
    size_t length = too_long ? AT_MAX_LINE : wio->line_length;
    wio->line_length = 0;
    wio->line_ends_by_s = INFINITY;
    wio->is_woken = false;
    wio_e5_set_tick(wio);
    if (length > 0 && wio->line[length - 1] == '\r')
        length--;
    wio->line[length] = '\0';
    const enum verdict verdict =
        length > 0 ? module_take_command(wio->module, wio->line, length) : VERDICT_IGNORE;
    if (verdict == VERDICT_IGNORE)
        return;

    struct at_command command = {.name = "AT"};
    enum at_error error = too_long ? AT_LINE_TOO_LONG : at_parse(wio->line, length, &command);
    if (error == AT_OK)
        error = verdict == VERDICT_REFUSE ? AT_BAD_PARAMETER : run(wio, &command);
    if (error != AT_OK)
        wio_e5_reply(wio, "+%s: ERROR(%d)", error == AT_UNKNOWN_COMMAND ? "AT" : command.name,
                     (int)error);
}

/* Makes a whole command of a packet's hex that has lost its end. */
static void close_quote(struct wio_e5 *wio)
{
    const char *quote = memchr(wio->line, '"', wio->line_length);
    if (!quote || wio->line_length == AT_MAX_LINE ||
        memrchr(wio->line, '"', wio->line_length) != quote)
        return;
    wio->line_length -= (wio->line_length - (size_t)(quote + 1 - wio->line)) % 2;
    wio->line[wio->line_length++] = '"';
}

static void time_out(struct wio_e5 *wio)
{
    wio_e5_reply(wio, "+INFO: Input timeout");
    if (wio->quirks->sends_cut_line)
        close_quote(wio);
    end_line(wio);
}

static void tick(void *state)
{
    struct wio_e5 *wio = state;
    if (wio->echo_ends_s <= wio->line_ends_by_s)
        wio_e5_test_send_echoed(wio);
    else
        time_out(wio);
    wio_e5_set_tick(wio);
}

/* Bytes arrive in batches, so a line that is still coming is timed by its length. */
static bool is_overdue(const struct wio_e5 *wio)
{
    return timeout_ms(wio) > 0 &&
           (double)wio->line_length * 10 * 1000 >= (double)timeout_ms(wio) * wio->module->baud;
}

static void add_to_line(struct wio_e5 *wio, uint8_t byte)
{
    if (wio->line_length == 0 && timeout_ms(wio) > 0) {
        wio->line_ends_by_s = schedule_now_s() + schedule_span_s((double)timeout_ms(wio) / 1000);
        wio_e5_set_tick(wio);
    }
    if (wio->line_length < AT_MAX_LINE)
        wio->line[wio->line_length++] = (char)byte;
}

static void input(void *state, uint8_t byte)
{
    struct wio_e5 *wio = state;
    if (is_overdue(wio))
        time_out(wio);
    if (wio->asleep) {
        wio->asleep = false;
        module_ignore_input(wio->module, wake_s);
        wire_send(&wio->module->to_host, &(uint8_t){WAKE_SIGNAL}, 1, wio->module->baud, false);
        wio_e5_reply(wio, "+LOWPOWER: WAKEUP");
    } else if (saves_power(wio) && !wio->is_woken) {
        wio->is_woken = true;
        wio->awake_by_s = schedule_now_s() + schedule_span_s(auto_wake_s);
        wio->waking_bytes =
            wio->quirks->wakes_quickly ? 0 : (unsigned)(auto_wake_s * wio->module->baud / 10);
    } else if (wio->waking_bytes > 0 && schedule_now_s() < wio->awake_by_s) {
        wio->waking_bytes--;
    } else if (byte == '\n') {
        end_line(wio);
    } else if (byte != WAKE_BYTE || wio->line_length > 0) {
        add_to_line(wio, byte);
    }
}

static void boot(void *state, struct module *module)
{
    struct wio_e5 *wio = state;
    wio->module = module;
    wio->quirks = module->memory;
    wio->line_ends_by_s = wio->echo_ends_s = INFINITY;
    wio->mode = "LWABP";
    wio->rf = ltnc_lora_usual(868000000, 12, 125000);
    wio->rf.power_dbm = 14;
}

const struct firmware wio_e5_firmware = {
    .name = "wio-e5",
    .state_size = sizeof(struct wio_e5),
    .memory_size = sizeof(struct wio_e5_quirks),
    .factory_baud = 9600,
    .command_end = '\n',
    .boot_s = 0.1,
    .boot = boot,
    .input = input,
    .received = wio_e5_test_received,
    .sent = wio_e5_test_sent,
    .tick = tick,
    .sleep = fall_asleep,
};
