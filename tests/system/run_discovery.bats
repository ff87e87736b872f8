#!/usr/bin/env bats
# Under `vsmc run`, programs find the devices and keep each other out as they would on a real host.
# shellcheck disable=SC2016 # the inner shells expand these

load ../lib/common
load ../lib/loaded

setup() { loaded_start --set drives.1.serial=SECOND; }
teardown() { library_stop; }

@test "/dev/vsmc can be listed, and its paths resolve" {
    run -0 script 'ls /dev/vsmc | xargs; find /dev/vsmc -type c | wc -l; realpath /dev/vsmc/../vsmc/./nst1'
    [[ $output == $'changer drive0 drive1 nst0 nst1 st0 st1\n7\n/dev/vsmc/nst1' ]]
    run -0 script 'ls -la /dev/vsmc /dev/tape >/dev/null && cat /dev/vsmc/../null && ls /dev/vsmc/..'
    contains vsmc
    contains null
}

@test "lsscsi, sg_map and /dev/tape/by-id name devices that work" {
    need lsscsi sg_map sg_inq
    run -0 script 'mtx -f "$(lsscsi -g | awk "/VSMC/ { print \$NF }")" status'
    contains "Full (Storage Element 1 Loaded)"
    run -0 script 'sg_map -st -i | grep ULT3580 | while read -r sg tape rest; do
        sg_inq "$sg" | grep "device type"; mt -f "$tape" status | grep -o "ONLINE\|DR_OPEN"; done'
    [[ $output == *tape*ONLINE*tape*DR_OPEN ]]
    run -0 script 'sg_vpd -p sn /dev/tape/by-id/scsi-SECOND-nst'
    contains SECOND
    run -0 script 'sg_map26 "$(lsscsi -g | awk "/ULT3580/ { sg = \$NF } END { print sg }")"'
    [[ $output == /dev/*st[0-9]* ]]
}

# This machine may have no SCSI devices, so tests/kernel/st.bats does the same beside real ones.
@test "lsscsi and /dev list what the machine has, and besides that only the library's devices" {
    need lsscsi
    lsscsi >own
    script lsscsi >both
    run -1 diff --unchanged-line-format= --old-line-format='hidden %L' --new-line-format=%L own both
    [[ ${#lines[@]} == 3 && $output == \[*mediumx*VSMC*tape*ULT3580*tape*ULT3580* ]]
    ls /dev >own
    script 'ls /dev' >both
    prints '' comm -23 own both
    comm -13 own both | grep -vx tape | tr -d 0-9 | xargs | grep -x 'nst nst sg sg sg st st vsmc'
}

@test "O_EXCL and flock keep a second program out, on one host" {
    need flock sg_dd
    run -1 script 'flock /dev/vsmc/drive0 flock -n /dev/vsmc/drive0 true'
    script 'flock -s /dev/vsmc/drive0 flock -ns /dev/vsmc/drive0 true; flock -n /dev/vsmc/drive0 true'
    script 'flock /dev/vsmc/drive0 vsmc run --as other -- flock -n /dev/vsmc/drive0 true'
    on local preload_sg exclusion
}

@test "F_GETFL and the door-lock ioctls answer as the kernel does" {
    run -0 script 'tape_calls $TAPE 7 300'
    contains "flags 8002"
    contains "door"
}
