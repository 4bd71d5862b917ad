/* Makes a module that answers fit for long commands, and puts it in test mode. */
#ifndef LORATNC_DRIVER_WIO_E5_SETUP_H
#define LORATNC_DRIVER_WIO_E5_SETUP_H

#include "driver/wio_e5/chat.h"

/* What outlasts a fresh start. */
struct wio_setup_memory {
    bool has_cut_a_line;
    bool cuts_early; /* even a line that should have fitted */
    size_t announced_payload;
};

enum wio_setup_state {
    SETUP_LOW_POWER_OFF,
    SETUP_TIMEOUT_QUERY,
    SETUP_OPEN_LINE, /* a command with no end shows a timeout that the module will not tell */
    SETUP_CLOSE_LINE,
    SETUP_TIMEOUT_OFF,
    SETUP_TEST_MODE,
};

/* Set the first two, and leave the rest zeroed. */
struct wio_setup {
    struct wio_chat *chat;
    struct wio_setup_memory *memory;
    enum wio_setup_state state;
    int32_t timeout_ms;
    struct problem refusal; /* of switching it off; empty until that has been tried */
};

void wio_setup_start(struct wio_setup *setup);
/* True once the module is in test mode. */
bool wio_setup_take(struct wio_setup *setup, const struct wio_reply *reply);
/* The input timeout has cut a packet's command. The next start allows for that. */
void wio_setup_note_cut_line(struct wio_setup *setup);

#endif
