#!/usr/bin/env bats
# A few seeded rounds of tests/tools/crash.c. docs/durability.md has the commands for long runs.

load ../lib/common

# rounds COUNT SEED SYNC [LIBPOWER]
rounds() {
    crash "$BATS_TEST_TMPDIR/crash" "$@" 2>"$BATS_TEST_TMPDIR/log"
}

# The same, and they pass. Each kind of work must have been done, or they prove nothing about it.
survives() {
    run rounds "$@"
    echo "$output"
    ((status == 0))
    [[ $output =~ :\ [1-9].*,\ [1-9].*,\ [1-9].*,\ [1-9].*,\ [1-9][0-9]*\ writes$ ]]
}

@test "kill -9 loses nothing that was acknowledged" {
    survives 25 1 flush
}

@test "kill -9 loses nothing even with store.sync = never" {
    survives 15 2 never
}

@test "a power cut loses nothing that was flushed" {
    survives 25 3 flush "$ROOT/build/tools/libpower.so"
}

@test "a power cut loses nothing that was acknowledged with store.sync = always" {
    survives 15 4 always "$ROOT/build/tools/libpower.so"
}

@test "the simulated power cut does lose what was never synced" {
    run -1 rounds 25 3 never "$ROOT/build/tools/libpower.so"
    [[ $output == "round "[1-9]*@("a move was lost"|"they aren't the first")* ]]
}
