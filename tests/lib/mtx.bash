# What mtx must show and do on the default library, by whichever transport it gets there. Each
# check leaves the cartridges where it found them. Needs common.bash.
#
#   CHANGER=/dev/sg0 mtx_check_all
#   mtx_via() { vsmc run -- "$@"; }    # redefine it where mtx needs a wrapper

mtx_via() {
    "$@"
}

# Prints `mtx status` without its indentation, its padding and the device's name.
mtx_listing() {
    local listing
    listing=$(mtx_via mtx status) || return
    sed -E '1s/ [^ ]+:/:/; s/^ +//; s/ +$//' <<<"$listing"
}

# mtx_fresh_listing SLOTS: what mtx_listing must print for a new library.
mtx_fresh_listing() {
    awk -v slots="$1" 'BEGIN {
        printf "Storage Changer:2 Drives, %d Slots ( 4 Import/Export )\n", slots + 4
        for (i = 0; i < 2; i++) printf "Data Transfer Element %d:Empty\n", i
        for (i = 1; i <= slots + 4; i++) {
            printf "Storage Element %d", i
            if (i <= 10) printf ":Full :VolumeTag=VSM%03dL8\n", i
            else if (i < slots) print ":Empty"
            else if (i == slots) print ":Full :VolumeTag=CLN001L1"
            else print " IMPORT/EXPORT:Empty"
        }
    }'
}

# mtx_shows LINE...: the listing has each of these whole lines.
mtx_shows() {
    local listing line
    listing=$(mtx_listing)
    for line; do
        contains $'\n'"$line"$'\n' "$listing"$'\n'
    done
}

# mtx_refuses TEXT VERB...: mtx fails, and says TEXT.
mtx_refuses() {
    run -1 mtx_via mtx "${@:2}"
    contains "$1"
}

mtx_check_status() {
    mtx_listing | diff <(mtx_fresh_listing "${1:-24}") -
}

mtx_check_load_and_unload() {
    mtx_via mtx load 3
    mtx_via mtx load 7 1
    mtx_shows 'Data Transfer Element 0:Full (Storage Element 3 Loaded):VolumeTag = VSM003L8' \
        'Data Transfer Element 1:Full (Storage Element 7 Loaded):VolumeTag = VSM007L8' \
        'Storage Element 3:Empty' 'Storage Element 7:Empty'
    mtx_via mtx unload
    mtx_via mtx unload 15 1
    mtx_shows 'Storage Element 3:Full :VolumeTag=VSM003L8' 'Data Transfer Element 0:Empty' \
        'Storage Element 15:Full :VolumeTag=VSM007L8' 'Data Transfer Element 1:Empty'
    mtx_via mtx transfer 15 7
}

mtx_check_transfer() {
    mtx_via mtx transfer 2 26
    mtx_shows 'Storage Element 2:Empty' 'Storage Element 26 IMPORT/EXPORT:Full :VolumeTag=VSM002L8'
    mtx_via mtx transfer 26 2
}

mtx_check_exchange() {
    mtx_via mtx exchange 1 9
    mtx_shows 'Storage Element 1:Full :VolumeTag=VSM009L8' 'Storage Element 9:Full :VolumeTag=VSM001L8'
    mtx_via mtx exchange 9 1
}

mtx_check_first_next_last() {
    mtx_via mtx first
    mtx_shows 'Data Transfer Element 0:Full (Storage Element 1 Loaded):VolumeTag = VSM001L8'
    mtx_via mtx next
    mtx_shows 'Data Transfer Element 0:Full (Storage Element 2 Loaded):VolumeTag = VSM002L8' \
        'Storage Element 1:Full :VolumeTag=VSM001L8'
    mtx_via mtx last
    mtx_shows 'Data Transfer Element 0:Full (Storage Element 24 Loaded):VolumeTag = CLN001L1'
    mtx_via mtx unload
}

mtx_check_inventory() {
    mtx_via mtx inventory
    mtx_via mtx position 5
}

mtx_check_loaderinfo() {
    # shellcheck disable=SC2016 # `vsmc run` sets CHANGER
    run -0 mtx_via sh -c 'loaderinfo -f "$CHANGER"'
    contains 'Product Type: Medium Changer'
    contains 'Bar Code Reader: Yes'
    contains 'Number of Medium Transport Elements: 1
Number of Storage Elements: 24
Number of Import/Export Elements: 4
Number of Data Transfer Elements: 2'
    contains 'Exchange Storage: <>Data Transfer, <>Import/Export, <>Storage'
}

# mtx has words of its own for 5/3B/0E and 5/3B/0D, so these prove the sense too.
mtx_check_failures() {
    mtx_refuses 'Source Element Address 1034 is Empty' load 11
    mtx_refuses 'Source Element Address 1035 is Empty' transfer 12 13
    mtx_refuses 'Destination Element Address 1025 is Already Full' transfer 1 2
    mtx_refuses 'Data Transfer Element 0 is Empty' unload 11
}

mtx_check_all() {
    local check
    for check in status load_and_unload transfer exchange first_next_last inventory loaderinfo \
        failures status; do
        "mtx_check_$check"
    done
}
