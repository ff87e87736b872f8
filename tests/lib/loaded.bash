# For tests of the tape devices of `vsmc run`: a running library, with VSM001L8 in drive 0.

loaded_start() {
    need mt mtx
    cd "$BATS_TEST_TMPDIR" || return
    library_start --set store.sync=never "$@"
    on local mtx load 1
}

# script TEXT: runs it in bash, as the host "local", stopping at the first failure.
script() {
    on local bash -o pipefail -ec "$1"
}

# tape_holds TEXT...: the cartridge has just these files, each ended by a filemark.
tape_holds() {
    local number=0 text
    for text; do
        vsmc cartridge dump VSM001L8 --file "$number" | diff <(printf %s "$text") - || return
        ((++number))
    done
    contains "File number=$#," "$(script 'mt rewind; mt eod; mt status')"
}
