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
    ((count > 35))
    count=0
    while read -r option; do
        contains "--$option" "$page"
        count=$((count + 1))
    done < <(sed -n '/option_rows/,$s/^ *{"\([a-z-]*\)", 0.*/\1/p' "$ROOT/src/commands/options.c")
    ((count > 25))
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
    cd "$BATS_TEST_TMPDIR"
    { keys_in settings.c initial_cartridges.c drives.c exports.c; printf '%s\n' drive_models exports faults; } | sort -u >known
    keys_of settings.md | diff known -
    keys_in profile.c drive_model.c internal.h >known
    { keys_of writing-profiles.md; printf '%s\n' descriptors sense; } | sort -u >described
    prints '' comm -23 known described
    "$ROOT/scripts/settings-manual" <"$ROOT/docs/settings.md" | scdoc | grep 'library.*changer_lun'
}

# anchors_of PAGE: the anchor of each heading, as GitHub and GitLab make it.
anchors_of() {
    # shellcheck disable=SC2016 # the backticks are Markdown
    sed -En '/^```/,/^```/d; /^#+ /{s///; s/[^[:alnum:] _-]//g; s/ /-/g; s/.*/\L&/p}' "$1"
}

@test "every link leads to a file, and to a heading if it names one" {
    local page link file broken=0 count=0
    cd "$ROOT"
    for page in ./*.md docs/*.md; do
        while read -r link; do
            file=${page%/*}/${link%%#*}
            [[ $link != '#'* ]] || file=$page
            if [[ ! -e $file ]] || { [[ $link == *'#'* ]] && ! anchors_of "$file" | grep -xF -- "${link#*#}" >/dev/null; }; then
                echo "$page links to $link"
                broken=$((broken + 1))
            fi
            count=$((count + 1))
        done < <(grep -oP '\]\(\K(?!https?:)[^)]+' "$page")
    done
    ((count > 200 && broken == 0))
}

@test "every page that the source names exists" {
    local page
    cd "$ROOT"
    run -0 grep -rIohE 'docs/[a-z-]+\.md' Makefile conf data handlers include scripts src tests
    for page in "${lines[@]}"; do
        [[ -e $page ]] || { echo "no $page" && return 1; }
    done
}

@test "the README's table lists every page" {
    local page table
    cd "$ROOT"
    table=$(sed -n '/^## Manual/,$p' README.md)
    for page in docs/*.md; do
        contains "]($page)" "$table"
    done
}

@test "architecture.md lists every folder, and every file that it names exists" {
    local name count=0
    cd "$ROOT"
    for name in src/* handlers/*; do
        grep "^| [^|]*\`$name\`" docs/architecture.md
    done
    while read -r name; do
        ls -d "$name"
        count=$((count + 1))
    done < <(grep -oP '\x60\K(src|handlers|include|data|tests|docs|conf)/[\w./-]+(?=\x60)' docs/architecture.md)
    ((count > 40))
}
