#!/usr/bin/env bats
# A request ends with its client, and reaches only its own library.

load ../lib/common
load ../lib/author
load ../lib/disk

setup() {
    need curl jq mtx mt
    cd "$BATS_TEST_TMPDIR" || return
}

teardown() {
    rm -f fault
    [[ -z ${LIBRARY_PID-} ]] || kill -CONT "$LIBRARY_PID"
    library_stop
    vsmc stop 2>/dev/null || true
}

# start_with_panel STARTER: sets API, which is curl with the token.
start_with_panel() {
    "$1" --http 0
    local token
    token=$(vsmc panel)
    API=(curl --silent --noproxy '*' --fail-with-body --header "Authorization: Bearer ${token#*#token=}")
}

# post WORDS [BODY]
post() {
    "${API[@]}" --max-time 60 --data-binary "${2-}" "${PANEL}api/$1"
}

# start_post WORDS [BODY]
start_post() {
    start post.out "${API[@]}" --data-binary "${2-}" "${PANEL}api/$1"
}

give_up() {
    kill "$STARTED"
    ends_badly
}

# post_and_shut_down WORDS [close]
post_and_shut_down() {
    local port=${PANEL##*:}
    timeout 60 half_close "${port%/}" "POST /api/$1 HTTP/1.0"$'\r\n'"${API[-1]}"$'\r\n\r\n' "${@:2}"
}

# A busy machine may use up the grace, so the tests try until it doesn't.
answers_after_half_close() {
    run -0 post_and_shut_down "$1"
    [[ $output == "HTTP/1."?" 200 OK"* ]]
}

@test "a client that only shuts its sending side down gets the answer to a command that waits" {
    start_with_panel library_start
    vsmc fault add --op inquiry --lun 1 --delay 20 --times 0
    eventually answers_after_half_close send/1/12/00/00/00/24/00
    vsmc fault add --op test-unit-ready --lun 0 --delay 600 --times 0
    eventually answers_after_half_close send/0/00/00/00/00/00/00
}

@test "but a drive's command doesn't wait long for it, as nothing would show it giving up" {
    start_with_panel library_start
    vsmc fault add --op inquiry --delay 86400000
    run -0 post_and_shut_down send/1/12/00/00/00/24/00
    [[ $output == *"TASK ABORTED"* || $output == *cancelled* ]]
}

@test "a client that closes its connection at once is not taken for one of those" {
    start_with_panel library_start
    kill -STOP "$LIBRARY_PID"
    post_and_shut_down door/open close
    post_and_shut_down send/0/1e/00/00/00/01/00 close
    kill -CONT "$LIBRARY_PID"
    post settle
    json_is '[false,[]]' '[.door.open, .changer.prevented_by]' status
}

@test "a killed program's command is aborted, although a child that it forked lives on" {
    library_start
    vsmc drive 0 load VSM001L8
    start trace vsmc trace
    eventually grep tracing trace
    vsmc fault add --op write --delay 86400000
    mkfifo input
    exec 7<>input
    # shellcheck disable=SC2016 # the inner shell expands it
    start writer.out on a sh -c 'echo $$ >writer; exec forking_writer "$TAPE" <input 7>&-'
    eventually has_hits 1 1
    kill -KILL "$(<writer)"
    eventually grep 'WRITE.*TASK ABORTED' trace
    exec 7>&-
    json_is '[]' '[.[] | select(.blocks > 0)]' cartridge dump VSM001L8
}

@test "an HTTP send that was given up is aborted" {
    start_with_panel library_start
    vsmc drive 0 load VSM001L8
    start trace vsmc trace
    eventually grep tracing trace
    vsmc fault add --op write --delay 86400000
    start_post send/1/0a/00/00/00/01/00 '{"data": "58"}'
    eventually has_hits 1 1
    give_up
    eventually grep 'WRITE.*TASK ABORTED' trace
    json_is '[]' . cartridge dump VSM001L8
}

@test "after its directory is renamed, a library touches nothing of the one that has the old name" {
    start_with_panel library_start
    vsmc drive 0 load VSM002L8
    on a sh -c 'echo old >/dev/vsmc/nst0'
    mv "$VSMC_DIR" renamed
    vsmc serve --detach 3>&-
    vsmc drive 0 load VSM001L8
    on a sh -c 'echo new >/dev/vsmc/st0; ls /dev/vsmc'
    local before
    before=$(find "$VSMC_DIR" -printf '%p %s\n' | sort)

    run -0 post cartridge/verify/VSM002L8
    contains 'VSM002L8: ok (blocks 1'
    post send/1/01/00/00/00/00/00
    post send/1/19/00/00/00/00/00
    json_is '[]' . cartridge dump -d renamed VSM002L8
    library_stop
    [[ $(vsmc cartridge dump VSM001L8 --file 0) == new ]]
    [[ $(find "$VSMC_DIR" -printf '%p %s\n' | sort) == "$before" ]]
}

@test "nor does a job of that library, by its devices or its own vsmc commands" {
    library_start
    # shellcheck disable=SC2016 # the inner shell expands it
    start job.out on a sh -c 'touch started; until [ -e go ]; do sleep 0.05; done
        echo late >"$TAPE" || vsmc door open || vsmc run -- touch ran || vsmc status -d renamed >/dev/null'
    eventually test -e started
    mv "$VSMC_DIR" renamed
    vsmc serve --detach 3>&-
    vsmc drive 0 load VSM001L8
    on b sh -c 'echo new >/dev/vsmc/st0'
    touch go
    wait "$STARTED"
    prints new vsmc cartridge dump VSM001L8 --file 0
    json_is false .door.open status
    prints 3 grep -c "is no longer the directory that this run began with" job.out
}

# Leaves drive 0 and the inventory each waiting for the disk, under commands of the host "first".
stall_the_library() {
    start_with_panel start_on_failing_disk
    vsmc drive 0 load VSM001L8
    disk_fails 'slow *.data'
    start writer vsmc send --as first 1 0a 00 00 00 01 00 --data 58
    STALLED=("$STARTED")
    disk_is_awaited
}

# The library has a thread for each connection.
thread_count_is() {
    local threads=("/proc/$LIBRARY_PID/task/"*)
    ((${#threads[@]} == $1))
}

# abandon_each COMMAND...: gives each up once the library has it.
abandon_each() {
    local command threads
    for command; do
        threads=("/proc/$LIBRARY_PID/task/"*)
        eval "$command"
        eventually thread_count_is $((${#threads[@]} + 1))
        give_up
    done
}

@test "what waited for a slow disk doesn't run once its client has gone" {
    stall_the_library
    local threads=("/proc/$LIBRARY_PID/task/"*)
    abandon_each 'start out vsmc send 1 10 00 00 00 01 00' 'start_post send/1/10/00/00/00/01/00' \
        'start out vsmc drive 0 eject' 'start_post drive/0/offline'
    disk_recovers
    wait "${STALLED[@]}"
    eventually thread_count_is $((${#threads[@]} - 1))
    json_is '["loaded",false,0,1]' '.drives[0] | [.state, .offline, .position.file, .position.block]' status
}

@test "nor does what waited for a library that was frozen" {
    start_with_panel library_start
    kill -STOP "$LIBRARY_PID"
    run -124 timeout 1 vsmc door open
    run -28 "${API[@]}" --max-time 1 --data '' "${PANEL}api/mailslot/open"
    run -28 "${API[@]}" --max-time 1 --data '' "${PANEL}api/send/0/1e/00/00/00/01/00"
    kill -CONT "$LIBRARY_PID"
    post settle
    json_is '[false,false,[]]' '[.door.open, .mailslot.open, .changer.prevented_by]' status
}

# The image is sparse, and so large that its copy is still under way when the test goes on.
make_huge_image() {
    truncate -s 30G huge.iso
    echo 'drives = ({ model = "dvd-rom"; }); cartridges = ({ barcode = "DISC01"; image = "huge.iso"; });' >disc.conf
}

# interrupt_the_copy STATUS COMMAND...: with Ctrl-C, which a shell's background jobs would ignore.
interrupt_the_copy() {
    local status=0
    start copy.out env --default-signal=INT "${@:2}"
    eventually test -s "$VSMC_DIR/cartridges/.deleted.DISC01/0.data"
    kill -INT "$STARTED"
    wait "$STARTED" || status=$?
    ((status == $1))
}

@test "Ctrl-C cancels the copy of a disc, with or without a library running" {
    make_huge_image
    vsmc run -- true
    interrupt_the_copy 130 vsmc cartridge create DISC01 --image huge.iso
    prints '' ls -A "$VSMC_DIR/cartridges"
    library_start
    interrupt_the_copy 130 vsmc cartridge create DISC01 --image huge.iso
    vsmc cartridge create DISC01 # it waits for the copy's end, and fails if that made the disc
    prints '' ls -A "$VSMC_DIR/cartridges"
}

@test "and the start that copies the settings' discs, which then leaves no directory" {
    make_huge_image
    interrupt_the_copy 130 vsmc run -c disc.conf -- touch ran
    [[ ! -e $VSMC_DIR && ! -e ran ]]
    interrupt_the_copy 130 vsmc serve -c disc.conf
    [[ ! -e $VSMC_DIR ]]
    interrupt_the_copy 130 vsmc serve -c disc.conf --detach
    eventually test ! -e "$VSMC_DIR"
}

# interrupt_when CONDITION COMMAND...: Ctrl-C must end COMMAND once CONDITION holds.
interrupt_when() {
    local status=0
    start run.out timeout --signal=KILL 60 env --default-signal=INT "${@:2}"
    eventually eval "$1"
    pkill -INT --parent "$STARTED"
    wait "$STARTED" || status=$?
    ((status == 130))
}

is_waiting() {
    pgrep --parent "$STARTED" --exact --runstates S vsmc
}

@test "Ctrl-C ends a run whose trace nobody opens, or nobody reads" {
    library_start
    mkfifo pipe
    interrupt_when is_waiting vsmc run --trace pipe -- true
    make_full_pipe
    # shellcheck disable=SC2016 # these expand later
    interrupt_when '[[ -s program && ! -e /proc/$(<program) ]]' \
        vsmc run --trace pager -- sh -c 'mtx status; echo $$ >program'
}

@test "and one whose library is frozen, before or after its program" {
    library_start
    # shellcheck disable=SC2016 # these expand later
    interrupt_when '[[ -s program && ! -e /proc/$(<program) ]]' \
        vsmc run -- sh -c 'kill -STOP "$LIBRARY_PID"; echo $$ >program'
    interrupt_when is_waiting vsmc run -- true
    prints '' cat run.out # a run that had waited for its timeout would name that
}
