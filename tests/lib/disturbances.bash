# Things that happen to a library while a host writes to drive 0. Needs common.bash.
#
# WRITER is the command that tape_writer runs under, if any, and WRITER_HOST that host's name.

other_host() { echo "vsmc settle --as other; vsmc run --as other -- sh -ec '$1'"; }

DISTURBANCES=(
    'vsmc drive 0 offline; vsmc drive 0 online'
    'vsmc drive 0 offline'
    'vsmc drive 0 eject'
    'vsmc drive 0 eject; vsmc drive 0 load VSM001L8'
    'vsmc reset power'
    'vsmc reset hard'
    'vsmc reset lun 1'
    'vsmc reset lun 0'
    "vsmc nexus drop \$WRITER_HOST"
    'vsmc door open; vsmc magazine 1 eject; vsmc magazine 1 insert; vsmc door close'
    'vsmc cartridge protect VSM001L8; vsmc cartridge protect VSM001L8 off'
    'vsmc drive 0 dirty'
    "$(other_host 'mtx unload 1 0; mtx load 1 0')"
    "$(other_host 'mtx unload 1 0; mtx load 2 0')"
)

# Puts the first cartridge back in drive 0, ready.
undisturb() {
    vsmc drive 0 online
    if [[ $(vsmc status) == *'VSM002L8 from'* ]]; then
        vsmc settle --as other
        vsmc run --as other -- mtx unload 2 0
    fi
    vsmc drive 0 load VSM001L8
}

# write_disturbed DEVICE NAME [STEP...]: a STEP is w, or a command. If the file is closed without
# an error, its content is added to the file "closed". Each vsmc command that fails, and so disturbs
# nothing, is added to the file "refused".
write_disturbed() {
    local noting='vsmc() { command vsmc "$@" || echo "vsmc $*" >>refused; }'
    local step steps=() content=''
    for step in "${@:3}"; do
        if [[ $step == w ]]; then
            steps+=("<$2:${#steps[@]}>") content+=${steps[-1]}
        else
            steps+=("!$noting; { $step; } >>disturbances.log 2>&1")
        fi
    done
    undisturb >>disturbances.log 2>&1
    if ${WRITER-} tape_writer "$1" "${steps[@]}"; then
        echo "$content" >>closed
    fi
}

# Each must be a whole file on one of the two cartridges.
closed_files_are_found() {
    local barcode file
    for barcode in VSM001L8 VSM002L8; do
        for file in $(vsmc cartridge dump $barcode | awk 'NR > 1 && $4 > 0 && NF == 6 { print $2 }'); do
            vsmc cartridge dump $barcode --file "$file"
            echo
        done
    done >found
    [[ -s closed ]] || return
    ! grep -Fxvf found closed
}

each_disturbance_happened() {
    [[ ! -e refused ]] || { cat refused disturbances.log >&2 && return 1; }
}

# survives_each DEVICE STEP...: once for each disturbance, which stands where a STEP is "x".
survives_each() {
    local index step steps
    write_disturbed "$1" "first$*" w w
    for index in "${!DISTURBANCES[@]}"; do
        steps=()
        for step in "${@:2}"; do
            [[ $step == x ]] && steps+=("${DISTURBANCES[index]}") || steps+=("$step")
        done
        write_disturbed "$1" "$index$*" "${steps[@]}"
    done
    write_disturbed "$1" "last$*" w w
    each_disturbance_happened
    grep -q '^<first' closed
    grep -q '^<last' closed
    closed_files_are_found
}
