#include "driver/spi/wiring.h"

#include "base/text.h"

#include <strings.h>

#define CE0 "/dev/spidev0.0"
#define CE1 "/dev/spidev0.1"

const struct board boards[] = {
    /* Its 33 dBm module is damaged by more drive, and no register tells that from the 30 dBm one.
     */
    {"meshadv-pi", "MeshAdv-Pi", "sx126x", CE0,
     .pins = {[PIN_IRQ] = 16,
              [PIN_BUSY] = 20,
              [PIN_CS] = 21,
              [PIN_RESET] = 18,
              [PIN_TX_ENABLE] = 13,
              [PIN_RX_ENABLE] = 12},
     .tcxo_mv = 1800, .max_power_dbm = 8},
    {"meshadv-mini", "MeshAdv Mini", "sx126x", CE0,
     .pins = {[PIN_IRQ] = 16, [PIN_BUSY] = 20, [PIN_RESET] = 24, [PIN_RX_ENABLE] = 12},
     .tcxo_mv = 1800, .dio2_switch = true},
    /* It calls GPIO 6 TXEN, but the line is low to send and high to listen. */
    {"waveshare-sx1262", "Waveshare SX1262 LoRaWAN Node HAT", "sx126x", CE0,
     .pins =
         {[PIN_IRQ] = 16, [PIN_BUSY] = 20, [PIN_CS] = 21, [PIN_RESET] = 18, [PIN_RX_ENABLE] = 6},
     .dio2_switch = true},
    {"rak6421", "RAK6421, slot 1", "sx126x", CE0,
     .pins = {[PIN_IRQ] = 22, [PIN_BUSY] = 24, [PIN_RESET] = 16, [PIN_ENABLE] = 12, 13},
     .tcxo_mv = 1800, .dio2_switch = true},
    {"rak6421-slot2", "RAK6421, slot 2", "sx126x", CE1,
     .pins = {[PIN_IRQ] = 18, [PIN_BUSY] = 19, [PIN_RESET] = 24, [PIN_ENABLE] = 26, 23},
     .tcxo_mv = 1800, .dio2_switch = true},
    {"adafruit-rfm9x", "Adafruit LoRa Radio Bonnet", "sx127x", CE1,
     .pins = {[PIN_IRQ] = 22, [PIN_RESET] = 25}},
    {"dragino", "Dragino LoRa/GPS HAT", "sx127x", CE0,
     .pins = {[PIN_IRQ] = 4, [PIN_CS] = 25, [PIN_RESET] = 17}},
    {"uputronics", "Uputronics LoRa board, on CE0", "sx127x", CE0, .pins = {[PIN_IRQ] = 25}},
    {"uputronics-ce1", "Uputronics LoRa board, on CE1", "sx127x", CE1, .pins = {[PIN_IRQ] = 16}},
    {0},
};

const struct board *board_named(const char *name)
{
    const struct board *board = boards;
    while (board->name && strcasecmp(board->name, name) != 0)
        board++;
    return board->name ? board : NULL;
}

void wiring_init(struct wiring *wiring, const struct board *board)
{
    static const struct board bare = {.name = ""};
    if (!board)
        board = &bare;
    text_copy(wiring->board, sizeof wiring->board, board->name);
    for (size_t role = 0; role < PIN_COUNT; role++)
        wiring->pins[role] = (int16_t)(board->pins[role] ? board->pins[role] : NO_PIN);
    wiring->tcxo_mv = board->tcxo_mv;
    wiring->max_power_dbm = (int8_t)(board->max_power_dbm ? board->max_power_dbm : INT8_MAX);
    wiring->dio2_switch = board->dio2_switch;
}

const char *pin_key(enum pin_role role)
{
    static const char *const keys[] = {
        [PIN_IRQ] = "irq_pin",
        [PIN_BUSY] = "busy_pin",
        [PIN_CS] = "cs_pin",
        [PIN_RESET] = "reset_pin",
        [PIN_TX_ENABLE] = "tx_enable_pin",
        [PIN_RX_ENABLE] = "rx_enable_pin",
    };
    return role < PIN_ENABLE ? keys[role] : "enable_pins";
}
