#!/usr/bin/env bats
# Many hosts at once, and many in a row, on the portal and the local socket.

load ../lib/common

teardown() {
    library_stop
}

# The hosts' locks and moves may refuse any of these.
operate_once() {
    local request
    for request in "mailslot open" "mailslot close" "door open" "door close" "magazine 2 eject" \
        "magazine 2 insert" "drive 1 eject" "drive 0 dirty" "drive 1 offline" "drive 1 online" \
        "fault add --op read-element-status --delay 1 --times 20" "status --json" "nexus list" \
        "reset lun 1" "nexus drop host2" "cartridge list" "fault clear" "reset power"; do
        # shellcheck disable=SC2086 # a request is several words
        vsmc $request >/dev/null 2>&1 || (($? == 1 || $? == 3))
    done
}

# bats test_tags=long,nosanitizer
@test "64 hosts and an operator at once, under ThreadSanitizer" {
    need vsmc-tsan mtx
    LIBRARY_PROGRAM=vsmc-tsan library_start --iscsi 0 --set store.sync=never \
        --set timing.move_ms=1 --set cleaning.auto=true --set cleaning.duration_ms=2
    vsmc trace >"$VSMC_DIR.trace" 3>&- &
    local tracer=$!
    crowd "$PORTAL" "$VSMC_DIR" "${CROWD_ROUNDS:-100}" 3>&- &
    local crowd=$!
    while kill -0 "$crowd" 2>/dev/null; do
        operate_once
    done
    wait "$crowd"
    kill "$tracer"

    eventually vsmc door open
    vsmc door close
    run -0 on a mtx status
    [[ $(grep -oE '(VSM|CLN)[0-9]{3}L[0-9]' <<<"$output" | sort | uniq -u | wc -l) == 11 ]]
    local stopped=0
    library_stop || stopped=$?
    run -1 grep -A60 ThreadSanitizer "$VSMC_DIR.log"
    ((stopped == 0))
}

entries() {
    find "/proc/$LIBRARY_PID/$1" -mindepth 1 -maxdepth 1 | wc -l
}

# is_idle DESCRIPTORS THREADS
is_idle() {
    (($(entries fd) == $1 && $(entries task) == $2))
}

memory_kib() {
    awk '$1 == "RssAnon:" { print $2 }' "/proc/$LIBRARY_PID/status"
}

# bats test_tags=long,nosanitizer
@test "10,000 logins leave no descriptor, thread, memory or lock behind" {
    # With one arena and no cache of stacks, memory doesn't depend on how the threads overlapped.
    GLIBC_TUNABLES=glibc.malloc.arena_max=1:glibc.pthread.stack_cache_size=0 library_start --iscsi 0
    local idle=("$(entries fd)" "$(entries task)") before after
    portal_logins "$PORTAL" "$VSMC_DIR" 500
    eventually is_idle "${idle[@]}"
    before=$(memory_kib)
    portal_logins "$PORTAL" "$VSMC_DIR" 10000
    eventually is_idle "${idle[@]}"
    after=$(memory_kib)
    echo "from $before KiB to $after KiB"
    # The smallest allocation, leaked once for each visit to both, would come to 625 KiB.
    ((after > 0 && after - before < 512))
    vsmc door open
}
