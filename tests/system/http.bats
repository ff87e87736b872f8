#!/usr/bin/env bats
# The operator's commands over HTTP.

load ../lib/common
load ../lib/author

setup() {
    need curl jq mtx sg_prevent
    cd "$BATS_TEST_TMPDIR" || return
    library_start --http 0
    TOKEN=$(vsmc panel) TOKEN=${TOKEN#*#token=}
}

teardown() { library_stop; }

# fetch STATUS PATH [CURL_OPTION...]: with no token. Sets output to the body.
fetch() {
    local got
    got=$(curl --silent --noproxy '*' --path-as-is --max-time 60 --output body --write-out '%{http_code}' "${@:3}" "$PANEL$2")
    output=$(<body)
    [[ $got == "$1" ]] || { echo "$2 gave $got, not $1: $output" >&2 && return 1; }
}

# post STATUS WORDS [BODY [CURL_OPTION...]]
post() {
    fetch "$1" "api/$2" --header "Authorization: Bearer $TOKEN" --data-binary "${3-}" "${@:4}"
}

get() {
    fetch "$1" "api/$2" --header "Authorization: Bearer $TOKEN" "${@:3}"
}


@test "it is off unless asked for, and on loopback, and ends the ready line" {
    [[ $PANEL == http://127.0.0.1:*/ && $(vsmc panel) == "$PANEL#token=$TOKEN" ]]
    port=${PANEL##*:}
    run -1 vsmc serve -d other --http "${port%/}"
    contains "can't serve HTTP on"
    [[ ! -e other ]]
    library_stop
    library_start --iscsi 0 --set http.listen=0
    [[ $PORTAL == iscsi://* && $PANEL == http://* ]]
    library_stop
    library_start
    run -1 vsmc panel
    contains "has no panel"
}

@test "every request under /api needs the token, which is private, lasting, and never logged" {
    for route in status trace door/open nothing ''; do
        for header in '' "Bearer" "Bearer ${TOKEN%?}" "Bearer ${TOKEN}0" "Basic $TOKEN" "Bearer ${TOKEN//?/0}"; do
            fetch 401 "api/$route" --request POST --header "Authorization: $header"
        done
    done
    fetch 401 "api/status?token=$TOKEN" --cookie "token=$TOKEN"
    json_is false .door.open status
    get 200 status
    lacks "$TOKEN"
    ((${#TOKEN} == 64))
    prints 600 stat -c %a "$VSMC_DIR/panel-token"
    library_stop
    library_start --http 0
    get 200 status
    library_stop
    run -1 grep "$TOKEN" "$VSMC_DIR.log"
    echo mine >"$VSMC_DIR/panel-token"
    run -1 vsmc serve --http 0
    contains "panel-token is damaged"
}

@test "the four lists are those of the command line" {
    on a sh -c 'mtx load 1 && tar -c /etc/hostname'
    vsmc fault add --jam
    for route in status cartridge/list nexus/list fault/list; do
        get 200 $route
        [[ -s body ]]
        # shellcheck disable=SC2086 # its words
        vsmc ${route/\// } --json | diff body -
    done
}

@test "each operator's and test author's command has a route" {
    while read -r words body filter expected; do
        post 200 "$words" "${body#-}"
        [[ $(jq -r type body) == @(object|array) ]]
        json_is "$expected" "$filter" status
    done <<'END'
door/open - .door.open true
slot/1/take {} .shelf[0].barcode VSM001L8
slot/11/put/VSM001L8 - .slots[10].cartridge.barcode VSM001L8
door/close - .door.open false
mailslot/open - .mailslot.open true
import/NEW001L8/NEW002L8 - .mailslots[1].cartridge.barcode NEW002L8
export/NEW001L8 - .shelf[0].barcode NEW001L8
cartridge/delete/NEW001L8 - .shelf []
cartridge/create/SML001L8 {"capacity":"2M","worm":true,"protect":false,"slot":12} .slots[11].cartridge.capacity 2097152
cartridge/protect/SML001L8/on - .slots[11].cartridge.protect true
magazine/2/eject - .magazines.out [2]
drive/0/load/VSM002L8 - .drives[0].state loaded
drive/0/eject - .drives[0].state ejected
drive/1/offline - .drives[1].offline true
drive/1/dirty {"fail_cleaning":true} .drives[1].needs_cleaning true
fault/add {"op":"move-medium","sense":"4/15/01"} .faults[0].value 4/15/01
fault/add {"op":"inquiry","reply":"0880"} .faults[1].action reply
fault/clear/1 - .faults|length 1
fault/clear - .faults []
send/0/1e/00/00/00/01/00 {"as":"b"} .door.locked_by ["b"]
nexus/drop/b - .door.locked_by []
reset/power - .drives[0].state loaded
reset/lun/1 - .drives[0].state loaded
settle {"as":"b"} .drives[0].state loaded
cartridge/dump/VSM002L8 - .drives[0].state loaded
END
    post 200 send/0/12/00/00/00/02/00
    [[ $(jq -r .output body) == "08 80" ]]
    post 200 cartridge/verify/VSM002L8
    contains "VSM002L8: ok"
}

@test "an option of the wrong kind is refused, even as false" {
    post 400 cartridge/create/NEW001L8 '{"label": false}'
    post 400 cartridge/create/NEW001L8 '{"label": true}'
    post 400 cartridge/create/NEW001L8 '{"worm": "no"}'
    post 400 door/close '{"unknown": false}'
    post 200 cartridge/create/NEW001L8 '{"worm": false, "label": null}'
    [[ $output == '{}' ]]
    json_is data '.shelf[0].kind' status
}

@test "a verify that fails names the damaged cartridge, and gives its report" {
    on a sh -ec 'mtx load 2; echo data >/dev/vsmc/nst0; mtx unload'
    rm -r "$VSMC_DIR/cartridges/VSM002L8"
    post 409 cartridge/verify
    [[ $(jq -r .error body) == *"1 of 11 cartridges, first on VSM002L8" ]]
    [[ $(jq -r .output body) == *"VSM001L8: ok"*"VSM002L8 was written, but its files are missing"* ]]
}

@test "each exit status has its HTTP status, and the command line's message" {
    on a sg_prevent "$CHANGER"
    while read -r code exit_status words; do
        post "$code" "$words"
        # shellcheck disable=SC2086 # its words
        run "-$exit_status" vsmc ${words//\// }
        prints "$output" jq -r '"vsmc: " + .error' body
    done <<'END'
423 3 door/open
409 1 drive/0/eject
400 2 drive/9/eject
400 2 door/ajar
400 2 dor/open
END
    get 405 door/open
    get 405 status --request DELETE
    fetch 405 '' --request POST
}

@test "no request names a file, or starts or stops anything" {
    truncate -s 2048 image
    post 400 cartridge/create/DISC "{\"image\": \"$PWD/image\"}"
    post 400 door/open '{"dir": "elsewhere"}'
    post 400 cartridge/dump/VSM001L8 '{"file": 0}'
    echo 00 >reply
    post 400 fault/add "{\"op\": \"inquiry\", \"reply\": \"$PWD/reply\"}"
    contains "not a byte in hex"
    for words in stop serve panel run/true doctor config/check/image lio/unexport profile/capture/image; do
        post 400 $words
        contains "only from the command line"
    done
    for path in ../inventory.db panel-token types.d.ts //etc/hostname; do
        fetch 404 $path
    done
}

@test "another site's page can't drive it, or frame it" {
    post 403 door/open '' --header 'Origin: http://elsewhere.test'
    post 403 door/open '' --header 'Origin: null'
    post 200 door/close '' --header "Origin: ${PANEL%/}"
    fetch 200 '' --dump-header headers
    grep "default-src 'none'; script-src 'self';.*frame-ancestors 'none'" headers
    run -1 grep -i access-control headers
}

@test "a malformed or oversized request gets a 4xx" {
    for body in '{' '[]' '{"jam": [1]}' '{"jam": "no"}' '{"jam": true, "jam": true}' '{"nothing": 1}' $'{"op": "\xff"}'; do
        post 400 fault/add "$body"
        [[ $(jq -r '.error | type' body) == string ]]
    done
    for words in door//open door/open%00x import/%ff door%2fopen ''; do
        post 400 "$words"
    done
    head -c 1100000 /dev/zero >large
    post 413 door/open @large
    run ! post 200 door/open @large --header 'Transfer-Encoding: chunked'
    get 431 status --header "X: $(printf '%040000d' 0)"
    json_is false .door.open status
}

@test "the trace comes as events, and neither a deaf reader nor a stalled request holds anything up" {
    port=${PANEL##*:}
    exec {deaf}<>"/dev/tcp/127.0.0.1/${port%/}" {stalled}<>"/dev/tcp/127.0.0.1/${port%/}"
    printf 'GET /api/trace HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer %s\r\n\r\n' "$TOKEN" >&"$deaf"
    printf 'GET /api/status HTTP/1.1\r\nHo' >&"$stalled"
    start events curl --silent --noproxy '*' --no-buffer --include --header "Authorization: Bearer $TOKEN" "${PANEL}api/trace"
    eventually grep -qx : events
    grep text/event-stream events
    on a mtx load 1
    eventually grep -q 'MOVE MEDIUM' events
    sed -n 's/^data: //p' events | jq -se 'any(.host == "a" and .command == "MOVE MEDIUM")'
    kill "$STARTED"
    on a dd if=/dev/zero of=/dev/vsmc/nst0 bs=16 count=60000
    timeout 60 cat <&"$stalled"
    library_stop
}
