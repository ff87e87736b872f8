# Runs Amanda from the example in conf/amanda. Its folders and its user are compiled in, so this
# works only in the scripts/vm guest, where they can be covered over. No daemon is involved.
#
#   amanda_configure /dev/sg0 /dev/nst0
#   amanda_label 1 2
#   amanda_dump                       # of $AMANDA_DIR/data
#   amanda_restore                    # and compares
#
# Each function fails with Amanda's own output. AMANDA_TIMEOUT limits each step, in seconds.

# amanda_run PROGRAM [ARG...]: as Amanda's user, whose groups are disk and tape.
amanda_run() {
    (cd "$AMANDA_DIR" && HOME=$AMANDA_DIR TMPDIR=/tmp timeout -k 5 "${AMANDA_TIMEOUT:-900}" \
        setpriv --reuid backup --regid backup --init-groups "$@" </dev/null 3>&-)
}

# amanda_configure CHANGER TAPE: sets AMANDA_DIR, a new folder that Amanda's user can reach.
amanda_configure() {
    local example folder
    if [[ -z ${VSMC_VM-} ]]; then
        echo "amanda_configure would hide this machine's own Amanda; use scripts/vm" >&2
        return 1
    fi
    AMANDA_DIR=$(mktemp -d)
    export AMANDA_DIR
    mkdir -p "$AMANDA_DIR"/{data,etc/vsmc,log,lib/{gnutar-lists,vsmc/{log,index}}}
    touch "$AMANDA_DIR/lib/"{amandates,vsmc/tapelist}
    for example in "${BASH_SOURCE[0]%/*}"/../../conf/amanda/*; do
        sed -e "s#:/dev/sg0#:$1#; s#:/dev/nst0#:$2#; s#/srv/data#$AMANDA_DIR/data#" \
            "$example" >"$AMANDA_DIR/etc/vsmc/${example##*/}"
    done
    chown -R backup: "$AMANDA_DIR"
    for folder in /etc /var/lib /var/log; do
        mount --bind "$AMANDA_DIR/${folder##*/}" "$folder/amanda"
    done
    # Amanda looks localhost up with AI_ADDRCONFIG, which wants an address other than 127.0.0.1.
    ip address replace 127.0.0.2/8 dev lo
    # On a real host udev does this.
    chgrp tape "$1" "$2"
    chmod g+rw "$1" "$2"
}

# amanda_label SLOT...: labels the cartridges after their barcodes.
amanda_label() {
    local slot
    for slot; do
        amanda_run amlabel vsmc slot "$slot" || return
    done
}

amanda_dump() {
    amanda_run amdump vsmc && return
    amanda_run amreport vsmc >&2
    return 1
}

amanda_restore() {
    rm -rf "$AMANDA_DIR/restored"
    mkdir "$AMANDA_DIR/restored"
    amanda_run amfetchdump -a -p vsmc localhost "$AMANDA_DIR/data" >"$AMANDA_DIR/dump.tar" &&
        tar -xGf "$AMANDA_DIR/dump.tar" -C "$AMANDA_DIR/restored" &&
        diff -r "$AMANDA_DIR/data" "$AMANDA_DIR/restored"
}

# Prints the barcodes of the cartridges that hold dumps, one on each line.
amanda_volumes_used() {
    awk '$1 != 0 { print $2 }' "$AMANDA_DIR/lib/vsmc/tapelist" | sort
}
