"""The manual, --help, the completion and the sample configurations agree with the programs."""

import codecs
import re
from collections import Counter

import pytest
from harness import SOURCE, program

PAGES = {page.name: page.read_text() for page in sorted((SOURCE / "man").glob("*.[1-8]"))}
SAMPLES = sorted((SOURCE / "etc").rglob("*.conf"))
COMMANDS = ["setup", "selftest", "status", "monitor", "chat", "message", "inbox", "send-file",
            "send", "ping", "history", "reload", "password",
            "airtime", "encode", "decode"]


def sections(page):
    """(heading, body) for each section and subsection."""
    parts = re.split(r"^\.S[hs] (.*)\n", page, flags=re.MULTILINE)
    return list(zip(parts[1::2], parts[2::2]))


def list_tags(text):
    return re.findall(r"^\.It (.*)", text.replace("\\-", "-"), re.MULTILINE)


def options_in_page(text):
    """Each that heads a list item, as often as it does."""
    return sorted("-" + name for tag in list_tags(text) if tag.startswith("Fl ")
                  for name in re.findall(r"\bFl (\S+)", tag.replace("Fl Fl ", "Fl -")))


def options_in_help(lab, *command):
    text = lab.run(*command, "--help").stdout
    rows = re.findall(r"^ +(-\S.*?)(?:  |$)", text, re.MULTILINE)
    return sorted(name for row in rows for name in re.findall(r"(?<!\S)--?\w[\w-]*", row))


def keys_in_source():
    """How many tables define each key."""
    row = re.compile(r'\{[\s\\]*(?:\.name = )?"(\w+)",\s*(?:\.type = )?KEY_[A-Z]+\b')
    return Counter(key for path in (SOURCE / "src").rglob("*.[ch]")
                   for key in row.findall(path.read_text()))


def keys_in_pages():
    """(key, page, section) for each list item that a key heads."""
    return [(key, name, heading) for name, page in PAGES.items() if name[-1] in "57"
            for heading, body in sections(page) for tag in list_tags(body)
            if re.match(r"Ic \w|Cm \w+ No =", tag)
            for key in re.findall(r"\b[a-z]\w*", re.split(" No | Ar ", tag)[0])]


@pytest.mark.parametrize("name, page", [("loratncd", "loratncd.8"),
                                        ("loratnc-sim", "loratnc-sim.1")])
def test_help_and_page_list_the_same_options_once(lab, name, page):
    assert options_in_help(lab, name) == options_in_page(PAGES[page]) != []


def test_the_tool_and_its_page_have_the_same_commands_and_common_options(lab):
    page = sections(PAGES["loratnc.1"])
    assert options_in_help(lab, "loratnc") == options_in_page(dict(page)["DESCRIPTION"])
    assert re.findall(r"^  (\w[\w-]*)  ", lab.run("loratnc", "--help").stdout, re.M) == COMMANDS
    assert [heading.split()[0] for heading, _ in page if heading[0].islower()] == COMMANDS


@pytest.mark.parametrize("command", COMMANDS)
def test_a_commands_help_and_section_list_the_same_options_once(lab, command):
    common = options_in_help(lab, "loratnc")
    body, = [body for heading, body in sections(PAGES["loratnc.1"])
             if heading.split()[0] == command]
    own = [name for name in options_in_help(lab, "loratnc", command) if name not in common]
    assert own == options_in_page(body) and (own or command == "reload")


def test_every_key_is_documented():
    missing = keys_in_source().keys() - {key for key, _, _ in keys_in_pages()}
    assert not missing, f"no '.It Ic KEY' for {sorted(missing)}"


def test_no_key_is_documented_twice_and_none_is_made_up():
    """Keys of one name in two tables, such as a station's and a radio's, are two keys."""
    defined, places = keys_in_source(), keys_in_pages()
    counts = Counter(key for key, _, _ in places)
    surplus = [place for place in places
               if counts[place[0]] > defined[place[0]] or places.count(place) > 1]
    assert not surplus, "\n".join(map(str, surplus))


def test_every_key_of_the_samples_was_found_in_the_source():
    """Or the tests above would be blind to that kind of table."""
    text = re.sub(r'"[^"\n]*"|#.*', "", "\n".join(sample.read_text() for sample in SAMPLES))
    used = set(re.findall(r"\b([a-z_]+) *=", text))
    assert len(used) > 10 and not used - keys_in_source().keys()


def test_every_page_that_a_page_or_a_message_names_exists():
    named = {f"{name}.{section}" for page in PAGES.values()
             for name, section in re.findall(r"\bXr (loratnc\S*) (\d)", page)}
    named |= {f"{name}.{section}" for path in [*(SOURCE / "src").rglob("*.[ch]"), *SAMPLES]
              for name, section in re.findall(r"(loratnc[\w.-]*)\((\d)\)", path.read_text())}
    assert named ^ PAGES.keys() == set()


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample.name)
def test_a_sample_passes_the_check_however_an_editor_saved_it(lab, sample):
    text = sample.read_text()
    crlf = text.replace("\n", "\r\n")
    saved = lab.folder / "saved.conf"
    verdicts = set()
    for content in [text.encode(), crlf.encode("utf-8-sig"), crlf.rstrip().encode(),
                    (crlf + "# 51° north, Ørsted\r\n# no newline").encode("cp1252", "replace"),
                    codecs.BOM_UTF16_LE + crlf.encode("utf-16-le"),
                    codecs.BOM_UTF16_BE + crlf.encode("utf-16-be")]:
        saved.write_bytes(content)
        result = lab.run("loratncd", "-c", saved, "--check")
        verdicts.add(result.stdout + result.stderr)
    assert len(verdicts) == 1


def complete(lab, *words):
    script = ('. "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); '
              '_loratnc "$1" "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}"')
    return lab.run("bash", "-c", script, SOURCE / "etc/completion/loratnc", program("loratnc"),
                   *words).stdout.split()


def test_bash_completes_commands_options_and_names(lab):
    assert complete(lab, "") == COMMANDS
    assert complete(lab, "-s", "send", "s") == ["setup", "selftest", "status", "send-file", "send"]
    for command in COMMANDS:
        assert sorted(complete(lab, command, "--")) == [
            name for name in options_in_help(lab, "loratnc", command) if name.startswith("--")]
    for option in "--link", "--driver":
        refusal = lab.run("loratnc", "setup", option, "?", check=False).stderr
        assert f"There are {', '.join(complete(lab, 'setup', option, '=', ''))}." in refusal
    station = lab.station(lab.simulator("uhf")["uhf"])
    assert complete(lab, "-s", station.control_socket, "send", "--radio", "") == ["uhf"]
