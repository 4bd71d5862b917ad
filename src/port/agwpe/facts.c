#include "port/agwpe/facts.h"

#include "base/text.h"
#include "link/neighbours.h"
#include "port/agwpe/connection.h"
#include "port/agwpe/message.h"

#include <math.h>
#include <time.h>

enum {
    VERSION_MAJOR = 2005, /* of the last AGWPE, whose requests these are */
    VERSION_MINOR = 127,
    INTAKE_PERIOD_S = 10,
    SLOWEST_BAUD = 1200,
    FASTEST_BAUD_CODE = 3, /* 9600: clients know no more */
    NO_TRAFFIC_LEVEL = 0xFF,
    SLOT_TIME_UNIT_MS = 10,
    SYSTEM_TIME_BYTES = 16,
};

void intake_add(struct intake *intake, size_t bytes)
{
    const uint64_t period = (uint64_t)(clock_now_s() / INTAKE_PERIOD_S);
    for (size_t i = 1; i <= INTAKE_PERIODS && intake->newest_period + i <= period; i++)
        intake->bytes[(intake->newest_period + i) % INTAKE_PERIODS] = 0;
    intake->newest_period = period;
    intake->bytes[period % INTAKE_PERIODS] += (uint32_t)bytes;
}

static uint32_t intake_total(struct intake *intake)
{
    uint32_t total = 0;
    intake_add(intake, 0);
    for (size_t i = 0; i < INTAKE_PERIODS; i++)
        total += intake->bytes[i];
    return total;
}

void facts_write_version(struct writer *out)
{
    write_little_endian(out, VERSION_MAJOR, 4);
    write_little_endian(out, VERSION_MINOR, 4);
}

void facts_write_ports(struct writer *out, const struct port *port)
{
    write_decimal(out, (uint32_t)port->settings.radio_count, 0);
    write_byte(out, ';');
    for (size_t i = 0; i < port->settings.radio_count; i++) {
        const struct radio *radio = port->radios[i];
        char line[FACTS_SIZE / MAX_RADIOS], rf[RF_TEXT_SIZE];
        text_format(line, sizeof line, "Port%zu %s: %s, %s;", i + 1, radio_name(radio),
                    radio_settings(radio)->link->name, rf_format(radio_rf(radio), rf));
        write_text(out, line);
    }
    write_byte(out, '\0');
}

/* 0 stands for 1200 baud, and each step doubles that. */
static uint8_t baud_code(const struct radio *radio)
{
    const double airtime_s = radio_timing(radio, LTNC_LORA_MAX_PAYLOAD).airtime_s;
    const double doublings = log2(8 * LTNC_LORA_MAX_PAYLOAD / airtime_s / SLOWEST_BAUD);
    return (uint8_t)fmin(fmax(doublings, 0), FASTEST_BAUD_CODE);
}

/* A setting that is worked out for each packet reads as 0. */
static uint8_t setting_byte(double value)
{
    return value > 0 ? (uint8_t)fmin(value, UINT8_MAX) : 0;
}

void facts_write_capabilities(struct writer *out, const struct radio *radio, size_t connections,
                              struct intake *intake)
{
    const struct access_settings *access = &radio_settings(radio)->access;
    write_byte(out, baud_code(radio));
    write_byte(out, NO_TRAFFIC_LEVEL);
    write_little_endian(out, 0, 2); /* TXDELAY and TXTAIL */
    write_byte(out, setting_byte(access->persistence));
    write_byte(out, setting_byte(access->slot_time_ms / SLOT_TIME_UNIT_MS));
    write_byte(out, (uint8_t)connection_burst_frames(radio));
    write_byte(out, (uint8_t)connections);
    write_little_endian(out, intake_total(intake), 4);
}

static bool has_ax25_callsign(const struct neighbour *station)
{
    const char *callsign = table_key(station);
    return ltnc_ax25_parse_address(callsign, strlen(callsign), &(struct ltnc_ax25_address){0}) ==
           LTNC_OK;
}

static const struct neighbour *find_heard(const struct radio *radio, size_t index)
{
    struct neighbour *station = table_newest(radio_heard(radio), clock_now_s());
    while (station && !(station->packets > 0 && has_ax25_callsign(station) && index-- == 0))
        station = table_older(station);
    return station;
}

static struct tm local_time(double monotonic_s)
{
    struct tm local = {0};
    localtime_r(&(time_t){(time_t)(clock_wall_s() - (clock_now_s() - monotonic_s))}, &local);
    return local;
}

static void write_time_text(struct writer *out, const struct tm *time)
{
    char text[32];
    write_bytes(out, text, strftime(text, sizeof text, " %a,%d%b%Y %H:%M:%S", time));
}

/* As Windows lays out a SYSTEMTIME. */
static void write_time_fields(struct writer *out, const struct tm *time)
{
    const int fields[SYSTEM_TIME_BYTES / 2] = {
        time->tm_year + 1900, time->tm_mon + 1, time->tm_wday, time->tm_mday,
        time->tm_hour,        time->tm_min,     time->tm_sec,
    };
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        write_little_endian(out, (uint32_t)fields[i], 2);
}

const char *facts_write_heard(struct writer *out, const struct radio *radio, size_t index)
{
    static const uint8_t nobody[1 + 2 * SYSTEM_TIME_BYTES];
    const struct neighbour *station = find_heard(radio, index);
    if (!station) {
        write_bytes(out, nobody, sizeof nobody);
        return "";
    }
    const struct tm first = local_time(station->first_heard_s);
    const struct tm last = local_time(table_put_at_s(station));
    write_text(out, table_key(station));
    write_time_text(out, &first);
    write_time_text(out, &last);
    write_byte(out, '\0');
    write_time_fields(out, &first);
    write_time_fields(out, &last);
    return table_key(station);
}
