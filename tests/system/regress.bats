#!/usr/bin/env bats
# scripts/regress passes good clients and fails bad ones.

load ../lib/common
load ../lib/author

setup() {
    need mtx sg_raw sdparm
    cd "$BATS_TEST_TMPDIR" || return
}

# wrapper FILE LINE: a program that runs LINE with the real one in $real.
wrapper() {
    mkdir -p "$(dirname "$1")"
    printf '#!/bin/bash\nreal=%q\n%s\n' "$(type -P "${1##*/}")" "$2" >"$1"
    chmod +x "$1"
}

# bats test_tags=long
@test "Debian's tools pass on every profile, apart from their known bugs" {
    run -0 "$ROOT/scripts/regress" --junit junit.xml
    cases=$(grep -cE '^(not )?ok ' <<<"$output")
    [ "${lines[1]}" = "1..$cases" ]
    for profile in generic scalar tl4000 sl150; do
        contains "- $profile: mtx: load and unload"
    done
    grep -E '^not ok .* mtx eject of a locked drive # TODO .' <<<"$output"
    [ "$(grep -c '<testcase ' junit.xml)" = "$cases" ]
    grep "tests=\"$cases\" failures=\"0\" errors=\"0\" skipped=\"$(grep -c '^not ok' <<<"$output")\"" junit.xml
    [ ! -e "$VSMC_DIR" ]
}

@test "an mtx that loads the wrong slot fails, though it reports success" {
    # shellcheck disable=SC2016 # the wrapper expands these
    wrapper "my build/mtx" '[[ $1 == load ]] && set -- load $(($2 - 1)) "${@:3}"
        printf "<&\e>"; exec "$real" "$@"'
    run -1 "$ROOT/scripts/regress" --mtx "my build/mtx" --profile sl150 --only "load and" --junit junit.xml
    contains "not ok 1 - sl150: mtx: load and unload"
    contains "#   drive0 should hold VSM002L8"
    grep 'failures="1"' junit.xml
    grep -F '&lt;&amp;?&gt;' junit.xml
}

@test "an mtx that hides its failures fails, and so does one that crashes in a known case" {
    # shellcheck disable=SC2016
    wrapper bad/mtx '"$real" "$@"; exit 0'
    run -1 "$ROOT/scripts/regress" --mtx bad/mtx --profile generic --only "a failed move"
    contains "the exit status is 0, and should be a failure"
    wrapper bad/mtx 'kill -SEGV $$'
    run -1 "$ROOT/scripts/regress" --mtx bad/mtx --profile generic --only "mtx and"
    contains "# 0 passed, 0 known,"
}

@test "--sg-dir takes the tools that are there, for every host" {
    wrapper tools/sg_prevent 'exit 0'
    run -1 "$ROOT/scripts/regress" --sg-dir tools --profile generic --only "two hosts"
    contains "# sg_prevent: $PWD/tools/sg_prevent"
    contains "host a should hold a prevention"
}

# bats test_tags=long
@test "a broken tool fails its own cases, and no others" {
    for tool in sg_raw sg_prevent; do
        wrapper "$tool/$tool" 'exit 0'
        run -1 "$ROOT/scripts/regress" --sg-dir "$tool" --profile generic
        # The last client that each failed case ran.
        awk '/^(not )?ok / { if (tool) print tool; tool = "" }
             /^#   \$ / && $3 != "vsmc" { tool = $3 == "on" ? $5 : $3 }' <<<"$output" |
            sed s/raw_move/sg_raw/ | sort -u >blamed
        [[ $(<blamed) == "$tool" ]]
    done
}

@test "a bug is excused only in the versions that are known to have it" {
    wrapper old/sg_turs 'echo "Version string: 3.56 20230622"'
    run -0 "$ROOT/scripts/regress" --sg-dir old --profile generic --only sg\ turs
    contains "# TODO sg_turs 3.56: as in sg3_utils 1.48, it sends nothing"
    wrapper new/sg_turs 'echo "Version string: 3.58 20250101"'
    run -1 "$ROOT/scripts/regress" --sg-dir new --profile generic --only sg\ turs
    contains "0 known, 2 failed"
}

@test "without a build it uses the vsmc on PATH" {
    mkdir copy
    cp -r "$ROOT/scripts" copy
    run -0 copy/scripts/regress --profile generic --only "mtx: inquiry"
    contains "# vsmc: $ROOT/build/vsmc"
}

@test "bad usage exits with 2" {
    refused "not a program" "$ROOT/scripts/regress" --mtx nowhere
    refused "has none of the tools" "$ROOT/scripts/regress" --sg-dir .
    refused "use one of generic" "$ROOT/scripts/regress" --profile lto
    refused "no case has" "$ROOT/scripts/regress" --only nothing-at-all
    refused "needs a value" "$ROOT/scripts/regress" --junit
}
