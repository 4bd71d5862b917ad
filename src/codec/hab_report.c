#include "codec/fixed.h"

#include <loratnc/hab.h>
#include <loratnc/hex.h>

static const char message_key[] = "Message=";
static const char hex_key[] = "Hex=";
static const char banner[] = "LoRa USB Receiver";

static const struct measure {
    const char *key;
    enum ltnc_hab_report_type type;
    unsigned places;       /* by which the value is scaled */
    unsigned shown_places; /* as the firmware prints it */
    int32_t limit;         /* no radio reports more, either side of zero */
} measures[] = {
    {"CurrentRSSI=", LTNC_HAB_CURRENT_RSSI, 0, 0, 255},
    {"FreqErr=", LTNC_HAB_FREQUENCY_ERROR, 3, 2, 500000},
    {"PacketRSSI=", LTNC_HAB_PACKET_RSSI, 0, 0, 255},
    {"PacketSNR=", LTNC_HAB_PACKET_SNR, 0, 0, 127},
};

static bool is_printable(int c)
{
    return c >= ' ' && c <= '~';
}

/* What follows the last byte of noise, such as a bootloader leaves in front of a line. */
static struct reader legible_end(struct reader line)
{
    struct reader end = line;
    while (line.left > 0) {
        if (!is_printable(read_byte(&line)))
            end = line;
    }
    return end;
}

/* Takes all up to and including `literal`, if that is there. */
static bool read_past(struct reader *in, const char *literal)
{
    for (struct reader rest = *in; rest.left > 0; read_byte(&rest)) {
        if (read_literal(&rest, literal)) {
            *in = rest;
            return true;
        }
    }
    return false;
}

static struct ltnc_hab_report packet_report(const uint8_t *bytes, size_t length, bool intact)
{
    if (!intact || length == 0 || length > LTNC_LORA_MAX_PAYLOAD)
        return (struct ltnc_hab_report){.type = LTNC_HAB_DAMAGED_PACKET};
    return (struct ltnc_hab_report){.type = LTNC_HAB_PACKET, .bytes = bytes, .length = length};
}

static struct ltnc_hab_report measure_report(const struct measure *measure, struct reader text)
{
    int64_t value;
    if (!parse_fixed(text, measure->places, &value) || value < -measure->limit ||
        value > measure->limit)
        return (struct ltnc_hab_report){.type = LTNC_HAB_NOISE};
    return (struct ltnc_hab_report){.type = measure->type, .value = (int32_t)value};
}

static bool is_answer(struct reader line, const char *mark)
{
    const bool marked = read_literal(&line, mark);
    skip_spaces(&line);
    return marked && line.left == 0;
}

static struct ltnc_hab_report parse_status(struct reader line)
{
    struct reader text = legible_end(line);
    for (size_t i = 0; i < COUNT_OF(measures); i++) {
        if (read_literal(&text, measures[i].key))
            return measure_report(&measures[i], text);
    }
    struct ltnc_hab_report report = {.bytes = text.next, .length = text.left};
    if (read_past(&text, banner))
        report.type = LTNC_HAB_BANNER;
    else if (is_answer(line, "*"))
        report.type = LTNC_HAB_ACCEPTED;
    else if (is_answer(line, "?"))
        report.type = LTNC_HAB_REJECTED;
    else
        report.type = text.left == line.left ? LTNC_HAB_CHATTER : LTNC_HAB_NOISE;
    return report;
}

static struct ltnc_hab_report parse(struct ltnc_hab_report_decoder *decoder)
{
    struct reader line = reader_of(decoder->line, decoder->length);
    if (read_past(&line, message_key))
        return packet_report(line.next, line.left, !decoder->overlong);
    if (read_past(&line, hex_key)) {
        if (line.left == 0 && !decoder->overlong) /* the packet failed its CRC on the air */
            return (struct ltnc_hab_report){.type = LTNC_HAB_CHATTER};
        size_t length;
        const enum ltnc_error error = ltnc_hex_decode(
            (const char *)line.next, line.left, decoder->packet, sizeof decoder->packet, &length);
        return packet_report(decoder->packet, length, !error && !decoder->overlong);
    }
    return decoder->overlong ? (struct ltnc_hab_report){.type = LTNC_HAB_NOISE}
                             : parse_status(line);
}

static bool ends_line(const struct ltnc_hab_report_decoder *decoder, uint8_t byte)
{
    struct reader line = reader_of(decoder->line, decoder->length);
    return byte == '\r' || (byte == '\n' && (decoder->overlong || !read_past(&line, message_key)));
}

bool ltnc_hab_decode_report(struct ltnc_hab_report_decoder *decoder, uint8_t byte,
                            struct ltnc_hab_report *report)
{
    if (!ends_line(decoder, byte)) {
        if (decoder->length < sizeof decoder->line)
            decoder->line[decoder->length++] = byte;
        else
            decoder->overlong = true;
        return false;
    }
    if (decoder->length == 0)
        return false;
    *report = parse(decoder);
    decoder->length = 0;
    decoder->overlong = false;
    return true;
}

/* Printable lines that each start with '$' or '%', so that none reads as a report of its own. */
static bool is_sentences(struct reader text)
{
    do {
        const struct reader line = read_until(&text, '\n');
        if ((peek_byte(&line) != '$' && peek_byte(&line) != '%') ||
            legible_end(line).left != line.left)
            return false;
    } while (text.left > 0);
    return true;
}

/* Sentences may end in a NUL. After a line end that starts padding, which can hold anything. */
static bool find_telemetry(struct reader packet, struct reader *text)
{
    *text = read_until(&packet, '\0');
    const bool line_ended = text->left > 0 && text->next[text->left - 1] == '\n';
    while (!line_ended && packet.left > 0) {
        if (read_byte(&packet) != '\0')
            return false;
    }
    if (line_ended && text->left >= 2 && text->next[text->left - 2] == '\r')
        text->left -= 2;
    return is_sentences(*text);
}

static void write_packet(struct writer *line, struct reader packet)
{
    struct reader text;
    if (find_telemetry(packet, &text)) {
        write_text(line, message_key);
        write_bytes(line, text.next, text.left);
        return;
    }
    write_text(line, hex_key);
    while (packet.left > 0) {
        char digits[3];
        ltnc_hex_encode(read_span(&packet, 1), 1, digits, sizeof digits);
        write_text(line, digits);
    }
}

static bool write_measure(struct writer *line, const struct ltnc_hab_report *report)
{
    for (size_t i = 0; i < COUNT_OF(measures); i++) {
        const struct measure *measure = &measures[i];
        if (measure->type != report->type)
            continue;
        const int64_t step = power_of_ten(measure->places - measure->shown_places);
        const int64_t half = report->value < 0 ? -step / 2 : step / 2;
        write_text(line, measure->key);
        write_fixed(line, (report->value + half) / step, measure->shown_places);
        return true;
    }
    return false;
}

enum ltnc_error ltnc_hab_encode_report(const struct ltnc_hab_report *report, uint8_t *out,
                                       size_t capacity, size_t *length)
{
    struct writer line = writer_of(out, capacity);
    *length = 0;
    if (report->type == LTNC_HAB_ACCEPTED)
        write_byte(&line, '*');
    else if (report->type == LTNC_HAB_REJECTED)
        write_byte(&line, '?');
    else if (report->type == LTNC_HAB_PACKET)
        write_packet(&line, reader_of(report->bytes, report->length));
    else if (!write_measure(&line, report))
        return LTNC_E_COMMAND;
    write_text(&line, "\r\n");
    return writer_finish(&line, length);
}
