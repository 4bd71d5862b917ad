"""What each rule of docs/access.md is worth: the daemon is built without it, and measured again."""

import json
import statistics
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from harness import BUILD

from .table import Table

SOURCE = Path(__file__).resolve().parents[1] / "src"
SEEDS = range(1, 101)
ACCESS, GUESS, EXCHANGE = "radio/access.c", "radio/guess.c", "link/arq/exchange.c"


@dataclass(frozen=True)
class Measure:
    title: str
    command: str  # a program of tests/virtual, and its arguments
    figure: str
    shown: str

    def mean(self, folder: Path) -> float:
        program, *arguments = self.command.split()

        def once(seed: int) -> float:
            figures = subprocess.run([folder / program, *arguments, f"seed={seed}"], check=True,
                                     capture_output=True, text=True).stdout
            return float(json.loads(figures)[self.figure])

        with ThreadPoolExecutor(2) as pool:
            return statistics.mean(pool.map(once, SEEDS))


def of_arq(title: str, case: str, shown: str, figure: str = "value") -> Measure:
    return Measure(title, f"arq_figures {case}", figure, shown)


SHARE, SECONDS = "{:.1%}", "{:.2f} s"
FIVE = of_arq("5 busy stations", "busy-5", SHARE)
TWENTY = of_arq("fairness of 20 stations", "busy-20", "{:.2f}", "fairness")
FAIRNESS = of_arq("fairness of 5 stations", "busy-5", "{:.2f}", "fairness")
NEWCOMER = of_arq("a newcomer", "newcomer", SECONDS)
NEWCOMERS = of_arq("7 newcomers", "newcomers", SECONDS)
LOSSY = of_arq("a pair, 30% lost", "loss-30", SHARE)
ONE_WAY = of_arq("a pair", "one-way", SHARE)
BOTH_WAYS = of_arq("a pair, both ways", "both-ways", SHARE)
PING = of_arq("ping over 3 hops", "ping-3", SECONDS)
SLOW = of_arq("a newcomer at 9600 baud", "newcomer-9600", SECONDS)
SLOW_IP = of_arq("a newcomer at 9600 baud, with IP", "newcomer-9600-ip", SECONDS)
QUERY = Measure("4 answer a query, delivered", "figures query stations=4 rounds=10 interval_s=3",
                "delivered", SHARE)
BURST = Measure("requests in bursts, on raw", "figures requests burst=4 length=200 rounds=4",
                "mean_s", SECONDS)
TALK = Measure("request and reply on raw", "figures requests rounds=10", "mean_s", SECONDS)
LONE = Measure("a lone request and reply", "figures requests rounds=3 interval_s=60", "mean_s",
               SECONDS)
CROWD = Measure("8 SPI radios on raw", "figures random modem=spi stations=8 interval_s=10",
                "share", SHARE)


@dataclass(frozen=True)
class Rule:
    """It is removed by replacing `old`, which occurs once in that file."""

    title: str
    file: str
    old: str
    new: str
    measure: Measure


RULES = [
    Rule("1. NAV", "radio/nav.c", "ended_s + claim->duration_s", "ended_s", FIVE),
    Rule("2. Guess: one more packet", GUESS,
         "fmax(holdoff_s(guess, terms), rest_of_burst_s(guess, terms))", "holdoff_s(guess, terms)",
         BURST),
    Rule("2. Guess: skipped after short packets", GUESS,
         "is_short_round ? guess->short_rounds + 1 : 0", "0", TALK),
    Rule("3. Carrier", ACCESS, "carrier == CARRIER_BUSY && holds_off(access)", "false", CROWD),
    Rule("4. Quiet", ACCESS, "QUIET_S = 4", "QUIET_S = 4000", LONE),
    Rule("5. Back-off", ACCESS, "floor(random_fraction() * window)", "0", QUERY),
    Rule("6. Window: doubles", ACCESS, "WIDEST_WINDOW = 32", "WIDEST_WINDOW = 3", TWENTY),
    Rule("6. Window: falls back after a round", ACCESS, "backoff->retries > 1", "false", NEWCOMERS),
    Rule("6. Window: stays small for a pair", EXCHANGE, "is_lone_pair(&exchange->turn) ? 1",
         "false ? 1", LOSSY),
    Rule("7. Turn: a relay", EXCHANGE, "|= hearing->has_data", "= false", PING),
    Rule("7. Turn: on raw", ACCESS, "return access->guess.is_answered", "return false", TALK),
    Rule("8. TXOP: longer when alone", ACCESS, "contenders > 0 ?", "true ?", ONE_WAY),
    Rule("8. TXOP: shorter in company", ACCESS, "contenders > 0 ?", "false ?", NEWCOMERS),
    Rule("9. Pause: for newcomers", ACCESS, "+ newcomers_s +", "+", NEWCOMER),
    Rule("9. Pause: for contenders", ACCESS, "contender = 0.1", "contender = 0", FAIRNESS),
    Rule("9. Pause: the answerer's is longer", ACCESS, "contention->yields *", "0 *", BOTH_WAYS),
    Rule("9. Pause: pairs are remembered", ACCESS, "each->is_for_everyone ? 0", "true ? 0",
         NEWCOMERS),
    Rule("10. Poll", EXCHANGE, "exchange->polls_left = POLLS", "exchange->polls_left = 0", LOSSY),
    Rule("11. Call back", EXCHANGE, "awaits_call |= header->grant != ARQ_GRANT_NONE",
         "awaits_call = false", SLOW),
    Rule("12. Slow lines: longer slots", "link/arq/modems.c", "exchange->slowest = modem;", "",
         SLOW_IP),
    Rule("12. Slow lines: the RTS is repeated", "link/arq/opening.c", "BEHIND_RETRIES = 8",
         "BEHIND_RETRIES = 0", SLOW),
]


def measure_without(rule: Rule) -> float:
    text = (SOURCE / rule.file).read_text()
    assert text.count(rule.old) == 1, f"{rule.file} must have {rule.old!r} once"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "variant.c").write_text(text.replace(rule.old, rule.new))
        subprocess.run(["make", "-s", "-C", BUILD, "variant", f"VARIANT={folder}"], check=True)
        return rule.measure.mean(Path(folder))


def removals() -> Table:
    table = Table(["rule", "case", "with", "without"])
    whole = {measure: measure.mean(BUILD / "tests" / "virtual")
             for measure in {rule.measure for rule in RULES}}
    for rule in RULES:
        figures = whole[rule.measure], measure_without(rule)
        table.add(rule.title, rule.measure.title, *map(rule.measure.shown.format, figures))
    return table
