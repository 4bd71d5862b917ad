/* One client of a console, as the files of this folder share it. */
#ifndef LORATNC_PORT_CONSOLE_SESSION_H
#define LORATNC_PORT_CONSOLE_SESSION_H

#include "base/clock.h"
#include "link/mesh.h"
#include "port/console/editor.h"
#include "port/console/telnet.h"
#include "port/port.h"

/* The commands whose arguments must never be echoed. */
#define PASSPHRASE_COMMAND "hmacpsk"
#define PASSWORD_COMMAND "password"

struct session {
    const struct port *port;
    struct radio *radio;
    struct client *client;
    struct missed_lines *missed;
    struct room_waiter waiter;
    struct timer save_poll;
    double waiting_since_s;
    /* Confirms a changed option, once that is saved. */
    void (*answer)(struct session *session, const char *no_argument);
    bool has_line; /* a whole one, in the editor */
    struct telnet telnet;
    struct editor editor;
    size_t echoed_length; /* of the line being typed, in bytes */
    bool is_tnc;
    bool is_debugging;
    bool has_quit;
};

static inline const struct mesh_operations *session_mesh(const struct session *session)
{
    return radio_settings(session->radio)->link->mesh;
}

static inline struct mesh_options session_options(const struct session *session)
{
    return session_mesh(session)->options(radio_link(session->radio));
}

/* screen.c: all that the client sees */
/* One escaped line, above the one being typed. False if the client is too far behind. */
bool screen_print(struct session *session, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
bool screen_show_packet(struct session *session, const uint8_t *text, size_t length,
                        const struct signal_report *signal);
void screen_show_traffic(struct session *session, const struct traffic *traffic);
/* Brings the echo up to date with the editor. */
void screen_echo(struct session *session);
void screen_end_echo(struct session *session);

/* commands.c */
bool line_needs_the_air(const char *line);
void line_run(struct session *session, char *line);
void session_quit(struct session *session);

/* options.c: each shows its option. With an argument it sets that, and leaves an `answer`. */
void option_callsign(struct session *session, const char *argument);
void option_repeater(struct session *session, const char *argument);
void option_beacon(struct session *session, const char *argument);
void option_passphrase(struct session *session, const char *argument);
void option_defconfig(struct session *session, const char *argument);

#endif
