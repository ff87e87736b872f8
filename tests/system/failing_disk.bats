#!/usr/bin/env bats
# A full disk, I/O errors and single power cuts, through tests/tools/libdisk.c and libpower.c.

load ../lib/common
load ../lib/storage
load ../lib/disk

setup() {
    need mtx sg_raw jq
    cd "$BATS_TEST_TMPDIR" || return
    head -c 9000 /dev/urandom >first
    head -c 9000 /dev/urandom >second
}

teardown() { library_stop KILL; }

# The first start, and any with POWER_CUT set, is a boot.
start_on_mains() {
    mkdir -p "$VSMC_DIR"
    POWER_DISK=$VSMC_DIR SHIM=libpower.so LIBRARY_PROGRAM=shimmed_vsmc library_start -d "$VSMC_DIR" "$@"
}

# gives KEY TEXT: the last `run` ended in that sense.
gives() {
    contains "Sense key: $1"
    contains "Additional sense: $2"
}

move_slot_1_to_11() { cdb changer a5 00 00 00 04 00 04 0a 00 00 00 00; }
register_with_aptpl() {
    cdb_with changer "$(zeros 15) 0a 00 00 00 00 01 00 00 00" 5f 00 00 00 00 00 00 00 18 00
}

# write_fails_and_recovers FAULT CAUSE
write_fails_and_recovers() {
    start_on_failing_disk
    mount_tape 1
    write_block first
    disk_fails "$1"
    run ! write_block second
    gives "Medium Error" "Write error"
    logged "cartridge VSM001L8: can't write: $2"
    disk_recovers
    write_block second
    library_stop KILL
    library_start
    next_block_is first
    next_block_is second
    next_read_gives "End-of-data detected"
}

@test "a full disk gives a write error, keeps the earlier blocks, and writing goes on later" {
    write_fails_and_recovers "full *" "No space left on device"
}

@test "so does an I/O error while writing" {
    write_fails_and_recovers "write *" "Input/output error"
}

@test "a blank cartridge on a full disk stays blank, and can be written later" {
    start_on_failing_disk
    mount_tape 1
    disk_fails "full *"
    run ! write_block first
    gives "Medium Error" "Write error"
    logged "No space left on device"
    next_read_gives "End-of-data detected"
    disk_recovers
    write_block first
    rewind_tape
    next_block_is first
}

@test "a library starts on a full disk, and its cartridges can be read" {
    library_start
    mount_tape 1
    write_block first
    library_stop
    disk_fails "full *"
    start_on_failing_disk
    next_block_is first
}

@test "a failed flush is reported, and never followed by a good one until the next load" {
    start_on_failing_disk
    mount_tape 1
    write_block first
    write_filemark
    write_block second
    disk_fails "sync *.data"
    run ! write_filemark
    gives "Medium Error" "Write error"
    logged "can't flush its data: Input/output error"
    disk_recovers
    run ! cdb drive0 10 00 00 00 00 00
    run ! write_filemark
    gives "Medium Error" "Write error"
    on a mtx unload 1 0
    mount_tape 1
    next_block_is first
    next_read_gives "Filemark detected"
    write_block second
    write_filemark
}

@test "a move or an eject whose flush fails says so, and the next one goes through" {
    start_on_failing_disk
    mount_tape 1
    write_block first
    disk_fails "sync *.data"
    run ! cdb changer a5 00 00 00 00 10 04 00 00 00 00 00
    gives "Medium Error" "Write error"
    disk_recovers
    write_block second
    disk_fails "sync *.data"
    run -1 vsmc drive 0 eject
    contains "can't flush its data: Input/output error"
    on a mtx unload 1 0
}

@test "an I/O error while reading gives a medium error, and the block is read later" {
    start_on_failing_disk
    mount_tape 1
    write_block first
    rewind_tape
    disk_fails "read *.data"
    next_read_gives "Unrecovered read error"
    logged "block 0: Input/output error"
    disk_recovers
    rewind_tape
    next_block_is first
}

# After kill -9 the blocks lie beyond the index's checkpoint, where a load looks for a torn tail.
@test "an I/O error while loading destroys nothing" {
    library_start
    mount_tape 1
    write_block first
    write_filemark
    write_block second
    library_stop KILL
    for files in '*.data' '*.index' '*/VSM001L8/*'; do
        cp -a "$VSMC_DIR" copy
        disk_fails "read $files"
        start_on_failing_disk
        : >"$VSMC_DIR.log"
        run next_block_is first # it succeeds if only the index is unreadable
        grep -E 'Input/output error|rebuilding' "$VSMC_DIR.log"
        disk_recovers
        library_stop
        library_start
        next_block_is first
        next_read_gives "Filemark detected"
        next_block_is second
        library_stop
        rm -r "$VSMC_DIR"
        mv copy "$VSMC_DIR"
    done
}

# move_fails_and_recovers FAULT CAUSE
move_fails_and_recovers() {
    start_on_failing_disk --set store.sync=always
    local before
    before=$(whereabouts)
    disk_fails "$1"
    run ! move_slot_1_to_11
    gives "Hardware Error" "Internal target failure"
    logged "$2"
    run -1 vsmc import NEW001L8
    contains "nothing was changed"
    contains "$2"
    prints "$before" whereabouts
    disk_recovers
    move_slot_1_to_11
    library_stop KILL
    prints "${before/VSM001L8 slot 1/VSM001L8 slot 11}" whereabouts
}

@test "a move that a full disk can't store is refused, and changes nothing" {
    move_fails_and_recovers "full *" "disk is full"
}

@test "so is a move that meets an I/O error" {
    move_fails_and_recovers "write *" "Input/output error"
}

@test "so is a move whose sync fails" {
    move_fails_and_recovers "sync *" "Input/output error"
}

@test "a registration that can't be made to persist is refused" {
    start_on_failing_disk
    disk_fails "write *"
    run ! register_with_aptpl
    logged "Input/output error"
    status_is .changer.reservation.registrations '[]'
}

@test "a prevention can be ended while the disk fails" {
    start_on_failing_disk
    cdb changer 1e 00 00 00 01 00
    move_slot_1_to_11
    disk_fails "write *"
    cdb changer 1e 00 00 00 00 00
    logged "can't flush the inventory"
    status_is .door.locked false
}

@test "an auto-clean that ended while the disk failed is stored with the next change" {
    start_on_failing_disk --set cleaning.auto=true
    vsmc door open
    vsmc drive 0 dirty
    disk_fails "write *"
    vsmc door close
    status_is '.drives[0].cleanings' 1
    logged "can't store a cleaning's progress"
    disk_recovers
    vsmc import NEW001L8
    library_stop KILL
    library_start
    status_is '[.drives[0].cleanings, .drives[0].needs_cleaning, .slots[23].cartridge.uses]' '[1,false,49]'
}

@test "a power cut keeps the operator's changes, and what a host asked to persist" {
    start_on_mains
    register_with_aptpl
    vsmc cartridge create WRM001L8 --worm
    vsmc cartridge protect VSM002L8
    library_stop KILL
    POWER_CUT=0 start_on_mains
    status_is '[.shelf[0].kind, .slots[1].cartridge.protect]' '["worm",true]'
    status_is '.changer.reservation.registrations[0].key' 0xa
}

@test "blocks that a killed library had just erased do not come back in a later power cut" {
    start_on_mains
    mount_tape 1
    write_block first
    write_filemark
    cdb changer 1e 00 00 00 01 00
    cdb changer 1e 00 00 00 00 00
    rewind_tape
    printf "*.data" >"$VSMC_DIR.trap"
    run ! write_block second
    library_stop KILL
    rm "$VSMC_DIR.trap"
    start_on_mains
    next_read_gives "End-of-data detected"
    rewind_tape
    library_stop KILL
    POWER_CUT=0 start_on_mains
    next_read_gives "End-of-data detected"
}

@test "a blank tape whose first write was killed is still usable after a later power cut" {
    start_on_mains --set store.sync=always
    mount_tape 1
    printf "*/VSM001L8" >"$VSMC_DIR.trap"
    run ! write_block first
    library_stop KILL
    rm "$VSMC_DIR.trap"
    start_on_mains --set store.sync=always
    library_stop KILL
    POWER_CUT=0 start_on_mains
    next_read_gives "End-of-data detected"
}

@test "a flush survives a power cut on a cartridge that was begun without syncs" {
    start_on_mains
    library_stop
    start_on_mains --set store.sync=never
    mount_tape 1
    write_block first
    library_stop KILL
    start_on_mains
    next_block_is first
    write_block second
    write_filemark
    library_stop KILL
    POWER_CUT=0 start_on_mains
    library_stop
    vsmc cartridge dump VSM001L8 --file 0 | cmp - <(cat first second)
}

@test "the end of a prevention flushes moves, even those from before a kill -9" {
    start_on_mains
    move_slot_1_to_11
    library_stop KILL
    start_on_mains
    cdb changer 1e 00 00 00 01 00
    cdb changer 1e 00 00 00 00 00
    library_stop KILL
    POWER_CUT=0 start_on_mains
    status_is '.slots[10].cartridge.barcode' VSM001L8
}

# Leaves a block in drive 0 that was acknowledged, and can't be flushed.
write_a_doomed_block() {
    vsmc send --as doomed 1 0a 00 00 00 01 00 --data 58
    disk_fails 'sync *.data'
}

@test "a flush that fails in a reset is reported by the next one" {
    start_on_failing_disk
    vsmc drive 0 load VSM001L8
    for reset in 'lun 1' power; do
        write_a_doomed_block
        # shellcheck disable=SC2086
        vsmc reset $reset
        disk_recovers
        vsmc settle --as doomed
        run -1 vsmc send --as doomed 1 01 00 00 00 00 00
        contains 3/0C/00
        vsmc send --as doomed 1 1b 00 00 00 00 00
        vsmc send --as doomed 1 1b 00 00 00 01 00
    done
}

@test "stop and serve fail if the last flush of a tape or of the inventory does" {
    local status file
    for file in data wal; do
        start_on_failing_disk
        vsmc drive 0 load VSM001L8
        write_a_doomed_block
        vsmc drive 1 load VSM002L8
        disk_fails "sync *$file"
        run -1 vsmc stop
        contains 'may have lost what it had acknowledged'
        contains 'Input/output error'
        status=0
        wait "$LIBRARY_PID" || status=$?
        ((status == 1))
        disk_recovers
        rm -r "$VSMC_DIR"
    done
}

@test "so does the run that a shared library ends with" {
    export DISK_FAULT=$PWD/fault SHIM=libdisk.so
    run -1 shimmed_vsmc run -- sh -c 'mtx load 1 && vsmc settle && vsmc send 1 0a 00 00 00 01 00 --data 58 && echo "sync *.data" >fault'
    contains 'may have lost what it had acknowledged'
}

@test "and a stop whose library is killed before it has flushed" {
    start_on_failing_disk
    vsmc drive 0 load VSM001L8
    write_a_doomed_block
    disk_fails 'slow *.data'
    (disk_is_awaited && kill -KILL "$LIBRARY_PID") 3>&- &
    run -1 vsmc stop
    contains 'ended before it had flushed'
}

@test "a search for devices that a full disk leaves empty says so, and fails its run alone" {
    need lsscsi
    start_on_failing_disk
    disk_fails 'full *'
    run -1 on a lsscsi -g
    contains "looked for devices, and was shown none"
    contains "No space left on device"
    on b mtx status
    disk_recovers
    run -0 on a lsscsi -g
    contains VSMC
}

@test "that failure is not another run's, of the same host" {
    need lsscsi
    start_on_failing_disk
    disk_fails 'full *'
    vsmc run -- sh -c 'lsscsi; touch looked; until [ -e finish ]; do sleep 0.05; done' 3>&- &
    local first=$! ended=0
    eventually test -e looked
    run vsmc run -- true
    touch finish
    wait "$first" || ended=$?
    ((status == 0 && ended == 1))
}
