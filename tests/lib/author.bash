# What the tests of a test author's tools share. Load it after common.

export CHANGER=/dev/vsmc/changer DRIVE0=/dev/vsmc/drive0 DRIVE1=/dev/vsmc/drive1

# sg3_utils' exit statuses, from sg3_utils(8).
export SG_NOT_READY=2 SG_MEDIUM_OR_HARDWARE=3 SG_ILLEGAL=5 SG_ATTENTION=6

# lacks TEXT: the opposite of contains.
lacks() {
    [[ ${output-} != *"$1"* ]] && return
    printf 'unexpected: %s\nin: %s\n' "$1" "$output" >&2
    return 1
}

# json_is EXPECTED FILTER VSMC_ARGUMENT...: applies a jq filter to what a command prints with --json.
json_is() {
    local actual
    actual=$(vsmc "${@:3}" --json | jq -rc "$2") || return
    [[ $actual == "$1" ]] && return
    printf '%s is %s, expected %s\n' "$2" "$actual" "$1" >&2
    return 1
}

# slot_holds SLOT BARCODE|null
slot_holds() {
    json_is "$2" ".slots[$1 - 1].cartridge.barcode" status
}

# has_hits ID COUNT
has_hits() {
    json_is "$2" ".[] | select(.id == $1) | .hits" fault list
}

# start NAME COMMAND...: in the background, with its output in the file NAME. Sets STARTED.
start() {
    "${@:2}" >"$1" 2>&1 </dev/null 3>&- 4>&- &
    STARTED=$!
}

# ends_badly: waits for what `start` started, which must fail.
ends_badly() {
    ! wait "$STARTED"
}

# Opens the pipe "pager" on descriptor 7, and fills it.
make_full_pipe() {
    mkfifo pager
    exec 7<>pager
    dd if=/dev/zero of=pager bs=4k oflag=nonblock 2>/dev/null || true
}

# reply_of HOST DEVICE CDB_BYTE...: the data that a command returns, as one string of hex.
reply_of() {
    rm -f reply.bin
    on "$1" sg_raw --request=1048576 --outfile=reply.bin "${@:2}" >/dev/null 2>&1 || return
    od -An -v -tx1 reply.bin | tr -d ' \n'
}

# refused TEXT COMMAND...: bad usage or settings, with TEXT in the message.
refused() {
    run -2 "${@:2}"
    contains "$1"
}
