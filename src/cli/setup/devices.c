#include "cli/setup/devices.h"

#include "base/text.h"

#include <glob.h>
#include <libserialport.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool same_device(const char *a, const char *b)
{
    char real_a[PATH_MAX];
    char real_b[PATH_MAX];
    return realpath(a, real_a) && realpath(b, real_b) && strcmp(real_a, real_b) == 0;
}

static bool find_link(const char *pattern, const char *path, char link[PATH_SIZE])
{
    glob_t links = {0};
    bool found = false;
    glob(pattern, 0, NULL, &links);
    for (size_t i = 0; !found && i < links.gl_pathc; i++)
        found =
            same_device(links.gl_pathv[i], path) && text_copy(link, PATH_SIZE, links.gl_pathv[i]);
    globfree(&links);
    return found;
}

bool device_stable_path(const char *path, char stable[PATH_SIZE])
{
    /* A symbolic link is somebody's choice of a stable name already. */
    char target[1];
    const bool is_link = readlink(path, target, sizeof target) >= 0;
    if (!is_link && (find_link("/dev/serial/by-id/*", path, stable) ||
                     find_link("/dev/serial/by-path/*", path, stable) ||
                     find_link("/dev/serial[0-9]", path, stable)))
        return true;

    char folder[PATH_MAX];
    if (*path == '/' || !getcwd(folder, sizeof folder))
        return text_copy(stable, PATH_SIZE, path);
    return text_format(stable, PATH_SIZE, "%s/%s", folder, path);
}

static struct device device_of(const struct sp_port *port)
{
    struct device device = {.is_usb = sp_get_port_transport(port) == SP_TRANSPORT_USB};
    const char *name = sp_get_port_name(port);
    const char *description = sp_get_port_description(port);
    device_stable_path(name, device.path);
    text_copy(device.description, sizeof device.description,
              device.is_usb && description ? description : "not USB");
    if (strcmp(name, device.path) != 0)
        text_append(device.description, sizeof device.description, ", now %s", name);
    return device;
}

static int in_menu_order(const void *first, const void *second)
{
    const struct device *a = first;
    const struct device *b = second;
    return a->is_usb != b->is_usb ? b->is_usb - a->is_usb : strverscmp(a->path, b->path);
}

size_t devices_list(struct device devices[MAX_DEVICES])
{
    struct sp_port **ports = NULL;
    if (sp_list_ports(&ports) != SP_OK)
        return 0;
    size_t count = 0;
    for (struct sp_port **port = ports; *port; port++) {
        const struct device device = device_of(*port);
        if (count < MAX_DEVICES)
            devices[count++] = device;
        else if (device.is_usb)
            devices[count - 1] = device;
        qsort(devices, count, sizeof *devices, in_menu_order);
    }
    sp_free_port_list(ports);
    return count;
}
