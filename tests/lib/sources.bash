# For the tests that build from the sources alone. Needs common.bash.

# copy_sources DIR: what a fresh clone would hold, with this checkout's uncommitted changes.
copy_sources() {
    mkdir -p "$1"
    (cd "$ROOT" && git ls-files -z --cached --others --exclude-standard |
        tar --null --ignore-failed-read -cf - -T -) | tar -xf - -C "$1"
}
