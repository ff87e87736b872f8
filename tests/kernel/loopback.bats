#!/usr/bin/env bats
# SCSI through tcmu-runner and tcm_loop: all that the plain handler interface would lose.

load ../lib/common
load ../lib/guest
load ../lib/lio
load ../lib/mtx

setup() {
    lio_setup
    vsmc lio export loopback --hosts 2
    export CHANGER OTHER
    CHANGER=$(loop_device 0 0)
    OTHER=$(loop_device 1 0)
}

teardown() {
    lio_teardown
}

@test "each host has a changer and two drives, and ch and st attach cleanly" {
    run -0 lsscsi
    for host in 0 1; do
        device=$(loop_device $host 0 sch)
        grep -E "mediumx +VSMC .* $device *$" <<<"$output"
        for lun in 1 2; do
            device=$(loop_device $host $lun st)
            grep -E "tape +IBM .* $device *$" <<<"$output"
        done
    done
    ((${#lines[@]} == 6))
    run -0 dmesg
    contains 'type #2 (st): 0x400+24 [storage]'
    contains 'Attached scsi changer'
    dmesg_lacks ' (ch|st) .*([Ff]ail|[Ee]rror|Sense|Huh)'
}

@test "mtx works" {
    mtx_check_all
}

@test "INQUIRY reports its true length, and the vendor's E7h is answered" {
    local bytes
    sg_raw -r 200 -o "$BATS_TEST_TMPDIR/inquiry" "$CHANGER" 12 00 00 00 c8 00
    read -rd '' -a bytes < <(od -An -v -tu1 "$BATS_TEST_TMPDIR/inquiry") || true
    ((${#bytes[@]} == bytes[4] + 5 && ${#bytes[@]} < 200))
    answers "$CHANGER" GOOD e7 00 00 00 00 00 00 00 00 00
    answers "$CHANGER" 5/20/00 c1 00 00 00 00 00 00 00 00 00
}

@test "a short read brings its data along with ILI" {
    local drive block=$BATS_TEST_TMPDIR/block
    drive=$(loop_device 0 1)
    head -c 70000 /dev/urandom >"$block"
    mtx load 1
    settle "$drive"
    answers "$drive" GOOD -s 70000 -i "$block" 0a 00 01 11 70 00
    answers "$drive" GOOD 01 00 00 00 00 00
    run sg_raw -r 100000 -o "$block.read" "$drive" 08 00 01 86 a0 00
    contains 'Info fld=0x7530 [30000]'
    contains ILI
    # sg_raw keeps no data after a CHECK CONDITION, but st does.
    mt -f "$(loop_device 0 1 nst)" rewind
    dd if="$(loop_device 0 1 nst)" bs=100000 count=1 | cmp - "$block"
}

@test "blocks of many sizes that are sent at once all arrive whole" {
    local drive size writer writers=()
    drive=$(loop_device 0 1)
    cd "$BATS_TEST_TMPDIR"
    mtx load 1
    settle "$drive"
    # As small commands end, they leave gaps in the ring's memory, so large ones come in pieces.
    vsmc fault add --op write --delay 300
    for size in 1 2 3 4 5 6 7 8 9; do
        head -c $((size << 14)) /dev/urandom >"block$size"
        (
            sleep "0.$size"
            sg_raw --send=$((size << 14)) --infile="block$size" "$drive" 0a 00 \
                "0$((size >> 2))" "$(printf %x $((size << 6 & 255)))" 00 00
        ) 3>&- &
        writers+=($!)
    done
    for writer in "${writers[@]}"; do wait "$writer"; done
    answers "$drive" GOOD 01 00 00 00 00 00
    for _ in "${writers[@]}"; do
        sg_raw --request=200000 --outfile=read "$drive" 08 02 03 0d 40 00
        cmp read "block$(($(stat -c %s read) >> 14))"
    done
}

@test "each host is a nexus, whose very first command may be PREVENT" {
    sg_prevent "$CHANGER"
    sg_prevent "$OTHER"
    prevented_by loop0 loop1
    sg_prevent --allow "$CHANGER"
    answers "$CHANGER" 5/53/02 a5 00 00 00 04 00 01 00 00 00 00 00
    run -3 vsmc door open
    contains loop1
    sg_prevent --allow "$OTHER"
    mtx transfer 1 25
}

@test "one host's reservation, of either kind, gives the other RESERVATION CONFLICT" {
    local move=(a5 00 00 00 04 00 04 0a 00 00 00 00)
    answers "$CHANGER" GOOD 16 00 00 00 00 00
    answers "$OTHER" CONFLICT "${move[@]}"
    answers "$CHANGER" GOOD 17 00 00 00 00 00
    sg_persist --out --register --param-sark=a1 "$CHANGER"
    sg_persist --out --reserve --param-rk=a1 --prout-type=3 "$CHANGER"
    answers "$OTHER" CONFLICT "${move[@]}"
    run -0 sg_persist --read-reservation "$OTHER"
    contains Key=0xa1
    answers "$CHANGER" GOOD "${move[@]}"
}

@test "one host's LUN reset acts for all, and each hears of it once" {
    sg_prevent "$OTHER"
    sg_reset --device --no-esc "$(loop_device 0 1)"
    settle "$(loop_device 1 1)"
    answers "$OTHER" GOOD
    prevented_by loop1
    sg_reset --device --no-esc "$CHANGER"
    answers "$OTHER" 6/29/03
    prevented_by
    answers "$OTHER" GOOD
    answers "$CHANGER" 6/29/03
    answers "$CHANGER" GOOD
}

@test "a hung command ends when the kernel aborts it, and moves nothing" {
    vsmc fault add --op move-medium --hang
    run ! sg_raw --timeout 2 "$CHANGER" a5 00 00 00 04 00 04 0a 00 00 00 00
    dmesg | grep 'ABORT_TASK: Sending TMR_FUNCTION_COMPLETE'
    settle "$CHANGER"
    mtx_check_status
}

@test "a hung command delays no INQUIRY and no other LUN, and ends with another host's reset" {
    vsmc fault add --op move-medium --hang
    mtx transfer 1 11 3>&- &
    local mover=$!
    eventually fault_was_hit
    sg_inq "$CHANGER"
    settle "$(loop_device 0 1)"
    answers "$(loop_device 0 1)" 2/3A/00
    sg_reset --device --no-esc "$OTHER"
    wait "$mover" && return 1
    settle "$CHANGER"
    mtx_check_status
}

# reset_under DEVICE COMMAND...: the device's own host resets it while a rule holds the command.
reset_under() {
    "${@:2}" 3>&- &
    local sender=$!
    eventually fault_was_hit
    sg_reset --device --no-esc "$1"
    wait "$sender"
    vsmc fault clear
    settle "$1"
}

@test "a command that its own host's reset turns into GOOD is finished, or the trace says that it wasn't" {
    local drive tracer
    drive=$(loop_device 0 1)
    vsmc trace >"$BATS_TEST_TMPDIR/trace" 3>&- &
    tracer=$!
    vsmc fault add --op move-medium --hang
    reset_under "$CHANGER" mtx load 1
    settle "$drive"
    vsmc fault add --op write --delay 86400000
    reset_under "$drive" sg_raw --send=512 --infile=/dev/zero "$drive" 0a 00 00 02 00 00
    [[ $(vsmc status) == *"VSM001L8 from slot 1, file 0, block 1"* ]]

    vsmc fault add --op move-medium --hang
    reset_under "$CHANGER" sg_raw "$CHANGER" a5 00 00 00 04 00 04 0a 00 00 00 00
    eventually grep '5/3B/0E.*was told GOOD' "$BATS_TEST_TMPDIR/trace"
    kill "$tracer"
    (($(grep -c 'was told GOOD' "$BATS_TEST_TMPDIR/trace") == 1))
}

@test "the same host's other changer commands pass its timed moves" {
    local mover movers=()
    library_stop
    library_start --set timing.move_ms=86400000
    settle "$CHANGER" "$OTHER"
    for mover in 0 1 2 3; do
        sg_raw --timeout=600 "$CHANGER" a5 00 00 00 04 0$mover 04 1$mover 00 00 00 00 3>&- &
        movers+=($!)
    done
    guest_wait grep -qx 4 "/sys/class/scsi_generic/${CHANGER#/dev/}/device/device_busy"
    answers "$CHANGER" GOOD --timeout=20 --request=4096 b8 10 00 00 ff ff 00 00 10 00 00 00
    answers "$CHANGER" GOOD
    kill -0 "${movers[@]}"
    sg_reset --device --no-esc "$OTHER"
    for mover in "${movers[@]}"; do
        wait "$mover" && return 1
    done
    settle "$CHANGER"
    mtx_check_status
}

@test "the LUNs are NOT READY while the daemon is away, and then report a power on" {
    mtx load 4
    sg_prevent "$CHANGER"
    settle "$(loop_device 0 1)"
    library_stop KILL
    answers "$CHANGER" 2/04/00
    answers "$(loop_device 0 1)" 2/04/00
    library_start
    answers "$CHANGER" 6/29/00
    prevented_by
    mtx_shows 'Data Transfer Element 0:Full (Storage Element 4 Loaded):VolumeTag = VSM004L8'
}

@test "a LUN that the library no longer has refuses commands, and its reset does no harm" {
    library_stop
    library_start --set library.drives=1
    answers "$(loop_device 0 2)" 5/25/00
    sg_reset --device --no-esc "$(loop_device 0 2)"
    settle "$(loop_device 0 2)" "$CHANGER"
    answers "$(loop_device 0 2)" 5/25/00
    answers "$CHANGER" GOOD
    library_stop
}

@test "writes that wait behind an aborted one don't take its place" {
    local drive writer writers=()
    drive=$(loop_device 0 1)
    mtx load 1
    settle "$drive"
    vsmc fault add --op write --hang
    for _ in 1 2 3; do
        sg_raw --send=512 --infile=/dev/zero "$drive" 0a 00 00 02 00 00 3>&- &
        writers+=($!)
    done
    eventually fault_was_hit
    guest_wait grep -qx 3 "/sys/class/scsi_generic/${drive#/dev/}/device/device_busy"
    sg_inq "$drive" # it follows them in the ring
    vsmc fault clear
    for writer in "${writers[@]}"; do
        wait "$writer" && return 1
    done
    [[ $(vsmc status) == *"VSM001L8 from slot 1, file 0, block 0"* ]]
}

@test "commands go on after an administrator has emptied the rings, with or without one under way" {
    local action
    for _ in 1 2 3; do
        vsmc fault add --op move-medium --hang
        sg_raw "$CHANGER" a5 00 00 00 04 00 04 0a 00 00 00 00 3>&- &
        local mover=$!
        eventually fault_was_hit
        for action in "$LIO"/core/user_*/vsmc-*/action; do echo 2 >"$action/reset_ring"; done
        wait "$mover" && return 1
        answers "$OTHER" GOOD
        answers "$CHANGER" GOOD
        vsmc fault clear
        mtx_check_status
        for action in "$LIO"/core/user_*/vsmc-*/action; do echo 2 >"$action/reset_ring"; done
    done
}
