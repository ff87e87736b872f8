#!/usr/bin/env bats
# `vsmc profile capture` and `compare` disturb nothing, and say what they couldn't read.
# shellcheck disable=SC2016,SC2154 # the inner shells expand these, and `run` sets stderr

load ../lib/common
load ../lib/author

setup() {
    need mtx mt sg_raw
    cd "$BATS_TEST_TMPDIR" || return
}

teardown() { library_stop; }

capture() { on a vsmc profile capture "$CHANGER" "$DRIVE0"; }

@test "no name of a drive lets a capture or a comparison move its tape" {
    unset VSMC_DIR
    ln -s /dev/vsmc/st0 link
    vsmc run --set drives.0.serial=DRIVE0 --set drives.1.serial=DRIVE1 -- bash -ec '
        mtx load 1; echo one >$TAPE; echo two >$TAPE
        vsmc profile capture $CHANGER /dev/vsmc/drive0 >usual.conf
        for name in /dev/vsmc/{,n}st0 /dev/tape/by-id/scsi-DRIVE0{,-nst} link; do
            vsmc profile capture $CHANGER $name >got.conf
            diff usual.conf got.conf
            vsmc profile compare $CHANGER $name -c usual.conf
            if vsmc profile capture $name; then exit 1; fi
            mt status | grep "File number=2,"
        done
        exec 7<$TAPE # st allows one open, so this shows that the capture makes none
        vsmc profile capture $CHANGER /dev/vsmc/nst0 >/dev/null'
}

@test "a file that belongs to no SCSI device is refused" {
    mkfifo fifo
    for name in fifo . /dev/null; do
        refused "$name is not a SCSI generic device" vsmc profile capture $name
        refused "$name is not a SCSI generic device" vsmc profile compare $name
    done
    run -1 vsmc profile capture absent
    contains "can't open absent: No such file"
}

@test "a capture waits for a device that is busy" {
    library_start
    capture >usual.conf
    for fault in '--status busy' '--status task-set-full' '--sense 2/04/01' '--sense b/47/00'; do
        # shellcheck disable=SC2086 # an option and its value
        vsmc fault add --op read-element-status --skip 2 --times 6 $fault
        run -0 --separate-stderr capture
        diff usual.conf - <<<"$output"
        [[ -z $stderr ]]
    done
}

@test "a unit attention that a capture takes is reported" {
    library_start
    vsmc fault add --op mode-sense --lun 1 --sense 6/29/00
    run -0 --separate-stderr capture
    contains "$DRIVE0: warning: it reported 6/29/00 unit attention" "$stderr"
}

@test "what another host's reservation hides is named, and the rest is printed" {
    library_start
    vsmc fault add --op mode-sense --lun 1 --times 0 --status conflict
    run -1 --separate-stderr capture
    [[ $stderr == "vsmc: $DRIVE0: missing: the mode pages (RESERVATION CONFLICT)" ]]
    contains "# Not captured from $DRIVE0: the mode pages (RESERVATION CONFLICT)."
    echo "$output" >clone.conf
    run -1 --separate-stderr on a vsmc profile compare "$CHANGER" "$DRIVE0" -c clone.conf
    [[ $output == "Nothing that was read differs, but some answers are missing." ]]
    contains "missing: the mode pages" "$stderr"
    # The model's own pages stand in for those that are missing.
    vsmc fault clear
    on a vsmc profile compare "$CHANGER" "$DRIVE0" -c clone.conf
}

@test "each answer that fails or can't be read is named" {
    library_start
    echo "ff ff ff ff ff ff ff ff" >junk.hex
    while IFS='|' read -r fault words; do
        # shellcheck disable=SC2086 # options and their values
        vsmc fault add --times 0 $fault
        run -1 --separate-stderr capture
        contains "missing: $words" "$stderr"
        contains "library = { slots = 24;"
        vsmc fault clear
    done <<'END'
--op read-element-status --sense 4/44/00|the status of 24 of the 24 slots (4/44/00 hardware error
--op read-element-status --truncate 32|the status of 24 of the 24 slots (the reply is cut short)
--op log-sense --reply junk.hex|the list of log pages (the reply is another page)
--op 0xa3 --truncate 20|the end of the list of commands (20 of
--op read-block-limits --sense 2/3a/00|the block limits (2/3A/00 not ready
END
}

@test "a command that the device doesn't have is no failure" {
    library_start
    for op in 0x5a 0xa3 log-sense read-block-limits; do
        vsmc fault add --op $op --times 0 --sense 5/20/00
    done
    run -0 --separate-stderr capture
    [[ -z $stderr ]]
}

@test "compare finds each drive's place, and names the drive that differs" {
    library_start --set library.changer_lun=1 --set drives.0.model=ibm-lto8 --set drives.1.model=hpe-lto6
    compare() { on a vsmc profile compare "$CHANGER" "$DRIVE1" "$DRIVE0" --set library.changer_lun=1 "$@"; }
    run -0 compare --set drives.0.model=ibm-lto8 --set drives.1.model=hpe-lto6
    contains "answer alike"
    run -1 compare --set drives.0.model=ibm-lto8 --set drives.1.model=hpe-lto6 --set drives.1.revision=ZZZZ
    contains "$DRIVE1 (drive 1), INQUIRY, revision: device "
    [[ $output != *"(drive 0)"* ]]
    run -1 compare --set library.drives=1
    contains "$DRIVE1 (drive 1): device yes, settings no"
    refused "is named twice" compare "$DRIVE0"

    echo "00 00 10 00 00 01" >limits.hex
    vsmc fault add --op read-block-limits --lun 0 --reply limits.hex
    run -1 compare --set drives.0.model=ibm-lto8 --set drives.1.model=hpe-lto6
    contains "$DRIVE0 (drive 0), block limits, largest block: device 00 10 00, settings "
}
