#!/usr/bin/env bats
# `vsmc doctor` and `vsmc lio` where LIO is out of reach. Nothing here changes the kernel's state.

load ../lib/common

teardown() {
    library_stop
}

@test "doctor has a verdict on each thing that LIO needs" {
    run vsmc doctor
    for subject in target_core_user configfs TCM-USER tcmu-runner handler_vsmc.so tcm_loop \
        iscsi_target_mod tcm_fc daemon; do
        grep -E "^(ok|FAIL|note) +$subject +[a-z]" <<<"$output"
    done
}

@test "doctor fails without a daemon, and says how to start one" {
    run -1 vsmc doctor
    contains "FAIL daemon            no answer on $VSMC_DIR/socket"
    contains "vsmc serve"
    [[ ! -e $VSMC_DIR ]]
}

@test "doctor finds the daemon, and fails exactly if a line says FAIL" {
    library_start
    run vsmc doctor
    contains "ok   daemon            answers on $VSMC_DIR/socket"
    if grep -q ^FAIL <<<"$output"; then ((status == 1)); else ((status == 0)); fi
}

@test "without root, export and unexport name the paths that need none" {
    ((EUID != 0)) || skip "this test is for an ordinary user"
    library_start
    run -1 vsmc lio export loopback
    contains "LIO needs root; \`vsmc run\` and \`vsmc serve --iscsi\` don't"
    run -1 vsmc lio unexport
    contains "LIO needs root"
}

# refused TEXT ARGUMENT...
refused() {
    run -2 vsmc lio export "${@:2}"
    contains "$1"
}

@test "a bad export is a usage error that names the value" {
    local wwpn=21:00:00:24:ff:01:02:03 iqn=iqn.2026-12.test.vsmc:a
    refused '--hosts 0: use 1 to 64' loopback --hosts 0
    refused '--hosts 65: use 1 to 64' loopback --hosts 65
    refused 'needs a portal' iscsi --initiator $iqn
    refused 'give 1 to 64 initiators' iscsi --portal 127.0.0.1:3260
    refused "can't pick a free port" iscsi --portal 127.0.0.1:0 --initiator $iqn
    refused '../x' iscsi --portal 127.0.0.1:3260 --initiator ../x
    refused 'needs the WWPN' fc --initiator $wwpn
    refused '"21:00" is not a WWPN' fc --wwpn $wwpn --initiator 21:00
    refused '--fabric iscsi: use fc, qla2xxx or efct' fc --fabric iscsi --wwpn $wwpn --initiator $wwpn
    refused 'name the settings with -c FILE' all
}
