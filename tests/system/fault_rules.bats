#!/usr/bin/env bats
# Fault rules: which commands they catch, and what each action does.

load ../lib/common
load ../lib/author

setup() {
    need mtx sg_raw jq
    cd "$BATS_TEST_TMPDIR" || return
}

teardown() {
    library_stop
}

# What so many TEST UNIT READY commands in a row meet.
statuses() {
    local i met
    for ((i = 0; i < $1; i++)); do
        met=$(on "${2:-a}" sg_raw "${3:-$CHANGER}" 00 00 00 00 00 00 2>&1 || true)
        printf '%s; ' "$(sed -n 's/^SCSI Status: \(.*[^ ]\) *$/\1/p' <<<"$met")"
    done
}

@test "a rule fires once, and the command that it catches has no effect" {
    library_start
    run -0 vsmc fault add --op move-medium --sense 4/15/01
    [ "$output" = 1 ]
    run -"$SG_MEDIUM_OR_HARDWARE" on a sg_raw "$CHANGER" a5 00 00 00 04 00 04 0a 00 00 00 00
    contains "Hardware Error"
    contains "Mechanical positioning error"
    slot_holds 1 VSM001L8
    on a mtx transfer 1 11
    run -0 vsmc fault list
    [ "$output" = "1: sense 4/15/01 on move-medium; hits 1 of 1" ]
}

@test "--skip and --times choose the commands, and every rule counts for itself" {
    library_start
    vsmc fault add --op 0x00 --skip 1 --times 2 --status busy
    vsmc fault add --op test-unit-ready --skip 2 --times 2 --status conflict
    vsmc fault add --op "TEST UNIT READY" --skip 6 --times 0 --status task-set-full
    conflict='Reservation Conflict' full='Task Set Full'
    [ "$(statuses 9)" = "Good; Busy; Busy; $conflict; $conflict; Good; $full; $full; $full; " ]
    json_is '[[9,2],[9,2],[9,3]]' 'map([.seen, .hits])' fault list
}

@test "--lun and --host narrow a rule" {
    library_start
    vsmc fault add --op 0x00 --lun 2 --host b --times 0 --status busy
    [ "$(statuses 1 a "$DRIVE1")$(statuses 1 b "$DRIVE0")$(statuses 1 b "$DRIVE1")" = "Check Condition; Check Condition; Busy; " ]
    has_hits 1 1
}

@test "a name catches every length of its command, but not another device's use of the opcode" {
    library_start
    vsmc fault add --op mode-sense --times 0 --sense 5/24/00
    run -"$SG_ILLEGAL" on a sg_raw -r 64 "$CHANGER" 1a 00 1d 00 40 00
    run -"$SG_ILLEGAL" on a sg_raw -r 64 "$CHANGER" 5a 00 1d 00 00 00 00 00 40 00
    vsmc fault add --op locate --sense 4/15/01
    on a sg_raw "$CHANGER" 2b 00 00 00 04 00 00 00 00 00
    has_hits 2 0
}

@test "with --applied the command takes effect, though it is reported as failed" {
    library_start
    vsmc fault add --op move-medium --applied --sense b/47/00
    run -1 on a mtx transfer 1 11
    contains "Aborted Command"
    slot_holds 11 VSM001L8
}

@test "--truncate sends the first bytes of the real reply" {
    library_start
    whole=$(reply_of a "$CHANGER" 12 00 00 00 ff 00)
    vsmc fault add --op inquiry --truncate 13
    prints "${whole:0:26}" reply_of a "$CHANGER" 12 00 00 00 ff 00
}

@test "--delay holds one command, and then runs it" {
    library_start
    vsmc fault add --op move-medium --delay 200
    vsmc run --trace trace --json -- mtx transfer 1 11
    jq -se 'map(select(.command == "MOVE MEDIUM"))[0] | .status == "GOOD" and .duration_us >= 199000' trace
    slot_holds 11 VSM001L8
}

@test "a delay neither hides nor shifts another rule, whichever is older" {
    library_start
    vsmc fault add --op 0x00 --times 0 --delay 1
    vsmc fault add --op 0x00 --skip 1 --status busy
    vsmc fault add --op 0x00 --skip 1 --delay 1 --applied
    [ "$(statuses 3)" = "Good; Busy; Good; " ]
    json_is '[3,1,1]' 'map(.hits)' fault list
}

@test "a rule that is cleared while its command is delayed no longer acts" {
    library_start
    vsmc fault add --op move-medium --delay 86400000 --applied
    vsmc fault add --op move-medium --hang
    start move.out on a mtx transfer 1 11
    eventually has_hits 2 1
    vsmc fault clear
    wait "$STARTED"
    slot_holds 11 VSM001L8
}

@test "clearing a delay lets its command run, into any rule that is left" {
    library_start
    vsmc fault add --op move-medium --delay 86400000
    start move.out on a mtx transfer 1 11
    eventually has_hits 1 1
    vsmc fault clear 1
    eventually slot_holds 11 VSM001L8
    wait "$STARTED"

    vsmc fault add --op move-medium --delay 86400000
    vsmc fault add --op move-medium --sense 4/15/01
    start move.out on a mtx transfer 2 12
    eventually has_hits 2 1
    vsmc fault clear 2
    ends_badly
    contains "Hardware Error" "$(<move.out)"
}

@test "a rule stays due if its command is aborted during a delay" {
    library_start
    vsmc fault add --op 0x00 --delay 86400000
    vsmc fault add --op 0x00 --status busy
    start ready.out vsmc send 0 00 00 00 00 00 00
    eventually has_hits 1 1
    vsmc reset lun 0
    ends_badly
    has_hits 2 0
    [ "$(statuses 2)" = "Busy; Good; " ]
}

@test "so does a delay that the aborted command never reached" {
    library_start
    vsmc fault add --op 0x00 --delay 86400000
    vsmc fault add --op 0x00 --delay 1
    vsmc fault add --op 0x00 --delay 1 --applied
    start ready.out vsmc send 0 00 00 00 00 00 00
    eventually has_hits 1 1
    vsmc reset lun 0
    ends_badly
    json_is '[1,0,0]' '[.[].hits]' fault list
}

@test "a rule that is cleared during a delay leaves the command to the next rule that was due" {
    local id=0 applied
    library_start
    for applied in '' --applied; do
        vsmc fault add --op 0x00 --delay 86400000 $applied
        vsmc fault add --op 0x00 --status busy
        vsmc fault add --op 0x00 --sense 4/15/01 --skip 1
        vsmc fault add --op 0x00 --sense 4/44/00
        start ready.out vsmc send 0 00 00 00 00 00 00
        eventually has_hits $((id + 1)) 1
        vsmc fault clear $((id + 2))
        vsmc fault clear $((id + 1))
        ends_badly
        grep 4/44/00 ready.out
        json_is '[0,1]' '[.[].hits]' fault list
        vsmc fault clear
        id=$((id + 4))
    done
}

@test "the trace blames a rule only for what that rule did" {
    # shellcheck disable=SC2016 # the inner shell expands it
    vsmc run --trace trace --json -- sh -c '
        vsmc fault add --op 0x00 --times 0 --delay 1; vsmc fault add --op 0x00 --lun 1 --truncate 0
        vsmc reset lun 0
        for lun in 0 0 1; do vsmc send $lun 00 00 00 00 00 00; done; true'
    run -0 jq -r 'select(.command) | "\(.sense) \(.reason)"' trace
    [[ ${lines[0]} == '6/29/03 null' && ${lines[1]} == 'null fault rule 1' ]]
    [[ ${lines[2]} == 2/3A/00* && ${lines[2]} != *rule* ]]
}

@test "--drop loses the nexus, and with it the host's prevention" {
    library_start
    on a sg_prevent "$CHANGER"
    vsmc fault add --op move-medium --drop
    run -1 on a mtx transfer 1 11
    slot_holds 1 VSM001L8
    vsmc door open
}

# Leaves host a's move from slot 1 hanging.
hang_a_move() {
    library_start
    vsmc fault add --op move-medium --hang
    start move.out on a mtx transfer 1 11
    eventually has_hits 1 1
}

@test "a hung command holds up nobody else, and ends undone on fault clear" {
    hang_a_move
    on b mtx transfer 2 12
    vsmc fault add --op inquiry --lun 2 --hang
    vsmc fault clear 2
    kill -0 "$STARTED"
    vsmc fault clear 1
    ends_badly
    slot_holds 1 VSM001L8
}

@test "a hung command ends on a reset of its LUN, but not of another" {
    hang_a_move
    vsmc reset lun 1
    on b sg_raw "$CHANGER" 00 00 00 00 00 00
    kill -0 "$STARTED"
    on b sg_reset --device "$CHANGER"
    ends_badly
    slot_holds 1 VSM001L8
}

@test "a hung command doesn't keep the library from stopping" {
    hang_a_move
    library_stop
    wait "$STARTED" || true
    library_start
    slot_holds 1 VSM001L8
    json_is '[]' . fault list
}

@test "a hung command ends on its timeout, and the host goes on" {
    library_start
    vsmc fault add --op test-unit-ready --hang
    run ! on a sg_raw --timeout=1 "$CHANGER" 00 00 00 00 00 00
    contains DID_TIME_OUT
    on a sg_raw "$CHANGER" 00 00 00 00 00 00
}

@test "a rule works on the iSCSI portal too, by the initiator's name" {
    need iscsi-inq
    library_start --iscsi 0
    vsmc fault add --op inquiry --host iqn.2026-12.test.example:a --times 0 --sense 4/44/00
    iscsi-inq --initiator-name=iqn.2026-12.test.example:b "$PORTAL/0"
    run ! iscsi-inq --initiator-name=iqn.2026-12.test.example:a "$PORTAL/0"
    contains HARDWARE_ERROR
    has_hits 1 1
}

@test "rules come from the settings file, with a reply beside it" {
    mkdir settings
    echo '01 02 03' >settings/reply.hex
    cat >settings/faults.conf <<'END'
faults = ( { op = 0x00; lun = 0; host = "a"; skip = 1; times = 2; status = "busy"; },
           { op = "read-capacity-10"; reply = "reply.hex"; },
           { op = "move-medium"; applied = true; sense = "1/00/17"; },
           { op = "rewind"; hang = true; }, { op = "erase"; drop = true; },
           { op = "read"; truncate = 5; }, { op = "write"; delay = 7; },
           { unreadable = "VSM002L8"; }, { bad_block = "VSM003L8:4"; } );
END
    library_start -c settings/faults.conf
    [ "$(statuses 4)" = "Good; Busy; Busy; Good; " ]
    prints 010203 reply_of a "$CHANGER" 25 00 00 00 00 00 00 00 00 00
    vsmc fault list >listed
    diff - listed <<'END'
1: status BUSY on 0x00, lun 0, host a, skip 1; hits 2 of 2
2: reply 3 bytes on read-capacity-10; hits 1 of 1
3: sense 1/00/17 on move-medium, applied; hits 0 of 1
4: hang on rewind; hits 0 of 1
5: drop on erase; hits 0 of 1
6: truncate 5 bytes on read; hits 0 of 1
7: delay 7 ms on write; hits 0 of 1
8: unreadable VSM002L8
9: bad-block VSM003L8:0:4
END
}

@test "a bad rule is refused with what is allowed, and adds nothing" {
    library_start
    refused "needs exactly one of" vsmc fault add --op inquiry
    refused "needs exactly one of" vsmc fault add --op inquiry --hang --drop
    refused "needs an op" vsmc fault add --hang
    refused "such as 0xa5" vsmc fault add --op move-medum --hang
    refused "such as 0xa5" vsmc fault add --op 12 --hang
    refused "such as 0xa5" vsmc fault add --op 0x100 --hang
    refused "such as 4/15/01" vsmc fault add --op inquiry --sense 10/15/01
    refused "such as 4/15/01" vsmc fault add --op inquiry --sense 4/15
    refused "busy, conflict or task-set-full" vsmc fault add --op inquiry --status good
    refused "no LUN 3: use 0 to 2" vsmc fault add --op inquiry --lun 3 --hang
    refused "--times -1: use a whole number" vsmc fault add --op inquiry --times -1 --hang
    refused "takes no op" vsmc fault add --op inquiry --jam
    refused "BARCODE:BLOCK" vsmc fault add --bad-block VSM001L8
    refused "not a fault's number" vsmc fault clear all
    run -1 vsmc fault clear 7
    run -1 vsmc fault add --stuck NOSUCH
    json_is '[]' . fault list
}
