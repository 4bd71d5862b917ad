// What the page reads of live.json. For the type check only: nothing here is served.

interface Place {
  latitude_deg: number | null;
  longitude_deg: number | null;
}

interface Signal {
  rssi_dbm: number | null;
  snr_db: number | null;
}

interface Rf {
  frequency_hz: number;
  bandwidth_hz: number;
  spreading_factor: number;
  coding_rate: number;
  sync_word: number;
  power_dbm: number;
}

interface Radio {
  name: string;
  driver: string;
  link: string;
  device: string;
  state: "up" | "down";
  problem: string | null;
  firmware: string | null;
  baud: number | null;
  outages: number;
  rf: Rf;
  send_rf: Rf | null;
  listen_rf: Rf | null;
  noise_floor_dbm: number | null;
  counters: { sent: number; received: number };
  drops: Record<string, number>;
  queue: { length: number; limit: number };
  airtime: { last_hour_percent: number; duty_cycle_percent: number | null; waiting: boolean };
  heard: (Place & Signal & { station: string; age_s: number; packets: number })[];
}

interface Port {
  name: string;
  state?: string;
  problem?: string | null;
  fix?: Place | null;
}

interface Status {
  version: string;
  uptime_s: number;
  station: Place & { callsign: string | null };
  radios: Radio[];
  ports: Port[];
}

interface Packet extends Signal, Place {
  time: number;
  radio: string;
  link: string;
  direction: "rx" | "tx";
  length: number;
  hex: string | null;
  airtime_us: number;
  frequency_hz: number;
  spreading_factor: number;
  frequency_error_hz: number | null;
  dropped: string | null;
  relayed: boolean;
  from: string | null;
  to: string | null;
  text: string | null;
}

interface Update {
  cursor: string;
  time: number;
  status: Status;
  packets: Packet[];
}

type Station = import("./heard.js").Station;

/** What every part of the page is drawn from. */
interface View {
  status: Status;
  stations: Station[];
  followed: Station | undefined;
  now: number;
}
