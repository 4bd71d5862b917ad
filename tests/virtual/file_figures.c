/* Sends one file, and prints its figures as JSON: FILE MODEM RADIO_KEYS PATH_LOSS_DB LOSS SEED */
#include "file_net.h"

#include <fcntl.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>

static size_t peak_heap;

static bool has_ended(void *parcel)
{
    const struct mallinfo2 heap = mallinfo2();
    peak_heap = heap.uordblks + heap.hblkhd > peak_heap ? heap.uordblks + heap.hblkhd : peak_heap;
    return !((struct parcel *)parcel)->file;
}

int main(int argc, char **argv)
{
    struct stat facts;
    const int fd = argc == 7 ? open(argv[1], O_RDONLY) : -1;
    if (fd < 0 || fstat(fd, &facts) != 0) {
        fputs("Usage: file_figures FILE wio-e5|9600|spi RADIO_KEYS PATH_LOSS_DB LOSS SEED\n",
              stderr);
        return 2;
    }
    const size_t size = (size_t)facts.st_size;
    const uint8_t *bytes = mmap(NULL, size, PROT_READ, MAP_PRIVATE, fd, 0);
    const struct virtual_modem *modem = strcmp(argv[2], "spi") == 0    ? &virtual_spi
                                        : strcmp(argv[2], "9600") == 0 ? &virtual_wio_e5_9600
                                                                       : &virtual_wio_e5;
    file_net_begin((uint32_t)strtoul(argv[6], NULL, 10));
    struct virtual_station *from = file_node(modem, 1, argv[3], NULL);
    virtual_join(from, file_node(modem, 2, argv[3], ""), strtod(argv[4], NULL), 0);
    virtual_set_loss(strtod(argv[5], NULL), 0);

    struct parcel *parcel = parcel_send(from, 2, "file", bytes, size);
    virtual_run_until(has_ended, parcel, 7 * 24 * 3600);
    printf("{\"bytes_s\": %g, \"heap_kb\": %zu}\n",
           file_is_there(2, "file", bytes, size) ? (double)size / parcel->seconds : 0,
           peak_heap / 1000);
    file_net_end();
    return 0;
}
