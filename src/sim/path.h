/* The way from one site to another: how strong a packet arrives, and whether noise spoils it. */
#ifndef LORATNC_SIM_PATH_H
#define LORATNC_SIM_PATH_H

#include "base/packet.h"
#include "sim/dice.h"

enum {
    MAX_WAYPOINTS = 64,
};

/* A path's loss over time, in straight lines between waypoints. Times are schedule_elapsed_s(). */
struct path_script {
    double started_s;
    bool repeats;
    size_t count;
    struct {
        double after_s;
        double path_loss_db;
    } waypoints[MAX_WAYPOINTS];
};

/*
 * With a path loss or a script, the signal follows from the sender's power, and packets get rarer
 * around the floor. Without, it is `rssi_dbm` and `snr_db` exactly, and the floor is a threshold.
 */
struct air_path {
    bool is_heard; /* if not, a packet neither arrives, nor collides, nor is sensed */
    double loss;   /* the chance that a packet vanishes */
    double duplicates;
    double rssi_dbm;
    double snr_db;
    double byte_errors;         /* the chance that a byte arrives wrong */
    double path_loss_db;        /* 0 for none */
    struct path_script *script; /* or NULL; it replaces the path loss, and the path owns it */
    double fading_db;           /* the standard deviation of a random change in the signal */
    double fading_s;            /* after so long, that has changed completely; 0 is 1 */
    double snr_ceiling_db;      /* that reports approach; 0 is the spreading factor's usual one */
};

/* What has become of a packet at the end of a path, before other packets and the receiver count. */
enum path_outcome {
    PATH_WHOLE,
    PATH_SPOILT, /* noise has spared the header, but not the payload */
    PATH_TOO_WEAK,
    PATH_LOST,
};

struct path_crossing {
    enum path_outcome outcome;
    double rssi_dbm;
    double reported_snr_db;
};

/* What a path needs to know of its two sites. */
struct path_ends {
    uint64_t pair; /* the same both ways, so that both ways fade together */
    double noise_dbm;
    struct dice *dice;
};

/* NULL ends a script. */
void path_set_script(struct air_path *path, const struct path_script *script);
/* With its script and its fading. Without a path loss, just the fading. */
double path_loss_at(const struct air_path *path, uint64_t pair, double elapsed_s);
/* For a packet that starts now. */
struct path_crossing path_cross(const struct air_path *path, const struct path_ends *ends,
                                const struct ltnc_lora *rf, size_t length);

#endif
