#include "../codec/check.h"
#include "ip_samples.h"

#include "link/ip/headers.h"

#include <stdio.h>

struct ends {
    struct header_contexts sender, receiver;
    uint8_t wire[1501];
    size_t wire_length;
};

static void send_only(struct ends *ends, const struct built *built)
{
    ends->wire_length = headers_compress(&ends->sender, built->bytes, built->length, ends->wire);
    assert_in_range(ends->wire_length, 1, built->length + HEADERS_MAX_GROWTH);
}

/* False if it is refused. What is not refused must be right. */
static bool arrives(struct ends *ends, const struct built *built)
{
    uint8_t out[1500];
    send_only(ends, built);
    const size_t length =
        headers_expand(&ends->receiver, ends->wire, ends->wire_length, out, sizeof out);
    if (length > 0) {
        assert_int_equal(length, built->length);
        assert_memory_equal(out, built->bytes, length);
    }
    return length > 0;
}

/* What its headers took on the air. */
static size_t cost_of(struct ends *ends, const struct sample *sample)
{
    const struct built built = build(sample);
    assert_true(arrives(ends, &built));
    return ends->wire_length - sample->payload_length;
}

static void advance(struct sample *sample)
{
    sample->id++;
    sample->sequence += (uint32_t)sample->payload_length;
}

TEST(steady_flows_cost_a_few_bytes)
{
    static const struct {
        struct sample sample;
        size_t first, later;
    } cases[] = {
        {{.timestamp = 1, .payload_length = 1228}, 53, 4},
        {{.is_ipv6 = true, .timestamp = 1, .payload_length = 1208}, 73, 4},
        {{.sequence = UINT32_MAX - 150, .id = UINT16_MAX, .payload_length = 101}, 41, 4},
        {{.protocol = IPPROTO_UDP, .payload_length = 33}, 29, 4},
        {{.protocol = IPPROTO_UDP, .lacks_checksum = true, .payload_length = 33}, 29, 4},
        {{.protocol = IPPROTO_UDP, .is_ipv6 = true, .payload_length = 33}, 49, 4},
        {{.protocol = IPPROTO_ICMP, .payload_length = 64}, 21, 4},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct ends ends = {0};
        struct sample sample = cases[i].sample;
        for (int n = 0; n < 130; n++, advance(&sample))
            assert_int_equal(cost_of(&ends, &sample), n % 64 ? cases[i].later : cases[i].first);
    }
}

static void assert_wire(struct ends *ends, const struct sample *sample, const char *expected)
{
    char text[256] = "";
    cost_of(ends, sample);
    for (size_t i = 0; i < ends->wire_length; i++)
        snprintf(text + 2 * i, 3, "%02x", ends->wire[i]);
    assert_string_equal(text, expected);
}

TEST(the_examples_in_the_specification_hold)
{
    struct ends ends = {0};
    struct sample sample = {.id = 7,
                            .port = 80,
                            .sequence = 1000,
                            .ack = 2000,
                            .window = 500,
                            .timestamp = 100,
                            .echo = 50,
                            .payload = "hi",
                            .payload_length = 2};
    assert_wire(&ends, &sample,
                "104500003600074000400626610a2c00010a2c0002"
                "9c400050000003e8000007d0801001f44f2500000101080a00000064000000326869");
    advance(&sample);
    sample.flags = TH_PUSH, sample.ack += 1228, sample.window--, sample.timestamp += 20;
    assert_wire(&ends, &sample, "905cc78a981301286869");
    advance(&sample);
    sample.flags = 0, sample.payload_length = 0;
    sample.sack_count = 1, sample.sacks[0][0] = 4456, sample.sacks[0][1] = 5684;
    assert_wire(&ends, &sample, "a0802f5410330101050a0000116800001634");
}

static uint32_t some_step(uint64_t *seed)
{
    static const uint32_t bounds[] = {1, 1, 1, 100, 100000, UINT32_MAX};
    const uint32_t size = random_below(seed, bounds[random_below(seed, COUNT_OF(bounds))]);
    return random_below(seed, 4) ? size : 0 - size;
}

static void wander(struct sample *sample, uint64_t *seed)
{
    advance(sample);
    sample->id = (uint16_t)(sample->id + some_step(seed));
    sample->window = (uint16_t)(sample->window + some_step(seed));
    sample->sequence += some_step(seed);
    sample->ack += some_step(seed);
    sample->echo += some_step(seed);
    sample->timestamp = random_below(seed, 20) ? sample->timestamp + some_step(seed) : 0;
    sample->flags = (uint8_t)(random_below(seed, 256) & (random_below(seed, 8) ? TH_PUSH : 0xFF));
    sample->hops_taken = random_below(seed, 50) == 0;
    sample->sack_count = random_below(seed, 4) ? 0 : random_below(seed, 4);
    random_bytes(seed, (uint8_t *)sample->sacks, sizeof sample->sacks);
    sample->payload_length = random_below(seed, random_below(seed, 20) ? 40 : 1400);
    random_bytes(seed, sample->payload, sample->payload_length);
}

static struct built next_of(struct sample *flows, uint32_t count, uint64_t *seed)
{
    static const uint8_t protocols[] = {IPPROTO_TCP, IPPROTO_TCP, IPPROTO_UDP, IPPROTO_ICMP};
    const uint32_t index = random_below(seed, count);
    struct sample *sample = &flows[index];
    sample->port = (uint16_t)index;
    sample->is_ipv6 = index % 3 == 1;
    sample->protocol = protocols[index % COUNT_OF(protocols)];
    wander(sample, seed);
    return build(sample);
}

TEST(what_comes_out_equals_what_went_in)
{
    static struct sample flows[40];
    for (uint64_t run = 1; run <= COUNT_OF(flows); run++) {
        struct ends ends = {.sender.uses = UINT32_MAX - 100};
        uint64_t seed = run;
        for (int n = 0; n < 1000; n++) {
            struct built built = next_of(flows, (uint32_t)run, &seed);
            if (random_below(&seed, 10) == 0)
                built.bytes[random_below(&seed, 70)] ^= (uint8_t)(1 << random_below(&seed, 8));
            if (random_below(&seed, 30) == 0)
                built.length = 1 + random_below(&seed, (uint32_t)built.length);
            assert_true(arrives(&ends, &built));
        }
    }
}

TEST(a_loss_or_a_restart_brings_refusals_and_never_a_wrong_datagram)
{
    static struct sample flows[5];
    struct ends ends = {0};
    uint64_t seed = 1;
    unsigned refused = 0;
    for (int round = 0; round < 500; round++) {
        struct built built;
        for (uint32_t lost = random_below(&seed, 50); lost > 0; lost--) {
            built = next_of(flows, COUNT_OF(flows), &seed);
            send_only(&ends, &built);
        }
        if (round % 10 == 0)
            ends.receiver = (struct header_contexts){0};
        for (int n = 0; n < 40; n++) {
            if (n == 20)
                ends.sender = (struct header_contexts){0};
            built = next_of(flows, COUNT_OF(flows), &seed);
            const bool has_arrived = arrives(&ends, &built);
            assert_true(has_arrived || n < 20);
            refused += !has_arrived;
        }
    }
    assert_true(refused > 1000);
}

TEST(without_contexts_only_plain_frames_pass)
{
    struct ends ends = {0};
    uint8_t wire[100], out[100];
    const struct built built = build(&(struct sample){0});
    assert_int_equal(headers_compress(NULL, built.bytes, built.length, wire), 41);
    assert_int_equal(headers_expand(NULL, wire, 41, out, sizeof out), 40);
    assert_memory_equal(out, built.bytes, 40);
    assert_int_equal(headers_expand(NULL, wire, 41, out, 39), 0);
    send_only(&ends, &built);
    assert_int_equal(headers_expand(NULL, ends.wire, ends.wire_length, out, sizeof out), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(steady_flows_cost_a_few_bytes),
        cmocka_unit_test(the_examples_in_the_specification_hold),
        cmocka_unit_test(what_comes_out_equals_what_went_in),
        cmocka_unit_test(a_loss_or_a_restart_brings_refusals_and_never_a_wrong_datagram),
        cmocka_unit_test(without_contexts_only_plain_frames_pass),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
