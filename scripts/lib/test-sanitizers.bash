# Runs tests on a vsmc that is built with ASan and UBSan. Needs test-jobs.bash.
#
# Every process writes its reports to a file in $scratch/reports. A report on standard error would
# be lost with a library in the background, or in a test that expects its command to fail.
# shellcheck disable=SC2154 # the script that sources this file sets scratch

# Builds, copies the checkout, and sets `environment`. tests/instrument/sanitized.c reads CLIENT_PRELOAD.
prepare_sanitized() {
    local log="log_path='$scratch/reports/report'"
    record "the sanitized programs build" build sanitized-programs tools
    copy_checkout build/sanitized
    # Some tests preload a library of their own ahead of ASan's, and one checks the limit on cores.
    # shellcheck disable=SC2034 # in_the_copy uses it
    environment=("ASAN_OPTIONS=$log:verify_asan_link_order=0:disable_coredump=0"
        "UBSAN_OPTIONS=$log:print_stacktrace=1:print_summary=1"
        "CLIENT_PRELOAD=$scratch/checkout/build/tools/libsanitized_client.so:$("${CC:-cc}" -print-file-name=libasan.so)")
}

# Prints the reports and removes them. Fails if there were any.
no_reports() {
    local reports=("$scratch"/reports/*)
    [[ -e ${reports[0]} ]] || return 0
    echo "# ${#reports[@]} processes have reported. The first five:"
    head -v -n 60 "${reports[@]:0:5}" | sed 's/^/# /' | tee -a "$scratch/failed"
    cat "${reports[@]}" | grep -a '^SUMMARY' | sort | uniq -c | sed 's/^/# /' | tee -a "$scratch/failed"
    rm -f "${reports[@]}"
    return 1
}

# A suite that could not see reports would always pass, so this causes one.
report_is_noticed() {
    local dir=$scratch/home/crashing
    # shellcheck disable=SC2016 # the inner shell expands these
    in_the_copy sh -c 'build/vsmc serve --detach -d "$0" >/dev/null &&
        kill -SEGV "$(build/vsmc serve -d "$0" 2>&1 | sed -n "s/.*(process \([0-9]*\)).*/\1/p")"' "$dir" &&
        grep -qs 'AddressSanitizer: SEGV' "$scratch"/reports/* && rm "$scratch"/reports/*
}
