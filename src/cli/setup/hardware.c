#include "cli/setup/hardware.h"

#include "base/text.h"
#include "cli/options.h"
#include "cli/setup/devices.h"
#include "cli/setup/prompt.h"
#include "config/spelling.h"

#include <string.h>
#include <strings.h>

#define HAT "hat"

enum {
    MAX_BOARDS = 32,
};

static void take(struct draft *draft, const struct board *board)
{
    struct problem cannot_happen;
    draft_set(draft, "board", board->name, &cannot_happen);
    draft_suggest(draft, "radio", "driver", board->driver);
}

bool hardware_take_board(struct draft *draft, struct problem *problem)
{
    struct suggestion suggestion = {.typed = draft_get(draft, "board")};
    if (!suggestion.typed)
        return true;
    for (const struct board *board = boards; board->name; board++) {
        if (suggestion_offer(&suggestion, board->name)) {
            take(draft, board);
            return true;
        }
    }
    return suggestion_refuse(&suggestion, "board", problem);
}

/* There is no usual answer, since the wrong board's pins would be driven. */
static void ask_board(struct draft *draft)
{
    struct menu_item items[MAX_BOARDS];
    size_t count = 0;
    for (const struct board *board = boards; board->name && count < MAX_BOARDS; board++)
        if (!draft_is_on_spi(draft) || strcmp(board->driver, draft_driver(draft)->name) == 0)
            items[count++] = (struct menu_item){board->name, board->title};
    tell("These boards are known. For another, loratnc-spi(7) tells how to give its pins.");
    take(draft, board_named(items[choose("Board", "", items, count)].name));
}

static size_t list_ports(struct device devices[MAX_DEVICES])
{
    const size_t count = devices_list(devices);
    tell(count > 0
             ? "Serial ports:"
             : "There is no serial port. Plug the module in and press Enter, or type a path.");
    for (size_t i = 0; i < count; i++)
        tell("  %zu  %s (%s)", i + 1, devices[i].path, devices[i].description);
    tell("For a LoRa HAT on a Raspberry Pi's header, type " HAT ".");
    return count;
}

/* A path, or nothing for a HAT. */
static struct answer ask_port(void)
{
    for (;;) {
        struct device devices[MAX_DEVICES];
        const size_t count = list_ports(devices);
        struct answer answer = ask("The module's port", count > 0 && devices[0].is_usb ? "1" : "");
        const size_t choice = menu_choice(answer.text, count);
        if (choice < count)
            text_copy(answer.text, sizeof answer.text, devices[choice].path);
        if (strchr(answer.text, '/'))
            return answer;
        if (strcasecmp(answer.text, HAT) == 0)
            return (struct answer){""};
        if (*answer.text)
            tell("Type a number from the list, or a path such as /dev/ttyUSB0.");
    }
}

/* With or without its folder. */
static bool is_spidev(const char *device)
{
    return strstr(device, "/dev/spidev") == device || strstr(device, "spidev") == device;
}

static void choose_wiring(struct draft *draft, bool asks)
{
    if (draft_get(draft, "board") || draft_get(draft, "irq_pin"))
        return;
    if (!asks)
        usage_error("setup needs --board for a radio on the SPI bus. loratnc-spi(7) lists them.");
    ask_board(draft);
}

static bool make_path_stable(struct draft *draft, struct problem *problem)
{
    char stable[PATH_SIZE];
    if (!device_stable_path(draft_get(draft, "device"), stable))
        return problem_set(problem, "a device's path may have at most %d characters.",
                           PATH_SIZE - 1);
    return draft_set(draft, "device", stable, problem);
}

bool hardware_choose(struct draft *draft, bool asks, struct problem *problem)
{
    if (!draft_get(draft, "device") && !draft_is_on_spi(draft)) {
        if (!asks)
            usage_error("setup needs --device or --board when it may not ask. --list shows the "
                        "serial ports.");
        draft_suggest(draft, "radio", "device", ask_port().text);
    }
    const char *device = draft_get(draft, "device");
    if (device && !draft_is_on_spi(draft) && !is_spidev(device))
        return make_path_stable(draft, problem);
    choose_wiring(draft, asks);
    return true;
}
