#!/usr/bin/env bats
# Whatever happens beside a writer, each file that it closed without an error stays on the tape.

load ../lib/common
load ../lib/disturbances

export WRITER='vsmc run --as writer --' WRITER_HOST=writer

setup() {
    need mtx mt tape_writer
    cd "$BATS_TEST_TMPDIR" || return
    vsmc serve --detach --set store.sync=never 3>&-
    DISTURBANCES+=('vsmc stop; vsmc serve --detach --set store.sync=never')
}

teardown() {
    touch finished
    vsmc stop
}

@test "each disturbance, before a file's first block" {
    survives_each /dev/vsmc/nst0 x w w w
}

@test "each disturbance, in the middle of a file" {
    survives_each /dev/vsmc/nst0 w x w w w
}

@test "each disturbance, just before the close" {
    survives_each /dev/vsmc/nst0 w x
}

@test "offline and online don't even interrupt a file" {
    write_disturbed /dev/vsmc/nst0 only w "${DISTURBANCES[0]}" w
    each_disturbance_happened
    closed_files_are_found
}

# The library here belongs to no one: whichever runs are under way start it and keep it running.
neighbours() {
    local job=0
    while [[ ! -e finished ]] && ((job < 5000)); do
        vsmc run --as "job$((job++))" --set store.sync=never -- \
            sh -c 'mtx status; vsmc cartridge list; sleep 0.02; exit 7' &>/dev/null || (($? == 7)) || return
    done
}

@test "a seeded random mix of the operator's actions, resets and parallel runs" {
    local file steps pids=()
    vsmc stop
    unset 'DISTURBANCES[-1]'
    neighbours 3>&- &
    pids+=($!)
    neighbours 3>&- &
    pids+=($!)
    undisturb() { vsmc run -- bash -c "source '$ROOT/tests/lib/disturbances.bash'; undisturb"; }
    RANDOM=${DISTURBANCE_SEED:-12}
    for ((file = 0; file < ${DISTURBANCE_FILES:-60}; file++)); do
        steps=()
        while ((RANDOM % 4)); do
            ((RANDOM % 3)) && steps+=(w) || steps+=("${DISTURBANCES[RANDOM % ${#DISTURBANCES[@]}]}")
        done
        write_disturbed /dev/vsmc/nst0 "$file" "${steps[@]}" w
    done
    touch finished
    wait "${pids[0]}"
    wait "${pids[1]}"
    closed_files_are_found
    (($(wc -l <closed) > 15 && $(wc -l <closed) < file))
    vsmc serve --detach 3>&-
}
