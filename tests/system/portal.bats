#!/usr/bin/env bats
# The built-in iSCSI portal, as libiscsi finds it and logs in to it.

load ../lib/common

NAME=iqn.2026-12.test.vsmc:library
SECRET=the-hosts-secret
MUTUAL_SECRET=the-librarys-secret

setup() {
    need iscsi-ls iscsi-inq
}

teardown() {
    library_stop
}

# start_with SETTINGS: a portal, with these settings in the iscsi group.
start_with() {
    echo "iscsi = { listen = \"0\"; $1 };" >"$BATS_TEST_TMPDIR/vsmc.conf"
    library_start -c "$BATS_TEST_TMPDIR/vsmc.conf"
}

start_with_chap() {
    start_with "chap_user = \"host\"; chap_secret = \"$SECRET\";
        mutual_user = \"library\"; mutual_secret = \"$MUTUAL_SECRET\";"
}

# inquire USER SECRET [MUTUAL_SECRET]
inquire() {
    env LIBISCSI_CHAP_USERNAME="$1" LIBISCSI_CHAP_PASSWORD="$2" \
        ${3:+LIBISCSI_CHAP_TARGET_USERNAME=library LIBISCSI_CHAP_TARGET_PASSWORD="$3"} \
        iscsi-inq "$PORTAL/0"
}

logged() {
    grep -qF "$1" "$VSMC_DIR.log"
}

# The local address of each TCP socket of the library, as /proc writes it.
tcp_addresses() {
    local inode inodes
    inodes=$(find "/proc/$LIBRARY_PID/fd" -lname 'socket:*' -printf '%l\n' | tr -dc '0-9\n') || return
    for inode in $inodes; do
        awk -v inode="$inode" '$10 == inode { sub(/:.*/, "", $2); print $2 }' /proc/net/tcp*
    done
}

@test "there is no portal unless it is asked for" {
    library_start
    [[ -z $PORTAL ]]
    prints '' tcp_addresses
}

@test "with only a port, the portal is on loopback" {
    library_start --iscsi 0
    [[ $PORTAL =~ ^iscsi://127\.0\.0\.1:[1-9][0-9]*/$NAME$ ]]
    [[ $(tcp_addresses) =~ ^(0100007F|7F000001)$ ]]
}

@test "iscsi-ls finds the target, a changer and two drives" {
    library_start --iscsi 0
    local address=${PORTAL%/*}
    run -0 iscsi-ls -s "$address"
    contains "Target:$NAME Portal:${address#iscsi://},1"
    [[ $output =~ Lun:0\ +Type:MEDIA_CHANGER.*Lun:1\ +Type:SEQUENTIAL.*Lun:2\ +Type:SEQUENTIAL ]]
}

@test "iscsi-inq identifies each LUN" {
    library_start --iscsi 0
    run -0 iscsi-inq "$PORTAL/0"
    contains "Vendor:VSMC"
    run -0 iscsi-inq "$PORTAL/2"
    contains "Peripheral Device Type:SEQUENTIAL_ACCESS"
    run ! iscsi-inq "$PORTAL/3"
    contains "LOGICAL_UNIT_NOT_SUPPORTED"
}

@test "three hosts meet the prevention rules" {
    library_start --iscsi 0
    run -0 three_hosts "$PORTAL"
    contains "ok: a dropped connection ends that host's prevention"
    contains "ok: a reset of the changer ends every prevention"
}

@test "three_hosts fails on a library that breaks a rule" {
    library_start --iscsi 0 --set prevent.any_allow_clears=true
    run -1 three_hosts "$PORTAL"
    contains "expected 5/53/02, got GOOD"
}

@test "IPv6" {
    grep -q ' lo$' /proc/net/if_inet6 || skip "this machine has no ::1"
    library_start --iscsi '[::1]:0'
    run -0 iscsi-ls "${PORTAL%/*}"
    contains "Portal:[::1]:"
    three_hosts "$PORTAL"
}

@test "a bad address, or one in use, is refused" {
    local address
    for address in 65536 127.1:0 ::1:0 '[::1]' 127.0.0.1; do
        run -2 vsmc serve --iscsi "$address"
        contains "is not an address"
    done
    library_start --iscsi 0
    address=${PORTAL%/*}
    run -1 vsmc serve -d "$BATS_TEST_TMPDIR/second" --iscsi "${address##*:}"
    contains "Address already in use"
}

@test "the target answers only to its name" {
    start_with 'name = "iqn.2026-12.test.vsmc:other";'
    iscsi-inq "${PORTAL%/*}/iqn.2026-12.test.vsmc:other/0"
    run ! iscsi-inq "${PORTAL%/*}/$NAME/0"
    contains "Target not found"
}

@test "the allow-list keeps others from login and discovery" {
    start_with 'allow = ["iqn.2026-12.test.vsmc:a"];'
    iscsi-inq -i iqn.2026-12.test.vsmc:A "$PORTAL/0"
    run ! iscsi-inq -i iqn.2026-12.test.vsmc:ab "$PORTAL/0"
    contains "Authorization failure"
    run ! iscsi-ls -i iqn.2026-12.test.vsmc:b "${PORTAL%/*}"
    eventually logged "iqn.2026-12.test.vsmc:b: login refused: it is not in iscsi.allow"
}

@test "CHAP lets in only the right user with the right secret" {
    start_with_chap
    inquire host "$SECRET"
    run ! inquire host "$MUTUAL_SECRET"
    contains "Authentication failure"
    run ! inquire guest "$SECRET"
    contains "Authentication failure"
    run ! iscsi-inq "$PORTAL/0"
    contains "Authentication failure"
    eventually logged "wrong CHAP user or secret"
}

@test "with mutual CHAP the library proves itself" {
    start_with_chap
    inquire host "$SECRET" "$MUTUAL_SECRET"
    run ! inquire host "$SECRET" another-librarys-secret
    contains "CHAP_R"
}

@test "secrets are not in the log, the status, the process list or the state directory" {
    start_with_chap
    inquire host "$SECRET" "$MUTUAL_SECRET"
    run ! inquire "$SECRET" "$MUTUAL_SECRET"
    eventually logged "wrong CHAP user or secret"
    { vsmc status; vsmc status --json; vsmc nexus list; } >"$VSMC_DIR.shown"
    run -1 grep -rlF -e "$SECRET" -e "$MUTUAL_SECRET" "$VSMC_DIR"{,.log,.shown} \
        "/proc/$LIBRARY_PID/"{cmdline,environ}
    run -2 vsmc serve --set iscsi.chap_user=host --set "iscsi.chap_secret=$SECRET"
    contains "put it in a settings file"
    [[ $output != *"$SECRET"* ]]
}

@test "discovery returns iscsi.advertise, for a portal behind NAT" {
    local given port
    for given in 192.0.2.1:13260 '[2001:db8::1]:3260' library.example:99 13260 192.0.2.1; do
        start_with "advertise = \"$given\";"
        port=${PORTAL##*127.0.0.1:} port=${port%%/*}
        run -0 iscsi-ls "iscsi://127.0.0.1:$port"
        [[ $given == *[.:]* ]] || given=127.0.0.1:$given
        [[ $given == *:* ]] || given+=:$port
        contains "Portal:$given,1"
        library_stop
    done
    for given in 0.0.0.0:3260 192.0.2.1:0 'a,b:1' 192.0.2:1 host:70000; do
        run -2 vsmc config check --set "iscsi.advertise=$given"
        contains "is nothing that an initiator can connect to"
    done
}
