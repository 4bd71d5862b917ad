#include "link/aprs/slots.h"

#include "base/text.h"
#include "link/aprs/header.h"

#include <math.h>
#include <string.h>

#define MAP_ADDRESSEE "SLOTS"
#define MARKS "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"

enum {
    SLOT_PAYLOAD = 19, /* a position with its altitude */
    SLOT_TIMES_IN_CYCLE = 35,
};

static const double guard_s = 0.087;
static const double cycle_extra_s = 1;
/* A Wio-E5 at 9600 baud must report the map, retune and take a packet. */
static const double first_slot_s = 0.5;
static const double earliest_start_s = -0.08;
static const double latest_start_s = 0.12;

struct slot_grid slots_grid(const struct ltnc_lora *rf)
{
    const struct ltnc_lora usual =
        ltnc_lora_usual(rf->frequency_hz, rf->spreading_factor, rf->bandwidth_hz);
    const double slot_s = (double)ltnc_airtime_us(&usual, SLOT_PAYLOAD) / 1e6 + guard_s;
    return (struct slot_grid){slot_s, cycle_extra_s + SLOT_TIMES_IN_CYCLE * slot_s};
}

double slots_start_s(const struct slot_grid *grid, unsigned slot)
{
    return first_slot_s + slot * grid->slot_s;
}

bool slots_find(const struct slot_grid *grid, double started_s, unsigned *slot)
{
    const double index = floor((started_s - first_slot_s - earliest_start_s) / grid->slot_s);
    if (!(index >= 0 && index < SLOTS_MAX))
        return false;
    *slot = (unsigned)index;
    return started_s - slots_start_s(grid, *slot) <= latest_start_s;
}

/* A longer packet than a slot is made for may use up half the guard. */
unsigned slots_needed(const struct slot_grid *grid, double airtime_s)
{
    return (unsigned)ceil((airtime_s + guard_s / 2) / grid->slot_s);
}

/* It changes with each map, so that two stations do not go on taking one mark for their own. */
char slots_mark(const struct ltnc_ax25_address *holder, uint8_t number)
{
    char text[2 * LTNC_AX25_ADDRESS_TEXT_SIZE];
    text_format(text, sizeof text, "%u %s-%u", number, holder->callsign, holder->ssid);
    return MARKS[(hash_of(span_of_text(text)) >> 8) % strlen(MARKS)];
}

struct ltnc_aprs438_frame slots_write_map(const struct slot_map *map)
{
    struct ltnc_aprs438_frame frame = {
        .kind = LTNC_APRS_MESSAGE,
        .source = map->igate,
        .addressee = {MAP_ADDRESSEE},
        .number = map->number,
    };
    text_copy(frame.text, sizeof frame.text, map->marks);
    return frame;
}

bool slots_read_map(const struct ltnc_aprs438_frame *frame, struct slot_map *map)
{
    const size_t count = strlen(frame->text);
    *map = (struct slot_map){.igate = frame->source, .number = frame->number};
    return frame->kind == LTNC_APRS_MESSAGE &&
           strcmp(frame->addressee.callsign, MAP_ADDRESSEE) == 0 && frame->addressee.ssid == 0 &&
           count > 0 && strspn(frame->text, MARKS ".") == count &&
           text_copy(map->marks, sizeof map->marks, frame->text);
}
