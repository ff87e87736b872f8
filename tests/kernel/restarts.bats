#!/usr/bin/env bats
# Restarts of tcmu-runner and of the daemon, under a host that keeps the robot busy.
# bats file_tags=fabrics

load ../lib/common
load ../lib/guest
load ../lib/disk
load ../lib/lio
load ../lib/mtx

setup() {
    lio_setup
    vsmc lio export loopback
    export CHANGER
    CHANGER=$(loop_device 0 0)
    MOVES=$BATS_TEST_TMPDIR/moves
}

teardown() {
    touch "$MOVES.stop"
    lio_teardown
}

# Notes each move that succeeds. Some fail, as they would when a real library restarts.
shuffle() {
    local move
    while [[ ! -e $MOVES.stop ]]; do
        for move in 'load 1 0' 'transfer 2 25' 'exchange 3 4' 'unload 1 0' 'transfer 25 2'; do
            # shellcheck disable=SC2086 # a verb and its arguments
            if mtx $move &>/dev/null; then echo "$move" >>"$MOVES"; fi
        done
    done
}

has_moved() {
    (($(wc -l <"$MOVES") >= $1))
}

barcodes() {
    grep -oE '(VSM|CLN)[0-9]+L.' | sort
}

# survives COMMAND...: the moves go on after each of several runs of COMMAND, and no cartridge is
# lost or doubled.
survives() {
    touch "$MOVES"
    shuffle 3>&- &
    local shuffler=$!
    eventually has_moved 2
    for _ in 1 2 3; do
        "$@"
        eventually has_moved $(($(wc -l <"$MOVES") + 3))
    done
    touch "$MOVES.stop"
    wait "$shuffler"
    mtx_listing | barcodes | diff <(mtx_fresh_listing 24 | barcodes) -
}

restart_runner() {
    runner_stop "$1"
    runner_start
}

restart_library() {
    library_stop "$1"
    library_start
}

@test "tcmu-runner is stopped and started" {
    survives restart_runner TERM
}

@test "tcmu-runner is killed and started" {
    survives restart_runner KILL
}

@test "the daemon is stopped and started" {
    survives restart_library TERM
}

@test "the daemon is killed and started" {
    survives restart_library KILL
}

@test "a move that was done but not answered when tcmu-runner died isn't done twice" {
    sg_prevent "$CHANGER"
    vsmc fault add --op exchange-medium --applied --hang
    mtx exchange 1 2 3>&- &
    local mover=$!
    eventually fault_was_hit
    runner_stop KILL
    eventually prevented_by
    runner_start
    wait "$mover" && return 1
    mtx_shows 'Storage Element 1:Full :VolumeTag=VSM002L8' 'Storage Element 2:Full :VolumeTag=VSM001L8'
}

@test "a command that the killed daemon had let another overtake gets NOT READY" {
    vsmc fault add --op move-medium --hang
    answers "$CHANGER" 2/04/00 a5 00 00 00 04 00 04 10 00 00 00 00 3>&- &
    local mover=$!
    eventually fault_was_hit
    sg_inq "$CHANGER"
    library_stop KILL
    wait "$mover"
    library_start
    answers "$CHANGER" 6/29/00
    mtx_check_status
}

@test "tcmu-runner starts again while a write waits for the disk, and that block is written once" {
    cd "$BATS_TEST_TMPDIR"
    library_stop
    start_on_failing_disk
    settle "$CHANGER"
    mtx load 1
    local drive
    drive=$(loop_device 0 1)
    settle "$drive"
    head -c 65536 /dev/urandom >block
    answers "$drive" GOOD --send=65536 --infile=block 0a 00 01 00 00 00
    disk_fails 'slow *.data'
    sg_raw --send=65536 --infile=block "$drive" 0a 00 01 00 00 00 3>&- &
    local writer=$!
    disk_is_awaited
    restart_runner KILL
    disk_recovers
    wait "$writer" && return 1
    settle "$drive"
    answers "$drive" GOOD 10 00 00 00 01 00
    vsmc cartridge dump VSM001L8 --file 0 | cmp - <(cat block block)
}

switches() {
    cat /proc/{"$LIBRARY_PID","$(<"$GUEST_DIR/runner.pid")"}/task/*/status | awk '/ctxt_switches/ { sum += $2 } END { print sum }'
}

stays_asleep() {
    local before
    before=$(switches) && sleep 2 && prints "$before" switches
}

@test "no thread of the daemon or of tcmu-runner wakes while a loopback export is idle" {
    mtx load 1
    guest_wait stays_asleep
}
