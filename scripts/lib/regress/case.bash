# Runs one case under `vsmc run`: case.bash TOOLS FOLDER PROFILE SUITE NAME.
#
# A case is a function case_NAME in SUITE.bash, made of the checks below. What it prints is shown
# only if it fails. Where a cartridge is comes from vsmc, never from the client under test.
set -eu

# shellcheck source=profiles.bash
source "${0%/*}/profiles.bash"
export DRIVE=/dev/vsmc/drive0

fail() {
    echo "$*"
    exit 1
}

# known REASON: what follows in this case is a bug of the client. What came before must pass.
known() {
    echo "$1" >known
}

# try COMMAND...: sets status, and output with each run of blanks and line ends as one space.
try() {
    local words
    echo "\$ $*"
    status=0
    "$@" >output 2>&1 || status=$?
    read -rd '' -a words <output || true
    output=" ${words[*]} "
    ((${#words[@]} == 0)) || echo "$(<output)"
    if ((status >= 126)); then # a crash is no way to fail, and never a known bug
        rm -f known
        fail "it crashed or didn't start: the exit status is $status"
    fi
}

exits() {
    try "${@:2}"
    ((status == $1)) || fail "the exit status is $status, and should be $1"
}

ok() {
    exits 0 "$@"
}

fails() {
    try "$@"
    ((status != 0)) || fail "the exit status is 0, and should be a failure"
}

says() {
    local text
    for text; do
        [[ ${output,,} == *"${text,,}"* ]] || fail "the output should have: $text"
    done
}

lacks() {
    [[ ${output,,} != *"${1,,}"* ]] || fail "the output should not have: $1"
}

# mtx_sense KEY ASC ASCQ
mtx_sense() {
    says "Sense Key=$1" "Additional Sense Code = $2" "Additional Sense Qualifier = $3"
}

# holds SLOT=BARCODE|driveN=BARCODE...: a barcode of - stands for empty.
holds() {
    local claim place barcode
    ok vsmc status
    for claim; do
        place=${claim%=*} barcode=${claim#*=}
        case $claim in
        drive*=-) says " Drive ${place#drive} empty" ;;
        drive*) [[ $output =~ \ Drive\ ${place#drive}\ [a-z]+\ $barcode ]] ||
            fail "$place should hold $barcode" ;;
        *) says " $place $barcode " ;;
        esac
    done
}

# on HOST TOOL [ARGUMENT...]: as another host. The case's own is "local".
on() {
    vsmc run --as "$1" -- "$(type -P "$2")" "${@:3}"
}

# address N: an element address as two bytes of a CDB, in the array ADDRESS.
address() {
    printf -v 'ADDRESS[0]' %02x $(($1 >> 8)) && printf -v 'ADDRESS[1]' %02x $(($1 & 255))
}

# move FROM TO: MOVE MEDIUM between two element addresses, through sg_raw.
move() {
    local from
    address "$1" && from=("${ADDRESS[@]}") && address "$2"
    sg_raw "$CHANGER" a5 00 00 00 "${from[@]}" "${ADDRESS[@]}" 00 00 00 00
}

# Loads drive 0, and takes the unit attention that this raises.
load_drive() {
    ok vsmc drive 0 load VSM001L8
    exits 6 sg_turs "$DRIVE"
}

fault() {
    ok vsmc fault add "$@"
}

use_profile "$3"
# shellcheck source=/dev/null
source "$1"
# shellcheck source=/dev/null
source "${0%/*}/$4.bash"
cd "$2"
"case_$5"
