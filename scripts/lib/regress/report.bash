# Results as TAP version 13, and as JUnit XML.

# report_begin FOLDER CASES
report_begin() {
    results=$1 planned=$2 reported=0 failed=0 known=0
    echo "TAP version 13"
    echo "1..$planned"
    cat "$results/preamble"
}

# A client may print anything, but XML can't hold most control characters.
printable() {
    LC_ALL=C tr -c '\n\t -~' '?' <"$1"
}

xml() {
    sed 's/&/\&amp;/g; s/</\&lt;/g; s/>/\&gt;/g; s/"/\&quot;/g'
}

# report_case PROFILE SUITE NAME STATUS MICROSECONDS
report_case() {
    local folder=$results/$1/$2.$3 title="$1: $2: ${3//_/ }" bug='' detail=''
    reported=$((reported + 1))
    [[ ! -e $folder/known ]] || bug=$(<"$folder/known")
    if (($4 == 0)); then
        echo "ok $reported - $title${bug:+ # TODO fixed here: $bug}"
    elif [[ -n $bug ]] && (($4 == 1)); then
        known=$((known + 1))
        echo "not ok $reported - $title # TODO $bug"
        detail="<skipped message=\"known: $(xml <<<"$bug")\"/>"
    else
        failed=$((failed + 1))
        echo "not ok $reported - $title"
        printable "$folder/log" | sed 's/^/#   /'
        detail="<failure message=\"$(printable "$folder/log" | tail -n 1 | xml)\">"
        detail+="$(printable "$folder/log" | xml)</failure>"
    fi
    printf '  <testcase classname="%s" name="%s" time="%d.%03d">%s</testcase>\n' \
        "$1.$2" "${3//_/ }" $(($5 / 1000000)) $(($5 / 1000 % 1000)) "$detail" >>"$results/junit"
}

# report_end [JUNIT_FILE]: fails unless every case ran, and passed or is known not to.
report_end() {
    echo "# $((reported - failed - known)) passed, $known known, $failed failed"
    ((reported == planned)) || echo "Bail out! Only $reported of $planned cases ran."
    if [[ -n $1 ]]; then
        {
            echo '<?xml version="1.0" encoding="UTF-8"?>'
            printf '<testsuite name="vsmc regress" tests="%d" failures="%d" errors="%d" skipped="%d">\n' \
                "$planned" "$failed" $((planned - reported)) "$known"
            cat "$results/junit"
            echo '</testsuite>'
        } >"$1"
    fi
    ((failed == 0 && reported == planned))
}
