#!/usr/bin/env bats
# `vsmc doctor` on a machine with LIO, and backstores made by hand as docs/lio.md shows.

load ../lib/common
load ../lib/guest
load ../lib/lio
load ../lib/mtx

setup() {
    lio_setup
}

teardown() {
    lio_teardown
}

@test "doctor passes a good machine, also without root" {
    run -0 vsmc doctor
    [[ $(grep -c '^ok ' <<<"$output") == "${#lines[@]}" ]]
    contains "version $(dpkg-query -W -f '${source:Upstream-Version}' tcmu-runner), running"
    contains 'loaded by tcmu-runner'
    run -1 setpriv --reuid=nobody --regid=nogroup --clear-groups "$ROOT/build/vsmc" doctor
    [[ $(grep -v '^ok ' <<<"$output") == 'FAIL daemon '*'Permission denied'* ]]
}

# lacks TEXT: doctor and an export both fail with it, and the export leaves nothing.
lacks() {
    run -1 vsmc doctor
    contains "$1"
    run -1 vsmc lio export loopback
    contains "$1"
    prints '' lio_objects
}

@test "doctor and export say when tcmu-runner is stopped, or lacks the handler" {
    runner_stop
    lacks 'systemctl start tcmu-runner'
    runner_start --handler-path "$BATS_TEST_TMPDIR/"
    lacks 'tcmu-runner started without it'
    runner_stop
}

@test "doctor says when the module, configfs or the netlink family is missing" {
    run -1 unshare --mount sh -c 'umount /sys/kernel/config && vsmc doctor'
    contains 'mount -t configfs'
    runner_stop
    rmmod target_core_user
    run -1 vsmc doctor
    contains "FAIL target_core_user  not loaded; run \`modprobe target_core_user\`"
    contains 'FAIL TCM-USER'
}

@test "backstores made with targetcli work, and unexport leaves them alone" {
    local wwn=naa.5001405000000001
    # targetcli asks tcmu-runner over D-Bus which handlers it has.
    runner_stop
    mkdir -p /run/dbus
    guest_spawn dbus dbus-daemon --system --nofork --nopidfile
    eventually test -S /run/dbus/system_bus_socket
    runner_start
    eventually dbus-send --system --print-reply --dest=org.kernel.TCMUService1 / org.freedesktop.DBus.Peer.Ping
    targetcli <<END
set global auto_save_on_exit=false
/backstores/user:vsmc create alpha0 1M 0/alpha$VSMC_DIR hw_max_sectors=32768
/backstores/user:vsmc/alpha0 set attribute pgr_support=0 tmr_notification=1 cmd_time_out=900
/loopback create $wwn
/loopback/$wwn/luns create /backstores/user:vsmc/alpha0
exit
END
    export CHANGER
    CHANGER=$(loop_device 0 0)
    settle "$CHANGER"
    mtx_check_transfer
    answers "$CHANGER" GOOD 16 00 00 00 00 00
    [[ $(vsmc status --json | jq -r .changer.reservation.reserved_by) == alpha ]]
    sg_prevent "$CHANGER"
    prevented_by alpha
    sg_reset --device --no-esc "$CHANGER"
    eventually prevented_by
    vsmc lio unexport
    sg_inq "$CHANGER"
    targetcli <<END
set global auto_save_on_exit=false
/loopback delete $wwn
/backstores/user:vsmc delete alpha0
exit
END
    runner_stop
    guest_kill dbus
}
