#!/usr/bin/env bats
# Each operator's command is interrupted at seeded random points, through tests/tools/libinterrupt.c.
# The state directory must then be as it was before the command, or as it is after a whole one.
# INTERRUPTION_SEED varies the points, and INTERRUPTION_POINTS is how many each command gets.

load ../lib/common
load ../lib/author

# What must be done first in a running library, a colon, and the command.
CARTRIDGE_COMMANDS=(
    ':cartridge create NEW001L8 NEW002L8'
    ':cartridge create NEW001L8 NEW002L8 --slot 11'
    ':cartridge create DISC02 DISC03 --image image'
    ':cartridge delete VSM001L8 VSM002L8 DISC01'
    ':cartridge protect VSM001L8'
    ':cartridge list'
    ':cartridge dump VSM001L8'
    ':cartridge verify'
)
STARTING_COMMANDS=(
    ':serve --detach'
    ':run -- true'
)
OTHER_COMMANDS=(
    ':stop'
    ':panel'
    ':status'
    ':settle'
    ':door open'
    'door open:door close'
    ':mailslot open'
    ':magazine 1 eject'
    ':import VSM001L8 NEW001L8'
    ':export VSM004L8 VSM005L8'
    'door open:slot 11 put VSM001L8'
    'door open:slot 6 take'
    ':drive 1 load VSM006L8'
    ':drive 0 eject'
    ':drive 0 offline'
    ':drive 1 dirty --fail-cleaning'
    ':reset power'
    ':reset lun 1'
    ':nexus list'
    'send --as a 0 1e 00 00 00 01 00:nexus drop a'
    ':fault add --bad-block VSM001L8:0'
    ':fault add --op move-medium --hang'
    ':fault list'
    ':fault clear'
    ':send 0 a5 00 00 00 00 10 04 00 00 00 00 00'
)
# These change nothing in a state directory.
UNTESTED='^(trace|config|profile|lio|doctor)'

setup_file() {
    need mtx jq
    cd "$BATS_FILE_TMPDIR" || return
    export VSMC_DIR=$PWD/original
    head -c $((2048 * 40)) /dev/urandom >image
    # shellcheck disable=SC2016 # the inner shell expands them
    on a sh -ec 'for slot in 1 2 3; do mtx load $slot; echo "data $slot" >/dev/vsmc/nst0; mtx unload; done
        mtx transfer 1 25; mtx transfer 2 26; vsmc export VSM001L8 VSM002L8
        mtx transfer 4 25; mtx transfer 5 26; mtx load 3
        vsmc cartridge create DISC01 --image image; vsmc fault add --stuck VSM007L8'
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    cp "$BATS_FILE_TMPDIR/image" .
    export INTERRUPTION=$PWD/plan VSMC_DIR=$PWD/library
    RANDOM=${INTERRUPTION_SEED:-22}
}

teardown() {
    rm -f plan
    library_stop KILL
    vsmc stop 2>/dev/null || true
}

shimmed_vsmc() { LD_PRELOAD=$ROOT/build/tools/libinterrupt.so exec vsmc "$@"; }

# What a running library shows, and every file. A host that has come and gone is no change.
# shellcheck disable=SC2016 # the inner shell expands them
PICTURE='vsmc status --json | jq "del(.nexuses, .library.panel)"; vsmc cartridge verify 2>&1; cd "$VSMC_DIR"; find cartridges -printf "%p %y\n" | sort'

# pictures NAME: of the library if it still runs, of the directory as it is left, and after a start.
pictures() {
    rm -f "$1".*
    if [[ $victim == client ]] && vsmc settle 2>/dev/null; then
        vsmc status --json | jq 'del(.nexuses, .library.panel)' >"$1.running" || [[ $command == stop ]]
    fi
    [[ $victim == library ]] || library_stop
    library_stop KILL 2>/dev/null
    vsmc stop 2>/dev/null || true
    eventually flock -n "$VSMC_DIR/lock" true
    { vsmc cartridge list --json; vsmc cartridge verify 2>&1 || true; } >"$1.left"
    vsmc run -- bash -c "$PICTURE" >"$1.started"
    ls -A "$VSMC_DIR" >>"$1.started"
    sed -i '/^\(log\|token\)$/d' "$1.started"
}

prepare() {
    rm -rf "$VSMC_DIR" plan plan.points
    cp -a "$BATS_FILE_TMPDIR/original" "$VSMC_DIR"
    [[ $victim != alone ]] || return 0
    LIBRARY_PROGRAM=shimmed_vsmc library_start --http 0
    # shellcheck disable=SC2086 # it is words
    [[ -z $first ]] || vsmc $first
}

# attempt POINT SIGNAL: runs the command, and sets `status`. Point 0 never comes.
attempt() {
    status=0
    (
        target=$BASHPID
        [[ $victim != library ]] || target=$LIBRARY_PID
        echo "$1 $(kill -l "$2") $target" >plan
        # shellcheck disable=SC2086 # it is words
        LD_PRELOAD=$ROOT/build/tools/libinterrupt.so exec env --default-signal vsmc $command
    ) </dev/null &>said 3>&- 4>&- &
    { wait $! || status=$?; } 2>/dev/null
    rm plan
}

# is_like NAME: a library that is stopping has no running picture.
is_like() {
    local kind
    for kind in running left started; do
        [[ ! -e found.$kind || ! -e $1.$kind ]] || cmp -s "$1.$kind" "found.$kind" || return
    done
}

check_outcome() {
    ((status == 0)) || cut_short=$((cut_short + 1))
    if ! is_like after && ! { ((status != 0)) && is_like before; }; then
        echo "vsmc $command, with SIG$signal for the $victim at point $point of $total, ended with $status: $(<said)"
        for name in {before,after}.*; do diff -U2 "$name" "found.${name#*.}" || true; done
        return 1
    fi
}

# The points to try: all, or one from each of COUNT equal stretches.
choose_points() {
    local stretch
    points=()
    for ((stretch = 0; stretch < $1 && stretch < total; stretch++)); do
        points+=($(($1 >= total ? stretch + 1 : (stretch * total + RANDOM % total) / $1 + 1)))
    done
}

# interrupt alone|client|library 'SIGNAL...' COUNT COMMAND...: `alone` is a command with no library running.
interrupt() {
    local victim=$1 entry first command total signal point points cut_short=0
    for entry in "${@:4}"; do
        first=${entry%%:*} command=${entry#*:}
        prepare
        pictures before
        prepare
        attempt 0 KILL
        ((status == 0)) || { cat said && return 1; }
        total=$(stat -c %s plan.points 2>/dev/null) || continue # it neither writes nor sends
        pictures after
        for signal in $2; do
            choose_points "${INTERRUPTION_POINTS:-$3}"
            for point in "${points[@]}"; do
                prepare
                attempt "$point" "$signal"
                pictures found
                check_outcome
            done
        done
    done
    ((cut_short > 0))
}

@test "every command is here, or changes nothing in a state directory" {
    local words tested=" ${CARTRIDGE_COMMANDS[*]} ${STARTING_COMMANDS[*]} ${OTHER_COMMANDS[*]} "
    vsmc --help | sed -n '/^Usage/,/^`/s/^  \([a-z]\+\( [a-z][a-z]*\b\)\?\).*/\1/p' | grep -Ev "$UNTESTED" >commands
    (($(wc -l <commands) > 25))
    while read -r words; do
        contains ":$words " "$tested"
    done <commands
}

@test "with no library running, a command gets Ctrl-C or is killed" {
    interrupt alone 'INT KILL' 2 "${CARTRIDGE_COMMANDS[@]}" "${STARTING_COMMANDS[@]}"
}

@test "a running library's client gets Ctrl-C, or the library is killed, as cartridges come and go" {
    interrupt client INT 1 "${CARTRIDGE_COMMANDS[@]:1:3}"
    interrupt library KILL 1 "${CARTRIDGE_COMMANDS[@]:1:3}"
}

# bats test_tags=long
@test "and likewise under every command" {
    interrupt client INT 1 "${CARTRIDGE_COMMANDS[@]}" "${OTHER_COMMANDS[@]}"
    interrupt library KILL 2 "${CARTRIDGE_COMMANDS[@]}" "${OTHER_COMMANDS[@]}"
}
