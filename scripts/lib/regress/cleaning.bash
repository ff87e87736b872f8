# A drive's cleaning, which the changer reports as recovered errors: the move has been made.

CLEANER=$((FIRST_SLOT + 5))

case_a_load_into_a_dirty_drive() {
    ok vsmc drive 0 dirty
    ok mtx load 1
    holds drive0=VSM001L8
    ok mtx unload
    try move "$FIRST_SLOT" "$FIRST_DRIVE"
    says "Recovered Error" "Cleaning requested"
}

case_TapeAlert_until_it_is_cleaned() {
    ok vsmc drive 0 dirty
    ok tapeinfo -f "$DRIVE"
    says "TapeAlert[20]"
    ok vsmc drive 1 dirty
    ok sg_logs --page=0x2e /dev/vsmc/drive1
    says "Cleaning required: 1"
    ok mtx load 6 1
    ok mtx unload 6 1
    ok sg_logs --page=0x2e /dev/vsmc/drive1
    says "Cleaning required: 0"
}

case_a_cleaning_in_progress() { # set cleaning.duration_ms=3600000
    ok mtx load 6
    fails mtx unload
    says "Cleaning Cartridge Installed"
    exits 2 move "$FIRST_DRIVE" "$CLEANER"
    says "Cleaning cartridge installed"
    holds drive0=CLN001L1
}

case_a_failed_cleaning() {
    ok vsmc drive 0 dirty --fail-cleaning
    ok mtx load 6
    try move "$FIRST_DRIVE" "$CLEANER"
    says "Recovered Error" "Cleaning failure"
    holds 6=CLN001L1
    says "needs cleaning"
}

case_an_expired_cleaner() { # set cartridges.1.uses=0
    ok mtx load 6
    ok mtx unload
    holds 6=CLN001L1
    ok mtx load 6
    try move "$FIRST_DRIVE" "$CLEANER"
    says "Recovered Error" "Cleaning volume expired"
}

case_auto_clean() { # set cleaning.auto=true
    ok vsmc drive 0 dirty
    ok move "$FIRST_SLOT" "$FIRST_DRIVE"
    lacks "Cleaning requested"
    holds drive0=VSM001L8 6=CLN001L1
    lacks "needs cleaning"
}
