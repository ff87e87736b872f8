#!/usr/bin/env bats
# Prevention, reservations and cleaning, as two hosts meet them with real tools.

load ../lib/common

setup() {
    need mtx sg_prevent sg_persist sg_raw sg_logs sg_opcodes sdparm loaderinfo
    library_start --set store.sync=never
    changer=/dev/vsmc/changer
    drive=/dev/vsmc/drive0
}

teardown() { library_stop; }

# mtx numbers the mail slots after the 24 storage slots.
export_is_refused() {
    run ! on "$1" mtx transfer 1 25
    contains "Sense Key=Illegal Request"
    contains "Additional Sense Code = 53"
    contains "Additional Sense Qualifier = 02"
}

@test "one host's prevention stops another's export until it allows" {
    on a sg_prevent "$changer"
    export_is_refused b
    on b sg_prevent --allow "$changer"
    export_is_refused b
    on a sg_prevent --allow "$changer"
    on b mtx transfer 1 25
    run -0 on a mtx status
    contains "Storage Element 25 IMPORT/EXPORT:Full :VolumeTag=VSM001L8"
}

@test "preempt-abort frees what a dead host has locked" {
    on a sg_persist --out --register --param-sark=0xa "$changer"
    on a sg_persist --out --reserve --param-rk=0xa --prout-type=6 "$changer"
    on a sg_prevent "$changer"
    run -24 on b sg_prevent "$changer" # sg3_utils' status for a reservation conflict
    on b sg_persist --out --register --param-sark=0xb "$changer"
    export_is_refused b

    on b sg_persist --out --preempt-abort --param-rk=0xb --param-sark=0xa --prout-type=6 "$changer"
    on b mtx transfer 1 25
    run -0 on b sg_persist --read-full-status "$changer"
    contains "Key=0xb"
    contains "Exclusive Access, registrants only"
    on b sg_persist --out --clear --param-rk=0xb "$changer"
    run ! on a sg_raw "$changer" 00 00 00 00 00 00
    contains "Registrations preempted"
}

@test "the PREEMPT bit frees the library and tells the host that prevented" {
    on a sg_prevent "$changer"
    on b sg_raw "$changer" 1e 00 00 00 80 00
    on b mtx transfer 1 25
    run ! on a sg_raw "$changer" 00 00 00 00 00 00
    contains "Medium removal prevention preempted"
}

@test "sdparm reads, changes and saves MVPRV" {
    run -0 on b sdparm --get=MVPRV "$changer"
    [[ $output =~ MVPRV\ +1\ +\[cha:\ y,\ def:\ +1,\ sav:\ +1\] ]]
    on a sg_prevent "$changer"
    on b sdparm --clear=MVPRV --save "$changer"
    on b mtx transfer 1 25
    run ! on a sg_raw "$changer" 00 00 00 00 00 00
    contains "Mode parameters changed"

    library_stop
    library_start --set store.sync=never
    run -0 on b sdparm --get=MVPRV "$changer"
    [[ $output =~ MVPRV\ +0\ +\[cha:\ y,\ def:\ +1,\ sav:\ +0\] ]]
}

@test "status and a refusal say who locks the door" {
    on a sg_prevent "$changer"
    on b sg_prevent "$changer"
    run -0 vsmc status
    [[ $output =~ Door\ +closed,\ locked\ by\ hosts\ a,\ b ]]
    vsmc nexus drop a
    run -3 vsmc door open
    contains "prevented by host b"
    vsmc reset lun 0
    vsmc door open
}

@test "a drive's prevention keeps its cartridge from the robot and the button" {
    on a mtx load 1 0
    run ! on a sg_raw "$drive" 00 00 00 00 00 00 # the load's unit attention
    on a sg_prevent "$drive"
    run ! on b mtx unload 1 0
    contains "Additional Sense Code = 53"
    contains "Additional Sense Qualifier = 03"
    run -3 vsmc drive 0 eject
    contains "prevented by host a"
    on a sg_prevent --allow "$drive"
    on b mtx unload 1 0
}

@test "sg_logs decodes the changer's pages" {
    on a mtx transfer 1 20
    on a mtx inventory
    vsmc door open
    run -0 on a sg_logs --all "$changer"
    contains "Number of moves: 1"
    contains "Number of volume tags read by volume tag reader: 11"
    contains "Number of library door opens: 1"
    contains "Element address: 1043"
}

@test "mtx cleans a drive that asks for it" {
    vsmc drive 0 dirty
    run -0 on a sg_logs --page=0x2e "$drive"
    contains "Cleaning required: 1"
    run -21 on a sg_raw "$changer" a5 00 00 00 04 00 00 10 00 00 00 00 # slot 1 to drive 0: recovered error
    contains "Cleaning requested"
    on a mtx unload 1 0
    on a mtx load 24 0
    on a mtx unload 24 0
    run -0 on b sg_logs --page=0x2e "$drive"
    contains "Cleaning required: 0"
}

@test "the mtx family reads every profile alike" {
    library_stop
    for profile in generic scalar tl4000 sl150; do
        library_start --set store.sync=never --set "library.profile=$profile"
        on a mtx load 3 1
        for verb in status "altres status" "nobarcode status"; do
            # shellcheck disable=SC2086 # a verb may have a prefix
            run -0 on a mtx $verb
            contains "2 Drives, 28 Slots ( 4 Import/Export )"
            contains "Data Transfer Element 1:Full (Storage Element 3 Loaded)"
            contains "Storage Element 28 IMPORT/EXPORT:Empty"
        done
        on a mtx unload 3 1
        run -0 on a loaderinfo -f "$changer"
        contains "Bar Code Reader: Yes"
        contains "Number of Storage Elements: 24"
        run -0 on a sg_opcodes "$changer"
        contains "Move medium"
        library_stop
    done
}
