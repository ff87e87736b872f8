#!/usr/bin/env bats
# A capture that is given the nodes of Linux's st, ch and sr drivers opens none of them.

load ../lib/common
load ../lib/guest
load ../lib/drives

setup() {
    need mtx mt iscsiadm
    cd "$BATS_TEST_TMPDIR" || return
}

teardown() {
    rm -f "$BY_ID"
    drives_detach
}

# The guest runs no udev, so the test makes the link that udev would.
BY_ID=/dev/tape/by-id/scsi-capture

@test "a capture given /dev/stN or its by-id link doesn't move the tape" {
    drives_attach portal
    mkdir -p "${BY_ID%/*}"
    ln -s "../../${REWINDING_TAPE##*/}" $BY_ID
    mtx load 1
    echo one | dd of="$TAPE" status=none
    echo two | dd of="$TAPE" status=none
    vsmc profile capture "$CHANGER" "$DRIVE" >usual.conf
    for name in "$REWINDING_TAPE" $BY_ID "${REWINDING_TAPE}a" "$TAPE"; do
        vsmc profile capture "$CHANGER" "$name" >got.conf
        [[ $(mt -f "$TAPE" tell) == "At block 4." ]]
        diff usual.conf got.conf
        vsmc profile compare "$CHANGER" "$name" -c usual.conf
        run -2 vsmc profile capture "$name"
        [[ $(mt -f "$TAPE" tell) == "At block 4." ]]
    done
    echo three | dd of="$TAPE" status=none
    [[ $(vsmc cartridge dump VSM001L8 --file 0) == one ]]
    [[ $(vsmc cartridge dump VSM001L8 --file 2) == three ]]

    mv "$DRIVE" "$DRIVE.away"
    run vsmc profile capture "$CHANGER" "$REWINDING_TAPE"
    mv "$DRIVE.away" "$DRIVE"
    ((status == 1))
    contains "$DRIVE is absent or another device"
    [[ $(mt -f "$TAPE" tell) == "At block 6." ]]
}

@test "ch's and sr's nodes lead to their sg nodes" {
    modprobe sr_mod
    drives_attach portal --set drives.1.model=dvd-rom
    vsmc profile capture "$CHANGER" "$(scsi_device "$SCSI_HOST" 2 sg)" >usual.conf
    grep 'like = "dvd-rom"' usual.conf
    vsmc profile compare "$(scsi_device "$SCSI_HOST" 0 sch)" "$(scsi_device "$SCSI_HOST" 2 sr)" -c usual.conf
}
