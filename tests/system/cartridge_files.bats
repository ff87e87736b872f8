#!/usr/bin/env bats
# Cartridges on other disks, files that have gone, and what a deletion destroys.

load ../lib/common
load ../lib/author
load ../lib/storage
load ../lib/disk

setup() {
    need mtx sg_raw jq sqlite3
    cd "$BATS_TEST_TMPDIR" || return
    FOLDER=$VSMC_DIR/cartridges/VSM001L8
    on a sh -ec 'mtx load 1; echo data >/dev/vsmc/nst0; mtx unload'
}

teardown() {
    rm -f fault
    library_stop KILL
}

shelve() {
    on a sh -ec 'vsmc settle; mtx transfer 1 25; vsmc export VSM001L8'
}

has_its_data() {
    prints data vsmc cartridge dump VSM001L8 --file 0
}

is_an_error() {
    run -1 vsmc cartridge verify
    contains "$1"
    run -1 vsmc cartridge dump VSM001L8
    contains "$1"
    contains "$1" "$(vsmc cartridge list)"
    library_start
    vsmc drive 0 load VSM001L8
    next_read_gives "Medium format corrupted"
    run ! on a sh -c 'echo new >/dev/vsmc/nst0'
    logged "$1"
}

@test "a link to a disk that isn't mounted is an error, until it is" {
    mv "$FOLDER" unmounted
    ln -s "$PWD/disk" "$FOLDER"
    is_an_error "is a link to a folder that is missing"
    mv unmounted disk
    has_its_data
    prints data on a dd if=/dev/vsmc/nst0 status=none
}

@test "so is a link to an empty mount point" {
    mv "$FOLDER" unmounted
    mkdir disk
    ln -s "$PWD/disk" "$FOLDER"
    is_an_error "its files are missing"
    prints '' ls -A disk
}

@test "so is a folder that was deleted, until the cartridge is" {
    rm -r "$FOLDER"
    is_an_error "was written, but its files are missing"
    on a sh -ec 'vsmc settle; mtx unload'
    shelve
    vsmc cartridge delete VSM001L8
    vsmc cartridge create VSM001L8
    vsmc cartridge verify VSM001L8
}

@test "so are files that were emptied, but not a tape that a host erased" {
    on a sh -ec 'vsmc settle; mtx load 2; echo data >/dev/vsmc/nst0; mt rewind; mt erase; mtx unload'
    rm "$VSMC_DIR/cartridges/VSM002L8/0.index"
    vsmc cartridge verify VSM002L8
    for _ in 1 2; do on a sh -ec 'vsmc settle; mtx load 2; mt rewind; mtx unload'; done
    vsmc cartridge verify VSM002L8
    truncate --size 0 "$FOLDER"/0.*
    is_an_error "are empty; restore them"
}

@test "so are a user's files that have vsmc's names, which are neither written nor deleted" {
    rm -r "$FOLDER"
    mkdir mine
    echo precious | tee mine/{0.data,1.data,2.index} >/dev/null
    ln -s "$PWD/mine" "$FOLDER"
    is_an_error "vsmc didn't write cartridges/VSM001L8/0.data"
    echo precious >mine/medium
    on a sh -ec 'vsmc settle; mtx unload 1 0'
    shelve
    vsmc cartridge delete VSM001L8
    [[ ! -e $FOLDER && $(cat mine/* | uniq -c) == *"4 precious" ]]
}

@test "delete refuses a folder whose files are past recognition, so a new cartridge inherits none" {
    shelve
    shred --iterations 0 --zero "$FOLDER"/*
    run -1 vsmc cartridge delete VSM001L8
    contains "doesn't look like vsmc's; remove that folder yourself"
    rm -r "$FOLDER"
    vsmc cartridge delete VSM001L8
}

@test "on a full disk, a library starts although it can't note that it has a profile" {
    vsmc run --set library.profile=l700 -- true
    prints 1 sqlite3 "$VSMC_DIR/inventory.db" "DELETE FROM notes WHERE name = 'particular'; SELECT changes()"
    disk_fails 'full *'
    start_on_failing_disk --set library.profile=l700
    has_its_data
}

@test "delete refuses a cartridge whose folder is also another's" {
    vsmc cartridge create TWIN01L8 ALONE1L8
    ln -s VSM001L8 "$VSMC_DIR/cartridges/TWIN01L8"
    run -1 vsmc cartridge delete TWIN01L8
    contains "the same folder"
    vsmc cartridge delete ALONE1L8
    shelve
    run -1 vsmc cartridge delete VSM001L8
    contains "the same folder"
    rm "$VSMC_DIR/cartridges/TWIN01L8"
    vsmc cartridge delete TWIN01L8
    has_its_data
}

@test "a file isn't closed as safe if its folder was deleted under the drive" {
    need tape_writer
    on a mtx load 1
    on a tape_writer /dev/vsmc/nst0 one '!true' two
    run -1 on a tape_writer /dev/vsmc/nst0 one "!rm -r $FOLDER" two
}

@test "delete leaves a linked folder, and whatever vsmc didn't write in it" {
    shelve
    mv "$FOLDER" disk
    ln -s "$PWD/disk" "$FOLDER"
    mkdir disk/folder
    echo mine | tee disk/notes.txt >disk/folder/0.data
    vsmc cartridge delete VSM001L8
    [[ $(cd disk && echo * folder/*) == 'folder notes.txt folder/0.data' && ! -L $FOLDER ]]
}

@test "delete leaves the user's files in a cartridge's own folder" {
    shelve
    echo mine >"$FOLDER/notes.txt"
    vsmc cartridge delete VSM001L8
    [[ $(ls "$FOLDER") == notes.txt ]]
}

@test "delete destroys nothing unless it can delete every cartridge named" {
    shelve
    vsmc cartridge create LNK001L8
    ln -s /no/such/disk "$VSMC_DIR/cartridges/LNK001L8"
    run -1 vsmc cartridge delete VSM001L8 LNK001L8
    contains "nothing was deleted"
    has_its_data
}

@test "when delete says that nothing was changed, the data is there" {
    shelve
    start_on_failing_disk
    disk_fails 'write */inventory.db*'
    run -1 vsmc cartridge delete VSM001L8
    contains "nothing was changed"
    has_its_data
}

# killed_deleting PATTERN: kills the library while its deletion waits for those files.
killed_deleting() {
    shelve
    start_on_failing_disk
    disk_fails "slow $1"
    start deleting vsmc cartridge delete VSM001L8
    disk_is_awaited
    library_stop KILL
    ends_badly
    library_start
}

@test "a deletion that is killed before its commit is taken back" {
    killed_deleting '*/cartridges'
    has_its_data
}

@test "one that is killed after it is finished, so a new cartridge inherits nothing" {
    killed_deleting '*/.deleted.*'
    prints '' ls -A "$VSMC_DIR/cartridges"
    run -1 vsmc cartridge dump VSM001L8
    contains "there is no cartridge"
}
