# Builds, and runs test files side by side, for scripts/test and scripts/coverage. Needs
# test-results.bash, a folder in $scratch, and the checkout as the working directory.
# shellcheck disable=SC2154 # the script that sources this file sets scratch

shopt -s lastpipe
export WERROR=-Werror

# The tests spend half of their time waiting, so two for each core keep the cores busy.
jobs=${VSMC_TEST_JOBS:-$((2 * $(nproc)))}
[[ $jobs =~ ^[1-9][0-9]*$ ]] || { echo "VSMC_TEST_JOBS takes a number from 1, not '$jobs'" >&2 && exit 2; }

build() {
    env -u MAKEFLAGS -u MAKELEVEL make -k -j"$(nproc)" --output-sync=target BUILD=build "$@" |
        { grep -Ev '^(CC|LINK|TIDY) |^make.*Nothing to be done' || true; }
}

# unit_programs FOLDER: prints the path of each unit test's program in FOLDER.
unit_programs() {
    basename -s .c tests/unit/test_*.c | sed "s|^|$1/|"
}

# longest_first TIMES FILE...: sorts by the last run's seconds in TIMES. New files come first.
longest_first() {
    printf '%s\n' "${@:2}" |
        awk -v times="$1" 'BEGIN { while (getline <times > 0) seconds[$2] = $1 }
            { print ($0 in seconds ? seconds[$0] : 9999), $0 }' | sort -s -k1,1nr | cut -d' ' -f2-
}

# side_by_side NAME WRAPPER TAGS FILE...: runs the files through the command WRAPPER, $jobs at a
# time, and prints each one's TAP as it ends.
side_by_side() {
    local times=build/times/$1 results=$scratch/results ended=0 status seconds tap file
    mkdir -p build/times "$results"
    longest_first "$times" "${@:4}" >"$scratch/queue"
    : >"$scratch/times"
    "$2" xargs -d '\n' -n 1 -P "$jobs" scripts/lib/test-job "$results" "$3" <"$scratch/queue" |
        while read -r status seconds tap file; do
            ended=$((ended + 1))
            [[ $status != none ]] || continue
            echo "# $file, in $seconds s"
            cat "$results/$tap"
            count "$1: $file" "$results/$tap" "$status"
            echo "$seconds $file" >>"$scratch/times"
        done || true
    ((ended == $# - 3)) || record "$1: only $ended of $(($# - 3)) files ran to their end" false
    cp "$scratch/times" "$times"
}

# copy_checkout PROGRAMS: makes $scratch/checkout, whose build folder has the vsmc and the preload
# library from the folder PROGRAMS. Root would pass where a user can't, so it gives that to nobody.
copy_checkout() {
    local copy=$scratch/checkout part
    rm -rf "$copy"
    mkdir -p "$copy/build" "$scratch"/{home,results,reports}
    find . -mindepth 1 -maxdepth 1 ! -name build ! -name .git -exec cp -a -t "$copy" {} +
    for part in "$1"/{vsmc,libvsmc-preload.so} build/{handler_vsmc.so,tools,fuzzers}; do
        [[ ! -e $part ]] || cp -a "$part" "$copy/build"
    done
    ((EUID == 0)) || return 0
    chmod 755 "$scratch"
    chown -R nobody:nogroup "$copy" "$scratch"/{home,results,reports}
}

# The NAME=VALUE settings that in_the_copy gives its command.
environment=()

# in_the_copy COMMAND...: runs COMMAND in $scratch/checkout, as an ordinary user.
in_the_copy() {
    local user=(env) status=0 deadline
    ((EUID != 0)) || user=(setpriv --reuid=nobody --regid=nogroup --clear-groups
        env -i PATH=/usr/local/bin:/usr/bin:/bin HOME="$scratch/home" TMPDIR="$scratch/home")
    (cd "$scratch/checkout" && "${user[@]}" "${environment[@]}" "$@") || status=$?
    # A library in the background outlives its last client briefly, and reports only as it ends.
    deadline=$((SECONDS + 20))
    while ((SECONDS < deadline)) &&
        [[ -n $(find /proc -maxdepth 2 -name exe -lname "$scratch/checkout/*" 2>/dev/null) ]]; do
        sleep 0.1
    done
    return "$status"
}
