#!/usr/bin/env bats
# Settings: each mistake gets its file, line, value and what is allowed, before anything starts.

load ../lib/common
load ../lib/author

setup() {
    cd "$BATS_TEST_TMPDIR" || return
}

# rejects SETTINGS TEXT...: the settings are on line 3 of their file, and onward.
rejects() {
    local text
    printf '# one\n\n%b\n' "$1" >my.conf
    run -2 vsmc config check my.conf
    for text in "${@:2}"; do
        contains "$text"
    done
}

@test "a bad value" {
    rejects 'library = {\nslots = 0; };' 'my.conf:4: library.slots = 0: use a whole number from 1 to'
    rejects 'library = { slots = -1; };' 'my.conf:3: library.slots = -1: use a whole number'
    rejects 'library = { slots = 2.5; };' 'library.slots = 2.5' 'whole number'
    rejects 'library = { slots = "many"; };' 'library.slots = "many": use a whole number'
    rejects 'library = { drives = 241; };' 'library.drives = 241' 'from 1 to 240'
    rejects 'library = { profile = "TL-4000"; };' '"TL-4000": use one of flexstor2, generic, '
    rejects 'library = { vendor = "NINECHARS"; };' '"NINECHARS"' '1 to 8 printable ASCII'
    rejects 'prevent = { lckd = "maybe"; };' 'prevent.lckd = "maybe": use true or false'
    rejects 'store = { sync = true; };' 'store.sync = true: use one of flush, always, never'
    rejects 'cartridges = ( { barcode = "A1"; capacity = "2X"; } );' 'capacity = "2X"' '"200M"'
}

@test "a number too large for 32 bits doesn't wrap to a good one" {
    rejects 'library = { slots = 4294967320; };' 'library.slots = 4294967320'
    rejects 'library = { slots = 0x100000018; };' 'library.slots = 4294967320'
    rejects 'library = { slots = -4294967272; };' 'library.slots = -4294967272'
    rejects 'library = { slots = 18446744073709551640; };' 'my.conf:3: library.slots'
}

@test "a bad shape" {
    rejects 'library = 24;' 'my.conf:3: library = 24: use a group'
    rejects 'cartridges = { barcode = "A1"; };' 'my.conf:3: cartridges: use a list of groups'
    rejects 'cartridges = ( "A1" );' 'cartridges.0 = "A1": use a group'
    rejects 'library = { slots = [1, 2]; };' 'library.slots: use a whole number'
}

@test "bad syntax" {
    rejects 'library = {\nprofile = generic; };' 'my.conf:4: syntax error' 'write "generic", in double quotes'
    rejects 'library = { slots = 1;\nslots = 2; };' 'my.conf:4: duplicate setting'
    rejects 'library = { profile = "generic; };' 'my.conf:3: this string never ends'
    rejects '/* library = { slots = 1; };' 'my.conf:3: this comment never ends'
    rejects 'library = { profile = “generic”; };' 'my.conf:3: a curly quote'
    rejects "library = { profile = 'generic'; };" 'my.conf:3: a single quote'
    rejects '@include "other.conf"' 'my.conf:3: @include is not supported'
    rejects 'library\0 = {};' 'my.conf:3: this is not text'
    refused "can't read nowhere.conf" vsmc config check nowhere.conf
}

@test "an unknown key suggests the nearest" {
    rejects 'library = { slot = 5; };' 'my.conf:3: unknown setting library.slot; did you mean library.slots?'
    rejects 'library = { mail_slots = 5; };' 'did you mean library.mailslots?'
    rejects 'libary = { drives = 5; };' 'did you mean library.drives?'
    rejects 'library = { move_ms = 5; };' 'did you mean timing.move_ms?'
    rejects 'slots = 5;' 'did you mean library.slots?'
    rejects 'cartridge = ();' 'did you mean cartridges?'
    rejects 'cartridges = ( { barcod = "A1"; } );' 'did you mean barcode?'
    rejects 'faults = ( { op = "read"; sence = "4/15/01"; } );' 'did you mean sense?'
}

@test "addresses that overlap or run out" {
    rejects 'library = { slots = 100;\nfirst_slot = 200; };' 'my.conf:4: library.first_slot = 200' \
        'slots (200 to 299) overlap those of the mail slots (256 to 259)'
    rejects 'library = { first_drive = 1; };' 'library.first_drive = 1' overlap
    rejects 'library = { profile = "sl150"; mailslots = 491; };' 'library.mailslots = 491' overlap
    rejects 'library = { slots = 64513; };' 'library.slots = 64513: too many elements' 'at most 64512 slots'
    vsmc config check --set library.slots=64512
}

@test "cartridges that clash or don't fit" {
    rejects 'cartridges = ( { barcode = "A01"; count = 3; },\n{ barcode = "A03"; } );' \
        'my.conf:4: cartridges.1: duplicate barcode A03'
    rejects 'cartridges = ( { barcode = "A1"; slot = 2; },\n{ barcode = "B1"; slot = 2; } );' \
        'my.conf:4' 'B1 would go in slot 2, which holds A1'
    rejects 'cartridges = ( { barcode = "A01"; slot = 20; count = 6; } );' 'A06 would go in slot 25' 'only 24'
    rejects 'cartridges = ( { barcode = "TAPE"; count = 2; } );' 'TAPE has too few digits'
    rejects 'cartridges = ( { barcode = "../A1"; } );' 'my.conf:3' '"../A1" is not allowed: use 1 to 32'
    rejects 'cartridges = ( { slot = 1; } );' 'needs a barcode'
    rejects 'cartridges = ( { barcode = "A1"; slot = 1; drive = 0; } );' 'only one of'
}

@test "a bad fault" {
    rejects 'faults = ( { op = "read";\nsense = "4-15-01"; } );' 'my.conf:4: faults.0.sense = "4-15-01"' 4/15/01
    rejects 'faults = ( { op = "read"; lun = 3; hang = true; } );' 'lun = 3: use a LUN from 0 to 2'
    rejects 'faults = ( { op = "read"; reply = "gone.hex"; } );' 'my.conf:3' "can't read gone.hex"
    rejects 'faults = ( { op = "read"; } );' 'my.conf:3: faults.0: a fault needs exactly one'
}

@test "no message shows a secret, and none is taken from the command line" {
    rejects 'iscsi = { chap_user = "u"; chap_secret = "hunter2"; };' 'my.conf:3: iscsi.chap_secret: use'
    lacks hunter2
    rejects 'iscsi = { chap_secrt = "hunter2hunter2"; };' 'did you mean iscsi.chap_secret?'
    lacks hunter2
    refused "process list" vsmc config check --set iscsi.chap_secret=hunter2hunter2
    lacks hunter2
}

@test "a file means the same however it was saved" {
    printf '# Zoë'\''s\nlibrary = { slots = 30;\n    profile = "tl4000"; }; // the end' >plain
    expected="ok: profile tl4000, slots 30, mail slots 4, drives 2 (ibm-lto8), cartridges 11"
    for save in cat 'sed 1s/^/\xef\xbb\xbf/' 'sed s/$/\r/' 'tr \n \r' 'sed s/\x20/\xc2\xa0/g' \
        'iconv -t UTF-16' 'iconv -t LATIN1'; do
        $save <plain >saved
        prints "$expected" vsmc config check saved
    done
    printf '\r\n\r\nlibrary = { slots = 0; };\r\n' | iconv -t UTF-16 >saved
    refused "saved:3: library.slots = 0" vsmc config check saved
}

@test "--set outranks the file, and the last one wins" {
    echo 'library = { slots = 30; drives = 3; };' >my.conf
    run -0 vsmc config check my.conf --set library.slots=40 --set=library.slots=50 \
        --set drive.model=hpe-lto6 --set cartridges.0.count=20
    [ "$output" = "ok: profile generic, slots 50, mail slots 4, drives 3 (hpe-lto6), cartridges 21" ]
    refused '--set: library.slots = "x": use a whole number' vsmc config check my.conf --set library.slots=x
    refused '--set: unknown setting library.slot; did you mean' vsmc config check --set library.slot=1
    for bad in library.slots =5 library.slots.x.y= cartridges.9.slot=1 'a b=1'; do
        refused --set vsmc config check my.conf --set "$bad"
    done
}

# status_with FILTER SETTING...
status_with() {
    local settings=("${@:2}")
    env -u VSMC_DIR vsmc run "${settings[@]/#/--set=}" -- vsmc status --json | jq -c "$1"
}

@test "a profile's defaults yield to a setting, in whichever order they come" {
    need jq
    bits='.changer | [.mvprv, .lckd, .lckie]'
    prints '[true,false,false]' status_with "$bits" library.profile=scalar
    prints '[true,true,false]' status_with "$bits" prevent.lckd=true library.profile=scalar
}

@test "the default cartridges adapt to a small library, and count numbers barcodes upward" {
    need jq
    barcodes='[.slots[].cartridge.barcode]'
    prints '["VSM001L8"]' status_with "$barcodes" library.slots=1
    prints '["VSM001L8","VSM002L8","CLN001L1"]' status_with "$barcodes" library.slots=3
    prints '["VSM001L6","CLN001L1"]' status_with "$barcodes" library.slots=2 drive.model=ibm-lto6
    prints '["ABC999L8","ABD000L8","CLN001L1"]' status_with "$barcodes" library.slots=3 cartridges.0.barcode=ABC999L8
}

@test "every example in conf/ loads" {
    for file in "$ROOT"/conf/*.conf; do
        vsmc config check "$file"
    done
}
