#!/usr/bin/env bats
# Whatever is refused stores nothing, says why, and costs little.

load ../lib/common
load ../lib/author
load ../lib/storage

setup() {
    need jq mtx sqlite3
    cd "$BATS_TEST_TMPDIR" || return
    echo 'library = { slots = 4; }; cartridges = ( { barcode = "DAT001L8"; count = 3; } );' >mine.conf
}

teardown() {
    library_stop
}

leaves_nothing() {
    run "$@"
    ((status == 1 || status == 2))
    contains "vsmc: "
    [[ ! -e $VSMC_DIR ]]
}

@test "a refused create, start or run leaves no directory" {
    leaves_nothing vsmc cartridge create bad/barcode
    leaves_nothing vsmc cartridge create GOOD01L8 --capacity 1
    leaves_nothing vsmc cartridge create TWICE TWICE
    leaves_nothing vsmc cartridge delete VSM001L8
    leaves_nothing vsmc cartridge list
    leaves_nothing vsmc serve --set faults.0.stuck=NONE
    leaves_nothing vsmc serve --set store.group=no-such-group
    leaves_nothing vsmc run --set faults.0.unreadable=NONE -- true
    leaves_nothing vsmc run --json -- true
    leaves_nothing vsmc run --trace /no/such/folder -- true
}

@test "nor does a start whose port is taken" {
    VSMC_DIR=$PWD/first library_start --iscsi 0
    local address=${PORTAL#iscsi://}
    leaves_nothing vsmc serve --iscsi "${address%%/*}"
    contains "Address already in use"
}

@test "a refused start changes nothing in a library that exists" {
    vsmc run -c mine.conf -- true
    before=$(sqlite3 "$VSMC_DIR/inventory.db" .dump)
    contains DAT001L8 "$before"
    refused "there is no cartridge NONE" vsmc serve --set library.slots=9 --set faults.0.jam=true --set faults.1.stuck=NONE
    run -2 vsmc cartridge create NEW001L8 --slot 9
    contains "there is no slot 9"
    prints "$before" sqlite3 "$VSMC_DIR/inventory.db" .dump
    prints '' vsmc run -c mine.conf -- vsmc fault list
}

@test "cartridges created before the first start join those of the settings" {
    vsmc cartridge create EXTRA1L8 --slot 2
    vsmc cartridge create DAT003L8 --capacity 1M
    run -0 vsmc run -c mine.conf -- true
    contains "DAT003L8 was created before this first start"
    whereabouts >places
    diff - places <<'END'
DAT001L8 slot 1
DAT002L8 slot 3
DAT003L8 shelf
EXTRA1L8 slot 2
END
    vsmc run -- true
    json_is 4 length cartridge list
}

@test "a run whose program can't be found or run stores nothing" {
    run -127 vsmc run -- no-such-program
    run -126 vsmc run -- ./mine.conf
    [[ ! -e $VSMC_DIR ]]
}

@test "a start with no settings warns, once, if the last had a profile or access rules" {
    for setting in library.profile=tl4000 iscsi.allow=iqn.2026-12.test.vsmc:a; do
        vsmc run --set $setting -- true
        run -0 vsmc run -- true
        contains "Settings aren't remembered"
        run -0 vsmc run -- true
        [[ -z $output ]]
        vsmc run --set $setting -- true
        run -0 vsmc run --set library.profile=generic -- true
        [[ -z $output ]]
    done
}

@test "a number for a string, and a gap in a list, are told what to write" {
    echo 'iscsi = { listen = 3260; };' >port.conf
    refused "iscsi.listen = 3260: write it in double quotes" vsmc config check port.conf
    refused "without gaps, so the next is 2" vsmc config check --set cartridges.5.barcode=A
}

@test "config check refuses what a start on a new directory would" {
    refused "faults.0: there is no cartridge NONE" vsmc config check --set faults.0.stuck=NONE
    refused 'no group "no-such-group"' vsmc config check --set store.group=no-such-group
    echo "faults = ($(printf '{ bad_block = "VSM001L8:%d"; },' {1..64}) { jam = true; });" >many.conf
    refused "64 physical faults" vsmc config check many.conf
    vsmc config check --set faults.0.stuck=VSM001L8
}

@test "a file of the user's called socket or lock is left alone" {
    mkdir "$VSMC_DIR"
    echo mine | tee "$VSMC_DIR/socket" >"$VSMC_DIR/lock"
    run -1 vsmc run -- true
    contains "socket is in the way"
    [[ $(cat "$VSMC_DIR"/{socket,lock}) == $'mine\nmine' ]]
}

@test "settings beyond a limit are refused by its name" {
    seq -f 'k%g = 1;' 30000 >keys.conf
    refused "keys.conf:65: a group may have at most 64 keys" vsmc config check keys.conf
    { echo 'cartridges = ('; seq -f '%g,' 400000; echo '0);'; } >values.conf
    refused "more than the limit of 330000 values" vsmc config check values.conf
    printf 'library = { vendor = "%070000d"; };' 0 >long.conf
    refused "at most 65536 characters" vsmc config check long.conf
    echo "exports = ($(printf '{ fabric = "loopback"; },%.0s' {1..256}) { fabric = \"loopback\"; });" >exports.conf
    refused "at most 256 exports" vsmc config check exports.conf
    head -c $((8 << 20)) /dev/zero | tr '\0' 0 >big.hex
    echo "faults = ($(printf '{ op = "read"; reply = "big.hex"; },%.0s' {1..4}) { op = 0x12; reply = \"big.hex\"; });" >replies.conf
    refused "16 MiB in all" vsmc config check replies.conf
}

@test "a listing of the largest library is within the limits" {
    { echo 'library = { slots = 64000; }; cartridges = ('
        seq 64000 | sed 's/.*/{ barcode = "B&"; slot = &; capacity = "1M"; label = false; },/; $s/,$/);/'; } >large.conf
    run -0 vsmc config check large.conf
    contains "cartridges 64000"
}

# Each allocation in turn fails. The command must fail too, or print all of its answer.
whole_or_failed() {
    local whole at failures=0
    whole=$(vsmc "$@")
    for ((at = 1; at < 3000; at += 1 + at / 25)); do
        if SCARCE_AT=$at LD_PRELOAD=$ROOT/build/tools/libscarce.so vsmc "$@" >part 2>/dev/null; then
            [[ $(<part) == "$whole" ]] || { echo "allocation $at of: $*" && return 1; }
        else
            ((++failures))
        fi
    done 2>/dev/null
    ((failures > 10))
}

# bats test_tags=long,nosanitizer
@test "a command that is short of memory never prints a part as if it were the whole" {
    ulimit -c 0
    vsmc run -- sh -c 'mtx load 1 && echo data >/dev/vsmc/nst0 && mtx status >listing'
    whole_or_failed cartridge list
    whole_or_failed config from-mtx listing
    library_start
    whole_or_failed status
    whole_or_failed cartridge list --json
    whole_or_failed cartridge dump VSM001L8 --json
}

@test "control characters in a path don't reach the terminal" {
    VSMC_DIR=$PWD/$'a\e[31m\rb'
    vsmc serve --detach 3>&-
    {
        vsmc status
        vsmc run --set library.slots=3 -- true
        vsmc run --trace "$VSMC_DIR/no/file" -- true || vsmc run -- "$VSMC_DIR/no-program" || vsmc doctor || true
        vsmc serve || vsmc config check "$VSMC_DIR" || vsmc config from-mtx "$VSMC_DIR/log" || true
        start trace vsmc trace
        eventually test -s trace
        vsmc run -- sh -c 'vsmc stop; mtx status' || vsmc status || true
        cat trace "$VSMC_DIR/log"
    } &>said
    (($(grep -c 'a?\[31m?b' said) >= 10))
    run -1 grep $'[\e\r]' said
}

@test "a serial that is too long for the vendor's field gets a warning" {
    run -0 vsmc config check --set drives.0.serial=ABCDEFGHIJKL01
    contains "ABCDEFGHIJKL01 is cut to 10 characters in the changer's list of drives"
    run -0 vsmc run --set library.profile=superloader3 --set library.serial=ABCDEFGHIJKLMNO -- true
    contains "cut to 14 characters in VPD page 80h"
    profiles=$(vsmc profile list --json | jq -er '.profiles[].name')
    for profile in $profiles; do
        run -0 env -u VSMC_DIR vsmc run --set library.profile="$profile" --set drives.0.serial=ABCDEFGHIJ -- true
        [[ -z $output ]]
    done
}
