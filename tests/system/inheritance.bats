#!/usr/bin/env bats
# A library doesn't depend on whoever reads its log, nor on the job that started it.

load ../lib/common
load ../lib/author

setup() {
    need mtx jq prlimit
    cd "$BATS_TEST_TMPDIR" || return
}

teardown() {
    touch finish
    library_stop KILL
    vsmc stop 2>/dev/null || true
}

# Loading a cartridge with a torn tail logs one line.
read_a_torn_tape() {
    on two sh -ec 'mtx load 1; echo data >/dev/vsmc/nst0; mtx unload'
    printf torn >>"$VSMC_DIR/cartridges/VSM001L8/0.data"
    [[ $(timeout -k 1 60 vsmc run --as two -- sh -ec 'mtx load 1 >/dev/null; cat /dev/vsmc/nst0') == data ]]
}

@test "a log that nobody reads holds up no command, and gets its lines later" {
    make_full_pipe
    vsmc serve >ready 2>pager 3>&- &
    export LIBRARY_PID=$!
    eventually test -s ready
    read_a_torn_tape
    timeout 60 grep -a -m1 VSM001L8 <&7
}

# first_job SETUP: starts the library from a shell that has run SETUP, and sets SERVER to its process.
first_job() {
    bash -c "touch started; $1; exec vsmc run --as one -- sh -c 'rm started; until [ -e finish ]; do sleep 0.05; done'" 3>&- 4>&- &
    STARTED=$!
    eventually test -S "$VSMC_DIR/socket" -a ! -e started
    read -r SERVER <"$VSMC_DIR/lock"
}

@test "a first job whose standard error is stuck holds up no other, and the log has the line" {
    make_full_pipe
    first_job 'exec 2>pager'
    read_a_torn_tape
    [[ $(readlink "/proc/$SERVER/fd/2") == "$VSMC_DIR/log" ]]
    eventually grep VSM001L8 "$VSMC_DIR/log"
    touch finish
    wait "$STARTED"
}

@test "nor does it silence the log by sticking at a warning of the start" {
    make_full_pipe
    first_job 'exec 2>pager; ulimit -t 5000'
    read_a_torn_tape
    eventually grep VSM001L8 "$VSMC_DIR/log"
    grep 'ulimit -t' "$VSMC_DIR/log"
}

@test "a first job that reads its standard error gets the line too" {
    first_job 'exec 2>errors'
    read_a_torn_tape
    eventually grep VSM001L8 errors
}

@test "the library sheds the first job's soft limits, umask and working directory" {
    first_job 'exec 2>errors; ulimit -S -f 200 -t 500 -s 256; umask 0677'
    on two sh -ec 'mtx load 1; dd if=/dev/zero of=/dev/vsmc/nst0 bs=1M count=1; head -c 1M /dev/urandom >/dev/vsmc/nst0
        mtx unload; mtx load 1; mt eod'
    [[ $(prlimit --pid "$SERVER" --cpu --noheadings --raw --output SOFT) == unlimited ]]
    prints 8388608 prlimit --pid "$SERVER" --stack --noheadings --raw --output SOFT
    [[ $(readlink "/proc/$SERVER/cwd") == / && ! -s errors ]]
}

@test "and warns of a hard limit" {
    run -0 bash -c 'ulimit -f 2000; vsmc run -- true'
    contains "hard limit of 2048000 bytes in a file (ulimit -f)"
}

@test "and the jobs that come later find that warning in the log" {
    run -0 bash -c 'ulimit -f 2000; vsmc serve --detach 3>&-'
    prints 1 grep -c 'ulimit -f' <<<"$output"
    prints 1 grep -c 'ulimit -f' "$VSMC_DIR/log"
}
