/*
 * A LoRaMaDoR node with its console. The input's first byte says whether the client is on a pty.
 * The rest is typed, and each of its lines is also heard from the air.
 */
#include "port.h"

#include "base/clock.h"
#include "codec/cursor.h"
#include "link/mesh.h"
#include "messages/messages.h"
#include "port/status.h"

#include <arpa/telnet.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    LOOP_TURNS = 8,
};

static bool is_pty;

bool __wrap_client_is_pty(const struct client *client)
{
    (void)client;
    return is_pty;
}

/* Apart from Telnet's refusals, a terminal gets text, line endings and backspaces only. */
bool __wrap_client_write(struct client *client, const uint8_t *bytes, size_t length)
{
    (void)client;
    if (!is_pty && length == 3 && bytes[0] == IAC)
        return true;
    const bool is_line = length >= 2 && bytes[length - 2] == '\r' && bytes[length - 1] == '\n';
    for (size_t i = 0; i < (is_line ? length - 2 : length); i++) {
        const bool moves_cursor = !is_line && (bytes[i] == '\r' || bytes[i] == '\b');
        assert(moves_cursor || (bytes[i] >= ' ' && bytes[i] != 0x7F && bytes[i] != IAC));
    }
    return true;
}

static void hear_lines(struct radio *radio, struct reader in)
{
    while (in.left > 0) {
        const struct reader line = read_until(&in, '\n');
        struct packet air;
        if (!ltnc_mesh_add_fec(LTNC_MESH_CURRENT, line.next, line.left, air.bytes, sizeof air.bytes,
                               &air.length))
            loramador_link.receive(radio_link(radio),
                                   &(struct received_packet){&air, {-80, 5, NAN}, 0},
                                   &(struct packet_summary){0});
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char keys[] =
        "device = \"/dev/null\"; link = \"loramador\"; profile = \"current\"; repeater = \"true\";";
    struct running_station running = {.messages = messages_create(NULL, status_changed)};
    messages_configure(running.messages, &running.station, NULL, 0);
    struct reader in = reader_of(data, size);
    is_pty = read_byte(&in) & 1;

    struct problem problem;
    struct port port = {
        .settings.name = "console", .radios = {create_radio(keys)}, .running = &running};
    port.settings.type_settings = calloc(1, console_port.settings_size);
    char *path = port.settings.endpoint.socket;
    text_format(path, PATH_SIZE, "/tmp/loratnc-fuzz-console-%d", getpid());
    void *console = console_port.open(&port, &problem);
    assert(console);

    const int fd = connect_to(path);
    assert(write(fd, in.next, in.left) == (ssize_t)in.left);
    for (int turn = 0; turn < LOOP_TURNS; turn++)
        ev_run(EV_DEFAULT, EVRUN_NOWAIT);
    hear_lines(port.radios[0], in);

    close(fd);
    console_port.close(console);
    radio_destroy(port.radios[0]);
    messages_destroy(running.messages);
    free(port.settings.type_settings);
    return 0;
}
