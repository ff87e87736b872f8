#!/usr/bin/env bats
# The tests' own assertions can fail: the shared helpers do, and no test has a form that can't.
# shellcheck disable=SC2016 # these are patterns and samples of shell code

load ../lib/common

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

teardown() { library_stop; }

# Each matches a line that passes although a command in it has failed.
BLIND_FORMS=(
    # A command that fails prints nothing, which is empty, and differs from any text. Use `prints`.
    '\[.* -z "?\$\([^(<]'
    '\[ "?\$\([^(<].*\)"? != |\[ .* != "?\$\([^(<]'
    # Two commands that fail print the same. Use `prints`, or a pipe.
    '\[ "?\$\([^(<].*\)"? ==? "?\$\([^(<]'
    '\b(diff|cmp|comm)\b.*(<\(.*\) +(<\(|\\$)|/dev/null <\()'
)

blind_lines() {
    grep -HnE "${BLIND_FORMS[@]/#/--regexp=}" "$@" || (($? == 1))
}

# A failure in `a && b`, or the success of a in `! a`, ends a test only as its function's last line.
unchecked_lists() {
    awk 'FNR == 1 { held = "" }
         held != "" && !/^}/ { print held }
         { held = ""; bare = $0; gsub(/"[^"]*"|\047[^\047]*\047|\[\[.*\]\]|\(.*\)| #.*/, "", bare) }
         bare ~ /^ +! |^ +[^ ].* && / && bare !~ /\|\||["\047]|(&&|\||\\)$|&& (return|exit|continue|break)|^ +(if|while|until|return) / {
             held = FILENAME ":" FNR ":" $0
         }' "$@"
}

@test "no test has an assertion that a failed command would pass" {
    local file files=()
    shopt -s globstar
    for file in "$ROOT"/tests/**/*.bats "$ROOT"/tests/lib/*.bash "$ROOT"/tests/package/*in-guest; do
        [[ $file == */@(assertions|profiles).bats ]] || files+=("$file")
    done
    ((${#files[@]} > 50))
    { blind_lines "${files[@]}"; unchecked_lists "${files[@]}"; } >found
    cat found
    [[ ! -s found ]]
}

@test "that search finds each such form" {
    local line
    for line in '[[ -z $(a) ]]' '[[ $(a) != b ]]' '[ b != "$(a)" ]' '[ "$(a)" = "$(b)" ]' 'diff <(a) <(b)' \
        'diff /dev/null <(a)'; do
        echo "    $line" >sample
        prints "sample:1:    $line" blind_lines sample
    done
    for line in 'a && b' '{ a && b; } >c' '! a'; do
        printf '    %s\n    c\n    %s\n}\n' "$line" "$line" >sample
        prints "sample:1:    $line" unchecked_lists sample
    done
}

@test "the helpers fail when a command fails, whatever it printed" {
    prints a echo a
    run -1 prints a echo b
    run -1 prints '' false
    run -1 prints a sh -c 'echo a; exit 1'
    run -1 contains '' a
    run -1 each_of false true
    run -1 eval 'false | cat'
}

@test "library_stop notices a library that had died, even when it was to be killed" {
    local noticed=0
    library_start
    kill -USR2 "$LIBRARY_PID"
    eventually test ! -e "/proc/$LIBRARY_PID/fd/0"
    library_stop KILL || noticed=1
    ((noticed))
}
