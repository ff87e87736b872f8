# Kernel-side fixtures for tests in the scripts/vm guest: tcmu-runner, and iSCSI and FCoE initiators.
#
#   guest_modules
#   runner_start                              # and runner_stop in teardown
#   host=$(iscsi_login "$TARGET" "$INITIATOR")
#   tape=$(scsi_device "$host" 1 nst)         # LUN 1; or sg, or sch
#   iscsi_logout "$TARGET" "$INITIATOR"       # or iscsi_stop in teardown
#
#   fcoe_prepare                              # and fcoe_remove in teardown
#   ...                                       # export FC_TARGET_WWPN to FC_INITIATOR_WWPN
#   fcoe_up
#   scsi_devices "$FC_HOST" 2
#   fcoe_down
#
# GUEST_TIMEOUT limits each wait, in seconds. ISCSI_PORTAL is the ADDRESS:PORT to log in to.

PATH=$PATH:/usr/sbin

# The daemons' logs and process ids. In files, as bats runs each test in a process of its own.
GUEST_DIR=/run/vsmc-test

guest_modules() {
    if [[ ${VSMC_VM-} != 1 ]]; then
        echo "this test changes the kernel's state; run it through scripts/vm" >&2
        return 1
    fi
    modprobe -a target_core_user iscsi_target_mod tcm_fc iscsi_tcp fcoe veth
}

# guest_wait COMMAND...: repeats COMMAND until it succeeds.
guest_wait() {
    local deadline=$((SECONDS + ${GUEST_TIMEOUT:-30}))
    until "$@"; do
        if ((SECONDS > deadline)); then
            echo "timed out waiting for: $*" >&2
            return 1
        fi
        sleep 0.1
    done
}

# guest_spawn NAME COMMAND...: starts a daemon, without bats's descriptor 3, which bats would await.
guest_spawn() {
    mkdir -p "$GUEST_DIR"
    (
        # iscsid signals its whole process group as it stops.
        setsid "${@:2}" </dev/null &>"$GUEST_DIR/$1.log" 3>&- 4>&- &
        echo $! >"$GUEST_DIR/$1.pid"
    )
}

# The guest's first process may leave a dead daemon as a zombie, which `kill -0` takes for alive.
guest_gone() {
    [[ ! -e $GUEST_DIR/$1.pid ]] ||
        ! grep -qs '^State:.[^Z]' "/proc/$(<"$GUEST_DIR/$1.pid")/status"
}

# guest_kill NAME [SIGNAL]: does nothing if the daemon is not running.
guest_kill() {
    guest_gone "$1" || kill "-${2:-TERM}" "$(<"$GUEST_DIR/$1.pid")"
    guest_wait guest_gone "$1" && rm -f "$GUEST_DIR/$1.pid"
}

# runner_start [OPTION...]: its output goes to $GUEST_DIR/runner.log.
runner_start() {
    guest_gone runner || return 0
    guest_spawn runner tcmu-runner "$@"
    guest_wait runner_ready && return
    cat "$GUEST_DIR/runner.log" >&2
    return 1
}

# The main loop starts last, after the handlers are loaded and existing devices are opened.
runner_ready() {
    grep -qsx gmain "/proc/$(<"$GUEST_DIR/runner.pid")"/task/*/comm
}

# runner_stop [SIGNAL]
runner_stop() {
    guest_kill runner "$@"
}

iscsi_start() {
    guest_gone iscsid || return 0
    mkdir -p "$GUEST_DIR"
    echo InitiatorName=iqn.2000-01.test.vsmc:default >"$GUEST_DIR/initiator"
    guest_spawn iscsid iscsid --foreground --config /dev/null --initiatorname "$GUEST_DIR/initiator"
    guest_wait grep -q @ISCSIADM_ABSTRACT_NAMESPACE /proc/net/unix
}

# Logs out of everything, and stops iscsid.
iscsi_stop() {
    guest_gone iscsid || iscsiadm -m session --logout >/dev/null 2>&1 || true
    guest_kill iscsid
}

# iscsi_node TARGET INITIATOR OPTION...: each initiator name has an open-iscsi interface of its own.
iscsi_node() {
    iscsiadm -m node -T "$1" -p "${ISCSI_PORTAL:-127.0.0.1:3260}" -I "$(iscsi_interface "$2")" \
        "${@:3}" >/dev/null
}

iscsi_interface() {
    local sum
    sum=$(cksum <<<"$1")
    echo "vsmc${sum%% *}"
}

# iscsi_login TARGET INITIATOR [USER PASSWORD [TARGET_USER TARGET_PASSWORD]]
# Prints the session's SCSI host, such as host2. Fails with iscsiadm's status: 24 if refused.
iscsi_login() {
    local auth=node.session.auth settings=(-n node.session.initial_login_retry_max -v 1)
    (($# < 4)) || settings+=(-n "$auth.authmethod" -v CHAP
        -n "$auth.username" -v "$3" -n "$auth.password" -v "$4")
    (($# < 6)) || settings+=(-n "$auth.username_in" -v "$5" -n "$auth.password_in" -v "$6")
    iscsi_start || return
    # open-iscsi 2.1.8 looks in the first, and 2.1.11 in the second.
    mkdir -p /{etc,var/lib}/iscsi/ifaces
    printf 'iface.transport_name = tcp\niface.initiatorname = %s\n' "$2" |
        tee /{etc,var/lib}/iscsi/ifaces/"$(iscsi_interface "$2")" >/dev/null
    iscsi_node "$1" "$2" -o new &&
        iscsi_node "$1" "$2" -o update "${settings[@]}" &&
        iscsi_node "$1" "$2" --login &&
        iscsi_host "$1" "$2"
}

# iscsi_logout TARGET INITIATOR
iscsi_logout() {
    iscsi_node "$1" "$2" --logout && iscsi_node "$1" "$2" -o delete
}

# iscsi_host TARGET INITIATOR: prints the SCSI host of their session.
iscsi_host() {
    local session
    for session in /sys/class/iscsi_session/*; do
        if grep -qsxF "$1" "$session/targetname" && grep -qsxF "$2" "$session/initiatorname"; then
            basename "$(realpath "$session/device/..")"
            return
        fi
    done
    return 1
}

# Makes two FC ports, joined but not yet enabled. Exports FC_TARGET_WWPN and FC_INITIATOR_WWPN,
# written as configfs wants them, and FC_HOST, the initiator's SCSI host.
fcoe_prepare() {
    local end
    ip link add fc-target address 02:00:00:00:00:01 mtu 2500 type veth \
        peer name fc-initiator address 02:00:00:00:00:02 mtu 2500 || return
    for end in fc-target fc-initiator; do
        ip link set "$end" up && echo "$end" >/sys/bus/fcoe/ctlr_create || return
    done
    FC_TARGET_WWPN=$(fcoe_wwpn fc-target)
    FC_INITIATOR_WWPN=$(fcoe_wwpn fc-initiator)
    FC_HOST=$(fcoe_host fc-initiator)
    export FC_TARGET_WWPN FC_INITIATOR_WWPN FC_HOST
}

fcoe_host() {
    basename "/sys/class/net/$1"/ctlr_*/host*
}

fcoe_wwpn() {
    sed 's/^0x//; s/../&:/g; s/:$//' "/sys/class/fc_host/$(fcoe_host "$1")/port_name"
}

# Brings the link up, the first time or after fcoe_down. The ports then log in by themselves.
fcoe_up() {
    local controller
    ip link set fc-initiator up || return
    for controller in /sys/class/net/fc-{target,initiator}/ctlr_*; do
        [[ $(<"$controller/mode") != VN2VN ]] || continue
        echo VN2VN >"$controller/mode" && echo 1 >"$controller/enabled" || return
    done
}

# Pulls the cable.
fcoe_down() {
    ip link set fc-initiator down
}

fcoe_remove() {
    local end
    [[ -e /sys/class/net/fc-target ]] || return 0
    for end in fc-initiator fc-target; do
        echo "$end" >/sys/bus/fcoe/ctlr_destroy
    done
    # The kernel destroys them later, and warns if their link has gone by then.
    guest_wait fcoe_is_gone && ip link delete fc-target
}

fcoe_is_gone() {
    ! compgen -G '/sys/class/net/fc-*/ctlr_*' >/dev/null
}

# scsi_device HOST LUN KIND: waits for that LUN's sg, nst, st, sch or sd device, and prints its path.
scsi_device() {
    guest_wait scsi_find_device "$@"
}

scsi_find_device() {
    local path
    for path in "/sys/bus/scsi/devices/${1#host}":*:*:"$2"/{scsi_{generic,tape,changer},block}/*; do
        # Of a tape's four modes, only the first has no letter after its number.
        if [[ ${path##*/} =~ ^$3([0-9]+|[a-z]+)$ && -e /dev/${path##*/} ]]; then
            echo "/dev/${path##*/}"
            return
        fi
    done
    return 1
}

# scsi_devices HOST COUNT: waits until HOST has exactly COUNT LUNs, which may be 0.
# Prints "LUN /dev/sgN" for each, in LUN order.
scsi_devices() {
    local lun device
    guest_wait scsi_has_luns "$@" || return
    for lun in $(scsi_luns "$1"); do
        device=$(scsi_device "$1" "$lun" sg) || return
        echo "$lun $device"
    done
}

scsi_has_luns() {
    (($(scsi_luns "$1" | wc -l) == $2))
}

scsi_luns() {
    find /sys/bus/scsi/devices -name "${1#host}:*" | sed 's/.*://' | sort -n
}
