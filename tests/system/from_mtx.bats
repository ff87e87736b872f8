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
    diff <(plain "$2") <(vsmc run -c made.conf -- mtx status | plain)
}

@test "loaded drives, mail slots and missing barcodes come back" {
    reproduces listing listing
    grep 'model = "ibm-lto6"' made.conf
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
    expected=$(vsmc config from-mtx listing)
    while read -r mangle; do
        echo "$mangle"
        bash -c "$mangle" <listing >pasted
        diff <(echo "$expected") <(vsmc config from-mtx pasted)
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
sed 's/ABC001L6/&   :AlternateVolumeTag=OTHER/'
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

rejects() {
    sed "$1" listing >pasted
    refused "$2" vsmc config from-mtx pasted
    lacks "library ="
}

@test "a line that can't be read is named" {
    rejects '5s/Empty/Vide/' "pasted:5: can't read this line"
    rejects '2s/ Loaded.*//' "pasted:2: can't read this line"
    rejects '4s/VolumeTag/Volume/' "pasted:4: can't read this line"
    rejects '4s|ABC001L6|../x|' 'pasted:4: barcode "../x" is not allowed'
    rejects '7s/CLNU01CU/ABC001L6/' "pasted:7: an earlier line has the same barcode"
    rejects '5s/2/1/' "pasted:5: this element is listed twice"
    rejects '9s/6/7/' 'pasted:9: the "Storage Changer" line counts fewer'
    rejects '1s/6 Slots/99999999999 Slots/' "pasted:1: a library needs"
    rejects d "has no output of \`mtx status\`"
}
