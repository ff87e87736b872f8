#!/usr/bin/env bats
# Debian's stenc, which runs only as root, turns encryption on for tar.

load ../lib/common
load ../lib/guest
load ../lib/drives

setup() {
    need stenc mt mtx tcmu-runner
    cd "$BATS_TEST_TMPDIR" || return
    printf '%064d\nMondays\n' 0 | tr 0 a >right.key
    printf '%064d\n' 0 | tr 0 b >wrong.key
    echo "a secret that nobody may see" >secret
    cat >job <<'END'
set -e
use() { stenc -f "$TAPE" -a 1 -e "$@" >/dev/null; }
restore() { mt rewind; tar -xOf "$TAPE"; }
mtx load 1 >/dev/null
mt status >/dev/null
use on -k right.key
stenc -f "$TAPE" --detail | grep -E 'Drive (Input|Key Desc)'
vsmc status | grep -o encrypt
tar -cf "$TAPE" secret
use off
restore 2>/dev/null && exit 1
use on -k wrong.key
restore 2>/dev/null && exit 1
use mixed -k right.key
restore
END
}

teardown() {
    drives_detach
}

# The job has read the tape only with the right key, which is nowhere on the disk.
job_went_well() {
    [[ $output == *Encrypting*Mondays*encrypt*"a secret that nobody may see" ]]
    vsmc cartridge verify VSM001L8
    run -1 vsmc cartridge dump VSM001L8 --file 0
    contains encrypted
    grep 'SECURITY PROTOCOL OUT' trace
    LC_ALL=C run -1 grep -D skip -rlaP 'nobody may see|\xaa{32}|(aa ?){16}' "$VSMC_DIR"* trace
}

@test "on the kernel's st, through tcmu-runner" {
    drives_attach loopback
    guest_spawn trace vsmc trace
    run -0 bash job
    cp "$GUEST_DIR/trace.log" trace
    job_went_well
}

@test "under vsmc run" {
    run -0 vsmc run -d "$VSMC_DIR" --trace trace -- bash job
    job_went_well
}
