"""loratnc.service, as its operator sees it."""

import shlex

from harness import config_text

CONFIGURATION = "/etc/loratnc/loratnc.conf"
PTY = "/run/loratnc/kiss"


class Service:
    def __init__(self, guest):
        self.guest = guest
        self.config = self.station("N0CALL-1", "uhf", PTY)

    def station(self, callsign, module, pty):
        radio = {"name": module, "device": self.guest.device(module), "frequency": 915.0}
        return {"station": {"callsign": callsign}, "radios": [radio],
                "ports": [{"type": "kiss", "pty": pty}]}

    def write_config(self):
        self.guest.write(CONFIGURATION, config_text(self.config))

    def start(self):
        self.write_config()
        self.guest.run("systemctl start loratnc")

    def show(self, name):
        return self.guest.run(f"systemctl show --value --property={name} loratnc")

    def log(self, units="loratnc"):
        return self.guest.run(f"journalctl --output=cat --unit='{units}'")

    def wait_log(self, pattern, count=1, unit="loratnc"):
        self.guest.wait_for(f"test $(journalctl --output=cat --unit={unit} | "
                            f"grep -cE {shlex.quote(pattern)}) -ge {count}")

    def wait_up(self, count=1):
        self.wait_log("^uhf: up: ", count)

    def as_operator(self, command):
        """Runs it as an ordinary user in the group loratnc."""
        return self.guest.run(f"runuser -u ham -- sh -c {shlex.quote(command)}")

    def in_background(self, name, command):
        self.guest.run(f"systemd-run --collect --service-type=exec --unit=trial-{name} {command}")

    def clear_away(self):
        self.guest.run(f"""
            systemctl stop loratnc 'loratnc-kissattach@*' 'trial-*'
            systemctl reset-failed
            rm -rf {CONFIGURATION} /tmp/trial-* /etc/systemd/system/loratnc*.service.*
            systemctl daemon-reload
            journalctl --quiet --rotate --vacuum-time=1us""")
        self.guest.unplug_all()
