/* loratnc encode and decode: text lines to packets in hexadecimal and back, with no daemon. */
#include "base/json.h"
#include "base/lines.h"
#include "base/memory.h"
#include "base/text.h"
#include "cli/air_format.h"
#include "cli/commands.h"
#include "cli/options.h"
#include "cli/pasted.h"
#include "cli/terminal.h"
#include "config/encoding.h"

#include <errno.h>
#include <loratnc/hex.h>
#include <stdlib.h>
#include <strings.h>

enum {
    MAX_LINE = TEXT_ESCAPED_SIZE(LINK_MAX_TEXT),
    MAX_UTF16_MB = 16,
};

#define LINK_NAMES "aprs438, lora-aprs or loramador"

static const struct air_format *const formats[] = {
    &aprs438_format,
    &lora_aprs_format,
    &loramador_format,
    NULL,
};

struct job {
    bool (*convert)(const struct job *job, struct reader line, struct problem *problem);
    const char *link_name;
    struct format_options options;
    bool is_verbose;
    bool as_json;
    const struct air_format *format;
    void *state;
    struct line_reader lines;
    unsigned long line_number;
    bool has_refused;
};

static void show_savings(const struct encoded_line *encoded)
{
    size_t length = 0;
    double airtime_ms = 0;
    for (size_t i = 0; i < encoded->output.count; i++) {
        length += encoded->output.packets[i].length;
        airtime_ms +=
            (double)ltnc_airtime_us(&encoded->rf, encoded->output.packets[i].length) / 1e3;
    }
    fprintf(stderr, "%zu bytes, %.0f ms of airtime at SF%u", length, airtime_ms,
            encoded->rf.spreading_factor);
    if (encoded->plain_length > 0) {
        const double plain_ms = (double)ltnc_airtime_us(&encoded->rf, encoded->plain_length) / 1e3;
        fprintf(stderr, "; as text %zu bytes, %.0f ms; saved %ld bytes, %.0f ms (%.0f%%)",
                encoded->plain_length, plain_ms, (long)encoded->plain_length - (long)length,
                plain_ms - airtime_ms, 100 * (1 - airtime_ms / plain_ms));
    }
    fputc('\n', stderr);
}

static bool encode_line(const struct job *job, struct reader line, struct problem *problem)
{
    uint8_t bytes[MAX_LINE];
    struct writer text = writer_of(bytes, sizeof bytes);
    pasted_text(line, &text);

    struct encoded_line encoded = {0};
    if (!job->format->encode(job->state, bytes, text.length, &encoded, problem))
        return false;
    for (size_t i = 0; i < encoded.output.count; i++) {
        const struct packet *packet = &encoded.output.packets[i];
        char hex[2 * sizeof packet->bytes + 1];
        ltnc_hex_encode(packet->bytes, packet->length, hex, sizeof hex);
        puts(hex);
    }
    if (job->is_verbose)
        show_savings(&encoded);
    return true;
}

static void print_decoded(const struct job *job, const struct decoded_packet *decoded)
{
    char shown[MAX_LINE];
    text_escape(shown, sizeof shown, decoded->line, decoded->line_length);
    if (job->as_json) {
        json_object_set_new(decoded->fields, "line", json_string(shown));
        char *json = json_to_line(decoded->fields);
        puts(json);
        free(json);
    } else {
        puts(shown);
    }
}

static bool decode_line(const struct job *job, struct reader line, struct problem *problem)
{
    struct packet packet;
    if (!pasted_hex(line, &packet, problem))
        return false;

    struct decoded_packet decoded = {.fields = json_object()};
    const bool is_valid = job->format->decode(job->state, &packet, &decoded, problem);
    if (is_valid)
        print_decoded(job, &decoded);
    json_decref(decoded.fields);
    return is_valid;
}

static void take_byte(struct job *job, uint8_t byte)
{
    if (!line_reader_take(&job->lines, byte))
        return;
    job->line_number++;
    struct reader line = reader_of(job->lines.text, job->lines.length);
    struct problem problem = {0};
    read_literal(&line, "\xEF\xBB\xBF"); /* a byte order mark */
    skip_spaces(&line);
    if (job->lines.overlong)
        problem_set(&problem, "it has more than %d characters", MAX_LINE - 1);
    else if (line.left == 0 || job->convert(job, line, &problem))
        return;
    complain("line %lu: %s.", job->line_number, problem.text);
    job->has_refused = true;
}

/* Several operands make one line, so that hexadecimal with spaces needs no quotes. */
static void take_operands(struct job *job, char **operands)
{
    for (; *operands; operands++) {
        for (const char *c = *operands; *c; c++)
            take_byte(job, (uint8_t)*c);
        take_byte(job, operands[1] ? ' ' : '\n');
    }
}

static void take_stream(struct job *job)
{
    for (int byte; !ferror(stdout) && (byte = getchar()) != EOF;)
        take_byte(job, (uint8_t)byte);
}

/* As Notepad and PowerShell save it. Unlike other input, it is read whole before any is taken. */
static void take_utf16(struct job *job)
{
    const size_t limit = (size_t)MAX_UTF16_MB << 20;
    char *bytes = allocate(limit + 1);
    const size_t length = fread(bytes, 1, limit + 1, stdin);
    char *text = length <= limit ? encoding_to_plain(bytes, length) : NULL;
    if (!text) {
        complain("the input is not text, or is UTF-16 of over %d MB. Save it as UTF-8.",
                 MAX_UTF16_MB);
        job->has_refused = true;
    }
    for (const char *c = text; c && *c && !ferror(stdout); c++)
        take_byte(job, (uint8_t)*c);
    free(text);
    free(bytes);
}

static void take_input(struct job *job)
{
    const int first = ungetc(getchar(), stdin);
    if (first == 0xFE || first == 0xFF) /* UTF-16's byte order mark; UTF-8 has neither byte */
        take_utf16(job);
    else
        take_stream(job);
    if (ferror(stdin)) {
        complain("cannot read the input: %s.", strerror(errno));
        job->has_refused = true;
    } else if (!ferror(stdout)) {
        take_byte(job, '\n');
    }
}

static const struct air_format *format_named(const char *name)
{
    if (!name)
        usage_error("name the format with --link: " LINK_NAMES ".");
    for (size_t i = 0; formats[i]; i++) {
        if (strcasecmp(name, formats[i]->link_name) == 0)
            return formats[i];
    }
    usage_error("--link must be " LINK_NAMES ", not \"%.60s\".", name);
}

static int run(struct job job, char **operands)
{
    char buffer[MAX_LINE];
    struct problem problem = {0};
    job.lines = line_reader_of(buffer, sizeof buffer);
    job.format = format_named(job.link_name);
    if (operands[0] && !operands[1] && operands[0][strspn(operands[0], " \t\r\n")] == '\0')
        usage_error("the operand is empty; leave it out to read standard input.");
    job.state = job.format->open(&job.options, &problem);
    if (!job.state)
        usage_error("%s.", problem.text);

    setvbuf(stdout, NULL, _IOLBF, 0); /* the next program in a pipe gets each line at once */
    if (operands[0] && strcmp(operands[0], "-") != 0)
        take_operands(&job, operands);
    else
        take_input(&job);
    job.format->close(job.state);
    return job.has_refused ? EXIT_FAILURE : EXIT_SUCCESS;
}

int command_encode(int argc, char **argv)
{
    struct job job = {.convert = encode_line};
    const struct option_row options[] = {
        {"link", "LINK", "the format: " LINK_NAMES, .value = &job.link_name, .letter = 'l'},
        {"profile", "NAME", "for loramador: classic (the default) or current",
         .value = &job.options.profile},
        {"verbose", NULL, "show the bytes and airtime used and saved", .flag = &job.is_verbose,
         .letter = 'v'},
        {0},
    };
    const struct usage usage = {
        .operands = "[LINE]",
        .summary =
            "Prints the packets for LINE, or for each line of standard input, in hexadecimal.",
        .options = options,
    };
    const int first_operand = options_parse(argc, argv, &usage);
    if (argc - first_operand > 1)
        usage_error("put the LINE in single quotes, as in 'N0CALL>APRS:>On the air'.");
    return run(job, argv + first_operand);
}

int command_decode(int argc, char **argv)
{
    struct job job = {.convert = decode_line};
    const struct option_row options[] = {
        {"link", "LINK", "the format: " LINK_NAMES, .value = &job.link_name, .letter = 'l'},
        {"json", NULL, "print each packet's fields as one line of JSON, in SI units",
         .flag = &job.as_json},
        {0},
    };
    const struct usage usage = {
        .operands = "[HEX]",
        .summary = "Prints the text for the packet HEX, or for each line of standard input.",
        .options = options,
    };
    const int first_operand = options_parse(argc, argv, &usage);
    return run(job, argv + first_operand);
}
