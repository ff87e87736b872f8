#!/usr/bin/env bats
# The `vsmc cartridge` commands, and what the usual tools make of a drive.

load ../lib/common

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    FILES=$VSMC_DIR/cartridges/VSM001L8
}

teardown() {
    library_stop
}

# Leaves two files on VSM001L8, in drive 0: three blocks that don't shrink, and one that does.
record() {
    head -c 3000 /dev/urandom >first
    head -c 8192 /dev/zero >second
    on a sh -ec 'vsmc drive 0 load VSM001L8
                 dd status=none if=first of=/dev/vsmc/nst0 bs=1000
                 dd status=none if=second of=/dev/vsmc/nst0 bs=8192'
}

# damage FILE OFFSET
damage() {
    printf 'damaged!' | dd status=none of="$1" bs=1 seek="$2" conv=notrunc
}

# decodes COMMAND...: it succeeds, and has no complaint about what it was given. Flags that are
# clear don't count: some TapeAlert flags have names like "Invalid cleaning tape".
decodes() {
    run -0 --separate-stderr on a "$@"
    [[ -n ${output-} && -z ${stderr-} ]]
    ! grep -v ': 0$' <<<"${output-}" |
        grep -iE 'unknown|unexpected|too short|too long|bad |invalid|warning:|no ascii|>>'
}

a_cartridges_life() {
    vsmc cartridge create SML001L7 SML002L7 --capacity 200M --slot 11
    vsmc cartridge create OLD001L8 --worm
    vsmc cartridge protect SML002L7
    record
    run -0 sh -c 'vsmc cartridge list | tr -s " "'
    contains "SML001L7 slot 11 LTO-7 0 B of 200.0 MiB"$'\n'
    contains "SML002L7 slot 12 LTO-7 0 B of 200.0 MiB, write-protected"
    contains "OLD001L8 shelf LTO-8 0 B of 10.9 TiB, WORM"
    contains "VSM001L8 drive 0 LTO-8 10.9 KiB of 10.9 TiB"
    contains "CLN001L1 slot 24 cleaner 50 uses left"
    vsmc cartridge protect SML002L7 off
    run -0 vsmc cartridge list --json
    jq -e '.[] | select(.barcode == "SML002L7") | .protect == false' <<<"$output"
    jq -e '.[] | select(.barcode == "VSM001L8") | [.blocks, .filemarks, .bytes] == [4, 2, 11192]' <<<"$output"

    vsmc cartridge dump VSM001L8 --file 0 | cmp - first
    vsmc cartridge dump VSM001L8 --file 1 | cmp - second
    run -0 vsmc cartridge verify
    contains "VSM001L8: ok (blocks 4, filemarks 2, bytes 11192)"
    contains "OLD001L8: ok (blocks 0, filemarks 0, bytes 0)"

    run -1 vsmc cartridge delete OLD001L8 VSM001L8
    contains "VSM001L8 is in drive 0"
    vsmc cartridge verify OLD001L8
    on a sh -ec 'mtx unload 1 0; mtx transfer 1 25; vsmc export VSM001L8'
    vsmc cartridge dump VSM001L8 --file 0 | cmp - first
    vsmc cartridge delete OLD001L8 VSM001L8
    [[ ! -e $FILES ]]
    run -1 vsmc cartridge dump VSM001L8
    contains "there is no cartridge VSM001L8"
    vsmc cartridge create VSM001L8
    run -0 vsmc cartridge verify VSM001L8
    contains "blocks 0"
}

@test "every cartridge command works beside a daemon" {
    need mtx jq
    library_start
    a_cartridges_life
}

@test "every cartridge command works with no daemon" {
    need mtx jq
    a_cartridges_life
}

@test "a bad request names the cause and creates nothing" {
    library_start
    before=$(vsmc cartridge list)
    run -2 vsmc cartridge create NEW001L8 ../escape
    contains '"../escape" is not allowed'
    run -1 vsmc cartridge create NEW001L8 VSM002L8
    contains "VSM002L8 exists already"
    run -2 vsmc cartridge create NEW001L8 --capacity 12
    contains "use a size from 4K to 1024T"
    run -1 vsmc cartridge create NEW001L8 --slot 1
    contains "slot 1"
    run -1 vsmc cartridge protect NEW001L8
    contains "NEW001L8"
    run -2 vsmc cartridge dump ../escape
    prints "$before" vsmc cartridge list
}

@test "dump lists the files, and refuses one that isn't there" {
    need jq
    record
    run -0 vsmc cartridge dump VSM001L8
    [[ $(xargs <<<"${lines[1]}") == "0 0 0 3 3000 3000" ]]
    run -0 vsmc cartridge dump VSM001L8 --json
    jq -e 'length == 2 and (.[1] | .first_block == 4 and .bytes == 8192 and .stored_bytes < 100)' <<<"$output"
    run -2 vsmc cartridge dump VSM001L8 --file 2
    contains "the partition has 2 files"
    run -2 vsmc cartridge dump VSM001L8 --partition 1
    contains "--partition 1: use 0 to 0"
    run -2 vsmc cartridge dump VSM001L8 --file 0 --json
    run -1 sh -c 'vsmc cartridge dump VSM001L8 --file 0 >/dev/full'
    contains "No space left on device"
}

@test "dump reads the partition that it is asked for" {
    need sdparm sg_raw
    on a sh -ec 'vsmc drive 0 load VSM001L8
                 vsmc settle
                 sdparm -q --set APD=1,P_SZ=6000 /dev/vsmc/drive0
                 sg_raw /dev/vsmc/drive0 04 00 01 00 00 00
                 sg_raw /dev/vsmc/drive0 2b 02 00 00 00 00 00 00 01 00
                 printf label | sg_raw -s 5 /dev/vsmc/drive0 0a 00 00 00 05 00'
    run -0 vsmc cartridge dump VSM001L8 --partition 1
    contains "(no filemark)"
    prints "[]" vsmc cartridge dump VSM001L8 --partition 0 --json
    prints label vsmc cartridge dump VSM001L8 --partition 1 --file 0
}

@test "verify and dump name a damaged block, and change no file" {
    record
    damage "$FILES/0.data" 1500
    rm "$FILES/0.index"
    before=$(cksum "$FILES"/*)
    run -1 vsmc cartridge verify
    contains "cartridge VSM001L8, partition 0, block 1: its data doesn't match its checksum"
    contains "VSM001L8: 1 damaged"
    contains "VSM002L8: ok"
    run -1 sh -c 'vsmc cartridge dump VSM001L8 --file 0 >saved'
    contains "block 1"
    head -c 1000 first | cmp - saved
    prints "$before" cksum "$FILES"/*
}

@test "a disk that fails to read for a while leaves no mark on the cartridge" {
    need sg_raw
    on a sh -ec 'vsmc drive 0 load VSM001L8; dd status=none if=/dev/zero of=/dev/vsmc/nst0 count=300'
    cp "$FILES/0.index" index
    for case in "while loaded" "at the load" "at the load, with no index"; do
        DISK_FAULT=$PWD/fault LD_PRELOAD=$ROOT/build/tools/libdisk.so library_start
        [[ $case != "while loaded" ]] || on a sg_raw /dev/vsmc/drive0 00 00 00 00 00 00
        [[ $case != *"no index" ]] || rm "$FILES/0.index"
        echo "read */0.*" >fault
        run ! on a sg_raw -r 1000 /dev/vsmc/drive0 08 00 00 03 e8 00
        contains "Unrecovered read error"
        run on a sg_raw /dev/vsmc/drive0 2b 00 00 00 00 01 00 00 00 00 # beyond the cached index
        rm fault
        run ! on a sg_raw /dev/vsmc/drive0 10 00 00 00 01 00 # the position is not to be trusted
        contains "Write error"
        library_stop
        on a sg_raw /dev/vsmc/drive0 00 00 00 00 00 00
        cmp index "$FILES/0.index"
        vsmc cartridge verify VSM001L8
    done
}

@test "a cartridge of a later format is listed with the reason" {
    record
    printf '\7' | dd status=none of="$FILES/medium" bs=1 seek=11 conv=notrunc
    run -0 vsmc cartridge list
    contains "VSM001L8 has format version 7, and this vsmc reads"
    run -1 vsmc cartridge verify VSM001L8
    run -1 vsmc cartridge dump VSM001L8
    contains "upgrade vsmc"
}

@test "the progress bar is drawn on a terminal only, and raw data never is" {
    need script
    record
    export TERM=xterm
    run -0 script -qec "vsmc cartridge verify VSM001L8" /dev/null </dev/null
    contains "VSM001L8 [#"
    contains "% of 10.9 KiB"$'\r\e[K'
    run -0 vsmc cartridge verify VSM001L8
    [[ $output == "VSM001L8: ok (blocks 4, filemarks 2, bytes 11192)" ]]
    run -2 script -qec "vsmc cartridge dump VSM001L8 --file 0" /dev/null </dev/null
    contains "send it to a file or a pipe"
}

@test "tapeinfo and scsitape see the drive's true state" {
    need tapeinfo scsitape
    library_start
    record
    run -0 on a tapeinfo -f /dev/vsmc/drive0
    for line in "Product Type: Tape Drive" "Product ID: 'ULT3580-TD8     '" "MinBlock: 1" \
        "MaxBlock: 8388608" "Ready: yes" "Density Code: 0x5e" "DataCompEnabled: yes" \
        "Block Position: 6" "ActivePartition: 0" "NumPartitions: 0" "MaxPartitions: 3"; do
        contains "$line"
    done
    on a scsitape -f /dev/vsmc/drive0 rewind
    on a scsitape -f /dev/vsmc/drive0 read | cmp - first
    on a scsitape -f /dev/vsmc/drive0 read | cmp - second
    run -0 on a tapeinfo -f /dev/vsmc/drive1
    contains "Ready: no"
}

@test "sg_logs, sg_read_attr and sdparm decode an IBM and an HPE drive cleanly" {
    need sg_logs sg_read_attr sg_timestamp sdparm
    for model in ibm-lto8 hpe-lto9; do
        rm -rf "$VSMC_DIR"
        library_start --set drive.model=$model
        barcode=VSM001L${model: -1}
        vsmc drive 0 load "$barcode"
        on a dd status=none if=/dev/zero of=/dev/vsmc/nst0 bs=1000 count=3
        decodes sg_logs -a /dev/vsmc/drive0
        decodes sg_logs -a /dev/vsmc/drive1
        decodes sg_read_attr /dev/vsmc/drive0
        decodes sg_timestamp /dev/vsmc/drive0
        # sdparm 1.12 also asks for saved values, and exits with the 5/39/00 that SPC prescribes.
        decodes sh -c 'sdparm -a /dev/vsmc/drive0 || [ $? = 5 ]'
        contains "Medium configuration (SSC) mode page"
        run -0 on a sg_logs -p 2 /dev/vsmc/drive0
        contains "Total bytes processed = 3000"
        run -0 on a sg_read_attr /dev/vsmc/drive0
        contains "Medium serial number: $barcode"
        on a sdparm -q --clear DCE /dev/vsmc/drive0
        run -0 on a tapeinfo -f /dev/vsmc/drive0
        contains "DataCompEnabled: no"
        library_stop
    done
}
