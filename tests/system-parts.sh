#!/usr/bin/env bash
# Gets the system programs that the tests run against. Those not on PATH are unpacked from
# Debian's packages into .cache/, so nothing is installed and no service starts. A part that cannot
# be had is reported, and its tests skip; with CI=true they fail.
set -u
cd "$(dirname "$0")/.."
cache=$PWD/.cache
root=$cache/root
mkdir -p "$root"

# Our own package lists, as the system's may be absent and only root can fetch them.
apt=(apt-get -qq -o "Dir::State::Lists=$cache/lists" -o "Dir::Cache=$cache/apt" -o APT::Sandbox::User="$(id -un)")

unpack() {
    command -v apt-get >/dev/null || return 1
    local folder
    folder=$(mktemp -d)
    (
        cd "$folder" || exit 1
        apt-get -qq download "$@" 2>/dev/null || {
            mkdir -p "$cache/lists/partial" "$cache/apt"
            "${apt[@]}" update && "${apt[@]}" download "$@"
        } || exit 1
        for package in *.deb; do dpkg -x "$package" "$root" || exit 1; done
    )
    local status=$?
    rm -rf "$folder"
    return $status
}

need() {
    local program=$1
    shift
    command -v "$program" >/dev/null || [ -x "$root/usr/bin/$program" ] ||
        [ -x "$root/usr/sbin/$program" ] || unpack "$@" ||
        echo "$program cannot be had here, so the tests that need it cannot run." >&2
}

need influxd influxdb
need mbpoll mbpoll libmodbus5
need mosquitto mosquitto libmosquitto1 libcjson1 libdlt2 libwrap0
if [ "${1:-}" = bench ]; then
    [ -x "$root/usr/sbin/collectd" ] || unpack collectd-core libmodbus5 || echo "collectd cannot be had here." >&2
fi
compgen -G "$root/usr/lib/*/faketime/libfaketimeMT.so.1" >/dev/null || unpack libfaketime ||
    echo "libfaketime cannot be had here, so the tests that step the clock cannot run." >&2

# These have too many dependencies to unpack, so only CI installs them.
if [ "${CI:-}" = true ] && [ "$(id -u)" = 0 ]; then
    wanted=()
    command -v chromium >/dev/null || wanted+=(chromium fonts-dejavu-core)
    command -v firefox-esr >/dev/null || command -v firefox >/dev/null || wanted+=(firefox-esr)
    command -v systemd-analyze >/dev/null || wanted+=(systemd)
    command -v npm >/dev/null || wanted+=(npm)
    if [ ${#wanted[@]} -gt 0 ]; then
        apt-get -qq update
        DEBIAN_FRONTEND=noninteractive apt-get -qq install -y --no-install-recommends "${wanted[@]}" >/dev/null
    fi
fi
exit 0
