# shellcheck shell=sh
# What the scripts share. Source it from the top of the project.

BUILD_PACKAGES="build-essential autoconf automake libtool pkg-config libev-dev libserialport-dev
    libconfig-dev libjansson-dev libsystemd-dev libc-ares-dev libgps-dev libmicrohttpd-dev
    libfec-dev libsqlite3-dev nettle-dev zlib1g-dev libcrypt-dev libcmocka-dev"

as_root() {
    if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi
}

# need_packages NAME...: installs those that are missing. Elsewhere than on Debian and its
# relatives, it leaves configure to say what is.
need_packages() {
    command -v dpkg-query >/dev/null || return 0
    missing=
    for package; do
        dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed ||
            missing="$missing $package"
    done
    [ -n "$missing" ] || return 0

    echo "Installing$missing"
    as_root apt-get update -qq || echo "Could not refresh the package lists; trying the old ones."
    # shellcheck disable=SC2086 # a list of names
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends \
        -o DPkg::Lock::Timeout=300 $missing >/dev/null
}

# borrow PROGRAM PACKAGE...: puts a program on PATH, from the first of the packages that has it.
# They are only unpacked, since installing one would start a service. Does its best, and no more.
borrow() {
    program=$1 tools=$PWD/build/tools
    shift
    PATH=$PATH:/usr/sbin:$tools/usr/bin:$tools/usr/sbin
    command -v apt-get >/dev/null || return 0
    ! command -v "$program" >/dev/null || return 0
    apt-cache madison "$@" | grep -q . || as_root apt-get update -qq || true
    for package; do
        ! command -v "$program" >/dev/null || return 0
        mkdir -p "$tools"
        (cd "$tools" && apt-get download -qq "$package" && dpkg-deb -x "$package"_*.deb .) \
            >/dev/null 2>&1 || true
        rm -f "$tools"/*.deb
    done
}

# The clients, servers and tools that the scenarios run.
need_scenario_packages() {
    need_packages python3 python3-pytest python3-pytest-xdist python3-pytest-timeout direwolf \
        socat tshark inetutils-telnet netcat-openbsd libbluetooth3 libdbus-1-3 libusb-1.0-0 \
        libwrap0 libb2-1 iproute2 iputils-ping curl nftables openssh-client libjs-leaflet
    need_packages chromium || echo "There is no chromium package, so the browser tests will skip."
    borrow gpsd gpsd
    borrow sshd openssh-server
    borrow promtool promtool prometheus
    borrow babeld babeld
}

# quietly LOG COMMAND...: shows the command's output only if it fails.
quietly() {
    log=$1
    shift
    "$@" >"$log" 2>&1 || { tail -n 60 "$log" >&2 && return 1; }
}

# configure_in FOLDER [CONFIGURE-ARGUMENT...]: prepares a build there, unless there is one.
configure_in() {
    folder=$1 top=$PWD
    shift
    # shellcheck disable=SC2086 # a list of names
    need_packages $BUILD_PACKAGES
    mkdir -p "$folder"
    [ -f configure ] || quietly "$folder/autoreconf.log" autoreconf -i
    if [ -f config.status ]; then
        echo "The source tree has a build of its own in it. Run: make distclean" >&2
        return 1
    fi
    # Autoconf refuses a source path with a space in it, but takes a relative one.
    [ -f "$folder/Makefile" ] || (cd "$folder" &&
        quietly configure.log "$(realpath --relative-to=. "$top")/configure" "$@")
}

# build_in FOLDER [CONFIGURE-ARGUMENT...]
build_in() {
    configure_in "$@"
    quietly "$1/make.log" make -C "$1" -j"$(nproc)"
}
