"""An installed copy, used away from its source. $LORATNC_BUILD is its bin folder."""

import pytest
from harness import BUILD, SOURCE, Lab

PREFIX = BUILD.parent
LIBRARY_USER = """
#include <loratnc/error.h>
#include <stdio.h>
int main(void) { return puts(ltnc_strerror(LTNC_OK)) < 0; }
"""


@pytest.fixture
def lab():
    with Lab() as lab:
        yield lab


def names(folder, pattern):
    return {path.name for path in folder.glob(pattern)}


def test_two_stations_carry_a_kiss_frame_each_way(lab):
    sim = lab.simulator("a", "b", forgiving=True)
    near, far = (lab.station(sim[name], link="flavor1", network="N0CALL", node=node)
                 for node, name in enumerate("ab", 1))
    by_tcp, by_pty = lab.kissutil(near.kiss_port), lab.kissutil(far.kiss_pty)
    by_tcp.send("N0CALL-1>N0CALL-2:there")
    by_pty.wait_log("N0CALL-1>N0CALL-2:there")
    by_pty.send("N0CALL-2>N0CALL-1:and back")
    by_tcp.wait_log("N0CALL-2>N0CALL-1:and back")
    assert "N0CALL-2" in near.cli("status").stdout


def test_a_program_builds_against_the_library_with_pkg_config(lab):
    description, = PREFIX.glob("lib/**/loratnc.pc")
    libraries = description.parents[1]
    flags = lab.run("pkg-config", f"--define-variable=prefix={PREFIX}", "--cflags", "--libs",
                    description).stdout.split()
    every_header = [f"-include{header}" for header in PREFIX.glob("include/loratnc/*.h")]
    lab.run("cc", "-x", "c", "-", "-o", lab.folder / "user", *every_header, *flags,
            input=LIBRARY_USER)
    assert lab.run(lab.folder / "user", env={"LD_LIBRARY_PATH": str(libraries)}).stdout.strip()
    assert names(PREFIX, "include/loratnc/*.h") == names(SOURCE, "include/loratnc/*.h")


def test_every_example_is_there_and_valid(lab):
    examples = PREFIX / "share/doc/loratnc/examples"
    assert names(examples, "*") == names(SOURCE, "etc/**/*.conf") | {"axports"}
    for example in examples.glob("*.conf"):
        lab.run("loratncd", "-c", example, "--check")


def test_every_manual_page_and_the_completion_are_there():
    pages = {name.removesuffix(".gz") for name in names(PREFIX, "share/man/man?/*")}
    assert pages == names(SOURCE, "man/*.[1-8]")
    assert (PREFIX / "share/bash-completion/completions/loratnc").is_file()


def test_the_unit_starts_the_daemon_from_where_it_is_installed():
    is_package = PREFIX.name == "usr"
    root = PREFIX.parent if is_package else PREFIX
    unit, = root.glob("**/systemd/system/loratnc.service")
    assert f"ExecStart={'/usr' if is_package else PREFIX}/bin/loratncd " in unit.read_text()
