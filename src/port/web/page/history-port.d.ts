// What the history port adds to the status. For the type check only.

interface PortTypes {
  history: {
    days: number;
    oldest_age_s: number | null;
    size_bytes: number;
    max_size_bytes: number;
    lost_packets: number;
  };
}
