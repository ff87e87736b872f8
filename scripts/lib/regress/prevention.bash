# PREVENT ALLOW MEDIUM REMOVAL from several hosts. docs/prevention.md has the rules.
# shellcheck disable=SC2154 # case.bash sets status and output

# prevented_by HOST...: exactly these hold the changer's prevention.
prevented_by() {
    local host
    ok vsmc nexus list
    for host in a b; do
        if [[ $output =~ \ $host\ run\ [0-9]+\ changer ]]; then
            [[ " $* " == *" $host "* ]] || fail "host $host should hold no prevention"
        else
            [[ " $* " != *" $host "* ]] || fail "host $host should hold a prevention"
        fi
    done
}

case_moves_to_the_mail_slot() {
    ok on a sg_prevent "$CHANGER"
    ok mtx transfer 2 4
    if has mvprv; then
        fails mtx transfer 1 7
        mtx_sense "Illegal Request" 53 02
        holds 1=VSM001L8 7=-
        ok on a sg_prevent --allow "$CHANGER"
    fi
    ok mtx transfer 1 7
    holds 1=- 7=VSM001L8
}

case_the_door_and_the_mail_slot() {
    ok on a sg_prevent "$CHANGER"
    if has lckie; then exits 3 vsmc import NEW001L8; else ok vsmc import NEW001L8; fi
    if has lckd; then exits 3 vsmc door open; else ok vsmc door open; fi
    if has open; then
        address "$FIRST_MAILSLOT"
        exits 5 sg_raw "$CHANGER" 1b 00 "${ADDRESS[@]}" 00 00
        says "Medium removal prevented"
    fi
}

case_the_allow_of_one_of_two_hosts() {
    ok on a sg_prevent "$CHANGER"
    ok on b sg_prevent "$CHANGER"
    prevented_by a b
    ok on b sg_prevent --allow "$CHANGER"
    if has any-allow; then prevented_by; else prevented_by a; fi
}

case_reserved_values() {
    exits 5 on a sg_prevent --prevent=2 "$CHANGER"
    exits 5 on a sg_prevent --prevent=3 "$CHANGER"
    prevented_by
}

case_the_PREEMPT_bit() {
    ok on a sg_prevent "$CHANGER"
    if has preempt; then
        ok sg_raw "$CHANGER" 1e 00 00 00 80 00
        prevented_by
        exits 6 on a sg_turs "$CHANGER"
    else
        exits 5 sg_raw "$CHANGER" 1e 00 00 00 80 00
        prevented_by a
    fi
}

case_preempt_and_abort() {
    ok on a sg_persist --out --register --param-sark=0xa "$CHANGER"
    ok on b sg_persist --out --register --param-sark=0xb "$CHANGER"
    ok on a sg_prevent "$CHANGER"
    ok on b sg_persist --out --preempt-abort --param-rk=0xb --param-sark=0xa --prout-type=5 "$CHANGER"
    prevented_by
}

case_resets() {
    ok on a sg_prevent "$CHANGER"
    ok sg_reset --device "$DRIVE"
    prevented_by a
    ok sg_reset --device "$CHANGER"
    prevented_by
}

case_a_locked_drive_keeps_its_cartridge() {
    load_drive
    ok on a sg_prevent "$DRIVE"
    exits 5 sg_start --stop "$DRIVE"
    fails mtx unload
    mtx_sense "Illegal Request" 53 03
    holds drive0=VSM001L8
    ok on a sg_prevent --allow "$DRIVE"
    ok mtx unload
}

case_mtx_eject_of_a_locked_drive() {
    load_drive
    ok sg_prevent "$DRIVE"
    try mtx -f "$DRIVE" eject
    mtx_sense "Illegal Request" 53 02
    known "mtx eject exits with 0 after it has failed"
    fails mtx -f "$DRIVE" eject
}

case_scsieject_of_a_locked_drive() {
    load_drive
    ok sg_prevent "$DRIVE"
    try scsieject -f "$DRIVE" unload
    mtx_sense "Illegal Request" 53 02
    known "scsieject exits with 0 after it has failed"
    fails scsieject -f "$DRIVE" unload
}
