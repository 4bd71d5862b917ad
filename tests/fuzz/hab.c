/* Both directions of the balloon modem's line protocol, and the telemetry that it carries. */
#include "fuzz.h"
#include "link/telemetry.h"

#include <loratnc/hab.h>
#include <string.h>

static void check_command_survives_encoding(struct ltnc_hab_command command)
{
    struct ltnc_hab_command_decoder decoder = {0};
    struct ltnc_hab_command again = {0};
    uint8_t line[LTNC_HAB_MAX_COMMAND + 1];
    size_t length;
    enum ltnc_error error = ltnc_hab_encode_command(command, line, sizeof line, &length);
    for (size_t i = 0; i < length; i++)
        ltnc_hab_decode_command(&decoder, line[i], &again, &error);
    assert(!error && again.setting == command.setting && again.value == command.value);

    struct ltnc_lora rf = ltnc_lora_usual(434448000, 7, 125000);
    error = ltnc_hab_apply(command, &rf);
    assert(!error && ltnc_airtime_us(&rf, 1) > 0);
}

static void check_packet_makes_one_report(const struct packet *packet)
{
    struct ltnc_hab_report_decoder decoder = {0};
    struct ltnc_hab_report report = {LTNC_HAB_PACKET, 0, packet->bytes, packet->length};
    uint8_t line[LTNC_HAB_MAX_LINE];
    size_t length;
    size_t reports = 0;
    ltnc_hab_encode_report(&report, line, sizeof line, &length);
    for (size_t i = 0; i < length; i++)
        reports += ltnc_hab_decode_report(&decoder, line[i], &report);
    assert(reports == 1 && report.type == LTNC_HAB_PACKET && report.length <= packet->length);
    assert(memcmp(report.bytes, packet->bytes, report.length) == 0);
}

static void check_packet(const struct ltnc_hab_report *report)
{
    struct packet packet = {.length = report->length};
    struct packet_summary summary = {0};
    assert(packet.length > 0 && packet.length <= sizeof packet.bytes);
    memcpy(packet.bytes, report->bytes, packet.length);
    check_packet_makes_one_report(&packet);
    if (telemetry_describe(&packet, &summary) && summary.has_position)
        assert(summary.latitude_deg >= -90 && summary.latitude_deg <= 90);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct ltnc_hab_command_decoder commands = {0};
    struct ltnc_hab_report_decoder reports = {0};
    for (size_t i = 0; i < size; i++) {
        struct ltnc_hab_command command;
        struct ltnc_hab_report report;
        enum ltnc_error error;
        if (ltnc_hab_decode_command(&commands, data[i], &command, &error) && !error)
            check_command_survives_encoding(command);
        if (ltnc_hab_decode_report(&reports, data[i], &report) && report.type == LTNC_HAB_PACKET)
            check_packet(&report);
    }
    return 0;
}
