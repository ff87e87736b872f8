#!/usr/bin/env bats
# Unmodified mtx under `vsmc run`. The guest runs the same checks through the kernel.

load ../lib/common
load ../lib/mtx

mtx_via() {
    vsmc run -- "$@"
}

setup() {
    need mtx loaderinfo
}

teardown() {
    library_stop
}

# check NAME: on a running library, which must end as it began.
check() {
    library_start
    "mtx_check_$1"
    mtx_check_status
}

@test "status lists the default library, with no daemon and no directory" {
    unset VSMC_DIR
    mtx_check_status
}

@test "load and unload use both drives, and remember the source slot" {
    check load_and_unload
}

@test "transfer reaches the mail slot and comes back" {
    check transfer
}

@test "exchange swaps two cartridges" {
    check exchange
}

@test "first, next and last walk the slots" {
    check first_next_last
}

@test "inventory and position move nothing" {
    check inventory
}

@test "loaderinfo reports the geometry" {
    check loaderinfo
}

@test "an empty source and a full destination are refused, and move nothing" {
    check failures
}

@test "everything works with a new library process for each command" {
    mtx_check_all
}

@test "status lists 60,000 slots, and the last ones can be reached" {
    library_start --set library.slots=60000
    mtx_check_status 60000
    mtx_via mtx transfer 1 59999
    mtx_via mtx load 59999 1
    mtx_shows 'Data Transfer Element 1:Full (Storage Element 59999 Loaded):VolumeTag = VSM001L8'
}
