#!/usr/bin/env bats
# `vsmc run` as a wrapper of a program, and its sg devices.
# shellcheck disable=SC2016 # the inner shells expand these

load ../lib/common

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    mkdir temporary
    export TMPDIR=$PWD/temporary XDG_STATE_HOME=$PWD/state
    unset VSMC_DIR
}

@test "the exit status is the program's, or the shell's for a signal or a failed start" {
    run -42 vsmc run -- sh -c 'exit 42'
    run -137 vsmc run -- sh -c 'kill -9 $$'
    run -127 vsmc run -- ./missing
    contains "can't run ./missing"
    run -126 vsmc run -- ./temporary
    prints '' ls -A temporary
}

@test "a signal reaches the program, which can still use the library" {
    need mtx
    for signal in TERM HUP USR1; do
        rm -f ready
        vsmc run -- sh -c 'trap "mtx load 1 && exit 7" $0; touch ready
            while :; do sleep 0.05; done' $signal 3>&- &
        eventually test -e ready
        kill -$signal $!
        status=0
        wait $! || status=$?
        ((status == 7))
    done
    prints '' ls -A temporary
}

@test "the program gets its caller's input, descriptors and signal settings" {
    probe='cat; ls /proc/self/fd; grep ^SigBlk /proc/self/status; trap; ulimit -n'
    trap '' USR2
    bash -c "$probe" <<<input >direct
    vsmc run -- bash -c "$probe" <<<input >wrapped
    diff direct wrapped
}

@test "the environment names the devices, and a nested run shares the library" {
    need mtx
    run -0 vsmc run --as a -- sh -c 'mtx load 3; vsmc run -- sh -c "
        echo \$VSMC_HOST \$CHANGER \$TAPE; mtx status"'
    contains 'a /dev/vsmc/changer /dev/vsmc/nst0'
    contains 'Storage Element 3 Loaded'
}

@test "the preload library alone says what is missing" {
    run -1 env LD_PRELOAD="$ROOT/build/libvsmc-preload.so" cat /dev/vsmc/nst0
    contains 'VSMC_DIR is not set'
}

@test "an sg device answers the ioctls that clients ask first" {
    vsmc run -- preload_sg identity
}

@test "SG_IO fills in the status, the residual and the sense" {
    vsmc run -- preload_sg good
    vsmc run -- preload_sg check-condition
}

@test "SG_IO scatters its data" {
    vsmc run -- preload_sg scattered
}

@test "a malformed SG_IO fails as on sg, and write says what to use instead" {
    run -0 vsmc run -- preload_sg malformed
    contains 'take only SG_IO'
}

@test "SG_IO's timeout aborts a hung command" {
    vsmc run -- sh -c 'vsmc fault add --op inquiry --hang && preload_sg timeout'
}
