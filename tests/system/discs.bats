#!/usr/bin/env bats
# Discs: made from images, kept like any cartridge, and read by real clients.

load ../lib/common
load ../lib/author

setup() {
    need mtx sg_dd sg_get_config iscsi-inq jq
    cd "$BATS_TEST_TMPDIR" || return
    { head -c $((2048 * 100)) /dev/urandom; head -c $((2048 * 33)) /dev/zero; } >image
}

teardown() { library_stop; }

read_disc() {
    on a sg_dd if="$DRIVE0" blk_sgio=1 bs=2048 bpt=48 of=copy
}

@test "a disc is created, imported, loaded, read, listed and verified" {
    library_start --set drive.model=dvd-rom --iscsi 0
    vsmc cartridge create DISC01 --image image
    vsmc import DISC01
    vsmc settle --as a
    on a mtx load 25
    vsmc settle --as a
    read_disc
    cmp image copy
    run -0 on a sg_get_config "$DRIVE0"
    for text in "Current profile: DVD-ROM" Morphing "Remov"; do contains "$text"; done
    run -0 iscsi-inq "$PORTAL/1"
    contains MMC
    json_is '["DISC01","disc","DVD-ROM",272384]' '.[0] | [.barcode, .kind, .media, .capacity]' cartridge list
    vsmc cartridge verify DISC01
    vsmc cartridge dump DISC01 --file 0 | cmp image
    run -1 vsmc cartridge protect DISC01 off
}

@test "the settings' image is relative to them, and is needed only at the first start" {
    mkdir sub
    cp image sub/install.iso
    echo 'drives = ({ model = "dvd-rom"; }, {}); cartridges = ({ barcode = "D1"; image = "install.iso"; drive = 0; });' >sub/my.conf
    vsmc run -c sub/my.conf -- true
    rm sub/install.iso
    library_start -c sub/my.conf
    read_disc
    cmp image copy
    refused "can't open the image sub/install.iso" vsmc config check sub/my.conf
}

@test "damage is found by verify and by a read" {
    vsmc cartridge create DISC01 --image image
    printf XXXX | dd of="$VSMC_DIR/cartridges/DISC01/0.data" bs=1 seek=70000 conv=notrunc status=none
    run -1 vsmc cartridge verify DISC01
    library_start --set drive.model=dvd-rom
    vsmc import DISC01
    vsmc drive 0 load DISC01
    vsmc settle --as a
    run ! read_disc
    contains "1 unrecovered error"
    rm -r "$VSMC_DIR/cartridges/DISC01"
    run -1 vsmc cartridge verify DISC01
    contains "files are missing"
}

@test "a bad image is refused with the cause, and stores nothing" {
    touch empty
    head -c 3000 image >ragged
    mkfifo pipe
    truncate -s 31G huge
    while read -r file cause; do
        run ! vsmc cartridge create DISC01 --image "$file"
        contains "$cause"
        refused "$cause" vsmc run --set cartridges.2.barcode=GOOD --set cartridges.2.image=image \
            --set cartridges.3.barcode=BAD --set cartridges.3.image="$file" -- true
        [[ ! -e $VSMC_DIR ]]
    done <<'END'
empty is empty
ragged not whole blocks of 2,048
missing No such file
pipe neither a file nor a block device
. neither a file nor a block device
huge larger than
END
    library_start
    run -1 vsmc cartridge create DISC01 --image image --slot 1
    run -1 vsmc cartridge create DISC01 VSM001L8 --image image
    refused "takes no --capacity" vsmc cartridge create DISC01 --image image --capacity 1G
    prints '' find "$VSMC_DIR" -path '*/cartridges/*'
}

@test "a capture has the optical drive, and says what becomes of discs" {
    unset VSMC_DIR
    local settings=(--set library.profile=sl150 --set drives.0.model=hpe-lto6 --set drives.1.model=dvd-rom)
    vsmc run "${settings[@]}" -- vsmc profile capture "$CHANGER" "$DRIVE0" "$DRIVE1" >clone.conf
    grep 'Discs come over as blank tapes' clone.conf
    vsmc run "${settings[@]}" -- vsmc profile compare "$CHANGER" -c clone.conf
    run -0 --separate-stderr vsmc run "${settings[@]}" -- sh -ec "sg_inq $DRIVE1; sg_get_config $DRIVE1"
    contains Morphing
    prints "$output" vsmc run -c clone.conf -- sh -ec "sg_inq $DRIVE1; sg_get_config $DRIVE1"
}

@test "a disc whose files were cut short fails verify and dump, and the list says why" {
    head -c 1M /dev/urandom >whole.iso
    vsmc cartridge create SHORT --image whole.iso
    rm "$VSMC_DIR/cartridges/SHORT/0.index"
    vsmc cartridge verify SHORT
    for size in -48 300K 0; do
        truncate -s $size "$VSMC_DIR/cartridges/SHORT/0.data"
        run -1 vsmc cartridge verify SHORT
        contains 'of its 1048576 bytes'
        run -1 vsmc cartridge dump SHORT
        contains 'disc SHORT is incomplete'
        run ! sh -c 'vsmc cartridge dump SHORT --file 0 >part.iso'
        contains 'disc SHORT is incomplete'
        run -0 vsmc cartridge list
        contains 'disc SHORT is incomplete'
    done
}

@test "a new inventory has the data of the settings' tapes and discs, and of a tape that is created again" {
    head -c 100K /dev/urandom >disc.iso
    cp disc.iso original.iso
    cat >mixed.conf <<'END'
drives = ({}, { model = "dvd-rom"; });
cartridges = ({ barcode = "DAT001L8"; }, { barcode = "DISC01"; image = "disc.iso"; });
END
    vsmc run -c mixed.conf -- sh -ec 'mtx load 1; echo one >/dev/vsmc/nst0; mtx unload
        vsmc import OWN001L8; vsmc settle; mtx load 25; echo two >/dev/vsmc/nst0; vsmc status --json >old.json'
    rm disc.iso "$VSMC_DIR"/inventory.db*

    vsmc run -c mixed.conf --set library.serial="$(jq -r .library.serial old.json)" -- vsmc status --json >new.json
    jq -se 'map([.library.serial, .drives[].serial]) | .[0] == .[1] and .[0][2] != null' old.json new.json
    vsmc cartridge create OWN001L8
    vsmc cartridge verify
    vsmc cartridge dump DISC01 --file 0 | cmp - original.iso
    [[ $(vsmc cartridge dump DAT001L8 --file 0) == one && $(vsmc cartridge dump OWN001L8 --file 0) == two ]]
}

@test "a new inventory takes over a disc's files with a log line, unless its image has another size" {
    echo 'drive = { model = "dvd-rom"; }; cartridges = ({ barcode = "DISC01"; image = "image"; });' >disc.conf
    vsmc run -c disc.conf -- true
    rm "$VSMC_DIR"/inventory.db*
    cp image original
    cat original original >image
    run -1 vsmc run -c disc.conf -- true
    contains "DISC01 is in the way of the new disc"
    cp original image
    run -0 vsmc run -c disc.conf -- true
    contains "disc DISC01 has the files that were in cartridges/DISC01 already"
}
