"""Files through the sandboxed service."""

FAR = dict(link="arq", frequency=915.0)


def test_the_service_sends_from_a_home_and_its_group_can_take_what_came(guest, service, lab, sim):
    service.config["radios"][0]["link"] = "arq"
    service.config["ports"] = [{"type": "files"}]
    service.start()
    service.wait_up()
    far = lab.station(sim["far"], callsign="N0CALL-2", more_ports=[{"type": "files"}], **FAR)
    service.as_operator("cd; umask 77; echo out >mine; loratnc send-file N0CALL-2 mine")
    assert (far.state_directory / "files" / "mine").read_text() == "out\n"

    (lab.folder / "theirs").write_text("in")
    far.cli("send-file", "N0CALL-1", lab.folder / "theirs", timeout=180)
    assert service.as_operator("cd; mv /var/lib/loratnc/files/theirs .; cat theirs") == "in"

    # Another directory, as loratnc-files(7) has it.
    service.config["ports"][0]["directory"] = "/srv/radio"
    service.write_config()
    guest.run("install -d -o loratnc -g loratnc -m 770 /srv/radio; systemctl restart loratnc")
    service.wait_log("cannot keep files in /srv/radio.*ReadWritePaths")
    drop_in = "/run/systemd/system/loratnc.service.d"
    guest.run(f"mkdir -p {drop_in}")
    guest.write(f"{drop_in}/files.conf", "[Service]\nReadWritePaths=/srv/radio\n")
    try:
        guest.run("systemctl daemon-reload; systemctl restart loratnc")
        service.wait_up(3)
        far.cli("send-file", "N0CALL-1", lab.folder / "theirs", timeout=180)
        assert service.as_operator("cat /srv/radio/theirs") == "in"
    finally:
        guest.run(f"rm -r {drop_in}/files.conf /srv/radio; systemctl daemon-reload")
