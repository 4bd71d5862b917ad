/* Any frames from another station to a files port: nothing but plain, visible files comes of them.
 */
#include "port.h"

#include "base/log.h"
#include "base/worker.h"
#include "files/incoming.h"
#include "files/name.h"

#include <dirent.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static struct file_rules rules = {"/tmp/loratnc-fuzz-XXXXXX", .max_file_mb = 0.1,
                                  .max_total_mb = 0.2};

static void remove_folder(void)
{
    rmdir(rules.directory);
}

static void empty_folder(void)
{
    DIR *folder = opendir(rules.directory);
    assert(folder);
    for (const struct dirent *entry; (entry = readdir(folder));)
        unlinkat(dirfd(folder), entry->d_name, 0);
    closedir(folder);
}

static void check_name(const char *name)
{
    char shown[TEXT_ESCAPED_SIZE(FILE_NAME_SIZE)];
    assert(*name && !strchr(". -", *name) && !strchr(name, '/'));
    assert(strcmp(text_escape(shown, sizeof shown, name, strlen(name)), name) == 0);
}

static void on_arrived(void *owner, struct radio *radio, const char *peer, const char *name,
                       uint32_t size)
{
    (void)owner, (void)radio, (void)peer;
    char path[2 * PATH_SIZE];
    struct stat facts;
    check_name(name);
    text_format(path, sizeof path, "%s/%s", rules.directory, name);
    assert(lstat(path, &facts) == 0 && S_ISREG(facts.st_mode) && facts.st_size == size);
}

/* A frame follows two bytes: its sender, and its length. */
static void hear(struct file_receiver *receiver, struct radio *radio, struct reader *in)
{
    static const char *const peers[] = {"A1A", "B1B", "C1C"};
    const uint32_t head = read_number(in, 2);
    const size_t length = (head & 0x3FF) < in->left ? head & 0x3FF : in->left;
    struct file_frame frame;
    char again[FILE_NAME_SIZE];
    if (!file_frame_read(read_span(in, length), length, &frame))
        return;
    if (frame.type == FILE_OFFER || frame.type == FILE_DONE) {
        check_name(frame.offer.name);
        file_name_make_safe(frame.offer.name, strlen(frame.offer.name), again);
        assert(strcmp(again, frame.offer.name) == 0);
    }
    if (frame.type < FILE_ACCEPT)
        file_receiver_hear(receiver, radio, peers[(head >> 10) % COUNT_OF(peers)], &frame);
    if (head & 0x8000)
        workers_finish();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct file_receiver_handlers handlers = {on_arrived};
    if (strstr(rules.directory, "XXXXXX")) {
        assert(mkdtemp(rules.directory));
        atexit(remove_folder);
        log_set_level(LEVEL_ERROR);
    }
    struct radio *radio =
        create_radio("device = \"/nowhere\"; link = \"arq\"; frequency = \"915\";");
    struct file_receiver *receiver = file_receiver_open("files", &rules, &handlers, NULL);
    for (struct reader in = reader_of(data, size); in.left >= 2;)
        hear(receiver, radio, &in);
    file_receiver_close(receiver);
    workers_finish();
    radio_destroy(radio);
    empty_folder();
    return 0;
}
