# What every bats file shares. Each test gets a state directory of its own, in VSMC_DIR.
#
#   load ../lib/common
#   teardown() { library_stop; }
#   @test "..." {
#       need mtx
#       library_start --set library.slots=5 --iscsi 0    # sets LIBRARY_PID, and the URLs PORTAL and PANEL
#       run -3 vsmc door open
#       contains "prevented by host a"
#   }

bats_require_minimum_version 1.5.0

# A command that fails at the head of a pipeline fails its test. A reader that stops early, such as
# `head` or `grep -q`, can kill a writer that has more to say, so give those a file or a string.
set -o pipefail

ROOT=$(realpath "${BASH_SOURCE[0]%/*}/../..")
PATH=$ROOT/build:$ROOT/build/tools:$PATH:/usr/sbin:/sbin
export LC_ALL=C.UTF-8 VSMC_DIR=${BATS_TEST_TMPDIR:-${BATS_FILE_TMPDIR-}}/library
unset VSMC_HOST

# need PROGRAM...: a test that can't run says why. scripts/test counts that as a failure.
need() {
    local program
    for program; do
        command -v "$program" >/dev/null || skip "$program is not installed; see scripts/deps"
    done
}

# contains TEXT [WITHIN]: whether the output of the last `run` has TEXT, which can't be empty.
contains() {
    [[ -n $1 && ${2-${output-}} == *"$1"* ]] && return
    printf 'expected: %s\nin: %s\n' "$1" "${2-${output-}}" >&2
    return 1
}

# prints TEXT COMMAND...: COMMAND succeeds, and its standard output is TEXT, apart from line ends at
# the end. `[[ $(COMMAND) == TEXT ]]` would ignore its exit status.
prints() {
    local printed
    printed=$("${@:2}") || { echo "status $? from: ${*:2}" >&2 && return 1; }
    [[ $printed == "$1" ]] && return
    printf 'expected: %s\nfrom: %s\ngot: %s\n' "$1" "${*:2}" "$printed" >&2
    return 1
}

# each_of FUNCTION...: runs every one, and fails if any did. A teardown needs this, as bats takes only
# the status of its last command.
each_of() {
    local step failed=0
    for step; do
        "$step" || { echo "$step failed with status $?" >&2 && failed=1; }
    done
    return "$failed"
}

# eventually COMMAND...: repeats COMMAND until it succeeds. The limit only keeps a failure short.
eventually() {
    local deadline=$((SECONDS + 60))
    until "$@"; do
        if ((SECONDS > deadline)); then
            echo "timed out waiting for: $*" >&2
            return 1
        fi
        sleep 0.05
    done
}

# library_start [OPTION...]: `vsmc serve`, with its log in $VSMC_DIR.log. LIBRARY_PROGRAM stands in
# for vsmc.
library_start() {
    local ready=
    rm -f "$VSMC_DIR.ready"
    mkfifo "$VSMC_DIR.ready"
    "${LIBRARY_PROGRAM:-vsmc}" serve "$@" </dev/null >"$VSMC_DIR.ready" 2>>"$VSMC_DIR.log" 3>&- 4>&- &
    export LIBRARY_PID=$! PORTAL='' PANEL=''
    read -r ready PORTAL PANEL <"$VSMC_DIR.ready" || true
    [[ $PORTAL != http:* ]] || PANEL=$PORTAL PORTAL=
    [[ $ready == ready ]] && return
    cat "$VSMC_DIR.log" >&2
    return 1
}

# library_stop [SIGNAL]: does nothing if none is running. Fails if it didn't stop cleanly on TERM,
# or if it had died of another signal.
library_stop() {
    local pid=${LIBRARY_PID-} signal=${1:-TERM} ended=0
    LIBRARY_PID=
    [[ -n $pid ]] || return 0
    kill "-$signal" "$pid" 2>/dev/null || true
    wait "$pid" 2>/dev/null || ended=$?
    ((ended != 0)) || return 0
    [[ $signal != TERM ]] && ((ended < 128 || ended == 128 + $(kill -l "$signal"))) && return
    echo "the library ended with status $ended" >&2
    return 1
}

# on HOST COMMAND...: runs COMMAND with the devices, as that host.
on() {
    vsmc run --as "$1" -- "${@:2}"
}
