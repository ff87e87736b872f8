# Runs a private Bacula from the examples in conf/bacula, as any user, on loopback only.
#
#   bacula_configure "$BATS_TEST_TMPDIR/bacula" /dev/vsmc/changer /dev/vsmc/nst0
#   bacula_btape test                 # or autochanger, or fill
#   bacula_start                      # and bacula_stop in teardown
#   bacula_label 1-2
#   bacula_backup                     # of $BACULA_DIR/data
#   bacula_restore                    # and compares
#
# Each function fails with Bacula's own output. BACULA_TIMEOUT limits each step, in seconds.
# BACULA_LAUNCHER, such as `vsmc run --`, goes before the programs that open the devices.

PATH=$PATH:/usr/sbin

# Prints three free TCP ports, from below the range that the kernel hands to clients.
bacula_free_ports() {
    local port found=()
    for port in $(shuf -i 20000-32000 -n 100); do
        grep -qs "$(printf ':%04X ' "$port")" /proc/net/tcp /proc/net/tcp6 || found+=("$port")
        ((${#found[@]} < 3)) || break
    done
    echo "${found[*]}"
}

# Prints the path of mtx-changer: the stock one, or a copy if its temporary folder is closed to us.
bacula_changer_script() {
    local stock=/etc/bacula/scripts/mtx-changer probe
    if probe=$(mktemp -p /var/lib/bacula 2>/dev/null); then
        rm "$probe"
        echo "$stock"
    else
        sed "s|/var/lib/bacula|$BACULA_DIR|g" "$stock" >"$BACULA_DIR/mtx-changer"
        chmod +x "$BACULA_DIR/mtx-changer"
        echo "$BACULA_DIR/mtx-changer"
    fi
}

# bacula_configure DIR CHANGER TAPE: DIR is absolute and, for Bacula's scripts, has no spaces.
bacula_configure() {
    local example ports script
    export BACULA_DIR=$1
    mkdir -p "$BACULA_DIR/data"
    read -ra ports <<<"$(bacula_free_ports)"
    script=$(bacula_changer_script)
    for example in "${BASH_SOURCE[0]%/*}"/../../conf/bacula/*.conf; do
        sed -E -e "s#\"(/var/lib/bacula|/run/bacula|/srv)#\"$BACULA_DIR#" \
            -e "s#\"/etc/bacula/scripts/mtx-changer#\"$script#" \
            -e "s#\"/dev/sg0\"#\"$2\"#; s#\"/dev/nst0\"#\"$3\"#" \
            -e "s/= 9101$/= ${ports[0]}/; s/= 9102$/= ${ports[1]}/; s/= 9103$/= ${ports[2]}/" \
            -e "s/change-me/$(bacula_password)/" "$example" >"$BACULA_DIR/${example##*/}"
    done
}

# Other users of the machine can reach loopback too, so each installation has its own.
bacula_password() {
    [[ -e $BACULA_DIR/password ]] || od -An -N16 -tx8 /dev/urandom | tr -d ' ' >"$BACULA_DIR/password"
    cat "$BACULA_DIR/password"
}

bacula_limit() {
    timeout -k 5 "${BACULA_TIMEOUT:-1800}" "$@"
}

# bacula_expect FILE PATTERN...: every pattern must match, or the end of FILE is shown.
bacula_expect() {
    local file=$1 pattern
    for pattern in "${@:2}"; do
        grep -aqE -- "$pattern" "$file" && continue
        tail -n 60 "$file" >&2
        echo "Bacula never said: $pattern" >&2
        return 1
    done
}

# bacula_btape_verdict LOG PATTERN...: after a failure btape tries other settings, and may then
# report success. An exact drive needs no second try.
bacula_btape_verdict() {
    if grep -aE -B5 'NOT correct|[Tt]est (failed|FAILED)|worked this time|Error:' "$1" >&2; then
        return 1
    fi
    bacula_expect "$@"
}

# bacula_btape test|autochanger|fill: the drive must hold the cartridge from slot 1.
# test writes 1.3 GB. fill needs 340 MB in slot 1, as it rereads 10,000 records of 32 KiB from
# that cartridge alone, and 70 MB in slot 2, or it goes on relabelling that one for ever.
bacula_btape() {
    local log=$BACULA_DIR/btape-$1.log answer expected launcher
    read -ra launcher <<<"${BACULA_LAUNCHER-}"
    case $1 in
    test) answer=n expected=('Test Succeeded' 'I am at file 4. This is correct' 'End Forward space') ;;
    autochanger) answer=y expected=('The test autochanger worked') ;;
    fill) answer=m expected=('last block on the second tape matches. Test succeeded') ;;
    esac
    printf '%s\n' "$1" "$answer" quit | bacula_limit "${launcher[@]}" btape -w "$BACULA_DIR" \
        -c "$BACULA_DIR/bacula-sd.conf" Drive-0 &>"$log" || true
    bacula_btape_verdict "$log" "${expected[@]}"
}

# bacula_console LINE...: types the lines into bconsole.
bacula_console() {
    printf '%s\n' "$@" quit | bacula_limit bconsole -n -c "$BACULA_DIR/bconsole.conf"
}

# Debian's script for this works only in /var/lib/bacula, so take just its SQL.
bacula_create_catalog() {
    sed '1,/<<END-OF-DATA/d; /^END-OF-DATA/,$d' /usr/share/bacula-director/make_sqlite3_tables |
        sqlite3 -cmd 'PRAGMA synchronous = OFF' "$BACULA_DIR/bacula.db" >/dev/null
}

bacula_wait_for_daemon() {
    local port deadline=$((SECONDS + 60))
    port=$(sed -n "s/^ *$1Port = //Ip" "$BACULA_DIR/bacula-$1.conf")
    until grep -q "$(printf '0100007F:%04X 00000000:0000 0A' "$port")" /proc/net/tcp; do
        if ((SECONDS > deadline)) || ! kill -0 "$(<"$BACULA_DIR/$1.pid")" 2>/dev/null; then
            echo "bacula-$1 did not start:" | cat - "$BACULA_DIR/$1.log" >&2
            return 1
        fi
        sleep 0.1
    done
}

bacula_start() {
    local daemon launcher
    read -ra launcher <<<"${BACULA_LAUNCHER-}"
    [[ -e $BACULA_DIR/bacula.db ]] || bacula_create_catalog
    for daemon in sd fd dir; do
        # bats waits for whatever holds its descriptor 3.
        "${launcher[@]}" "bacula-$daemon" -f -c "$BACULA_DIR/bacula-$daemon.conf" \
            </dev/null &>"$BACULA_DIR/$daemon.log" 3>&- &
        echo $! >"$BACULA_DIR/$daemon.pid"
    done
    for daemon in sd fd dir; do
        bacula_wait_for_daemon "$daemon" || return
    done
}

# Returns once the drive is free again. Safe to call when nothing was started.
bacula_stop() {
    local daemon file pid
    for daemon in dir fd sd; do
        file=${BACULA_DIR-}/$daemon.pid
        [[ -e $file ]] || continue
        pid=$(<"$file")
        rm "$file"
        kill "$pid" 2>/dev/null || continue
        timeout 10 tail -s 0.1 --pid "$pid" -f /dev/null || kill -9 "$pid" 2>/dev/null || true
    done
}

# bacula_label FIRST-LAST: labels the cartridges in those slots after their barcodes.
bacula_label() {
    local slot expected=()
    bacula_console "label barcodes storage=Library pool=Tapes drive=0 slots=$1" yes \
        &>"$BACULA_DIR/label.log" || true
    for slot in $(seq "${1%-*}" "${1#*-}"); do
        expected+=("Slot $slot +successfully created")
    done
    bacula_expect "$BACULA_DIR/label.log" "${expected[@]}"
}

# bacula_job NAME COMMAND: runs the console command and waits for its job.
bacula_job() {
    : >"$BACULA_DIR/log"
    bacula_console "$2" wait &>"$BACULA_DIR/$1.log" || true
    cat "$BACULA_DIR/log" >>"$BACULA_DIR/$1.log"
    bacula_expect "$BACULA_DIR/$1.log" "Termination: +$1 OK$"
}

bacula_backup() {
    bacula_job Backup 'run job=Backup yes'
}

bacula_restore() {
    rm -rf "$BACULA_DIR/restored"
    bacula_job Restore 'restore client=vsmc-fd fileset=Data current select all done yes' &&
        diff -r "$BACULA_DIR/data" "$BACULA_DIR/restored$BACULA_DIR/data"
}

# Prints the barcodes of the cartridges that hold backed-up data, one on each line.
bacula_volumes_used() {
    sqlite3 -cmd '.timeout 10000' "$BACULA_DIR/bacula.db" \
        'SELECT DISTINCT VolumeName FROM Media JOIN JobMedia USING (MediaId) ORDER BY 1'
}

# The whole job, on cartridges that hold 8 MB each.
bacula_round_trip() {
    head -c 11M /dev/urandom >"$BACULA_DIR/data/large"
    cp -r "${BASH_SOURCE[0]%/*}/../../conf" "$BACULA_DIR/data"
    bacula_start && bacula_label 1-2 && bacula_backup || return
    prints $'VSM001L8\nVSM002L8' bacula_volumes_used && bacula_restore
}
