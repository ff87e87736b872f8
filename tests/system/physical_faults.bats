#!/usr/bin/env bats
# Faults that stay until they are cleared: their sense, element bits and TapeAlert flags.

load ../lib/common
load ../lib/author

setup() {
    need mtx sg_raw jq
    cd "$BATS_TEST_TMPDIR" || return
    library_start
}

teardown() {
    library_stop
}

# alerts DEVICE: the flags that are set in log page 2Eh, in hex. Each parameter has five bytes.
alerts() {
    local page at flags=()
    vsmc settle --as a
    page=$(reply_of a "$1" 4d 00 6e 00 00 00 00 02 00 00) || return
    for ((at = 8; at < ${#page}; at += 10)); do
        [[ ${page:at+8:2} == 00 ]] || flags+=("${page:at+2:2}")
    done
    echo "${flags[*]:-none}"
}

# The descriptor of slot 1 with its volume tag, which follows two headers of eight bytes.
descriptor() {
    reply_of a "$CHANGER" b8 12 04 00 00 01 00 00 00 ff 00 00 | cut -c 33-
}

@test "an unreadable barcode leaves the slot full, with an exception and no tag" {
    before=$(descriptor)
    vsmc fault add --unreadable VSM001L8
    during=$(descriptor)
    [ "${during:4:2}" = 0d ]   # Access, Except and Full
    [ "${during:8:4}" = 8301 ] # no label, as IBM reports it
    [[ $during != *56534d303031* ]]
    [ "$(alerts "$CHANGER")" = 20 ]
    on a mtx transfer 1 11
    run -0 on a mtx status
    lacks VSM001L8
    vsmc fault clear
    on a mtx transfer 11 1
    [ "$(descriptor | cut -c 25-)" = "${before:24}" ]
    [ "$(alerts "$CHANGER")" = none ]
}

@test "a jammed robot makes no motion, while the inventory and the drives answer" {
    on a mtx load 1
    vsmc fault add --jam
    for verb in "load 2 1" "unload 1 0" "transfer 2 11" "exchange 2 3" inventory; do
        run -1 on a sh -c "mtx $verb"
        contains "Sense Key=Hardware Error"
        contains "Sense Code = 15"
    done
    run -"$SG_NOT_READY" on a sg_raw "$CHANGER" 00 00 00 00 00 00
    contains "manual intervention required"
    [ "$(alerts "$CHANGER")" = 02 ]
    on a mtx status
    [ "$(alerts "$DRIVE0")" = none ]
    run -0 vsmc status
    contains jammed
    vsmc fault clear
    on a mtx unload
}

@test "a stuck cartridge stays in its slot, and the others move" {
    vsmc fault add --stuck VSM001L8
    run -1 on a mtx load 1
    contains "Sense Key=Hardware Error"
    run -1 on a mtx exchange 2 1
    slot_holds 1 VSM001L8
    [ "$(descriptor | cut -c 5-12)" = 0d001501 ]
    on a mtx load 2
    [ "$(alerts "$CHANGER")" = 0d ]
}

@test "a stuck cartridge leaves its drive for neither host, robot nor operator" {
    on a mtx load 1
    vsmc fault add --stuck VSM001L8
    [ "$(alerts "$DRIVE0")" = 38 ]
    run -"$SG_MEDIUM_OR_HARDWARE" on a sg_raw "$DRIVE0" 1b 00 00 00 00 00
    contains "Media load or eject failed"
    run -1 on a mtx unload
    run -1 vsmc drive 0 eject
    contains "stuck"
    vsmc fault clear
    on a mtx unload
}

@test "a bad block is a medium error at its position alone, and its data returns when it is cleared" {
    on a mtx load 1
    printf '%0512d' 0 1 2 >data
    on a dd if=data of=/dev/vsmc/st0 bs=512
    vsmc fault add --bad-block VSM001L8:1
    on a sg_raw -r 512 -o block "$DRIVE0" 08 00 00 02 00 00
    cmp -n 512 block data
    run -"$SG_MEDIUM_OR_HARDWARE" on a sg_raw -r 512 "$DRIVE0" 08 00 00 02 00 00
    contains "Medium Error"
    contains "Unrecovered read error"
    contains 03 "$(alerts "$DRIVE0")" # hard error
    on a sg_raw "$DRIVE0" 2b 00 00 00 00 00 02 00 00 00
    on a sg_raw -r 512 -o block "$DRIVE0" 08 00 00 02 00 00
    cmp block data 0 1024
    vsmc fault clear
    on a mt rewind
    on a dd if=/dev/vsmc/st0 of=back bs=512
    cmp back data
}

@test "physical faults outlast resets and restarts, and keep their numbers" {
    vsmc fault add --op inquiry --lun 2 --hang
    vsmc fault add --jam
    vsmc fault add --stuck VSM003L8
    prints 2 vsmc fault add --jam
    vsmc reset power
    library_stop KILL
    library_start
    prints 4 vsmc fault add --unreadable VSM003L8
    vsmc fault clear 2
    prints $'3: stuck VSM003L8\n4: unreadable VSM003L8' vsmc fault list
}
