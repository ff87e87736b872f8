#!/usr/bin/env bats
# Making and removing exports: repeats, failures half-way, and other people's LIO objects.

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

# foreign_disk FABRIC/NAME: somebody else's target, with a RAM disk as its LUN 0.
foreign_disk() {
    local disk=$LIO/core/rd_mcp_1/disk
    mkdir -p "$disk" "$LIO/$1/tpgt_1/lun/lun_0"
    echo rd_pages=16 >"$disk/control"
    echo 1 >"$disk/enable"
    ln -s "$disk" "$LIO/$1/tpgt_1/lun/lun_0/disk"
}

foreign_disk_remove() {
    rm "$LIO/$1/tpgt_1/lun/lun_0/disk"
    rmdir "$LIO/$1"{/tpgt_1/lun/lun_0,/tpgt_1,} "$LIO"/core/rd_mcp_1{/disk,}
}

# changes_nothing STATUS COMMAND...
changes_nothing() {
    local before
    before=$(lio_objects)
    run "-$1" "${@:2}"
    prints "$before" lio_objects
}

@test "a repeated export changes nothing, a larger one adds, and unexport removes it all" {
    before=$(lio_objects)
    vsmc lio export loopback
    export_iscsi a
    run -0 lio_objects
    for object in /vsmc- /loopback/naa. "/acls/$INITIATOR:a/lun_0"; do contains "$object"; done
    sg_prevent "$(loop_device 0 0)"
    changes_nothing 0 vsmc lio export loopback
    changes_nothing 0 export_iscsi a
    prevented_by loop0
    vsmc reset lun 0
    vsmc lio export loopback --hosts 2
    answers "$(loop_device 0 0)" 6/29/03
    answers "$(loop_device 1 0)" GOOD
    export_iscsi b
    iscsi-inq -i "$INITIATOR:a" "iscsi://127.0.0.1/$TARGET/0"
    iscsi-inq -i "$INITIATOR:b" "iscsi://127.0.0.1/$TARGET/0"
    vsmc lio unexport
    prints "$before" lio_objects
    changes_nothing 0 vsmc lio unexport
}

@test "a loopback export loads sg, and a repeat notices a deleted device" {
    rmmod sg
    vsmc lio export loopback
    echo 1 >"/sys/class/scsi_generic/$(basename "$(loop_device 0 1)")/device/delete"
    changes_nothing 1 vsmc lio export loopback
    contains 'no device for LUN 1 of loop0; if it was deleted, unexport first'
    vsmc lio unexport
    vsmc lio export loopback
    sg_inq "$(loop_device 0 1)"
}

@test "exports that run at once both succeed" {
    vsmc lio export loopback --hosts 2 3>&- &
    local first=$!
    vsmc lio export loopback --hosts 2
    wait "$first"
    (($(lsscsi | wc -l) == 6))
}

@test "an export that fails half-way takes back its own work, and only that" {
    library_stop
    library_start --iscsi 3260
    vsmc lio export loopback
    echo "exports = ( { fabric = \"loopback\"; hosts = 2; },
        { fabric = \"iscsi\"; portal = \"127.0.0.1:3260\"; initiators = [\"$INITIATOR:a\"]; } );" \
        >"$BATS_TEST_TMPDIR/exports.conf"
    changes_nothing 1 vsmc lio export all -c "$BATS_TEST_TMPDIR/exports.conf"
    contains "LIO can't listen on 127.0.0.1:3260: Address already in use"
    sg_raw "$(loop_device 0 0)" 00 00 00 00 00 00
}

@test "a loopback export whose devices don't appear is a failure" {
    vsmc fault add --op inquiry --times 0 --sense 4/44/00
    changes_nothing 1 vsmc lio export loopback
    contains 'the kernel has no device for LUN 0 of loop0'
}

@test "somebody else's iSCSI target is never taken over, nor removed" {
    foreign_disk "iscsi/$TARGET"
    before=$(lio_objects)
    changes_nothing 1 export_iscsi a
    contains "isn't this library's; give another with --name"
    export_iscsi a --name "$TARGET-2"
    vsmc lio unexport
    prints "$before" lio_objects
    foreign_disk_remove "iscsi/$TARGET"
}

@test "an FC port is shared with somebody else's disk, whose LUN numbers are respected" {
    local port=20:00:00:00:00:00:00:01 theirs=20:00:00:00:00:00:00:02 ours=20:00:00:00:00:00:00:03
    local group=$LIO/fc/$port/tpgt_1
    foreign_disk fc/$port
    mkdir -p "$group/acls/$theirs/lun_2"
    ln -s "$group/lun/lun_0" "$group/acls/$theirs/lun_2/disk"
    before=$(lio_objects)
    changes_nothing 1 vsmc lio export fc --wwpn $port --initiator $ours --initiator $theirs
    contains 'lun_2 is taken'
    vsmc lio export fc --wwpn $port --initiator $ours
    [[ -L $group/acls/$ours/lun_0/vsmc ]]
    vsmc lio unexport
    prints "$before" lio_objects
    rm "$group/acls/$theirs/lun_2/disk"
    rmdir "$group/acls/$theirs"{/lun_2,}
    foreign_disk_remove fc/$port
}

@test "a second library, in a long directory with spaces, comes and goes on its own" {
    local first=$LIBRARY_PID directory
    vsmc lio export loopback
    before=$(lio_objects)
    for directory in 'two words' "a, b; c/$(printf 'long name %.0s' {1..20})/$(printf '%0200d' 0)"; do
        mkdir -p "$BATS_TEST_TMPDIR/$directory"
        VSMC_DIR=$BATS_TEST_TMPDIR/$directory/library library_start --set library.product=SECOND
        vsmc lio export loopback -d "$BATS_TEST_TMPDIR/$directory/library"
        CHANGER=$(lsscsi -g | awk '/SECOND/ { print $NF }') mtx_check_status
        library_stop
        vsmc lio unexport -d "$BATS_TEST_TMPDIR/$directory/library"
        prints "$before" lio_objects
    done
    LIBRARY_PID=$first
}

@test "unexport needs neither the daemon nor its directory" {
    before=$(lio_objects)
    vsmc lio export loopback
    export_iscsi a
    library_stop KILL
    rm -r "$VSMC_DIR"
    cd "${VSMC_DIR%/*}"
    vsmc lio unexport -d ./library/
    prints "$before" lio_objects
}

# Whether a command waits in the kernel for that sg device.
has_command() {
    (($(<"/sys/class/scsi_generic/${1##*/}/device/device_busy") > 0))
}

# unexport_despite_runner [OPTION...]: with tcmu-runner dead, or started again with these options.
unexport_despite_runner() {
    local before changer
    before=$(lio_objects)
    vsmc lio export loopback
    export_iscsi a
    changer=$(loop_device 0 0)
    runner_stop KILL
    (($# == 0)) || runner_start "$@"
    sg_raw --timeout 600 "$changer" 00 00 00 00 00 00 3>&- &
    local waiter=$!
    eventually has_command "$changer"
    timeout -s KILL 120 vsmc lio unexport
    wait "$waiter" && return 1
    prints "$before" lio_objects
    runner_stop
}

@test "unexport with tcmu-runner dead fails the commands that wait for it" {
    unexport_despite_runner
}

@test "so does unexport with a tcmu-runner that lacks the handler" {
    unexport_despite_runner --handler-path "$BATS_TEST_TMPDIR/"
}
