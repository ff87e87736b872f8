#!/usr/bin/env bats
# What a deletion or a disc's copy leaves when it is cut short, and who must not inherit it.

load ../lib/common
load ../lib/author
load ../lib/disk

setup() {
    need mtx jq
    cd "$BATS_TEST_TMPDIR" || return
    CARTRIDGES=$VSMC_DIR/cartridges
    on a sh -ec 'mtx load 1; echo secret >/dev/vsmc/nst0; mtx unload; mtx transfer 1 25; vsmc export VSM001L8'
    cp -a "$CARTRIDGES/VSM001L8" written
}

teardown() {
    rm -f fault
    library_stop
    chmod -R u+w .
}

# As a deletion leaves it when it is killed just after its commit.
leave_behind() {
    cp -a written "$CARTRIDGES/.deleted.$1"
}

is_blank_after_a_start() {
    library_stop
    vsmc run -- true
    json_is '[]' . cartridge dump "$1"
    prints '' find "$CARTRIDGES" -name '.deleted.*'
}

@test "a cartridge that is created with no library running inherits nothing" {
    leave_behind NEW001L8
    vsmc cartridge create NEW001L8
    is_blank_after_a_start NEW001L8
}

@test "nor does one that a running library creates, in any of its three ways" {
    library_start
    vsmc door open
    for barcode in NEW00{1,2,3}L8; do leave_behind "$barcode"; done
    vsmc cartridge create NEW001L8
    vsmc slot 11 put NEW002L8
    vsmc import NEW003L8
    for barcode in NEW00{1,2,3}L8; do is_blank_after_a_start "$barcode"; done
}

@test "nor does one of the settings, at a first start" {
    mv "$VSMC_DIR"/inventory.db* .
    leave_behind VSM002L8
    is_blank_after_a_start VSM002L8
}

@test "a barcode is refused while its old files can't be removed" {
    library_start
    leave_behind NEW001L8
    chmod a-w "$CARTRIDGES/.deleted.NEW001L8"
    run -1 vsmc import NEW001L8
    contains "a deleted cartridge's files are in the way"
    chmod u+w "$CARTRIDGES/.deleted.NEW001L8"
    vsmc import NEW001L8
    is_blank_after_a_start NEW001L8
}

@test "a barcode waits for the end of its deletion" {
    start_on_failing_disk
    disk_fails 'slow */.deleted.*'
    start deleting vsmc cartridge delete VSM001L8
    disk_is_awaited
    run -124 timeout 1 vsmc import VSM001L8
    library_stop KILL
    ends_badly
    vsmc cartridge create VSM001L8
    is_blank_after_a_start VSM001L8
}

@test "a deletion that was killed before its commit leaves the data readable" {
    mv "$CARTRIDGES/VSM001L8" "$CARTRIDGES/.deleted.VSM001L8"
    [[ $(vsmc cartridge dump VSM001L8 --file 0) == secret ]]
    vsmc cartridge verify VSM001L8
    vsmc cartridge protect VSM001L8
    [[ $(ls -A "$CARTRIDGES") == VSM001L8 ]]
}
