/*
 * An AGWPE port with one client. The input's first byte counts the bytes at its end that are heard
 * from the air. The client sends the rest.
 */
#include "port.h"

#include "base/memory.h"

#include "port/agwpe/session.h"

#include <unistd.h>

enum {
    LOOP_TURNS = 6,
    KIND_AT = 4,
    LENGTH_AT = 28,
    LONGEST_MONITOR_TEXT = 500,
};

/* Each write is one whole message. Only monitoring, which has a limit, passes bytes as they are. */
bool __wrap_client_write(struct client *client, const uint8_t *bytes, size_t length)
{
    (void)client;
    assert(length == MESSAGE_HEADER_SIZE + (bytes[LENGTH_AT] | (size_t)bytes[LENGTH_AT + 1] << 8));
    if (strchr("UIST", bytes[KIND_AT]))
        assert(length <= MESSAGE_HEADER_SIZE + LONGEST_MONITOR_TEXT && bytes[length - 1] == '\0');
    if (strchr("CdG", bytes[KIND_AT])) {
        for (size_t i = MESSAGE_HEADER_SIZE; i < length - 1; i++)
            assert(bytes[i] == '\r' || (bytes[i] >= ' ' && bytes[i] != 0x7F));
    }
    return true;
}

static void run_loop(void)
{
    for (int turn = 0; turn < LOOP_TURNS; turn++)
        ev_run(EV_DEFAULT, EVRUN_NOWAIT);
}

/* The frames are divided as in KISS. */
static void hear(struct radio *radio, struct reader in)
{
    while (in.left > 0) {
        const struct reader frame = read_until(&in, 0xC0);
        struct packet air = {.length = frame.left};
        memcpy(air.bytes, frame.next, frame.left);
        raw_link.receive(radio_link(radio), &(struct received_packet){.packet = &air},
                         &(struct packet_summary){0});
        run_loop();
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char keys[] = "device = \"/dev/null\"; frequency = \"915\";";
    struct reader in = reader_of(data, size);
    const size_t heard = read_byte(&in), sent = heard < in.left ? in.left - heard : 0;
    struct problem problem;
    struct port port = {.settings = {"agwpe", .radio_count = 1}, .radios = {create_radio(keys)}};
    port.settings.type_settings = allocate(agwpe_port.settings_size);
    keys_set_fallbacks(agwpe_port.keys, port.settings.type_settings);
    char *path = port.settings.endpoint.socket;
    text_format(path, PATH_SIZE, "/tmp/loratnc-fuzz-agwpe-%d", getpid());
    void *service = agwpe_port.open(&port, &problem);
    assert(service);

    const int fd = connect_to(path);
    assert(write(fd, read_span(&in, sent), sent) == (ssize_t)sent);
    run_loop();
    hear(port.radios[0], in);
    json_t *status = json_object();
    agwpe_port.status(service, status);
    assert(json_object_get(status, "connections"));
    json_decref(status);

    close(fd);
    run_loop();
    agwpe_port.close(service);
    radio_destroy(port.radios[0]);
    free(port.settings.type_settings);
    return 0;
}
