/* Gives the module its RF settings, at the most power that it takes. */
#ifndef LORATNC_DRIVER_WIO_E5_TUNER_H
#define LORATNC_DRIVER_WIO_E5_TUNER_H

#include "driver/wio_e5/chat.h"

/* What outlasts a fresh start. */
struct wio_tuner_memory {
    bool has_announced_power;
    int8_t announced_dbm;
};

enum wio_tuner_state {
    TUNER_UNTUNED,
    TUNER_LDRO,
    TUNER_RF,
    TUNER_LOW_POWER,  /* the settings were refused: is the power to blame? */
    TUNER_FIND_POWER, /* it may be, so come down from what was ordered */
    TUNER_TUNED,
};

enum wio_ldro_state {
    LDRO_UNKNOWN,
    LDRO_SET,       /* to what `ordered` needs */
    LDRO_AUTOMATIC, /* the firmware does not take the command */
};

enum wio_tuning {
    TUNING_GOES_ON,
    TUNING_DONE,
    TUNING_REFUSED, /* the chat's last command and line say how */
};

/* Set the first two, and leave the rest zeroed. */
struct wio_tuner {
    struct wio_chat *chat;
    struct wio_tuner_memory *memory;
    enum wio_tuner_state state;
    enum wio_ldro_state ldro;
    struct ltnc_lora ordered;
    int8_t power_dbm; /* in its place */
};

/* False, and nothing is written, if the module is on `rf` already. */
bool wio_tuner_start(struct wio_tuner *tuner, const struct ltnc_lora *rf);
enum wio_tuning wio_tuner_take(struct wio_tuner *tuner, const struct wio_reply *reply);
/* Whether an RFCFG line shows what the module was last given. */
bool wio_tuner_agrees(const struct wio_tuner *tuner, const struct wio_reply *reply);

#endif
