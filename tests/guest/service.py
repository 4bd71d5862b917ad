"""loratnc.service, as its operator sees it."""

import shlex

from harness import config_text, kiss_frame, ui_frame

CONFIGURATION = "/etc/loratnc/loratnc.conf"
PTY = "/run/loratnc/kiss"


class Service:
    def __init__(self, guest):
        self.guest = guest
        self.journal = f"journalctl --output=cat --since=@{guest.run('date +%s.%6N')}"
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

    def log(self):
        """The whole system's, since this test began."""
        return self.guest.run(self.journal)

    def wait_log(self, pattern, count=1):
        matches = f"$({self.journal} | grep -cE {shlex.quote(pattern)})"
        self.guest.wait_for(f"test {matches} -ge {count}")

    def wait_up(self, count=1):
        self.wait_log("^uhf: up: ", count)

    def as_operator(self, command):
        """Runs it as an ordinary user in the group loratnc."""
        return self.guest.run(f"runuser -u ham -- sh -c {shlex.quote(command)}")

    def in_background(self, name, command):
        self.guest.run(f"systemd-run --collect --service-type=exec --unit=trial-{name} {command}")

    def clear_away(self):
        self.guest.attempt("systemctl stop 'trial-*'")  # stopping one may end another first
        self.guest.run(f"""
            systemctl stop loratnc 'loratnc-kissattach@*'
            systemctl reset-failed
            rm -rf {CONFIGURATION} /tmp/trial-*
            ! test -L /etc/systemd/system/multi-user.target.wants/loratnc-kissattach@* ||
                systemctl disable loratnc-kissattach@lora""")
        self.guest.unplug_all()


def octal(data):
    return "".join(f"\\{byte:03o}" for byte in data)


class PtyClient:
    """One process of the operator's, which opens the pty once and never again."""

    def __init__(self, service):
        self.service, self.guest = service, service.guest
        service.as_operator("mkfifo /tmp/trial-in")
        service.in_background("client", "--uid=ham sh -c "
                              f"'exec socat FD:3 - 3<>{PTY} <>/tmp/trial-in >/tmp/trial-out'")
        self.guest.wait_for("test -e /tmp/trial-out")

    def exchange(self, module, text):
        """A frame goes each way."""
        outgoing, incoming = ui_frame("N0CALL-1", "CQ", text), ui_frame("N0CALL-2", "CQ", text)
        since = module.simulator.mark()
        self.service.as_operator(f"printf '{octal(kiss_frame(outgoing))}' >/tmp/trial-in")
        assert module.wait_sent(since=since) == [outgoing]
        assert module.inject(incoming)
        self.guest.wait_for(
            f"od -An -v -tx1 /tmp/trial-out | tr -d ' \\n' | grep {kiss_frame(incoming).hex()}")
