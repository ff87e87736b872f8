#!/usr/bin/env bats
# Help, exit statuses, and names that try to do harm.

load ../lib/common
load ../lib/author

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

teardown() {
    library_stop
}

COMMANDS=(serve run status door mailslot magazine import export slot drive "cartridge "{list,create,protect,dump,verify,delete}
    reset "nexus "{list,drop} "fault "{add,list,clear} trace "config "{check,from-mtx}
    "lio export "{loopback,iscsi,fc} "lio unexport" doctor)

@test "every command is in the overview, and has --help with an example" {
    overview=$(vsmc --help)
    for command in "${COMMANDS[@]}"; do
        read -ra words <<<"$command"
        contains "  $command" "$overview"
        run -0 vsmc "${words[@]}" --help
        contains "Usage: vsmc $command"
        contains $'Example:\n  vsmc '"$command"
    done
    [ ! -e "$VSMC_DIR" ]
    run -0 vsmc help fault add
    contains "Usage: vsmc fault add"
    prints "$output" vsmc fault add -h
}

@test "every example is good usage" {
    need mtx
    for command in status door mailslot magazine import export slot drive reset nexus fault trace; do
        vsmc "$command" --help | grep '^  vsmc '
    done >examples
    while read -r example; do
        run -1 bash -o pipefail -c "$example" </dev/null
        contains "no library is running"
    done <examples
    run -0 bash -c "$(vsmc run --help | grep '^  vsmc ')"
    contains etc/hosts
}

@test "--version is one line" {
    run -0 vsmc --version
    [[ $output =~ ^vsmc\ [0-9]+\.[0-9]+\.[0-9]+$ ]]
}

@test "bad usage exits with 2, and says what was meant" {
    refused "Usage: vsmc COMMAND" vsmc
    refused "did you mean status?" vsmc stauts
    refused "usage: vsmc door open|close" vsmc door ajar
    refused "usage: vsmc import BARCODE..." vsmc import
    refused "usage: vsmc run COMMAND..." vsmc run --
    refused "unknown option --jsno" vsmc status --jsno
    refused "has no option --hang" vsmc status --hang
    refused "--dir needs DIR" vsmc status -d
    refused "--json takes no value" vsmc status --json=yes
    refused "--iscsi" vsmc serve --iscsi 99999
    refused "library.slots" vsmc serve --set library.slots=0
    [ ! -e "$VSMC_DIR" ]
    library_start
    refused "no drive 2: use 0 to 1" vsmc drive 2 eject
    refused "no slot 0: use 1 to 28" vsmc slot 0 take
    refused "no magazine 3: use 1 to 2" vsmc magazine 3 eject
}

@test "a failure exits with 1, on standard error alone" {
    run -1 --separate-stderr vsmc status
    [ -z "$output" ]
    run -1 vsmc status
    contains "no library is running in $VSMC_DIR"
    library_start
    run -1 vsmc export VSM001L8
    contains "VSM001L8 is in slot 1"
    run -1 vsmc nexus drop nobody
    run -1 sh -c 'vsmc status >/dev/full'
    contains "can't write the output"
}

@test "a lock exits with 3, and names the hosts that prevent" {
    need sg_prevent
    library_start
    on a sg_prevent "$CHANGER"
    on b sg_prevent "$CHANGER"
    for command in "door open" "mailslot open" "magazine 1 eject" "import NEW001L8"; do
        read -ra words <<<"$command"
        run -3 vsmc "${words[@]}"
        contains "hosts a, b"
    done
    vsmc nexus drop a
    vsmc nexus drop b
    vsmc door open
}

@test "run exits as its command does, and leaves that command's options alone" {
    run -42 vsmc run -- sh -c 'exit 42'
    run -0 vsmc run echo --help -d x
    [ "$output" = "--help -d x" ]
    run -127 vsmc run -- ./no-such-program
    run -143 vsmc run -- sh -c 'kill $$'
}

HOSTILE=(../../escape /tmp/escape 'a b' $'a\nforged line' $'a\e[2Jb' $'a\xc2\x9b2Jb' 'a"b' "a\\b" $'\xff\xfe' ''
    "$(printf 'A%.0s' {1..300})")

# harmless COMMAND...: refused in one line, with nothing that a terminal would obey.
harmless() {
    run -2 "$@"
    contains "vsmc: "
    lacks $'\n'
    lacks $'\e'
    lacks $'\xc2\x9b'
}

@test "a hostile barcode is refused wherever one is taken" {
    library_start
    before=$(vsmc status --json && find "$BATS_TEST_TMPDIR")
    for name in "${HOSTILE[@]}"; do
        harmless vsmc import "$name"
        harmless vsmc cartridge create "$name"
        harmless vsmc cartridge delete "$name"
        harmless vsmc drive 0 load "$name"
        harmless vsmc fault add --stuck "$name"
        harmless vsmc config check --set "cartridges.0.barcode=$name"
    done
    [ "$(vsmc status --json && find "$BATS_TEST_TMPDIR")" = "$before" ]
}

@test "a hostile host name is refused, and an odd one is shown as it is" {
    need jq sg_prevent
    library_start
    for name in "${HOSTILE[@]}"; do
        harmless vsmc run --as "$name" -- true
        harmless vsmc fault add --op inquiry --hang --host "$name"
    done
    on '%s%n{<&>}' sg_prevent "$CHANGER"
    json_is '["%s%n{<&>}"]' .door.locked_by status
    run -0 vsmc status
    contains 'locked by host %s%n{<&>}'
}

@test "send gives a command's data, or its sense" {
    library_start
    run -0 vsmc send 0 12 00 00 00 12 00
    [[ $output == $'08 80 06 02 5b 00 00 02 56 53 4d 43 20 20 20 20\n54 41' ]]
    run -1 vsmc send 1 000000000000
    contains "CHECK CONDITION 2/3A/00 not ready: medium not present"
    vsmc send --as a 0 16 00 00 00 00 00
    run -1 vsmc send 0 00 00 00 00 00 00
    contains "RESERVATION CONFLICT"
    vsmc drive 0 load VSM001L8
    vsmc settle
    vsmc send --data '68 69' 1 0a 00 00 00 02 00
    prints hi vsmc cartridge dump VSM001L8 --file 0
    run -2 vsmc send 0 a5 00
    contains "a CDB that starts with a5 has 12 bytes"
    run -2 vsmc send 0 zz
    contains '"zz" is not a byte in hex'
}
