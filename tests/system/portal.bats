#!/usr/bin/env bats
# The built-in iSCSI portal, as libiscsi finds it and logs in to it.

load ../lib/common

teardown() {
    library_stop
}

@test "three hosts meet the prevention rules" {
    library_start --iscsi 0
    run -0 three_hosts "$PORTAL"
    contains "ok: a dropped connection ends that host's prevention"
    contains "ok: a reset of the changer ends every prevention"
}
