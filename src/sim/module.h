/* One simulated board: power, a way to the host, an antenna, firmware, and what can go wrong. */
#ifndef LORATNC_SIM_MODULE_H
#define LORATNC_SIM_MODULE_H

#include "sim/firmware.h"
#include "sim/spi/hat.h"
#include "sim/wire.h"

enum {
    MODULE_NAME_SIZE = 32,
    MAX_MESSAGE = 1024,
};

enum trap_kind {
    TRAP_BROWNOUT,     /* a transmission resets the module half way */
    TRAP_REFUSE,       /* a command gets an error */
    TRAP_IGNORE,       /* a command gets nothing */
    TRAP_LOSE_LINE,    /* a message or an interrupt does not reach the host */
    TRAP_CUT_LINE,     /* it loses bytes before its end */
    TRAP_STRETCH_LINE, /* it gains thousands */
    TRAP_KIND_COUNT,
};

/* A fault that lies in wait for the next `count` occasions whose text contains `text`. */
struct trap {
    const char *name;
    unsigned count;
    char text[128];
};

struct faults {
    struct trap traps[TRAP_KIND_COUNT];
    uint32_t adapter_max_baud; /* 0 for no limit */
    double adapter_errors;     /* the chance that a byte is damaged above that rate */
    bool hung;
    bool loose; /* the firmware uses the other spellings that are seen in the field */
};

/* The host's end of a serial line: a pty, or a host in the same process. */
struct serial_adapter {
    bool (*plug)(void *state, struct problem *problem);
    void (*unplug)(void *state);
    /* The rate that the host has set, or 0. */
    uint32_t (*baud)(void *state);
    /* What the host has no room for is lost, as on a line without flow control. */
    void (*deliver)(void *state, const uint8_t *bytes, size_t length);
    /* Optional: the wire from the host has room again. */
    void (*resume)(void *state);
    /* It is unplugged by then. */
    void (*destroy)(void *state);
};

struct module {
    char name[MODULE_NAME_SIZE];
    const struct firmware *firmware;
    void *state;
    void *memory; /* the firmware's; zeroed at the factory */
    struct site *site;
    struct antenna *antenna;
    struct faults faults;
    uint32_t baud;
    uint32_t stored_baud; /* in force from the next boot */

    bool running;
    double ignores_input_until_s;
    struct hat hat; /* this if it has a layout, and else the adapter and its wires */
    const struct serial_adapter *adapter; /* NULL until it is given one */
    void *adapter_state;
    size_t backlog_limit;  /* with more bytes than this waiting for the host, it drops a packet */
    double backlog_ends_s; /* by its own messages alone, without faults */
    struct wire from_host, to_host;
    uint8_t message[WIRE_CAPACITY]; /* as much of one as has reached the host */
    size_t message_length;
    struct dice dice;
    struct alarm boot, brownout, tick;
};

/* It is running, but no host can reach it yet. Only a chip has a `layout`. */
struct module *module_create(const char *name, const struct firmware *firmware, uint32_t baud,
                             const struct layout *layout, struct site *site);
/* It must be unplugged. */
void module_destroy(struct module *module);

bool module_is_on_spi(const struct module *module);
bool module_is_plugged(const struct module *module);
bool module_plug(struct module *module, struct problem *problem);
void module_unplug(struct module *module);
/* As if the supply had dipped: what it had not yet told the host is lost. */
void module_reset(struct module *module);
void module_hang(struct module *module);
/* Puts bytes on the serial line that neither end has sent. */
void module_disturb(struct module *module, struct wire *wire, const uint8_t *bytes, size_t length);

/* ---- For adapters ---- */

void module_host_opened(struct module *module);
/* `from_host` must have room for them. */
void module_host_wrote(struct module *module, const uint8_t *bytes, size_t length, uint32_t baud);

/* ---- For firmware ---- */

enum verdict {
    VERDICT_OBEY,
    VERDICT_REFUSE,
    VERDICT_IGNORE,
};

/* Logs a whole command, without its framing, and says what the faults make of it. */
enum verdict module_take_command(struct module *module, const void *bytes, size_t length);
/* One whole message, with its framing. */
void module_write(struct module *module, const void *bytes, size_t length);
/* Adds CRLF. */
void module_print(struct module *module, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void module_transmit(struct module *module, const struct ltnc_lora *rf,
                     const struct packet *packet);
/* Boots again, but lets its last words reach the host. */
void module_restart(struct module *module);
void module_ignore_input(struct module *module, double seconds);
void module_tick_after(struct module *module, double seconds);

/* ---- For chips ---- */

void module_set_irq(struct module *module, bool high);
/* Ends sending, listening and the tick. */
void module_stop_radio(struct module *module);

#endif
