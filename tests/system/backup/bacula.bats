#!/usr/bin/env bats
# Bacula on the devices of `vsmc run`, with no root and no kernel module.

load ../../lib/common
load ../../lib/bacula

setup() {
    need btape bacula-dir bacula-sd bacula-fd bconsole sqlite3 mtx mt
    export BACULA_LAUNCHER='vsmc run --'
    bacula_configure "$BATS_TEST_TMPDIR/bacula" /dev/vsmc/changer /dev/vsmc/nst0
}

teardown() {
    bacula_stop
    library_stop
}

@test "btape's test passes at the first try" {
    library_start
    on local mtx load 1
    bacula_btape test
}

@test "btape's autochanger test passes" {
    library_start
    on local mtx load 1
    bacula_btape autochanger
}

@test "btape fills one cartridge and goes on to a second" {
    library_start --set cartridges.0.capacity=400M
    on local mtx load 1
    bacula_btape fill
}

@test "Bacula labels barcodes, backs up across two cartridges and restores the same files" {
    library_start --set cartridges.0.capacity=8M
    bacula_round_trip
}
