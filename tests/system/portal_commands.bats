#!/usr/bin/env bats
# Data, residuals and task management on the portal, through libiscsi.

load ../lib/common

setup() {
    library_start --iscsi 0 --set store.sync=never
    vsmc drive 0 load VSM001L8
}

teardown() {
    library_stop
}

# scene NAME [ACTION]: see tests/tools/portal_tasks.c.
scene() {
    vsmc fault add --op rewind "${2:---hang}"
    portal_tasks "$PORTAL" "$1"
}

@test "blocks up to 8 MiB and exact residuals, however the data is sent" {
    local mix
    for mix in {,digest}' '{,no-immediate}' '{,initial-r2t}; do
        echo "with: $mix"
        # shellcheck disable=SC2086 # one word for each option
        portal_data "$PORTAL" $mix
    done
}

@test "ABORT TASK ends a hung command, and other LUNs answer meanwhile" {
    scene abort-task
}

@test "ABORT TASK SET and CLEAR TASK SET end a hung command" {
    scene abort-task-set
    scene clear-task-set
}

@test "a LUN reset ends a hung command" {
    scene lun-reset
}

@test "a warm reset ends a hung command" {
    scene warm-reset
}

@test "a command that another host clears or resets ends in TASK ABORTED" {
    scene clear-task-set-by-b
    scene lun-reset-by-b
}

@test "a host that vanishes with a command hung loses its prevention" {
    scene vanish
}

@test "--drop ends the connection and the nexus" {
    scene drop --drop
    grep -F "iqn.2026-12.test.vsmc:a: a fault rule says so" "$VSMC_DIR.log"
}
