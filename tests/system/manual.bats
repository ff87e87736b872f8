#!/usr/bin/env bats
# The README, the manual pages and the completion, against the program that they describe.

load ../lib/common

teardown() {
    library_stop
}

# completions WORD...: what Tab offers for the last word, on one line.
completions() {
    # shellcheck source=../../conf/vsmc.bash
    source "$ROOT/conf/vsmc.bash"
    COMP_WORDS=(vsmc "$@") COMP_CWORD=$#
    _vsmc
    echo "${COMPREPLY[*]}"
}

@test "Tab completes commands, choices, options and barcodes" {
    library_start
    [[ $(completions d) == "doctor door drive" ]]
    [[ $(completions door '') == "close open" ]]
    [[ $(completions drive 0 '') == "dirty eject load offline online" ]]
    [[ $(completions lio export '') == "all fc iscsi loopback" ]]
    [[ $(completions cartridge protect VSM001L8 '') == "off on" ]]
    [[ $(completions fault add --s) == "--sense --skip --status --stuck" ]]
    [[ $(completions export CL) == CLN001L1 ]]
    [[ $(completions door -d "$VSMC_DIR" o) == open ]]
    [[ -z $(completions serve -c '') ]]
}

@test "the README's session gives the output that it shows" {
    need mtx sg_prevent
    cd "$ROOT"
    unset VSMC_DIR
    # shellcheck disable=SC2016 # the backticks are Markdown
    sed -n '/^```console/,/^```$/{/^```/d;p}' README.md | tail -n +2 >"$BATS_TEST_TMPDIR/shown"
    run -0 env PATH=/usr/bin:/bin build/vsmc run --as a -- \
        bash -c "$(sed -n 's/^\$ //p' "$BATS_TEST_TMPDIR/shown")"
    diff <(sed '/^\$ /d; s/ in \/.*//' "$BATS_TEST_TMPDIR/shown") <(printf '%s\n' "$output" | sed 's/ in \/.*//')
}

@test "the manual names every command and setting" {
    local name count=0
    while read -r name; do
        grep -q "\*${name}[ *]" "$ROOT/docs/man/vsmc.1.scd" || { echo "no command $name" && return 1; }
        count=$((count + 1))
    done < <(vsmc --help | sed -n '/^Usage/,/^`/s/^  \([a-z]\+\).*/\1/p')
    while read -r name; do
        grep -q "\*$name\*" "$ROOT/docs/man/vsmc.conf.5.scd" && grep -q "\.$name\`" "$ROOT/docs/settings.md" ||
            { echo "no setting $name" && return 1; }
        count=$((count + 1))
    done < <(sed -n 's/^ *{"[a-z]*\.\([a-z_]*\)",.*/\1/p' "$ROOT/src/config/settings.c")
    ((count > 60))
}

@test "every link between the pages leads to a file" {
    local page target count=0
    for page in "$ROOT"/README.md "$ROOT"/docs/*.md; do
        while read -r target; do
            [[ -e ${page%/*}/$target ]] || { echo "$page links to $target" && return 1; }
            count=$((count + 1))
        done < <(grep -oP '\]\(\K(?!https?:)[^)#]+' "$page")
    done
    ((count > 20))
}
