#!/usr/bin/env bats
# A changer that somebody else wrote is captured, and ours stands at another LUN.

load ../lib/common
load ../lib/guest
load ../lib/drives

setup() {
    need mtx loaderinfo sg_inq iscsiadm tcmu-runner
    cd "$BATS_TEST_TMPDIR" || return
}

teardown() {
    each_of drives_detach tgt_stop
}

TGT=iqn.2026-12.test.vsmc:tgt

tgt_lun() {
    tgtadm --lld iscsi --mode logicalunit --tid 1 --lun "$1" --op "${@:2}"
}

# A drive at LUN 1, and a changer at LUN 2 with five slots and a mail slot.
tgt_start() {
    local parameters
    guest_spawn tgtd tgtd --foreground --iscsi portal=127.0.0.1:3260
    guest_wait tgtadm --lld iscsi --mode target --op new --tid 1 --targetname $TGT 2>/dev/null
    for barcode in TGT001L5 TGT002L5; do
        tgtimg --op new --device-type tape --barcode $barcode --size 1 --type data --file $barcode >/dev/null
    done
    truncate --size 1K smc
    tgt_lun 1 new --device-type tape --bstype ssc --backing-store "$PWD/TGT001L5"
    tgt_lun 1 update --params online=0
    tgt_lun 2 new --device-type changer --backing-store "$PWD/smc"
    for parameters in "media_home=$PWD" vendor_id=STK,product_id=L700,product_rev=0010,scsi_sn=XYZZY,removable=1 \
        element_type=1,start_address=16,quantity=1 element_type=4,start_address=1,quantity=1 \
        element_type=4,address=1,tid=1,lun=1 element_type=2,start_address=1024,quantity=5 \
        element_type=3,start_address=32,quantity=1 element_type=2,address=1024,barcode=TGT001L5,sides=1 \
        element_type=2,address=1026,barcode=TGT002L5,sides=1; do
        tgt_lun 2 update --params "$parameters"
    done
    tgtadm --lld iscsi --mode target --op bind --tid 1 --initiator-address ALL
}

tgt_stop() { guest_kill tgtd KILL; }

use_changer() { export CHANGER=$1; }

@test "a capture of tgt's changer gives the same mtx status, loaderinfo and sg_inq" {
    need tgtd
    guest_modules
    tgt_start
    host=$(iscsi_login $TGT iqn.2026-12.test.vsmc:host)
    use_changer "$(scsi_device "$host" 2 sg)"
    mtx inquiry
    mtx load 3
    run -1 --separate-stderr vsmc profile capture "$CHANGER" "$(scsi_device "$host" 1 sg)"
    echo "$output" >clone.conf
    # shellcheck disable=SC2154 # run sets it
    prints "vsmc: $CHANGER: missing: the end of an identifier of the drives (the reply is cut short)" \
        grep ': missing: ' <<<"$stderr"
    # shellcheck disable=SC2016 # the inner shell expands it
    ask='{ mtx status && loaderinfo -f $CHANGER && sg_inq $CHANGER; } | sed "s|$CHANGER||"'
    bash -o pipefail -c "$ask" >theirs
    env -u VSMC_DIR vsmc run -c clone.conf -- bash -o pipefail -c "$ask" >ours
    grep 'Element 0:Full (Storage Element 3 Loaded):VolumeTag = TGT002L5' theirs
    diff theirs ours
}

at_lun_1() {
    drives_attach "$1" --set library.changer_lun=1
    [[ $(<"/sys/class/scsi_generic/${CHANGER##*/}/device/type") == 8 ]]
    mtx -f "$(scsi_device "$SCSI_HOST" 1 sch)" load 2 1
    mtx load 1 0
    echo hello | dd of="$REWINDING_TAPE" status=none
    [[ $(dd if="$REWINDING_TAPE" status=none) == hello ]]
    [[ $(vsmc cartridge dump VSM001L8 --file 0) == hello ]]
    run -0 mt -f "$(scsi_device "$SCSI_HOST" 2 nst)" status
    contains ONLINE
}

@test "ch and mtx work with the changer at LUN 1, through LIO" {
    at_lun_1 loopback
}

@test "ch and mtx work with the changer at LUN 1, through the portal" {
    at_lun_1 portal
}
