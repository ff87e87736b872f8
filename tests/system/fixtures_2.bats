#!/usr/bin/env bats
# Every release must open the state directory that tests/fixtures/write-2 wrote.

load ../lib/common
load ../lib/storage

setup() {
    need mtx sg_raw jq
    cd "$BATS_TEST_TMPDIR" || return
    sample_blocks
    cp -r --no-preserve=mode "$ROOT/tests/fixtures/format-2" "$VSMC_DIR"
    library_start -c "$ROOT/tests/fixtures/library-2.conf"
}

teardown() { library_stop; }

@test "format 2: the cartridges, their tags and the devices' serials" {
    [[ $(whereabouts) == "BIG001L6 slot 2
DISC01 drive 2
SEC001L6 slot 1
TEN001LA drive 1" ]]
    run -0 on a mtx status
    contains "VolumeTag=Top secret"
    contains "AlternateVolumeTag=OTHER"
    # shellcheck disable=SC2016 # the inner shell expands it
    run -0 on a sh -c 'for name in changer drive0 drive1; do sg_vpd --page=di /dev/vsmc/$name; done'
    for text in VSMC733EFD77 0x3945c28080e793e4 733EFD77A0 0x5001438e5e1b2098 733EFD77A1 0x5005076aba09d1a6; do
        contains "$text"
    done
    vsmc cartridge verify
}

@test "format 2: encrypted blocks need their key" {
    mount_tape 1
    next_block_is plain
    next_read_gives "Unable to decrypt data"
    use_key 4c
    next_read_gives "Incorrect data encryption key"
    use_key 4b
    next_block_is compressible
    next_block_is plain
    next_read_gives "Filemark detected"
}

@test "format 2: a block of 9 MiB, an LTO-10 cartridge and a disc" {
    sample_disc
    mount_tape 2
    on a dd if=/dev/vsmc/nst0 bs=9M count=1 status=none | cmp - <(head -c 9M /dev/zero)
    vsmc cartridge dump TEN001LA --file 0 | cmp - tiny
    settle drive2
    cdb drive2 --request=4096 --outfile=read 28 00 00 00 00 00 00 00 02 00
    cmp read image
}
