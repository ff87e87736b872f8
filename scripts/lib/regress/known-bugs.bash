# The clients' own bugs, by the version that each tool reports. The tools beside mtx report none,
# so they go by its version.
#
# A range with no end is a bug that no release is known to fix. Outside its range a bug is a
# failure.

# tool | first version | last version | what goes wrong
declare -A KNOWN_BUGS=(
    [mtx-voltag]='mtx|1.3.12||after a unit attention on READ ELEMENT STATUS it asks again without VolTag, so every barcode vanishes'
    [mtx-geometry]='mtx|1.3.12||after two unit attentions on MODE SENSE it guesses the geometry, and succeeds without the mail slots'
    [mtx-residual]='mtx|1.3.12||it ignores the residual of a short reply, and lists full slots as empty'
    [mtx-svalid]='mtx|1.3.12||it ignores SValid, and names the first empty slot as the source'
    [mtx-conflict]='mtx|1.3.12||for RESERVATION CONFLICT it prints sense data that it never received'
    [mtx-invert2]='mtx|1.3.12||it sets INV2 in byte 1 of EXCHANGE MEDIUM, and SMC has it in byte 10'
    [mtx-eject]='mtx|1.3.12||eject exits with 0 after it has failed'
    [mtx-attention]='mtx|2.0.0||after one unit attention on MODE SENSE it guesses the geometry, and succeeds without the mail slots'
    [mtx-no-sense]='mtx|2.0.0||a failed inventory or eject prints no sense data'
    [scsieject-status]='scsieject|1.3.12||it exits with 0 after it has failed'
    [scsieject-no-sense]='scsieject|2.0.0||a failed unload prints no sense data'
    [sg_turs-transport]='sg_turs|3.48|3.56|it exits with 0 after a transport error'
    [sg_turs-silent]='sg_turs|3.56|3.56|as in sg3_utils 1.48, it sends nothing and exits with 0'
    [sg_inq-serial]='sg_inq|2.48|2.48|as in sg3_utils 1.48, it leaves out the unit serial number'
    [sg_wr_mode-contents]='sg_wr_mode|1.30|1.30|as in sg3_utils 1.48, it refuses every --contents'
)

# is_at_most A B: as versions.
is_at_most() {
    [[ $(printf '%s\n' "$1" "$2" | sort --version-sort | head -n 1) == "$1" ]]
}

# known_bug ID: describes it, if the tool's version in VERSIONS has it.
known_bug() {
    local tool first last words
    IFS='|' read -r tool first last words <<<"${KNOWN_BUGS[$1]}"
    local version=${VERSIONS[$tool]}
    [[ -n $version ]] && is_at_most "$first" "$version" && is_at_most "$version" "${last:-$version}" &&
        echo "$tool $version: $words"
}
