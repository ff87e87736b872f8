# What the scripts that try the package share. They run under the guest's systemd.
PATH=/usr/sbin:/usr/bin:/sbin:/bin
# shellcheck source=guest.bash
source "$(dirname "${BASH_SOURCE[0]}")/guest.bash"
shopt -s inherit_errexit
trap 'echo "failed at line $LINENO: $BASH_COMMAND"; journalctl -n 40 -u vsmc -u tcmu-runner' ERR

# The host's policy, if it has one, would keep the package from starting its service.
rm -f /usr/sbin/policy-rc.d

# The host's packages meet the dependencies. Reading their file lists, and running their triggers,
# would take minutes under emulation.
export DPKG_ADMINDIR=/run/dpkg
mkdir -p "$DPKG_ADMINDIR"/{info,updates}
cp /var/lib/dpkg/status "$DPKG_ADMINDIR"
cp /var/lib/dpkg/info/format "$DPKG_ADMINDIR/info"
# shellcheck disable=SC2016 # dpkg-query expands it
dpkg-query -W -f "$DPKG_ADMINDIR"'/info/${binary:Package}.list\n' | xargs touch

find_devices() {
    local host
    host=$(cut -d: -f1 /sys/kernel/config/target/loopback/*/tpgt_1/address)
    CHANGER=$(scsi_device "$host" 0 sg) TAPE=$(scsi_device "$host" 1 nst)
    export CHANGER TAPE
}

no_exports() {
    local found
    found=$(find /sys/kernel/config/target -name 'vsmc-*' -o -name 'naa.*')
    [[ -z $found ]]
}

reads_back() {
    find_devices
    mt rewind
    [[ $(dd if="$TAPE" bs=64k status=none) == precious ]]
}
