#!/usr/bin/env bats
# Restarts of tcmu-runner and of the daemon, under a host that keeps the robot busy.

load ../lib/common
load ../lib/guest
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
    diff <(mtx_fresh_listing 24 | barcodes) <(mtx_listing | barcodes)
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
