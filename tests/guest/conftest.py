"""The package runs in a guest. Its modules are simulated on the host, behind USB or SPI."""

import contextlib
import os
import tarfile
from pathlib import Path

import pytest

pytest.register_assert_rewrite("harness", "guest", "service")

from guest import Guest  # noqa: E402
from harness import Lab  # noqa: E402
from service import Service  # noqa: E402


@pytest.fixture(scope="session")
def guest(tmp_path_factory):
    """Booted once, with the package installed as /root/loratnc.deb."""
    folder = tmp_path_factory.mktemp("guest")
    package, = Path(os.environ["LORATNC_PACKAGES"]).glob("loratnc_*.deb")
    image = Path(os.environ["LORATNC_GUEST_IMAGE"])
    with tarfile.open(folder / "package.tar", "w") as archive:
        archive.add(package, "loratnc.deb")
        archive.add(image / "header/header.ko", "header.ko")
    with contextlib.closing(Guest(image, folder / "package.tar", folder)) as guest:
        guest.run("tar -xf /dev/vdb -C /root; dpkg -i /root/loratnc.deb; usermod -aG loratnc ham")
        yield guest


@pytest.fixture
def lab():
    with Lab() as lab:
        yield lab
        print(lab.transcript())


@pytest.fixture
def sim(lab):
    return lab.simulator("uhf", "far", speed=10, forgiving=True)


@pytest.fixture
def service(guest, sim):
    """Not yet configured or started, with the module "uhf" plugged in."""
    service = Service(guest)
    guest.plug("uhf", sim["uhf"].device)
    yield service
    print(service.log())
    service.clear_away()
