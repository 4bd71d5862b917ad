#include "sim/events.h"

#include "sim/schedule.h"

#include <ev.h>
#include <stdio.h>
#include <string.h>

static FILE *output;
static ev_prepare before_sleep;

static void flush(struct ev_loop *loop, ev_prepare *watcher, int events)
{
    (void)loop, (void)watcher, (void)events;
    fflush(output);
}

bool events_open(const char *path)
{
    output = strcmp(path, "-") == 0 ? stdout : fopen(path, "we");
    if (!output)
        return false;
    ev_prepare_init(&before_sleep, flush);
    ev_prepare_start(EV_DEFAULT, &before_sleep);
    return true;
}

void events_close(void)
{
    ev_prepare_stop(EV_DEFAULT, &before_sleep);
    if (output && output != stdout)
        fclose(output);
    output = NULL;
}

bool events_are_wanted(void)
{
    return output != NULL;
}

void events_write(const char *name, const char *module, json_t *details)
{
    json_t *line =
        json_pack("{ss ss? sf}", "event", name, "module", module, "time_s", schedule_now_s());
    json_object_update(line, details);
    json_dumpf(line, output, JSON_COMPACT | JSON_REAL_PRECISION(15));
    fputc('\n', output);
    json_decref(line);
    json_decref(details);
}

json_t *event_rf(const struct ltnc_lora *rf)
{
    return json_pack("{sI si si si si si si sb sb sb sb}",         //
                     "frequency_hz", (json_int_t)rf->frequency_hz, //
                     "bandwidth_hz", (int)rf->bandwidth_hz,        //
                     "spreading_factor", rf->spreading_factor,     //
                     "coding_rate", rf->coding_rate,               //
                     "sync_word", rf->sync_word,                   //
                     "power_dbm", rf->power_dbm,                   //
                     "preamble_symbols", rf->tx_preamble_symbols,  //
                     "crc", rf->crc,                               //
                     "ldro", ltnc_lora_uses_ldro(rf),              //
                     "implicit_header", rf->implicit_header,       //
                     "invert_iq", rf->invert_iq);
}
