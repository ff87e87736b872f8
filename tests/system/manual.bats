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
    [[ $(completions profile show msl) == "msl-g3 msl3040" ]]
    prints '' completions serve -c ''
}

@test "the README's session gives the output that it shows" {
    need mtx sg_prevent
    cd "$ROOT"
    unset VSMC_DIR
    # shellcheck disable=SC2016 # the backticks are Markdown
    sed -n '/^```console/,/^```$/{/^```/d;p}' README.md | tail -n +2 >"$BATS_TEST_TMPDIR/shown"
    run -0 env PATH=/usr/bin:/bin build/vsmc run --as a -- \
        bash -c "$(sed -n 's/^\$ //p' "$BATS_TEST_TMPDIR/shown")"
    printf '%s\n' "$output" | sed 's/ in \/.*//' | diff <(sed '/^\$ /d; s/ in \/.*//' "$BATS_TEST_TMPDIR/shown") -
}

@test "the manual page has every command and option" {
    local words count=0 page
    page=$(tr -d '*_' <"$ROOT/docs/man/vsmc.1.scd")
    while read -ra words; do
        [[ $page =~ $'\n'[^$'\t\n']*${words[0]}[^$'\n']*${words[1]-} ]] || { echo "no ${words[*]}" && return 1; }
        count=$((count + 1))
    done < <(vsmc --help | sed -n '/^Usage/,/^`/s/^  \([a-z]\+\( [a-z-]\+\)\?\).*/\1/p')
    while read -r option; do
        contains "--$option" "$page"
    done < <(sed -n '/option_rows/,$s/^ *{"\([a-z-]*\)", 0.*/\1/p' "$ROOT/src/cli/commands.c")
    ((count > 35))
}

# keys_in FILE: the names in its tables of keys, without their sections.
keys_in() {
    grep -ohP '(\{"([a-z]+\.)?|(FORM|FORM_SWITCH|SENSE)\()\K[a-z_]+(?=", +(KEY_|FIELD_|NUMBER|SWITCH|STRING|CHOICE|OTHER)|[,)])' \
        "${@/#/$ROOT/src/config/}" | grep -vx field | sort -u
}

# keys_of PAGE...: the names in the first column of its tables.
keys_of() {
    grep -h '^| `' "${@/#/$ROOT/docs/}" | cut -d'|' -f2 | grep -oP '[a-z_]+(?=`)' | sort -u
}

@test "the manual has every setting, and no other" {
    diff <({ keys_in settings.c stock.c drives.c exports.c && printf '%s\n' drive_models exports faults; } | sort -u) \
        <(keys_of settings.md)
    diff /dev/null <(comm -23 <(keys_in profile.c drive_model.c internal.h) \
        <({ keys_of profiles.md drives.md && printf '%s\n' descriptors sense; } | sort -u))
    "$ROOT/scripts/settings-manual" <"$ROOT/docs/settings.md" | scdoc | grep -q 'library.*changer_lun'
}

@test "the example settings are the defaults" {
    local show='vsmc status --json | grep -v /vsmc-; vsmc profile capture /dev/vsmc/changer /dev/vsmc/drive0'
    unset VSMC_DIR
    diff <(vsmc run --set timing.move_ms=0 -- sh -c "$show") <(vsmc run -c "$ROOT/conf/vsmc.conf" -- sh -c "$show")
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
