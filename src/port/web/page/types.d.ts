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

interface Peer extends Signal {
  station: string;
  state: "connected" | "heard" | "calling" | "gone";
  age_s: number | null;
  unanswered_s: number | null;
  spreading_factor?: number;
  bandwidth_khz?: number;
  margin_db?: number | null;
  recent_retries_percent: number | null;
  addresses: string[];
  sent_bytes: number;
  received_bytes: number;
  send_bytes_s: number;
  receive_bytes_s: number;
  packets: number;
  retries: number;
  undelivered: number;
}

interface Heard extends Place, Signal {
  station: string;
  age_s: number;
  packets: number;
  signal: Signal & { age_s: number | null; margin_db: number | null; downlink: boolean };
}

interface Reservation {
  state: string;
  slots?: number;
  held_slots?: number;
  igate?: string | null;
  slot?: number | null;
}

interface Radio {
  name: string;
  driver: string;
  link: string;
  device: string;
  state: "up" | "down";
  problem: string | null;
  down_s: number | null;
  firmware: string | null;
  baud: number | null;
  outages: number;
  board: string | null;
  carrier_sense: boolean;
  max_power_dbm: number | null;
  max_payload_bytes: number;
  payload_remedy: string | null;
  adaptive: boolean;
  rf: Rf;
  send_rf: Rf | null;
  listen_rf: Rf | null;
  noise_floor_dbm: number | null;
  counters: { sent: number; received: number };
  drops: Record<string, number>;
  queue: { places: number; limit: number; full: boolean };
  airtime: {
    last_hour_percent: number;
    duty_cycle_percent: number | null;
    wait_s: number; waiting: boolean;
    paced: boolean;
  };
  heard: Heard[];
  peers?: Peer[];
  authenticated?: boolean;
  key_mismatches?: { station: string; key: "wrong" | "missing" | "unexpected"; age_s: number }[];
  reservation?: Reservation;
}

interface Connection {
  radio: string;
  local: string;
  remote: string;
  via: string[];
  direction: "in" | "out";
  state: string;
  age_s: number;
  sent_bytes: number;
  received_bytes: number;
  outstanding_frames: number;
  send_bytes_s: number;
  receive_bytes_s: number;
  retries: number;
  recent_retries_percent: number | null;
  busy: boolean;
  peer_busy: boolean;
}

interface Port {
  name: string;
  type: string;
  listen: string | null;
  pty: string | null;
  state?: string;
  state_age_s?: number;
  problem?: string | null;
  file_problem?: string | null;
  clients?: number;
  fix?: Place | null;
  connections?: Connection[];
}

interface Route {
  network: string;
  via: string;
}

/** What each type of port adds. */
interface PortTypes {
  agwpe: { registered: string[]; connections_made: number; connections_failed: number };
  ip: {
    interface: string;
    addresses: string[];
    mtu: number;
    to_air: { datagrams: number; bytes: number };
    from_air: { datagrams: number; bytes: number };
    queued_bytes: number;
    routes: Route[];
  };
  digipeater: {
    mode: string;
    repeating: boolean;
    repeated: number;
    not_repeated: Record<string, number>;
  };
  "aprs-is": {
    server: string;
    to_server: { gated: number; server_down: number };
    to_air: { gated: number; waiting?: number; expired?: number };
    from_clients?: number;
  };
  beacon: { sent: number };
  files: {
    directory: string;
    stored_bytes: number;
    max_total_bytes: number;
    received_files: number;
    refused: Record<string, number>;
    receiving: { from: string; size_bytes: number; received_bytes: number }[];
  };
}

interface Status {
  version: string;
  uptime_s: number;
  station: Place & { callsign: string | null };
  radios: Radio[];
  ports: Port[];
  messages: { radios: string[]; unread: number; changes: number };
}

interface Message {
  id: number;
  direction: "in" | "out";
  peer: string;
  text: string;
  time: number;
  state: "waiting" | "sent" | "confirmed" | "failed" | "unread" | "read";
  detail: string | null;
  radio: string;
  file: string | null;
  key: string | null;
}

interface Upload {
  id: number;
  to: string;
  name: string;
  size: number;
  state: "uploading" | "offering" | "sending" | "confirming" | "ended";
  uploaded_bytes: number;
  sent_bytes?: number;
  rate_bytes_s?: number | null;
  waits_for?: string | null;
  left_s?: number | null;
  result: { ok: boolean; name?: string; error?: string } | null;
}

interface Conversation {
  peer: string;
  unread: number;
  last: Message;
}

interface MessageRadio {
  name: string;
  link: string;
  max_bytes: number;
  characters: string;
  obstacle: string | null;
}

interface MessageList {
  messages: Message[];
  more: boolean;
  conversations: Conversation[];
  radios: MessageRadio[];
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
  bandwidth_hz: number;
  adaptive: boolean;
  spreading_factor: number;
  frequency_error_hz: number | null;
  dropped: string | null;
  relayed: boolean;
  downlink: boolean;
  station: string | null;
  from: string | null;
  to: string | null;
  text: string | null;
  text_cut_bytes: number;
  remark: string | null;
}

/** "none" on a port without a password. */
type Session = "none" | "out" | "in";

interface Update {
  cursor: string;
  time: number;
  session: Session;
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
