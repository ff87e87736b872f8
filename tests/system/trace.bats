#!/usr/bin/env bats
# The decoded trace, as text and as JSON.

load ../lib/common
load ../lib/author

setup() {
    need mtx sg_raw jq
    cd "$BATS_TEST_TMPDIR" || return
}

teardown() {
    [[ -z ${STARTED-} ]] || kill -CONT "$STARTED" 2>/dev/null || true
    library_stop
}

# Its output goes to the file `trace`, after one line of standard error.
start_trace() {
    start trace vsmc trace "$@"
    eventually grep -q tracing trace
}

@test "a line has the time, host, LUN, command, fields, status and duration" {
    vsmc run --as backup --trace trace -- mtx load 1
    grep -Ex '[0-9]{4}(-[0-9]{2}){2}T[0-9:]{8}\.[0-9]{6}Z backup lun 0 MOVE MEDIUM source=1024 destination=16 -> GOOD, [0-9]+\.[0-9]{3} ms' trace
    grep -F 'MODE SENSE(6) pc=0 page=0x1d subpage=0x00 allocation=136 -> GOOD, 24 bytes in' trace
}

@test "a refusal has its sense in words, and its reason" {
    library_start
    on a sg_prevent "$CHANGER"
    on a sg_raw "$DRIVE1" 16 00 00 00 00 00
    vsmc fault add --op initialize-element-status --status busy
    run vsmc run --as b --trace - -- sh -c "exec >/dev/null 2>&1; mtx transfer 1 25; mtx load 11
        mtx inventory; sg_raw $DRIVE1 00 00 00 00 00 00; sg_raw $CHANGER c1 00 00 00 00 00"
    contains "-> CHECK CONDITION 5/53/02 illegal request: medium removal prevented (prevented by host a)"
    contains "5/3B/0E illegal request: medium source element empty (slot 11 is empty)"
    contains "INITIALIZE ELEMENT STATUS -> BUSY (fault rule 1)"
    contains "lun 2 TEST UNIT READY -> RESERVATION CONFLICT (reserved by host a)"
    contains "OPCODE 0xc1 -> CHECK CONDITION 5/20/00"
}

@test "JSON has the same, field by field" {
    library_start
    on a sg_prevent "$CHANGER"
    run -1 vsmc run --as b --trace trace --json -- mtx transfer 1 25
    jq -S . >expected <<'END'
{"host": "b", "lun": 0, "command": "MOVE MEDIUM", "cdb": "a50000010400010000000000",
 "fields": {"source": 1024, "destination": 256}, "status": "CHECK CONDITION", "sense": "5/53/02",
 "sense_text": "illegal request: medium removal prevented", "reason": "prevented by host a",
 "bytes_in": 0, "bytes_out": 0}
END
    jq -S 'select(.command == "MOVE MEDIUM") | del(.time, .duration_us)' trace | diff expected -
}

@test "the commands behind a tape device are traced, up to the filemark of its last close" {
    vsmc run --trace trace -- sh -c 'mtx load 1 && dd if=/dev/zero of=/dev/vsmc/nst0 bs=1k count=2'
    [ "$(grep -c 'lun 1 WRITE fixed=0 length=1024 -> GOOD, 1024 bytes out' trace)" = 2 ]
    grep 'lun 1 WRITE FILEMARKS .*count=1 -> GOOD' trace
}

@test "vsmc trace follows every host, shows resets, and ends with its library" {
    library_start
    start_trace
    on a sg_raw "$CHANGER" 00 00 00 00 00 00
    on b sg_reset --device "$DRIVE0"
    vsmc nexus drop a
    eventually grep -q ' a I_T NEXUS LOSS' trace
    grep ' a lun 0 TEST UNIT READY -> GOOD' trace
    grep ' b lun 1 .*RESET' trace
    library_stop
    wait "$STARTED"
}

@test "a reader that has stopped stalls nothing, and is told how much it missed" {
    library_start
    start_trace --json
    kill -STOP "$STARTED"
    mapfile -t inquiries < <(yes inquiry | head -n 20000)
    on a mtx "${inquiries[@]}" >/dev/null
    kill -CONT "$STARTED"
    eventually grep -q dropped_before trace
    library_stop
    wait "$STARTED"
    tail -n +2 trace | jq -se '(map(.dropped_before // 0) | add) + (map(select(.command)) | length) == 20000'
}

@test "a trace file that can't be made stops the run before its command" {
    run -1 vsmc run --trace nowhere/trace -- touch ran
    contains "can't create nowhere/trace"
    [ ! -e ran ]
}
