# What the guest's tests of LIO exports share. Needs common.bash and guest.bash.
#
#   setup() { lio_setup; }                    # tcmu-runner and a default library
#   teardown() { lio_teardown; }
#   vsmc lio export loopback --hosts 2
#   changer=$(loop_device 1 0)                # the second host's LUN 0
#   answers "$changer" 6/29/03 00 00 00 00 00 00

LIO=/sys/kernel/config/target
export TARGET=iqn.2026-12.test.vsmc:library INITIATOR=iqn.2026-12.test.vsmc

# lio_setup [OPTION...]: the options are the library's.
lio_setup() {
    guest_modules
    runner_start
    dmesg --clear
    library_start "$@"
}

# Fails if the library doesn't stop cleanly, if anything of ours is left in LIO, or if the kernel has
# complained.
lio_teardown() {
    [[ ${VSMC_VM-} == 1 ]] || return 0
    [[ -z ${LIBRARY_PID-} ]] || vsmc fault clear >/dev/null
    each_of iscsi_stop lio_unexport fcoe_remove library_stop lio_is_clean
}

lio_unexport() {
    vsmc lio unexport
}

lio_is_clean() {
    tail -n 20 "$GUEST_DIR/runner.log"
    ! compgen -G "$LIO/core/user_*/vsmc-*" && dmesg_lacks 'ring is broken|WARNING:|BUG:'
}

dmesg_lacks() {
    local messages
    messages=$(dmesg) && ! grep -E "$1" <<<"$messages"
}

# Prints every target, portal, ACL, LUN and backstore that LIO has.
lio_objects() {
    (
        shopt -s nullglob
        printf '%s\n' "$LIO"/core/*_*/{,*/} "$LIO"/*/*/tpgt_*/{,np/*,lun/*,acls/*,acls/*/lun_*} \
            "$LIO"/{iscsi/iqn,loopback/naa,fc/2}* /run/vsmc-????????
    )
}

# loop_device HOST LUN [KIND]: a device of the only loopback export. It must exist already.
loop_device() {
    local groups=("$LIO"/loopback/naa.*/tpgt_1) address
    address=$(<"${groups[$1]}/address")
    scsi_find_device "${address%%:*}" "$2" "${3:-sg}"
}

# outcome DEVICE [SG_RAW_OPTION...] BYTE...: sends a CDB, and prints GOOD, CONFLICT or K/ASC/ASCQ.
outcome() {
    local report status=0 sense
    report=$(sg_raw -v -C 1 "$@" 2>&1) || status=$?
    if [[ $report =~ Raw\ sense\ data[^$'\n']*(.*) ]]; then
        read -rd '' -a sense <<<"${BASH_REMATCH[1]^^}" || true
        echo "${sense[2]:1}/${sense[12]}/${sense[13]}"
    elif ((status == 0)); then
        echo GOOD
    elif [[ $report == *'Reservation Conflict'* ]]; then
        echo CONFLICT
    else
        echo "$report"
    fi
}

# answers DEVICE OUTCOME [SG_RAW_OPTION...] [BYTE...]: with no CDB, to TEST UNIT READY.
answers() {
    local got
    (($# > 2)) || set -- "$@" 00 00 00 00 00 00
    got=$(outcome "$1" "${@:3}")
    [[ $got == "$2" ]] && return
    echo "$1 answered ${*:3} with $got, not $2" >&2
    return 1
}

# settle DEVICE...: takes the unit attentions that wait there.
settle() {
    local device
    for device; do
        while [[ $(outcome "$device" 00 00 00 00 00 00) == 6/* ]]; do :; done
    done
}

# prevented_by [HOST...]: exactly these hosts hold the changer's prevention.
prevented_by() {
    local hosts
    hosts=$(vsmc nexus list | awk '$4 ~ /^changer/ { print $1 }' | sort | paste -sd ' ') && [[ $hosts == "$*" ]]
}

# Whether a command has met a fault rule.
fault_was_hit() {
    vsmc fault list | grep -q 'hits [1-9]'
}

# export_iscsi HOST... [OPTION...]: on the loopback interface, for the initiators $INITIATOR:HOST.
export_iscsi() {
    local initiators=()
    while [[ $# -gt 0 && $1 != -* ]]; do
        initiators+=(--initiator "$INITIATOR:$1")
        shift
    done
    vsmc lio export iscsi --portal 127.0.0.1:3260 "${initiators[@]}" "$@"
}

# attached_changer SCSI_HOST: waits for the library's three LUNs, and prints the changer's device.
attached_changer() {
    local device
    scsi_devices "$1" 3 >/dev/null && device=$(scsi_device "$1" 0 sg) || return
    scsi_device "$1" 0 sch >/dev/null
    settle "$device"
    echo "$device"
}
