#include "base/baud.h"

#include "codec/cursor.h"

/* The kernel's termios2 clashes with <termios.h>, which is why this file stands alone. */
#include <asm/termbits.h>
#include <sys/ioctl.h>

/* Tools such as stty understand only the named rates, so use the name where there is one. */
static tcflag_t rate_flag(uint32_t baud)
{
    static const struct {
        uint32_t baud;
        tcflag_t flag;
    } named[] = {{9600, B9600},   {19200, B19200},   {38400, B38400},
                 {57600, B57600}, {115200, B115200}, {230400, B230400}};
    for (size_t i = 0; i < COUNT_OF(named); i++) {
        if (named[i].baud == baud)
            return named[i].flag;
    }
    return BOTHER;
}

bool baud_set(int fd, uint32_t baud)
{
    struct termios2 terminal = {0};
    if (ioctl(fd, TCGETS2, &terminal) != 0)
        return false;
    terminal.c_cflag = (terminal.c_cflag & ~(tcflag_t)(CBAUD | CIBAUD)) | rate_flag(baud);
    terminal.c_ispeed = terminal.c_ospeed = baud;
    return ioctl(fd, TCSETS2, &terminal) == 0;
}

uint32_t baud_get(int fd)
{
    struct termios2 terminal = {0};
    return ioctl(fd, TCGETS2, &terminal) == 0 ? terminal.c_ospeed : 0;
}
