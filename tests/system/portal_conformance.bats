#!/usr/bin/env bats
# libiscsi's iscsi-test-cu, on the suites that apply to a changer and a tape drive. It reports a
# skip as a pass, so each test runs alone and is judged by what it prints.

load ../lib/common

SUITES='SCSI\.(Inquiry|TestUnitReady|ModeSense6|ReportSupportedOpcodes|Reserve6|Prin.*|Prout.*)'
SUITES+='|iSCSI\.iSCSIcmdsn'
# These read and write disk blocks, and fail instead of skipping.
NEED_A_DISK='ProutReserve\.Access'
SKIPS="SCSI.Inquiry.BlockLimits: Not SBC device. Skipping test
SCSI.Inquiry.MandatoryVPDSBC: Not SBC device. Skipping test
SCSI.ModeSense6.Control-D_SENSE: READ16 is not implemented.
SCSI.ModeSense6.Control-SWP: Not SBC device. Skipping test"

setup() {
    need iscsi-test-cu
    library_start --iscsi 0 --set store.sync=never
    vsmc drive 0 load VSM001L8
    # iscsi-test-cu doesn't start without a capacity.
    echo "00 00 ff ff 00 00 02 00" >"$BATS_TEST_TMPDIR/capacity.hex"
    vsmc fault add --op 0x25 --times 0 --reply "$BATS_TEST_TMPDIR/capacity.hex"
}

teardown() {
    library_stop
}

# verdict TEST LUN: "passed", or "TEST: why it was skipped".
verdict() {
    local report
    report=$(iscsi-test-cu --dataloss --test "$1" "$PORTAL/$2" 2>&1) || true
    report=${report#*Suite: }
    if [[ ! $report =~ tests\ +1\ +1\ +1\ +0 || ${report%%passed*} == *"[FAILED]"* ]]; then
        echo "$1 FAILED: $report"
    elif [[ $report =~ \[SKIPPED\]\ ([^$'\n']*) ]]; then
        echo "$1: ${BASH_REMATCH[1]}"
    else
        echo passed
    fi
}

conforms() {
    local test
    for test in $(iscsi-test-cu --list | grep -E "^($SUITES)\." | grep -v "$NEED_A_DISK"); do
        verdict "$test" "$1"
    done >"$BATS_TEST_TMPDIR/verdicts"
    grep -vx passed "$BATS_TEST_TMPDIR/verdicts" | sort | diff <(echo "$SKIPS") -
    local passes
    passes=$(grep -cx passed "$BATS_TEST_TMPDIR/verdicts")
    echo "# LUN $1: $passes passed, $(wc -l <<<"$SKIPS") skipped" >&3
    ((passes >= 36))
}

@test "iscsi-test-cu passes on the changer" {
    conforms 0
}

@test "iscsi-test-cu passes on a drive" {
    conforms 1
}
