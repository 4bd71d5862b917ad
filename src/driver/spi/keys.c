#include "driver/spi/keys.h"

#include "base/text.h"

#include <math.h>
#include <string.h>
#include <strings.h>

enum {
    LAST_PIN = 511,
};

static bool parse_pin(const config_setting_t *setting, void *field, struct problem *problem)
{
    char text[32];
    double number = NO_PIN;
    if (!setting_text(setting, text, sizeof text, problem))
        return false;
    const char *digits = strncasecmp(text, "GPIO", 4) == 0 ? text + 4 : text;
    if (strcasecmp(text, "none") != 0 && (!text_to_number(digits, &number) || number < 0 ||
                                          number > LAST_PIN || number != floor(number)))
        return problem_set(problem, "%s must be a GPIO number from 0 to %d, or \"none\", not %s.",
                           setting_name(setting), LAST_PIN, text);
    *(int16_t *)field = (int16_t)number;
    return true;
}

static bool parse_enable_pins(const config_setting_t *setting, void *field, struct problem *problem)
{
    int16_t *pins = field;
    if (setting_count(setting) > MAX_ENABLE_PINS)
        return problem_set(problem, "enable_pins has at most %d pins.", MAX_ENABLE_PINS);
    for (size_t i = 0; i < MAX_ENABLE_PINS; i++) {
        pins[i] = NO_PIN;
        if (i < setting_count(setting) && !parse_pin(setting_item(setting, i), &pins[i], problem))
            return false;
    }
    return true;
}

static bool parse_tcxo(const config_setting_t *setting, void *field, struct problem *problem)
{
    static const uint16_t known_mv[] = {0, 1600, 1700, 1800, 2200, 2400, 2700, 3000, 3300};
    char text[32];
    double volts = 0;
    if (!setting_text(setting, text, sizeof text, problem))
        return false;
    const bool readable = strcasecmp(text, "none") == 0 || text_to_quantity(text, "V", &volts);
    for (size_t i = 0; readable && i < sizeof known_mv / sizeof *known_mv; i++) {
        if (fabs(volts * 1000 - known_mv[i]) < 1) {
            *(uint16_t *)field = known_mv[i];
            return true;
        }
    }
    return problem_set(problem,
                       "tcxo_voltage must be 1.6, 1.7, 1.8, 2.2, 2.4, 2.7, 3.0 or 3.3 V, or "
                       "\"none\", not %s.",
                       text);
}

#define MODEM(member) KEY_FIELD(struct modem_settings, member)
#define PIN(role) MODEM(wiring.pins[role]), .parse = parse_pin

/* These overwrite the board's row, so they have no fallbacks. */
const struct key spi_keys[] = {
    {.name = "board", .type = KEY_CUSTOM},
    {"device", KEY_PATH, MODEM(device)},
    {"gpio_chip", KEY_CODE, MODEM(wiring.gpio_chip)},
    {"irq_pin", KEY_CUSTOM, PIN(PIN_IRQ)},
    {"busy_pin", KEY_CUSTOM, PIN(PIN_BUSY)},
    {"cs_pin", KEY_CUSTOM, PIN(PIN_CS)},
    {"reset_pin", KEY_CUSTOM, PIN(PIN_RESET)},
    {"tx_enable_pin", KEY_CUSTOM, PIN(PIN_TX_ENABLE)},
    {"rx_enable_pin", KEY_CUSTOM, PIN(PIN_RX_ENABLE)},
    {"enable_pins", KEY_CUSTOM, MODEM(wiring.pins[PIN_ENABLE]), .parse = parse_enable_pins},
    {"tcxo_voltage", KEY_CUSTOM, MODEM(wiring.tcxo_mv), .parse = parse_tcxo},
    {"dio2_switch", KEY_BOOLEAN, MODEM(wiring.dio2_switch)},
    {"max_power", KEY_INTEGER, MODEM(wiring.max_power_dbm), .min = -9, .max = 22, .unit = "dBm"},
    {0},
};

static const char *board_name(size_t index)
{
    return boards[index].name;
}

bool spi_keys_read_board(const config_setting_t *group, const struct board **board,
                         struct problem *problem)
{
    const config_setting_t *setting = setting_member(group, "board");
    size_t index = 0;
    if (!setting_choose(setting, board_name, &index, problem))
        return false;
    *board = setting ? &boards[index] : NULL;
    return true;
}

static bool require_pin(const struct wiring *wiring, enum pin_role role, const char *driver,
                        struct problem *problem)
{
    char names[160] = "";
    if (wiring->pins[role] != NO_PIN)
        return true;
    for (const struct board *board = boards; board->name; board++)
        if (strcmp(board->driver, driver) == 0)
            text_append(names, sizeof names, "%s%s", *names ? ", " : "", board->name);
    return problem_with_key(problem, pin_key(role),
                            "driver \"%s\" needs %s. Set it, or name a board: %s. loratnc-spi(7) "
                            "has the pins.",
                            driver, pin_key(role), names);
}

static bool check_chip(const struct wiring *wiring, const struct driver_type *driver,
                       struct problem *problem)
{
    if (!require_pin(wiring, PIN_IRQ, driver->name, problem))
        return false;
    if (driver == &sx126x_driver)
        return require_pin(wiring, PIN_BUSY, driver->name, problem);
    if (wiring->max_power_dbm < 2)
        return problem_with_key(problem, "max_power",
                                "an SX127x gives no less than 2 dBm. Raise max_power.");
    const char *foreign = wiring->dio2_switch ? "dio2_switch" : pin_key(PIN_BUSY);
    return (!wiring->dio2_switch && wiring->pins[PIN_BUSY] == NO_PIN) ||
           problem_with_key(problem, foreign,
                            "only an SX126x has %s. Remove it, or use driver = \"sx126x\".",
                            foreign);
}

/* A switch line is the one whose sense boards get wrong, so a key may give its pin another role. */
static void yield_rx_enable(const config_setting_t *group, struct wiring *wiring)
{
    int16_t *pins = wiring->pins;
    if (setting_member(group, pin_key(PIN_RX_ENABLE)))
        return;
    for (enum pin_role role = PIN_TX_ENABLE; role < PIN_COUNT; role++)
        if (role != PIN_RX_ENABLE && pins[role] == pins[PIN_RX_ENABLE])
            pins[PIN_RX_ENABLE] = NO_PIN;
}

static bool check_pins_differ(const struct wiring *wiring, struct problem *problem)
{
    for (enum pin_role role = 0; role < PIN_COUNT; role++)
        for (enum pin_role earlier = 0; earlier < role; earlier++)
            if (wiring->pins[role] != NO_PIN && wiring->pins[role] == wiring->pins[earlier])
                return problem_with_key(problem, pin_key(role),
                                        "GPIO %d is given for both %s and %s. Correct one.",
                                        wiring->pins[role], pin_key(earlier), pin_key(role));
    return true;
}

/* meshtasticd names a device without its folder, and a GPIO chip by its number. */
static void complete_names(struct modem_settings *settings)
{
    const struct modem_settings typed = *settings;
    const char *chip = typed.wiring.gpio_chip;
    if (strncmp(typed.device, "spidev", strlen("spidev")) == 0)
        text_format(settings->device, sizeof settings->device, "/dev/%s", typed.device);
    if (*chip && strspn(chip, "0123456789") == strlen(chip))
        text_format(settings->wiring.gpio_chip, sizeof settings->wiring.gpio_chip,
                    "/dev/gpiochip%s", chip);
}

bool spi_keys_read(const config_setting_t *group, const struct driver_type *driver,
                   struct modem_settings *settings, struct problem *problem)
{
    const struct board *board = NULL;
    if (!spi_keys_read_board(group, &board, problem))
        return false;
    if (board && strcmp(board->driver, driver->name) != 0)
        return problem_with_key(problem, "driver", "board \"%s\" needs driver = \"%s\".",
                                board->name, board->driver);
    wiring_init(&settings->wiring, board);
    text_copy(settings->device, sizeof settings->device, board ? board->device : "/dev/spidev0.0");
    if (!keys_read(group, spi_keys, settings, problem))
        return false;
    complete_names(settings);
    yield_rx_enable(group, &settings->wiring);
    return check_chip(&settings->wiring, driver, problem) &&
           check_pins_differ(&settings->wiring, problem);
}
