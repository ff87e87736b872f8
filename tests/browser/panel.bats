#!/usr/bin/env bats
# The front panel, in headless Chromium.

load ../lib/common
load ../lib/author
# shellcheck source=../../scripts/lib/browser.bash
source "$ROOT/scripts/lib/browser.bash"

setup_file() {
    ! command -v chromedriver >/dev/null || browser_start "$BATS_FILE_TMPDIR/browser"
}

teardown_file() { browser_stop; }

setup() { need chromedriver mtx sg_prevent jq; }

# No test may meet an exception, or anything that the Content-Security-Policy stops.
teardown() {
    browser_open about:blank
    each_of library_stop console_is_clean
}

console_is_clean() {
    webdriver POST /se/log '{"type": "browser"}' | jq -e 'map(select(.source != "network")) | debug | length == 0'
}

open_panel() {
    library_start --http 0 "$@"
    browser_open "$(vsmc panel)"
    browser_shows '#link' Live
    browser_shows '#trace-state' Following
}

press() {
    browser_click "[data-key=\"$1\"]"
}

@test "a cartridge is created, imported and exported from the page" {
    open_panel
    browser_type '#import input' $'NEW001L8\n'
    browser_shows '#mailslots' NEW001L8
    json_is NEW001L8 '.mailslots[0].cartridge.barcode' status
    press 'slot 25'
    press export
    browser_shows '#shelf' NEW001L8
    browser_type '#create [name=capacity]' 200M
    browser_type '#create [name=barcode]' $'SML001L8\n'
    browser_shows '#shelf' 'LTO-8, 200 MiB'
    press SML001L8
    browser_shows '#mailslots' SML001L8
    browser_type '#import input' $'../x\n'
    browser_shows '#mailslot-notice' 'is not allowed'
}

@test "an mtx load appears in the drive and in the trace, which can be filtered" {
    open_panel
    on backup mtx load 3 1
    browser_shows '#drive-1' VSM003L8
    browser_shows '#robot' 'Moved VSM003L8 from slot 3 to drive 1'
    on backup sh -c 'echo hello >/dev/vsmc/nst1'
    browser_shows '#drive-1' 'file 1, block 2'
    browser_shows '#trace' 'WRITE FILEMARKS'
    browser_type '#filter' 'backup move'
    browser_shows '#trace' 'MOVE MEDIUM source=1026 destination=17'
    [[ $(browser_run 'return document.querySelectorAll("#trace tr").length') == 1 ]]
    press 'drive 1 tray'
    browser_shows '#drive-1' Ejected
}

@test "the door is refused with the host's name, until that nexus is dropped" {
    open_panel
    on backup-server sg_prevent "$CHANGER"
    browser_shows '#door' 'Locked by backup-server'
    press door
    browser_shows '#door-notice' "can't open the door: prevented by host backup-server"
    press 'magazine 2'
    browser_shows '[aria-label="magazine 2"] .notice' 'prevented by host backup-server'
    press 'host backup-server'
    browser_shows '#door' Closed
    press door
    browser_shows '#robot' Stopped
    json_is true .door.open status
}

@test "faults are added and cleared, and the trace says why a move failed" {
    open_panel
    browser_click '#fault button'
    browser_shows '#faults' 'sense 4/15/01'
    press robot
    browser_shows '#robot' Jammed
    press 'fault 1'
    eventually json_is '["jam"]' 'map(.action)' fault list
    browser_click '#failures'
    run ! on a mtx load 1
    browser_shows '#trace' '(the robot is jammed)'
    press robot
    browser_shows '#faults' None
}

@test "labels and host names stay text" {
    open_panel --set 'cartridges.0.label=<img src=x onerror=alert(1)>'
    on '<b>&amp;<i>' sg_prevent "$CHANGER"
    browser_shows '#door' 'Locked by <b>&amp;<i>'
    browser_shows '#trace' '<b>&amp;<i>'
    browser_shows '#magazines' '<img src=x'
    [[ $(browser_run 'return document.querySelectorAll("main img, main b, main i").length') == 0 ]]
}

@test "10,000 slots are searched and walked by keyboard" {
    open_panel --set library.slots=10000 --set cartridges.0.count=9000
    browser_shows '#range' 'Slots 1 to 120 of 10000'
    browser_type '#find input' $'vsn200\n'
    browser_shows '#inspector' 'Slot 1200'
    browser_type :focus $'\ue014' # the right arrow, onto the next page
    browser_shows '#range' 'Slots 1201 to 1320'
    browser_type '[data-key="load 0"]' $'\n'
    browser_shows '#drive-0' VSN201L8
    (($(browser_run 'return document.querySelectorAll("*").length') < 2000))
}

@test "it has a light and a dark look" {
    open_panel
    local colour='return getComputedStyle(document.body).backgroundColor'
    before=$(browser_run "$colour")
    browser_click '#theme'
    after=$(browser_run "$colour")
    [[ $before == rgb* && $after == rgb* && $after != "$before" ]]
}

@test "it asks for the token, says when the library is away, and comes back with it" {
    library_start --http 0
    browser_open "$PANEL"
    browser_shows '#login' 'needs its token'
    browser_type '#login input' "$(vsmc panel)"$'\n'
    browser_shows '#magazines' VSM001L8
    port=${PANEL##*:}
    library_stop
    browser_shows '#away' "doesn't answer"
    library_start --http "${port%/}"
    browser_shows '#link' Live
    browser_shows '#trace-state' Following
}
