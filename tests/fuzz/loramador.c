/* The input is a packet's text, a typed line, and a packet from the air. */
#include "fuzz.h"

#include <loratnc/loramador.h>

#include <string.h>

static void survives_the_air(const struct ltnc_mesh_packet *packet, enum ltnc_mesh_profile profile,
                             uint8_t noise)
{
    uint8_t air[LTNC_LORA_MAX_PAYLOAD];
    size_t length = 0;
    if (ltnc_mesh_encode(packet, profile, air, sizeof air, &length))
        return;
    air[noise % length] ^= noise;

    struct ltnc_mesh_corrected corrected;
    struct ltnc_mesh_packet heard;
    assert(ltnc_mesh_correct(air, length, &corrected) == LTNC_OK);
    assert(ltnc_mesh_parse(corrected.text, corrected.length, &heard) == LTNC_OK);
    assert(heard.id == packet->id && strcmp(heard.parameters, packet->parameters) == 0);
    assert(strcmp(heard.to, packet->to) == 0 && strcmp(heard.from, packet->from) == 0);
    assert(heard.message_length == packet->message_length);
    assert(memcmp(heard.message, packet->message, heard.message_length) == 0);
}

static void exercise(struct ltnc_mesh_packet *packet, uint8_t noise)
{
    static const char key[LTNC_MESH_KEY_SIZE] = "0123456789abcdef0123456789abcdef";
    const enum ltnc_mesh_profile profile = noise & 1 ? LTNC_MESH_CURRENT : LTNC_MESH_CLASSIC;
    struct ltnc_mesh_packet answer;
    double unix_s = 0;
    ltnc_mesh_get_time(packet, &unix_s);
    ltnc_mesh_confirmed_id(packet);
    ltnc_mesh_verify(packet, key);
    ltnc_mesh_route_response(packet, profile, "N0CALL", -noise, &answer);
    survives_the_air(packet, profile, noise);

    if (!ltnc_mesh_sign(packet, key) &&
        !ltnc_mesh_mark_relayed(packet, profile, "N0CALL", -noise)) {
        assert(ltnc_mesh_verify(packet, key) == LTNC_OK);
        survives_the_air(packet, profile, noise);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct ltnc_mesh_corrected corrected;
    struct ltnc_mesh_packet packet;
    if (!ltnc_mesh_correct(data, size, &corrected))
        assert(corrected.length < size && corrected.wrong_bytes <= 10);
    ltnc_mesh_parse_typed(data, size, &packet);
    if (!ltnc_mesh_parse(data, size, &packet))
        exercise(&packet, data[size - 1]);
    return 0;
}
