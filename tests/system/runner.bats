#!/usr/bin/env bats
# scripts/test's own judgement, in a checkout whose build does nothing and whose tests are samples.

load ../lib/common

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    mkdir -p tests/{system,unit} build/unit
    cp -r "$ROOT/scripts" .
    echo '#!/bin/sh' >scripts/deps
    echo 'all units tools tsan fuzzers: ; @:' >Makefile
    touch tests/unit/test_sample.c
    unit_test 'echo "ok 1 - a unit"'
    sample good "quick" true
}

unit_test() {
    printf '#!/bin/sh\n%s\n' "$1" >build/unit/test_sample
    chmod +x build/unit/test_sample
}

# sample FILE NAME BODY [TAG]: adds a test to a file of the system suite.
sample() {
    printf '%s\n@%s "%s" { %s; }\n' "${4:+# bats test_tags=$4}" test "$2" "$3" >>"tests/system/$1.bats"
}

# The inner bats must not see this one's variables, or its folder on PATH.
runner() {
    env -i PATH="${PATH//"$BATS_LIBEXEC:"/}" TMPDIR="$PWD" VSMC_TEST_JOBS="${JOBS:-2}" scripts/test "$@" 3>&-
}

@test "the everyday set leaves out the long tests, and a named suite runs them" {
    sample good "slow" true long
    sample only_long "slower" true long
    run -0 runner
    [[ $output != *slow* && ${lines[-1]} == "4 passed, 0 failed" ]]
    grep -E '^unit +[0-9]+ s$' <<<"$output"
    grep -E '^system +[0-9]+ s$' <<<"$output"
    run -0 runner system
    contains "ok 2 slow"
    contains "ok 1 slower"
}

@test "a failure, a skip, a broken file and a crash each fail the run, and the other tests still run" {
    sample bad "fails" false
    sample bad "skips" "skip absent"
    echo 'if' >tests/system/broken.bats
    sample broken "never starts" true
    unit_test 'echo "ok 1 - a unit"; echo "its last words" >&2; kill -KILL $$'
    run -1 runner
    contains "FAILED system: tests/system/bad.bats: not ok 1 fails"
    contains "FAILED system: tests/system/bad.bats: ok 2 skips # skip absent"
    contains "FAILED system: tests/system/broken.bats: "
    contains "FAILED unit: build/unit/test_sample: ended with status 137"
    contains "its last words"
    contains "ok 1 quick"
}

@test "files run side by side, and their tests can be interrupted" {
    sample one "meets two" "touch one; timeout 60 sh -c 'until [ -e two ]; do sleep 0.05; done'"
    sample two "meets one" "touch two; timeout 60 sh -c 'until [ -e one ]; do sleep 0.05; done'"
    sample good "ends on SIGINT" "! sh -c 'kill -INT \$\$'"
    trap '' INT
    run -0 runner system
    [[ ${lines[-1]} == "5 passed, 0 failed" ]]
}

@test "a file that never ran fails the run" {
    echo 'exit 255' >>scripts/lib/test-job
    sample other "quick too" true
    JOBS=1 run -1 runner system
    contains "FAILED system: only 1 of 2 files ran to their end"
}

@test "the guests' results count, and --all adds the fabrics and the backup programs" {
    printf '#!/bin/sh\necho "not ok 1 $*"\nexit 1\n' >scripts/vm
    run -1 runner kernel
    contains "--filter-tags !fabrics tests/kernel"
    [[ ${lines[-1]} == "1 passed, 1 failed" ]]
    run -1 runner --all kernel
    contains "--print-output-on-failure tests/kernel/backup"
    [[ $output != *fabrics* && ${lines[-1]} == "1 passed, 2 failed" ]]
    grep -E '^kernel +[0-9]+ s more; its guests ran for [0-9]+ s$' <<<"$output"
}

@test "bad usage exits with 2, and names the cause" {
    run -2 runner sistem
    contains "no suite or option 'sistem'"
    JOBS=0 run -2 runner
    contains "VSMC_TEST_JOBS takes a number from 1, not '0'"
}
