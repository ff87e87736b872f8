#!/usr/bin/env bats
# A few seeded rounds of tests/tools/crash.c. docs/durability.md has the commands for long runs.

load ../lib/common

# rounds COUNT SEED SYNC [LIBPOWER]
rounds() {
    crash "$BATS_TEST_TMPDIR/crash" "$@" 2>"$BATS_TEST_TMPDIR/log"
}

# Each kind of work must have been done, or the rounds prove nothing about it.
did_everything() {
    [[ $output =~ :\ [1-9].*,\ [1-9].*,\ [1-9].*,\ [1-9][0-9]*\ writes$ ]]
}

@test "kill -9 loses nothing that was acknowledged" {
    run -0 rounds 25 1 flush
    did_everything
}

@test "kill -9 loses nothing even with store.sync = never" {
    run -0 rounds 15 2 never
    did_everything
}

@test "a power cut loses nothing that was flushed" {
    run -0 rounds 25 3 flush "$ROOT/build/tools/libpower.so"
    did_everything
}

@test "a power cut loses nothing that was acknowledged with store.sync = always" {
    run -0 rounds 15 4 always "$ROOT/build/tools/libpower.so"
    did_everything
}

@test "the simulated power cut does lose what was never synced" {
    run -1 rounds 25 3 never "$ROOT/build/tools/libpower.so"
    [[ $output == "round "* ]]
}
