#!/usr/bin/env bats
# Every release must open the state directories that earlier ones wrote with tests/fixtures/write.

load ../lib/common
load ../lib/storage

setup() {
    need mtx sg_raw sg_read_attr sg_persist jq
    cd "$BATS_TEST_TMPDIR" || return
    sample_blocks
    cp -r --no-preserve=mode "$ROOT/tests/fixtures/format-1" "$VSMC_DIR"
    library_start -c "$ROOT/tests/fixtures/library.conf"
}

teardown() { library_stop; }

@test "format 1: the cartridges, their kinds and their places" {
    [[ $(whereabouts) == "CLN001L1 slot 8
DAT001L8 drive 0
DAT003L8 slot 3
NEW001L7 mail slot 1
OUT001L8 shelf
WRM001L8 slot 2" ]]
    status_is .library.serial VSMCAFA461A4
    status_is '.drives[0] | [.state, .loads, .cartridge.source_slot, .cartridge.capacity]' '["loaded",2,1,1048576]'
    status_is '.slots[1].cartridge | [.kind, .loads]' '["worm",1]'
    status_is '.slots[2].cartridge.protect' true
    status_is '.mailslots[0].cartridge | [.media, .imported]' '["LTO-7",true]'
}

# As version 0.1.0 reports them for this directory.
@test "format 1: hosts know the devices by the same serials and names" {
    # shellcheck disable=SC2016 # the inner shell expands it
    run -0 on a sh -c 'for name in changer drive0 drive1; do sg_vpd --page=di /dev/vsmc/$name; done'
    for text in VSMCAFA461A4 0x3bdebdd273d4af90 FA461A4000 0x38a25b576fa68edc FA461A4001 0x38a25c576fa6908f; do
        contains "$text"
    done
}

@test "format 1: cleaning, saved modes and physical faults" {
    status_is '.drives[1] | [.cleanings, .last_cleaning, .needs_cleaning]' '[1,"good",true]'
    status_is '.slots[7].cartridge | [.kind, .uses]' '["cleaner",4]'
    status_is '.changer | [.mvprv, .lckd]' '[false,true]'
    status_is '.faults | length' 2
    run -0 on a mtx status
    [[ $output == *WRM001L8* && $output != *DAT003L8* ]]
    on a mtx load 8 1
    status_is '.drives[1].last_cleaning' failed
}

@test "format 1: the persistent reservation" {
    run -0 on b sg_persist --in --read-reservation /dev/vsmc/drive0
    contains "Key=0xfedcba9876543210"
    contains "type: Exclusive Access"
    run ! on b sg_raw /dev/vsmc/drive0 01 00 00 00 00 00
    contains "Reservation Conflict"
    rewind_tape
}

@test "format 1: both partitions, with compressed and plain blocks, and a bad one" {
    (($(stat -c %s "$VSMC_DIR/cartridges/DAT001L8/0.data") < $(stat -c %s compressible)))
    next_block_is compressible
    next_block_is plain
    next_read_gives "Filemark detected"
    next_block_is tiny
    next_read_gives "Filemark detected"
    next_read_gives "End-of-data detected"
    cdb drive0 2b 02 00 00 00 00 00 00 01 00
    next_block_is tiny
    next_read_gives "Unrecovered read error"
    vsmc fault clear
    cdb drive0 2b 00 00 00 00 00 01 00 00 00
    next_block_is plain
    next_read_gives "Filemark detected"
    vsmc cartridge verify
    run -1 grep rebuilding "$VSMC_DIR.log"
}

@test "format 1: the attributes and the size of a partition" {
    run -0 on a sg_read_attr --partition=1 /dev/vsmc/drive0
    contains "Application vendor: Fixture"
    # Mode page 11h, in units of 1000 bytes: 200, and the rest of 1 MiB.
    cdb drive0 --request=255 --outfile=page 1a 08 11 00 ff 00
    [[ $(od -An -tx1 -j10 -N6 page) == " 03 00 00 c8 03 50" ]]
}

@test "format 1: the WORM cartridge can be read and appended to, but not overwritten" {
    on a mtx unload 1 0
    mount_tape 2
    run ! write_block tiny
    contains "WORM medium - overwrite attempted"
    next_block_is plain
    write_block tiny
    rewind_tape
    next_block_is plain
    next_block_is tiny
}
