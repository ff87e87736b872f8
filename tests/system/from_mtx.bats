#!/usr/bin/env bats
# `vsmc config from-mtx`: from a pasted listing to a library that lists the same.

load ../lib/common
load ../lib/author

setup() {
    need mtx
    unset VSMC_DIR
    cd "$BATS_TEST_TMPDIR" || return
    cat >listing <<'END'
  Storage Changer /dev/sg4:2 Drives, 6 Slots ( 2 Import/Export )
Data Transfer Element 0:Full (Storage Element 2 Loaded):VolumeTag = ABC002L6
Data Transfer Element 1:Empty
      Storage Element 1:Full :VolumeTag=ABC001L6
      Storage Element 2:Empty
      Storage Element 3:Full
      Storage Element 4:Full :VolumeTag=CLNU01CU
      Storage Element 5 IMPORT/EXPORT:Empty
      Storage Element 6 IMPORT/EXPORT:Full :VolumeTag=ABC009L5
END
}

plain() {
    sed 's/ *$//; s|Changer [^:]*:|Changer:|' "$@"
}

# reproduces PASTE LISTING: real mtx lists that, on the library that the paste describes.
reproduces() {
    vsmc config from-mtx "$1" >made.conf
    vsmc run -c made.conf -- mtx status | plain | diff <(plain "$2") -
}

@test "loaded drives, mail slots and missing barcodes come back" {
    reproduces listing listing
    grep 'model = "ibm-lto6"' made.conf
}

@test "a line that mail has wrapped before its tag keeps its barcode" {
    sed 's/ \?:VolumeTag/\n:VolumeTag/' listing >wrapped
    reproduces wrapped listing
    sed 's/^/> /' wrapped >quoted
    reproduces quoted listing
}

@test "what is left of a damaged line is reported" {
    for remnant in 'torage Element 7:Full' 'ull :VolumeTag=ABC007L6'; do
        run -0 vsmc config from-mtx <(tail -n +2 listing && echo "$remnant")
        contains "not understood: 1. The first is line 9"
    done
}

@test "an ampersand is part of a label, unless it starts an entity" {
    reproduces <(sed 's/$/\&#xD;/' listing) listing
    vsmc run --set 'cartridges.0.label=R&D 01L8' --set cartridges.0.count=1 -- mtx status >printed
    reproduces printed printed
}

@test "so does what mtx itself prints, on every profile" {
    for profile in generic scalar tl4000 sl150; do
        vsmc run --set library.profile=$profile -- \
            sh -c 'mtx load 3 1 >/dev/null && mtx transfer 5 26 && mtx status' >printed
        reproduces printed printed
    done
}

@test "so does a library of 10,000 slots and 600 mail slots" {
    vsmc run --set library.slots=10000 --set library.mailslots=600 --set cartridges.0.count=9000 \
        -- mtx status >printed
    cp printed pasted
    reproduces - printed <pasted
}

@test "a paste means the same however it was mangled" {
    reproduces listing listing
    while read -r mangle; do
        echo "$mangle"
        bash -c "$mangle" <listing >pasted
        vsmc config from-mtx pasted | diff made.conf -
    done <<'END'
sed 's/$/\r/'
sed 's/$/\r/' | iconv -t UTF-16
sed 's/^ *//'
sed 's/^/\t/; G'
sed 's/^/> > /'
sed 's/^/\&gt; /; s/  /\&nbsp; /g; s/$/<br>/'
sed 's/ /\xc2\xa0/g'
sed 's/.*/"&"/'
sed 's/.*/“&”/'
sed 's/.*/`&`/'
sed 's/^/Dec 21 10:00:01 host mtx-changer[77]: /'
sed 's/Full :/Full:/; s/Tag = /Tag=/'
sed 's/:Empty$/:Empty:VolumeTag=    /; s/3:Full/3:Full :VolumeTag=   /'
sed 's/Element 2 Loaded/Element '\''2'\'' Loaded/'
tr -d '\n'
jq -Rs .
jq -Rs . | jq -Rs .
sed 's/Tag = /Tag =\n/'
sed 's/Tag = /Tag = \n/' | sed 's/^/> /'
sed '2s/^/and then I get: /'
sed 1d
tr '\n' ' '
printf 'Hi,\nStorage Element 3 is Already Full, it says.\n```\n$ mtx status\n'; cat; printf '```\nWhy is Storage Element 3:Full?'
printf 'This line is odd:\n    Storage Element 3:Full\nAll of it:\n'; cat
END
}

@test "elements that a paste leaves out are empty, and of two listings the first counts" {
    sed '4,7c [...]' listing >pasted
    run -0 vsmc config from-mtx pasted
    contains "leaves out 4 elements"
    contains "slots = 4; mailslots = 2; drives = 2;"
    cat listing <(sed s/ABC/XYZ/ listing) >pasted
    reproduces pasted listing
    grep "more than one listing" made.conf
}

@test "labels with spaces, odd signs or twins, alternate tags and a mail slot as the source come back" {
    sed 's/ABC001L6/MON 01L6/; s|CLNU01CU|../x|; s/ABC009L5/ABC002L6/; s/Element 2 Loaded/Element 5 Loaded/' \
        listing >pasted
    reproduces pasted pasted
    sed 's/ABC001L6/&   :AlternateVolumeTag=X90001/' listing >pasted
    vsmc config from-mtx pasted >made.conf
    run -0 vsmc run -c made.conf -- mtx status
    [[ $output =~ ABC001L6\ *:AlternateVolumeTag=X90001 ]]
}

@test "what isn't carried over gets a comment" {
    sed 's/ABC001L6/& (the odd one)/; s/Element 2 Loaded/Element 99 Loaded/' listing >pasted
    run -0 vsmc config from-mtx pasted
    contains "The first is line 4: the odd one)"
    contains "Line 2 names a source, 99,"
    contains '"ABC001L6"'
}

@test "each drive can read the tape that it holds" {
    sed 's/1:Empty/1:Full (Unknown Storage Element Loaded):VolumeTag = NEW001L9/' listing >pasted
    vsmc config from-mtx pasted >made.conf
    vsmc run -c made.conf -- sh -c 'vsmc send 1 00 00 00 00 00 00 && vsmc send 2 00 00 00 00 00 00'
}

@test "the listings of mtx 1.1 and of pmtx" {
    printf 'Data Transfer Element:\tFull (Storage Element 2 Loaded)\nStorage Element 1:\tFull\n' >pasted
    run -0 vsmc config from-mtx pasted
    contains 'label = false; drive = 0; source = 2;'
    cat >pasted <<'END'
Transport Element (Griper)      0: Empty
Data Transfer Element (Drive)   0: VolumeTag("PMX001L8"), Source: 1, Serial: 1122334455
  Storage Element   1: Empty
  Storage Element   2: VolumeTag("PMX 02L8")
  Import/Export     3: VolumeTag("PMX003L8")
END
    run -0 vsmc config from-mtx pasted
    lacks "not understood"
    for text in 'slots = 2; mailslots = 1;' '"PMX001L8"; drive = 0; source = 1;' 'serial = "1122334455"' \
        'label = "PMX 02L8"; slot = 2;' '"PMX003L8"; mailslot = 1;'; do
        contains "$text"
    done
}

rejects() {
    sed "$1" listing >pasted
    refused "$2" vsmc config from-mtx pasted
    lacks "library ="
}

@test "a line that can't be read is named" {
    rejects '5s/Empty/Vide/' "pasted:5: can't read this line"
    rejects '2s/ Loaded.*//' "pasted:2: can't read this line"
    rejects '4s/VolumeTag/Volume/' "pasted:4: can't read this line"
    rejects '4s/ABC001L6/&&&&&/' "pasted:4: a label has at most 32 characters"
    rejects '5s/2/1/' "pasted:5: this element is listed twice"
    rejects '9s/6/7/' 'pasted:9: the "Storage Changer" line counts fewer'
    rejects '1s/6 Slots/99999999999 Slots/' "pasted:1: a library needs"
    rejects d "has no output of \`mtx status\`"
}
