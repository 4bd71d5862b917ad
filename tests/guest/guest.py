"""A Debian guest under qemu, with no network, and a root shell into it."""

import json
import re
import shlex
import socket
import subprocess
import time
from pathlib import Path

# Without KVM, on a busy host, the guest is some fifty times slower than a real machine.
PATIENCE_S = 180
END_OF_OUTPUT = b"\0"


def listening_socket(path):
    listener = socket.socket(socket.AF_UNIX)
    listener.settimeout(PATIENCE_S)
    listener.bind(str(path))
    listener.listen()
    return listener


def accept_stream(listener):
    with listener, listener.accept()[0] as connection:
        connection.settimeout(2 * PATIENCE_S)
        return connection.makefile("rwb")


def accelerators():
    """A /dev/kvm that has no help from the processor may open, and then not boot this guest."""
    has_help = re.search(r"\b(vmx|svm)\b", Path("/proc/cpuinfo").read_text())
    return ["-accel", "kvm", "-accel", "tcg"] if has_help else []


class Guest:
    """Boots the files in `image`, and leaves them unchanged. `archive` appears as /dev/vdb."""

    def __init__(self, image, archive, folder):
        shell, monitor = listening_socket(folder / "shell"), listening_socket(folder / "monitor")
        self.header, guests_end = socket.socketpair()  # see header/header.c
        self._qemu = subprocess.Popen([
            "nice", "qemu-system-x86_64", "-nodefaults", "-display", "none", "-nic", "none",
            *accelerators(), "-smp", "1",
            "-m", "512", "-kernel", image / "vmlinuz", "-initrd", image / "initrd",
            "-append", "console=ttyS0 quiet rw mitigations=off no_timer_check cryptomgr.notests "
            f"systemd.default_timeout_start_sec={PATIENCE_S}",
            "-serial", f"file:{folder}/console.log",
            "-drive", f"file={image}/disk,format=raw,if=virtio,snapshot=on",
            "-drive", f"file={archive},format=raw,if=virtio,readonly=on",
            "-device", "qemu-xhci", "-device", "virtio-serial",
            "-chardev", f"socket,id=shell,path={folder}/shell",
            "-device", "virtserialport,chardev=shell,name=shell",
            "-chardev", f"socket,id=header,fd={guests_end.fileno()}",
            "-device", "virtserialport,chardev=header,name=header",
            "-qmp", f"unix:{folder}/monitor",
        ], stdin=subprocess.DEVNULL, pass_fds=[guests_end.fileno()])
        guests_end.close()
        self._shell, self._monitor = accept_stream(shell), accept_stream(monitor)
        self._ask_qemu("qmp_capabilities")
        self._adapters = set()

    def close(self):
        self._qemu.kill()
        self._qemu.wait()

    def attempt(self, command):
        """Returns the exit status, and both outputs as one text."""
        script = f"timeout {PATIENCE_S} bash -ec {shlex.quote(command)} </dev/null &>/run/output"
        self._shell.write(f"{script}; s=$?; cat /run/output; printf '\\0%d\\n' $s\n".encode())
        self._shell.flush()
        reply = b""
        while END_OF_OUTPUT not in reply:
            more = self._shell.readline()
            assert more, "the guest has gone"
            reply += more
        output, _, status = reply.rpartition(END_OF_OUTPUT)
        return int(status), output.decode(errors="replace").strip()

    def run(self, command):
        status, output = self.attempt(command)
        assert status == 0, f"{command} exited with {status}: {output}"
        return output

    def wait_for(self, command):
        """Repeats the command until it succeeds."""
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            status, output = self.attempt(command)
            if status == 0:
                return output
            time.sleep(1)
        return self.run(command)

    def write(self, path, text):
        self.run(f"printf %s {shlex.quote(text)} >{path}")

    def plug(self, name, host_tty):
        """Plugs in a USB serial adapter, with the serial number `name`, wired to `host_tty`."""
        self._ask_qemu("chardev-add", id=name,
                       backend={"type": "serial", "data": {"device": str(host_tty)}})
        self._ask_qemu("device_add", driver="usb-serial", id=name, chardev=name, serial=name)
        self._adapters.add(name)
        self.wait_for(f"test -e {self.device(name)}")

    def unplug(self, name):
        self._ask_qemu("device_del", id=name)
        self.wait_for(f"! test -e {self.device(name)}")
        self._ask_qemu("chardev-remove", id=name)
        self._adapters.remove(name)

    def unplug_all(self):
        for name in list(self._adapters):
            self.unplug(name)

    @staticmethod
    def device(name):
        return f"/dev/serial/by-id/usb-QEMU_QEMU_USB_SERIAL_{name}-if00-port0"

    def _ask_qemu(self, command, **arguments):
        self._monitor.write(json.dumps({"execute": command, "arguments": arguments}).encode())
        self._monitor.flush()
        for reply in map(json.loads, self._monitor):
            assert "error" not in reply, reply
            if "return" in reply:
                return
