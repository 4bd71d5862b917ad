#include "radio/report.h"

#include "base/clock.h"
#include "base/json.h"
#include "link/neighbours.h"
#include "radio/duty.h"
#include "radio/queue.h"

#include <math.h>

static json_t *count(uint64_t value)
{
    return json_integer((json_int_t)value);
}

static json_t *rounded_s(double seconds)
{
    return json_measured(round(seconds * 1000) / 1000);
}

/* As the modem really does it. */
static json_t *report_rf(const struct radio *radio, const struct ltnc_lora *wanted)
{
    const struct driver_type *driver = radio_settings(radio)->driver;
    const int8_t max_power_dbm = radio_modem_status(radio)->max_power_dbm;
    struct ltnc_lora actual = *wanted;
    const struct ltnc_lora *rf = &actual;
    if (driver->impose)
        driver->impose(&actual);
    if (actual.power_dbm > max_power_dbm)
        actual.power_dbm = max_power_dbm;
    return json_pack("{s:o, s:o, s:i, s:i, s:i, s:i, s:i, s:b, s:b, s:b, s:b}", "frequency_hz",
                     count(rf->frequency_hz), "bandwidth_hz", count(rf->bandwidth_hz),
                     "spreading_factor", rf->spreading_factor, "coding_rate", rf->coding_rate,
                     "sync_word", rf->sync_word, "power_dbm", rf->power_dbm, "preamble_symbols",
                     rf->tx_preamble_symbols, "crc", rf->crc, "ldro", ltnc_lora_uses_ldro(rf),
                     "implicit_header", rf->implicit_header, "invert_iq", rf->invert_iq);
}

static void add_position(json_t *object, bool known, double latitude_deg, double longitude_deg)
{
    json_object_set_new(object, "latitude_deg", json_measured(known ? latitude_deg : NAN));
    json_object_set_new(object, "longitude_deg", json_measured(known ? longitude_deg : NAN));
}

static json_t *report_signal(const struct neighbour *station, double now_s)
{
    const double limit_db = ltnc_lora_snr_limit_db(station->spreading_factor);
    return json_pack("{s:o, s:o, s:o, s:o, s:b}", "age_s", rounded_s(now_s - station->signal_at_s),
                     "rssi_dbm", json_measured(station->signal.rssi_dbm), "snr_db",
                     json_measured(station->signal.snr_db), "margin_db",
                     json_measured(station->signal.snr_db - limit_db), "downlink",
                     station->is_downlink);
}

static json_t *report_heard(struct radio *radio, double now_s)
{
    json_t *list = json_array();
    for (struct neighbour *station = table_newest(radio_heard(radio), now_s); station;
         station = table_older(station)) {
        if (station->packets == 0 || json_array_size(list) == NEIGHBOURS_LISTED)
            continue;
        const struct signal_report *own =
            station->is_downlink ? &signal_unmeasured : &station->signal;
        json_t *entry = json_object();
        json_object_set_new(entry, "station", json_shown_text(table_key(station)));
        json_object_set_new(entry, "age_s", rounded_s(now_s - table_put_at_s(station)));
        json_object_set_new(entry, "packets", count(station->packets));
        json_object_set_new(entry, "rssi_dbm", json_measured(own->rssi_dbm));
        json_object_set_new(entry, "snr_db", json_measured(own->snr_db));
        add_position(entry, station->has_position, station->latitude_deg, station->longitude_deg);
        json_object_set_new(entry, "signal", report_signal(station, now_s));
        json_array_append_new(list, entry);
    }
    return list;
}

static json_t *report_counters(const struct radio_counters *counters)
{
    return json_pack("{s:o, s:o, s:o, s:o}", "sent", count(counters->sent.packets), "sent_bytes",
                     count(counters->sent.bytes), "received", count(counters->received.packets),
                     "received_bytes", count(counters->received.bytes));
}

static json_t *report_drops(const struct radio_counters *counters)
{
    json_t *drops = json_object();
    for (enum drop_reason reason = DROP_NONE + 1; reason < DROP_REASON_COUNT; reason++)
        json_object_set_new(drops, drop_name(reason), count(counters->drops[reason]));
    return drops;
}

static json_t *report_queue(const struct radio_load *load)
{
    const bool is_full = load->queued_places >= QUEUE_LIMIT;
    return json_pack("{s:o, s:i, s:o, s:o, s:o, s:b}", "length", count(load->queued_frames),
                     "limit", QUEUE_LIMIT, "bytes", count(load->queued_bytes), "overflow",
                     count(load->overflow_frames), "places",
                     count(is_full ? QUEUE_LIMIT : load->queued_places), "full", is_full);
}

static json_t *report_airtime(const struct radio_load *load, double limit)
{
    const double used_s = load->last_hour_s;
    json_t *airtime = json_object();
    json_object_set_new(airtime, "total_s", json_real(load->total_airtime_s));
    json_object_set_new(airtime, "last_hour_s", json_real(used_s));
    json_object_set_new(airtime, "last_hour_percent", json_real(100 * used_s / DUTY_WINDOW_S));
    json_object_set_new(airtime, "duty_cycle_percent", json_measured(limit < 100 ? limit : NAN));
    json_object_set_new(airtime, "wait_s", json_real(ceil(load->duty_wait_s)));
    json_object_set_new(airtime, "waiting", json_boolean(load->is_duty_limited));
    json_object_set_new(airtime, "paced", json_boolean(load->is_duty_paced));
    return airtime;
}

static void add_modem(json_t *status, const struct radio *radio)
{
    const struct modem_status *modem = radio_modem_status(radio);
    const bool is_out = !modem->up && modem->outages > 0;
    json_object_set_new(status, "device", json_shown_text(radio_settings(radio)->modem.device));
    json_object_set_new(status, "state", json_string(modem->up ? "up" : "down"));
    json_object_set_new(status, "problem", json_shown_text(modem->problem.text));
    json_object_set_new(status, "down_s",
                        json_measured(is_out ? floor(clock_now_s() - modem->down_since_s) : NAN));
    json_object_set_new(status, "firmware", json_shown_text(modem->firmware));
    json_object_set_new(status, "baud",
                        modem->up && modem->baud > 0 ? count(modem->baud) : json_null());
    json_object_set_new(status, "outages", count(modem->outages));
}

static void add_abilities(json_t *status, const struct radio *radio)
{
    const struct radio_settings *settings = radio_settings(radio);
    const struct modem_status *modem = radio_modem_status(radio);
    const bool is_capped = modem->max_power_dbm < settings->rf.power_dbm;
    json_object_update_new(status,
                           json_pack("{s:o, s:b, s:o, s:o, s:s?}", "board",
                                     json_shown_text(settings->modem.wiring.board), "carrier_sense",
                                     settings->driver->carrier != NULL, "max_power_dbm",
                                     is_capped ? json_integer(modem->max_power_dbm) : json_null(),
                                     "max_payload_bytes", count(modem->max_payload),
                                     "payload_remedy", modem->payload_remedy));
}

json_t *report_radio(struct radio *radio)
{
    const struct radio_settings *settings = radio_settings(radio);
    const struct rf_plan *plan = radio_plan(radio);
    const struct radio_counters *counters = radio_counters(radio);
    const struct radio_load load = radio_load(radio);
    json_t *status = json_pack("{s:s, s:s, s:s}", "name", settings->name, "driver",
                               settings->driver->name, "link", settings->link->name);
    add_modem(status, radio);
    add_abilities(status, radio);
    json_object_set_new(status, "rf", report_rf(radio, radio_rf(radio)));
    json_object_set_new(status, "send_rf",
                        plan->sends ? report_rf(radio, &plan->send) : json_null());
    json_object_set_new(status, "listen_rf",
                        plan->listens ? report_rf(radio, &plan->listen) : json_null());
    json_object_set_new(status, "adaptive", json_boolean(plan->adapts));
    json_object_set_new(status, "noise_floor_dbm", json_measured(counters->noise_floor_dbm));
    json_object_set_new(status, "counters", report_counters(counters));
    json_object_set_new(status, "drops", report_drops(counters));
    json_object_set_new(status, "mtu", count(radio_mtu(radio)));
    json_object_set_new(status, "queue", report_queue(&load));
    json_object_set_new(status, "airtime",
                        report_airtime(&load, settings->access.duty_cycle_percent));
    json_object_set_new(status, "heard", report_heard(radio, clock_now_s()));
    if (settings->link->status)
        settings->link->status(radio_link(radio), status);
    return status;
}

json_t *report_traffic(const struct radio *radio, const struct traffic *traffic)
{
    const struct packet_summary *summary = &traffic->summary;
    const struct packet *packet = traffic->packet;
    const struct ltnc_lora *rf = traffic->rf;
    json_t *event = json_object();
    json_object_set_new(event, "time", json_real(clock_wall_s()));
    json_object_set_new(event, "radio", json_string(radio_settings(radio)->name));
    json_object_set_new(event, "link", json_string(radio_settings(radio)->link->name));
    json_object_set_new(event, "direction", json_string(traffic->sent ? "tx" : "rx"));
    json_object_set_new(event, "length", count(packet->length));
    json_object_set_new(event, "hex", json_hex(packet->bytes, packet->length));
    json_object_set_new(event, "airtime_us", count(ltnc_airtime_us(rf, packet->length)));
    json_object_set_new(event, "frequency_hz", count(rf->frequency_hz));
    json_object_set_new(event, "bandwidth_hz", count(rf->bandwidth_hz));
    json_object_set_new(event, "spreading_factor", count(rf->spreading_factor));
    json_object_set_new(event, "sync_word", count(rf->sync_word));
    json_object_set_new(event, "rssi_dbm", json_measured(traffic->signal.rssi_dbm));
    json_object_set_new(event, "snr_db", json_measured(traffic->signal.snr_db));
    json_object_set_new(
        event, "margin_db",
        json_measured(traffic->signal.snr_db - ltnc_lora_snr_limit_db(rf->spreading_factor)));
    json_object_set_new(event, "adaptive", json_boolean(radio_plan(radio)->adapts));
    json_object_set_new(event, "frequency_error_hz",
                        json_measured(traffic->signal.frequency_error_hz));
    json_object_set_new(event, "dropped",
                        traffic->dropped ? json_string(drop_name(traffic->dropped)) : json_null());
    json_object_set_new(event, "from", json_shown_text(summary->from));
    json_object_set_new(event, "station", json_shown_text(neighbours_name_of(summary)));
    json_object_set_new(event, "to", json_shown_text(summary->to));
    json_object_set_new(event, "relayed", json_boolean(summary->is_relayed));
    json_object_set_new(event, "downlink", json_boolean(summary->is_downlink && !traffic->sent));
    json_object_set_new(event, "text", json_shown(summary->text, summary->text_length));
    json_object_set_new(event, "text_cut_bytes", count(summary->text_cut_bytes));
    json_object_set_new(event, "remark", json_shown_text(summary->remark));
    json_object_set_new(event, "ax25_hex", json_hex(summary->ax25, summary->ax25_length));
    add_position(event, summary->has_position, summary->latitude_deg, summary->longitude_deg);
    return event;
}
