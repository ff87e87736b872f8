#!/usr/bin/env bats
# The daemon's life, and its state directory.

load ../lib/common

teardown() {
    library_stop
}

@test "an acknowledged move survives kill -9" {
    need mtx
    library_start
    on a mtx transfer 1 11
    library_stop KILL
    library_start
    run -0 on a mtx status
    contains "Storage Element 11:Full :VolumeTag=VSM001L8"
    contains "Storage Element 1:Empty"
}

@test "a second daemon on the same directory is refused" {
    library_start
    run -1 vsmc serve
    contains "already served by another vsmc (process $LIBRARY_PID)"
}

@test "core dumps are off from the first key page, even one that is refused" {
    ulimit -c hard
    if [[ $(ulimit -c) == 0 ]]; then skip "this user's hard limit allows no core dump"; fi
    library_start
    local limit=(prlimit --pid "$LIBRARY_PID" --core --noheadings --raw --output SOFT)
    run -0 "${limit[@]}"
    [[ $output != [01] ]]
    run -1 vsmc send 1 b5 20 00 10 00 00 00 00 00 04 00 00 --data "00 10 00 00"
    run -0 "${limit[@]}"
    [[ $output == [01] ]]
}
