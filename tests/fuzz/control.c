/* Any bytes on the control socket of a station whose radios are down: each answer is valid JSON. */
#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "daemon/configuration.h"
#include "files/files.h"
#include "fuzz.h"
#include "messages/messages.h"
#include "port/status.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

static const char station_text[] =
    "station = { callsign = \"N0CALL\"; };"
    "radios = ({ name = \"uhf\"; device = \"/nowhere/a\"; frequency = 915; link = \"flavor1\"; "
    "node = 1; },"
    "          { name = \"vhf\"; device = \"/nowhere/b\"; frequency = 868; link = \"arq\"; });";

static char folder[] = "/tmp/loratnc-fuzz-XXXXXX";

static void remove_folder(void)
{
    rmdir(folder);
}

static const struct configuration *configuration(void)
{
    static struct configuration *parsed;
    if (!parsed) {
        struct problem problem;
        parsed = configuration_parse(station_text, strlen(station_text), &problem);
        const char *made = mkdtemp(folder);
        assert(parsed && made);
        atexit(remove_folder);
        signal(SIGPIPE, SIG_IGN);
        log_set_level(LEVEL_ERROR);
    }
    return parsed;
}

static int connect_and_send(const char *path, const uint8_t *data, size_t size)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    text_copy(address.sun_path, sizeof address.sun_path, path);
    const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);
    assert(fd >= 0);
    const int connected = connect(fd, (struct sockaddr *)&address, sizeof address);
    assert(connected == 0);
    send(fd, data, size, 0);
    return fd;
}

static void check_answers(int fd)
{
    FILE *answers = fdopen(fd, "r");
    assert(answers);
    char *line = NULL;
    size_t size = 0;
    for (ssize_t length;
         (length = getline(&line, &size, answers)) > 0 && line[length - 1] == '\n';) {
        json_t *message = json_loadb(line, (size_t)length, 0, NULL);
        const json_t *ok = json_object_get(message, "ok");
        assert(json_is_boolean(ok) != json_is_string(json_object_get(message, "event")));
        assert(json_is_false(ok) == json_is_string(json_object_get(message, "error")));
        json_decref(message);
    }
    free(line);
    fclose(answers);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct configuration *settings = configuration();
    struct running_station running = {.station = settings->station,
                                      .radio_count = settings->radio_count};
    for (size_t i = 0; i < running.radio_count; i++)
        running.radios[i] = radio_create(&settings->radios[i], &settings->station);
    *running.station.state_directory = 0;
    running.files = &(struct files){0};
    running.messages = messages_create(NULL, status_changed);
    messages_configure(running.messages, &running.station, running.radios, running.radio_count);
    struct port port = {.settings = {.name = "control", .type = &control_port},
                        .running = &running};
    text_format(port.settings.endpoint.socket, PATH_SIZE, "%s/control", folder);
    struct problem problem;
    port.state = control_port.open(&port, &problem);
    assert(port.state);

    const int fd = connect_and_send(port.settings.endpoint.socket, data, size);
    for (size_t turn = 0; turn < 3 + size / 1024; turn++)
        ev_run(EV_DEFAULT, EVRUN_NOWAIT);

    control_port.close(port.state);
    for (size_t i = 0; i < running.radio_count; i++) {
        messages_leave_radio(running.messages, running.radios[i]);
        radio_destroy(running.radios[i]);
    }
    messages_destroy(running.messages);
    check_answers(fd);
    return 0;
}
