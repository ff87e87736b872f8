# For the tests of what a library keeps. Needs common.bash.

# cdb DEVICE [OPTION...] BYTE...: sg_raw as host a, on /dev/vsmc/DEVICE.
cdb() {
    on a sg_raw --cmdset=1 "/dev/vsmc/$1" "${@:2}"
}

# cdb_with DEVICE 'BYTE...' BYTE...: the same, with a parameter list.
cdb_with() {
    local list
    read -ra list <<<"$2"
    printf %b "${list[@]/#/\\x}" | cdb "$1" --send=${#list[@]} "${@:3}"
}

# zeros COUNT: for a parameter list.
zeros() {
    printf '00 %.0s' $(seq "$1")
}

# settle DEVICE: takes its unit attentions.
settle() {
    eventually cdb "$1" 00 00 00 00 00 00 &>/dev/null
}

# mount_tape SLOT: in drive 0.
mount_tape() {
    on a mtx load "$1" 0 && settle drive0
}

# write_block FILE: as one block, in drive 0. Any size up to 64 KiB.
write_block() {
    local size
    size=$(stat -c %s "$1")
    cdb drive0 --send="$size" --infile="$1" 0a 00 00 "$(printf %x $((size >> 8)))" \
        "$(printf %x $((size & 255)))" 00
}

# next_block_is FILE: reads a block in drive 0.
next_block_is() {
    cdb drive0 --request=65535 --outfile="$BATS_TEST_TMPDIR/read" 08 02 00 ff ff 00 &&
        cmp "$BATS_TEST_TMPDIR/read" "$1"
}

write_filemark() { cdb drive0 10 00 00 00 01 00; }
rewind_tape() { cdb drive0 01 00 00 00 00 00; }

# next_read_gives TEXT: reading in drive 0 ends in that sense.
next_read_gives() {
    local said
    ! said=$(cdb drive0 --request=65535 08 02 00 ff ff 00 2>&1) && contains "$1" "$said"
}

# status_is FILTER VALUE: a jq filter over `vsmc status --json`.
status_is() {
    local value
    value=$(vsmc status --json | jq -cr "$1") || return
    [[ $value == "$2" ]] && return
    printf '%s\nexpected: %s\n     got: %s\n' "$1" "$2" "$value" >&2
    return 1
}

# whereabouts: every cartridge and its place. The library need not run.
whereabouts() {
    vsmc cartridge list --json | jq -r '.[] | "\(.barcode) \(.location)"'
}

logged() {
    contains "$1" "$(cat "$VSMC_DIR.log")"
}

# sample_blocks: writes the blocks of tests/fixtures into the current directory.
sample_blocks() {
    local i
    for i in {1..200}; do echo "the same line, again and again"; done >compressible
    for i in {1..8}; do sha512sum <<<"$i"; done | tr -d ' \n-' >plain
    echo tiny >tiny
}

# sample_disc: likewise their disc's image.
sample_disc() {
    head -c 4096 <(seq 10000) >image
}

# use_key [BYTE]: drive 0 encrypts with a key of 32 such bytes, and reads plain blocks too. Or stops.
use_key() {
    local modes='00 00' key
    [[ -z ${1-} ]] || modes='02 03'
    key=$(zeros 32)
    cdb_with drive0 "00 10 00 30 40 00 $modes 01 00 $(zeros 8)00 20 ${key//00/${1:-00}}" \
        b5 20 00 10 00 00 00 00 00 34 00 00
}
