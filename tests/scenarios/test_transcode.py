"""loratnc encode and decode, and the worked examples in docs/aprs438.md."""

import json
import re
import shlex

import pytest
from harness import SOURCE

PAGE = (SOURCE / "docs/aprs438.md").read_text(encoding="utf-8")
STATUS, STATUS_HEX = "N0CALL>APZ438:>HI", "63596739010307"


def transcode(lab, command, *arguments, link="aprs438", **options):
    return lab.run("loratnc", command, "--link", link, *arguments, encoding="utf-8", **options)


def example_lines(label):
    examples = "".join(re.findall(r"```text(.*?)```", PAGE, re.S))
    return re.findall(rf"^{label} +(.*)$", examples, re.M)


def test_the_worked_examples_encode_as_shown(lab):
    result = transcode(lab, "encode", input="\n".join(example_lines("in")), check=False)
    assert len(example_lines("air")) >= 20
    assert result.stdout.split() == [air.replace(" ", "") for air in example_lines("air")]
    assert re.findall(r"line \d+: (.*)", result.stderr) == example_lines("no")


def test_the_worked_examples_decode_as_shown(lab):
    result = transcode(lab, "decode", input="\n".join(example_lines("air")))
    assert result.stdout.splitlines() == example_lines("out")


def test_the_commands_on_the_page_print_what_it_shows(lab):
    commands = re.findall(r"^\$ (.*)\n((?:[^$`].*\n)+)", PAGE, re.M)
    assert len(commands) == 4
    for command, shown in commands:
        result = lab.run(*shlex.split(command))
        assert result.stdout + result.stderr == shown


def test_a_refused_line_is_numbered_and_the_rest_go_on(lab):
    lines = [STATUS, "", "N0CALL>APRS:T#001,1,2,3", "x" * 100_000, STATUS]
    result = transcode(lab, "encode", input="\n".join(lines), check=False)
    assert (result.returncode, result.stdout.split()) == (1, [STATUS_HEX] * 2)
    assert re.fullmatch(r"loratnc: line 3: telemetry .*\nloratnc: line 4: it has more .*\n",
                        result.stderr)


def test_bad_packets_are_refused_each_with_its_reason(lab):
    lines = ["63zz", "635967390", "00" * 256, "6359673900ABCD", STATUS_HEX]
    result = transcode(lab, "decode", input="\n".join(lines), check=False)
    assert (result.returncode, result.stdout) == (1, STATUS + "\n")
    for reason, line in zip(["hexadecimal", "pairs", "at most 255", "length of 7 bytes"],
                            result.stderr.splitlines(), strict=True):
        assert reason in line


def test_input_as_people_save_and_type_it_works_like_clean_input(lab):
    saved = "\ufeffn0call>apz438:>hi\r\n\r\n  N0CALL>APZ438:>hi<0x0d>\r\n"
    assert transcode(lab, "encode", input=saved, link="APRS438").stdout.split() == [STATUS_HEX] * 2
    assert transcode(lab, "decode", *"6a 07 0f 20 01 03 07".split()).stdout == "ON4AA>APZ438:>HI\n"


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_a_file_saved_as_utf_16_keeps_its_letters_and_line_numbers(lab, encoding):
    saved = "\ufeffN0CALL>APRS:>h\u00ed\r\n\r\nnonsense\r\n".encode(encoding)
    result = lab.run("loratnc", "encode", "-l", "aprs438", input=saved, text=False, check=False)
    assert result.stdout.decode() == STATUS_HEX + "\n"
    assert re.findall(rb"line (\d+)", result.stderr) == [b"3"]


def test_binary_input_is_refused_in_one_line(lab):
    result = lab.run("loratnc", "decode", "-l", "aprs438", input=b"\xff\xd8\xff\n\0\n" * 99,
                     text=False, check=False)
    assert (result.returncode, result.stderr.count(b"\n")) == (1, 1)


def test_packets_may_be_pasted_from_monitors_and_source_code(lab):
    monitored = f"[0] {STATUS}\n[0.3] {STATUS}"
    assert transcode(lab, "encode", input=monitored).stdout.split() == [STATUS_HEX] * 2
    dumps = ["0x63, 0x59, 0x67, 0x39, 0x01, 0x03, 0x07,", "63:59:67:39:01:03:07",
             f"0X{STATUS_HEX}", f'"{STATUS_HEX}"']
    assert transcode(lab, "decode", input="\n".join(dumps)).stdout.splitlines() == [STATUS] * 4
    assert "pairs" in transcode(lab, "decode", "0x63, 0x5, 0x9", check=False).stderr


def test_each_line_is_answered_before_the_next_is_read(lab):
    encoder = lab.spawn("loratnc", "encode", "--link", "aprs438")
    encoder.write_line(STATUS)
    encoder.wait_log(STATUS_HEX)
    encoder.popen.stdin.close()
    assert encoder.wait_exit() == 0


def test_positionless_weather_takes_its_own_senders_position_and_not_an_objects(lab):
    lines = ["K1A>APRS:!4903.50N/07201.75W-", "K1B>APRS:!1000.00S/01000.00E-",
             "K1A>APRS:)HUT!2000.00S/02000.00E-", "K1A>APRS:_10090556c220s010g031t032r100h50b10132"]
    packet = transcode(lab, "encode", input="\n".join(lines)).stdout.split()[-1]
    fields = json.loads(transcode(lab, "decode", "--json", packet).stdout)
    assert fields == pytest.approx({
        **fields, "source": "K1A", "type": "weather", "symbol": "/_", "latitude_deg": 49.058333,
        "longitude_deg": -72.029167, "altitude_m": None, "wind_direction_deg": 220,
        "wind_speed_m_s": 4.662233, "gust_m_s": 50 / 3.6, "temperature_k": 273.15,
        "rain_hour_m": 0.025, "rain_day_m": None, "humidity_percent": 50, "pressure_pa": 101320,
    }, abs=1e-5)


@pytest.mark.parametrize("link", ["aprs438", "lora-aprs"])
def test_json_has_the_same_fields_on_both_links(lab, link):
    lines = "K1A-9>APRS,WIDE2-1:!/5L!!<*e7>7P[/A=010005\nK1A>APRS::K1B-7    :HI{5"
    packets = transcode(lab, "encode", link=link, input=lines).stdout
    position, message = map(json.loads, transcode(lab, "decode", "--json", link=link,
                                                  input=packets).stdout.splitlines())
    assert position.pop("path") == ["WIDE2-1"]
    assert position == pytest.approx({
        **position, "source": "K1A-9", "type": "position", "latitude_deg": 49.5,
        "longitude_deg": -72.75, "course_deg": 88, "speed_m_s": 18.64, "altitude_m": 3049.4,
    }, rel=1e-4)
    assert message == {**message, "type": "message", "addressee": "K1B-7", "id": "5", "text": "HI"}


def test_bytes_from_the_air_cannot_steer_the_terminal_and_still_encode_back(lab):
    packet = (b"<\xff\x01N0CALL>APRS:>\x1b[2J\x00\xff caf\xc3\xa9 <0x41>").hex().upper()
    line = transcode(lab, "decode", packet, link="lora-aprs").stdout
    assert line == "N0CALL>APRS:><0x1b>[2J<0x00><0xff> café <0x41>\n"
    assert transcode(lab, "encode", input=line, link="lora-aprs").stdout == packet + "\n"
    fields = json.loads(transcode(lab, "decode", "--json", packet, link="lora-aprs").stdout)
    assert fields["line"] + "\n" == line


@pytest.mark.parametrize("arguments, advice", [
    (["encode", STATUS], "--link"),
    (["decode", "--link", "raw", "00"], "aprs438, lora-aprs or loramador"),
    (["encode", "--link", "aprs438", "N0CALL>APRS:>two", "words"], "quotes"),
    (["encode", "--link", "aprs438", ""], "empty"),
    (["encode", "--link", "aprs438", "--profile", "current", STATUS], "only loramador"),
])
def test_a_mistake_on_the_command_line_names_its_remedy(lab, arguments, advice):
    result = lab.run("loratnc", *arguments, check=False)
    assert (result.returncode, result.stdout) == (2, "")
    assert advice in result.stderr
