#!/usr/bin/env bats
# Amanda's chg-robot on the kernel's st and sg drivers, through tcmu-runner.

load ../../lib/common
load ../../lib/guest
load ../../lib/drives
load ../../lib/amanda

teardown() {
    drives_detach
}

@test "Amanda labels barcodes, dumps across two cartridges and restores the same files" {
    need amlabel amdump amfetchdump mtx tcmu-runner
    drives_attach loopback --set cartridges.0.capacity=8M
    amanda_configure "$CHANGER" "$TAPE"
    head -c 11M /dev/urandom >"$AMANDA_DIR/data/large"
    cp -r "$ROOT/conf" "$AMANDA_DIR/data"

    amanda_label 1 2
    amanda_dump
    run -0 amanda_volumes_used
    [[ $output == $'VSM001L8\nVSM002L8' ]]
    amanda_restore
}
