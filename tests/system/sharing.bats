#!/usr/bin/env bats
# Several jobs and one state directory; and `serve --detach`, `stop` and `settle`.

load ../lib/common
load ../lib/author

setup() {
    need mtx sg_raw jq
    cd "$BATS_TEST_TMPDIR" || return
}

teardown() {
    touch finish
    chmod -R u+w .
    vsmc stop 2>/dev/null || true
}

# hold_until FILE: a run that begins now, and ends when FILE exists.
hold_until() {
    start "$1.log" vsmc run -- sh -c "touch $1.began; until [ -e $1 ] || [ -e finish ]; do sleep 0.02; done; ${2-}"
    eventually test -e "$1.began"
}

is_stopped() {
    ! vsmc status &>/dev/null && flock -n "$VSMC_DIR/lock" true
}

@test "the library stays until its last user ends" {
    hold_until first 'exit 5'
    local first=$STARTED status=0
    hold_until second 'mtx load 1 && echo data >/dev/vsmc/nst0'
    touch first
    wait "$first" || status=$?
    ((status == 5))
    touch second
    wait "$STARTED"
    is_stopped
    prints data vsmc cartridge dump VSM001L8 --file 0
}

@test "it outlives a first user that is killed, and then logs to its directory" {
    hold_until first
    local first=$STARTED
    hold_until second 'mtx load 1'
    kill -KILL "$first"
    eventually test -e "$VSMC_DIR/log"
    touch second
    wait "$STARTED"
    is_stopped
}

@test "twenty runs that start together on a new directory each return their own status" {
    local job pids=() status
    for job in {1..20}; do
        vsmc run --as "job$job" -- sh -c "mtx status >/dev/null && exit $job" 3>&- &
        pids[job]=$!
    done
    for job in {1..20}; do
        status=0
        wait "${pids[job]}" || status=$?
        ((status == job))
    done
    is_stopped
}

@test "cartridge commands work while libraries start and stop around them" {
    local job pids=()
    vsmc run -- true
    for job in {10..24}; do
        vsmc run -- true 3>&- &
        pids+=($!)
        vsmc cartridge create "NEW0${job}L8" 3>&- &
        pids+=($!)
        vsmc cartridge verify >/dev/null 3>&- &
        pids+=($!)
    done
    for job in "${pids[@]}"; do wait "$job"; done
    json_is 26 length cartridge list
}

@test "the end of a run doesn't hold up whoever reads its output" {
    mkfifo output
    vsmc run -- sh -c 'touch began; until [ -e second.began ]; do sleep 0.02; done' &>output 3>&- &
    start reader cat output
    local reader=$STARTED
    eventually test -e began
    hold_until second
    wait "$reader"
    kill -0 "$STARTED"
}

@test "commands that only read work side by side, and change nothing" {
    vsmc run -- sh -c 'mtx load 1 && echo data >/dev/vsmc/nst0'
    local before
    before=$(find "$VSMC_DIR" -printf '%p %s %T@\n')
    flock --shared "$VSMC_DIR/lock" sh -ec 'vsmc cartridge list; vsmc cartridge verify; vsmc cartridge dump VSM001L8'
    [[ $(find "$VSMC_DIR" -printf '%p %s %T@\n') == "$before" ]]
}

@test "they work on a read-only copy, even of a library that was killed" {
    library_start
    on a sh -c 'mtx load 1 && echo data >/dev/vsmc/nst0'
    library_stop KILL
    cp -a "$VSMC_DIR" copy
    chmod -R a-w copy
    prints data vsmc cartridge dump -d copy VSM001L8 --file 0
    json_is 'drive 0' '.[] | select(.barcode == "VSM001L8").location' cartridge list -d copy
    vsmc cartridge verify -d copy
}

@test "any number of hosts may come and go, and an initiator can still log in" {
    need iscsi-inq
    read -r _ url < <(vsmc serve --detach --iscsi 0)
    on preventer sg_raw "$CHANGER" 1e 00 00 00 01 00
    for job in {1..260}; do on "job$job" true; done
    iscsi-inq "$url/0"
    json_is preventer '.door.locked_by[]' status
}

@test "and a host's tape driver keeps its options meanwhile" {
    need mt
    vsmc serve --detach --set store.sync=never 3>&-
    vsmc drive 0 load VSM001L8
    on first mt stsetoptions two-fms
    for job in {1..257}; do on "job$job" mt status >/dev/null; done
    on first sh -c 'echo data >/dev/vsmc/nst0'
    json_is 2 '.[] | select(.barcode == "VSM001L8").filemarks' cartridge list
}

@test "serve --detach returns when the library is ready, and stop when it has gone" {
    run -0 vsmc serve --detach
    [[ $output == ready ]]
    on a mtx load 1
    run -1 vsmc serve --detach
    contains "is already served by another vsmc"
    vsmc stop
    is_stopped
    grep -q "serving $VSMC_DIR" "$VSMC_DIR/log"
    grep -q 'stopping on request' "$VSMC_DIR/log"
    run -1 vsmc stop
    contains "no library is running in $VSMC_DIR"
}

@test "serve --detach reports a start that fails, with its status" {
    refused "there is no cartridge NONE" vsmc serve --detach --set faults.0.stuck=NONE
}

@test "stop ends a library in the foreground cleanly, and one that a run holds" {
    library_start
    vsmc stop
    wait "$LIBRARY_PID"
    hold_until first 'mtx status'
    vsmc stop
    is_stopped
    touch first
    ends_badly
}

@test "settle waits for a load and a cleaning, and takes one host's unit attentions" {
    vsmc serve --detach --set timing.load_ms=300 --set cleaning.duration_ms=600 3>&-
    on b true
    on a sh -ec 'mtx load 1 0; mtx load 24 1; vsmc import NEW001L8; vsmc settle'
    json_is '["loaded","ejected"]' '[.drives[].state]' status
    on a sg_raw "$CHANGER" 00 00 00 00 00 00
    on a sg_raw "$DRIVE0" 00 00 00 00 00 00
    run "-$SG_ATTENTION" on b sg_raw "$CHANGER" 00 00 00 00 00 00
    vsmc settle --as b
    on b sg_raw "$DRIVE0" 00 00 00 00 00 00
    refused "host name" vsmc settle --as 'a b'
}

# refused_while_full TEXT: fills the library with connections, and then empties it again.
refused_while_full() {
    local command
    start count idle_clients "$VSMC_DIR"
    eventually test -s count
    for command in stop status 'run -- true' 'cartridge list' 'send 0 00 00 00 00 00 00'; do
        # shellcheck disable=SC2086
        run -1 vsmc $command
        contains "the library refuses more connections, with $(<count) open: $1"
    done
    kill "$STARTED"
    eventually vsmc stop
}

@test "at the limit on connections, every command is refused at once and told why" {
    need idle_clients
    (($(ulimit -Hn) > 4200)) || skip "this needs a limit of more than 4,200 open files"
    vsmc serve --detach 3>&-
    refused_while_full "that is the limit"
    [[ $(<count) == 4096 ]]
}

@test "and likewise when the library has no descriptors left" {
    need idle_clients
    (ulimit -n 100 && vsmc serve --detach 3>&-)
    refused_while_full "Too many open files"
}

@test "a run that is under way ends well at that limit" {
    need idle_clients
    (ulimit -n 100 && vsmc serve --detach 3>&-)
    start run.log vsmc run -- sh -c 'touch began; until [ -e finish ]; do sleep 0.05; done'
    local running=$STARTED ended=0
    eventually test -e began
    start count idle_clients "$VSMC_DIR"
    eventually test -s count
    touch finish
    wait "$running" || ended=$?
    kill "$STARTED"
    eventually vsmc stop
    ((ended == 0))
}

UNCLOSED='mtx load 1 >/dev/null; exec 3>/dev/vsmc/nst0; echo data >&3'

@test "a run waits for the filemark of a program that didn't close, and says if it failed" {
    vsmc run --set faults.0.op=write-filemarks --set faults.0.delay=2500 -- sh -c "$UNCLOSED"
    json_is '[true]' 'map(.filemark)' cartridge dump VSM001L8
    rm -r "$VSMC_DIR"
    run -0 vsmc run --set faults.0.op=write-filemarks --set faults.0.sense=3/0c/00 -- sh -c "$UNCLOSED"
    contains "without closing the tape at LUN 1, and the close then failed"
}

@test "a signal ends that wait, and the run and a stop then fail" {
    start run.log vsmc run --set faults.0.op=write-filemarks --set faults.0.hang=true -- sh -c "$UNCLOSED"
    eventually has_hits 1 1
    kill -0 "$STARTED"
    kill "$STARTED"
    ends_badly
    contains "may have no filemark" "$(<run.log)"

    vsmc serve --detach --set faults.0.op=write-filemarks --set faults.0.hang=true 3>&-
    vsmc run -- sh -c 'exec 3>/dev/vsmc/nst0; echo data >&3'
    run -1 vsmc stop
    contains "may have no filemark"
}

@test "a stop fails for a last filemark whose failure nobody has heard of" {
    vsmc serve --detach 3>&-
    vsmc fault add --op write-filemarks --delay 86400000
    vsmc fault add --op write-filemarks --sense 3/0c/00
    vsmc run -- sh -c "$UNCLOSED"
    eventually has_hits 1 1
    vsmc fault clear 1
    run -1 vsmc stop
    contains "no filemark"
}
