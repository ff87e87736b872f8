#!/usr/bin/env bats
# --reply replays hex as the tools print it, and refuses what it could misread.

load ../lib/common
load ../lib/author

setup() {
    need sg_raw
    cd "$BATS_TEST_TMPDIR" || return
    library_start
}

teardown() {
    library_stop
}

# replays FILE HEX: through a vendor's opcode, so that no part of the reply is the library's own.
replays() {
    vsmc fault add --op 0xc0 --reply "$1" >/dev/null
    prints "$2" reply_of a "$CHANGER" c0 00 00 00 00 00
}

@test "the hex of sg_inq and sg_raw comes back byte for byte" {
    expected=$(reply_of a "$DRIVE0" 12 00 00 00 ff 00)
    for tool in "sg_inq --hex $DRIVE0" "sg_inq -HH $DRIVE0" "sg_inq -HHHH $DRIVE0" \
        "sg_raw -r 255 $DRIVE0 12 00 00 00 ff 00"; do
        on a sh -c "$tool" >hex 2>&1
        replays hex "$expected"
    done
}

@test "so does that of sg_vpd, sg_modes and sg_logs, with their headings" {
    on a sg_vpd --hex --page=di "$CHANGER" >hex
    replays hex "$(reply_of a "$CHANGER" 12 01 83 00 ff 00)"
    on a sg_modes --hex --page=0x1d "$CHANGER" >hex
    replays hex "$(reply_of a "$CHANGER" 5a 00 1d 00 00 00 00 00 ff 00)"
    on a sg_logs --hex "$CHANGER" >hex
    replays hex "$(reply_of a "$CHANGER" 4d 00 40 00 00 00 00 00 ff 00)"
}

@test "a text column that looks like hex is not taken for bytes" {
    echo '61 62 20 63 64 20 65 66 20 31 32 20 33 34 20 35 36 37' >hex
    vsmc fault add --op 0xc0 --reply hex
    on a sg_raw -r 255 "$CHANGER" c0 00 00 00 00 00 >dump 2>&1
    grep 'ab cd ef 12' dump
    replays dump "$(tr -d ' ' <hex)"
}

@test "a dump goes on where its offsets have five digits" {
    head -c 70000 <(seq 20000) | od -An -v -tx1 >hex
    vsmc fault add --op 0xc0 --reply hex
    on a sg_raw -r 70000 "$CHANGER" c0 00 00 00 00 00 >dump 2>&1
    replays dump "$(tr -d ' \n' <hex)"
}

@test "bytes may be written by hand, or saved on Windows, or come from standard input" {
    printf '# a comment\n0x01, 0x2,ff # another\n\nDEADbeef\n' >hex
    replays hex 0102ffdeadbeef
    printf '\xef\xbb\xbf01\xc2\xa002\r\n03\r\n' >hex
    replays hex 010203
    printf '01 02\r\n' | iconv -t UTF-16 >hex
    replays - 0102 <hex
}

@test "a reply is cut to the host's buffer, and may have no bytes" {
    echo 01 02 03 04 >hex
    vsmc fault add --op inquiry --reply hex
    run -0 on a sg_raw -r 2 "$CHANGER" 12 00 00 00 02 00
    contains "Received 2 bytes"
    echo '# nothing' >hex
    vsmc fault add --op inquiry --reply hex
    run -0 on a sg_raw -r 36 "$CHANGER" 12 00 00 00 24 00
    contains "No data received"
}

rejects() {
    printf '%b' "$1" >hex
    refused "$2" vsmc fault add --op inquiry --reply hex
}

@test "hex that could be misread is refused with its line" {
    local row='00 01 02 03 04 05 06 07  08 09 0a 0b 0c 0d 0e 0f'
    rejects '01 02\n03 0g\n' 'hex: line 2: "0g" is not a byte'
    rejects '01 002\n' 'line 1: "002" is not a byte'
    rejects " 00     $row\n 20     $row\n" 'line 2: its offset is 20, but 10'
    rejects "00 $row\n10 $row\n" 'line 2: is 10 an offset or a byte?'
    rejects 'sg_inq failed: No such device\n' 'no bytes in hex'
    rejects '' 'it is empty'
    refused "can't read nowhere" vsmc fault add --op inquiry --reply nowhere
}
