/* The Seeed Wio-E5: its line reader and every command but AT+TEST. */
#include "sim/wio_e5.h"

#include "codec/cursor.h"
#include "sim/events.h"

#include <stdarg.h>
#include <stdio.h>

enum {
    WAKE_BYTE = 0xFF,
};

static const double wake_s = 0.005;

void wio_e5_reply(const struct wio_e5 *wio, const char *format, ...)
{
    char text[MAX_MESSAGE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    module_print(wio->module, "%s%s", wio->auto_low_power ? "\xFF\xFF\xFF\xFF" : "", text);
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

static enum at_error uart(struct wio_e5 *wio, const struct at_command *command)
{
    static const char *const rates[] = {"9600",  "14400",  "19200",  "38400", "57600",
                                        "76800", "115200", "230400", NULL};
    long baud = (long)wio->module->stored_baud;
    if (command->count == 0 || strcmp(command->parameters[0], "BR") != 0)
        return AT_BAD_PARAMETER;
    if (command->count == 2 && (choose(command->parameters[1], rates) < 0 ||
                                !at_integer(command->parameters[1], 0, INT32_MAX, &baud)))
        return AT_BAD_PARAMETER;
    wio->module->stored_baud = (uint32_t)baud;
    wio_e5_reply(wio, "+UART: BR, %ld", baud);
    return AT_OK;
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
    wio->auto_low_power = choice == 1;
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

static void input(void *state, uint8_t byte)
{
    struct wio_e5 *wio = state;
    if (wio->asleep) {
        wio->asleep = false;
        module_ignore_input(wio->module, wake_s);
        wio_e5_reply(wio, "+LOWPOWER: WAKEUP");
    } else if (byte == '\n') {
        end_line(wio);
    } else if (wio->line_length >= AT_MAX_LINE) {
        wio->line_length = AT_MAX_LINE;
    } else if (byte != WAKE_BYTE || wio->line_length > 0) {
        wio->line[wio->line_length++] = (char)byte;
    }
}

static void boot(void *state, struct module *module)
{
    struct wio_e5 *wio = state;
    wio->module = module;
    wio->mode = "LWABP";
    wio->rf = ltnc_lora_usual(868000000, 12, 125000);
    wio->rf.power_dbm = 14;
    wio->rf.ldro = LTNC_LDRO_OFF;
}

const struct firmware wio_e5_firmware = {
    .name = "wio-e5",
    .state_size = sizeof(struct wio_e5),
    .factory_baud = 9600,
    .command_end = '\n',
    .boot_s = 0.1,
    .boot = boot,
    .input = input,
    .received = wio_e5_test_received,
    .sent = wio_e5_test_sent,
    .sleep = fall_asleep,
};
