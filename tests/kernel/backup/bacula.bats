#!/usr/bin/env bats
# Bacula on the kernel's st and sg drivers, through tcmu-runner.

load ../../lib/common
load ../../lib/guest
load ../../lib/drives
load ../../lib/bacula

setup() {
    need btape bacula-dir bacula-sd bacula-fd bconsole sqlite3 mtx mt tcmu-runner
}

teardown() {
    bacula_stop
    drives_detach
}

attach() {
    drives_attach loopback "$@"
    bacula_configure "$BATS_TEST_TMPDIR/bacula" "$CHANGER" "$TAPE"
}

@test "Bacula labels barcodes, backs up across two cartridges and restores the same files" {
    attach --set cartridges.0.capacity=8M
    grep -F '"/etc/bacula/scripts/mtx-changer ' "$BACULA_DIR/bacula-sd.conf"
    bacula_round_trip
}

@test "btape's autochanger test passes" {
    attach
    mtx load 1
    bacula_btape autochanger
}

@test "btape's test passes at the first try" {
    attach
    mtx load 1
    bacula_btape test
}

@test "btape fills one cartridge and goes on to a second" {
    attach --set cartridges.0.capacity=400M
    mtx load 1
    bacula_btape fill
}
