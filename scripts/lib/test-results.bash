# Counts and reports results, for scripts/test and scripts/coverage. Needs a folder in $scratch.
# shellcheck disable=SC2154 # the script that sources this file sets scratch

passed=0 failed=0 failures=()

# record NAME COMMAND...: one test, which passes if COMMAND does.
record() {
    if "${@:2}"; then
        passed=$((passed + 1))
        echo "ok - $1"
    else
        failed=$((failed + 1)) failures+=("$1")
        echo "not ok - $1"
    fi
}

# count NAME FILE STATUS: counts a run's TAP. If it died early, that is a failure too.
count() {
    local good bad=0 line
    good=$(grep '^ok ' "$2" | grep -civ '# skip' || true)
    while read -r line; do
        bad=$((bad + 1)) failures+=("$1: $line")
    done < <(grep -Ei '^not ok |^ok .*# skip' "$2")
    awk '/^(not )?ok / { left = /^not/ ? 80 : 0 } left-- > 0' "$2" >>"$scratch/failed"
    if ((bad == 0 && ($3 != 0 || good == 0))); then
        bad=1 failures+=("$1: ended with status $3 after $good tests")
    fi
    passed=$((passed + good)) failed=$((failed + bad))
}

# tap NAME COMMAND...: runs a COMMAND that prints TAP.
tap() {
    local status=0
    "${@:2}" </dev/null | tee "$scratch/tap" || status=$?
    count "$1" "$scratch/tap" "$status"
}

# Prints the totals, and fails if a test did. What the failed tests said comes again, where a CI
# system's excerpt of the log will have it.
conclude() {
    [[ ! -e $scratch/failed ]] || cat "$scratch/failed"
    ((failed == 0)) || printf 'FAILED %s\n' "${failures[@]}"
    echo "$passed passed, $failed failed"
    ((failed == 0))
}
