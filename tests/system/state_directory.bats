#!/usr/bin/env bats
# Who may use the state directory, where it may be, and how the settings may change around it.

load ../lib/common
load ../lib/storage

setup() {
    need mtx sg_raw jq
    cd "$BATS_TEST_TMPDIR" || return
    echo "a block" >block
}

teardown() { library_stop; }

write_a_cartridge() {
    mount_tape "$1" && write_block block && on a mtx unload "$1" 0
}

# open_to MASK: the entries that have any of these permissions.
open_to() {
    find "$VSMC_DIR" -perm "/$1" -printf '%P\n'
}

@test "everything in it is private, whatever the umask" {
    umask 0
    library_start
    write_a_cartridge 1
    [[ -S $VSMC_DIR/socket && -s $VSMC_DIR/cartridges/VSM001L8/0.data ]]
    prints '' find "$VSMC_DIR" -perm /077
}

@test "an empty directory that was made for it becomes private" {
    mkdir -m 777 "$VSMC_DIR"
    library_start
    prints '' find "$VSMC_DIR" -perm /077
}

@test "a directory with other files keeps its permissions, and our files in it are private" {
    mkdir -m 755 "$VSMC_DIR"
    install -m 644 block "$VSMC_DIR/notes"
    library_start
    write_a_cartridge 1
    [[ $(open_to 077) == $'\nnotes' ]]
}

@test "store.group may use the socket and read every cartridge, until it is unset" {
    local group
    group=$(id -gn)
    library_start
    write_a_cartridge 1
    library_stop
    umask 077
    library_start --set "store.group=$group"
    write_a_cartridge 2
    [[ $(stat -c '%a %G' "$VSMC_DIR" "$VSMC_DIR/socket") == "750 $group"$'\n'"660 $group" ]]
    run -0 find "$VSMC_DIR/cartridges" ! -perm -g=r -o ! -group "$group" -o -type d ! -perm -g=x
    [[ -z $output && $(open_to 027) == socket ]]
    library_stop
    library_start
    [[ $(stat -c %A "$VSMC_DIR"/{,socket,cartridges} | cut -c5,6,8-10 | sort -u) == ----- ]]
}

@test "an unknown store.group is refused before anything is made" {
    run -2 vsmc serve --set store.group=no-such-group
    contains 'there is no group "no-such-group"'
    [[ ! -e $VSMC_DIR ]]
}

@test "a long path with spaces and quotes works, across a restart" {
    VSMC_DIR=$PWD/$(printf 'a "long" name with spaces, ? and %%20 %040d/' {1..12})
    mkdir -p "$VSMC_DIR"
    VSMC_DIR+="the library"
    library_start
    mount_tape 1
    write_block block
    library_stop KILL
    library_start
    next_block_is block
}

@test "a file in its place is refused" {
    run -1 vsmc serve -d block
    contains "can't open the state directory block: Not a directory"
}

# refuses SETTING TEXT
refuses() {
    run -2 timeout 60 vsmc serve --set "$1"
    contains "$2"
}

@test "settings with no place for a cartridge are refused, and drop nothing" {
    library_start
    on a mtx load 1 1
    on a mtx transfer 2 28
    local before
    before=$(whereabouts)
    library_stop KILL
    refuses library.slots=20 "no place for cartridge CLN001L1"
    contains "start with library.slots = 24"
    refuses library.mailslots=3 "no place for cartridge VSM002L8"
    refuses library.drives=1 "no place for cartridge VSM001L8"
    prints "$before" whereabouts
}

@test "a library can shrink by elements that are empty, even a loaded cartridge's source" {
    library_start
    on a mtx transfer 24 11
    on a mtx transfer 1 20
    on a mtx load 20 0
    local before
    before=$(whereabouts)
    library_stop
    library_start --set library.slots=11 --set library.mailslots=0 --set library.drives=1
    prints "$before" whereabouts
    status_is '.drives[0].cartridge.source_slot' null
    on a mtx unload 1 0
}

@test "a library can grow, and change its profile and its drives, with everything in place" {
    library_start
    on a mtx transfer 2 25
    mount_tape 1
    write_block block
    local before
    before=$(whereabouts)
    for profile in scalar tl4000 sl150 generic; do
        library_stop
        library_start --set library.profile=$profile --set library.slots=500 \
            --set library.mailslots=8 --set library.drives=5 --set drive.model=ibm-lto9
        prints "$before" whereabouts
        status_is '[.slots, .mailslots, .drives | length]' '[500,8,5]'
        next_block_is block
    done
}

@test "the cartridges setting fills only a new directory" {
    library_start
    local before
    before=$(whereabouts)
    library_stop
    library_start --set cartridges.0.barcode=NEW001L8
    prints "$before" whereabouts
}
