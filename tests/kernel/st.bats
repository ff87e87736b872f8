#!/usr/bin/env bats
# The kernel's st driver, and its emulation under `vsmc run`, are held to the same transcripts.

load ../lib/common
load ../lib/guest
load ../lib/drives

setup() {
    need mt mtx cpio tcmu-runner iscsiadm
}

teardown() {
    drives_detach
}

replay() {
    "$@" "$ROOT/tests/tapes/replay" "$ROOT"/tests/tapes/*.txt
}

@test "mt, dd, tar and cpio on the kernel's st, through tcmu-runner" {
    drives_attach loopback --set cartridges.0.capacity=2M
    replay
}

@test "mt, dd, tar and cpio on the kernel's st, over open-iscsi to the portal" {
    drives_attach portal --set cartridges.0.capacity=2M
    replay
}

@test "mt, dd, tar and cpio under vsmc run" {
    REWINDING_TAPE=/dev/vsmc/st0 replay vsmc run --set cartridges.0.capacity=2M --
}

@test "random calls get the same answers from the kernel's st and from the emulation" {
    need tape_calls
    cd "$BATS_TEST_TMPDIR"
    # So small that writes often meet the early warning and the end.
    drives_attach loopback --set cartridges.0.capacity=512K
    mtx load 1 0
    mtx load 2 1
    for seed in ${ST_SEEDS:-1 2}; do
        tape_calls "$TAPE" "$seed" 1500 >kernel
        on other tape_calls /dev/vsmc/nst1 "$seed" 1500 >emulation
        diff -U 25 kernel emulation | sed -n 1,60p
        grep -q 'No space left' kernel
    done
}

@test "O_EXCL excludes on the kernel's sg as it does under vsmc run" {
    drives_attach loopback
    preload_sg exclusion
}

@test "vsmc run neither hides nor shadows the kernel's devices, and numbers its own after them" {
    need lsscsi sg_inq
    drives_attach loopback --set library.product=KERNEL
    local beside=(env -u VSMC_DIR vsmc run --set library.product=EMULATED --) own
    own=$(lsscsi -g)
    contains KERNEL "$own"
    run -0 "${beside[@]}" lsscsi -g
    [[ $output == "$own"$'\n'*EMULATED*/dev/sg3*/dev/st2*/dev/sg4*/dev/st3*/dev/sg5* ]]
    run -0 "${beside[@]}" sg_inq "$CHANGER"
    contains KERNEL
    run -0 "${beside[@]}" sg_inq /dev/sg3
    contains EMULATED
    mtx load 1
    run -0 "${beside[@]}" mt -f "$TAPE" status
    contains ONLINE
}

@test "tapeinfo, sg_logs and sg_read_attr decode a drive that has written" {
    need tapeinfo sg_logs sg_read_attr
    drives_attach loopback
    mtx load 1
    dd if=/dev/urandom of="$TAPE" bs=1M count=3 iflag=fullblock

    run -0 --separate-stderr tapeinfo -f "$DRIVE"
    [[ -z ${stderr-} ]]
    for line in 'Product Type: Tape Drive' "Product ID: 'ULT3580-TD8     '" 'MaxBlock: 8388608' \
        'Ready: yes' 'Density Code: 0x5e' 'DataCompCapable: yes' 'Block Position: 4'; do
        contains "$line"
    done
    [[ $output != *TapeAlert* ]]

    run -0 --separate-stderr sg_logs --all "$DRIVE"
    [[ -z ${stderr-} ]]
    for line in 'Total bytes processed = 3145728' 'Native capacity from BOP to EOD: 3 MB' \
        'Lifetime media loads: 1' 'Volume barcode: VSM001L8'; do
        contains "$line"
    done
    run -1 grep -iP 'too short|truncated(?! after 64 of)|bad ' <<<"$output" # it cuts long vendors' pages

    run -0 --separate-stderr sg_read_attr "$DRIVE"
    [[ -z ${stderr-} ]]
    contains 'Load count: 1'
    contains 'Total MiB written in medium life: 3'
    contains 'Medium density code: 0x5e'
    run -1 grep -iE 'unknown|too short|truncated' <<<"$output"
}
