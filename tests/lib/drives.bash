# Gives a test in the scripts/vm guest the kernel's devices for a library of its own.
#
#   drives_attach loopback --set cartridges.0.capacity=2M     # or portal; the rest is for `vsmc serve`
#   mt -f "$TAPE" status                                      # and drives_detach in teardown
#
# Exports SCSI_HOST, CHANGER and, for drive 0, TAPE (nst), REWINDING_TAPE (st) and DRIVE (sg).
# Needs common.bash and guest.bash.

drives_attach() {
    local host address changer=0
    [[ $* != *changer_lun=1* ]] || changer=1
    guest_modules || return
    if [[ $1 == loopback ]]; then
        runner_start && library_start "${@:2}" && vsmc lio export loopback >&2 || return
        host=$(grep -lx tcm_loopback /sys/class/scsi_host/*/proc_name) || return
        host=$(basename "${host%/*}")
    else
        library_start --iscsi 0 "${@:2}" || return
        address=${PORTAL#iscsi://}
        export ISCSI_PORTAL=${address%%/*}
        host=$(iscsi_login "${address#*/}" iqn.2026-12.test.vsmc:backup-server) || return
    fi
    CHANGER=$(scsi_device "$host" $changer sg) && DRIVE=$(scsi_device "$host" $((1 - changer)) sg) &&
        TAPE=$(scsi_device "$host" $((1 - changer)) nst) &&
        REWINDING_TAPE=$(scsi_device "$host" $((1 - changer)) st) || return
    export SCSI_HOST=$host CHANGER DRIVE TAPE REWINDING_TAPE
}

drives_unexport() {
    guest_gone runner || vsmc lio unexport
}

drives_detach() {
    each_of iscsi_stop drives_unexport runner_stop library_stop
}
