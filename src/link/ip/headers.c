#include "link/ip/headers.h"

#include "codec/cursor.h"
#include "link/ip/datagram.h"

#include <loratnc/ukhas.h>

/* The first byte. */
enum {
    FORM_PLAIN = 0x00,
    FORM_WHOLE = 0x10,      /* with a context's number */
    FORM_DIFFERENCE = 0x80, /* with a count and a context's number */
    CONTEXT_MASK = 0x0F,
    COUNT_SHIFT = 4,
    COUNT_MASK = 0x07,
};

/* The bits of a difference's second byte. The first six each announce a number. */
enum change {
    CHANGE_ID,
    CHANGE_SEQUENCE,
    CHANGE_ACK,
    CHANGE_WINDOW,
    CHANGE_TIMESTAMP,
    CHANGE_ECHO,
    CHANGE_PUSH,
    CHANGE_SHAPE, /* TCP's flags and options */
    CHANGE_NUMBERS = CHANGE_PUSH,
};

enum {
    MAX_DIFFERENCES = 63, /* then a whole header, so that a lost context does not stay lost */
    TCP_PUSH = 0x08,
    TIMESTAMP_OPTION_LENGTH = 12,
};

struct field {
    size_t at;
    size_t width; /* 0 if the header lacks it */
};

/* A header in the making. `view` points into it, so it is never copied. */
struct ip_header {
    uint8_t bytes[HEADERS_MAX_LENGTH];
    struct datagram view;
};

static void set_field(struct ip_header *header, struct field field, uint32_t value)
{
    struct writer out = writer_of(header->bytes + field.at, field.width);
    write_number(&out, value, field.width);
}

static uint32_t get_field(const struct datagram *datagram, struct field field)
{
    return datagram_field(datagram, field.at, field.width);
}

static size_t options_at(const struct datagram *datagram)
{
    return datagram->transport_at + TCP_HEADER_LENGTH;
}

/* In the place that RFC 7323 suggests, where every stack puts them. */
static bool has_timestamps(const struct datagram *datagram)
{
    return datagram_has(datagram, IPPROTO_TCP) &&
           options_at(datagram) + TIMESTAMP_OPTION_LENGTH <= datagram->payload_at &&
           datagram_field(datagram, options_at(datagram), 4) == 0x0101080A;
}

static struct field field_of(const struct datagram *datagram, enum change change)
{
    static const struct field in_tcp[CHANGE_NUMBERS] = {
        [CHANGE_SEQUENCE] = {TCP_SEQUENCE_AT, 4},   [CHANGE_ACK] = {TCP_ACK_AT, 4},
        [CHANGE_WINDOW] = {TCP_WINDOW_AT, 2},       [CHANGE_TIMESTAMP] = {TCP_HEADER_LENGTH + 4, 4},
        [CHANGE_ECHO] = {TCP_HEADER_LENGTH + 8, 4},
    };
    if (change == CHANGE_ID)
        return (struct field){IPV4_ID_AT, datagram_is_ipv4(datagram) ? 2 : 0};
    if (change >= CHANGE_TIMESTAMP ? !has_timestamps(datagram)
                                   : !datagram_has(datagram, IPPROTO_TCP))
        return (struct field){0};
    return (struct field){datagram->transport_at + in_tcp[change].at, in_tcp[change].width};
}

static void add_to_field(struct ip_header *header, enum change change, uint32_t step)
{
    const struct field field = field_of(&header->view, change);
    set_field(header, field, get_field(&header->view, field) + step);
}

/* The header that follows the context's if nothing else is said. */
static void predict(const struct header_context *context, struct ip_header *header)
{
    memcpy(header->bytes, context->header, sizeof header->bytes);
    datagram_parse(header->bytes, context->length, &header->view);
    add_to_field(header, CHANGE_ID, 1);
    add_to_field(header, CHANGE_SEQUENCE, context->payload_length);
}

static void remember(struct header_context *context, const struct datagram *datagram, uint8_t count)
{
    memcpy(context->header, datagram->bytes, datagram->payload_at);
    context->length = (uint8_t)datagram->payload_at;
    context->payload_length = (uint16_t)(datagram->length - datagram->payload_at);
    context->count = count;
}

static bool parse_for_context(const uint8_t *bytes, size_t length, struct datagram *datagram)
{
    return datagram_parse(bytes, length, datagram) && !datagram->is_fragment &&
           datagram->payload_at <= HEADERS_MAX_LENGTH && length <= UINT16_MAX;
}

/* ---- Lengths and checksums, which are never sent ---- */

static uint32_t sum_of(const uint8_t *bytes, size_t length)
{
    uint32_t sum = 0;
    for (size_t i = 0; i < length; i++)
        sum += i % 2 ? bytes[i] : (uint32_t)bytes[i] << 8;
    return sum;
}

static uint16_t checksum_of(uint32_t sum)
{
    while (sum > UINT16_MAX)
        sum = (sum & UINT16_MAX) + (sum >> 16);
    return (uint16_t)~sum;
}

static void fill_in_ip(struct ip_header *header, size_t length)
{
    const struct field checksum = {IPV4_CHECKSUM_AT, 2};
    if (!datagram_is_ipv4(&header->view)) {
        set_field(header, (struct field){IPV6_LENGTH_AT, 2}, (uint32_t)length - IPV6_HEADER_LENGTH);
        return;
    }
    set_field(header, (struct field){IPV4_LENGTH_AT, 2}, (uint32_t)length);
    set_field(header, checksum, 0);
    set_field(header, checksum, checksum_of(sum_of(header->bytes, header->view.transport_at)));
}

static void fill_in_transport(struct ip_header *header, const struct reader *payload)
{
    const struct datagram *view = &header->view;
    const struct ip_flow *flow = &view->flow;
    const bool is_udp = flow->protocol == IPPROTO_UDP;
    const size_t at = view->transport_at, header_length = view->length - at;
    const uint32_t length = (uint32_t)(header_length + payload->left);
    const struct field field = {at + (is_udp ? UDP_CHECKSUM_AT : TCP_CHECKSUM_AT), 2};
    if (is_udp)
        set_field(header, (struct field){at + UDP_LENGTH_AT, 2}, length);
    if (is_udp && get_field(view, field) == 0)
        return; /* this flow does without */
    set_field(header, field, 0);
    const uint16_t checksum = checksum_of(
        sum_of(flow->source.bytes, flow->source.length) +
        sum_of(flow->destination.bytes, flow->destination.length) + flow->protocol + length +
        sum_of(header->bytes + at, header_length) + sum_of(payload->next, payload->left));
    set_field(header, field, is_udp && checksum == 0 ? UINT16_MAX : checksum);
}

static void fill_in(struct ip_header *header, const struct reader *payload)
{
    fill_in_ip(header, header->view.length + payload->left);
    if (header->view.length > header->view.transport_at)
        fill_in_transport(header, payload);
}

/* ---- Expanding ---- */

/* Seven bits to a byte, lowest first, with the sign in the lowest bit of all. */
static uint32_t read_step(struct reader *in)
{
    uint32_t folded = 0;
    for (unsigned shift = 0; shift < 32; shift += 7) {
        const uint8_t byte = read_byte(in);
        folded |= (uint32_t)(byte & 0x7F) << shift;
        if (byte < 0x80)
            return folded & 1 ? ~(folded >> 1) : folded >> 1;
    }
    in->failed = true;
    return 0;
}

/* The flags, how many words of options stay and how many follow them, and those that follow. */
static bool read_shape(struct reader *in, struct ip_header *header)
{
    const size_t at = header->view.transport_at;
    const uint8_t flags = read_byte(in), words = read_byte(in);
    const size_t kept_until = options_at(&header->view) + 4 * (size_t)(words >> 4);
    const size_t added = 4 * (size_t)(words & 0x0F), tcp_words = (kept_until + added - at) / 4;
    const uint8_t *options = read_span(in, added);
    if (in->failed || kept_until > header->view.length || tcp_words > 0x0F ||
        kept_until + added > sizeof header->bytes)
        return false;
    memcpy(header->bytes + kept_until, options, added);
    header->bytes[at + TCP_FLAGS_AT] = flags;
    header->bytes[at + TCP_OFFSET_AT] =
        (uint8_t)(tcp_words << 4 | (header->bytes[at + TCP_OFFSET_AT] & 0x0FU));
    return datagram_parse(header->bytes, kept_until + added, &header->view);
}

/* Leaves the payload in `in`. */
static bool read_difference(const struct header_context *context, struct reader *in,
                            struct ip_header *header)
{
    const unsigned changes = read_byte(in);
    const uint32_t crc = read_number(in, 2);
    predict(context, header);
    if (changes >> CHANGE_PUSH && !datagram_has(&header->view, IPPROTO_TCP))
        return false;
    if (changes & 1U << CHANGE_PUSH)
        header->bytes[header->view.transport_at + TCP_FLAGS_AT] ^= TCP_PUSH;
    for (enum change change = CHANGE_ID; change < CHANGE_NUMBERS; change++) {
        if (changes & 1U << change)
            add_to_field(header, change, read_step(in));
    }
    if (in->failed || (changes & 1U << CHANGE_SHAPE && !read_shape(in, header)) ||
        header->view.length + in->left > UINT16_MAX)
        return false;
    fill_in(header, in);
    return ltnc_ukhas_crc(header->bytes, header->view.length) == crc;
}

static bool expand_difference(struct header_context *context, uint8_t form, struct reader *in,
                              struct writer *out)
{
    const uint8_t count = (uint8_t)(context->count + 1);
    struct ip_header header;
    if (context->length == 0 || (form >> COUNT_SHIFT & COUNT_MASK) != (count & COUNT_MASK) ||
        !read_difference(context, in, &header)) {
        context->length = 0;
        return false;
    }
    write_bytes(out, header.bytes, header.view.length);
    remember(context, &header.view, count);
    context->payload_length = (uint16_t)in->left;
    return true;
}

static bool expand_whole(struct header_context *context, const struct reader *in)
{
    struct datagram datagram;
    if (!parse_for_context(in->next, in->left, &datagram))
        return false;
    remember(context, &datagram, 0);
    return true;
}

size_t headers_expand(struct header_contexts *contexts, const uint8_t *bytes, size_t length,
                      uint8_t *out, size_t capacity)
{
    struct reader in = reader_of(bytes, length);
    struct writer datagram = writer_of(out, capacity);
    const uint8_t form = read_byte(&in);
    bool is_restored = form == FORM_PLAIN;
    if (contexts && form & FORM_DIFFERENCE)
        is_restored =
            expand_difference(&contexts->contexts[form & CONTEXT_MASK], form, &in, &datagram);
    else if (contexts && (form & ~CONTEXT_MASK) == FORM_WHOLE)
        is_restored = expand_whole(&contexts->contexts[form & CONTEXT_MASK], &in);
    write_bytes(&datagram, in.next, in.left);
    return is_restored && !datagram.failed ? datagram.length : 0;
}

/* ---- Compressing ---- */

static void write_step(struct writer *out, uint32_t step)
{
    uint32_t folded = step >> 31 ? ~step << 1 | 1 : step << 1;
    for (; folded >= 0x80; folded >>= 7)
        write_byte(out, (uint8_t)(folded | 0x80));
    write_byte(out, (uint8_t)folded);
}

/* Each of these two returns its bits of `enum change`. */
static unsigned write_numbers(struct writer *out, const struct datagram *expected,
                              const struct datagram *datagram)
{
    unsigned changes = 0;
    for (enum change change = CHANGE_ID; change < CHANGE_NUMBERS; change++) {
        const struct field before = field_of(expected, change), now = field_of(datagram, change);
        const uint32_t step = get_field(datagram, now) - get_field(expected, before);
        if (before.width == 0 || now.width == 0 || step == 0)
            continue;
        write_step(out, now.width == 2 ? (uint32_t)(int16_t)step : step);
        changes |= 1U << change;
    }
    return changes;
}

static unsigned write_shape(struct writer *out, const struct datagram *expected,
                            const struct datagram *datagram)
{
    const size_t flags_at = datagram->transport_at + TCP_FLAGS_AT;
    const size_t kept =
        has_timestamps(expected) && has_timestamps(datagram) ? TIMESTAMP_OPTION_LENGTH : 0;
    const size_t rest_at = options_at(datagram) + kept, added = datagram->payload_at - rest_at;
    const int flipped = expected->bytes[flags_at] ^ datagram->bytes[flags_at];
    if ((flipped & ~TCP_PUSH) == 0 && expected->length == datagram->payload_at &&
        memcmp(expected->bytes + rest_at, datagram->bytes + rest_at, added) == 0)
        return flipped ? 1U << CHANGE_PUSH : 0;
    write_byte(out, datagram->bytes[flags_at]);
    write_byte(out, (uint8_t)(kept / 4 << 4 | added / 4));
    write_bytes(out, datagram->bytes + rest_at, added);
    return 1U << CHANGE_SHAPE;
}

/* What a difference cannot say, such as a new hop limit or a wrong checksum, shows here. */
static bool restores(const struct header_context *context, const struct writer *difference,
                     const struct datagram *datagram)
{
    struct reader in = reader_of(difference->start + 1, difference->length - 1);
    struct ip_header header;
    return read_difference(context, &in, &header) && header.view.length == datagram->payload_at &&
           in.left == datagram->length - datagram->payload_at &&
           memcmp(header.bytes, datagram->bytes, header.view.length) == 0;
}

/* All but the first byte, which `out` has already. False if the header must go whole. */
static bool write_difference(struct writer *out, const struct header_context *context,
                             const struct datagram *datagram)
{
    struct ip_header expected;
    predict(context, &expected);
    const bool is_tcp = datagram_has(datagram, IPPROTO_TCP);
    if (expected.view.transport_at != datagram->transport_at ||
        datagram_has(&expected.view, IPPROTO_TCP) != is_tcp)
        return false;
    write_byte(out, 0);
    write_number(out, ltnc_ukhas_crc(datagram->bytes, datagram->payload_at), 2);
    unsigned changes = write_numbers(out, &expected.view, datagram);
    if (is_tcp)
        changes |= write_shape(out, &expected.view, datagram);
    out->start[1] = (uint8_t)changes;
    write_bytes(out, datagram->bytes + datagram->payload_at,
                datagram->length - datagram->payload_at);
    return !out->failed && restores(context, out, datagram);
}

/* The flow's own context, or else the one that has rested longest, emptied. */
static struct header_context *context_for(struct header_contexts *contexts,
                                          const struct ip_flow *flow)
{
    struct header_context *oldest = contexts->contexts;
    for (size_t i = 0; i < HEADERS_CONTEXTS; i++) {
        struct header_context *context = &contexts->contexts[i];
        struct datagram last;
        if (datagram_parse(context->header, context->length, &last) &&
            memcmp(&last.flow, flow, sizeof *flow) == 0)
            return context;
        if (contexts->uses - context->last_use > contexts->uses - oldest->last_use)
            oldest = context;
    }
    oldest->length = 0;
    return oldest;
}

static size_t write_unchanged(unsigned form, const uint8_t *bytes, size_t length, uint8_t *out)
{
    struct writer unchanged = writer_of(out, length + HEADERS_MAX_GROWTH);
    write_byte(&unchanged, (uint8_t)form);
    write_bytes(&unchanged, bytes, length);
    return unchanged.length;
}

size_t headers_compress(struct header_contexts *contexts, const uint8_t *bytes, size_t length,
                        uint8_t *out)
{
    struct datagram datagram;
    if (!contexts || !parse_for_context(bytes, length, &datagram))
        return write_unchanged(FORM_PLAIN, bytes, length, out);

    struct header_context *context = context_for(contexts, &datagram.flow);
    const unsigned number = (unsigned)(context - contexts->contexts), count = context->count + 1U;
    struct writer difference = writer_of(out, length);
    write_byte(&difference,
               (uint8_t)(FORM_DIFFERENCE | (count & COUNT_MASK) << COUNT_SHIFT | number));
    const bool differs = context->length > 0 && count <= MAX_DIFFERENCES &&
                         write_difference(&difference, context, &datagram);
    remember(context, &datagram, differs ? (uint8_t)count : 0);
    context->last_use = ++contexts->uses;
    return differs ? difference.length : write_unchanged(FORM_WHOLE | number, bytes, length, out);
}
